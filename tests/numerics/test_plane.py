"""Rectangles' probabilities against a quadrature written out here, and their derivatives against differences."""

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.special import ndtr

from ordsem.numerics.plane import Rectangles, pair_scores
from ordsem.numerics.rectangles import rectangle_scores
from tests.support import numerical_gradient

LIMITS = np.array(
    [[-0.5, 0.7, 0.1, 1.2], [-np.inf, 0.3, -1, 0.4], [1, np.inf, 0.5, np.inf], [-np.inf, -2.5, 2.5, np.inf]]
).T
CORRELATIONS = [-0.8, -0.29, 0.0, 0.5, 0.74, 0.95]


@pytest.mark.parametrize("rho", CORRELATIONS)
def test_log_probabilities(rho):
    spread = np.sqrt(1 - rho * rho)

    def joint(z, lower, upper):
        return np.exp(-z * z / 2) * (ndtr((rho * z - lower) / spread) - ndtr((rho * z - upper) / spread))

    integrals = [quad(joint, a, b, (c, d), epsabs=0, epsrel=1e-11)[0] for a, b, c, d in LIMITS.T]
    for given in (rho, np.full(4, rho)):
        assert Rectangles(LIMITS).scores(given)[0] == pytest.approx(np.log(integrals / np.sqrt(2 * np.pi)), abs=1e-7)


@pytest.mark.parametrize("rho", CORRELATIONS)
def test_first_and_second_derivatives(rho):
    def moved(by):
        return Rectangles(LIMITS + by[:4, None]).scores(float(rho + by[4]))

    scores = numerical_gradient(lambda by: moved(by)[0], np.zeros(5), 1e-5)
    assert moved(np.zeros(5))[1] == pytest.approx(scores.T, rel=1e-5, abs=1e-6)
    hessians = numerical_gradient(lambda by: moved(by)[1], np.zeros(5), 1e-5).transpose(0, 2, 1)
    assert Rectangles(LIMITS).hessians(np.full(4, rho)) == pytest.approx(hessians, rel=1e-4, abs=1e-4)


@pytest.mark.parametrize("rho", [*CORRELATIONS, 0.999])
def test_a_pair_agrees_with_the_rule_for_any_dimension(rho):
    given = LIMITS[::2].T, LIMITS[1::2].T, np.array([[4, rho], [rho, 0.25]])
    quick, general = pair_scores(*given), rectangle_scores(*given)
    for name in ("log_p", "lower", "upper", "covariance"):
        assert getattr(quick, name) == pytest.approx(getattr(general, name), rel=1e-7, abs=1e-9)
