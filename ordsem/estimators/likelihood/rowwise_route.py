"""The route for a whole group whose moments differ by row or by class: definition variables, and mixtures."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from ordsem.arrays import Floats, Ints
from ordsem.diagnostics import refusal
from ordsem.estimators.likelihood.blocks import Structure, mean_coefficients
from ordsem.estimators.likelihood.items import Inputs
from ordsem.estimators.likelihood.patterns import Patterns
from ordsem.estimators.likelihood.route import Route
from ordsem.estimators.likelihood.sampled_route import SampledRoute
from ordsem.language.syntax import Integration
from ordsem.model.moments import GroupMoments
from ordsem.model.nodes.algebra import constant
from ordsem.model.nodes.lifting import Lifter
from ordsem.numerics import mixed, separation
from ordsem.numerics.kinds import distinct_rows
from ordsem.numerics.lattice import folded, prime_below
from ordsem.numerics.linalg import Infeasible
from ordsem.numerics.rectangles import RectangleScores
from ordsem.numerics.row_rectangles import MOST_DIMENSIONS
from ordsem.records import record

_LOW_DIMENSION = 6
_FEW_PATTERNS = 1_000


@record
class _Class:
    """Positions in phi. Each has a row for each distinct value of the definition variables, or one row for all."""

    means: Ints
    covariance: Ints
    thresholds: Ints
    weight: Ints


def rowwise_route(moments: GroupMoments, patterns: Patterns, asked: Integration | None) -> Route:
    if asked and asked.route not in ("auto", "genz"):
        message = f"`integration: {asked.route}` does not suit a mixture or definition variables"
        raise refusal("bad-integration", message, asked.span, "remove this line, or use `genz`")
    ordinal = np.flatnonzero(moments.sample.is_ordinal)
    blocks = [own for part in Structure(moments).components if len(own := np.flatnonzero(np.isin(ordinal, part)))]
    kind = SampledRowwise if max(map(len, blocks), default=0) > MOST_DIMENSIONS else Rowwise
    return kind(moments, patterns, blocks, asked.points if asked else None)


class Rowwise(Route):
    """The patterns' design ends with the definition variables. `blocks` are independent sets of ordinal responses."""

    SIZES: tuple[int, ...] = (1,)

    def __init__(self, moments: GroupMoments, patterns: Patterns, blocks: list[Ints], points: int | None) -> None:
        sample, width = moments.sample, 1 + len(moments.sample.regressors)
        self.rows, self.mass, self.items, self.level = np.arange(len(patterns.mass)), patterns.mass, [], 0
        self._blocks, self._design = blocks, patterns.design[:, :width]
        self._ordinal, self._count = np.flatnonzero(sample.is_ordinal), len(sample.responses)
        self._values = np.where(sample.is_ordinal, np.nan, patterns.values)
        self.dimensions = max(map(len, blocks), default=1) - 1
        firsts, self._kinds = distinct_rows(patterns.design[:, width:])
        lift, inputs = Lifter(dict(zip(sample.definitions, patterns.design[firsts, width:].T))), Inputs()
        weights = inputs.add(lift(moments.mixture.weights) if moments.mixture else constant(1.0))
        nodes = (
            (mean_coefficients(own).block(np.arange(self._count)), own.covariance, own.thresholds)
            for own in moments.classes
        )
        self._classes = [
            _Class(inputs.add(lift(means)), inputs.add(lift(covariance)), inputs.add(lift(cuts)), weights[:, [k]])
            for k, (means, covariance, cuts) in enumerate(nodes)
        ]
        self.node = inputs.column()
        # For each pattern and response, the thresholds below and above; -2 and -1 pick the infinite limits.
        self._sides = np.zeros((2, len(self.mass), len(self._ordinal)), dtype=int)
        self._neighbours = {}
        for j, (name, (below, above)) in enumerate(moments.limits.items()):
            answers = np.nan_to_num(patterns.values[:, self._ordinal[j]], nan=-1).astype(int)
            self._sides[:, :, j] = np.append(np.where(below < 0, -2, below), -2)[answers], np.append(above, -1)[answers]
            self._neighbours[name] = np.array([below, above])[:, (below >= 0) & (above >= 0)]
        self._sizes = (
            [points]
            if points and self.is_sampled
            else [own for own in self.SIZES if own == self.SIZES[0] or self.work(own) < 6e8]
        )

    @property
    def description(self) -> str:
        return "exact normal probabilities for each row" if self._blocks else "none needed"

    def work(self, size: int) -> float:
        return len(self.mass) * len(self._classes) * self._count

    def runs(self) -> list[Ints]:
        return self.split(self.rows, self._count**2, 200_000)

    def error(self, phi: Floats) -> float:
        return 0.0

    def check(self, phi: Floats) -> None:
        super().check(phi)
        for own in self._classes:
            if (phi[own.weight] < -1e-12).any():
                raise Infeasible("a class weight is negative")
            try:
                np.linalg.cholesky(
                    phi[own.covariance].reshape(-1, self._count, self._count) * (1 + 1e-11 * np.eye(self._count))
                )
            except np.linalg.LinAlgError:
                raise Infeasible(
                    "the implied covariance matrix is not positive definite for some row or class"
                ) from None
            for name, (below, above) in self._neighbours.items():
                if (phi[own.thresholds[:, above]] < phi[own.thresholds[:, below]] - 1e-9).any():
                    raise Infeasible(f"the thresholds of `{name}` are out of order for some row or class")

    def _at(self, positions: Ints, rows: Ints) -> Ints:
        return positions[self._kinds[rows] % len(positions)]

    def _given(self, phi: Floats, own: _Class, rows: Ints) -> tuple[mixed.Conditioned, Floats]:
        coefficients = phi[self._at(own.means, rows)].reshape(len(rows), self._count, -1)
        covariance = phi[self._at(own.covariance, rows)].reshape(len(rows), self._count, -1)
        means = (coefficients @ self._design[rows, :, None])[:, :, 0]
        cuts = np.hstack([phi[self._at(own.thresholds, rows)], np.tile([-np.inf, np.inf], (len(rows), 1))])
        limits = cuts[np.arange(len(rows))[:, None], self._sides[:, rows]]
        return mixed.conditioned(self._values[rows], means, covariance, self._ordinal), limits

    def _integral(self, k: int, rows: Ints, with_scores: bool) -> mixed.Integral | None:
        """Blocks of up to three need none."""
        return None

    def run(self, phi: Floats, rows: Ints, with_scores: bool) -> tuple[Floats, Any]:
        """The scores are a sparse matrix, since a row has its own stretch of phi."""
        found = []
        for k, own in enumerate(self._classes):
            given, (lower, upper) = self._given(phi, own, rows)
            found.append(mixed.mixed_scores(given, lower, upper, self._blocks, self._integral(k, rows, with_scores)))
        log_each = np.array([scores.log_p for scores, _ in found])
        weights = np.maximum([phi[self._at(own.weight, rows)][:, 0] for own in self._classes], 0)
        log_p = np.logaddexp.reduce(log_each + np.log(weights), axis=0)
        if not with_scores:
            return log_p, None
        positions, values = zip(*self._pieces(rows, found, np.exp(np.minimum(log_each - log_p, 300)), weights))
        columns = np.hstack(positions)
        pointers = np.arange(len(rows) + 1) * columns.shape[1]
        return log_p, csr_array((np.hstack(values).ravel(), columns.ravel(), pointers), (len(rows), len(phi)))

    def _pieces(
        self, rows: Ints, found: list[tuple[RectangleScores, Floats]], ratios: Floats, weights: Floats
    ) -> Iterator[tuple[Ints, Floats]]:
        """Each class's derivatives count by its posterior share."""
        for own, (scores, by_means), ratio, share in zip(self._classes, found, ratios, (ratios * weights)[:, :, None]):
            cuts = self._at(own.thresholds, rows)
            pieces = [(self._at(own.means, rows), by_means[:, :, None] * self._design[rows, None])]
            pieces.append((self._at(own.covariance, rows), scores.covariance))
            for sides, by_side in zip(self._sides[:, rows], (scores.lower, scores.upper)):
                pieces.append((np.take_along_axis(cuts, np.maximum(sides, 0), axis=1), by_side))
            yield self._at(own.weight, rows), ratio[:, None]
            yield from ((places, np.where(share > 0, share * by.reshape(places.shape), 0)) for places, by in pieces)

    def information(self, phi: Floats, jacobian: Floats) -> Floats:
        total = np.zeros((jacobian.shape[1], jacobian.shape[1]))
        for rows, scores in self.scores(phi):
            scaled = (scores @ jacobian) * np.sqrt(self.mass[rows, None])
            total += scaled.T @ scaled
        return total


class SampledRowwise(SampledRoute, Rowwise):
    def __init__(self, moments: GroupMoments, patterns: Patterns, blocks: list[Ints], points: int | None) -> None:
        Rowwise.__init__(self, moments, patterns, blocks, points)
        if self.dimensions < _LOW_DIMENSION and len(self.mass) <= _FEW_PATTERNS:
            self.error_wanted, self.error_allowed = 0.008, 0.01
        self._orders: list[list[Ints]] = []

    @property
    def description(self) -> str:
        return f"separation of variables (Genz 1992) for each row, {prime_below(self.size):,} or more lattice points"

    def work(self, size: int) -> float:
        return float(self._points(size).sum()) * len(self._classes) * len(self._ordinal)

    def adapt(self, phi: Floats) -> None:
        super().adapt(phi)
        self.check(phi)
        self._orders = []
        for own in self._classes:
            given, limits = self._given(phi, own, self.rows)
            lower, upper = limits - given.means
            parts = ((lower[:, b], upper[:, b], given.covariance[:, b[:, None], b]) for b in self._blocks)
            self._orders.append([separation.best_order(*part) for part in parts])

    def _integral(self, k: int, rows: Ints, with_scores: bool) -> mixed.Integral:
        points = folded(self.lattice(rows))

        def integral(block: int, lower: Floats, upper: Floats, covariance: Floats) -> RectangleScores:
            order = self._orders[k][block][rows]
            return separation.separated_scores(
                lower, upper, covariance, order, points[:, : order.shape[1] - 1], with_scores
            )

        return integral
