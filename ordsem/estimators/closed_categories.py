"""Refuses equalities that leave no room for a category which someone answered. A search finds that out slowly."""

from collections.abc import Sequence

import numpy as np

from ordsem.data.dataset import Dataset
from ordsem.diagnostics import in_group, refusal
from ordsem.language.script import Script
from ordsem.model.constraints import Constraint, ConstraintSet
from ordsem.model.model import Model
from ordsem.model.moments import GroupMoments
from ordsem.numerics.linalg import null_space


def check_categories(script: Script, dataset: Dataset, model: Model, extra: Sequence[Constraint]) -> None:
    linear = [own for own in (*extra, *model.constraints) if own.is_equality and own.node.is_linear]
    if not linear:
        return
    restrictions = ConstraintSet(linear, model.graph).restrictions
    theta, moves = np.linalg.lstsq(restrictions.matrix, restrictions.target)[0], null_space(restrictions.matrix)
    for group in model.groups:
        if not (names := _plainly_cut(model, group)):
            continue
        evaluation = model.graph.program([group.thresholds])(theta)
        values, (jacobian,) = evaluation.outputs[0][:, 0], evaluation.jacobians()
        changes = jacobian @ moves
        for name in names:
            below, above = group.limits[name]
            for k in np.flatnonzero((group.sample.category_counts[name] > 0) & (below >= 0) & (above >= 0)):
                width, slopes, change = (own[above[k]] - own[below[k]] for own in (values, jacobian, changes))
                if width < 1e-9 and np.abs(change).max(initial=0) < 1e-9:
                    span = next((own.span for own in linear if slopes[own.node.support].any()), None)
                    message = (
                        f"the equalities leave no room between the thresholds around `{name}` = "
                        f"`{group.sample.categories[name][k]}`{in_group(group.sample.group)}, which someone answered"
                    )
                    raise refusal("no-solution", message, span, "to merge two categories, recode them in the data")


def orderless(model: Model) -> set[str]:
    """Adjacent-category thresholds have no order, and those with effects have none where the predictors are 0."""
    names = {name for name, link in model.table.links.items() if link.name == "adjacent"}
    return names | {row.subject for row in model.rows if row.effect and row.effect.form == "thresholds"}


def _plainly_cut(model: Model, group: GroupMoments) -> list[str]:
    """The responses whose thresholds are the same for everyone, and must be in order."""
    if group.mixture or group.sample.summary or any(row.op == "|" and row.computed for row in group.rows):
        return []
    cut = {row.lhs for row in group.rows if row.op == "|"} - orderless(model)
    return [name for name in group.sample.categories if name in cut]
