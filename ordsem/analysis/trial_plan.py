"""Checks `compare:` and `sample size:` against the model, and finds the arms that have no estimate."""

from collections.abc import Sequence

from ordsem.data.dataset import Dataset
from ordsem.diagnostics import Problems, quoted, unsupported
from ordsem.inference.trials.contrasts import Contrasts, contrasts_of
from ordsem.language.script import Script
from ordsem.language.trials import Sizing
from ordsem.model.arms import ArmTable, arm_table, beyond_a_table, levels_of
from ordsem.model.existence import Inestimable, inestimable_arms
from ordsem.model.model import Model
from ordsem.records import record


@record
class TrialPlan:
    """There is a `table` if the model is just one ordinal response by the arms of one treatment."""

    table: ArmTable | None
    levels: Sequence[str]
    contrasts: Contrasts | None
    sizing: Sizing | None
    inestimable: Sequence[Inestimable]


def plan_trial(script: Script, dataset: Dataset, model: Model) -> TrialPlan:
    extra, problems, contrasts = beyond_a_table(model), Problems(), None
    table = None if extra else arm_table(model)
    levels = levels_of(dataset, table.treatment) if table else []
    with problems.gathered():
        contrasts = contrasts_of(script.compare, model, dataset) if script.compare else None
    if script.sizing and extra:
        hint = (
            "its formulas are for one ordinal response by two arms: `response ~ treatment`, with or without `scale()`"
        )
        problems.add(unsupported(f"`sample size:` with {extra[0]}", script.sizing.span, hint))
    elif script.sizing and table and len(levels) > 2:
        hint = f"keep two of {quoted(levels)}, with `select: {table.treatment} != LEVEL` for each of the others"
        problems.add(unsupported(f"`sample size:` with {len(levels)} arms", script.sizing.span, hint))
    problems.raise_any()
    inestimable, is_plain = [], len(model.samples) == 1 and not model.table.is_marginal
    if table:
        inestimable = inestimable_arms(model, table.response, table.treatment, levels)
    elif contrasts and is_plain and contrasts.outcome in model.samples[0].categories:
        inestimable = inestimable_arms(model, contrasts.outcome, contrasts.treatment, contrasts.levels)
    return TrialPlan(table, levels, contrasts, script.sizing, inestimable)
