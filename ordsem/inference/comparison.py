"""The test of one fit against a wider one."""

import math

from ordsem.diagnostics import Notice, quoted
from ordsem.estimators.indices import chi_square_p
from ordsem.estimators.protocol import Estimator, Fit
from ordsem.inference.boundary import boundary_test, lost_class
from ordsem.model.starting.signs import turned_factors
from ordsem.result import Test

ROUNDING = 0.02
# A rise in the objective that only the inverse of a rounding error can give.
_IMPOSSIBLE = 1e13


def compare(estimator: Estimator, name: str, hypothesis: str, wide: Fit, narrow: Fit) -> tuple[Test, list[Notice]]:
    """A test that cannot be trusted has no statistic, and an untrusted warning."""
    method, df = estimator.test_method, wide.npar - narrow.npar
    if fault := _fault(wide, narrow):
        notice = Notice("test-failed", f"Test `{name}` has no result: {fault}.", untrusted=True)
        return Test(name, method, None, df, None, None, hypothesis, f"No result: {fault}."), [notice]
    if df == 0:
        note = "It adds no constraint, so there is nothing to test."
        if narrow.model is not wide.model:
            note += " Ties across groups may free as many intercepts and scales as they hold; labels free none."
        return Test(name, method, 0.0, 0, None, None, hypothesis, note, narrow.solution.value), [
            Notice("empty-test", f"Test `{name}`: {note}")
        ]
    comparison = estimator.compare(wide, narrow)
    if not math.isfinite(comparison.statistic):
        note = f"No result: {comparison.fault}."
        notice = Notice("test-failed", f"Test `{name}`. {note}", untrusted=True)
        return Test(name, method, None, df, None, None, hypothesis, note), [notice]
    statistic = max(comparison.statistic, 0.0)
    if note := comparison.caveat or lost_class(wide, narrow):
        return Test(name, method, statistic, df, None, None, hypothesis, note, narrow.solution.value), []
    mixture, note = boundary_test(wide, narrow, statistic, comparison.df)
    test = Test(
        name,
        method,
        statistic,
        comparison.df,
        chi_square_p(statistic, comparison.df),
        mixture,
        hypothesis,
        note,
        narrow.solution.value,
    )
    notices = [Notice("boundary-test", f"Test `{name}`: {note}")] if note else []
    if wide.model is narrow.model and (turned := turned_factors(wide.model, wide.theta, narrow.theta)):
        message = f"Test `{name}` is met best with {quoted(turned)} reversed, so it tests a size and not a sign. "
        notices.append(Notice("reversed-factor", message + "To hold a factor's direction, fix one of its loadings."))
    return test, notices


def unusable(fits: dict[str, Fit]) -> str:
    """Why one of these fits cannot enter a test, if one cannot. Each is under the words that name it."""
    for which, fit in fits.items():
        if fit.identification.deficit:
            return f"{which} is not identified"
        if not fit.solution.feasible:
            return f"no estimates meet the constraints of {which}"
        if not fit.solution.converged:
            return f"the fit of {which} did not converge"
    least = min(fit.solution.value for fit in fits.values())
    singular = (which for which, fit in fits.items() if fit.solution.value - least > _IMPOSSIBLE)
    return next((f"the covariance matrix of {which} is singular" for which in singular), "")


def _fault(wide: Fit, narrow: Fit) -> str:
    if fault := unusable({"the wider model": wide, "the constrained model": narrow}):
        return fault
    gap = narrow.solution.value - wide.solution.value
    if narrow.npar > wide.npar or gap < -ROUNDING or (narrow.npar == wide.npar and gap > ROUNDING):
        reason = "its ties also set parameters free" if narrow.model is not wide.model else "it is another branch of it"
        return f"the constrained model is not nested in the other, since {reason}"
    return ""
