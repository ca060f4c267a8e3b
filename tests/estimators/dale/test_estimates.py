"""The Dale model against closed forms, a slow likelihood, simulated truth and finite differences."""

from itertools import permutations

import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.special import expit, ndtr

from ordsem.inference.fitting import set_up
from tests.plackett import as_rows, closed_form, joined, log_ratio_of, slow_table
from tests.support import EXAMPLE_DATA, fit, numerical_gradient, plan, refused

TABLE = "frequency: count\nestimator: ML\nlink: logit\n"
PAIR = TABLE + "ordinal: y1 y2\n"
COUNTS = np.array([[40, 17, 6], [21, 35, 18], [5, 19, 44]])
VISITS = """
ordinal: visit1..visit3
repeated: status = visit1..visit3 by visit
nominal: treatment levels placebo active
link: logit
status ~ b*treatment
association(status) ~ pair*1
association(status, 3) ~ triple*1
"""


def test_a_two_by_two_table_gives_the_sample_odds_ratio_and_woolfs_error():
    counts = np.array([[30, 12], [9, 41]])
    result = fit(PAIR + "association(y1, y2) ~ a*1\ntest none: a == 0", as_rows(counts))
    ratio, error = 30 * 41 / (12 * 9), np.sqrt((1 / counts).sum())
    assert (result.estimate("a"), result.row("a")["se"]) == pytest.approx((np.log(ratio), error), abs=1e-6)
    (row,) = result["odds_ratios"]
    assert [row["lower"], row["estimate"], row["upper"]] == pytest.approx(
        ratio * np.exp(1.959964 * error * np.array([-1, 0, 1])), rel=1e-5
    )
    independent = np.outer(counts.sum(axis=1), counts.sum(axis=0)) / counts.sum()
    assert result["tests"][0]["statistic"] == pytest.approx(2 * (counts * np.log(counts / independent)).sum())
    assert "r_squared" not in result
    assert {row["op"] for row in result["parameters"]} == {"|", "~1"}
    assert {row["std_all"] for row in result["parameters"]} == {None}


def test_row_column_and_cell_effects_saturate_a_table():
    script = "association(y1, y2) ~ a*1 + r*cut(y1) + c*cut(y2)[t2] + cut(y2):cut(y1)\n"
    result = fit(PAIR + script + "cell := (association(y2, y1) ~ cut(y1):cut(y2))", as_rows(COUNTS))
    (a, b), (c, d) = [[log_ratio_of(COUNTS, {0: i, 1: j}) for j in (0, 1)] for i in (0, 1)]
    found = [result.estimate(name) for name in ("a", "r", "c", "cell")]
    assert found == pytest.approx([a, c - a, b - a, d - b - c + a], abs=1e-5)
    assert result.estimate("association(y1, y2) ~ cut(y1)[t2]:cut(y2)[t2]") == found[3]
    assert (result["fit"]["chisq"], result["fit"]["df"]) == pytest.approx((0, 0), abs=1e-8)


def test_the_coalminers_match_a_likelihood_from_placketts_formula():
    data = np.genfromtxt(EXAMPLE_DATA / "coalminers.csv", delimiter=",", names=True, dtype=None, encoding="utf-8")
    x, counts = data["age5"], data["count"]
    cell = 2 * (data["breathless"] == "yes") + (data["wheeze"] == "yes")

    def chances(t):
        a, b = expit(t[0] - t[1] * x), expit(t[2] - t[3] * x)
        both = closed_form(a, b, np.exp(t[4] + t[5] * x))
        return np.choose(cell, [both, a - both, b - both, 1 - a - b + both])

    best = minimize(lambda t: -counts @ np.log(chances(t)) / 1e4, [2, 0.5, 1.5, 0.3, 3, 0], jac="3-point", tol=1e-9).x
    totals, changes = np.array([counts[x == own].sum() for own in x]), numerical_gradient(chances, best)
    errors = np.sqrt(np.diag(np.linalg.inv((changes.T * totals / chances(best)) @ changes)))
    script = "ordinal: breathless wheeze levels no yes\nbreathless + wheeze + association(breathless, wheeze) ~ age5"
    result = fit(TABLE + script, EXAMPLE_DATA / "coalminers.csv")
    names = ["breathless | t1", "breathless ~ age5", "wheeze | t1", "wheeze ~ age5"]
    rows = [result.row(name) for name in [*names, *(f"association(breathless, wheeze) ~ {v}" for v in ("1", "age5"))]]
    assert [row["estimate"] for row in rows] == pytest.approx(best, abs=1e-5)
    assert [row["se"] for row in rows] == pytest.approx(errors, rel=1e-4)
    expected = totals * chances(best)
    assert [result["fit"][key] for key in ("chisq", "pearson", "df")] == pytest.approx(
        [2 * counts @ np.log(counts / expected), ((counts - expected) ** 2 / expected).sum(), 21], abs=1e-3
    )


FOUR = """
frequency: count
estimator: ML
ordinal: y1..y4
link: logit
link y2: probit
link y3: cloglog
y1 ~ b1*x
y2 ~ b2*x
y3 ~ b3*x
y4 ~ b4*x
scale(y2) ~ spread*x
thresholds(y1)[t2] ~ upper*x
association(y1, y2) ~ a12*1 + slope*x + row*cut(y1)
association(y1, y3) + association(y2, y4) ~ shared*1
association(y3, y4) ~ a34*1
association(y1, y2, y3) ~ a123*1
association(y1..y4) ~ a1234*1
"""
TRUTH = {"b1": 0.5, "b2": -0.3, "b3": 0.2, "b4": 0.7, "spread": 0.2, "upper": 0.15, "a12": 1.2, "slope": 0.3}
TRUTH |= {"row": -0.3, "shared": 0.8, "a34": -0.6, "a123": 0.4, "a1234": -0.5}


def four_responses(x):
    t, cuts = TRUTH, np.array([-0.7, 0.8])
    margins = [
        expit(cuts - t["b1"] * x - np.array([0, t["upper"]]) * x),
        ndtr((cuts - t["b2"] * x) / np.exp(t["spread"] * x)),
        1 - np.exp(-np.exp(cuts - 0.3 - t["b3"] * x)),
        expit(np.array([0.2]) - t["b4"] * x),
    ]

    def log_ratio(at):
        first = t["a12"] + t["slope"] * x + t["row"] * at.get(0, 0)
        pairs = {(0, 1): first, (0, 2): t["shared"], (1, 3): t["shared"], (2, 3): t["a34"]}
        return (pairs | {(0, 1, 2): t["a123"], (0, 1, 2, 3): t["a1234"]}).get(tuple(at), 0)

    return slow_table(margins, log_ratio)


def test_four_responses_recover_the_truth():
    random, tables = np.random.default_rng(1), {x: four_responses(x) for x in (-1.0, 0.0, 1.0)}
    exact = fit(FOUR, joined([as_rows(np.round(1e9 * table), x=x) for x, table in tables.items()]))
    assert {name: exact.estimate(name) for name in TRUTH} == pytest.approx(TRUTH, abs=1e-5)
    drawn = [as_rows(random.multinomial(3000, own.ravel()).reshape(own.shape), x=x) for x, own in tables.items()]
    result = fit(FOUR, joined(drawn))
    z = np.array([(result.estimate(name) - value) / result.row(name)["se"] for name, value in TRUTH.items()])
    assert np.abs(z).max() < 3
    assert 0.4 < np.sqrt(np.mean(z**2)) < 1.6
    assert result["fit"]["df"] == 3 * 53 - 20
    assert result["fit"]["pvalue"] > 0.01


@pytest.mark.parametrize("barrier", [0, 0.5])
def test_the_gradient_matches_differences(barrier):
    data = joined([as_rows(np.round(300 * four_responses(x)), x=x) for x in (-1.0, 0.5, 1.0)])
    data["y3"][::7] = data["y1"][::11] = np.nan
    planned = plan(FOUR, data)
    model = planned.main.model
    estimator = planned.method.make(model, planned.script)
    theta = set_up(model, [], estimator.statistics)[1].theta + 0.1 * np.random.default_rng(0).random(model.size)
    theta[model.graph.parameter(model.names.labelled["a34"][0])] = 9 if barrier else -1
    if barrier:
        for label in ("a12", "slope", "row", "shared", "a123", "a1234"):
            theta[model.graph.parameter(model.names.labelled[label][0])] *= 1e-4
    objective = estimator.objective(model).behind(barrier)
    assert (objective.evaluate(theta)[0] > objective.evaluate(theta, with_barrier=False)[0]) == bool(barrier)
    slow = numerical_gradient(lambda point: np.array(objective.evaluate(point)[0]), theta)
    assert objective.evaluate(theta)[1] == pytest.approx(slow, rel=1e-5, abs=1e-4)


def visits_with_dropout():
    data = np.genfromtxt(EXAMPLE_DATA / "respdis.csv", delimiter=",", names=True, dtype=None, encoding="utf-8")
    columns = {f"visit{j}": 1.0 * data[f"visit{j}"] for j in (1, 2, 3)}
    columns["visit3"][(columns["visit2"] == 1) & (data["patient"] % 2 == 0)] = np.nan
    columns["visit2"][data["patient"] % 9 == 0] = np.nan
    return columns | {"treatment": data["treatment"].tolist()}


def test_dropout_and_observed_information_match_a_slow_likelihood():
    data = visits_with_dropout()
    result = fit(VISITS + "information: observed", data)
    rows = [result.row(name) for name in ("status | t1", "status | t2", "b", "pair", "triple")]
    answers = np.column_stack([data[f"visit{j}"] for j in (1, 2, 3)])
    cells = [tuple(slice(None) if np.isnan(k) else int(k) - 1 for k in row) for row in answers]

    def log_l(t):
        tables = [slow_table([expit(t[:2] - t[2] * x)] * 3, lambda at: t[len(at) + 1]) for x in (0, 1)]
        return np.log([tables[arm == "active"][cell].sum() for arm, cell in zip(data["treatment"], cells)]).sum()

    theta = np.array([row["estimate"] for row in rows])
    assert result["fit"]["minus2ll"] == pytest.approx(-2 * log_l(theta), abs=1e-8)
    assert numerical_gradient(log_l, theta) == pytest.approx(0, abs=1e-4)
    hessian = numerical_gradient(lambda t: numerical_gradient(log_l, t, 1e-3), theta, 1e-3)
    assert [row["se"] for row in rows] == pytest.approx(np.sqrt(np.diag(np.linalg.inv(-hessian))), rel=1e-4)
    assert (result["fit"]["chisq"], result.codes) == (None, [])
    assert "information: observed" in fit(VISITS, data).warning("expected-information")


def crossover():
    """Long data, each cell in proportion to a model in which the pair of drugs sets the odds ratio."""
    ratios, rows = {"AB": 0.5, "AC": 1.0, "BC": -0.4}, []
    for order in permutations("ABC"):
        margins = [expit(np.array([-0.5, 0.9]) - 0.6 * (drug == "C")) for drug in order]

        def log_ratio(at, order=order):
            return ratios["".join(sorted(order[j] for j in at))] + 0.2 * sum(at.values()) if len(at) == 2 else 0

        for cell, chance in np.ndenumerate(slow_table(margins, log_ratio)):
            rows += [(len(rows) // 3, j + 1, order[j], cell[j] + 1, round(1e8 * chance)) for j in range(3)]
    return dict(zip(("patient", "period", "drug", "y", "count"), zip(*rows)))


def test_a_predictor_that_varies_enters_by_its_unordered_pair():
    script = """
    ordinal: y
    nominal: drug
    repeated: y by period within patient
    y ~ drug
    association(y) ~ 1 + drug + cut(y)
    turned := (association(y) ~ drug[C, A])
    predict: y[1]:y[3] at drug[1] = C, drug[3] = B
    """
    result = fit(TABLE + script, crossover())
    found = {row["rhs"]: row["estimate"] for row in result["parameters"] if row["lhs"] == "association(y)"}
    assert found == pytest.approx({"": 0.5, "drug[A, C]": 0.5, "drug[B, C]": -0.9, "cut(y)[t2]": 0.2}, abs=1e-5)
    assert result.estimate("turned") == found["drug[A, C]"]
    both_lowest = closed_form(expit(-1.1), expit(-0.5), np.exp(-0.4))
    assert result["predictions"][0]["estimate"] == pytest.approx(both_lowest, abs=1e-6)
    assert "no subject has `drug[C, C]`" in refused(TABLE + script.replace("= B", "= C"), crossover())
    assert "`drug` varies within a subject" in refused(TABLE + script.replace(", drug[3] = B", ""), crossover())


def test_groups_equal_an_interaction():
    data = joined([as_rows(COUNTS, g=0), as_rows(COUNTS.T + 9, g=1)])
    grouped = fit(PAIR + "group by: g\nassociation(y1, y2) ~ 1\ntest same: invariant associations", data)
    pooled = fit(PAIR + "thresholds(y1, y2) + association(y1, y2) ~ g\ntest same: drop association(y1, y2) ~ g", data)
    assert grouped["fit"] == pytest.approx(pooled["fit"])
    assert grouped["tests"][0]["df"] == 1
    assert grouped["tests"][0]["statistic"] == pytest.approx(pooled.named("tests", "same")["statistic"], abs=1e-6)


def test_weights_give_the_sandwich_of_a_weighted_log_odds_ratio():
    counts, weights = np.array([[30, 12], [9, 41]]), np.array([[1.0, 3.0], [2.0, 0.5]])
    result = fit(PAIR + "weight: w\nassociation(y1, y2) ~ a*1", as_rows(counts) | {"w": weights.ravel()})
    assert result.estimate("a") == pytest.approx(log_ratio_of(counts * weights, {0: 0, 1: 0}), abs=1e-6)
    assert result.row("a")["se"] == pytest.approx(np.sqrt((1 / counts).sum()), rel=1e-5)


def test_clusters_of_copies_undo_the_copying():
    data = visits_with_dropout() | {"family": np.arange(111.0)}
    once = fit(VISITS + "cluster: family", data)
    twice = fit(VISITS + "cluster: family", {name: [*own, *own] for name, own in data.items()})
    assert twice.row("pair")["se"] == pytest.approx(once.row("pair")["se"], rel=1e-5)


@pytest.mark.parametrize("empty", [0, 1, 3])
def test_an_empty_category_takes_its_cut_with_it(empty):
    script = TABLE + "ordinal: y1 y2 levels 1..{}\nassociation(y1, y2) ~ 1 + cut(y1) + cut(y2)"
    gappy = fit(script.format(4), as_rows(np.insert(np.insert(COUNTS, empty, 0, axis=0), 3, 0, axis=1)))
    plain = fit(script.format(3), as_rows(COUNTS))
    assert gappy["fit"] == pytest.approx(plain["fit"])
    assert [row["estimate"] for row in gappy["parameters"]] == pytest.approx(
        [row["estimate"] for row in plain["parameters"]], abs=1e-5
    )


def test_a_maximum_on_the_edge_is_reached():
    """The model is saturated, so the fit is the sample's table, whose empty cell leaves every odds ratio finite."""
    counts = COUNTS * (np.arange(9).reshape(3, 3) != 4)
    script = "association(y1, y2) ~ a*1 + cut(y1) + cut(y2) + cut(y1):cut(y2)\ninterval: a"
    result = fit(PAIR + script, as_rows(counts))
    assert result["fit"]["chisq"] == pytest.approx(0, abs=2e-3)
    assert result.estimate("a") == pytest.approx(log_ratio_of(counts, {0: 0, 1: 0}), abs=1e-3)
    assert "edge of the valid region" in result.warning("at-bound")
    # That ratio depends on the table collapsed at the first cuts alone.
    collapsed = np.add.reduceat(np.add.reduceat(counts, [0, 1]), [0, 1], axis=1)
    (expected,) = fit(PAIR + "association(y1, y2) ~ a*1\ninterval: a", as_rows(collapsed))["intervals"]
    assert result["intervals"][0] == pytest.approx(expected, abs=2e-3)


def test_an_infinite_odds_ratio_is_not_to_be_trusted():
    result = fit(PAIR + "association(y1, y2) ~ 1", as_rows(np.array([[30, 0], [9, 41]])), status=1)
    assert "association(y1, y2) ~ 1" in result.warning("separation")


@pytest.mark.parametrize(
    ("answers", "is_finite"),
    [
        ("111 111 112 211 211 222 222 222 222 222 222 223 232 232 233 322 332 333 333 333", False),
        ("111 111 211 222 222 222 222 222 223 223 233 311 332 332 333 333 333 333 333 333", True),
    ],
)
def test_a_ratio_that_only_the_barrier_holds_is_told_from_a_large_one(answers, is_finite):
    data = {f"y{i + 1}": [row[i] for row in answers.split()] for i in range(3)}
    lines = [f"association({own}) ~ 1" for own in ("y1, y2", "y1, y3", "y2, y3", "y1, y2, y3")]
    result = fit("\n".join(["ordinal: y1..y3\nestimator: ML\nlink: logit", *lines]), data, status=int(not is_finite))
    assert "at-bound" in result.codes
    assert ("association(y1, y2, y3) ~ 1" in result.warning("separation")) != is_finite


def test_a_collinear_association_is_not_identified():
    data = joined([as_rows(COUNTS, x=x, z=2 * x + 1) for x in (0, 1, 2)])
    message = fit(PAIR + "association(y1, y2) ~ x + z", data, status=1).warning("not-identified")
    assert "`association(y1, y2) ~ z`" in message
