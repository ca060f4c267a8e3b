import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from scipy.integrate import quad
from scipy.special import log_ndtr, ndtr

from ordsem.numerics import normal


@example(1.0, 2e-313, 0.9375)
@given(st.floats(-4, 4), st.floats(-4, 4), st.floats(-0.999, 0.999))
def test_the_bivariate_distribution_against_an_integral(x, y, rho):
    def density(r):
        return np.exp(-(x * x - 2 * r * x * y + y * y) / (2 - 2 * r * r)) / (2 * np.pi * np.sqrt(1 - r * r))

    found = normal.bivariate_excess(np.array([x]), np.array([y]), rho).item()
    assert found == pytest.approx(quad(density, 0, rho, epsabs=1e-13, epsrel=1e-13)[0], abs=1e-12)


def test_a_correlation_of_one():
    x, y = np.array([0.0, -1.0, 2.0, 0.7]), np.array([0.0, 0.5, -0.5, 0.7])
    independent = ndtr(x) * ndtr(y)
    assert independent + normal.bivariate_excess(x, y, 1.0) == pytest.approx(ndtr(np.minimum(x, y)))
    assert independent + normal.bivariate_excess(x, y, -1.0) == pytest.approx(np.maximum(ndtr(x) - ndtr(-y), 0))


def test_intervals_far_in_either_tail():
    found = normal.log_interval(np.array([9, 60, -np.inf]), np.array([np.inf, 70, -60]))
    assert found == pytest.approx(log_ndtr([-9, -60, -60]), rel=1e-12)


def test_thresholds_of_rare_categories_are_symmetric():
    low, high = normal.thresholds(np.array([1, 1e18, 1]))
    assert (ndtr(low) * 1e18, high) == pytest.approx((1, -low))
