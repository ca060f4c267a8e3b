"""What can be said of a script without fitting it."""

from dataclasses import replace

from ordsem.analysis.preparation import Plan
from ordsem.data.description import summarise
from ordsem.estimators.rough import rough_by_group
from ordsem.inference.fitting import set_up
from ordsem.inference.hypotheses import Variant
from ordsem.model.identification import Identification
from ordsem.model.model import Model
from ordsem.model.table import Row
from ordsem.result import Check, PlannedRow, PlannedRung


def check(plan: Plan) -> Check:
    model = plan.main.model
    statistics = rough_by_group(model)

    def identified(variant: Variant) -> Identification:
        return set_up(variant.model, variant.extra, statistics)[2]

    main = identified(plan.main)
    notices = [main.notice(model), *plan.notices] if main.deficit else plan.notices
    has_gaps = any(sample.has_unsampled_cells for sample in model.samples)
    is_counted = not (
        has_gaps or model.fit_functions or any(own.mixture or own.sample.definitions for own in model.groups)
    )
    steps = plan.ladder.steps if plan.ladder else ()
    found = Check(
        script=plan.script.file,
        estimator=plan.method.name,
        data=summarise(plan.dataset, plan.compiler.specification.variables),
        rows=[_planned(model, row) for row in [*model.rows, *model.table.left_out] if row.is_shown],
        constraints=[constraint.text for constraint in model.constraints],
        statistics=main.statistics if is_counted else None,
        parameters=main.parameters,
        identified=not main.deficit,
        tests={
            test.hypothesis.name.text: identified(test.wide).parameters - identified(test.narrow).parameters
            for test in plan.tests
        }
        | {
            own.line.name.text: abs(identified(own.other).parameters - identified(own.own).parameters)
            for own in plan.refits
        },
        warnings=list(dict.fromkeys(notices)),
        invariance=[PlannedRung(step.name, step.df, step.hypothesis, step.note) for step in steps],
    )
    if plan.method.is_marginal:
        from ordsem.estimators.marginal.strata import count_functions

        return replace(found, statistics=count_functions(model), kinds="functions of the margins")
    return found


def _planned(model: Model, row: Row) -> PlannedRow:
    index = model.graph.parameter(row)
    if row in model.table.left_out:
        status = "left out"
    else:
        status = "derived" if row.derived else "free" if row.free else f"fixed at {row.value:g}"
    number, line = None if index is None else index + 1, row.span.line if row.span else None
    return PlannedRow(row.name, model.table.group_of(row), row.label, status, number, line)
