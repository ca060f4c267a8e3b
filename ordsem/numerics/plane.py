"""Many rectangles under bivariate standard normal laws, made ready for one correlation after another.

A rectangle's probability is that under independence, plus a signed sum over its finite corners.
Limits have the shape (4, rectangles): the first variable's lower and upper, then the second's.
"""

import math
from functools import cached_property

import numpy as np

from ordsem.arrays import Bools, Floats, Ints
from ordsem.numerics import normal, rectangles
from ordsem.numerics.quadrature import legendre
from ordsem.records import record

_OF_X, _OF_Y = np.array([0, 0, 1, 1]), np.array([2, 3, 2, 3])
_SIGNS = np.array([1.0, -1.0, -1.0, 1.0])


@record
class Corners:
    """`x` and `y` are flat positions among the limits, and `owner` is a rectangle that has the corner.

    `of_rectangle` numbers each rectangle's four corners, with -1 for one at infinity.
    """

    x: Ints
    y: Ints
    owner: Ints
    of_rectangle: Ints

    @staticmethod
    def find(is_finite: Bools, names: Ints | None = None) -> "Corners":
        """Limits with equal `names` are the same limit, so that the cells of a table share their corners."""
        count = is_finite.shape[1]
        found = [np.flatnonzero(is_finite[i] & is_finite[j]) for i, j in zip(_OF_X, _OF_Y)]
        x, y, places = (
            np.concatenate([own + count * k for own, k in zip(found, rows)]) for rows in (_OF_X, _OF_Y, range(4))
        )
        owner, numbers = np.concatenate(found), np.arange(len(x))
        if names is not None:
            keys = names.take(x) * (names.max(initial=0) + 1) + names.take(y)
            _, first, numbers = np.unique(keys, return_index=True, return_inverse=True)
            x, y, owner = x[first], y[first], owner[first]
        of_rectangle = np.full(4 * count, -1)
        of_rectangle[places] = numbers
        return Corners(x, y, owner, of_rectangle.reshape(4, count))


class Rectangles:
    """`rho` is one correlation for them all, or one for each. `independent` is each one's probability at 0."""

    def __init__(self, limits: Floats, independent: Floats | None = None, corners: Corners | None = None) -> None:
        self._limits = limits
        self._corners = corners or Corners.find(np.isfinite(limits))
        self._x, self._y = limits.take(self._corners.x), limits.take(self._corners.y)
        if independent is None:
            independent = normal.interval(limits[0], limits[1]) * normal.interval(limits[2], limits[3])
        self._independent = independent

    def _signed_sum(self, by_corner: Floats) -> Floats:
        return _SIGNS @ np.append(by_corner, 0).take(self._corners.of_rectangle)

    @cached_property
    def _exponents(self) -> Floats:
        return np.array([self._x * self._y, -0.5 * (self._x * self._x + self._y * self._y)])

    def _at_corners(self, rho: Floats | float) -> tuple[Floats, Floats]:
        """The distribution function less that under independence, and the density."""
        if isinstance(rho, float) and abs(rho) < 0.75:
            # As `normal.bivariate_excess`, but one correlation makes each node's exponent a matrix product.
            nodes, weights = legendre(6 if abs(rho) < 0.3 else 12)
            angle = math.asin(rho)
            sines = np.append(np.sin(angle * nodes), rho)
            terms = (np.array([sines, np.ones(len(sines))]) / (1 - sines * sines)).T @ self._exponents
            np.exp(terms, out=terms)
            return (weights * angle / math.tau) @ terms[:-1], terms[-1] / (math.tau * math.sqrt(1 - rho * rho))
        each = rho if isinstance(rho, float) else rho[self._corners.owner]
        density = np.exp(normal.log_bivariate_density(self._x, self._y, each))
        return normal.bivariate_excess(self._x, self._y, each), density

    def scores(self, rho: Floats | float, by_limits: bool = True) -> tuple[Floats, Floats]:
        """log p, and its derivatives: by the four limits, if they are asked for, and in the last row by rho."""
        limits, (excess, density) = self._limits, self._at_corners(rho)
        p = self._independent + self._signed_sum(excess)
        # Here the sum has lost too many digits by cancellation.
        remote = ~(p > np.maximum(1e-5 * self._independent, 1e-11))
        p[remote] = 1
        scores = np.empty((5 if by_limits else 1, len(p)))
        scores[-1] = self._signed_sum(density)
        if by_limits:
            scores[:4] = self._by_limits(rho)
        log_p, scores = np.log(p), scores / p
        for value in np.unique(np.broadcast_to(rho, p.shape)[remote]) if remote.any() else ():
            rows = np.flatnonzero(remote & (rho == value))
            lower, upper = limits[::2, rows].T, limits[1::2, rows].T
            found = rectangles.rectangle_scores(lower, upper, np.array([[1, value], [value, 1]]))
            log_p[rows], scores[-1, rows] = found.log_p, 2 * found.covariance[:, 0, 1]
            if by_limits:
                scores[0:4:2, rows], scores[1:4:2, rows] = found.lower.T, found.upper.T
        return log_p, scores

    def _by_limits(self, rho: Floats | float) -> Floats:
        """The density at each limit, times the other interval's probability given it."""
        found = np.exp(normal.log_density(self._limits))
        for i, limit in enumerate(self._limits):
            rows = np.flatnonzero(np.isfinite(limit))
            r = rho if isinstance(rho, float) else rho[rows]
            given = (self._limits[2:] if i < 2 else self._limits[:2]).take(rows, axis=1) - r * limit[rows]
            found[i, rows] *= normal.interval(*(given / np.sqrt(1 - r * r))) * (1 if i % 2 else -1)
        return found

    def hessians(self, rho: Floats) -> Floats:
        """Second derivatives of log p, 5 by 5 by rectangles, in the order of `scores`.

        Those of p itself are sums over the corners of the density and its derivatives (Plackett 1954).
        """
        log_p, scores = self.scores(rho)
        found = np.zeros((5, 5, len(rho)))
        found[range(4), range(4)] = -normal.finite_part(self._limits) * scores[:4]
        for i, j, sign, corner in zip(_OF_X, _OF_Y, _SIGNS, self._corners.of_rectangle):
            rows = np.flatnonzero(corner >= 0)
            r, x, y = rho[rows], self._limits[i, rows], self._limits[j, rows]
            density = sign * np.exp(normal.log_bivariate_density(x, y, r) - log_p[rows])
            by_x, by_y = (r * y - x) / (1 - r * r), (r * x - y) / (1 - r * r)
            found[i, j, rows] = found[j, i, rows] = density
            found[4, 4, rows] += density * (by_x * by_y + r / (1 - r * r))
            for k, slope in ((i, by_x), (j, by_y)):
                found[k, k, rows] -= r * density
                found[4, k, rows] += slope * density
        found[:4, 4] = found[4, :4]
        return found - scores[:, None] * scores


def pair_scores(lower: Floats, upper: Floats, covariance: Floats) -> rectangles.RectangleScores:
    """As `rectangles.rectangle_scores`, for two variables, in less than half the time."""
    deviations = np.sqrt(np.diag(covariance))
    rho, limits = float(covariance[0, 1] / deviations.prod()), np.array([lower, upper]) / deviations
    if not abs(rho) < 0.99:
        return rectangles.rectangle_scores(lower, upper, covariance)
    log_p, scores = Rectangles(limits.transpose(2, 0, 1).reshape(4, -1)).scores(rho)
    by_limit, by_correlation = (
        scores[:4].reshape(2, 2, -1).transpose(1, 2, 0),
        scores[4, :, None, None] * (1 - np.eye(2)),
    )
    return rectangles.unstandardised(log_p, limits, by_limit, by_correlation, covariance)
