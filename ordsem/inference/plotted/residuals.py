"""Each group's residual correlations as a matrix, whether or not the script asks for their table."""

from collections.abc import Sequence

import numpy as np

from ordsem.estimators.likelihood.estimator import MaximumLikelihood
from ordsem.estimators.likelihood.margins import Margins
from ordsem.estimators.likelihood.pair_fit import bivariate_residuals
from ordsem.estimators.likelihood.patterns import patterns_of
from ordsem.estimators.protocol import Estimator, Fit
from ordsem.estimators.residuals import residual_correlations
from ordsem.plots import ResidualMap
from ordsem.result import BivariateResidual, Residual, Result

_FEWEST_RESPONSES = 3
_MOST_TABLES = 2e6
"""Under ML, each pair of responses takes a table for each distinct row of predictors."""


def residual_maps(fit: Fit, estimator: Estimator, result: Result) -> list[ResidualMap]:
    if all(len(sample.responses) < _FEWEST_RESPONSES for sample in fit.model.samples):
        return []
    pairs = result.residuals or result.bivariate_residuals or _unasked(fit, estimator, result)
    found = []
    for sample in fit.model.samples:
        own = [pair for pair in pairs if pair.group == sample.group and pair.residual is not None]
        used = {name for pair in own for name in (pair.lhs, pair.rhs)}
        index = {name: i for i, name in enumerate(name for name in sample.responses if name in used)}
        matrix = np.full((len(index), len(index)), np.nan)
        for pair in own:
            matrix[index[pair.lhs], index[pair.rhs]] = matrix[index[pair.rhs], index[pair.lhs]] = pair.residual
        if len(index) >= _FEWEST_RESPONSES:
            found.append(ResidualMap(sample.group, [*index], matrix, isinstance(own[0], BivariateResidual)))
    return found


def _unasked(fit: Fit, estimator: Estimator, result: Result) -> Sequence[Residual | BivariateResidual]:
    model = fit.model
    if not isinstance(estimator, MaximumLikelihood):
        # Only these estimators' statistics are exact, and they are the ones that give the SRMR.
        return residual_correlations(fit, estimator.statistics) if result.fit.get("srmr") is not None else ()
    if any(group.mixture or group.sample.definitions or group.sample.repeats for group in model.groups):
        return ()
    if not any(sample.categories for sample in model.samples):
        return estimator.test_of_fit(fit).residuals if result.fit.get("srmr") is not None else ()
    found: list[BivariateResidual] = []
    for group in (own for own in model.groups if len(own.sample.categories) >= _FEWEST_RESPONSES):
        if len(np.unique(group.sample.design, axis=0)) * len(group.sample.categories) ** 2 / 2 <= _MOST_TABLES:
            margins = Margins(group, patterns_of(group.sample))
            phi = model.graph.program([margins.node])(fit.theta).outputs[0][:, 0]
            found += bivariate_residuals(group.sample, margins, phi)
    return found
