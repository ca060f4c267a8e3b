"""Gathers the figures of the plots that suit a model."""

from collections.abc import Mapping

import numpy as np

from ordsem import progress
from ordsem.analysis.fitted import Fitted
from ordsem.inference.plotted.growth import trajectories
from ordsem.inference.plotted.margins import fitted_margins
from ordsem.inference.plotted.profiles import profile_curve
from ordsem.inference.plotted.residuals import residual_maps
from ordsem.inference.plotted.responses import Responses
from ordsem.inference.plotted.scales import category_curves, latent_scales
from ordsem.inference.plotted.subgroups import TypicalDesign
from ordsem.plots import Plots, ProfileCurve
from ordsem.result import Interval, Result

MOST_PROFILES = 12


def plots_of(fitted: Fitted, result: Result, names: Mapping[str, str] | None = None) -> Plots:
    """`names` has the result's name for an interval, where that is not the plan's. An untrusted result has none."""
    if any(notice.untrusted for notice in result.warnings):
        return Plots()
    fit, script = fitted.fit, fitted.plan.script
    # A group's own fit function may correct for how its subjects were chosen, which the margins would not show.
    is_selected = bool(fit.model.fit_functions or script.heads("row weight"))
    is_selected |= any(sample.has_unsampled_cells for sample in fit.model.samples)
    with progress.stage("plots"), np.errstate(all="ignore"):
        responses, typical = Responses(fit.model), TypicalDesign(fit.model.samples)
        growth = trajectories(fit, fitted.uncertainty, typical, script.alpha)
        return Plots(
            margins=() if is_selected else fitted_margins(fit, responses),
            scales=latent_scales(fit, responses, typical),
            curves=() if growth else category_curves(fit, responses, typical),
            residuals=() if is_selected else residual_maps(fit, fitted.estimator, result),
            growth=growth,
            profiles=_profiles(fitted, result, names or {}) if fitted.estimator.is_likelihood else (),
        )


def _profiles(fitted: Fitted, result: Result, names: Mapping[str, str]) -> list[ProfileCurve]:
    found: list[ProfileCurve] = []
    for target in fitted.plan.targets:
        level = target.level or 1 - fitted.plan.script.alpha
        rows = [own for own in result.equivalence if own.within == target.margins]
        candidates = [Interval(own.name, own.method, own.level, None, own.lower, own.upper) for own in rows]
        candidates += [own for own in result.intervals if not target.margins and abs(own.level - level) < 1e-9]
        for interval in candidates:
            if interval.name == names.get(target.name, target.name) and interval.method == "profile likelihood":
                with progress.stage(f"profile of {interval.name}"):
                    found += filter(None, [profile_curve(fitted.fit, target, interval)])
        if len(found) >= MOST_PROFILES:
            break
    return found
