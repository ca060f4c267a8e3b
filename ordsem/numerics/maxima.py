"""The upper tail of the largest of some correlated standard normals, or of their largest size.

The event is split by which variable is the largest. Given Z_j = t, another is Z_k = rho t + W_k, where W is independent
of t. It stays below t if t >= W_k / (1 - rho), and above -t if t >= -W_k / (1 + rho). With T_j the greatest of these,

    P(max Z > c) = sum_j E[1 - Phi(max(c, T_j))],

and twice that for sizes. So one set of points for W serves every c, the relative error stays small far into the tail,
and the correlation matrix may be singular. The points are a fixed lattice: the same input gives the same figures.
"""

from functools import cache

import numpy as np
from scipy.special import ndtr, ndtri

from ordsem.arrays import Floats, Ints
from ordsem.numerics.lattice import folded, prime_below, shifted_lattice

_STEP = 1 / 128
_GRID = np.arange(-8, 37, _STEP)
_TAILS = ndtr(-_GRID)
_WORK = 12 * 10**7
_FEWEST_POINTS, _MOST_POINTS = 2**11, 2**17
_SAME = 1e-10


class Maxima:
    """For each `count`, the distribution of the largest of the first `count` variables."""

    def __init__(self, correlation: Floats, is_two_sided: bool) -> None:
        self._sides = 2 if is_two_sided else 1
        size = len(correlation)
        variances, axes = np.linalg.eigh(correlation)
        root = axes[:, variances > _SAME] * np.sqrt(variances[variances > _SAME])
        count = int(np.clip(2 ** int(np.log2(_WORK / size**2)), _FEWEST_POINTS, _MOST_POINTS))
        points = _normal_points(prime_below(count), max(root.shape[1] - 1, 1), is_two_sided)
        self._shares = np.zeros((size, len(_GRID)))
        """Row i: the distributions of T_j among the first i + 1 variables, summed over those j."""
        for j in range(size):
            greatest = np.zeros(points.shape[1], dtype=int)
            for k, cells in enumerate(self._limits(root, j, points)):
                np.maximum(greatest, cells, out=greatest)
                if k >= j:
                    self._shares[k] += np.bincount(greatest, minlength=len(_GRID)) / points.shape[1]

    def tail(self, value: float, count: int) -> float:
        single = self._sides * float(ndtr(-value))
        if count == 1:
            return single
        found = np.maximum(_GRID, value)
        return float(np.clip(self._mended(self._shares[count - 1] @ ndtr(-found), count), single, 1))

    def critical(self, alpha: float, count: int) -> float:
        """The value whose tail is `alpha`."""
        if count == 1:
            return -float(ndtri(alpha / self._sides))
        shares = self._shares[count - 1]
        beyond = np.append(np.cumsum((shares * _TAILS)[::-1])[::-1][1:], 0)
        tails = self._mended(np.cumsum(shares) * _TAILS + beyond, count)
        return float(np.interp(-np.log(alpha), -np.log(tails), _GRID))

    def _mended(self, sums: Floats, count: int) -> Floats:
        """The whole probability must be 1, which tells the rule's error where the tail is large."""
        lowest = 0.5 if self._sides == 2 else 1.0
        whole = self._sides * self._shares[count - 1] @ np.minimum(_TAILS, lowest)
        return self._sides * sums + (1 - whole) * (self._sides * sums / whole) ** 2

    def _limits(self, root: Floats, j: int, points: Floats) -> Ints:
        """For each variable and point, the cell of the grid from which on Z_j exceeds that variable."""
        rho = root @ root[j]
        # The lattice is best in its first dimensions, and these take the largest components.
        rest = _components(root - np.outer(rho, root[j]))[:, : len(points)].astype(np.float32) @ points
        gaps = np.maximum([1 - rho, 1 + rho], _SAME)[:, :, None].astype(np.float32) * np.float32(_STEP)
        limits = rest / gaps[0] if self._sides == 1 else np.maximum(rest / gaps[0], rest / -gaps[1])
        # Of variables that are one and the same, the first counts as the largest.
        copies = np.flatnonzero(1 - (rho if self._sides == 1 else np.abs(rho)) < 100 * _SAME)
        limits[copies] = np.where(copies < j, np.inf, -np.inf)[:, None]
        limits += 0.5 - _GRID[0] / _STEP
        return np.clip(limits, 0, len(_GRID) - 1, out=limits).astype(np.int16)


def _components(root: Floats) -> Floats:
    """Equal arms give equal components, whose axes rounding would choose. Uneven weights choose them instead."""
    weights = np.random.default_rng(0).uniform(1, 1.1, len(root))
    left, spreads, _ = np.linalg.svd(root * weights[:, None], full_matrices=False)
    return left * np.copysign(spreads, (weights - 1) @ left) / weights[:, None]


@cache
def _normal_points(count: int, dimensions: int, is_even: bool) -> Floats:
    """An even integrand is nearly periodic as it is, and folding would only roughen it."""
    shifts = np.random.default_rng(0).uniform(size=(1, dimensions))
    points = shifted_lattice(count, shifts)[0]
    return ndtri(np.clip(points if is_even else folded(points), 1e-12, 1 - 1e-12)).astype(np.float32)
