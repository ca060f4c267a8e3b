"""Simulation studies: the script is run on many samples from a known population."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from scipy.special import ndtri

from ordsem.analysis.fitted import reportable_uncertainty
from ordsem.arrays import Floats
from ordsem.diagnostics import Notice, Span, listed, refusal, unsupported
from ordsem.estimators.protocol import Fit
from ordsem.estimators.rough import rough_by_group
from ordsem.inference.comparison import compare
from ordsem.inference.fitting import set_up
from ordsem.inference.intervals import intervals
from ordsem.inference.parameters import defined
from ordsem.inference.refits import difference
from ordsem.model.model import Model
from ordsem.model.nodes.algebra import stacked
from ordsem.records import record
from ordsem.replicated import Coverage, Recovery, Rejections, Study
from ordsem.result import Measures
from ordsem.simulation.drawing import Drawer
from ordsem.simulation.matrices import in_form_of
from ordsem.simulation.models import Name, Recipe, Values, names_of, pairs_of, values_of
from ordsem.simulation.population import DATA_STREAM, Population
from ordsem.simulation.refitting import Refits, Refitter
from ordsem.simulation.replication import (
    Replication,
    Replicator,
    check_count,
    deviation,
    failure,
    figures_of,
    mean,
    seed_of,
    share_error,
    tallies,
    too_many_failures,
)
from ordsem.simulation.workers import Workers

_FIT_TESTS = ("chisq", "m2")
_TEST_FIGURES = 4
"""The statistic, its df, p, and the mixture p."""


def study(
    population: Population,
    n: int | Sequence[int] | None,
    replications: int,
    seed: int | None = None,
    workers: Workers | None = None,
) -> Study:
    """`n` is as for `Population.sizes`. The `seed` is by default the script's."""
    plan, model, script = population.plan, population.plan.main.model, population.plan.script
    sizes, shown = population.sizes(n), dict(_estimated(model))
    _check(population)
    check_count(replications, 2 * len(shown), Span("ordsem"))
    known, tests = values_of(model, population.theta), pairs_of(plan.tests, plan.ladder, plan.refits)
    seed = seed_of(script, seed)
    job = _Sampling(Recipe.of(plan), known, sizes, list(shown), [pair.name for pair in tests], seed)
    with (workers or Workers()).engaged() as run:
        found = run(job, replications, "replications")

    widths = [len(shown), len(shown), _TEST_FIGURES * (len(tests) + len(_FIT_TESTS)), 2 * len(plan.targets)]
    estimates, errors, tested, limits = np.split(figures_of(found, sum(widths)).T, np.cumsum(widths)[:-1])
    z, failures = -float(ndtri(script.alpha / 2)), tallies(found, failed=True)
    rejections = [
        _rejections(name, own, script.alpha)
        for name, own in zip([*job.tests, *_FIT_TESTS], np.split(tested, len(tests) + len(_FIT_TESTS)))
    ]
    coverages, equivalence = _of_targets(population, limits)
    effect = "The figures describe the others alone, and so flatter the estimator."
    notices = [
        *too_many_failures("the study", failures, replications, effect),
        *population.notices,
        *_left_out(population),
    ]
    return Study(
        script=script.file,
        estimator=plan.method.name,
        population="stated" if population.is_stated else "fitted",
        n=sum(sizes),
        groups={own.group: size for own, size in zip(model.samples, sizes) if own.group is not None},
        replications=replications,
        seed=seed,
        level=1 - script.alpha,
        failures=failures,
        cautions=tallies(found, failed=False),
        parameters=[
            _recovery(name, shown[name], known[name], estimates[k], errors[k], z) for k, name in enumerate(shown)
        ],
        intervals=coverages,
        tests=rejections[: len(tests)],
        equivalence=equivalence,
        fit=[own for own in rejections[len(tests) :] if own.replications],
        warnings=notices,
    )


def _check(population: Population) -> None:
    script = population.plan.script
    for word, keyword in ((script.settings.get(keyword), keyword) for keyword in ("weight", "cluster")):
        if word:
            hint = "the model does not say how these arise; without this line, the study is of simple random samples"
            raise unsupported(f"a simulation study with `{keyword}:`", word.span, hint)
    if not population.plan.main.model.size:
        hint = "a value with `*` is fixed; write `0.7?x` for one that is to be estimated"
        raise refusal("no-parameters", "the model has nothing to estimate", Span(script.file), hint)
    population.drawer()
    model = population.plan.main.model
    if (identification := set_up(model, (), rough_by_group(model))[2]).deficit:
        hint = identification.notice(model).message
        raise refusal("no-population", "no sample could give this model's estimates", Span(script.file), hint)


def _left_out(population: Population) -> Iterator[Notice]:
    script = population.plan.script
    lines = {"bootstrap": "bootstrap" in script.settings, "compare": script.compare, "sample size": script.sizing}
    lines |= {"predict": bool(script.predictions), "show": bool(script.shown)}
    if idle := [f"`{keyword}:`" for keyword, line in lines.items() if line]:
        yield Notice("not-simulated", f"The study has no figures for {listed(idle)}.")


def _estimated(model: Model) -> Iterator[tuple[Name, str]]:
    """The free parameters and the definitions that depend on them, with their labels."""
    names = names_of(model)
    for name, row in zip(names, model.rows):
        if row.free and row.is_shown and row not in model.saturated_means:
            yield name, row.label
    for name, node in zip(names[len(model.rows) :], model.scope.defined.values()):
        if len(node.support):
            yield name, name[0]


@record
class _Sampling:
    """A replication's figures are the estimates of `names`, their errors, the tests, and the intervals' limits."""

    recipe: Recipe
    known: Values
    sizes: Sequence[int]
    names: Sequence[Name]
    tests: Sequence[str]
    seed: int
    stream: int = DATA_STREAM

    def replicator(self) -> Replicator:
        refitter, compiler = Refitter(self.recipe, with_tests=True), self.recipe.compiler
        reference, script = refitter.models, compiler.specification.script
        drawer = Drawer(reference.main.model, reference.theta(reference.main, self.known))

        def replicate(random: np.random.Generator) -> Replication:
            drawn = zip(compiler.samples, drawer.draw(self.sizes, random))
            refits = refitter.session([in_form_of(*own, compiler.specification) for own in drawn])
            models, judged = refits.models, refits.main(self.known, with_errors=True)
            if failed := failure(judged.notices):
                return failed
            assert judged.uncertainty is not None
            fit, assessment = judged.fit, refits.estimator.assess(judged.fit)
            if failed := failure(assessment.notices):
                return failed
            uncertainty = reportable_uncertainty(judged.uncertainty, fit, assessment)
            evaluation = fit.model.estimates(fit.theta)
            errors = uncertainty.errors(evaluation.jacobians()[0])
            estimates = np.where(np.isnan(errors), np.nan, evaluation.outputs[0][:, 0])
            figures = [models.in_order(self.names, own) for own in (estimates, errors)]
            tests, notices = self._tests(refits, fit)
            figures += [tests, _of_fit(assessment.measures)]
            at_hand = {(own.name, own.margins, own.level): own for own in models.targets}
            for wanted in reference.targets:
                own = at_hand.get((wanted.name, wanted.margins, wanted.level))
                plain, paired, _ = intervals([own] if own else [], fit, uncertainty, script.alpha, refits.estimator)
                limits = [(row.lower, row.upper) for row in plain] + [(row.equivalent, None) for row in paired]
                figures.append(np.array(limits[0] if limits else (None, None), dtype=float))
            notices += [*judged.notices, *assessment.notices]
            notices += [own for own in fit.model.table.notices if own.code == "empty-category"]
            return Replication(np.concatenate(figures), notices)

        return replicate

    def _tests(self, refits: Refits, fit: Fit) -> tuple[Floats, list[Notice]]:
        pairs, found, notices = refits.models.pairs, {}, []
        fits = refits.nested(pairs, {refits.models.main: fit}) if pairs else {}
        for pair in pairs:
            wide, narrow = fits[pair.wide], fits[pair.narrow]
            if pair.refit:
                test, remarks = difference(refits.estimator, pair.refit, narrow, wide)
            else:
                test, remarks = compare(refits.estimator, pair.name, "", wide, narrow)
            found[pair.name] = test.statistic, test.df, test.p, test.p_mixture
            notices += [replace(own, untrusted=False) for own in remarks if own.code != "boundary-test"]
        return np.array([found.get(name, [None] * _TEST_FIGURES) for name in self.tests], dtype=float).ravel(), notices


def _of_fit(measures: Measures) -> Floats:
    scaled = ".scaled" if "pvalue.scaled" in measures else ""
    keys = [f"chisq{scaled}", f"df{scaled}", f"pvalue{scaled}", "", "m2", "m2.df", "m2.pvalue", ""]
    return np.array([measures.get(key) for key in keys], dtype=float)


def _recovery(name: Name, label: str, truth: float, estimates: Floats, errors: Floats, z: float) -> Recovery:
    estimates, errors = estimates[np.isfinite(estimates)], errors[np.isfinite(estimates)]
    average, spread = mean(estimates), deviation(estimates)
    coverage = mean(1.0 * (np.abs(estimates - truth) <= z * errors + 1e-9)) if np.isfinite(truth) else None
    power = mean(1.0 * ((np.abs(estimates) > z * errors) & (errors > 0)))
    return Recovery(
        *name,
        label,
        population=defined(truth),
        mean=average,
        bias=None if average is None else defined(average - truth),
        bias_se=None if spread is None else spread / len(estimates) ** 0.5,
        sd=spread,
        mean_se=mean(errors),
        coverage=coverage,
        coverage_se=share_error(coverage, len(estimates)),
        power=power,
        power_se=share_error(power, len(estimates)),
        replications=len(estimates),
    )


def _rejections(name: str, figures: Floats, alpha: float) -> Rejections:
    statistics, df, p, mixture = figures[:, ~np.isnan(figures[2])]
    power = mean(1.0 * (p < alpha))
    by_mixture = mean(1.0 * (np.where(np.isnan(mixture), p, mixture) < alpha)) if np.isfinite(mixture).any() else None
    return Rejections(name, power, share_error(power, len(p)), by_mixture, mean(statistics), mean(df), len(p))


def _of_targets(population: Population, limits: Floats) -> tuple[list[Coverage], list[Rejections]]:
    plan, coverages, equivalence = population.plan, [], []
    nodes = stacked([own.node for own in plan.targets])
    truths = plan.main.model.graph.program([nodes], lenient=True)(population.theta).outputs[0][:, 0]
    for target, truth, lower, upper in zip(plan.targets, truths, limits[::2], limits[1::2]):
        if target.margins:
            # The verdict stands in the place of the lower limit. One that is undecided shows no equivalence.
            share = mean(np.nan_to_num(lower))
            error = share_error(share, len(lower))
            equivalence.append(Rejections(target.name, share, error, None, None, None, len(lower)))
        else:
            found = ~np.isnan(lower + upper)
            share, count = mean(1.0 * ((lower - 1e-9 <= truth) & (truth <= upper + 1e-9))[found]), int(found.sum())
            level = target.level or 1 - plan.script.alpha
            coverages.append(Coverage(target.name, level, defined(truth), share, share_error(share, count), count))
    return coverages, equivalence
