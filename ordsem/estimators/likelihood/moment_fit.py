"""The fit of a model for continuous responses, against free means, slopes and covariances."""

from collections.abc import Sequence

import numpy as np
from scipy.linalg import block_diag

from ordsem.arrays import Floats
from ordsem.data.dataset import Sample
from ordsem.diagnostics import Notice
from ordsem.estimators import indices
from ordsem.estimators.likelihood.continuous import NormalDensity
from ordsem.estimators.likelihood.parts import Parts
from ordsem.estimators.likelihood.weighted import score_covariance
from ordsem.estimators.protocol import Assessment, Fit
from ordsem.numerics.differences import curvature
from ordsem.numerics.linalg import Infeasible, correlations, inverse_root
from ordsem.records import record
from ordsem.result import Measures, Residual

_EM_ITERATIONS = 5_000
_NO_TEST = (
    "The unrestricted model has no maximum (too few rows for the responses, or one is a sum of others), "
    "so there is no test of fit."
)


@record
class _Group:
    sample: Sample
    density: NormalDensity
    fitted: Floats
    saturated: Floats
    baseline: Floats

    def rise(self, phi: Floats) -> float:
        return max(2 * (self.density.evaluate(self.saturated)[0] - self.density.evaluate(phi)[0]), 0.0)


def moment_fit(fit: Fit, parts: Parts, has_means: bool, is_weighted: bool) -> Assessment:
    """As in lavaan, the baseline has no covariances and no slopes."""
    try:
        groups = [
            _Group(sample, part, phi, saturated_moments(part), _independent(part))
            for sample, part, phi in zip(fit.model.samples, parts.parts, parts.inputs(fit.theta))
            if isinstance(part, NormalDensity)
        ]
    except Infeasible:
        undefined: Measures = dict.fromkeys(("chisq", "df", "pvalue"))
        return Assessment(undefined, {"Test of fit": "none"}, (), [Notice("no-test-of-fit", _NO_TEST)])
    shares = [group.rise(group.fitted) for group in groups]
    statistic, baseline = sum(shares), sum(group.rise(group.baseline) for group in groups)
    df, n = fit.identification.statistics - fit.npar, round(sum(group.sample.mass.sum() for group in groups))
    baseline_df = fit.identification.statistics - sum(
        own.density.count * (2 if not own.sample.summary or own.sample.summary.has_means else 1) for own in groups
    )

    def measures_of(statistic: float, baseline: float, has_p: bool) -> Measures:
        found: Measures = {"chisq": statistic, "df": df, "pvalue": indices.chi_square_p(statistic, df)}
        found |= {"baseline.chisq": baseline, "baseline.df": baseline_df}
        found["baseline.pvalue"] = indices.chi_square_p(baseline, baseline_df)
        found |= indices.comparative_indices(statistic - df, df, baseline - baseline_df, baseline_df)
        found |= indices.rmsea_measures(statistic, df, n, len(groups))
        return {name: value if has_p or "pvalue" not in name else None for name, value in found.items()}

    measures, method = measures_of(statistic, baseline, not is_weighted), "likelihood ratio against free moments"
    measures["srmr"] = sum(group.sample.n * _srmr(group, has_means) for group in groups) / sum(
        group.sample.n for group in groups
    )
    if is_weighted and df > 0:
        factor, of_baseline = _scaling_factors(fit, parts, groups, df, baseline_df)
        if factor > 0 and of_baseline > 0:
            measures |= indices.suffixed(measures_of(statistic / factor, baseline / of_baseline, True), ".scaled")
            measures |= {"chisq.scaling.factor": factor, "baseline.chisq.scaling.factor": of_baseline}
            method += ", scaled (Yuan and Bentler 2000)"
    residuals = [row for group in groups for row in _residuals(group)]
    return Assessment(measures, {"Test of fit": method}, [{"chisq": own} for own in shares], (), residuals)


def _independent(density: NormalDensity) -> Floats:
    weights = density.mass[:, None] * ~np.isnan(density.values)
    means = np.average(np.nan_to_num(density.values), axis=0, weights=weights)
    variances = np.average(np.nan_to_num(density.values - means) ** 2, axis=0, weights=weights)
    return np.concatenate([np.outer(means, np.eye(density.width)[0]).ravel(), np.diag(variances).ravel()])


def saturated_moments(density: NormalDensity) -> Floats:
    """By EM (Dempster, Laird and Rubin 1977), each step written through the gradient. Complete data take one step."""
    total, phi = density.mass.sum(), _independent(density)
    moments = (density.design.T * density.mass) @ density.design
    root = inverse_root(moments)
    before = -np.inf
    for _ in range(_EM_ITERATIONS):
        value, gradient = density.evaluate(phi)
        (coefficients, covariance), (by_coefficients, by_covariance) = density.split(phi), density.split(gradient)
        if np.linalg.eigvalsh(correlations(covariance)).min() < 1e-9:
            break
        if value - before < 1e-9:
            return phi
        step = covariance @ by_coefficients @ root @ root.T
        covariance = covariance + (2 * covariance @ by_covariance @ covariance - step @ moments @ step.T) / total
        phi, before = np.concatenate([(coefficients + step).ravel(), ((covariance + covariance.T) / 2).ravel()]), value
    raise Infeasible("the unrestricted model has no maximum")


def _joint(group: _Group, phi: Floats) -> tuple[Floats, Floats]:
    """The means and covariances of the responses and the predictors together."""
    coefficients, covariance = group.density.split(phi)
    sample = group.sample
    through = np.vstack([coefficients[:, 1:], np.eye(len(sample.regressors))])
    spread = through @ sample.design_covariance @ through.T * (1 - 1 / sample.n)
    means = through @ sample.design_means + np.append(coefficients[:, 0], 0 * sample.design_means)
    return means, spread + block_diag(covariance, 0 * sample.design_covariance)[: len(means), : len(means)]


def _srmr(group: _Group, has_means: bool) -> float:
    (means, covariance), (fitted_means, fitted) = _joint(group, group.saturated), _joint(group, group.fitted)
    deviations = np.sqrt(np.maximum(np.diag(covariance), 1e-300))
    gaps = ((covariance - fitted) / np.outer(deviations, deviations))[np.tril_indices(len(means))]
    gaps = np.append(gaps, (means - fitted_means) / deviations) if has_means else gaps
    return float(np.sqrt(np.mean(gaps**2)))


def _residuals(group: _Group) -> list[Residual]:
    seen, fitted = (correlations(group.density.split(phi)[1]).tolist() for phi in (group.saturated, group.fitted))
    names, pairs = group.sample.responses, np.argwhere(np.triu(group.sample.pair_counts > 0, 1)).tolist()
    return [
        Residual(names[i], names[j], group.sample.group, seen[i][j], fitted[i][j], seen[i][j] - fitted[i][j])
        for i, j in pairs
    ]


def _scaling_factors(
    fit: Fit, parts: Parts, groups: Sequence[_Group], df: int, baseline_df: int
) -> tuple[float, float]:
    """The gap in tr(H^-1 J) between the unrestricted model and each of the other two, over its df."""
    saturated = baseline = 0.0
    for group, patterns in zip(groups, parts.patterns):
        density = group.density
        for phi, is_saturated in ((group.saturated, True), (group.baseline, False)):
            moves = _free_moments(group, is_saturated)
            moves = moves @ inverse_root(density.information(phi, moves))
            scores = np.zeros((len(patterns.mass), moves.shape[1]))
            for rows, own in density.scores(phi):
                scores[density.rows[rows]] = own @ moves
            hessian = -curvature(lambda point, own=density: own.evaluate(point)[1], phi, moves)  # type: ignore[misc]
            trace = _trace(hessian, score_covariance([group.sample], [patterns], [scores]))
            saturated, baseline = (saturated + trace, baseline) if is_saturated else (saturated, baseline + trace)
    moves = fit.unit_axes(fit.directions)
    variability = fit.objective.variability(fit.theta)
    model = _trace(fit.objective.sensitivity(fit.theta, moves), moves.T @ variability @ moves)
    return (saturated - model) / df, (saturated - baseline) / baseline_df if baseline_df else 1.0


def _trace(sensitivity: Floats, variability: Floats) -> float:
    return float(np.trace(np.linalg.lstsq(sensitivity, variability)[0])) if np.isfinite(sensitivity).all() else np.nan


def _free_moments(group: _Group, is_saturated: bool) -> Floats:
    """Columns of changes in phi."""
    count, width = group.density.count, group.density.width
    means = np.eye(count * width)[:, :: 1 if is_saturated else width]
    first, second = np.nonzero(np.triu(group.sample.pair_counts > 0) if is_saturated else np.eye(count))
    covariances = np.zeros((count, count, len(first)))
    covariances[first, second, np.arange(len(first))] = covariances[second, first, np.arange(len(first))] = 1
    return block_diag(means, covariances.reshape(count**2, -1))
