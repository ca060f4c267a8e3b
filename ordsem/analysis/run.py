"""Fits a prepared script, and gathers everything that it asks for into a result."""

import math
from dataclasses import replace

from ordsem import progress
from ordsem.analysis.fitted import Fitted, fit_plan
from ordsem.analysis.ladder import climb
from ordsem.analysis.marginal import with_marginal_sections
from ordsem.analysis.measures import reportable
from ordsem.analysis.preparation import Plan
from ordsem.analysis.scoring import scoring_estimator
from ordsem.analysis.trials import with_trial
from ordsem.data.summary import summarise
from ordsem.diagnostics import Notice
from ordsem.estimators.protocol import Assessment
from ordsem.inference.anova import anova
from ordsem.inference.comparison import compare
from ordsem.inference.family import Family
from ordsem.inference.intervals import intervals
from ordsem.inference.known_thresholds import inflated_test
from ordsem.inference.matrices import matrix_values
from ordsem.inference.modifications import modifications
from ordsem.inference.odds_ratios import odds_ratios
from ordsem.inference.parameters import estimates, shown
from ordsem.inference.predictions import predictions
from ordsem.inference.refits import difference
from ordsem.inference.reliability import r_squared, reliability
from ordsem.inference.verdict import verdict
from ordsem.result import GroupFit, Modification, Result, Test


def run(plan: Plan, with_refitted_matrices: bool = False) -> Result:
    return result_of(fit_plan(plan), with_refitted_matrices)


def result_of(fitted: Fitted, with_refitted_matrices: bool = False) -> Result:
    plan, family, estimator, fit = fitted.plan, fitted.family, fitted.estimator, fitted.fit
    script, model, uncertainty = plan.script, plan.main.model, fitted.uncertainty
    with progress.stage("measures of fit"):
        assessment = estimator.assess(fit)
    tests, test_notices = _tests(plan, family)
    if with_refitted_matrices:
        variants = [*(own.narrow for own in plan.tests), *(own.own for own in plan.refits)]
        tests = [replace(test, matrices=matrix_values(family.fits[own], None)) for test, own in zip(tests, variants)]
    notices = [*verdict(fit, uncertainty), *plan.notices, *assessment.notices, *test_notices]
    if not assessment.has_errors:
        uncertainty = replace(uncertainty, flat=fit.directions)
    if assessment.unknown is not None:
        uncertainty = uncertainty.without(assessment.unknown)
    for g, reported in model.reported_fits.items():
        reported.value = (assessment.shares[g].get("objective") if assessment.shares else None) or math.nan
    rungs, rung_tests, rung_notices = climb(plan, family, assessment.measures, notices)
    notices += rung_notices
    if "residuals" in script.shown:
        notices += _missing_residuals(assessment)
    indices: list[Modification] = []
    if "modifications" in script.shown:
        with progress.stage("modification indices"):
            indices, found = modifications(scoring_estimator(plan, estimator), fit, plan.compiler.specification)
        notices += found
    limits, equivalence, found = intervals(plan.targets, fit, uncertainty, script.alpha, estimator)
    notices += found
    predicted, found = predictions(plan.scenarios, fit, uncertainty, script.alpha)
    notices += found
    parameters = estimates(fit, uncertainty, script.alpha)
    shares = assessment.shares or [{}] * len(model.samples)
    result = Result(
        script=script.file,
        estimator=plan.method.name,
        converged=not any(n.code in ("not-converged", "separation", "diverging-estimate") for n in notices),
        iterations=fit.solution.iterations,
        level=1 - script.alpha,
        data=summarise(plan.dataset),
        method=assessment.method | _conventions(plan),
        fit=reportable(assessment.measures, fit),
        groups=[
            GroupFit(sample.group, sample.n, reportable(share, fit))
            for sample, share in zip(model.samples, shares)
            if sample.group is not None
        ],
        parameters=shown(model, parameters),
        matrices=matrix_values(fit, uncertainty) if script.has_matrices else (),
        tests=[*rung_tests, *tests],
        warnings=sorted(dict.fromkeys(notices), key=lambda notice: not notice.untrusted),
        intervals=limits,
        equivalence=equivalence,
        residuals=assessment.residuals if "residuals" in script.shown else (),
        bivariate_residuals=assessment.bivariate_residuals,
        invariance=rungs,
        modifications=indices,
        r_squared=r_squared(fit, parameters),
        reliability=reliability(fit, parameters),
        anova=anova(fit, uncertainty),
        odds_ratios=odds_ratios(model, parameters),
        predictions=predicted,
    )
    result = with_marginal_sections(result, plan, estimator, fit, uncertainty)
    return with_trial(result, plan, fit, uncertainty)


def _missing_residuals(assessment: Assessment) -> list[Notice]:
    code = "residuals-left-out"
    if assessment.residuals or assessment.bivariate_residuals or any(own.code == code for own in assessment.notices):
        return []
    message = (
        "`show: residuals` gives nothing here: it needs two responses, and an unrestricted fit to set them against."
    )
    return [Notice(code, message)]


def _tests(plan: Plan, family: Family) -> tuple[list[Test], list[Notice]]:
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
    return tests, notices


def _conventions(plan: Plan) -> dict[str, str]:
    script, samples = plan.script, plan.dataset.samples
    found = {}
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
