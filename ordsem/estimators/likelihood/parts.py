"""A model's likelihood for some patterns, as independent parts, each fed by one output of a program."""

from collections.abc import Iterator, Sequence

import numpy as np

from ordsem.arrays import Floats
from ordsem.estimators.likelihood.blocks import Structure, mean_coefficients
from ordsem.estimators.likelihood.choice import route_for
from ordsem.estimators.likelihood.continuous import NormalDensity
from ordsem.estimators.likelihood.patterns import Patterns
from ordsem.estimators.likelihood.route import Route
from ordsem.language.syntax import Integration
from ordsem.model.model import Model
from ordsem.model.nodes.algebra import Node, stacked
from ordsem.records import record

Part = Route | NormalDensity


@record
class Integrator:
    """How routes are chosen."""

    asked: Integration | None
    without_factors: bool = False


class Parts:
    """`groups` has the group of each of `parts`, whose `rows` index that group's patterns."""

    def __init__(self, model: Model, patterns: Sequence[Patterns], integrator: Integrator) -> None:
        self.patterns = patterns
        found = [(g, *part) for g, own in enumerate(patterns) for part in _parts(model, g, own, integrator)]
        self.groups = [group for group, _, _ in found]
        self.parts = [part for _, part, _ in found]
        self.program = model.graph.program([node for _, _, node in found])

    def inputs(self, theta: Floats) -> list[Floats]:
        return [output[:, 0] for output in self.program(theta).outputs]

    def routes(self, theta: Floats) -> list[tuple[Route, Floats]]:
        return [(part, phi) for part, phi in zip(self.parts, self.inputs(theta)) if isinstance(part, Route)]

    def log_probabilities(self, theta: Floats) -> list[Floats]:
        """For each group, each pattern's, of its ordinal answers."""
        found = [np.zeros(len(own.mass)) for own in self.patterns]
        for group, part, phi in zip(self.groups, self.parts, self.inputs(theta)):
            if isinstance(part, Route):
                found[group][part.rows] += part.log_p(phi)
        return found

    def scores(self, theta: Floats) -> list[Floats]:
        """For each group, patterns by parameters."""
        found = [np.zeros((len(own.mass), len(theta))) for own in self.patterns]
        for group, part, phi, jacobian in zip(
            self.groups, self.parts, self.inputs(theta), self.program(theta).jacobians()
        ):
            for rows, scores in (part.for_curvature() if isinstance(part, Route) else part).scores(phi):
                found[group][part.rows[rows]] += scores @ jacobian
        return found


def _parts(model: Model, group: int, patterns: Patterns, integrator: Integrator) -> Iterator[tuple[Part, Node]]:
    moments = model.groups[group]
    if moments.sample.summary and moments.sample.summary.root is not None:
        return  # weighted least squares takes the likelihood's place
    if moments.mixture or moments.sample.definitions:
        from ordsem.estimators.likelihood.rowwise_route import rowwise_route  # it imports scipy.sparse

        route = rowwise_route(moments, patterns, integrator.asked)
        yield route, route.node
        return
    if len(continuous := np.flatnonzero(~moments.sample.is_ordinal)):
        nodes = [mean_coefficients(moments).block(continuous), moments.covariance.block(continuous, continuous)]
        yield NormalDensity(patterns, continuous), stacked(nodes)
    structure = Structure(moments)
    for block in structure.blocks(patterns):
        route = route_for(block, integrator.asked, structure.is_singular(block.names), integrator.without_factors)
        yield route, route.node
