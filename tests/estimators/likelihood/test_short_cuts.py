"""The devices that save time must not change the figures."""

import numpy as np
import pytest

from ordsem.estimators.likelihood import route
from ordsem.inference.family import Family
from ordsem.model.starting.starts import starting_values
from ordsem.numerics import separation
from tests.support import factor_data, fit, numerical_gradient, plan

TWO_FACTORS = "estimator: ML\nordinal: y1..y6\nf =~ y1..y3\ng =~ y4..y6\n"


def fitted(script, data):
    prepared = plan(script, data)
    return Family(prepared.method.make(prepared.main.model, prepared.script), prepared.main).fits[prepared.main]


@pytest.mark.parametrize("name", ["genz", "importance"])
def test_an_anchored_lattice_agrees_with_a_grid_near_the_solution(name):
    data = factor_data([[0.8, 0.7, 0.6]] * 2, 400, seed=1, cuts=(-0.5, 0.6))
    exact, sampled = (fitted(TWO_FACTORS + f"integration: {own}", data) for own in ("quadrature 61", name))
    likelihood, theta = sampled.objective, sampled.theta
    likelihood.set_level(theta, max(likelihood.level, 6))
    error = likelihood.error(theta)
    assert 0 < error < 0.01
    assert likelihood.evaluate(theta)[0] == pytest.approx(exact.solution.value, abs=2 * error)

    moved = theta + 0.04 * np.cos(np.arange(len(theta)))
    value, gradient = likelihood.evaluate(moved)
    assert value > exact.solution.value + 4
    assert value == pytest.approx(exact.objective.evaluate(moved)[0], abs=0.01)
    slope = numerical_gradient(lambda t: likelihood.evaluate(moved + t * theta)[0], np.zeros(1))
    assert gradient @ theta == pytest.approx(slope[0], rel=1e-5)

    far = theta + 4 * (moved - theta)
    truth = exact.objective.evaluate(far)[0]
    assert abs(likelihood.evaluate(far)[0] - truth) < 1.5 * likelihood.error(far)
    likelihood.sharpen(far)
    assert abs(likelihood.evaluate(far)[0] - truth) < 1.5 * likelihood.error_allowed


@pytest.mark.parametrize("lines", ["s2 =~ y4..y6", "s2 =~ y4..y7\nlink: logit\nparameterization: theta\ng ~ x"])
def test_the_bifactor_hessian_is_the_slope_of_the_gradient(lines):
    data = factor_data([[0.7] * 3, [0.7] * 4], 120, seed=2) | {"x": np.arange(120) % 3}
    data["y2"][:10] = np.nan
    script = "estimator: ML\nordinal: y1..y7\nintegration: bifactor 11\ng =~ y1..y7\ns1 =~ y1..y3\n"
    prepared = plan(script + "g ~~ 0*s1 + 0*s2\ns1 ~~ 0*s2\n" + lines, data)
    model = prepared.main.model
    estimator = prepared.method.make(model, prepared.script)
    ((grid, phi),) = estimator.objective(model).parts.routes(starting_values(model, estimator.statistics).theta)
    expected = numerical_gradient(lambda point: grid.evaluate(point)[1], phi)
    assert grid.hessian(phi) == pytest.approx(expected, abs=1e-4)


def test_a_smaller_rule_gives_the_same_standard_errors(monkeypatch):
    data = factor_data([[0.8] * 10], 300, seed=3)
    script = "estimator: ML\nordinal: y1..y10\nf =~ y1..y10\nintegration: adaptive"
    with monkeypatch.context() as patch:
        patch.setattr(route.Route, "for_hessian", lambda self, phi: self.resized(61))
        full = fit(script, data)
    monkeypatch.setattr(route, "_COSTLY_WORK", 0)
    monkeypatch.setattr(route.Route, "error_wanted", 1e-7)
    quick = fit(script, data)
    assert [row["se"] for row in quick["parameters"]] == pytest.approx(
        [row["se"] for row in full["parameters"]], rel=2e-3
    )


def test_each_rectangle_may_have_its_own_covariance():
    random = np.random.default_rng(0)
    roots, lower, points = random.normal(size=(3, 4, 6)), random.normal(size=(3, 4)) - 1, random.random((3, 3, 50))
    covariances, upper = roots @ roots.swapaxes(1, 2), lower + 2
    together = separation.separated_scores(
        lower, upper, covariances, separation.best_order(lower, upper, covariances), points
    )
    for k in range(3):
        alone = lower[[k]], upper[[k]], covariances[k]
        found = separation.separated_scores(*alone, separation.best_order(*alone), points[[k]])
        assert found.log_p[0] == pytest.approx(together.log_p[k])
        assert found.covariance[0] == pytest.approx(together.covariance[k])
