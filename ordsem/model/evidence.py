"""What the data can show of a model beyond each group's plain statistics."""

from collections.abc import Iterator, Sequence

import numpy as np

from ordsem.arrays import Bools, Floats
from ordsem.model.model import Model
from ordsem.model.nodes.algebra import Node, stacked
from ordsem.model.nodes.lifting import Lifter
from ordsem.model.ratio_design import association_jacobians
from ordsem.model.signature import cut_points, telling_rows, thresholds_of, varying_responses
from ordsem.model.statistics import implied_statistics
from ordsem.numerics.program import Program


def further_evidence(model: Model) -> Iterator[tuple[Node, int | None]]:
    """Statistics of each class and at several values of the definition variables, each with its group.

    Anything else that the likelihood sees comes with None, and has a natural size of 1.
    """
    for g, (group, layout) in enumerate(zip(model.groups, model.layouts)):
        names, sample = group.definition_variables, group.sample
        rows = (
            telling_rows(np.column_stack([sample.definitions[name] for name in names])) if names else np.zeros((1, 0))
        )
        lift = Lifter(dict(zip(names, rows.T)))
        for own in group.classes if names or group.mixture else ():
            yield lift(implied_statistics(own, layout)), g
        if group.mixture:
            yield lift(group.mixture.weights), None
        # The statistics skip the thresholds of an empty category, but algebra cannot leave them out.
        for name in dict.fromkeys(row.lhs for row in group.rows if row.op == "|" and row.computed):
            for own in group.classes if not sample.category_counts[name].all() else ():
                yield own.thresholds.cells(thresholds_of(own, name)), None


def all_evidence(model: Model) -> Program:
    """All that the objective can see: two points at which this agrees fit equally well."""
    nodes = [*map(implied_statistics, model.groups, model.layouts), *(node for node, _ in further_evidence(model))]
    return model.graph.program([stacked([*nodes, *model.fit_functions.values()])], lenient=True)


def scaled_evidence(model: Model, statistic_units: Floats) -> tuple[list[Node], Floats]:
    """The nodes, and the natural size of each of their cells in turn."""
    by_group = np.split(statistic_units, np.cumsum([layout.size for layout in model.layouts]))
    found = list(further_evidence(model))
    units = [np.ones(node.size) if g is None else np.tile(by_group[g], node.shape[0]) for node, g in found]
    return [node for node, _ in found], np.concatenate([np.zeros(0), *units])


def _cut_point_jacobians(model: Model, theta: Floats) -> list[Floats]:
    """One for each of these responses. The model's statistics alone are blind to their effects."""
    nodes = [cut_points(group, name) for group in model.groups for name in varying_responses(group)]
    jacobians = model.graph.program(nodes)(theta).jacobians() if nodes else []
    return [np.nan_to_num(own) / np.sqrt(len(own)) for own in jacobians]


def further_jacobians(model: Model, theta: Floats, statistic_units: Floats, units: Floats) -> list[Floats]:
    """What a user's own fit function identifies cannot be told in advance, so it is trusted with all that it uses."""
    nodes, sizes = scaled_evidence(model, statistic_units)
    jacobian = model.graph.program([stacked(nodes)], lenient=True)(theta).jacobians()[0]
    found = [*_cut_point_jacobians(model, theta), np.nan_to_num(jacobian) / sizes[:, None]]
    found += association_jacobians(model.groups, model.graph, theta)
    if model.fit_functions:
        found.append(np.diag(moved_by(model, list(model.fit_functions.values())) / units))
    return found


def full_jacobian(model: Model, theta: Floats, statistic_units: Floats) -> Floats:
    """Of everything that the data can show, each in its natural unit."""
    statistics = np.nan_to_num(np.vstack(model.statistics(theta).jacobians())) / statistic_units[:, None]
    return np.vstack([statistics, *further_jacobians(model, theta, statistic_units, 1 + np.abs(theta))])


def unseen_statistics(model: Model) -> Bools:
    """Those that summary data do not give: means, or the variances of a weighted correlation matrix."""
    found = [np.zeros(layout.size, dtype=bool) for layout in model.layouts]
    for unseen, layout, sample in zip(found, model.layouts, model.samples):
        if sample.summary and sample.summary.covariance is not None:
            unseen[np.concatenate(layout.locations)] = not sample.summary.has_means
            unseen[layout.variances] = sample.summary.is_correlation and sample.summary.root is not None
    return np.concatenate([np.zeros(0, dtype=bool), *found])


def moved_by(model: Model, nodes: Sequence[Node]) -> Bools:
    """Which parameters these nodes depend on, cell by cell. If that cannot be told, all that reach them."""
    column = stacked(nodes)
    evaluations = model.at_random(column)
    if not evaluations:
        return np.isin(np.arange(model.size), column.support)
    return np.any([(own.jacobians()[0] != 0).any(axis=0) for own in evaluations], axis=0)


def is_checked_in_full(model: Model) -> bool:
    """Whether the rank of the statistics settles identification, and is not merely a necessary condition."""
    has_gaps = any(sample.has_unsampled_cells for sample in model.samples)
    return not (model.fit_functions or has_gaps or any(g is None for _, g in further_evidence(model)))
