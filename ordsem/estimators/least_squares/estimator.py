"""The estimator: stage one, a weight matrix, sandwich errors and scaled tests."""

from collections.abc import Iterator

import numpy as np

from ordsem.arrays import Bools, Floats
from ordsem.diagnostics import Notice, quoted, unsupported
from ordsem.estimators import indices
from ordsem.estimators.bivariate.stage_one import StageOne
from ordsem.estimators.least_squares.objective import SumOfSquares
from ordsem.estimators.least_squares.robust import robust_indices
from ordsem.estimators.least_squares.scaling import Scaling, Traces
from ordsem.estimators.least_squares.weights import DiagonalWeights, FullWeights, Weights
from ordsem.estimators.protocol import Assessment, Comparison, Fit, PlainSearch
from ordsem.estimators.residuals import residual_correlations, srmr
from ordsem.estimators.sampling import SamplingCovariance, sampling_covariance
from ordsem.model.model import Model
from ordsem.numerics.pairs import LARGEST_CORRELATION
from ordsem.records import record
from ordsem.result import Measures

_WEIGHTINGS = {"diagonal": "diagonally weighted", "full": "fully weighted", "unit": "unweighted"}


@record
class TwoStageObjective(SumOfSquares):
    """`share` is (N - G) / N: lavaan's covariance of the estimates divides by N - G."""

    covariance: SamplingCovariance
    share: float

    is_observed = False

    def sensitivity(self, theta: Floats, directions: Floats) -> Floats:
        whitened = self.weights.whiten(self.jacobian(theta)) @ directions
        return self.share * whitened.T @ whitened

    def variability(self, theta: Floats) -> Floats:
        weighted = self.weights.transposed(self.weights.whiten(self.jacobian(theta)))
        return self.share * self.covariance.form(weighted)


def _unbiased(stage: StageOne) -> Floats:
    """As lavaan does when every response is continuous, covariances have the divisor n - 1."""
    statistics, layout = stage.statistics.copy(), stage.layout
    statistics[[*layout.variances, *range(layout.margins, layout.size)]] *= stage.sample.n / (stage.sample.n - 1)
    return statistics


class LeastSquares(PlainSearch):
    is_likelihood = False

    def __init__(self, weighting: str, model: Model) -> None:
        is_continuous = not any(sample.categories for sample in model.samples)
        if is_continuous and any(np.isnan(sample.values).any() for sample in model.samples):
            hint = "declare the items with `ordinal: NAMES`, or use `estimator: ML`"
            raise unsupported("`missing: pairwise` with no ordinal response", None, hint)
        self._weighting = weighting
        self._stages = [StageOne(sample, layout) for sample, layout in zip(model.samples, model.layouts)]
        self.statistics = [stage.statistics for stage in self._stages]
        if is_continuous:
            self.statistics = list(map(_unbiased, self._stages))
        self._moments = "means and covariances" if is_continuous else "thresholds and latent correlations"
        sizes = [layout.size for layout in model.layouts]
        effects = [stage.moment_influence() if is_continuous else stage.influence() for stage in self._stages]
        self._covariance = sampling_covariance(model.samples, sizes, effects)
        self._counts = np.array([sample.n for sample in model.samples], dtype=float)
        self._group = np.repeat(np.arange(len(sizes)), sizes)
        # lavaan's statistic weighs each group by n - 1.
        self._shrinkage = np.sqrt(1 - 1 / self._counts)[self._group]
        self._is_pair: Bools = np.concatenate([np.arange(own.size) >= own.margins for own in model.layouts])
        self._deviations = [stage.layout.deviations(stage.sample, stage.statistics) for stage in self._stages]
        self._units = np.concatenate([s.layout.units(s.sample, own) for s, own in zip(self._stages, self._deviations)])
        self._weights: Weights
        self._traces: Traces | None = None
        if weighting == "full":
            self._weights = FullWeights(self._covariance)
            self.test_method = "chi-square difference"
        else:
            # A correlation held at its bound can have no sampling variance at all. It gets a Pearson correlation's.
            least = (1 - LARGEST_CORRELATION**2) ** 2 / self._counts[self._group]
            variances = np.maximum(self._covariance.diagonal, least * self._is_pair * self._units**2)
            root = variances**-0.5 if weighting == "diagonal" else np.sqrt(self._counts)[self._group]
            self._weights, self._traces = DiagonalWeights(root), Traces(root, self._covariance, self._is_pair)
            self.test_method = "scaled and shifted difference"

    def objective(self, model: Model) -> TwoStageObjective:
        target, share = np.concatenate(self.statistics), 1 - len(self._counts) / self._counts.sum()
        return TwoStageObjective(model.statistics, target, self._weights, self._shrinkage, self._covariance, share)

    def compare(self, wide: Fit, narrow: Fit) -> Comparison:
        difference, df = narrow.solution.value - wide.solution.value, wide.npar - narrow.npar
        if self._traces is None:
            return Comparison(difference, df)
        jacobians = [self.objective(fit.model).jacobian(fit.theta) @ fit.directions for fit in (wide, narrow)]
        return Comparison(self._traces.of_difference(jacobians[0], jacobians[1], self._units, df)(difference), df)

    def assess(self, fit: Fit) -> Assessment:
        objective = fit.objective
        assert isinstance(objective, TwoStageObjective)
        statistic, df = fit.solution.value, len(objective.target) - fit.npar
        baseline = self._weights.least_distance(self._shrinkage * objective.target, self._is_pair)
        measures: Measures = {"npar": fit.npar, "objective": statistic}
        measures |= self._measures(statistic, df, baseline, has_p=self._traces is None)
        by_group = np.bincount(self._group, objective.residuals(fit.theta) ** 2).tolist()
        shares: list[Measures] = [{"chisq": own} for own in by_group]
        if self._traces:
            span = self._traces.span(objective.jacobian(fit.theta) @ fit.open_directions)
            scaling, of_baseline = self._traces.of_model(*span, df), self._traces.of_baseline()
            measures |= indices.suffixed(self._measures(scaling(statistic), df, of_baseline(baseline), True), ".scaled")
            measures["chisq.scaling.factor"] = 1 / scaling.multiplier if df > 0 else None
            measures["chisq.shift.parameter"] = scaling.shift if df > 0 else None
            measures["baseline.chisq.scaling.factor"] = 1 / of_baseline.multiplier
            measures |= robust_indices(fit, self._stages, self._traces, *span)
            for share, own, part in zip(shares, by_group, self._counts / self._counts.sum()):
                share["chisq.scaled"] = Scaling(scaling.multiplier, scaling.shift * part)(own)
        measures["srmr"] = srmr(fit, self.statistics)
        notices = [notice for stage in self._stages for notice in stage.notices()] + [*self._unit_notices()]
        # With clusters, full weights mix the groups' residuals, so no group has a share of its own.
        is_mixed = self._traces is None and len(self._covariance.blocks) < len(self._stages)
        residuals = residual_correlations(fit, self.statistics)
        return Assessment(measures, self._method(), () if is_mixed else shares, notices, residuals)

    def _unit_notices(self) -> Iterator[Notice]:
        """Unweighted residuals are in each response's own units. Far enough from 1, rounding decides the fit."""
        folds = {
            name: max(deviation, 1 / deviation)
            for stage, deviations in zip(self._stages, self._deviations)
            for name, deviation in zip(stage.sample.responses, deviations.tolist())
            if not 0.2 < deviation < 5
        }
        if folds and self._weighting == "unit":
            message = (
                f"ULS depends on units, and the standard deviation of {quoted(folds)} is far from the 1 of an ordinal "
                "response, so some residuals outweigh the rest. Rescale the data, or use `estimator: WLSMV`."
            )
            yield Notice("unequal-units", message, untrusted=max(folds.values()) > 300)

    def _measures(self, statistic: float, df: int, baseline: float, has_p: bool) -> Measures:
        """An unscaled statistic is not a chi-square, so it has no p values."""
        baseline_df, groups = int(self._is_pair.sum()), len(self._counts)
        measures: Measures = {
            "chisq": statistic,
            "df": df,
            "pvalue": indices.chi_square_p(statistic, df) if has_p else None,
            "baseline.chisq": baseline,
            "baseline.df": baseline_df,
            "baseline.pvalue": indices.chi_square_p(baseline, baseline_df) if has_p else None,
        }
        measures |= indices.comparative_indices(statistic - df, df, baseline - baseline_df, baseline_df)
        measures |= indices.rmsea_measures(statistic, df, self._counts.sum() - groups, groups)
        return measures if has_p else measures | {"rmsea.pvalue": None}

    def _method(self) -> dict[str, str]:
        is_scaled = self._traces is not None
        return {
            "Estimator": f"{_WEIGHTINGS[self._weighting]} least squares on {self._moments}",
            "Standard errors": "sandwich" if is_scaled else "from the weight matrix",
            "Test of fit": "scaled and shifted (Asparouhov and Muthén 2010)"
            if is_scaled
            else "chi-square (Browne 1984)",
        }
