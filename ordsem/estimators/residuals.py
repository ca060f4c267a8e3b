"""Residual correlations and their summary, the SRMR."""

from collections.abc import Sequence

import numpy as np

from ordsem.arrays import Floats
from ordsem.estimators.protocol import Fit
from ordsem.result import Residual


def srmr(fit: Fit, statistics: Sequence[Floats]) -> float:
    """Covariance residuals in sample standard deviations.

    As in lavaan, variances and any means count if every response is continuous; else the diagonal counts as 0.
    """
    total, model = 0.0, fit.model
    for sample, layout, observed, implied in zip(
        model.samples, model.layouts, statistics, model.statistics(fit.theta).outputs
    ):
        deviations, gaps = layout.deviations(sample, observed), observed - implied[:, 0]
        residuals = [gaps[layout.margins :] / deviations[layout.pairs].prod(axis=1)]
        residuals.append(np.zeros(len(deviations)) if sample.categories else gaps[layout.variances] / deviations**2)
        if not (sample.categories or model.saturated_means):
            residuals.append(gaps[np.concatenate(layout.locations)] / deviations)
        total += sample.n * np.sqrt(np.mean(np.concatenate(residuals) ** 2))
    return float(total) / sum(sample.n for sample in model.samples)


def residual_correlations(fit: Fit, statistics: Sequence[Floats]) -> list[Residual]:
    """The sample's and the model's correlation of each pair of responses, given the predictors."""
    found, model = [], fit.model
    for sample, layout, observed, implied in zip(
        model.samples, model.layouts, statistics, model.statistics(fit.theta).outputs
    ):
        seen, fitted = (
            (own[layout.margins :] / layout.deviations(sample, own)[layout.pairs].prod(axis=1)).tolist()
            for own in (observed, implied[:, 0])
        )
        for (i, j), r, rho in zip(layout.pairs.tolist(), seen, fitted):
            found.append(Residual(sample.responses[i], sample.responses[j], sample.group, r, rho, r - rho))
    return found
