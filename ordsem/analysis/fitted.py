"""Makes every fit that a prepared script asks for."""

from dataclasses import replace

from ordsem import progress
from ordsem.analysis.preparation import Plan
from ordsem.estimators.protocol import Assessment, Estimator, Fit
from ordsem.inference.family import Family
from ordsem.inference.uncertainty import Uncertainty
from ordsem.records import record


@record
class Fitted:
    """`fit` and `uncertainty` are those of the script's own model."""

    plan: Plan
    family: Family
    uncertainty: Uncertainty

    @property
    def estimator(self) -> Estimator:
        return self.family.estimator

    @property
    def fit(self) -> Fit:
        return self.family.fits[self.plan.main]


def fit_plan(plan: Plan) -> Fitted:
    with progress.stage("sample statistics"):
        estimator = plan.method.make(plan.main.model, plan.script)
    family = Family(estimator, plan.main)
    for nesting in plan.tests:
        purpose = f"test {nesting.hypothesis.name.text}"
        family.add(nesting.wide, plan.main, purpose)
        family.add(nesting.narrow, nesting.wide, purpose)
    for step in plan.ladder.steps if plan.ladder else ():
        family.add(step.narrow, step.wide, f"equal {step.name}")
    for refit in plan.refits:
        family.add(refit.own, None, f"refit {refit.line.name.text}")
    return Fitted(plan, family, family.settle())


def reportable_uncertainty(uncertainty: Uncertainty, fit: Fit, assessment: Assessment) -> Uncertainty:
    """Without the errors that the estimator cannot vouch for."""
    if not assessment.has_errors:
        uncertainty = replace(uncertainty, flat=fit.directions)
    return uncertainty if assessment.unknown is None else uncertainty.without(assessment.unknown)
