"""The estimator that score tests use."""

from dataclasses import replace

from ordsem.analysis.preparation import Plan
from ordsem.diagnostics import Span, Word
from ordsem.estimators.protocol import Estimator


def scoring_estimator(plan: Plan, estimator: Estimator) -> Estimator:
    """The run's own; but continuous responses have a cheap expected information, which is the one that lavaan uses."""
    if not estimator.is_likelihood or any(sample.categories for sample in plan.dataset.samples):
        return estimator
    settings = plan.script.settings | {"information": Word("expected", Span(plan.script.file))}
    return plan.method.make(plan.main.model, replace(plan.script, settings=settings))
