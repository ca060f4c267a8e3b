"""Score tests: what freeing one row would gain, judged from the fit that holds it.

Let e move that row by 1, and the free parameters so as to undo as much of the move as they can. With half the
gradient g, the information H and the gradient's covariance J, the objective would fall by (e'g)^2 / e'He at a
change of -e'g / e'He (Sörbom 1989). That fall is a chi-square only if J = H; (e'g)^2 / e'Je always is (Boos 1992).
"""

from collections.abc import Iterator, Sequence
from itertools import groupby

import numpy as np

from ordsem.arrays import Floats
from ordsem.estimators.protocol import Estimator, Fit, Objective
from ordsem.inference.fitting import carried_over
from ordsem.model.extensions import extended
from ordsem.model.model import Model
from ordsem.model.nodes.algebra import stacked
from ordsem.model.rows.ladder import place_of
from ordsem.model.specifying.specification import Specification
from ordsem.model.table import Row
from ordsem.numerics.linalg import inverse_root
from ordsem.records import record

_ROWS_AT_ONCE = 300
# A row keeps less than this share of its information only if the free parameters can stand in for it.
_REDUNDANT = 1e-9


@record
class Score:
    row: Row
    fall: float
    statistic: float
    change: float
    standardised_change: float


def score_tests(estimator: Estimator, fit: Fit, specification: Specification, rows: Sequence[Row]) -> Iterator[Score]:
    """One for each row that could be freed without losing identification."""
    # Covariances go apart from the rest, since they can cost a likelihood its quickest integral.
    for _, alike in groupby(sorted(rows, key=is_covariance), is_covariance):
        own = list(alike)
        for start in range(0, len(own), _ROWS_AT_ONCE):
            yield from _scores(estimator, fit, specification, own[start : start + _ROWS_AT_ONCE])


def is_covariance(row: Row) -> bool:
    return row.op == "~~" and not row.is_variance


def _scores(estimator: Estimator, fit: Fit, specification: Specification, rows: Sequence[Row]) -> Iterator[Score]:
    model, positions = extended(fit.model, specification, rows)
    theta = carried_over(fit, model, np.zeros(model.size))
    objective = estimator.objective(model)
    gradient, information = objective.evaluate(theta)[1] / 2, _information(estimator, objective, theta, fit)
    variability = objective.variability(theta)

    free = _embedded(fit, model)
    free = free @ inverse_root(free.T @ information @ free, 1e-11)
    moves = _feasible_moves(fit, model, theta, positions)
    whole = _quadratic(information, moves)
    moves -= free @ (free.T @ information @ moves)
    slopes, curvatures = gradient @ moves, _quadratic(information, moves)
    variances = curvatures if variability is None else _quadratic(variability, moves)
    factors = _standardising_factors(model, theta, positions)
    for row, slope, curvature, variance, before, factor in zip(rows, slopes, curvatures, variances, whole, factors):
        if curvature > _REDUNDANT * before and variance > 0:
            change = -slope / curvature
            yield Score(row, slope**2 / curvature, slope**2 / variance, change, change * factor)


def _information(estimator: Estimator, objective: Objective, theta: Floats, fit: Fit) -> Floats:
    """Never the Hessian, which need not be positive definite away from the wider model's own minimum."""
    if not estimator.is_likelihood:
        return objective.information(theta)
    if not objective.is_observed:
        return objective.sensitivity(theta, np.eye(len(theta)))
    # These are cross-products of n subjects' scores. Like a regression, projecting out the free parameters uses up df.
    n = sum(sample.n for sample in fit.model.samples)
    return objective.information(theta) * (n / (n - fit.npar) if n > fit.npar + 1 else 0)


def _quadratic(matrix: Floats, columns: Floats) -> Floats:
    return np.einsum("ij,ij->j", matrix @ columns, columns)


def _embedded(fit: Fit, model: Model) -> Floats:
    """The fit's free directions, in the parameters of a wider model."""
    source = {place_of(row): fit.model.graph.parameter(row) for row in fit.model.rows}
    directions = np.zeros((model.size, fit.open_directions.shape[1]))
    for index in range(model.size):
        if (own := source.get(place_of(model.graph.rows(index)[0]))) is not None:
            directions[index] = fit.open_directions[own]
    return directions


def _feasible_moves(fit: Fit, model: Model, theta: Floats, positions: Sequence[int]) -> Floats:
    """A unit move of each new parameter, with what the old ones must do to keep the script's constraints."""
    moves = np.zeros((model.size, len(positions)))
    moves[positions, np.arange(len(positions))] = 1
    binding = {own.text for own, binds in zip(fit.constraints.others, fit.solution.binding) if binds}
    if active := [own.node for own in model.constraints if own.is_equality or own.text in binding]:
        normals = np.nan_to_num(model.graph.program([stacked(active)])(theta).jacobians()[0])
        disturbed = normals[:, positions]
        normals[:, positions] = 0
        moves -= np.linalg.lstsq(normals, disturbed)[0]
    return moves


def _standardising_factors(model: Model, theta: Floats, positions: Sequence[int]) -> Floats:
    """A row's standardised value over its value, taken a hair away from 0."""
    nudged = theta.copy()
    nudged[positions] = np.where(theta[positions] == 0, 1e-30, theta[positions])
    standardised = dict(zip(model.rows, model.standardised(nudged).outputs[0][:, 0]))
    rows = [model.graph.rows(index)[0] for index in positions]
    return np.array([np.nan if row.op == "~*~" else standardised[row] for row in rows]) / nudged[positions]
