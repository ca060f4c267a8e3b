"""Reverses a factor's direction, which leaves the fit as it was if no fixed value holds it."""

from collections.abc import Collection

import networkx as nx
import numpy as np

from ordsem.arrays import Bools, Floats
from ordsem.model.constraints import ConstraintSet
from ordsem.model.evidence import all_evidence
from ordsem.model.model import Model
from ordsem.model.table import Row

Factor = tuple[int, str]


def _changes_sign(row: Row, factors: Collection[Factor]) -> bool:
    names = (row.lhs, row.rhs) if row.op in ("=~", "~", "~~") else (row.lhs,)
    return sum((row.group, name) in factors for name in names) % 2 == 1


def linked_factors(model: Model) -> list[list[Factor]]:
    """Sets of factors that share a loading, and so can only turn together. Lower orders come first."""
    links = nx.Graph()
    for g, group in enumerate(model.groups):
        measures = nx.DiGraph(row.path for row in group.rows if row.op == "=~")
        links.add_nodes_from((g, name) for name in list(nx.topological_sort(measures))[::-1] if measures[name])
    order = {factor: position for position, factor in enumerate(links)}
    for index in range(model.size):
        nx.add_path(links, [(row.group, row.lhs) for row in model.graph.rows(index) if row.op == "=~"])
    return [sorted(part, key=order.__getitem__) for part in nx.connected_components(links)]


def reversed_factors(model: Model, theta: Floats, factors: Collection[Factor]) -> Floats:
    signs = [-1 if _changes_sign(model.graph.rows(index)[0], factors) else 1 for index in range(model.size)]
    return theta * np.array(signs)


def first_loading(model: Model, factor: Factor) -> Row | None:
    rows = model.groups[factor[0]].rows
    return next((row for row in rows if row.op == "=~" and row.lhs == factor[1] and not row.is_zero), None)


def with_positive_loadings(model: Model, constraints: ConstraintSet, theta: Floats) -> Floats:
    """Turns each factor or matrix column that starts negative, if the implied moments and constraints allow it."""
    # A scale factor acts only through its square.
    is_scale = np.array([model.graph.rows(index)[0].op == "~*~" for index in range(model.size)], dtype=bool)
    if (theta[is_scale] < 0).any() and constraints.hold(positive := np.where(is_scale, np.abs(theta), theta)):
        theta = positive
    for factors in linked_factors(model):
        first = first_loading(model, factors[0])
        index = model.graph.parameter(first) if first else None
        if index is None or theta[index] >= 0:
            continue
        theta = if_equivalent(model, constraints, theta, reversed_factors(model, theta, factors))
    for column in free_columns(model):
        if theta[column[0]] < 0:
            turned = np.where(np.isin(np.arange(model.size), column), -theta, theta)
            theta = if_equivalent(model, constraints, theta, turned)
    return theta


def if_equivalent(model: Model, constraints: ConstraintSet, theta: Floats, turned: Floats) -> Floats:
    program = all_evidence(model) if model.table.cells or model.data else model.statistics
    before, after = (np.concatenate(program(point).outputs) for point in (theta, turned))
    is_same = np.allclose(before, after, rtol=1e-9, atol=0 if model.table.cells else 1e-12)
    return turned if is_same and constraints.hold(turned) else theta


def free_columns(model: Model) -> list[list[int]]:
    """The parameters in each column of each declared matrix, from the top. A lone parameter is a column too."""
    columns: dict[tuple[str, str], list[int]] = {}
    for row in model.table.cells:
        if (index := model.graph.parameter(row)) is not None:
            columns.setdefault((row.lhs, row.rhs.rpartition(",")[2]), []).append(index)
    return list(columns.values())


def _unmarked(model: Model) -> list[list[Factor]]:
    """The linked sets in which no loading is fixed, each split by the factors' names."""
    marked = {(row.group, row.lhs) for row in model.rows if row.op == "=~" and not row.free and not row.is_zero}
    return [
        [factor for factor in factors if factor[1] == name]
        for factors in linked_factors(model)
        if marked.isdisjoint(factors)
        for name in dict.fromkeys(name for _, name in factors)
    ]


def directed_factors(model: Model, constraints: ConstraintSet, binding: Bools) -> list[list[Factor]]:
    """Factors with no marker where a binding bound, such as `a > 0`, gives one loading its sign.

    Such a bound chooses the factor's direction. Any other constraint is meant in the usual direction: to reverse
    a factor under `a > b` would only evade it.
    """
    signed: set[Factor] = set()
    for constraint, binds in zip(constraints.others, binding):
        node = constraint.node
        is_bound = binds and not constraint.is_equality and node.is_linear and len(node.support) == 1
        if is_bound and model.graph.program([node])(np.zeros(model.size)).outputs[0].item() <= 0:
            signed.update((row.group, row.lhs) for row in model.graph.rows(int(node.support[0])) if row.op == "=~")
    return [factors for factors in _unmarked(model) if not signed.isdisjoint(factors)] if signed else []


def turned_factors(model: Model, before: Floats, after: Floats) -> list[str]:
    """The factors with several loadings and no marker that point the other way at the second point."""
    found = []
    for factors in _unmarked(model):
        loadings = (row for row in model.rows if row.op == "=~" and (row.group, row.lhs) in factors)
        own = [index for index in {*map(model.graph.parameter, loadings)} if index is not None]
        if len(own) > 1 and before[own] @ after[own] < -0.7 * np.linalg.norm(before[own]) * np.linalg.norm(after[own]):
            found.append(factors[0][1])
    return found
