"""The two models that every other is measured against: the unrestricted one, and the one without correlations."""

import numpy as np

from ordsem.arrays import Floats
from ordsem.estimators.pairwise.surface import Surface
from ordsem.numerics.linalg import Infeasible
from ordsem.numerics.pairs import LARGEST_CORRELATION
from ordsem.records import record

_ITERATIONS = 100
_REFRESH_EVERY = 4


@record
class Reference:
    """`value` is -2 times the pairwise log likelihood, and NaN if no maximum was found."""

    point: Floats
    value: float


def fit_reference(surface: Surface, start: Floats, correlated: bool) -> Reference:
    """Newton's method on the statistics themselves. The start is near, so one Hessian serves several steps."""
    margins, point = surface.layout.margins, start.copy()
    limit = LARGEST_CORRELATION if correlated else 0
    point[margins:] = point[margins:].clip(-limit, limit)
    value, score = surface.evaluate(point)
    for iteration in range(_ITERATIONS):
        if iteration % _REFRESH_EVERY == 0:
            curvature = surface.curvature(point)
        held = (np.abs(point[margins:]) >= limit) & (point[margins:] * score[margins:] >= 0)
        score[margins:][held] = 0
        root = curvature.holding(held).root() or surface.information(point).holding(held).root()
        if root is None:
            break
        step = root.solve(score)
        if step @ score < 1e-8 + 1e-13 * abs(value):
            return Reference(point, -2 * value)
        for share in 0.5 ** np.arange(30):
            trial = point + share * step
            trial[margins:] = trial[margins:].clip(-limit, limit)
            try:
                found = surface.evaluate(trial)
            except Infeasible:
                continue
            if found[0] > value:
                point, (value, score) = trial, found
                break
        else:
            break
    return Reference(point, np.nan)
