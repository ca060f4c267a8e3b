"""The values of a script's matrices, and of each group's moments, with their standard errors."""

from itertools import groupby
from operator import itemgetter

import numpy as np

from ordsem.arrays import Floats
from ordsem.estimators.protocol import Fit
from ordsem.inference.parameters import defined
from ordsem.inference.uncertainty import Uncertainty
from ordsem.model.moments import GroupMoments
from ordsem.model.nodes.algebra import Node, placed
from ordsem.model.nodes.lifting import data_used
from ordsem.model.signature import thresholds_of
from ordsem.result import MatrixValue

_DERIVATIVES_AT_ONCE = 10_000_000


def matrix_values(fit: Fit, uncertainty: Uncertainty | None) -> list[MatrixValue]:
    model = fit.model
    named: list[tuple[str | None, str, Node]] = [(None, name, node) for name, node in model.scope.matrices.items()]
    for group in (group for group in model.groups if any(row.computed and not row.label for row in group.rows)):
        for k, own in enumerate(group.classes, 1):
            moments = {"covariance": own.covariance, "means": own.means.transposed(), "thresholds": _thresholds(own)}
            if group.sample.summary and not (group.sample.summary.has_means or group.sample.categories):
                del moments["means"]
            named += [
                (group.sample.group, name + (f" {k}" if group.mixture else ""), node)
                for name, node in moments.items()
                if node.size
            ]
        if group.mixture:
            named.append((group.sample.group, "class weights", group.mixture.weights))
    found = []
    # Definitions share their steps, so many are worked out together.
    ends = np.cumsum([node.size * model.size for _, _, node in named]) // _DERIVATIVES_AT_ONCE
    for _, batch in groupby(zip(ends.tolist(), named), key=itemgetter(0)):
        chosen = [item for _, item in batch]
        evaluation = model.graph.program([node for _, _, node in chosen], lenient=True)(fit.theta)
        jacobians = evaluation.jacobians() if uncertainty else []
        for k, ((group_name, name, node), values) in enumerate(zip(chosen, evaluation.outputs)):
            errors = np.full(node.shape, 0.0 if uncertainty else np.nan)
            if uncertainty and len(node.support):
                errors = uncertainty.errors(jacobians[k]).reshape(node.shape)
            errors[errors < 1e-13 * np.abs(values)] = 0
            uses_a_fit = bool(model.reported_fits) and not set(data_used(node)) <= model.data.keys()
            errors[~np.isfinite(values) | uses_a_fit] = np.nan
            found.append(MatrixValue(group_name, name, _rows(values), _rows(errors)))
    return found


def _rows(matrix: Floats) -> list[list[float | None]]:
    return [list(map(defined, row)) for row in (matrix + 0.0).tolist()]


def _thresholds(moments: GroupMoments) -> Node:
    """A column for each ordinal response, undefined past its last."""
    columns = [thresholds_of(moments, name) for name in moments.sample.categories]
    base = np.full((max(map(len, columns), default=0), len(columns)), np.nan)
    targets = [np.arange(len(own)) * len(columns) + j for j, own in enumerate(columns)]
    for own in targets:
        base.flat[own] = 0
    return placed(base, [(moments.thresholds, sources, own) for sources, own in zip(columns, targets)])
