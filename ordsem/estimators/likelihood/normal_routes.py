"""Routes for responses that are jointly normal, with any covariance matrix."""

from abc import abstractmethod
from collections.abc import Sequence

import numpy as np

from ordsem.arrays import Floats, Ints
from ordsem.diagnostics import counted
from ordsem.estimators.likelihood.blocks import Block
from ordsem.estimators.likelihood.items import Inputs
from ordsem.estimators.likelihood.route import Route
from ordsem.estimators.likelihood.sampled_route import SampledRoute
from ordsem.numerics import normal, plane, rectangles, separation
from ordsem.numerics.lattice import folded, prime_below
from ordsem.numerics.linalg import Infeasible, is_semidefinite
from ordsem.numerics.rectangles import RectangleScores

_LOW_DIMENSION = 6


class _Rectangles(Route):
    def __init__(self, block: Block, sizes: Sequence[int], points: int | None) -> None:
        assert block.covariance is not None
        inputs = Inputs()
        self._covariance = inputs.add(block.covariance)
        super().__init__(block, inputs, None, None, sizes, points)

    @abstractmethod
    def _integrate(
        self, rows: Ints, lower: Floats, upper: Floats, covariance: Floats, with_scores: bool
    ) -> RectangleScores: ...

    def check(self, phi: Floats) -> None:
        super().check(phi)
        covariance = phi[self._covariance]
        if not ((np.diag(covariance) > 0).all() and is_semidefinite(covariance, 1e-11)):
            raise Infeasible("the implied covariance matrix of the ordinal responses is not positive definite")

    def _limits(self, phi: Floats, rows: Ints) -> tuple[Floats, Floats]:
        """Sides by rows by responses, scaled; and 1 over each scale."""
        limits, inverses = zip(*(item.limits(phi, item.cell_of[rows]) for item in self.items))
        return np.stack(limits, axis=2) * np.transpose(inverses), np.transpose(inverses)

    def run(self, phi: Floats, rows: Ints, with_scores: bool) -> tuple[Floats, Floats]:
        limits, inverses = self._limits(phi, rows)
        found = self._integrate(rows, limits[0], limits[1], phi[self._covariance], with_scores)
        if not with_scores:
            return found.log_p, np.zeros(0)
        scores = np.zeros((len(rows), len(phi)))
        scores[:, self._covariance] = found.covariance
        by_limits = np.array([found.lower, found.upper])
        by_log_scale = -(by_limits * normal.finite_part(limits)).sum(axis=0)
        by_limits, no_factors = (by_limits * inverses).transpose(1, 2, 0), np.zeros((len(rows), 1, 0))
        for j, item in enumerate(self.items):
            own = item.pull(item.cell_of[rows], by_limits[:, j, None], by_log_scale[:, j, None], no_factors)
            scores[:, item.positions] = own[:, 0]
        return found.log_p, scores


class Exact(_Rectangles):
    def __init__(self, block: Block, points: int | None = None) -> None:
        super().__init__(block, (rectangles.PANEL_POINTS, 20, 32), points)

    @property
    def description(self) -> str:
        return f"exact normal rectangles in {counted(len(self.items), 'dimension')}"

    def work(self, size: int) -> float:
        return len(self.mass) * size

    def runs(self) -> list[Ints]:
        return self.split(np.arange(len(self.mass)), 1)

    def _integrate(
        self, rows: Ints, lower: Floats, upper: Floats, covariance: Floats, with_scores: bool
    ) -> RectangleScores:
        if with_scores and len(covariance) == 2:
            return plane.pair_scores(lower, upper, covariance)
        if with_scores:
            return rectangles.rectangle_scores(lower, upper, covariance, self.size)
        none = np.zeros(0)
        return RectangleScores(rectangles.log_probability(lower, upper, covariance, self.size), none, none, none)


class Genz(_Rectangles, SampledRoute):
    def __init__(self, block: Block, points: int | None = None) -> None:
        self.dimensions = len(block.names) - 1
        if len(block.names) <= _LOW_DIMENSION:
            self.error_wanted, self.error_allowed = 0.008, 0.01
        super().__init__(block, self.SIZES, points)
        self._order = np.zeros((0, 0), dtype=int)

    @property
    def description(self) -> str:
        points = f"{prime_below(self.size):,} or more lattice points for each pattern"
        return f"separation of variables (Genz 1992) in {counted(len(self.items), 'dimension')}, {points}"

    def adapt(self, phi: Floats) -> None:
        super().adapt(phi)
        self.check(phi)
        runs = self.split(np.arange(len(self.mass)), len(self.items) ** 2, 1_000_000)
        limits = (self._limits(phi, rows)[0] for rows in runs)
        self._order = np.vstack([separation.best_order(own[0], own[1], phi[self._covariance]) for own in limits])

    def _integrate(
        self, rows: Ints, lower: Floats, upper: Floats, covariance: Floats, with_scores: bool
    ) -> RectangleScores:
        points = folded(self.lattice(rows))
        return separation.separated_scores(lower, upper, covariance, self._order[rows], points, with_scores)
