"""The routes against one another, and each one's derivatives against differences."""

from functools import cache

import numpy as np
import pytest

from ordsem.estimators.likelihood.estimator import MaximumLikelihood
from ordsem.model.starting.starts import starting_values
from tests.support import factor_data, fit, numerical_gradient, plan, refused


def simulated():
    random = np.random.default_rng(5)
    data = factor_data([[0.7] * 2, [0.7] * 2], 150, seed=5, cuts=(-0.5, 0.6), correlation=0.5)
    data |= {"x": random.integers(0, 2, 150) * 1.0, "c": data["y1"] + data["y3"] + 2 * random.standard_normal(150)}
    return data | {name: np.where(random.random(150) < 0.05, np.nan, data[name]) for name in ("y2", "y4", "c")}


DATA = simulated()
HEAD = "ordinal: y1..y4; estimator: ML; parameterization: theta; "
NESTED = HEAD + "f =~ 1*y1 + 1*y2 + 1*y3 + 1*y4; g =~ 1*y1 + 1*y2; h =~ 1*y3 + 1*y4; f + g ~~ 0*h; f ~~ 0*g; y1 ~ x"
EFFECTS = HEAD + "f =~ y1 + y2; g =~ y3 + y4; f ~ x; f ~~ g; scale(y1) ~ x; thresholds(y3) ~ x; "
NORMAL = HEAD + "y1 ~~ y2 + y3 + y4 + c; y3 ~~ y4; scale(y1) ~ x; thresholds(y2) ~ x"


def lines(script):
    return script.replace("; ", "\n")


@cache
def fitted(route):
    return fit(lines(f"{NESTED}; integration: {route}"), DATA)


@pytest.mark.parametrize("route", ["quadrature", "adaptive", "bifactor", "importance", "genz"])
def test_routes_agree_within_their_stated_error(route):
    own, exact = fitted(route), fitted("exact")
    assert abs(own["fit"]["minus2ll"] - exact["fit"]["minus2ll"]) <= 1.5 * own["fit"]["integration.error"] + 1e-6
    assert own["fit"]["integration.error"] < (0.1 if route == "importance" else 0.01)
    # An error of e in -2 log L moves an estimate by well under sqrt(e) standard errors.
    share = max(own["fit"]["integration.error"] ** 0.5 / 2, 1e-3)
    for row, other in zip(own["parameters"], exact["parameters"]):
        assert (row["estimate"], row["se"]) == pytest.approx((other["estimate"], other["se"]), abs=share * other["se"])


def test_the_error_is_honest_where_posteriors_are_lopsided():
    x, factor, *noise = np.random.default_rng(0).standard_normal((8, 200))
    data = {f"y{j}": 1 * (6 * factor + own > 2) for j, own in enumerate(noise, 1)} | {"x": x}
    script = "ordinal: y1..y6; estimator: ML; link: logit; parameterization: theta; f ~ x; f =~ "
    script += " + ".join(f"1*y{j}" for j in range(1, 7))
    own, fine = (
        fit(lines(f"{script}; integration: {route}"), data)["fit"] for route in ("adaptive", "quadrature 1501")
    )
    assert abs(own["minus2ll"] - fine["minus2ll"]) < 2 * own["integration.error"] < 0.05


def test_too_few_points_are_warned_of():
    result = fit(lines(f"{NESTED}; integration: quadrature 5"), DATA)
    gap = abs(result["fit"]["minus2ll"] - fitted("exact")["fit"]["minus2ll"])
    assert "integration-error" in result.codes
    assert 0.01 < gap < 1.5 * result["fit"]["integration.error"]


@pytest.mark.parametrize(
    "script",
    [
        NORMAL + "; integration: exact",
        NORMAL + "; integration: genz 64",
        NESTED + "; link: logit; integration: bifactor 9",
        EFFECTS + "integration: quadrature 9",
        EFFECTS + "link: cloglog; link y3: adjacent; integration: quadrature 9",
        EFFECTS + "f =~ c; link: logit; link y1: adjacent; integration: adaptive 5",
        EFFECTS + "link: cauchit; link y2: glogit(3); integration: importance 64",
    ],
)
def test_derivatives(script):
    prepared = plan(lines(script), DATA)
    model = prepared.main.model
    estimator = MaximumLikelihood(model, prepared.script)
    objective, random = estimator.objective(model), np.random.default_rng(0)
    start = starting_values(model, estimator.statistics)
    theta = start.theta + 0.05 * start.units * random.uniform(-1, 1, model.size)
    moves, gradient = 0.1 * random.standard_normal((model.size, 2)), objective.evaluate(theta)[1]

    def along(step):
        value, slope = objective.evaluate(theta + moves @ step)
        return np.append(value, slope @ moves)

    differences = numerical_gradient(along, np.zeros(2), 1e-4)
    assert gradient @ moves == pytest.approx(differences[0], rel=1e-5)
    assert 2 * objective.sensitivity(theta, moves) == pytest.approx(differences[1:], rel=1e-3)
    scores = objective.parts.scores(theta)[0]
    assert -2 * objective.parts.patterns[0].mass @ scores == pytest.approx(gradient, abs=1e-6)


def test_the_order_of_rows_changes_nothing_even_on_a_sampled_route():
    order = np.random.default_rng(0).permutation(150)
    shuffled = fit(lines(f"{NESTED}; integration: importance"), {name: own[order] for name, own in DATA.items()})
    for row, other in zip(shuffled["parameters"], fitted("importance")["parameters"]):
        assert (row["estimate"], row["se"]) == pytest.approx((other["estimate"], other["se"]), abs=1e-5)


def test_every_run_gives_the_same_figures():
    assert fit(lines(f"{NESTED}; integration: genz"), DATA)["parameters"] == fitted("genz")["parameters"]


def test_the_order_of_items_changes_nothing():
    first, second = (
        fit(lines(f"{HEAD}link: logit; identify: variance; f =~ {items}"), DATA)
        for items in ("y1 + y2 + y3 + y4 + c", "c + y3 + y1 + y4 + y2")
    )
    assert first["fit"]["minus2ll"] == pytest.approx(second["fit"]["minus2ll"], abs=1e-6)
    assert first.row("f =~ y2") == pytest.approx(second.row("f =~ y2"), abs=1e-4)


@pytest.mark.parametrize(
    ("script", "reason"),
    [
        (EFFECTS + "link: logit; integration: genz", "it needs the probit link"),
        (NORMAL + "; integration: adaptive", "not independent given the factors"),
        (EFFECTS + "integration: bifactor", "two or more uncorrelated factors"),
    ],
)
def test_a_route_that_does_not_suit_is_refused(script, reason):
    assert reason in refused(lines(script), DATA)
