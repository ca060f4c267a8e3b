"""Posterior moments against product rules and closed forms."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from scipy.special import ndtr, softmax

from ordsem.numerics.answers import Answers
from ordsem.numerics.posterior import Evidence
from ordsem.numerics.posterior_means import posterior_means

CUTS = np.array([-1.2, -0.3, 0.5, 1.4])
EDGES = np.array([-np.inf, *CUTS, np.inf])


def answers(segments, noise):
    return [Answers(own, CUTS[None], np.array([scale])) for own, scale in zip(segments.T, noise)]


def moments(evidence):
    with np.errstate(all="ignore"):
        found = posterior_means(evidence)
    return found.centres, np.sqrt(np.einsum("nii->ni", found.covariances)), found.errors


def likelihood(segments, locations, noise):
    lower, upper = ((EDGES[segments + side] - locations) / noise for side in (0, 1))
    return np.where(segments < 0, 1, ndtr(np.minimum(upper, -lower)) - ndtr(np.minimum(lower, -upper))).prod(axis=-1)


@settings(max_examples=20, deadline=None, derandomize=True)
@given(st.integers(0, 10_000), st.integers(1, 2), st.integers(1, 12))
def test_any_answers_in_one_or_two_dimensions(seed, dimensions, items):
    random = np.random.default_rng(seed)
    loadings, noise = random.uniform(-1, 1, (items, dimensions)), random.uniform(0.4, 1, items)
    segments = random.integers(-1, 5, (3, items))
    centres, spreads, _ = moments(Evidence(answers(segments, noise), (), loadings[None]))
    grid = np.stack(np.meshgrid(*[np.linspace(-8, 8, 161)] * dimensions), axis=-1).reshape(-1, dimensions)
    for row, own in enumerate(segments):
        weights = likelihood(own, grid @ loadings.T, noise) * np.exp(-np.square(grid).sum(axis=1) / 2)
        mean = np.average(grid, axis=0, weights=weights)
        spread = np.sqrt(np.average((grid - mean) ** 2, axis=0, weights=weights))
        assert (
            np.abs(np.array([centres[row] - mean, spreads[row] - spread]) / spread).max() < (1e-6, 1e-4)[dimensions - 1]
        )


@pytest.mark.parametrize("factors", [3, 5, 8])
def test_many_factors_against_nested_one_dimensional_integrals(factors):
    """Factors that correlate equally are independent given one common part."""
    random, each, rho = np.random.default_rng(factors), 5, 0.4
    root = np.linalg.cholesky(rho + (1 - rho) * np.eye(factors))
    loadings, noise = np.kron(np.eye(factors), np.full((each, 1), 0.8)) @ root, np.full(each * factors, 0.6)
    latent = random.standard_normal((30, factors)) @ loadings.T + noise * random.standard_normal((30, len(noise)))
    segments = np.vstack([np.digitize(latent, CUTS), np.zeros(len(noise), int)])
    with np.errstate(all="ignore"):
        found = posterior_means(Evidence(answers(segments, noise), (), loadings[None]))
    grid = np.linspace(-8, 8, 161)
    given_common = stats.norm.pdf(grid, np.sqrt(rho) * grid[:, None], np.sqrt(1 - rho))
    for row, own in enumerate(segments):
        curves = likelihood(own.reshape(factors, 1, each), 0.8 * grid[:, None], 0.6)
        total, first, second = (given_common @ (curves * grid**power).T for power in range(3))
        weights = softmax(np.log(total).sum(axis=1) - grid**2 / 2)
        mean = weights @ (first / total)
        spread = np.sqrt(weights @ (second / total) - mean**2)
        assert np.abs((root @ found.centres[row] - mean) / spread).max() < 0.005
        assert np.sqrt(np.diag(root @ found.covariances[row] @ root.T)) == pytest.approx(spread, rel=0.005)


@pytest.mark.parametrize("shift", [0, 6, -12])
def test_one_sharp_answer_is_a_truncated_normal(shift):
    sharp = Answers(np.arange(5), CUTS[None] + shift, np.zeros(1))
    centres, spreads, errors = moments(Evidence((), [sharp], np.ones((1, 1, 1))))
    law = stats.truncnorm(EDGES[:-1] + shift, EDGES[1:] + shift)
    assert (centres[:, 0], spreads[:, 0]) == (pytest.approx(law.mean(), abs=1e-6), pytest.approx(law.std(), abs=1e-6))
    assert errors.max() < 1e-6


def test_rows_far_beyond_the_shared_grid():
    shifts, segments = np.array([0, 0, 0.5, 30, -14.0]), np.array([0, 4, 2, 0, 4])
    items = [Answers(segments, CUTS - shifts[:, None], np.ones(1))]
    centres, spreads, _ = moments(Evidence(items, (), np.ones((1, 1, 1))))
    # z + noise is a truncated normal of variance 2, and z is half of it plus a part of variance 1/2.
    law = stats.truncnorm(*((EDGES[segments + side] - shifts) / np.sqrt(2) for side in (0, 1)), scale=np.sqrt(2))
    assert centres[:, 0] == pytest.approx(law.mean() / 2, abs=1e-6)
    assert spreads[:, 0] == pytest.approx(np.sqrt(law.var() / 4 + 0.5), abs=1e-6)
