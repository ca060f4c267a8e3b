"""Robust RMSEA, CFI and TLI (Savalei 2021): what ML would give, had the latent responses been observed."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from ordsem.arrays import Floats
from ordsem.estimators import indices
from ordsem.estimators.bivariate.stage_one import StageOne
from ordsem.estimators.least_squares.scaling import Traces
from ordsem.estimators.protocol import Fit
from ordsem.estimators.sampling import Gram
from ordsem.result import Measures

_COLUMNS_AT_ONCE = 256
_UNDEFINED: Measures = indices.suffixed(
    dict.fromkeys(("cfi", "tli", "rmsea", "rmsea.ci.lower", "rmsea.ci.upper", "rmsea.pvalue")), ".robust"
)


def robust_indices(fit: Fit, stages: Sequence[StageOne], traces: Traces, basis: Floats, image: Floats) -> Measures:
    """Undefined with predictors, with a continuous response, or where a correlation matrix is not positive definite."""
    fitted = [stage.layout.matrix(own[:, 0]) for stage, own in zip(stages, fit.model.statistics(fit.theta).outputs)]
    for stage, implied in zip(stages, fitted):
        if stage.sample.regressors or not stage.sample.is_ordinal.all() or not len(stage.layout.pairs):
            return _UNDEFINED
        if np.isnan(implied).any() or np.linalg.eigvalsh([implied, stage.correlations]).min() < 1e-8:
            return _UNDEFINED
    # The estimates' residual maker is I - left right'. Only its part for the correlations is used.
    root, is_pair, covariance = traces.root[:, None], traces.held[:, None], traces.covariance
    left, right = basis / root, basis * root * is_pair
    weighted = np.zeros_like(left)
    statistic = baseline = expected = baseline_expected = 0.0
    start, variances, total = 0, covariance.diagonal, sum(stage.sample.n for stage in stages)
    for stage, implied in zip(stages, fitted):
        n, among = stage.sample.n, start + np.arange(stage.layout.margins, stage.layout.size)
        start += stage.layout.size
        inverse, log_determinant = np.linalg.inv(implied), np.linalg.slogdet(stage.correlations)[1]
        statistic += n * (np.linalg.slogdet(implied)[1] - log_determinant + np.sum(inverse * stage.correlations))
        statistic -= n * len(implied)
        baseline -= n * log_determinant
        weigh = partial(_normal_theory_weight, np.sqrt(n) * inverse)
        expected += _normal_theory_trace(np.sqrt(n) * inverse, covariance.part(among[0], start))
        # As in lavaan, the baseline's trace weighs every group by the total size, and not by its own.
        baseline_expected += total * variances[among].sum()
        weighted[among] = weigh(left[among])
    image = (image - traces.times(basis * ~is_pair)) / root  # the covariance times `right`
    expected += np.sum((left.T @ weighted) * (right.T @ image)) - 2 * np.sum(weighted * image)
    df = fit.identification.statistics - fit.npar
    baseline_df = sum(len(stage.layout.pairs) for stage in stages)
    excess = float(statistic - expected) if df > 0 else 0.0
    measures = indices.comparative_indices(excess, df, float(baseline - baseline_expected), baseline_df)
    if df > 0 and not expected > 0:
        return _UNDEFINED
    # The statistic over this factor is taken as a noncentral chi-square, on a sample smaller by as much.
    factor = float(expected / df) if df > 0 else 1.0
    measures |= indices.rmsea_measures(float(statistic / factor), df, total / factor, len(stages))
    return indices.suffixed(measures, ".robust")


def _normal_theory_weight(inverse: Floats, columns: Floats) -> Floats:
    """The weight matrix times each column of correlations: the cells above the diagonal of S^-1 X S^-1."""
    first, second = np.triu_indices(len(inverse), 1)
    upper = np.zeros((columns.shape[1], *inverse.shape))
    upper[:, first, second] = columns.T
    half = inverse @ upper @ inverse
    return (half[:, first, second] + half[:, second, first]).T


def _normal_theory_trace(inverse: Floats, gram: Gram) -> float:
    """The trace of the weight matrix times `gram`. The weight of pairs (i, j) and (k, l) is P_ik P_jl + P_il P_jk."""
    if gram.is_factor:
        pieces = np.array_split(gram.matrix, 1 + gram.matrix.shape[1] // _COLUMNS_AT_ONCE, axis=1)
        return float(sum(np.sum(_normal_theory_weight(inverse, piece) * piece) for piece in pieces))
    first, second = np.triu_indices(len(inverse), 1)
    at_first, at_second, total = inverse[:, first], inverse[:, second], 0.0
    for i, rows in enumerate(np.split(gram.matrix, np.flatnonzero(np.diff(first)) + 1)):
        total += np.einsum("jk,jk->k", rows, at_second[i + 1 :]) @ at_first[i]
        total += np.einsum("jk,jk->k", rows, at_first[i + 1 :]) @ at_second[i]
    return float(total)
