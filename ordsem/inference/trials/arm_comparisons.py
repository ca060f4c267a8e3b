"""Simultaneous comparisons of a treatment's arms."""

from dataclasses import replace
from typing import Protocol, runtime_checkable

import numpy as np

from ordsem.arrays import Bools, Floats
from ordsem.estimators.protocol import Fit, Objective
from ordsem.inference.parameters import defined
from ordsem.inference.trials.contrasts import Contrasts
from ordsem.inference.trials.multiplicity import adjusted
from ordsem.inference.uncertainty import Uncertainty, uncertainty_of
from ordsem.numerics.linalg import correlations
from ordsem.numerics.maxima import Maxima
from ordsem.result import ArmComparison


@runtime_checkable
class HasNullVariance(Protocol):
    """An objective whose differences are tested on a scale of its own, and with a variance of their own."""

    def under_null(self) -> Objective: ...

    def log_unit_gradient(self, theta: Floats) -> Floats:
        """The gradient of the log of the model's unit, as measured on that scale."""


def arm_comparisons(
    contrasts: Contrasts, fit: Fit, uncertainty: Uncertainty, alpha: float, exists: Bools
) -> tuple[list[ArmComparison], list[str]]:
    """The rows, and sentences on how they were made. `exists` says which comparisons have an estimate."""
    evaluation = fit.model.graph.program([contrasts.node])(fit.theta)
    estimates, jacobian = np.where(exists, evaluation.outputs[0][:, 0], np.nan), evaluation.jacobians()[0]
    errors = uncertainty.errors(jacobian)
    tested = exists & (errors > 0)
    names = ("se", "z", "p", "p_bonferroni", "p_hochberg", "p_dunnett", "p_stepdown", "critical", "lower", "upper")
    figures, notes = np.full((len(names), len(estimates)), np.nan), list[str]()
    if tested.any():
        figures[:, tested], notes = _figures(
            estimates[tested], jacobian[tested], fit, uncertainty, contrasts.side, alpha
        )
        if not tested.all():
            notes.append(
                "Rows with no z have no estimate, or are fixed by the model, and are not counted in the family."
            )
    else:
        notes.append("There are no figures, since the estimates or their errors are undefined or not to be trusted.")
    levels = contrasts.levels
    return [
        ArmComparison(levels[arm], levels[other], defined(estimate), **dict(zip(names, map(defined, own))))
        for (arm, other), estimate, own in zip(contrasts.pairs, estimates, figures.T)
    ], notes


def _figures(
    estimates: Floats, jacobian: Floats, fit: Fit, uncertainty: Uncertainty, side: int, alpha: float
) -> tuple[list[Floats], list[str]]:
    full = null = jacobian @ uncertainty.covariance @ jacobian.T
    if isinstance(fit.objective, HasNullVariance):
        # The difference on the objective's own scale is the estimate times the unit.
        own = jacobian + np.outer(estimates, fit.objective.log_unit_gradient(fit.theta))
        null = own @ uncertainty_of(replace(fit, objective=fit.objective.under_null())).covariance @ own.T
    errors = np.sqrt(np.diag(null))
    tests = adjusted(estimates / errors, correlations(null), side, alpha)
    critical = float(tests.critical.max())
    notes = [f"The single-step critical value is {critical:.3f}."]
    if null is not full:
        critical = Maxima(correlations(full), not side).critical(alpha, len(estimates))
        notes.append(
            "Here se, z and p use the variance under the null hypothesis, with the thresholds taken as known. The "
            "limits use the full variance, as the parameter rows do, so they may include 0 where p is small, or the "
            f"reverse; they lie {critical:.3f} of those standard errors out."
        )
    reach = critical * np.sqrt(np.diag(full))
    lower, upper = estimates - (np.inf if side < 0 else reach), estimates + (np.inf if side > 0 else reach)
    p_values = [tests.p, tests.bonferroni, tests.hochberg, tests.single_step, tests.step_down]
    return [errors, estimates / errors, *p_values, tests.critical, lower, upper], notes
