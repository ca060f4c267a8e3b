"""The estimator: the sum of every pair's log likelihood, with sandwich errors and adjusted ratio tests."""

import math

import numpy as np

from ordsem.arrays import Floats
from ordsem.diagnostics import Notice, in_group, quoted, refusal, unsupported
from ordsem.estimators import indices
from ordsem.estimators.bivariate.stage_one import StageOne
from ordsem.estimators.pairwise.adjustment import Adjustment, against_unrestricted
from ordsem.estimators.pairwise.objective import PairwiseObjective
from ordsem.estimators.pairwise.references import Reference, fit_reference
from ordsem.estimators.pairwise.surface import Surface
from ordsem.estimators.protocol import Assessment, Comparison, Fit, PlainSearch
from ordsem.estimators.pseudo import ratio_weights
from ordsem.estimators.residuals import residual_correlations, srmr
from ordsem.model.model import Model
from ordsem.result import Measures

_METHOD = {
    "Estimator": "pairwise maximum likelihood",
    "Standard errors": "sandwich, from the observed Hessian",
    "Test of fit": "pairwise likelihood ratio, adjusted in mean and variance",
}


class PairwiseLikelihood(PlainSearch):
    is_likelihood = False
    test_method = "pairwise likelihood ratio, adjusted in mean and variance"

    def __init__(self, model: Model) -> None:
        _check_pairs(model)
        self._stages = [StageOne(*own, fill_empty_cell=False) for own in zip(model.samples, model.layouts)]
        self._surfaces = [Surface(stage) for stage in self._stages]
        self._n = sum(sample.n for sample in model.samples)
        self.statistics = [stage.statistics for stage in self._stages]

    def objective(self, model: Model) -> PairwiseObjective:
        return PairwiseObjective(model, self._surfaces)

    def compare(self, wide: Fit, narrow: Fit) -> Comparison:
        weights = ratio_weights(wide, narrow)
        adjustment = Adjustment.matching(float(weights.sum()), float(weights @ weights))
        df = adjustment.df if len(weights) > 1 else 1
        return Comparison((narrow.solution.value - wide.solution.value) / adjustment.factor, df)

    def assess(self, fit: Fit) -> Assessment:
        objective, df = self.objective(fit.model), fit.identification.statistics - fit.npar
        points = objective.points(fit.theta)
        unrestricted, independent = self._references(correlated=True), self._references(correlated=False)
        by_group = [
            float(np.maximum(-2 * surface.evaluate(point)[0] - best.value, 0))
            for surface, point, best in zip(self._surfaces, points, unrestricted)
        ]
        statistic, baseline = sum(by_group), sum(own.value - best.value for own, best in zip(independent, unrestricted))
        baseline_df = sum(len(layout.pairs) for layout in fit.model.layouts)

        adjustment = Adjustment(1, 0)
        if df > 0:
            jacobians = [own @ fit.directions for own in objective.program(fit.theta).jacobians()]
            adjustment = against_unrestricted(self._surfaces, points, jacobians)
        of_baseline = against_unrestricted(self._surfaces, [own.point for own in independent], self._free_margins())
        scaled = self._measures(
            statistic / adjustment.factor, adjustment.df, baseline / of_baseline.factor, of_baseline.df
        )

        measures: Measures = {"npar": fit.npar, "objective": fit.solution.value}
        # The ratio itself is not a chi-square, so it has no p values.
        measures |= self._measures(statistic, df, baseline, baseline_df)
        measures |= dict.fromkeys(("pvalue", "baseline.pvalue", "rmsea.pvalue")) | indices.suffixed(scaled, ".scaled")
        measures["chisq.scaling.factor"] = adjustment.factor if df > 0 else None
        measures["baseline.chisq.scaling.factor"] = of_baseline.factor
        measures["srmr"] = srmr(fit, self.statistics)
        shares: list[Measures] = [{"chisq": own, "chisq.scaled": own / adjustment.factor} for own in by_group]
        notices = [notice for stage in self._stages for notice in stage.notices()]
        if not math.isfinite(statistic / adjustment.factor):
            message = "There is no test of fit: the unrestricted model has no proper maximum. Merge rare categories."
            notices.append(Notice("no-test-of-fit", message))
        return Assessment(measures, dict(_METHOD), shares, notices, residual_correlations(fit, self.statistics))

    def _references(self, correlated: bool) -> list[Reference]:
        return [fit_reference(own, stage.estimates, correlated) for own, stage in zip(self._surfaces, self._stages)]

    def _free_margins(self) -> list[Floats]:
        """The baseline's Jacobian: each group's margins are parameters of their own."""
        layouts = [surface.layout for surface in self._surfaces]
        starts = np.cumsum([0, *(layout.margins for layout in layouts)])
        return [
            np.vstack([np.eye(layout.margins, starts[-1], start), np.zeros((len(layout.pairs), starts[-1]))])
            for layout, start in zip(layouts, starts)
        ]

    def _measures(self, statistic: float, df: float, baseline: float, baseline_df: float) -> Measures:
        measures: Measures = {
            "chisq": statistic,
            "df": df,
            "pvalue": indices.chi_square_p(statistic, df),
            "baseline.chisq": baseline,
            "baseline.df": baseline_df,
            "baseline.pvalue": indices.chi_square_p(baseline, baseline_df),
        }
        measures |= indices.comparative_indices(statistic - df, df, baseline - baseline_df, baseline_df)
        rmsea = indices.rmsea_measures(statistic, df, self._n, len(self._stages))
        return measures | (rmsea if math.isfinite(statistic) else dict.fromkeys(rmsea))


def _check_pairs(model: Model) -> None:
    if not any(sample.categories for sample in model.samples):
        raise unsupported("PML with no ordinal response", None, "declare the items with `ordinal: NAMES`")
    for sample, layout in zip(model.samples, model.layouts):
        if alone := [name for i, name in enumerate(sample.responses) if i not in layout.pairs]:
            message = f"PML needs pairs of responses, but nobody{in_group(sample.group)} answered {quoted(alone)} "
            raise refusal("no-pairs", message + "together with another", None, "use `estimator: ML`")
        is_paired = np.count_nonzero(~np.isnan(sample.values), axis=1) > 1
        for name, labels in sample.categories.items():
            paired = sample.values[is_paired, sample.responses.index(name)]
            if lost := [labels[code] for code in sample.occupied(name) if code not in paired]:
                message = f"PML needs pairs of responses, but all who answered {quoted(lost)} to `{name}`"
                hint = "merge that category with a neighbour, or leave out the rows that have just one answer"
                raise refusal("no-pairs", f"{message}{in_group(sample.group)} answered nothing else", None, hint)
