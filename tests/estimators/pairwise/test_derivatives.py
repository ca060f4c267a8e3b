"""The objective's derivatives and the adjustment of its test, against differences and dense algebra."""

import numpy as np
import pytest
from scipy.linalg import block_diag

from ordsem.estimators.bivariate.stage_one import StageOne
from ordsem.estimators.pairwise.estimator import PairwiseLikelihood
from ordsem.estimators.pairwise.surface import Surface
from ordsem.estimators.pseudo import ratio_weights
from ordsem.inference.fitting import fit_model
from ordsem.model.starting.starts import starting_values
from tests.support import factor_data, numerical_gradient, plan

FACTOR = "estimator: PML\nf =~ y1 + a*y2 + b*y3 + y4\n"
SCRIPTS = {
    "ordinal": FACTOR + "ordinal: y1..y4\nmissing: pairwise\nweight: w",
    "mixed": FACTOR + "ordinal: y1 y3\nmissing: pairwise",
    "covariates": FACTOR + "ordinal: y1 y3\nf ~ x\nmissing: pairwise\nweight: w",
    "groups": "estimator: PML\nf =~ y1 + y2 + y3 + y4\nordinal: y1..y4\ngroup by: g\ninvariant: loadings thresholds",
}


def data(n=200):
    random = np.random.default_rng(5)
    items = factor_data([[0.7, 0.6, 0.8, 0.5]], n, seed=4, cuts=(-0.5, 0.6))
    items = {name: np.where(random.random(n) < 0.05, np.nan, own) for name, own in items.items()}
    return items | {"x": random.normal(size=n), "w": random.uniform(0.5, 2, n), "g": np.arange(n) % 2}


def set_up(name):
    model = plan(SCRIPTS[name], data()).main.model
    return model, PairwiseLikelihood(model), [Surface(StageOne(*own)) for own in zip(model.samples, model.layouts)]


@pytest.mark.parametrize("name", SCRIPTS)
def test_gradient_and_hessian_away_from_the_minimum(name):
    model, estimator, _ = set_up(name)
    objective = estimator.objective(model)
    theta = starting_values(model, estimator.statistics).theta + 0.05 * np.sin(np.arange(model.size))
    gradient = numerical_gradient(lambda at: objective.evaluate(at)[0], theta)
    assert objective.evaluate(theta)[1] == pytest.approx(gradient, abs=1e-5)
    hessian = numerical_gradient(lambda at: objective.evaluate(at)[1], theta)
    assert objective.sensitivity(theta, np.eye(model.size)) == pytest.approx(hessian / 2, rel=1e-4, abs=1e-2)


@pytest.mark.parametrize("name", SCRIPTS)
def test_casewise_scores_sum_to_the_gradient(name):
    model, estimator, surfaces = set_up(name)
    point = estimator.objective(model).points(starting_values(model, estimator.statistics).theta)[0]
    total = sum(scores @ surfaces[0].sample.mass[rows] for rows, scores in surfaces[0].scores(point))
    assert total == pytest.approx(surfaces[0].evaluate(point)[1], abs=1e-9)


@pytest.mark.parametrize("name", SCRIPTS)
def test_adjustment_matches_the_eigenvalues(name):
    model, estimator, surfaces = set_up(name)
    fit = fit_model(estimator, model)
    hessians, products = [], []
    for surface, point in zip(surfaces, fit.objective.points(fit.theta)):
        hessians.append(-numerical_gradient(lambda at, surface=surface: surface.evaluate(at)[1], point))
        scores = np.hstack([own for _, own in surface.scores(point)]) * surface.sample.weights
        products.append(scores @ scores.T)
    h, j = block_diag(*hessians), block_diag(*products)
    d = numerical_gradient(lambda at: np.concatenate(fit.objective.points(at)), fit.theta) @ fit.directions
    weights = np.linalg.eigvals((np.linalg.inv(h) - d @ np.linalg.solve(d.T @ h @ d, d.T)) @ j).real
    measures = estimator.assess(fit).measures
    assert np.count_nonzero(weights > 1e-5) == measures["df"]
    assert measures["df.scaled"] == pytest.approx(weights.sum() ** 2 / (weights @ weights), rel=1e-4)
    assert measures["chisq.scaled"] == pytest.approx(measures["chisq"] * weights.sum() / (weights @ weights), rel=1e-4)


def test_ratio_weights_match_the_constraints_own_formula():
    wide = fit_model(estimator := set_up("ordinal")[1], plan(SCRIPTS["ordinal"], data()).main.model)
    inverse = np.linalg.inv(wide.objective.sensitivity(wide.theta, np.eye(wide.model.size)))
    sandwich = inverse @ wide.objective.variability(wide.theta) @ inverse
    held = [i for i in range(wide.model.size) if wide.model.graph.rows(i)[0].label in ("a", "b")]
    block = np.ix_(held, held)
    expected = np.sort(np.linalg.eigvals(np.linalg.solve(inverse[block], sandwich[block])))
    # The narrower model is a table of its own, fixed where the wider one ends, so that both are at one point.
    a, b = wide.theta[held]
    fixed = SCRIPTS["ordinal"].replace("a*", f"{a:.9f}*").replace("b*", f"{b:.9f}*")
    narrow = fit_model(estimator, plan(fixed, data()).main.model)
    assert ratio_weights(wide, narrow) == pytest.approx(expected, rel=1e-4)
