"""A warning for ratio tests that take estimated thresholds as known."""

from collections.abc import Iterator

from ordsem.diagnostics import Notice
from ordsem.estimators.indices import chi_square_p
from ordsem.estimators.protocol import Fit
from ordsem.estimators.pseudo import ratio_weights
from ordsem.inference.trials.arm_comparisons import HasNullVariance
from ordsem.result import Test

# On 1 df, this turns a level of 0.05 into 0.06.
_TOLERATED = 1.1


def inflated_test(test: Test, wide: Fit, narrow: Fit) -> Iterator[Notice]:
    """The thresholds' error cancels if the arms are alike. It grows with their shifts, and as the reference shrinks."""
    if not isinstance(wide.objective, HasNullVariance) or test.statistic is None or test.p is None:
        return
    if (factor := float(ratio_weights(wide, narrow).mean())) > _TOLERATED:
        message = (
            f"Test `{test.name}` takes the thresholds as known. Here their error makes its statistic about "
            f"{factor:.2f} times too large; divided by that, it has p = "
            f"{chi_square_p(test.statistic / factor, test.df):.3g}. The test of `estimator: ML` has no such fault."
        )
        yield Notice("inflated-test", message)
