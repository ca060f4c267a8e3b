"""A test of fit from one-way and two-way margins, which stay well filled when the table of patterns is sparse.

The statistics are each response's cumulative proportions and each pair's mean product of scores. With residuals r,
their covariance X under the model, and the Jacobian D of their expected values, M2 is the least value of
(r - D b)' X^-1 (r - D b). This is the M2 of Maydeu-Olivares and Joe (2005) for binary responses, and the C2 of
Cai and Monroe (2014) for ordinal ones.
"""

from collections.abc import Sequence

import numpy as np
from scipy.special import ndtri

from ordsem import progress
from ordsem.arrays import Floats
from ordsem.estimators.likelihood.margins import Law, Margins
from ordsem.estimators.protocol import Fit
from ordsem.numerics.kinds import distinct_rows
from ordsem.numerics.lattice import folded, prime_below, shifted_lattice
from ordsem.numerics.quadrature import hermite_grid

_ONE_STRATUM = np.zeros(1, dtype=int)
_GRID_POINTS = {0: 1, 1: 301, 2: 141}
_LATTICE_POINTS = 2**15
_CELLS_AT_ONCE = 4_000_000
_STEP = 1e-5
_RANK_TOLERANCE = 1e-7


def m2(fit: Fit, groups: Sequence[Margins]) -> tuple[float, int]:
    """The statistic and its degrees of freedom. Raises LinAlgError if the model makes some margins redundant."""
    evaluation = fit.model.graph.program([own.node for own in groups])(fit.theta)
    units = fit.start.units + np.abs(fit.theta)
    directions = fit.constraints.free_directions(fit.theta, units)
    whitened = []
    for margins, phi, jacobian in zip(groups, evaluation.outputs, evaluation.jacobians()):
        statistics = _Statistics(margins, phi[:, 0])
        observed, shared = statistics.observed()
        counts = np.diag(shared)
        kept = (counts > 0) & statistics.can_vary
        # A statistic is a mean over those who gave its answers, and two covary through those who gave both.
        covariance = (statistics.covariance() * shared)[np.ix_(kept, kept)] / np.outer(counts[kept], counts[kept])
        columns = np.column_stack([observed - statistics.expected(phi[:, 0]), statistics.slopes(jacobian) @ directions])
        whitened.append(np.linalg.solve(np.linalg.cholesky(covariance), columns[kept]))
    residuals, slopes = np.hsplit(np.vstack(whitened), [1])
    axes, sizes, _ = np.linalg.svd(slopes, full_matrices=False)
    axes = axes[:, sizes > _RANK_TOLERANCE * sizes.max(initial=0)][:, : fit.npar]
    return float(np.square(residuals - axes @ (axes.T @ residuals)).sum()), len(residuals) - axes.shape[1]


class _Statistics:
    """One group's: the cuts, and then the pairs. Scores are centred at their fitted means."""

    def __init__(self, margins: Margins, phi: Floats) -> None:
        self._margins, self._phi, self._count = margins, phi, len(margins.names)
        self._laws = margins.laws(phi, _ONE_STRATUM)
        self._centres = margins.cuts - np.array([own.sum() for law in self._laws for own in law.below])
        self._owners = np.repeat(np.arange(self._count), margins.cuts)
        self._first, self._second = np.triu_indices(self._count, 1)
        self._size = len(self._owners) + len(self._first)
        self.can_vary = np.concatenate([self._owners >= 0, margins.cuts[self._first] * margins.cuts[self._second] > 0])

    def expected(self, phi: Floats) -> Floats:
        """With covariances for the mean products, which have the same value and slope at the fit."""
        laws, covariances, start = self._margins.laws(phi, _ONE_STRATUM), np.zeros((self._count, self._count)), 0
        for law in laws:
            stop = start + len(law.below)
            covariances[start:stop, start:stop], start = law.covariances(), stop
        return np.concatenate([*(own[0] for law in laws for own in law.below), covariances[self._first, self._second]])

    def slopes(self, jacobian: Floats) -> Floats:
        """Central differences within phi, where no step can leave the model's bounds. They keep about ten digits."""
        found = np.zeros((self._size, jacobian.shape[1]))
        for k in np.flatnonzero(jacobian.any(axis=0)):
            progress.step()
            step = _STEP / np.abs(jacobian[:, k] / (1 + np.abs(self._phi))).max()
            move = step * jacobian[:, k]
            found[:, k] = (self.expected(self._phi + move) - self.expected(self._phi - move)) / (2 * step)
        return found

    def observed(self) -> tuple[Floats, Floats]:
        """The statistics, and how many subjects have a part in each two of them."""
        scores, seen, mass = self._margins.scores, self._margins.seen, self._margins.mass
        centred = np.where(seen, scores - self._centres, 0)
        totals = [
            np.bincount(scores[own, j], mass[own], cuts + 1).cumsum()[:-1]
            for j, (own, cuts) in enumerate(zip(seen.T, self._margins.cuts))
        ]
        totals.append(((centred.T * mass) @ centred)[self._first, self._second])
        firsts, kinds = distinct_rows(seen)
        gaps, counts, shared = seen[firsts], np.bincount(kinds, mass), np.zeros((self._size, self._size))
        for rows in self._runs(len(gaps)):
            own = gaps[rows]
            takes_part = np.hstack([own[:, self._owners], own[:, self._first] & own[:, self._second]])
            scaled = takes_part * np.sqrt(counts[rows, None])
            shared += scaled.T @ scaled
        return np.concatenate(totals) / np.maximum(np.diag(shared), 1e-300), shared

    def covariance(self) -> Floats:
        """For one subject: the covariance of the means given the factors, plus the mean covariance given them."""
        nodes, weights = _nodes(self._laws)
        total, mean = np.zeros((self._size, self._size)), np.zeros(self._size)
        edges, expected = np.cumsum([law.dimensions for law in self._laws[:-1]], dtype=int), self.expected(self._phi)
        for run in self._runs(len(weights)):
            progress.step()
            below = [own for law, z in zip(self._laws, np.split(nodes[:, run], edges)) for own in law.below_given(z)]
            scores = np.column_stack([(1 - own).sum(axis=1) for own in below]) - self._centres
            gaps = np.hstack([*below, scores[:, self._first] * scores[:, self._second]]) - expected
            mean += weights[run] @ gaps
            gaps *= np.sqrt(weights[run, None])
            total += gaps.T @ gaps
            self._add_within(total, below, scores, weights[run])
        return total - np.outer(mean, mean)

    def _add_within(self, total: Floats, below: Sequence[Floats], scores: Floats, weights: Floats) -> None:
        """Given the factors, two statistics covary only through a response that they share."""
        variances, pair_places = np.zeros_like(scores), np.arange(len(self._owners), self._size)
        for j, own in enumerate(below):
            has_it = (self._first == j) | (self._second == j)
            cuts, pairs = np.flatnonzero(self._owners == j), pair_places[has_it]
            others = np.delete(scores, j, axis=1)
            # The indicators of cuts a <= b have covariance F_a (1 - F_b), and the score falls by 1 with each.
            above = 1 - own
            among_cuts = np.triu((own.T * weights) @ above)
            with_score = -own * above[:, ::-1].cumsum(axis=1)[:, ::-1] - above * (own.cumsum(axis=1) - own)
            variances[:, j] = -with_score.sum(axis=1)
            cross = (with_score.T * weights) @ others
            total[np.ix_(cuts, cuts)] += among_cuts + np.triu(among_cuts, 1).T
            total[np.ix_(cuts, pairs)] += cross
            total[np.ix_(pairs, cuts)] += cross.T
            total[np.ix_(pairs, pairs)] += (others.T * (weights * variances[:, j])) @ others
        total[pair_places, pair_places] += ((variances.T * weights) @ variances)[self._first, self._second]

    def _runs(self, count: int) -> list[slice]:
        step = max(_CELLS_AT_ONCE // self._size, 1000)
        return [slice(start, start + step) for start in range(0, count, step)]


def _nodes(laws: Sequence[Law]) -> tuple[Floats, Floats]:
    """A rule for all the laws' factors, as factors by nodes, and its weights."""
    dimensions = sum(law.dimensions for law in laws)
    if dimensions in _GRID_POINTS:
        nodes, weights = hermite_grid(_GRID_POINTS[dimensions], dimensions)
        return nodes.T, weights
    size = prime_below(_LATTICE_POINTS)
    points = folded(shifted_lattice(size, np.random.default_rng(0).random((1, dimensions))))[0]
    return ndtri(np.clip(points, 1e-9, 1 - 1e-9)), np.full(size, 1 / size)
