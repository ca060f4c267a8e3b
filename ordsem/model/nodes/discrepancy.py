"""How far a group's moments lie from its summary data, as algebra."""

import numpy as np

from ordsem.diagnostics import in_group, unsupported
from ordsem.model.moments import GroupMoments
from ordsem.model.nodes.algebra import Node, constant
from ordsem.model.nodes.functions import all_cells, determinant
from ordsem.model.signature import thresholds_of


def weighted_residuals(moments: GroupMoments) -> Node | None:
    """For a sample matrix with weights: the column whose sum of squares is the fit function."""
    summary = moments.sample.summary
    if summary is None or summary.root is None or summary.covariance is None:
        return None
    first, second = np.tril_indices(len(summary.covariance), -summary.is_correlation)
    return constant(summary.root) @ (
        constant(summary.covariance[first, second, None]) - moments.covariance.cells(first, second)
    )


def ascertainment(moments: GroupMoments) -> Node | None:
    """What -2 log L gains when a table's probabilities are rescaled to the cells that could be sampled."""
    counts = moments.sample.summary.counts if moments.sample.summary else None
    if counts is None or counts.min() >= 0:
        return None
    sampled = _table(moments).cells(*np.nonzero(counts >= 0)).transposed().row_sums()
    return sampled.map("log") * (2.0 * counts[counts > 0].sum())


def summary_fit(moments: GroupMoments) -> Node | None:
    """The group's whole part of the objective. None for raw data, or with predictors."""
    sample = moments.sample
    if sample.summary is None or sample.regressors or moments.links:
        return None
    if residuals := weighted_residuals(moments):
        return residuals.transposed() @ residuals
    if (counts := sample.summary.counts) is not None:
        seen = counts[counts > 0][None]
        fit = constant(-2 * seen) @ (
            _table(moments).cells(*np.nonzero(counts > 0)) * constant(seen.sum() / seen.T)
        ).map("log")
        return fit + (ascertainment(moments) or 0.0)
    if moments.mixture:
        return None
    means = sample.values.mean(axis=0)
    observed, count = np.cov(sample.values.T, bias=True).reshape(len(means), -1), len(means)
    gaps = constant(means[:, None]) - moments.means
    precision = moments.covariance.inverse("the implied covariance matrix is singular")
    trace = ((constant(observed) + gaps @ gaps.transposed()) * precision).reshaped(1, count**2).row_sums()
    return (trace - determinant(constant(observed) @ precision).map("log") - count) * float(sample.mass.sum())


def _table(moments: GroupMoments) -> Node:
    cuts = [thresholds_of(moments, name) for name in moments.sample.responses]
    if moments.links or [len(own) + 1 for own in cuts] != list(map(len, moments.sample.categories.values())):
        what = f"a table{in_group(moments.sample.group)} with unsampled cells, and another link or an empty category,"
        raise unsupported(what, None, "use the probit, and tie that category's thresholds to others")
    tables = [all_cells(own.covariance, own.means, *map(own.thresholds.cells, cuts)) for own in moments.classes]
    if moments.mixture:
        weights = moments.mixture.weights.reshaped(len(tables), 1)
        tables = [table * weights.cells([k]) for k, table in enumerate(tables)]
    return sum(tables[1:], tables[0])
