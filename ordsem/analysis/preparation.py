"""Reads a script and its data, and compiles the model and its tests. Nearly every refusal comes from here."""

from collections.abc import Sequence
from dataclasses import field, replace
from pathlib import Path

import numpy as np

from ordsem import progress
from ordsem.analysis.checksums import file_checksums
from ordsem.analysis.sources import Source, joint_dataset, joint_specification, sources_of
from ordsem.analysis.trial_plan import TrialPlan, plan_trial
from ordsem.data.dataset import Dataset, Sample
from ordsem.data.screening import nothing_ordinal
from ordsem.data.two_way import as_two_way
from ordsem.diagnostics import Notice, Problems, Span, refusal, unsupported
from ordsem.estimators.table import Method, check_settings, chosen_method, named_method
from ordsem.inference.hypotheses import Nesting, Variant, nestings
from ordsem.inference.intervals import Target, targets_of
from ordsem.inference.ladder import LadderPlan, plan_ladder
from ordsem.inference.proportional import proportional_odds
from ordsem.inference.refits import Alternative, alternatives
from ordsem.language import keywords
from ordsem.language.reader import read_script
from ordsem.language.script import Script
from ordsem.model.compiler import Compiler
from ordsem.model.model import Model
from ordsem.model.row_weights import final_sample
from ordsem.model.rows.margins import check_marginal
from ordsem.model.scenarios import Scenarios, scenarios_of
from ordsem.records import record

_FOR_ORDINAL = ("WLSMV", "DWLS", "WLS", "ULSMV", "ULS", "PML")


@record
class Plan:
    """`inputs` are the files that no output may replace: the script, and the data that it names or was given."""

    script: Script
    dataset: Dataset
    method: Method
    compiler: Compiler
    main: Variant
    tests: Sequence[Nesting]
    ladder: LadderPlan | None
    targets: Sequence[Target]
    refits: Sequence[Alternative]
    inputs: Sequence[Path]
    trial: TrialPlan
    scenarios: Sequence[Scenarios] = ()
    checksums: dict[str, str] = field(default_factory=dict)
    """Of each data file, as it was when it was read."""
    sources: Sequence[Source] = ()

    @property
    def notices(self) -> list[Notice]:
        found = [*self.dataset.notices, *self.compiler.specification.notices, *self.main.model.table.notices]
        found += [arm.notice for arm in self.trial.inestimable]
        return [*found, *self.ladder.notices] if self.ladder else found


def prepare(path: Path, data: object = None) -> Plan:
    """`data` replaces the script's own: a `Path`, a pandas or Polars frame, or a dict of columns."""
    problems = Problems()
    return prepare_script(read_script(path, problems), problems, path.parent, data)


def prepare_script(
    script: Script, problems: Problems, folder: Path, data: object = None, at_last_row: bool = False
) -> Plan:
    """File names are relative to `folder`. Definition variables are reported at their means, or `at_last_row`."""
    method = None
    with problems.gathered():
        method = named_method(script)
    has_model = script.formulas or script.has_matrices
    # A line that could not be read may be the `data:` line, or define a factor that later lines use.
    if not has_model or not (data is not None or script.heads("data", *keywords.SUMMARY_KEYWORDS)):
        problems.raise_any()
    if not has_model:
        hint = "add a line such as `f =~ x1 + x2 + x3`"
        raise refusal("no-model", "the script has no model", Span(script.file), hint)
    sources = sources_of(script, folder, data, problems)
    problems.raise_any()
    with progress.stage("reading the data"):
        opened = [source.open() for source in sources]
        checksums = file_checksums(file for source in sources for file in source.files)
        formulas, specification = [own for group, _ in opened for own in group], joint_specification(script, sources)
        responses = {name for group in formulas for name in group.roles.responses}
        has_ordinal = any(specification.variables[name].scale == "ordinal" for name in responses)
        method = chosen_method(method, script, len(responses), has_ordinal)
        check_settings(method, script)
        if method.is_marginal:
            check_marginal(specification, formulas, method.name)
        dataset = joint_dataset([read(method.is_listwise(script)) for _, read in opened])
        if "margins" in script.settings:
            dataset = as_two_way(dataset, script.settings["margins"].span)
    if method.name in _FOR_ORDINAL and not has_ordinal and not any(sample.summary for sample in dataset.samples):
        dataset = replace(dataset, notices=(*dataset.notices, nothing_ordinal(method.name, dataset.samples)))
    if method.name != "ML" and any(sample.has_unsampled_cells for sample in dataset.samples):
        message = f"{method.name} cannot take a table with unsampled cells"
        raise refusal("wrong-estimator", message, script.heads("table")[0], "use `estimator: ML`")
    compiler = Compiler(specification, formulas, dataset.samples, _typical(dataset.samples, at_last_row))
    compiler = replace(compiler, is_marginal=method.is_marginal)
    model = compiler.model()
    if script.heads("definition", "row weight"):
        dataset = replace(dataset, samples=tuple(final_sample(model, g, own) for g, own in enumerate(formulas)))
        compiler = replace(compiler, samples=dataset.samples)
        model = compiler.model()
    _refuse_path_only_requests(script, model)
    _refuse_centring(script, model)
    main = Variant(model)
    tests = [*nestings(compiler, main), *proportional_odds(main, script.file)]
    ladder, targets, refits = (
        plan_ladder(compiler, main),
        targets_of(script, model),
        alternatives(compiler, main, tests),
    )
    for variant in [main, *(test.narrow for test in tests), *(own.own for own in refits)]:
        if method.admit:
            method.admit(script, dataset, variant.model, variant.extra)
    trial = plan_trial(script, dataset, model)
    named = folder / script.setting("data", "")  # with `--data`, still an input to other runs
    inputs = [Path(script.file), named, *(file for source in sources for file in source.files)]
    scenarios = scenarios_of(script.predictions, model, specification.expander)
    return Plan(
        script,
        dataset,
        method,
        compiler,
        main,
        tests,
        ladder,
        targets,
        refits,
        inputs,
        trial,
        scenarios,
        checksums,
        sources,
    )


def _typical(samples: Sequence[Sample], at_last_row: bool) -> dict[str, float]:
    found = {}
    for name in dict.fromkeys(name for sample in samples for name in sample.definitions):
        values, counts = np.hstack([(own.definitions[name], own.counts) for own in samples if name in own.definitions])
        found[name] = float(values[-1] if at_last_row else np.average(values, weights=counts))
    return found


def _refuse_centring(script: Script, model: Model) -> None:
    if script.setting("identify", "") == "centred":
        span = script.settings["identify"].span
        if script.ladder or any(formulas.algebra for formulas in model.formulas):
            raise unsupported("`identify: centred` with `invariance:` or `covariance:`", span, "remove this line")
        if not any(sample.categories for sample in model.samples):
            raise refusal("bad-value", "there are no thresholds to centre", span, "add `ordinal:`, or remove this line")


def _refuse_path_only_requests(script: Script, model: Model) -> None:
    if script.has_matrices or any(row.computed for row in model.rows) or any(own.summary for own in model.samples):
        hint = "write each comparison as a `test`"
        if script.ladder:
            raise unsupported("`invariance:` with algebra or summary data", script.ladder.rungs[0].span, hint)
        if "modifications" in script.shown:
            raise unsupported("`show: modifications` with algebra or summary data", Span(script.file), hint)
