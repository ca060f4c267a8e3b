"""Whether the data can tell the parameters apart: the rank of the statistics' Jacobian at a generic point."""

import networkx as nx
import numpy as np

from ordsem.arrays import Floats
from ordsem.diagnostics import Notice, counted, listed
from ordsem.model.constraints import ConstraintSet
from ordsem.model.evidence import further_jacobians, unseen_statistics
from ordsem.model.model import Model
from ordsem.model.signature import varying_responses
from ordsem.model.starting.starts import Start
from ordsem.numerics.linalg import Infeasible
from ordsem.records import record


@record
class Identification:
    """`parameters` is net of the equalities; `deficit` of them are not identified, within the sets `trade_offs`."""

    statistics: int
    parameters: int
    deficit: int
    trade_offs: list[list[int]]

    def notice(self, model: Model) -> Notice:
        found = []
        for indices in self.trade_offs[:5]:
            names = listed((model.table.describe(model.graph.rows(index)[0]) for index in indices), 12)
            found.append(f"{names} trade off" if len(indices) > 1 else f"nothing in the data depends on {names}")
        if len(self.trade_offs) > 5:
            found.append(f"and so on for {len(self.trade_offs) - 5} more sets")
        needed = counted(self.deficit, "more constraint")
        message = f"The model is not identified: {'; '.join(found)}. It needs {needed}: fix or equate some of these."
        return Notice("not-identified", message, untrusted=True)


def identify(model: Model, constraints: ConstraintSet, start: Start) -> Identification:
    theta, jacobian = _generic_jacobian(model, constraints, start)
    directions = constraints.free_directions(theta, start.units)
    seen = (jacobian / start.statistic_units[:, None])[~unseen_statistics(model)]
    scaled = np.vstack([seen, *further_jacobians(model, theta, start.statistic_units, start.units)]) @ directions
    if not (np.abs(scaled) < 1e150).all():
        raise Infeasible("some values are too large or too small to compute with")
    sizes, vectors = np.linalg.eigh(scaled.T @ scaled)
    flat = directions @ vectors[:, sizes <= 1e-13 * sizes.max(initial=1)] / start.units[:, None]
    # The projection on the null space links two parameters if they can move together unnoticed.
    linked = np.abs(flat @ flat.T) > 1e-8
    trade_offs = nx.connected_components(nx.Graph(map(tuple, np.argwhere(linked).tolist())))
    statistics = len(seen) + sum(row.effect is not None and row.free for row in model.rows)
    if model.table.is_dale:
        statistics += sum(row.association is not None and row.free for row in model.rows)
        statistics -= sum(len(layout.pairs) for layout in model.layouts)
    return Identification(statistics, directions.shape[1], flat.shape[1], sorted(map(sorted, trade_offs)))


def _generic_jacobian(model: Model, constraints: ConstraintSet, start: Start) -> tuple[Floats, Floats]:
    """At a seeded random point near the start that meets the equalities."""
    random = np.random.default_rng(0)
    for spread in 0.3 * 0.7 ** np.arange(15):
        signs = np.where(start.theta < 0, -1, 1)
        theta = start.theta + spread * start.units * signs * random.uniform(0.2, 1, model.size)
        try:
            theta = _onto_equalities(theta, constraints, start.units)
            jacobians = model.statistics(theta).jacobians()
        except Infeasible:
            continue
        if all(np.isfinite(jacobian).all() for jacobian in jacobians):
            return theta, np.vstack([_visible(model, g, jacobian) for g, jacobian in enumerate(jacobians)])
    raise Infeasible("an ordinal response has no positive variance, or a constraint has no value")


def _onto_equalities(theta: Floats, constraints: ConstraintSet, units: Floats) -> Floats:
    restrictions = constraints.restrictions
    for _ in range(30):
        others = restrictions.others(theta)
        gaps = np.concatenate([restrictions.matrix @ theta - restrictions.target, others.values[: others.equalities]])
        normals = np.vstack([restrictions.matrix, others.jacobian[: others.equalities]]) * units
        if not (np.isfinite(gaps).all() and np.isfinite(normals).all()):
            raise Infeasible("a constraint has no value")
        if np.abs(gaps).max(initial=0) < 1e-12:
            break
        theta = theta - units * np.linalg.lstsq(normals, gaps)[0]
    return theta


def _visible(model: Model, group: int, jacobian: Floats) -> Floats:
    """Removes the changes that collinear predictors hide: if c0 + c'x = 0, slopes can move by c and means by c0."""
    if not model.samples or not model.samples[group].regressors:
        return jacobian
    sample, layout = model.samples[group], model.layouts[group]
    jacobian = jacobian.copy()
    for i, name in enumerate(sample.responses):
        if name in varying_responses(model.groups[group]):
            jacobian[np.concatenate([layout.locations[i], layout.slopes[i]])] = 0  # its cut points stand for these
            continue
        slopes = sample.collinearities[i]
        if slopes.size:
            shift = (sample.design[np.argmin(np.isnan(sample.values[:, i]))] @ slopes) * (
                1 if name in sample.categories else -1
            )
            hidden = np.linalg.qr(np.vstack([np.tile(shift, (len(layout.locations[i]), 1)), slopes]))[0]
            rows = np.concatenate([layout.locations[i], layout.slopes[i]])
            jacobian[rows] -= hidden @ (hidden.T @ jacobian[rows])
    return jacobian
