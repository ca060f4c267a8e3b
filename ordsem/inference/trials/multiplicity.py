"""P values that allow for a family of z tests."""

import numpy as np
from scipy.special import ndtr

from ordsem.arrays import Floats
from ordsem.numerics.maxima import Maxima
from ordsem.records import record


@record
class Adjusted:
    """`critical` is what each statistic must pass in the step-down test. The largest is the single-step value."""

    p: Floats
    bonferroni: Floats
    hochberg: Floats
    single_step: Floats
    step_down: Floats
    critical: Floats


def adjusted(z: Floats, correlation: Floats, side: int, alpha: float) -> Adjusted:
    """Hochberg (1988), Dunnett (1955), and Dunnett and Tamhane (1991). `side` is the sign that counts, or 0."""
    evidence = side * z if side else np.abs(z)
    # From the weakest, so that the hypotheses left at each step down are the first few.
    order = np.argsort(evidence, kind="stable")
    evidence, size, back = evidence[order], len(z), np.argsort(order)
    maxima, left = Maxima(correlation[np.ix_(order, order)], not side), range(1, size + 1)
    p = (1 if side else 2) * ndtr(-evidence)
    bonferroni = np.minimum(size * p, 1)
    single_step = np.minimum([maxima.tail(value, size) for value in evidence], bonferroni)
    steps = np.minimum([maxima.tail(value, count) for value, count in zip(evidence, left)], single_step)
    return Adjusted(
        p[back],
        bonferroni[back],
        np.minimum.accumulate(p * left)[back],
        single_step[back],
        np.maximum.accumulate(steps[::-1])[::-1][back],
        np.array([maxima.critical(alpha, count) for count in left])[back],
    )
