"""A mixture's posterior class probabilities: each class's weight times its likelihood, over their sum."""

import numpy as np
from scipy.special import softmax

from ordsem.arrays import Bools, Floats, Ints
from ordsem.data.new_rows import Cases
from ordsem.estimators.likelihood.blocks import Structure
from ordsem.inference.posterior.latent_law import Law, batches, distinct_cases, law_of, law_values, values_for
from ordsem.model.model import Model
from ordsem.numerics import mixed, separation
from ordsem.numerics.lattice import folded, prime_below, shifted_lattice
from ordsem.numerics.row_rectangles import MOST_DIMENSIONS, row_scores

_WANTED = 1e-3
_FIRST_POINTS, _MOST_POINTS = 256, 2**16
_CELLS = 500_000


def class_probabilities(model: Model, theta: Floats, group: int, cases: Cases) -> tuple[Floats, Floats]:
    """Rows by classes; and each row's largest error in a class's log likelihood."""
    moments = model.groups[group]
    assert moments.mixture is not None
    patterns, kinds = distinct_cases(moments, cases)
    ordinal = np.flatnonzero(moments.sample.is_ordinal)
    blocks = [own for part in Structure(moments).components if len(own := np.flatnonzero(np.isin(ordinal, part)))]
    log_p, errors = np.full((2, len(patterns.rows), len(moments.classes)), np.nan)
    with np.errstate(all="ignore"):
        for rows in batches(moments, patterns):
            batch = patterns.of(rows)
            for k, of_class in enumerate(moments.classes):
                law = law_of(of_class, law_values(model, theta, of_class, batch), batch)
                usable = np.flatnonzero(law.is_defined() & _is_definite(law.covariance))
                for run in filter(len, np.array_split(usable, 1 + len(usable) * law.total[0].size // _CELLS)):
                    values = np.where(moments.sample.is_ordinal, np.nan, batch.values[run])
                    log_p[rows[run], k], errors[rows[run], k] = _log_likelihood(law.of(run), values, blocks)
            weights = values_for(model, theta, [moments.mixture.weights], batch)[0].reshape(-1, len(moments.classes))
            log_p[rows] += np.log(np.where(weights > -1e-9, np.maximum(weights, 0), np.nan))
        return softmax(log_p, axis=1)[kinds], errors.max(axis=1)[kinds]


def _is_definite(covariance: Floats) -> Bools:
    return np.linalg.eigvalsh(np.nan_to_num(covariance * (1 + 1e-11 * np.eye(covariance.shape[1]))))[:, 0] > 0


def _log_likelihood(law: Law, values: Floats, blocks: list[Ints]) -> tuple[Floats, Floats]:
    covariance = np.broadcast_to(law.covariance, (*values.shape, values.shape[1]))
    given = mixed.conditioned(values, law.means, covariance, np.array(list(law.answers), dtype=int))
    log_p, errors = given.log_density, np.zeros(len(values))
    if blocks:
        lower, upper = np.stack([own.limits() for own in law.answers.values()], axis=2) - given.means
        for own in blocks:
            found, error = _log_rectangles(lower[:, own], upper[:, own], given.covariance[:, own[:, None], own])
            log_p, errors = log_p + found, errors + error
    return log_p, errors


def _log_rectangles(lower: Floats, upper: Floats, covariance: Floats) -> tuple[Floats, Floats]:
    count, width = lower.shape
    if width <= MOST_DIMENSIONS:
        return row_scores(lower, upper, covariance).log_p, np.zeros(count)
    order, log_p, errors = separation.best_order(lower, upper, covariance), np.full(count, np.inf), np.zeros(count)
    rows, size = np.arange(count), _FIRST_POINTS
    while len(rows) and size <= _MOST_POINTS:
        points = folded(shifted_lattice(prime_below(size), np.random.default_rng(size).random((1, width - 1))))
        for run in filter(len, np.array_split(rows, 1 + len(rows) * size * width // _CELLS)):
            found = separation.separated_scores(lower[run], upper[run], covariance[run], order[run], points, False)
            errors[run], log_p[run] = np.abs(found.log_p - log_p[run]), found.log_p
        rows, size = rows[errors[rows] > _WANTED], 2 * size
    return log_p, errors
