"""A Dale model's coefficients as odds ratios."""

import math
from collections.abc import Sequence

from ordsem.model.model import Model
from ordsem.model.moments import GroupMoments
from ordsem.result import Estimate, OddsRatio


def odds_ratios(model: Model, parameters: Sequence[Estimate]) -> list[OddsRatio]:
    """The associations, and the effects on each margin with proportional odds. `parameters` begins with the rows."""
    if not model.table.is_dale:
        return []
    margins = {(g, name) for g, group in enumerate(model.groups) for name in _proportional(model, group)}
    return [
        OddsRatio(row.lhs, row.op, row.rhs, own.group, *map(_exp, (own.estimate, own.lower, own.upper)))
        for row, own in zip(model.rows, parameters)
        if row.association or (row.op == "~" and (row.group, row.lhs) in margins)
    ]


def _proportional(model: Model, group: GroupMoments) -> set[str]:
    """Under the logit at its own scale, with no effects on the scale or at single thresholds."""
    variances = {row.lhs: model.value(row).value for row in group.rows if row.is_variance}
    standard = {name for name, value in variances.items() if value is not None and value.item() == 1}
    logistic = {name for name, link in group.links.items() if link.name == "logit"}
    return (logistic & standard) - {row.subject for row in group.rows if row.effect}


def _exp(value: float | None) -> float | None:
    return None if value is None or value > 700 else math.exp(value)
