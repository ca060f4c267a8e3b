"""Fits a prepared script, and gathers everything that it asks for into a result."""

import math
from dataclasses import replace

from ordsem import progress
from ordsem.analysis.fitted import Fitted, fit_plan, reportable_uncertainty
from ordsem.analysis.inestimable import Lost
from ordsem.analysis.ladder import climb
from ordsem.analysis.marginal import marginal_sections
from ordsem.analysis.measures import reportable
from ordsem.analysis.preparation import Plan
from ordsem.analysis.score_estimator import scoring_estimator
from ordsem.analysis.trials import trial_sections
from ordsem.data.description import summarise
from ordsem.diagnostics import Notice
from ordsem.estimators.protocol import Assessment, Fit
from ordsem.inference.anova import anova
from ordsem.inference.comparison import compare
from ordsem.inference.family import Family
from ordsem.inference.intervals import intervals
from ordsem.inference.matrices import matrix_values
from ordsem.inference.modifications import modifications
from ordsem.inference.odds_ratios import odds_ratios
from ordsem.inference.parameters import estimates, shown
from ordsem.inference.predictions import predictions
from ordsem.inference.refits import difference
from ordsem.inference.reliability import r_squared, reliability
from ordsem.inference.trials.known_thresholds import inflated_test
from ordsem.inference.verdict import verdict
from ordsem.result import GroupFit, Modification, Result, Test

_UNCONVERGED = ("not-converged", "separation", "diverging-estimate")


def run(plan: Plan, with_refitted_matrices: bool = False) -> Result:
    return result_of(fit_plan(plan), with_refitted_matrices)


def result_of(fitted: Fitted, with_refitted_matrices: bool = False) -> Result:
    plan, fit, lost = fitted.plan, fitted.fit, Lost(fitted.plan)
    script, model = plan.script, plan.main.model
    assessment = _assessment(fitted)
    uncertainty = reportable_uncertainty(fitted.uncertainty, fit, assessment)
    tests, test_notices = _tests(plan, fitted.family, with_refitted_matrices)
    notices = [*verdict(fit, fitted.uncertainty), *plan.notices, *assessment.notices, *test_notices]
    rungs, rung_tests, of_rungs = climb(plan, fitted.family, assessment.measures, notices)
    indices, of_indices = _modifications(fitted)
    limits, equivalence, of_limits = intervals(plan.targets, fit, uncertainty, script.alpha, fitted.estimator)
    predicted, of_predicted = predictions(plan.scenarios, fit, uncertainty, script.alpha)
    notices += [*of_rungs, *_missing_residuals(plan, assessment), *of_indices, *of_limits, *of_predicted]
    converged = not any(notice.code in _UNCONVERGED for notice in notices)
    parameters, measures = estimates(fit, uncertainty, script.alpha), reportable(assessment.measures, fit)
    marginal = marginal_sections(fitted, uncertainty, measures, [*rung_tests, *tests], converged)
    trial = trial_sections(plan, fit, uncertainty, lost.indices)
    return Result(
        script=script.file,
        estimator=plan.method.name,
        converged=converged and not lost.indices,
        iterations=fit.solution.iterations,
        level=1 - script.alpha,
        data=summarise(plan.dataset, plan.compiler.specification.variables),
        method=assessment.method | _conventions(plan),
        fit=measures,
        groups=_groups(fit, assessment),
        parameters=lost.parameters(shown(model, parameters)),
        matrices=matrix_values(fit, uncertainty) if script.has_matrices else (),
        tests=[*rung_tests, *tests],
        warnings=sorted(dict.fromkeys([*lost.notices(notices), *trial.notices]), key=lambda own: not own.untrusted),
        intervals=lost.intervals(limits),
        equivalence=lost.equivalence(equivalence),
        comparisons=trial.comparisons,
        rank_tests=trial.rank_tests,
        sample_sizes=trial.sample_sizes,
        trial=trial.trial,
        residuals=assessment.residuals if "residuals" in script.shown else (),
        bivariate_residuals=assessment.bivariate_residuals,
        marginal_residuals=marginal.residuals,
        links=marginal.links,
        power=marginal.power,
        invariance=rungs,
        modifications=indices,
        r_squared=() if lost.indices else r_squared(fit, parameters),
        reliability=reliability(fit, parameters),
        anova=anova(fit, uncertainty),
        odds_ratios=odds_ratios(model, parameters),
        predictions=predicted,
    )


def _assessment(fitted: Fitted) -> Assessment:
    """It also gives each `fit()` in the script its value."""
    with progress.stage("measures of fit"):
        assessment = fitted.estimator.assess(fitted.fit)
    for g, reported in fitted.fit.model.reported_fits.items():
        reported.value = (assessment.shares[g].get("objective") if assessment.shares else None) or math.nan
    return assessment


def _groups(fit: Fit, assessment: Assessment) -> list[GroupFit]:
    shares = zip(fit.model.samples, assessment.shares or [{}] * len(fit.model.samples))
    return [GroupFit(own.group, own.n, reportable(share, fit)) for own, share in shares if own.group is not None]


def _modifications(fitted: Fitted) -> tuple[list[Modification], list[Notice]]:
    plan = fitted.plan
    if "modifications" not in plan.script.shown:
        return [], []
    with progress.stage("modification indices"):
        return modifications(scoring_estimator(plan, fitted.estimator), fitted.fit, plan.compiler.specification)


def _missing_residuals(plan: Plan, assessment: Assessment) -> list[Notice]:
    code = "residuals-left-out"
    if "residuals" not in plan.script.shown:
        return []
    if assessment.residuals or assessment.bivariate_residuals or any(own.code == code for own in assessment.notices):
        return []
    message = (
        "`show: residuals` gives nothing here: it needs two responses, and an unrestricted fit to set them against."
    )
    return [Notice("residuals-left-out", message)]


def _tests(plan: Plan, family: Family, with_matrices: bool) -> tuple[list[Test], list[Notice]]:
    tests, notices = [], []
    for nesting in plan.tests:
        hypothesis, wide, narrow = nesting.hypothesis, family.fits[nesting.wide], family.fits[nesting.narrow]
        test, found = compare(family.estimator, hypothesis.name.text, hypothesis.wording, wide, narrow)
        tests.append(test)
        notices += [*found, *inflated_test(test, wide, narrow)]
    for refit in plan.refits:
        test, found = difference(family.estimator, refit.line, family.fits[refit.own], family.fits[refit.other])
        tests.append(test)
        notices += found
    if with_matrices:
        variants = [*(own.narrow for own in plan.tests), *(own.own for own in plan.refits)]
        tests = [replace(test, matrices=matrix_values(family.fits[own], None)) for test, own in zip(tests, variants)]
    return tests, notices


def _conventions(plan: Plan) -> dict[str, str]:
    script, samples = plan.script, plan.dataset.samples
    found = {}
    if sizes := sorted({len(own.classes) for own in plan.main.model.groups if own.mixture}):
        found["Mixture"] = f"{' or '.join(map(str, sizes))} latent classes"
    if typical := plan.compiler.typical:
        found["Definition variables"] = "shown at " + ", ".join(
            f"{name} = {value:.4g}" for name, value in typical.items()
        )
    if all(sample.summary for sample in samples):
        return found
    has_paths = any(own.categories and not formulas.algebra for own, formulas in zip(samples, plan.compiler.formulas))
    if has_paths and not plan.method.is_marginal:
        found["Parameterization"] = script.setting("parameterization", "delta")
    if "margins" in script.settings:
        found["Rows"] = "cells of two-way tables"
    elif plan.method.is_listwise(script):
        found["Missing responses"] = "listwise deletion"
    else:
        found["Missing responses"] = script.setting("missing", "every observed value is used")
    return found
