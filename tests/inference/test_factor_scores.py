"""Scores against lavaan, ordinal, brute-force integration, and draws from the fitted model."""

import json
from itertools import product

import numpy as np
import pytest
from scipy import stats
from scipy.special import softmax

from tests.scoring import LAWS, columns_of, draws, no_scores, scores
from tests.support import EXAMPLE_DATA, REFERENCE, ROOT, factor_data, fit

PEERS = json.loads((REFERENCE / "scores.json").read_text())
TESTS = EXAMPLE_DATA / "holzinger-banded.csv"
THREE = "visual =~ x1 + x2 + x3\nverbal =~ x4 + x5 + x6\nspeed =~ x7 + x8 + x9\n"
BANDED = THREE + "ordinal: x2 x3 x5 x6 x9\n"
FOUR = "ordinal: y1..y4\nf =~ y1 + y2 + y3 + y4\n"
THETA = "parameterization: theta\n"


def example(name):
    return (ROOT / "examples" / f"{name}.ord").read_text().replace("data: data/", f"data: {EXAMPLE_DATA}/")


def holzinger(with_gaps=False):
    data = columns_of(TESTS)
    for k in range(1, 7) if with_gaps else ():
        data[f"x{k}"][k::9] = [""] * len(data["x1"][k::9])
    return data | {"g": 1.0 + np.arange(301) % 2}


def survey(n=800):
    """Six items on two factors, and continuous variables: a predictor x, and c1 and c2 that go with the items."""
    data, random = factor_data([[0.8, 0.7, 0.6], [0.7, 0.8, 0.6]], n, 3, (-0.5, 0.6), 0.55), np.random.default_rng(4)
    data["x"] = np.round(0.3 * (data["y1"] + data["y2"] - 4) + random.standard_normal(n), 1)
    data["c1"] = 100 * (data["y1"] + data["y2"] + data["y3"] + 2 * random.standard_normal(n))
    return data | {"c2": data["y4"] + data["y5"] + 2 * random.standard_normal(n), "g": 1.0 + (data["x"] > 0)}


@pytest.mark.parametrize(
    ("name", "script", "method"),
    [
        ("continuous", THREE, "mean"),
        ("continuous", THREE, "mode"),
        ("gaps", THREE, "mean"),
        ("groups", THREE + "group by: g\ninvariant: loadings intercepts", "mean"),
        ("second_order", THREE + "general =~ visual + verbal + speed", "mean"),
        ("delta", BANDED, "mode"),
        # The markers are continuous, so the factors are the same under theta.
        ("delta", BANDED + THETA, "mode"),
    ],
)
def test_lavaan(name, script, method):
    found = scores(script, holzinger(name == "gaps"), "--method", method)
    for factor, expected in PEERS["lavaan"][name].items():
        assert found[factor][:20] == pytest.approx(expected, abs=2e-4)


def test_lavaans_standard_errors():
    found = scores(THREE, TESTS)
    for factor, expected in zip(("visual", "verbal", "speed"), PEERS["continuous_errors"], strict=True):
        assert found[f"{factor}_se"] == pytest.approx(expected, abs=1e-5)


def test_a_random_effects_modes_match_clmm():
    script = """
        ordinal: visit1..visit4
        nominal: treatment levels placebo active
        estimator: ML
        link: logit
        parameterization: theta
        patient =~ 1*visit1 + 1*visit2 + 1*visit3 + 1*visit4
        visit1..visit4 | a*t1 + b*t2
        visit1..visit4 ~ drug*treatment
    """
    found = scores(script, EXAMPLE_DATA / "respdis.csv", "--method", "mode")
    assert "`patient` names a score, so the data's column is now `patient_`." in found.err
    assert found.text["patient_"][:2] == ["1", "2"]
    assert found["patient"][:20] == pytest.approx(PEERS["clmm"]["modes"], abs=2e-3)
    assert found["patient_se"][:20] == pytest.approx(PEERS["clmm"]["errors"], abs=2e-3)


def log_posterior(result, answers, grid, link):
    log_p = stats.norm.logpdf(grid, 0, np.sqrt(result.estimate("f ~~ f")))
    for j, answer in enumerate(answers, 1):
        cuts = np.array([result.estimate(f"y{j} | t{k}") for k in (1, 2)])[:, None]
        at = (cuts - result.estimate(f"f =~ y{j}") * grid) / np.sqrt(result.estimate(f"y{j} ~~ y{j}"))
        if link == "adjacent":
            chances = softmax([at[0] + at[1], at[1], 0 * grid], axis=0)
        else:
            chances = np.diff(LAWS[link].cdf(at), axis=0, prepend=0, append=1)
        log_p += 0 if np.isnan(answer) else np.log(np.maximum(chances[int(answer) - 1], 1e-300))
    return log_p


@pytest.mark.parametrize(
    ("lines", "link"),
    [
        ("", "probit"),
        (THETA, "probit"),
        ("estimator: ULSMV", "probit"),
        ("estimator: PML", "probit"),
        *((f"estimator: ML\n{THETA}link: {link}", link) for link in [*LAWS, "adjacent"]),
    ],
)
def test_one_factor_by_brute_force(lines, link):
    data = factor_data([[0.85, 0.7, -0.6, 0.8]], 400, 1, (-0.5, 0.6))
    patterns = np.array([[1, 1, 3, 1], [3, 3, 1, 3], [1, 3, 3, 3], [2, 2, 2, 2], [np.nan, 1, np.nan, 2], [3, 1, 2, 1]])
    new = dict(zip(data, patterns.T))
    result, means, modes = (
        fit(FOUR + lines, data),
        *(scores(FOUR + lines, data, "--method", m, new=new) for m in ("mean", "mode")),
    )
    grid, step = np.linspace(-9, 9, 18001, retstep=True)
    unit = np.sqrt(result.estimate("f ~~ f"))
    grid, step = grid * unit, step * unit
    for row, answers in enumerate(patterns):
        log_p = log_posterior(result, answers, grid, link)
        weights, top = softmax(log_p), int(log_p.argmax())
        mean = weights @ grid
        assert means["f"][row] == pytest.approx(mean, abs=5e-6)
        assert means["f_se"][row] == pytest.approx(np.sqrt(weights @ (grid - mean) ** 2), abs=5e-6)
        before, at, after = log_p[top - 1 : top + 2]
        bend = 2 * at - before - after
        assert modes["f"][row] == pytest.approx(grid[top] + step * (after - before) / (2 * bend), abs=2e-5)
        assert modes["f_se"][row] == pytest.approx(step / np.sqrt(bend), rel=3e-3)


def assert_pattern_means(script, data, factors, items, group=None, extra=None):
    """Among draws with one pattern of answers, the factors have the posterior's mean and standard deviation."""
    drawn = draws(fit(script, data), 300_000, group=group)
    answers = np.array([drawn[item] for item in items])
    _, firsts, kinds, counts = np.unique(10.0 ** np.arange(len(items)) @ answers, True, True, True)
    common = np.argsort(-counts)[:10]
    new = dict(zip(items, answers[:, firsts[common]]))
    found = scores(script, data, *(["--group", group] if group else []), new=extra(new) if extra else new)
    for (row, kind), factor in product(enumerate(common), factors):
        own = drawn[factor][kinds == kind]
        error = 4 * own.std() / np.sqrt(len(own))
        assert (found[factor][row], found[f"{factor}_se"][row]) == pytest.approx((own.mean(), own.std()), abs=error)


TWO = "ordinal: y1..y6\nf =~ y1 + y2 + y3\nh =~ y4 + y5 + y6\n"
SIX = [f"y{j}" for j in range(1, 7)]


@pytest.mark.parametrize(
    ("script", "factors", "items"),
    [
        (TWO + "h ~ f", "fh", SIX),
        (TWO + "f ~~ 0*h", "fh", SIX),
        (TWO + "f ~~ 0*h\nk =~ 0*y1\nk ~ 1*f + 2*h\nk ~~ 0.5*k", "fhk", SIX),
        (TWO + "y1 ~~ y4\ny2 ~~ -0.2*y3", "fh", SIX),
        (TWO + "k =~ 1*f + 1*h", "fhk", SIX),
        (
            "ordinal: y1..y6\nf =~ y1..y6\nh =~ 1*y1 + 1*y2 + 1*y3\nk =~ 1*y4 + 1*y5\n"
            "f ~~ 0*h + 0*k\nh ~~ 0*k\nk ~~ 0.1*k",
            "fhk",
            SIX,
        ),
        ("ordinal: y1..y6\nf =~ y1 + y2\nh =~ y4 + y5\ny3 ~ f\nh ~ y3 + f\ny6 ~ h + y3\n" + THETA, "fh", SIX),
        ("ordinal: y1..y4\nf =~ y1 + y2 + y3\nh =~ y4\ny4 ~~ 0*y4\nh ~~ 1*h\n" + THETA, "fh", SIX[:4]),
        ("ordinal: y4..y6\nf =~ y4 + y5 + y6\nf ~ 2*1\nestimator: PML", "f", SIX[3:]),
    ],
    ids=[
        "regression",
        "apart",
        "phantom",
        "residual covariances",
        "second order",
        "bifactor",
        "mediator",
        "no noise",
        "mean",
    ],
)
def test_structures_by_simulation(script, factors, items):
    assert_pattern_means(script, survey(), factors, items)


def test_a_group_with_its_own_mean_and_scales():
    assert_pattern_means(TWO + "group by: g levels 1 2\ninvariant: loadings thresholds", survey(), "fh", SIX, "2")


@pytest.mark.parametrize("group", ["MZ", "DZ"])
def test_twins(group):
    script = example("twin-ace").split("# Each hypothesis")[0]

    def labelled(new):
        return {name: [["none", "mild", "severe"][int(k) - 1] for k in own] for name, own in new.items()}

    assert_pattern_means(script, None, ["A1", "A2", "C"], ["twin1", "twin2"], group, labelled)


def test_growth_with_no_residuals():
    script = example("insomnia-growth").split("test ")[0]

    def labelled(new):
        return {name: [["<20", "20-30", "30-60", ">60"][int(k) - 1] for k in own] for name, own in new.items()}

    assert_pattern_means(script, None, ["level", "change"], ["initial", "followup"], "placebo", labelled)
    assert "a posterior mode with a residual variance of 0 for `initial`" in no_scores(script, None, "--method", "mode")


def test_more_noiseless_answers_than_factors():
    script = """
        ordinal: y1..y3
        parameterization: theta
        estimator: ULS
        f =~ 1*y1 + 1*y2 + 1*y3
        h =~ 1*y2 + 2*y3
        y1 ~~ 0*y1; y2 ~~ 0*y2; y3 ~~ 0*y3
        f ~~ 1*f + 0*h
        h ~~ 1*h
    """
    assert_pattern_means(script, survey(), "fh", SIX[:3])
    found = scores(script, survey(), new={"y1": [3, 1], "y2": [1, 1], "y3": [3, 1]})
    assert np.isnan(found["f"]).tolist() == [True, False]
    assert "1 with values to which the fitted model gives no probability" in found.err


ML = "estimator: ML\n" + THETA
ONE = "ordinal: y1..y3\nf =~ y1 + y2 + y3\n"


@pytest.mark.parametrize(
    ("script", "link"),
    [
        (ONE + "f ~ x", "probit"),
        (ONE + "f =~ c1\nf ~ x\ny2 ~ x\nc1 ~~ 20*y3", "probit"),
        (ONE + "c1 ~ x\nf ~ c1\nc2 ~ f + c1", "probit"),
        (ONE + ML + "f ~ x\nscale(y1) ~ 0.5*x\nthresholds(y2)[t1] ~ 0.2*x", "probit"),
        (ONE + ML + "link: cloglog\nf ~~ 1*f\nc2 ~ x\ny1 ~ 0.2*c2\nscale(y2) ~ 0.4*x", "cloglog"),
    ],
    ids=["predictor", "mixed", "continuous mediator", "effects", "link and a continuous cause"],
)
def test_calibration(script, link):
    """On draws from the model, a posterior mean's error has the stated size, and nothing in the row predicts it."""
    n, random = 12_000, np.random.default_rng(5)
    drawn = draws(fit(script, survey(400)), n, {"x": random.choice([-1.5, 0, 1.5], n)}, link=link)
    new = {
        name: np.where(random.random(n) < 0.2 * (name not in ("x", "y3")), np.nan, own) for name, own in drawn.items()
    }
    found = scores(script, survey(400), new=new)
    errors = (drawn["f"] - found["f"]) / found["f_se"]
    assert np.mean(errors**2) == pytest.approx(1, abs=0.05)
    for name in new.keys() - {"f"}:
        seen = np.nan_to_num(new[name] - np.nanmean(new[name]))
        for test in (np.ones(n), seen, seen * drawn["x"], found["f"]):
            assert abs(errors @ test) < 4 * np.linalg.norm(test)


def test_a_definition_variable_by_brute_force():
    script = example("moderated-loading").split("test ")[0]
    result, new = fit(script, None), {"age": [-2.0, 0.5, 3.0], "a1": [1, 2, 3], "a2": [3, 1, 2], "a3": [2, 2, 1]}
    found, grid = scores(script, None, new=new), np.linspace(-10, 10, 4001)
    for row, age in enumerate(new["age"]):
        weights = stats.norm.pdf(grid, result.estimate("mood ~ age") * age)
        for item in ("a1", "a2", "a3"):
            moderated = result.estimate("base") + result.estimate("by_age") * age
            location = (moderated if item == "a2" else result.estimate(f"mood =~ {item}")) * grid
            lower, upper = (
                result.estimate(f"{item} | t{k}") if k else -np.inf for k in new[item][row] + np.array([-1, 0])
            )
            weights *= stats.norm.cdf(upper - location) - stats.norm.cdf(lower - location)
        mean = np.average(grid, weights=weights)
        spread = np.sqrt(np.average((grid - mean) ** 2, weights=weights))
        assert (found["mood"][row], found["mood_se"][row]) == pytest.approx((mean, spread), abs=2e-6)


def test_latent_classes_by_bayes_rule():
    script = example("latent-classes").split("interval:")[0]
    result, found = fit(script, None), scores(script, None)
    passing, share = np.array(result.named("matrices", "Passing")["values"]), result.estimate("share")
    answers = np.array([found[f"Q{j}"] for j in range(1, 6)]).T[:, None]
    joint = np.where(answers, passing, 1 - passing).prod(axis=2) * [share, 1 - share]
    assert found["class_1"] == pytest.approx(joint[:, 0] / joint.sum(axis=1), abs=1e-6)
    assert found["class_1"] + found["class_2"] == pytest.approx(1, abs=1e-6)


def test_classes_with_correlated_and_continuous_responses():
    script = """
        ordinal: y1..y4
        responses: y1 y2 y3 y4 c2
        parameter: 0.5?share
        estimator: ML
        class weights: [share, 1 - share]
        covariance: 0.6 * identity(5) + 0.4 * ones(5, 5)
        means: [0, 0, 0, 0, 3], [1, 1, 0.5, 0, 5]
        thresholds: [-0.2 * ones(1, 4); ones(1, 4)]
    """
    data, new = survey(60), {"y1": [1, 3], "y2": [2, 3], "y3": [2, 1], "y4": [1, 3], "c2": [3.5, 4.4]}
    share, found = fit(script, data).estimate("share"), scores(script, data, new=new)
    common, cuts = np.linspace(-8, 8, 801)[:, None], np.array([-np.inf, -0.2, 1, np.inf])
    for row, (*answers, value) in enumerate(zip(*new.values())):
        joint = []
        for weight, means in ((share, [0, 0, 0, 0, 3]), (1 - share, [1, 1, 0.5, 0, 5])):
            law = stats.norm(np.sqrt(0.4) * common + means, np.sqrt(0.6))
            chances = (law.cdf([*cuts[answers], 0]) - law.cdf([*cuts[np.array(answers) - 1], 0]))[:, :4].prod(axis=1)
            joint.append(weight * (chances * law.pdf(value)[:, 4]) @ stats.norm.pdf(common[:, 0]))
        assert found["class_1"][row] == pytest.approx(joint[0] / sum(joint), abs=3e-4)


def test_a_factor_that_its_indicator_fixes():
    found = scores("f =~ x1 + x2 + x3\nh =~ x4", TESTS, "--keep", "x4")
    assert found["h"] == pytest.approx(found["x4"] - found["x4"].mean(), abs=1e-5)
    assert not found["h_se"].any()


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        (
            THETA + "y1 ~~ -0.05*y1\nf ~~ 1*f",
            "`y1` has a negative variance, so the model gives the factors no distribution",
        ),
        ("f ~~ 0.5*f + 0.55*h\nh ~~ 0.5*h", "the covariances of `f` and `h` are too large for their variances"),
    ],
)
def test_improper_estimates_are_refused(lines, message):
    assert message in no_scores(TWO + lines, survey())


def test_modes_are_refused_where_residuals_covary():
    message = no_scores(TWO + "y1 ~~ y4", survey(), "--method", "mode")
    assert "more than the factors and a residual lie behind `y1` and `y4`, is not supported" in message
