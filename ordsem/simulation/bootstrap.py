"""`bootstrap:` lines: percentile intervals from resampled subjects, and parametric p values for ratio tests."""

import math
import zlib
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from ordsem.analysis.fitted import Fitted
from ordsem.analysis.preparation import Plan
from ordsem.arrays import Floats
from ordsem.diagnostics import Notice, OrdsemError, counted, quoted, refusal
from ordsem.inference.comparison import ROUNDING
from ordsem.inference.intervals import Target
from ordsem.inference.parameters import defined
from ordsem.model.nodes.algebra import stacked
from ordsem.records import record
from ordsem.replicated import Bootstrap, ResampledEstimate, ResampledInterval, ResampledTest
from ordsem.result import Estimate, Result, Test
from ordsem.simulation.admission import check_resampling, why_no_distribution
from ordsem.simulation.drawing import Drawer, check_cells
from ordsem.simulation.models import Name, Pair, Recipe, Values, pairs_of, values_of
from ordsem.simulation.refitting import Refitter
from ordsem.simulation.replication import (
    Job,
    Replication,
    Replicator,
    check_count,
    deviation,
    failure,
    figures_of,
    seed_of,
    share_error,
    tallies,
    too_many_failures,
)
from ordsem.simulation.resampling import Resampler
from ordsem.simulation.workers import Workers

_Run = Callable[[Job, int, str], list[Replication]]
# Discrete data can give the observed statistic again, but for the optimiser's rounding.
_TIE = 1e-4


def check_bootstrap(plan: Plan) -> None:
    """Refuses, before anything is fitted, a `bootstrap:` line that cannot be carried out."""
    if word := plan.script.settings.get("bootstrap"):
        check_resampling(plan, word.span)
        check_count(int(word.text), len(plan.main.model.rows), word.span)


def with_bootstrap(result: Result, fitted: Fitted, workers: Workers | None = None) -> Result:
    """The result as it is, if the script has no `bootstrap:` line."""
    plan = fitted.plan
    check_bootstrap(plan)
    if "bootstrap" not in plan.script.settings:
        return result
    if not result.converged or fitted.fit.identification.deficit:
        notice = Notice("no-bootstrap", "There is no bootstrap, since the model has no proper estimates to start from.")
        return replace(result, warnings=[*result.warnings, notice])
    count, reported = int(plan.script.settings["bootstrap"].text), {test.name: test for test in result.tests}
    with (workers or Workers()).engaged() as run:
        found, notices = _resampled(fitted, result.parameters, count, run)
        pairs = pairs_of(plan.tests, plan.ladder, plan.refits)
        tests = [_tested(fitted, pair, reported[pair.name], count, run) for pair in pairs]
    for test in tests:
        effect = "Its p value rests on the others."
        notices += too_many_failures(f"test `{test.name}`", test.failures, count, effect)
    warnings = sorted([*result.warnings, *notices], key=lambda notice: not notice.untrusted)
    return replace(result, bootstrap=replace(found, tests=tests), warnings=warnings)


@record
class _Resampling:
    """A replication's figures are the values of `names`, and then of the `targets` of intervals."""

    recipe: Recipe
    known: Values
    names: Sequence[Name]
    targets: Sequence[str]
    treatment: str | None
    seed: int
    stream: int = 1

    def replicator(self) -> Replicator:
        refitter = Refitter(self.recipe, with_tests=False)
        resampler = Resampler(self.recipe.compiler.samples, self.treatment)

        def replicate(random: np.random.Generator) -> Replication:
            refits = refitter.session(resampler.draw(random))
            models, judged = refits.models, refits.main(self.known, with_errors=False)
            if failed := failure(judged.notices):
                return failed
            model, nodes = judged.fit.model, {own.name: own.node for own in models.targets}
            programs = [model.estimates, model.graph.program([stacked(list(nodes.values()))], lenient=True)]
            values = []
            for evaluation in (program(judged.fit.theta) for program in programs):
                values.append(evaluation.outputs[0][:, 0].copy())
                if judged.uncertainty and any(notice.code == "flat-solution" for notice in judged.notices):
                    values[-1][np.isnan(judged.uncertainty.errors(evaluation.jacobians()[0]))] = np.nan
            targets = dict(zip(nodes, values[1]))
            rows = models.in_order(self.names, values[0], fills=True)
            return Replication(np.append(rows, [targets.get(name, np.nan) for name in self.targets]))

        return replicate


def _resampled(fitted: Fitted, estimates: Sequence[Estimate], count: int, run: _Run) -> tuple[Bootstrap, list[Notice]]:
    plan, fit, alpha = fitted.plan, fitted.fit, fitted.plan.script.alpha
    rows = [row for row in estimates if row.estimate is not None and (row.free or row.op == ":=" or row.se != 0)]
    names: list[Name] = [(row.lhs, row.op, row.rhs, row.group) for row in rows]
    targets = list({(own.name, _level(own, alpha)): own for own in plan.targets}.values())
    design = plan.trial.table or plan.trial.contrasts
    treatment, seed = design.treatment if design else None, seed_of(plan.script)
    known = values_of(fit.model, fit.theta)
    job = _Resampling(Recipe.of(plan), known, names, [own.name for own in targets], treatment, seed)
    replications = run(job, count, "bootstrap")

    columns = figures_of(replications, len(rows) + len(targets)).T
    parameters = [
        ResampledEstimate(*name, row.label, row.estimate, *_summary(column, 1 - alpha))
        for name, row, column in zip(names, rows, columns)
    ]
    values = fit.model.graph.program([stacked([own.node for own in targets])], lenient=True)(fit.theta).outputs[0]
    intervals = [
        ResampledInterval(own.name, _level(own, alpha), defined(value), *_summary(column, _level(own, alpha)))
        for own, value, column in zip(targets, values[:, 0], columns[len(rows) :])
    ]
    failures, resampled = tallies(replications, failed=True), Resampler(plan.compiler.samples, treatment).description
    effect = "The others are the better behaved samples, so the intervals may be too narrow."
    notices = too_many_failures("the bootstrap", failures, count, effect)
    labels = [f"{lhs} {op} {rhs}".strip() if op != ":=" else lhs for lhs, op, rhs, _ in names] + [*job.targets]
    notices += _cautions(labels, columns, max([1 - alpha, *(own.level for own in intervals)]))
    return Bootstrap(count, seed, 1 - alpha, resampled, failures, parameters, intervals, ()), notices


def _level(target: Target, alpha: float) -> float:
    return round(1 - 2 * alpha if target.margins else target.level or 1 - alpha, 12)


def _summary(values: Floats, level: float) -> tuple[float | None, float | None, float | None, int]:
    """The standard error, the two limits, and the number of values."""
    ordered = np.sort(values[~np.isnan(values)])
    return deviation(ordered), percentile(ordered, (1 - level) / 2), percentile(ordered, (1 + level) / 2), len(ordered)


def percentile(ordered: Floats, share: float) -> float | None:
    """The (R + 1) share-th of R values, by linear interpolation. None if that is beyond them, or infinite."""
    place = round((len(ordered) + 1) * share, 9) - 1
    if not 0 <= place <= len(ordered) - 1:
        return None
    below, above = float(ordered[math.floor(place)]), float(ordered[math.ceil(place)])
    return defined(below + place % 1 * (above - below))


def _cautions(labels: Sequence[str], columns: Floats, level: float) -> list[Notice]:
    found, successes, needed = [], columns.shape[1], math.ceil(round(2 / (1 - level), 9)) - 1
    if successes < needed:
        message = f"A {100 * level:g}% percentile interval needs {needed} replications that succeed, and there are "
        found.append(Notice("few-replications", message + f"{successes}. Write `bootstrap: 1000`."))
    lacking = (~np.isfinite(columns)).sum(axis=1)
    if names := [label for label, count in zip(labels, lacking) if count > 0.01 * successes]:
        message = (
            f"In up to {counted(lacking.max(), 'replication')} of the bootstrap there was no finite value for "
            f"{quoted(dict.fromkeys(names))}, as when a category is empty. Standard errors leave these out, and a "
            "limit that would be infinite is not given."
        )
        found.append(Notice("missing-replications", message))
    return found


@record
class _UnderNull:
    """A replication's one figure is the statistic of test `name`. `is_turned` if its `narrow` model is the wider."""

    recipe: Recipe
    name: str
    is_turned: bool
    wide: Values
    narrow: Values
    seed: int

    @property
    def stream(self) -> int:
        """By name, so that adding a test leaves the others' figures as they were."""
        return 2 + zlib.crc32(self.name.encode())

    def _pair(self, pairs: Sequence[Pair]) -> Pair:
        for pair in (own for own in pairs if own.name == self.name):
            return replace(pair, wide=pair.narrow, narrow=pair.wide) if self.is_turned else pair
        raise refusal("empty-category", f"with a category empty, there is no test `{self.name}`")

    def replicator(self) -> Replicator:
        refitter = Refitter(self.recipe, with_tests=True)
        null = self._pair(refitter.models.pairs).narrow
        drawer = Drawer(null.model, refitter.models.theta(null, self.narrow))

        def replicate(random: np.random.Generator) -> Replication:
            refits = refitter.session(drawer.redraw(random))
            wide, narrow = refits.pair(self._pair(refits.models.pairs), self.wide, self.narrow)
            statistic = refits.estimator.compare(wide, narrow).statistic
            if not (wide.solution.converged and narrow.solution.converged and statistic > -ROUNDING):
                return Replication(None, [Notice("not-converged", "one of the test's two fits did not converge")])
            return Replication(np.array([statistic]))

        return replicate


def _tested(fitted: Fitted, pair: Pair, test: Test, count: int, run: _Run) -> ResampledTest:
    plan, wide, narrow = fitted.plan, fitted.family.fits[pair.wide], fitted.family.fits[pair.narrow]
    if is_turned := narrow.npar > wide.npar:
        wide, narrow = narrow, wide
    if note := _why_untested(fitted, test):
        return ResampledTest(test.name, test.statistic, None, None, 0, note=f"No bootstrap p value: {note}.")
    try:
        samples = plan.compiler.samples
        check_cells(samples, [own.n for own in samples], plan.script.settings["bootstrap"].span)
        Drawer(narrow.model, narrow.theta)
    except OrdsemError as error:
        return ResampledTest(test.name, test.statistic, None, None, 0, note=f"No bootstrap p value: {error}.")
    known = [values_of(own.model, own.theta) for own in (wide, narrow)]
    job = _UnderNull(Recipe.of(plan), pair.name, is_turned, known[0], known[1], seed_of(plan.script))
    replications = run(job, count, f"test {pair.name}")
    statistics = figures_of(replications, 1)[:, 0]
    p = (
        (1 + int((statistics >= (test.statistic or 0) - _TIE).sum())) / (1 + len(statistics))
        if len(statistics)
        else None
    )
    failures = tallies(replications, failed=True)
    return ResampledTest(test.name, test.statistic, p, share_error(p, len(statistics)), len(statistics), failures)


def _why_untested(fitted: Fitted, test: Test) -> str:
    if test.method != "likelihood ratio":
        return f"it is a {test.method} test, and only a plain likelihood ratio gets one"
    if test.statistic is None or test.statistic < 0 or not test.df:
        return "the test has no statistic of its own"
    return why_no_distribution(fitted.plan)
