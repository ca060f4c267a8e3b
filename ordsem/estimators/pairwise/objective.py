"""-2 times the pairwise log likelihood, as a function of a model's parameters."""

from collections.abc import Sequence

import numpy as np

from ordsem.arrays import Floats
from ordsem.estimators.pairwise.surface import Surface
from ordsem.estimators.sampling import sampling_covariance
from ordsem.model.model import Model
from ordsem.model.moments import GroupMoments
from ordsem.model.nodes.algebra import Node, placed
from ordsem.model.statistics import Layout, implied_statistics
from ordsem.numerics.differences import curvature


class PairwiseObjective:
    is_observed = True

    def __init__(self, model: Model, surfaces: Sequence[Surface]) -> None:
        self._surfaces = surfaces
        self.program = model.graph.program([_with_correlations(*own) for own in zip(model.groups, model.layouts)])

    def points(self, theta: Floats) -> list[Floats]:
        """Where the model puts each group on its surface."""
        return [output[:, 0] for output in self.program(theta).outputs]

    def evaluate(self, theta: Floats) -> tuple[float, Floats]:
        evaluation = self.program(theta)
        values, scores = zip(*(own.evaluate(at[:, 0]) for own, at in zip(self._surfaces, evaluation.outputs)))
        return -2 * sum(values), -2 * evaluation.gradient(scores)

    def information(self, theta: Floats) -> Floats:
        groups = zip(self._surfaces, self.points(theta), self.program(theta).jacobians())
        return np.asarray(sum(surface.information(point).around(jacobian) for surface, point, jacobian in groups))

    def sensitivity(self, theta: Floats, directions: Floats) -> Floats:
        """By the chain rule, so that the differences pass through the model's algebra alone, and not the data."""
        points = self.points(theta)
        scores = [surface.evaluate(point)[1] for surface, point in zip(self._surfaces, points)]
        total = -curvature(lambda moved: self.program(moved).gradient(scores), theta, directions)
        for surface, point, jacobian in zip(self._surfaces, points, self.program(theta).jacobians()):
            total += surface.curvature(point).around(jacobian @ directions)
        return total

    def variability(self, theta: Floats) -> Floats:
        points, jacobian = self.points(theta), np.vstack(self.program(theta).jacobians())
        scores = [surface.scores(point) for surface, point in zip(self._surfaces, points)]
        covariance = sampling_covariance([own.sample for own in self._surfaces], list(map(len, points)), scores)
        return jacobian.T @ covariance.times(jacobian)


def _with_correlations(moments: GroupMoments, layout: Layout) -> Node:
    statistics, is_ordinal = implied_statistics(moments, layout), moments.sample.is_ordinal
    if is_ordinal.all():
        return statistics
    roots = statistics.cells(layout.variances).map("sqrt")
    deviations = placed(1.0 * is_ordinal[:, None], [(roots, np.arange(roots.size), np.flatnonzero(~is_ordinal))])
    products = deviations.cells(layout.pairs[:, 0]) * deviations.cells(layout.pairs[:, 1])
    pairs = np.arange(products.size)
    ones = 1.0 * (np.arange(layout.size) < layout.margins)[:, None]
    return statistics / placed(ones, [(products, pairs, layout.margins + pairs)])
