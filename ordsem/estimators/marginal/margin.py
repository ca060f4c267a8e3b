"""One response's marginal model in one group: its coefficients as a node of the graph, and what they predict."""

from collections.abc import Sequence

import numpy as np

from ordsem.arrays import Floats, Ints
from ordsem.estimators.marginal.laws import Law, MeanLaw, law_of
from ordsem.model.model import Model
from ordsem.model.moments import GroupMoments
from ordsem.model.nodes.algebra import Node, placed
from ordsem.model.signature import thresholds_of
from ordsem.records import record


@record
class Margin:
    """`categories` are those that the thresholds tell apart, and `merged` has each declared one's place among them.

    The coefficients are a matrix on (1, x): a row for each function and, if `is_scaled`, one for the log scale.
    """

    group: int
    name: str
    law: Law
    categories: Ints
    merged: Ints
    is_scaled: bool

    @property
    def functions(self) -> int:
        return 1 if isinstance(self.law, MeanLaw) else len(self.categories) - 1

    def node(self, moments: GroupMoments) -> Node:
        """In any model of these data that has this margin's thresholds."""
        i, given, width = moments.index[self.name], moments.matrices, len(moments.sample.regressors) + 1
        constants, slopes = moments.means.cells([i]), moments.slopes.block([i])
        if not isinstance(self.law, MeanLaw):
            cuts = moments.limits[self.name][1][self.categories[:-1]]
            deviation = moments.covariance.cells([i], [i]).map("sqrt")
            constants = (moments.thresholds.cells(cuts) - constants) / deviation
            slopes = (given.threshold_effects.block(cuts) + slopes) * -1.0 / deviation
        cells = np.arange((constants.size + self.is_scaled) * width).reshape(-1, width)
        pieces = [(constants, cells[: constants.size, 0]), (slopes, cells[: constants.size, 1:])]
        pieces += [(given.scale_effects.block([i]), cells[-1, 1:])] * self.is_scaled
        return placed(np.zeros(cells.shape), [(own, np.arange(own.size), at.ravel()) for own, at in pieces])

    def predicted(self, coefficients: Floats, design: Floats) -> "Prediction":
        linear = design @ coefficients[:, 1:].T + coefficients[:, 0]
        if not self.is_scaled:
            return Prediction(design, linear, None)
        shrinkage = np.exp(-linear[:, -1:])
        return Prediction(design, linear[:, :-1] * shrinkage, shrinkage)


@record
class Prediction:
    """The functions `eta` for each row of `design`, and the chain rule back to the coefficients."""

    design: Floats
    eta: Floats
    shrinkage: Floats | None

    def by_linear(self, by_eta: Floats) -> Floats:
        """Derivatives by the functions (cases by anything by functions), as derivatives by the linear predictors."""
        if self.shrinkage is None:
            return by_eta
        by_scale = -(by_eta * self.eta[:, None, :]).sum(axis=2, keepdims=True)
        return np.concatenate([by_eta * self.shrinkage[:, None, :], by_scale], axis=2)

    def jacobian(self, of_coefficients: Floats) -> Floats:
        """Cases by functions by parameters."""
        cases, size = self.eta.shape
        by_linear = self.by_linear(np.broadcast_to(np.eye(size), (cases, size, size)))
        changes = of_coefficients.reshape(by_linear.shape[2], self.design.shape[1] + 1, -1)
        return by_linear @ (with_ones(self.design) @ changes).transpose(1, 0, 2)


def with_ones(design: Floats) -> Floats:
    return np.column_stack([np.ones(len(design)), design])


def margins_of(model: Model) -> list[Margin]:
    return [_margin(g, group, name) for g, group in enumerate(model.groups) for name in group.sample.categories]


def _margin(g: int, moments: GroupMoments, name: str) -> Margin:
    link, counts = moments.links.get(name), moments.sample.category_counts[name]
    places = {position: k for k, position in enumerate([*thresholds_of(moments, name).tolist(), -1])}
    merged = np.array([places[position] for position in moments.limits[name][1].tolist()])
    categories = np.array([np.argmax(np.where(merged == k, counts, -1)) for k in range(len(places))])
    is_scaled = any(row.lhs == f"scale({name})" for row in moments.rows)
    return Margin(g, name, law_of(link, 1.0 * np.diff(categories)), categories, merged, is_scaled)


def coefficient_nodes(model: Model, margins: Sequence[Margin]) -> list[Node]:
    return [margin.node(model.groups[margin.group]) for margin in margins]
