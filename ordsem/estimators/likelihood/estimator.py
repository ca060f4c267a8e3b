"""The estimator: starts, one integration rule for all fits, likelihood-ratio tests and measures of fit."""

from collections.abc import Iterator, Sequence

from ordsem.arrays import Floats
from ordsem.diagnostics import Notice, listed
from ordsem.estimators import indices
from ordsem.estimators.likelihood.bounds import likelihood_bounds
from ordsem.estimators.likelihood.cautions import cautions
from ordsem.estimators.likelihood.duplicates import check_copies
from ordsem.estimators.likelihood.expected import check_expected
from ordsem.estimators.likelihood.limited_fit import with_limited_fit
from ordsem.estimators.likelihood.objective import Likelihood
from ordsem.estimators.likelihood.parts import Integrator
from ordsem.estimators.likelihood.patterns import patterns_of
from ordsem.estimators.likelihood.starts import two_stage_starts
from ordsem.estimators.likelihood.table_fit import table_fit
from ordsem.estimators.protocol import Assessment, Comparison, Fit
from ordsem.estimators.pseudo import ratio_weights
from ordsem.estimators.rough import rough_by_group
from ordsem.language.script import Script
from ordsem.model.constraints import Constraint, ConstraintSet
from ordsem.model.model import Model
from ordsem.model.starting.starts import Start
from ordsem.result import Measures

# An error this large in -2 log L could change a conclusion.
_UNTRUSTED_ERROR = 1.0


class MaximumLikelihood:
    def __init__(self, model: Model, script: Script) -> None:
        self._patterns = [patterns_of(sample) for sample in model.samples]
        self.statistics = rough_by_group(model)
        self._integrator = Integrator(script.integration)
        self._is_weighted = "weight" in script.settings or "cluster" in script.settings
        self._is_observed = script.setting("information", "observed") == "observed"
        self._shows_residuals = "residuals" in script.shown
        self._worst_error = 0.0
        self.is_likelihood = not self._is_weighted
        self.test_method = "scaled likelihood ratio" if self._is_weighted else "likelihood ratio"
        for moments, patterns in zip(model.groups, self._patterns):
            check_copies(model, moments, patterns)
        if not self._is_observed:
            check_expected(model, self._patterns, script.settings["information"].span)

    def objective(self, model: Model) -> Likelihood:
        return Likelihood(model, self._patterns, self._integrator, self._is_observed, self._is_weighted)

    def bounds(self, model: Model) -> Sequence[Constraint]:
        return likelihood_bounds(model)

    def better_starts(self, model: Model, constraints: ConstraintSet, start: Start) -> Iterator[Floats]:
        return two_stage_starts(model, constraints, start, self.statistics)

    def refine(self, fits: Sequence[Fit]) -> bool:
        pairs = [(_likelihood(fit), fit) for fit in fits]
        sharpened = [own.sharpen(fit.theta) for own, fit in pairs if fit.solution.converged]
        changed = any(sharpened)
        is_stuck = any(not fit.solution.converged or own.error(fit.theta) > own.error_allowed for own, fit in pairs)
        if is_stuck and not changed:
            # The optimum may lie where a variance is negative, which only the responses' own matrix can express.
            switched = [own.integrator for own, _ in pairs if own.give_up_factors()]
            if switched:
                self._integrator = switched[0]
                return True
        level = max(own.level for own, _ in pairs)
        for own, fit in pairs:
            if own.level < level:
                own.set_level(fit.theta, level)
                changed = True
        if not changed:
            self._worst_error = max(own.error(fit.theta) for own, fit in pairs)
        return changed

    def compare(self, wide: Fit, narrow: Fit) -> Comparison:
        """With weights or clusters, divided by its mean under the hypothesis over df (Rao and Scott 1984)."""
        scale = float(ratio_weights(wide, narrow).mean()) if self._is_weighted else 1.0
        return Comparison((narrow.solution.value - wide.solution.value) / scale, wide.npar - narrow.npar)

    def test_of_fit(self, fit: Fit) -> Assessment:
        model, parts = fit.model, _likelihood(fit).parts
        if any(sample.categories for sample in model.samples):
            table = table_fit(model, parts, fit.theta, fit.npar, self._is_weighted)
            return with_limited_fit(table, fit, self._patterns, self._is_weighted, self._shows_residuals)
        from ordsem.estimators.likelihood.moment_fit import moment_fit  # it imports scipy.linalg

        has_means = not model.saturated_means and all(not own.summary or own.summary.has_means for own in model.samples)
        return moment_fit(fit, parts, has_means, self._is_weighted)

    def assess(self, fit: Fit) -> Assessment:
        model, likelihood, test = fit.model, _likelihood(fit), self.test_of_fit(fit)
        hidden = sum(row.free for row in model.saturated_means)
        npar, n = fit.npar - hidden, sum(sample.n for sample in model.samples) or 1
        measures: Measures = {"npar": npar, "objective": fit.solution.value}
        measures |= indices.information_criteria(fit.solution.value, npar, n) | test.measures
        method = {"Estimator": "maximum likelihood", **links_in_words(model)}
        notices = [*test.notices, *cautions(fit)]
        if routes := likelihood.routes_in_words():
            error = measures["integration.error"] = max(likelihood.error(fit.theta), self._worst_error)
            method["Integration"] = "; ".join(routes)
            method["Error in -2 log L"] = f"about {error:.1g}" if error > 1e-6 else "under 0.000001"
            if error > likelihood.error_allowed:
                message = (
                    f"The error of integration in -2 log L is about {error:.2g}, above the {likelihood.error_allowed} "
                    "aimed at, and the rule can be refined no further. Tests and estimates are that much less sure."
                )
                notices.append(Notice("integration-error", message, untrusted=error > _UNTRUSTED_ERROR))
        information = f"{'observed' if self._is_observed else 'expected'} information"
        method["Standard errors"] = f"sandwich, with {information}" if self._is_weighted else information
        return Assessment(
            measures, method | test.method, test.shares, notices, test.residuals, test.bivariate_residuals
        )


def _likelihood(fit: Fit) -> Likelihood:
    assert isinstance(fit.objective, Likelihood)
    return fit.objective


def links_in_words(model: Model) -> dict[str, str]:
    by_link: dict[str, list[str]] = {}
    for name in dict.fromkeys(name for sample in model.samples for name in sample.categories):
        by_link.setdefault(str(model.table.links.get(name, "probit")), []).append(name)
    if len(by_link) > 1:
        return {"Links": "; ".join(f"{link} for {listed(names, 6)}" for link, names in by_link.items())}
    return {"Link": next(iter(by_link))} if by_link else {}
