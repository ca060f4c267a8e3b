"""The sections that `show:` adds to a marginal model's result."""

from collections.abc import Sequence
from dataclasses import dataclass

from ordsem import progress
from ordsem.analysis.fitted import Fitted
from ordsem.inference.power import local_power
from ordsem.inference.uncertainty import Uncertainty
from ordsem.result import LinkFit, MarginalResidual, Measures, Power, Test


@dataclass(slots=True)
class MarginalSections:
    power: Sequence[Power] = ()
    residuals: Sequence[MarginalResidual] = ()
    links: Sequence[LinkFit] = ()


def marginal_sections(
    fitted: Fitted, uncertainty: Uncertainty, measures: Measures, tests: Sequence[Test], converged: bool
) -> MarginalSections:
    plan, estimator, fit, found = fitted.plan, fitted.estimator, fitted.fit, MarginalSections()
    shown = plan.script.shown
    if not (plan.method.is_marginal and shown and converged) or fit.identification.deficit:
        return found
    from ordsem.estimators.marginal.gsk import WeightedMargins
    from ordsem.inference.link_profile import link_profile

    if "power" in shown:
        found.power = local_power(tests, plan.dataset.n, plan.script.alpha)
    if "residuals" in shown and isinstance(estimator, WeightedMargins):
        found.residuals = estimator.residuals(fit, uncertainty.covariance)
    if "links" in shown and isinstance(estimator, WeightedMargins):
        with progress.stage("other links"):
            found.links = link_profile(estimator, fit, measures["df"])
    return found
