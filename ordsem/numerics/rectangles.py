"""Probabilities of rectangles under a normal law of a few dimensions, with their derivatives.

Plackett's (1954) identity, dP/dr_ij = d2P/(db_i db_j), turns a d-dimensional probability into a
one-dimensional integral of (d - 2)-dimensional ones. That is exact to rounding, singular matrices
included, but only in absolute terms. Rectangles far in a tail are therefore integrated again, in logs.

Limits are arrays of shape (rectangles, d) and may be infinite. All rectangles share one matrix.
"""

from collections.abc import Callable, Iterator, Sequence
from itertools import combinations

import numpy as np
from scipy.special import log_ndtr, ndtri_exp

from ordsem.arrays import Bools, Floats, Ints
from ordsem.numerics import normal
from ordsem.numerics.linalg import correlations
from ordsem.numerics.quadrature import graded_legendre, tanh_sinh
from ordsem.records import record

PANEL_POINTS = 12
_TAIL_POINTS = {2: 65, 3: 41, 4: 25}
_LogProbability = Callable[[Floats, Floats, Floats], Floats]


@record
class RectangleScores:
    """Each rectangle's log probability, and its derivatives by the limits and by each cell of the covariance."""

    log_p: Floats
    lower: Floats
    upper: Floats
    covariance: Floats


def corners(lower: Floats, upper: Floats) -> Iterator[tuple[int, int, Ints, Floats, Floats]]:
    """For two columns of limits, each corner's sides (0 lower, 1 upper), the rows where it is finite, and x and y."""
    for side_x, x in enumerate((lower[:, 0], upper[:, 0])):
        for side_y, y in enumerate((lower[:, 1], upper[:, 1])):
            rows = np.flatnonzero(np.isfinite(x) & np.isfinite(y))
            if len(rows):
                yield side_x, side_y, rows, x[rows], y[rows]


def bivariate_probability(lower: Floats, upper: Floats, rho: Floats | float) -> Floats:
    """Here alone, each rectangle may have a correlation of its own."""
    total = normal.interval(lower[:, 0], upper[:, 0]) * normal.interval(lower[:, 1], upper[:, 1])
    for side_x, side_y, rows, x, y in corners(lower, upper):
        excess = normal.bivariate_excess(x, y, rho if isinstance(rho, float) else rho[rows])
        total[rows] += excess if side_x == side_y else -excess
    return total


def probability(lower: Floats, upper: Floats, correlation: Floats, points: int = PANEL_POINTS) -> Floats:
    size = len(correlation)
    if size < 2:
        return normal.interval(lower, upper).prod(axis=1)
    if size == 2:
        return bivariate_probability(lower, upper, float(correlation[0, 1]))
    # Start with one variable independent of the rest, and let its correlations grow by t from 0 to 1.
    multiple, first = min((_multiple_correlation(correlation, i), i) for i in range(size))
    rest = [i for i in range(size) if i != first]
    total = normal.interval(lower[:, first], upper[:, first])
    total *= probability(lower[:, rest], upper[:, rest], correlation[np.ix_(rest, rest)], points)
    if multiple == 0:
        return total
    # With t = cos(angle) / R, the square-root singularity at a singular matrix disappears.
    for angle, weight in zip(*graded_legendre(np.arccos(multiple), np.pi / 2, points)):
        grown = correlation.copy()
        grown[first, rest] = grown[rest, first] = correlation[first, rest] * np.cos(angle) / multiple
        for other in rest:
            if correlation[first, other]:
                step = weight * np.sin(angle) / multiple * correlation[first, other]
                for sign, rows, log_density, given in _corner_terms(lower, upper, grown, first, other):
                    total[rows] += sign * step * np.exp(log_density) * probability(*given, points)
    return total


def is_remote(p: Floats, lower: Floats, upper: Floats) -> Bools:
    """Where `probability` has lost too many digits, by cancellation against the independent case."""
    return ~(p > np.maximum(1e-5 * normal.interval(lower, upper).prod(axis=1), 1e-11))


def log_remote(lower: Floats, upper: Floats, correlation: Floats) -> Floats:
    """The log probability as nested sums of positive terms, the least likely variable outermost."""
    size = len(correlation)
    margins = normal.log_interval(lower, upper)
    if size < 2:
        return margins.sum(axis=1)
    nodes, weights = tanh_sinh(_TAIL_POINTS.get(size, 17))
    result, outermost = np.empty(len(lower)), margins.argmin(axis=1)
    for first in np.unique(outermost):
        chosen = np.flatnonzero(outermost == first)
        for rows in np.array_split(chosen, min(len(chosen), 1 + len(chosen) * len(nodes) ** (size - 1) // 1_000_000)):
            low, high = normal.lower_side(lower[rows, first, None], upper[rows, first, None])
            log_shares = np.logaddexp(log_ndtr(low), margins[rows, first, None] + np.log(nodes))
            x = np.clip(ndtri_exp(np.minimum(log_shares, -1e-16)), low, high)
            x = np.where(high == upper[rows, first, None], x, -x)
            repeated = np.repeat(rows, len(nodes))
            given = _given(lower[repeated], upper[repeated], correlation, [first], x.reshape(-1, 1))
            inner = log_remote(*given).reshape(x.shape) + np.log(weights)
            result[rows] = margins[rows, first] + np.logaddexp.reduce(inner, axis=1)
    return result


def log_probability(lower: Floats, upper: Floats, covariance: Floats, points: int = PANEL_POINTS) -> Floats:
    deviations = np.sqrt(np.diag(covariance))
    return _log_probability(lower / deviations, upper / deviations, correlations(covariance), points)[0]


def rectangle_scores(lower: Floats, upper: Floats, covariance: Floats, points: int = PANEL_POINTS) -> RectangleScores:
    deviations = np.sqrt(np.diag(covariance))
    lower, upper, correlation = lower / deviations, upper / deviations, correlations(covariance)
    log_p, remote = _log_probability(lower, upper, correlation, points)
    by_limit = np.zeros((2, *lower.shape))
    by_correlation = np.zeros((len(lower), *correlation.shape))

    def log_plain(low: Floats, high: Floats, matrix: Floats) -> Floats:
        return np.log(np.maximum(probability(low, high, matrix, points), 1e-300))

    for rows, method in ((~remote, log_plain), (remote, log_remote)):
        if rows.any():
            found = _derivatives(lower[rows], upper[rows], correlation, log_p[rows], method)
            by_limit[:, rows], by_correlation[rows] = found
    return unstandardised(log_p, np.array([lower, upper]), by_limit, by_correlation, covariance)


def unstandardised(
    log_p: Floats, limits: Floats, by_limit: Floats, by_correlation: Floats, covariance: Floats
) -> RectangleScores:
    """From derivatives by the standardised `limits`, and by the correlations with 0 on the diagonal."""
    deviations, correlation = np.sqrt(np.diag(covariance)), correlations(covariance)
    # A variance acts by rescaling its limits and its correlations.
    stretch = (normal.finite_part(limits) * by_limit).sum(axis=0)
    diagonal = np.arange(len(correlation))
    by_correlation[:, diagonal, diagonal] = -stretch - (by_correlation * correlation).sum(axis=2)
    by_covariance = by_correlation / (2 * np.outer(deviations, deviations))
    return RectangleScores(log_p, by_limit[0] / deviations, by_limit[1] / deviations, by_covariance)


def _log_probability(lower: Floats, upper: Floats, correlation: Floats, points: int) -> tuple[Floats, Bools]:
    p = probability(lower, upper, correlation, points)
    remote = is_remote(p, lower, upper)
    log_p = np.log(np.where(remote, 1, p))
    if remote.any():
        log_p[remote] = log_remote(lower[remote], upper[remote], correlation)
    return log_p, remote


def _derivatives(
    lower: Floats, upper: Floats, correlation: Floats, log_p: Floats, method: _LogProbability
) -> tuple[Floats, Floats]:
    """Each derivative is the density at a face or an edge, times the probability of the rest given that."""
    by_limit = np.zeros((2, *lower.shape))
    by_correlation = np.zeros((len(lower), *correlation.shape))
    for i in range(len(correlation)):
        for side, limits in enumerate((lower[:, i], upper[:, i])):
            if len(rows := np.flatnonzero(np.isfinite(limits))):
                rest = method(*_given(lower[rows], upper[rows], correlation, [i], limits[rows, None]))
                by_limit[side, rows, i] = (2 * side - 1) * np.exp(normal.log_density(limits[rows]) + rest - log_p[rows])
    for i, j in combinations(range(len(correlation)), 2):
        for sign, rows, log_density, given in _corner_terms(lower, upper, correlation, i, j):
            by_correlation[rows, i, j] += sign * np.exp(log_density + method(*given) - log_p[rows])
    return by_limit, by_correlation + by_correlation.transpose(0, 2, 1)


def _corner_terms(
    lower: Floats, upper: Floats, correlation: Floats, i: int, j: int
) -> Iterator[tuple[int, Ints, Floats, tuple[Floats, Floats, Floats]]]:
    """For each corner in variables i and j: its sign, rows, log density, and the other variables given it."""
    for side_x, side_y, rows, x, y in corners(lower[:, [i, j]], upper[:, [i, j]]):
        given = _given(lower[rows], upper[rows], correlation, [i, j], np.column_stack([x, y]))
        yield 1 if side_x == side_y else -1, rows, normal.log_bivariate_density(x, y, correlation[i, j]), given


def _given(
    lower: Floats, upper: Floats, correlation: Floats, known: Sequence[int], values: Floats
) -> tuple[Floats, Floats, Floats]:
    """The standardised limits and correlations of the other variables, given the `known` ones."""
    rest = [i for i in range(len(correlation)) if i not in known]
    cross = correlation[known][:, rest]
    slopes = np.linalg.solve(correlation[known][:, known] + 1e-15 * np.eye(len(known)), cross)
    covariance = correlation[rest][:, rest] - cross.T @ slopes
    deviations = np.sqrt(np.maximum(covariance.diagonal(), 1e-15))
    remaining = np.clip(covariance / np.outer(deviations, deviations), -1, 1)
    np.fill_diagonal(remaining, 1)
    means = values @ slopes
    return (lower[:, rest] - means) / deviations, (upper[:, rest] - means) / deviations, remaining


def _multiple_correlation(correlation: Floats, i: int) -> float:
    rest = np.delete(np.arange(len(correlation)), i)
    cross = correlation[i, rest]
    squared = cross @ np.linalg.pinv(correlation[np.ix_(rest, rest)], 1e-13, hermitian=True) @ cross
    return float(np.sqrt(np.clip(squared, 0, 1)))
