"""What two steps can fit: one ordinal response, by the arms of one treatment."""

from collections.abc import Sequence

import numpy as np

from ordsem.data.dataset import Dataset
from ordsem.diagnostics import quoted, refusal
from ordsem.language.script import Script
from ordsem.model.arms import arm_table, beyond_a_table, levels_of, threshold_rows
from ordsem.model.constraints import Constraint
from ordsem.model.model import Model

_USE_ML = "use `estimator: ML`"


def admit(script: Script, dataset: Dataset, model: Model, extra: Sequence[Constraint]) -> None:
    """Refuses a model, or a variant of it under `extra` constraints, that two steps cannot fit."""
    line = script.settings["estimator"].span
    if found := beyond_a_table(model):
        what, span = found
        hint = "if it holds the arms, declare it `nominal:`; else " if what.startswith("the numeric") else ""
        raise refusal("wrong-estimator", f"two-step cannot fit {what}", span or line, hint + _USE_ML)
    if "modifications" in script.shown:
        raise refusal("wrong-estimator", "two-step has no `show: modifications`", line, f"write a `test`, or {_USE_ML}")
    thresholds = {model.graph.parameter(row) for row in threshold_rows(model)}
    table = arm_table(model)
    effects = [model.value(row) for row in model.rows if row.op == "~"]
    for node, span in [*((own.node, own.span) for own in [*model.constraints, *extra]), *((n, line) for n in effects)]:
        if thresholds.intersection(node.support.tolist()):
            message = "two-step takes the thresholds from the reference arm, so they cannot be constrained"
            raise refusal("wrong-estimator", message, span or line, _USE_ML)
    if not table.counts[0].all():
        levels = levels_of(dataset, table.treatment)
        empty = quoted(np.array(table.categories)[table.counts[0] == 0], last="or")
        message = (
            f"nobody in the reference arm `{levels[0]}` answered {empty} to `{table.response}`, "
            "so two-step cannot take the thresholds from it"
        )
        full = [level for level, own in zip(levels, table.counts) if own.all()]
        other = f"put `{full[0]}` first in the `levels` of `{table.treatment}`, " if full else ""
        raise refusal("empty-reference", message, line, f"{other}merge categories, or {_USE_ML}")
    first_step = table.law.thresholds(table.counts[0])
    if len(first_step) > 1 and np.ptp(first_step) < 1e-9:
        message = "the reference arm's adjacent logits are all the same, so two-step cannot take a scale from it"
        raise refusal("wrong-estimator", message, line, _USE_ML)
