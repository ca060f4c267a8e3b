"""Starting points for the likelihood, from a quick least-squares fit to rough sample statistics."""

from collections.abc import Iterator, Sequence

import numpy as np

from ordsem.arrays import Floats
from ordsem.estimators.least_squares.objective import SumOfSquares
from ordsem.estimators.least_squares.weights import DiagonalWeights
from ordsem.model.constraints import ConstraintSet
from ordsem.model.model import Model
from ordsem.model.starting.starts import Start
from ordsem.model.table import CELL
from ordsem.numerics.linalg import Infeasible
from ordsem.numerics.optimiser import minimise

_ITERATIONS = 25


def two_stage_starts(
    model: Model, constraints: ConstraintSet, start: Start, statistics: Sequence[Floats]
) -> Iterator[Floats]:
    """The fit, and then, in case it is improper, points on the way back to the plain start."""
    sizes = np.concatenate([np.full(len(own), sample.n) for sample, own in zip(model.samples, statistics)])
    weights = DiagonalWeights(np.sqrt(sizes) / start.statistic_units)
    objective = SumOfSquares(model.statistics, np.concatenate(statistics), weights, np.ones(len(sizes)))
    # Without a nudge, two factors with the same indicators would stay alike, on a saddle.
    is_path = np.array([model.graph.rows(i)[0].op in ("=~", CELL) for i in range(model.size)], dtype=bool)
    nudged = start.theta + 0.02 * start.units * is_path * np.random.default_rng(0).uniform(-1, 1, model.size)
    try:
        fitted = minimise(objective, constraints.restrictions, nudged, start.units, _ITERATIONS).theta
    except Infeasible:
        return
    for share in (0.97, 0.6):
        yield share * fitted + (1 - share) * nudged
