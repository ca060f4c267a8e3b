"""What a simulation draws from: a script's model, at the values that it states or at its estimates."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from ordsem.analysis.fitted import Fitted, fit_plan
from ordsem.analysis.preparation import Plan, prepare_script
from ordsem.arrays import Floats
from ordsem.data.panel import panel_of
from ordsem.diagnostics import Notice, Problems, Span, counted, quoted, refusal, unsupported
from ordsem.inference.verdict import verdict
from ordsem.language import keywords
from ordsem.language.script import Script
from ordsem.records import record
from ordsem.simulation.admission import check_population
from ordsem.simulation.drawing import Drawer, check_cells
from ordsem.simulation.stated import stated_values
from ordsem.simulation.template import template_of

VALUES = ("stated", "fitted")
DATA_STREAM = 0
"""A single data set is the first sample of a study with the same seed."""
_WHERE = Span("ordsem")


@record
class Population:
    """Without `has_data`, the plan's subjects are made up."""

    plan: Plan
    theta: Floats
    is_stated: bool
    has_data: bool
    notices: Sequence[Notice]

    def sizes(self, n: int | Sequence[int] | None) -> list[int]:
        """`n` is the size of each group; or their sum, which is shared as in the data; or None, for the data's."""
        samples = self.plan.main.model.samples
        if n is None and not self.has_data:
            raise refusal("bad-value", "with no data, the number of subjects must be given", _WHERE, "add `--n 500`")
        observed = [own.n for own in samples]
        sizes = observed if n is None else list(n) if isinstance(n, Sequence) else _shared(n, observed)
        if len(sizes) != len(samples):
            message = f"{counted(len(sizes), 'size')} cannot serve {counted(len(samples), 'group')}"
            hint = "give one for each group, or only their sum; for unequal arms, `group by:` the arm"
            raise refusal("bad-value", message, _WHERE, hint)
        if min(sizes) < 1:
            raise refusal("bad-value", "each group needs a subject", _WHERE, "ask for more subjects")
        check_cells(samples, sizes, _WHERE)
        return sizes

    def drawer(self) -> Drawer:
        return Drawer(self.plan.main.model, self.theta, Span(self.plan.script.file))


def _shared(n: int, observed: Sequence[int]) -> list[int]:
    """By largest remainders."""
    parts = [divmod(n * own, sum(observed)) for own in observed]
    favoured = sorted(range(len(parts)), key=lambda g: -parts[g][1])[: n - sum(whole for whole, _ in parts)]
    return [whole + (g in favoured) for g, (whole, _) in enumerate(parts)]


def population_of(
    script: Script, problems: Problems, folder: Path, data: object = None, values: str | None = None
) -> Population:
    """As for `prepare_script`. `values` is one of VALUES: by default `fitted` if there are data, and else `stated`."""
    if data is not None or script.heads("data", *keywords.SUMMARY_KEYWORDS):
        return planned_population(prepare_script(script, problems, folder, data), values)
    if not _is_stated(values or "stated"):
        raise refusal(
            "no-data", "there are no data to fit", Span(script.file), "add `data: FILE`, or use `--data FILE`"
        )
    has_model = script.formulas or script.has_matrices
    plan = prepare_script(script, problems, folder, template_of(script, problems) if has_model else None)
    check_population(plan)
    if plan.method.is_marginal and any(len(panel_of(own).slots) > 1 for own in plan.dataset.samples):
        hint = "it leaves the answers' association open: draw them under `estimator: ML`, or add `data:`"
        raise unsupported(f"drawing from a {plan.method.name} model with no data", Span(script.file), hint)
    theta, notices = stated_values(plan.main.model, script.file)
    return _with_likely_answers(Population(plan, theta, True, False, [*plan.compiler.specification.notices, *notices]))


def planned_population(plan: Plan, values: str | None = None) -> Population:
    """For a script with data. Under `stated` values, they give only the predictors and the missing answers."""
    check_population(plan)
    if not _is_stated(values or "fitted"):
        return _fitted_population(replace(fit_plan(replace(plan, tests=(), ladder=None, refits=())), plan=plan))
    theta, notices = stated_values(plan.main.model, plan.script.file)
    return Population(plan, theta, True, True, [*plan.notices, *notices, *_not_drawn(plan)])


def _fitted_population(fitted: Fitted) -> Population:
    plan = fitted.plan
    notices = [*verdict(fitted.fit, fitted.uncertainty), *plan.notices]
    for notice in (notice for notice in notices if notice.untrusted):
        message = "the fit is not to be trusted, so no data are drawn from it"
        raise refusal("no-population", message, Span(plan.script.file), notice.message)
    return Population(plan, fitted.fit.theta, False, True, [*notices, *_not_drawn(plan)])


def _not_drawn(plan: Plan) -> Iterator[Notice]:
    """New subjects are like those that were fitted, and none of them is dropped."""
    if lost := sum(
        subjects
        for reason, (_, subjects) in plan.dataset.dropped.items()
        if reason.startswith(("a missing", "no response"))
    ):
        message = f"Simulated sizes count the subjects that a fit can use. In the data, {lost:,} more than its "
        yield Notice("not-simulated", message + f"{plan.dataset.n:,} were lost to missing values.")
    responses = {name for sample in plan.dataset.samples for name in sample.responses}
    if names := {own.variable.name.text for source in plan.sources for own in source.selections} & responses:
        message = f"The drawn values of {quoted(sorted(names))} follow the model, and `select:` is not applied to them."
        yield Notice("not-simulated", message)


def _is_stated(values: str) -> bool:
    if values not in VALUES:
        raise refusal("bad-value", f"there are no `{values}` values", _WHERE, "choose `stated` or `fitted`")
    return values == "stated"


def _with_likely_answers(population: Population) -> Population:
    """The parameters' units come from the data, so a continuous response must be on the population's scale."""
    plan, drawn = population.plan, population.drawer().redraw(np.random.default_rng(0))
    samples = tuple(
        replace(own, values=np.asfortranarray(np.where(own.is_ordinal, own.values, new.values)))
        for own, new in zip(plan.dataset.samples, drawn)
    )
    compiler, dataset = replace(plan.compiler, samples=samples), replace(plan.dataset, samples=samples)
    return replace(population, plan=replace(plan, compiler=compiler, dataset=dataset))
