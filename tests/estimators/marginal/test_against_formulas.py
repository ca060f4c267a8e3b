"""Closed forms, direct computations and finite differences."""

from itertools import product

import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.special import expit, logit
from scipy.stats import ncx2

from ordsem.estimators.marginal.laws import AdjacentLaw, CumulativeLaw
from ordsem.inference.fitting import fit_model
from tests.support import EXAMPLE_DATA, fit, numerical_gradient, plan
from tests.visits import LONG, WIDE, figures, lengthened, visits

ESTIMATORS = ("GSK", "GEE", "marginal-ML")
PAIR = "frequency: n\nrepeated: y = a b by t\nordinal: y\n"
SQUARE = np.array([[22, 9, 4], [3, 18, 11], [2, 5, 26]])


def table(counts):
    cells = np.argwhere(counts >= 0)
    return {"a": cells[:, 0], "b": cells[:, 1], "n": counts.ravel()}


@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_the_marginal_log_odds_ratio_of_matched_pairs(estimator):
    counts = np.array([[30, 14], [5, 21]])
    result = fit(f"{PAIR}link: logit\nestimator: {estimator}\ny ~ d*t\ntest same: d == 0", table(counts))
    n, p = counts.sum(), counts / counts.sum()
    first, second = p[1].sum(), p[:, 1].sum()
    u, v = first * (1 - first), second * (1 - second)
    error = np.sqrt((1 / u + 1 / v - 2 * (p[0, 0] * p[1, 1] - p[0, 1] * p[1, 0]) / (u * v)) / n)
    change = logit(second) - logit(first)
    assert (result.estimate("d"), result.row("d")["se"]) == pytest.approx((change, error), rel=1e-4)
    ratio = 2 * (14 * np.log(14 / 9.5) + 5 * np.log(5 / 9.5))
    expected = ratio if estimator == "marginal-ML" else (change / error) ** 2
    assert result["tests"][0]["statistic"] == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_a_change_in_mean_score_is_a_paired_difference(estimator):
    scores = np.array([0, 1000, 5000])
    result = fit(f"{PAIR}link: mean scores 0 1000 5000\nestimator: {estimator}\ny ~ d*t", table(SQUARE))
    differences = np.repeat((scores - scores[:, None]).ravel(), SQUARE.ravel())
    expected = differences.mean(), differences.std() / np.sqrt(len(differences))
    assert (result.estimate("d"), result.row("d")["se"]) == pytest.approx(expected, rel=1e-4)
    assert result.codes == []


def test_gsk_residuals_and_power():
    script = f"{PAIR}link: logit\nestimator: GSK\ny ~ d*t\ntest same: d == 0\nshow: residuals power"
    result = fit(script, table(SQUARE))
    # The delta method on the whole table, and then generalised least squares.
    p = SQUARE.ravel() / SQUARE.sum()

    def functions(cells):
        return logit(np.concatenate([cells.reshape(3, 3).sum(axis).cumsum()[:2] for axis in (1, 0)]))

    slopes = numerical_gradient(functions, p)
    covariance = slopes @ (np.diag(p) - np.outer(p, p)) @ slopes.T / SQUARE.sum()
    design = np.array([[1, 0, 0], [0, 1, 0], [1, 0, -1], [0, 1, -1]])
    errors = np.linalg.inv(design.T @ np.linalg.solve(covariance, design))
    estimates = errors @ design.T @ np.linalg.solve(covariance, functions(p))
    z = (functions(p) - design @ estimates) / np.sqrt(np.diag(covariance - design @ errors @ design.T))
    assert [row["z"] for row in result["marginal_residuals"]] == pytest.approx(z, abs=1e-5)
    assert result["fit"]["chisq"] == pytest.approx(z[0] ** 2, abs=1e-5)

    def power(n):
        return ncx2.sf(3.841458820694124, 1, estimates[2] ** 2 / errors[2, 2] * n / SQUARE.sum())

    assert [row["power"] for row in result["power"]] == pytest.approx([power(row["n"]) for row in result["power"]])
    assert all(power(row["n"] - 1) < row["target"] <= row["power"] for row in result["power"][1:])


def test_gee_on_unbalanced_data_is_pooled_ml_with_a_sandwich():
    wide = visits(150, seed=5, dose=0.4, spread=0.3)
    wide["y3"][:50] = wide["y1"][100:120] = np.nan
    wide["w"] = 1 + np.arange(150) % 3
    long, model = lengthened(wide), "weight: w\ny ~ arm + dose\nscale(y) ~ arm\nthresholds(y) ~ dose\n"
    ours = fit(LONG + "estimator: GEE\n" + model, long)
    pooled = "ordinal: y\nnominal: arm levels control treated\nlink: logit\ncluster: id\ninformation: expected\n"
    theirs = fit(pooled + model, long)
    for row in (row for row in ours["parameters"] if row["free"]):
        other = theirs.row(f"{row['lhs']} {row['op']} {row['rhs']}")
        assert (row["estimate"], row["se"]) == pytest.approx(
            (other["estimate"], other["se"] * np.sqrt(149 / 150)), abs=1e-4
        )


def test_gee_counts_a_frequency_as_subjects_and_a_cluster_as_one():
    wide = visits(40, seed=6) | {"n": np.full(40, 2)}
    model, twice = WIDE + "estimator: GEE\ny ~ arm + visit\n", {name: np.tile(own, 2) for name, own in wide.items()}
    assert figures(fit(model + "frequency: n", wide)) == pytest.approx(figures(fit(model, twice)), abs=1e-6)
    assert figures(fit(model + "cluster: id", twice)) == pytest.approx(figures(fit(model, wide)), abs=1e-6)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.filterwarnings("ignore:Values in x were outside bounds")  # from SLSQP in older SciPy
def test_marginal_ml_of_a_sparse_table_is_the_constrained_maximum(seed):
    wide = visits(45, seed=seed, arm=0)
    answers = np.minimum(np.column_stack([wide[f"y{t}"] for t in (1, 2, 3)]), 3).astype(int) - 1
    script = "repeated: y = y1..y3 by visit\nordinal: y\nlink: logit\nestimator: marginal-ML\ny ~ visit"
    result = fit(script, {f"y{t + 1}": answers[:, t] for t in range(3)})
    counts, cells = np.bincount(answers @ [9, 3, 1], minlength=27), np.array(list(product(range(3), repeat=3)))
    below = np.array([cells[:, t] <= k for t in range(3) for k in range(2)])

    def gaps(x):
        return np.append(below @ x[:27] - expit(x[27:29] - np.append(0, x[29:])[:, None]).ravel(), x[:27].sum() - 1)

    direct = minimize(
        lambda x: -counts[counts > 0] @ np.log(x[:27][counts > 0]) / 45,
        np.append((counts + 0.5) / 58.5, [-1, 0.5, 0, 0]),
        method="SLSQP",
        bounds=[(1e-12, 1)] * 27 + [(None, None)] * 4,
        constraints={"type": "eq", "fun": gaps},
        options={"ftol": 1e-13, "maxiter": 500},
    )
    assert (counts == 0).sum() > 5
    assert result["fit"]["minus2ll"] == pytest.approx(90 * direct.fun, abs=1e-4)
    assert [result.estimate(f"y ~ visit[y{t}]") for t in (2, 3)] == pytest.approx(direct.x[29:], abs=1e-3)
    fitted = 45 * direct.x[:27]
    assert result["fit"]["pearson"] == pytest.approx(((counts - fitted) ** 2 / fitted).sum(), abs=1e-2)


@pytest.mark.parametrize("link", ["probit", "cloglog", "adjacent"])
def test_marginal_ml_of_one_response_is_plain_ml(link):
    script = (
        f"frequency: count\nordinal: followup levels <20 20-30 30-60 >60\nnominal: treatment initial\nlink: {link}\n"
    )
    script += "followup ~ b*treatment + initial\nscale(followup) ~ treatment\ninterval: b\n"
    for information in ("observed", "expected"):
        ours, theirs = (
            fit(f"{script}estimator: {name}\ninformation: {information}", EXAMPLE_DATA / "insomnia.csv")
            for name in ("marginal-ML", "ML")
        )
        assert [ours.row("b")[key] for key in ("estimate", "se")] == pytest.approx(
            [theirs.row("b")[key] for key in ("estimate", "se")], abs=1e-4
        )
        assert ours["intervals"][0]["lower"] == pytest.approx(theirs["intervals"][0]["lower"], abs=1e-3)
        assert ours.measures == pytest.approx({key: theirs["fit"][key] for key in ours.measures}, abs=1e-3)


@pytest.mark.parametrize("estimator", ESTIMATORS)
@pytest.mark.parametrize("link", ["cauchit", "rglogit(3)", "adjacent"])
def test_gradients(estimator, link):
    model = f"estimator: {estimator}\ny ~ arm + visit\nscale(y) ~ arm\nthresholds(y) ~ visit[3]\n"
    prepared = plan(WIDE.replace("logit", link) + model, visits(300, seed=7))
    found = fit_model(prepared.method.make(prepared.main.model, prepared.script), prepared.main.model)
    theta = found.theta + 0.03 * np.cos(np.arange(len(found.theta)))
    numerical = numerical_gradient(lambda point: found.objective.evaluate(point)[0], theta)
    assert found.objective.evaluate(theta)[1] == pytest.approx(numerical, rel=1e-5, abs=1e-4)


LAWS = [CumulativeLaw(name) for name in ("probit", "logit", "cloglog", "loglog", "cauchit")]
LAWS += [CumulativeLaw(name, shape) for name in ("glogit", "rglogit") for shape in (0.01, 0.5, 100)]


@pytest.mark.parametrize("law", [*LAWS, AdjacentLaw(np.array([1.0, 2.0, 1.0]))], ids=str)
def test_a_laws_two_maps_are_inverses(law):
    p = np.array([1e-6, 0.3, 0.7 - 3e-6, 2e-6])
    eta, by_p = law.functions(p)
    back, by_eta = law.shares(eta[None])
    assert back[0] == pytest.approx(p, rel=1e-7)
    assert by_p @ by_eta[0] == pytest.approx(np.eye(3), abs=1e-6)


def test_two_way_tables_give_what_whole_rows_give():
    wide, parts = visits(200, seed=8), []
    for left_out in ("y1", "y2", "y3"):
        parts.append(wide | {left_out: np.full(200, np.nan)})
    tables = {name: np.concatenate([part[name] for part in parts]) for name in wide}
    script = WIDE + "estimator: GSK\ny ~ arm + visit\n"
    whole, paired = fit(script, wide), fit(script + "margins: two-way", tables)
    assert paired["n"] == 200
    assert figures(paired) == pytest.approx(figures(whole), abs=1e-7)
    two = "ordinal: y1 y2\nnominal: arm\nestimator: GSK\ny1 + y2 ~ arm\n"
    assert figures(fit(two + "margins: two-way", tables)) == pytest.approx(figures(fit(two, wide)), abs=1e-7)


def test_gsk_tests_invariance_as_it_tests_the_same_equalities():
    script = WIDE.replace("nominal", "group by") + "estimator: GSK\ny ~ visit\n"
    script += "test one: invariant regressions\ntest other: "
    script += ", ".join(f"(y ~ visit[{t}])[control] == (y ~ visit[{t}])[treated]" for t in (2, 3))
    one, other = fit(script, visits(300, seed=9))["tests"]
    assert (one["statistic"], one["df"]) == (pytest.approx(other["statistic"], abs=1e-6), 2)
