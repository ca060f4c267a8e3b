"""A trial's comparisons, rank tests and sample sizes."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np

from ordsem import progress
from ordsem.analysis.preparation import Plan
from ordsem.analysis.trial_plan import TrialPlan
from ordsem.diagnostics import Notice
from ordsem.estimators.protocol import Fit
from ordsem.inference.trials.arm_comparisons import arm_comparisons
from ordsem.inference.trials.contrasts import Contrasts
from ordsem.inference.trials.rank_tests import rank_tests, unequal_scales
from ordsem.inference.trials.sample_size import sample_sizes
from ordsem.inference.uncertainty import Uncertainty
from ordsem.inference.verdict import verdict
from ordsem.model.nodes.algebra import constant
from ordsem.result import ArmComparison, RankTest, SampleSize, Trial

_RUNAWAY = ("separation", "diverging-estimate", "flat-solution")


@dataclass(slots=True)
class TrialSections:
    trial: Trial | None = None
    comparisons: Sequence[ArmComparison] = ()
    rank_tests: Sequence[RankTest] = ()
    sample_sizes: Sequence[SampleSize] = ()
    notices: Sequence[Notice] = ()


def trial_sections(plan: Plan, fit: Fit, uncertainty: Uncertainty, lost: Collection[int]) -> TrialSections:
    """`lost` are the parameters that have no estimate."""
    trial, table, alpha, found = plan.trial, plan.trial.table, plan.script.alpha, TrialSections()
    if not (trial.contrasts or trial.sizing):
        return found
    # In a plain table, an arm that has no estimate takes nothing from the others.
    excused = _RUNAWAY if lost and table else ()
    is_sound = not any(own.untrusted and own.code not in excused for own in verdict(fit, uncertainty))
    contrasts = trial.contrasts or _two_arms(trial)
    jacobian = fit.model.graph.program([contrasts.node])(fit.theta).jacobians()[0]
    exists = (np.count_nonzero(jacobian[:, sorted(lost)], axis=1) == 0) & is_sound
    notes: list[str] = []
    if trial.contrasts:
        with progress.stage("comparisons"):
            found.comparisons, notes = arm_comparisons(contrasts, fit, uncertainty, alpha, exists)
    found.trial = Trial(contrasts.treatment, contrasts.outcome, contrasts.levels[0], contrasts.side, notes)
    if table is None:
        return found
    evaluation = fit.model.graph.program([table.point])(fit.theta)
    point = evaluation.outputs[0][:, 0]
    found.notices = list(unequal_scales(table, point, contrasts, alpha, exists))
    if trial.contrasts:
        found.rank_tests = list(rank_tests(table, contrasts))
    if trial.sizing:
        has_own_scales = bool(uncertainty.errors(evaluation.jacobians()[0][-1:])[0] != 0)
        pilot = point if exists.all() else None
        found.sample_sizes, notices = sample_sizes(trial.sizing, table, pilot, has_own_scales, alpha)
        found.notices = [*found.notices, *notices]
    return found


def _two_arms(trial: TrialPlan) -> Contrasts:
    """The comparison that `sample size:` plans for."""
    assert trial.table is not None
    table = trial.table
    shift = constant([np.arange(table.point.size) == len(table.law.steps) + 1]) @ table.point
    return Contrasts(table.treatment, table.response, trial.levels, [(1, 0)], 0, shift)
