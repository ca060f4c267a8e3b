"""Drawn data against closed forms, and the recovery of each kind of model's truth."""

import numpy as np
import pytest
from scipy.special import expit, ndtr

from tests.simulation.support import assert_share, drawn, drawn_text, example, refusal_of
from tests.support import EXAMPLE_DATA, ROOT, command, factor_data, fit, ordsem

N = ("--n", 8000)
ONE = "y | -0.5*t1 + 0.5*t2\n"
ARMS = "nominal: arm levels a b\nordinal: y levels low mid high\n"
LINKS = {"probit": ndtr, "logit": expit, "cloglog": lambda x: 1 - np.exp(-np.exp(x))}


@pytest.mark.parametrize("link", LINKS)
def test_categories_follow_the_link_with_location_and_scale(link):
    data = drawn(f"{ARMS}{ONE}link: {link}\ny ~ 0.8*arm\nscale(y) ~ 0.4*arm", None, *N)
    assert (data["arm"] == "a").sum() == 4000
    for arm, location, scale in (("a", 0, 1), ("b", 0.8, np.exp(0.4))):
        y = data["y"][data["arm"] == arm]
        assert_share(y == "low", LINKS[link]((-0.5 - location) / scale))
        assert_share(y != "high", LINKS[link]((0.5 - location) / scale))


def test_adjacent_categories_have_their_log_odds():
    y = drawn(f"{ARMS}{ONE}link: adjacent\ny ~ 0*arm", None, *N)["y"]
    shares = np.exp([-0.5 + 0.5, 0.5, 0])
    for level, share in zip(("low", "mid", "high"), shares / shares.sum()):
        assert_share(y == level, share)


def test_a_factor_gives_sheppards_quadrant_probability():
    data = drawn("f =~ 0.8*a + 0.7*b\nf ~~ 1*f\na + b | 0*t1", None, *N)
    assert set(data["a"]) == {"1", "2"}
    assert_share((data["a"] == "1") & (data["b"] == "1"), 0.25 + np.arcsin(0.56) / (2 * np.pi))


def test_a_dale_model_gives_its_odds_ratio():
    # With even margins, a cell on the diagonal holds sqrt(psi) / (2 + 2 sqrt(psi)).
    data = drawn(f"estimator: ML\nlink: logit\na + b | 0*t1\nassociation(a, b) ~ {np.log(9)}*1", None, *N)
    assert_share((data["a"] == "2") & (data["b"] == "2"), 3 / 8)


def test_a_mixture_gives_its_classes_joint_probabilities():
    script = """
        ordinal: a b levels 0 1
        responses: a b
        matrix Low: [1, 1]
        matrix High: [-1, -1]
        class weights: [0.3, 0.7]
        covariance: identity(2)
        thresholds: Low, High
        estimator: ML
    """
    data = drawn(script, None, *N)
    assert_share((data["a"] == "0") & (data["b"] == "0"), 0.3 * ndtr(1) ** 2 + 0.7 * ndtr(-1) ** 2)


def test_continuous_responses_and_predictors_have_their_moments():
    data = drawn("m ~ 0.5*x\ny ~ 2*m + 10*1\ny ~~ 3*y", None, *N)
    x, m, y = (data[name].astype(float) for name in "xmy")
    assert np.cov([x, m, y]) == pytest.approx(np.array([[1, 0.5, 1], [0.5, 1.25, 2.5], [1, 2.5, 8]]), rel=0.07)
    assert y.mean() == pytest.approx(10, abs=4 * np.sqrt(8 / 8000))


def test_values_that_are_assumed_are_named():
    outcome = command("simulate", "y ~ 0.5*x", None, "--n", 3)
    assert "warning: The script gives these no value, so the population has `y ~~ y` = 1." in outcome.err
    assert outcome.err.endswith(" [assumed-values]\n")


def test_groups_have_their_sizes_and_values():
    script = "group by: g levels u v\ny | c(0, 1)*t1"
    data = drawn(script, None, "--n", "3000:1000")
    assert [(data["g"] == level).sum() for level in "uv"] == [3000, 1000]
    assert_share(data["y"][data["g"] == "v"] == "1", ndtr(1))
    assert list(drawn(script, None, "--n", 5)["g"]) == list("uuuvv")


def test_a_value_may_follow_from_an_equality():
    data = drawn("y | 0.2?t1 + a*t1 + b*t2\nb == a + 1", None, *N)
    assert_share(data["y"] == "3", ndtr(-1.2))


def test_a_start_on_a_marker_is_its_loading():
    data = drawn("f =~ 0.6?a + 0.5?b\na + b | 0?t1", None, *N)
    assert_share((data["a"] == "1") & (data["b"] == "1"), 0.25 + np.arcsin(0.3) / (2 * np.pi))


@pytest.mark.parametrize(
    "line", ["repeated: y = y1 y2 by visit levels 1 2", "repeated: y by visit levels 1 2 within id"]
)
def test_repeated_responses_are_laid_out_as_the_script_reads_them(line):
    script = f"{line}\nordinal: y levels no yes\nestimator: ML\nlink: logit\n"
    script += "y | 0.3?t1\ny ~ 1?visit\nassociation(y) ~ 1.5?1"
    result = fit(script, drawn_text(script, None, "--n", 3000))
    rows = [row for row in result["parameters"] if row["free"]]
    assert result["n"] == 3000
    assert all(abs(row["estimate"] - {"|": 0.3, "~": 1, "~1": 1.5}[row["op"]]) < 4 * row["se"] for row in rows)
    assert len(rows) == 3


@pytest.mark.parametrize(
    "name",
    [
        "mediation.ord",
        "partial-invariance.ord",
        "insomnia-subject.ord",
        "housing-scale.ord",
        "insomnia-marginal.ord",
        "insomnia-homogeneity.ord",
        "respiratory-gee.ord",
        "coalminers-dale.ord",
        "retinopathy.ord",
        "twin-matrices.ord",
    ],
)
def test_a_script_recovers_its_estimates_from_data_drawn_at_them(name):
    script = example(name)
    truth, again = fit(script, None), fit(script, drawn_text(script, None, "--n", 5000))
    assert again["n"] == 5000
    pairs = [own for own in zip(truth["parameters"], again["parameters"], strict=True) if own[0]["free"]]
    assert max(abs(new["estimate"] - old["estimate"]) / new["se"] for old, new in pairs) < 4


def test_a_marginal_model_takes_its_association_from_the_data():
    random = np.random.default_rng(1)
    a, b = (random.multivariate_normal([0, 0], [[1, 0.6], [0.6, 1]], 20000) > 0).T * 1.0
    data = drawn("ordinal: a b\nestimator: GEE\na + b | t1", {"a": a, "b": b}, "--n", 3000)
    assert_share(data["a"] == data["b"], 0.5 + np.arcsin(0.6) / np.pi)


def test_an_mx_script_is_drawn_from_at_its_starts():
    outcome = ordsem("simulate", ROOT / "examples" / "mx-cholesky.mx", "--values", "stated", "--n", "4000:4000")
    rows = np.array([line.split(",") for line in outcome.out.splitlines()[1:]])
    # Both Cholesky factors start with 7 in their first cell.
    for group, shared in (("Identical", 49), ("Fraternal", 24.5)):
        covariance = np.cov(rows[rows[:, 0] == group][:, [1, 3]].astype(float).T)
        assert covariance == pytest.approx(np.array([[98, shared], [shared, 98]]), abs=8)


def test_recoded_items_are_written_as_in_the_file_and_missing_answers_are_kept():
    data = factor_data([[0.7, 0.7, 0.7]], 600, seed=1, cuts=(0.5, 1.0, 1.5))
    data["y1"], data["y2"][:150] = 5 - data["y1"], np.nan
    script = "ordinal: y1..y3\nreverse: y1\nmissing: pairwise\nf =~ y1 + y2 + y3"
    found = drawn(script, data)
    assert_share(found["y1"] == "4", np.mean(data["y1"] == 4))
    assert (found["y2"] == "").sum() == 150


def test_the_seed_decides_the_data():
    first = drawn_text(ONE, None, "--n", 50)
    assert first == drawn_text(ONE, None, "--n", 50, "--seed", 1) != drawn_text(ONE + "seed: 2", None, "--n", 50)
    assert first == drawn_text(ONE + "seed: 2", None, "--n", 50, "--seed", 1)


def test_a_label_cannot_act_as_a_formula():
    assert set(drawn('ordinal: y levels "=1+1" "@a"\ny | 0*t1', None, "--n", 40)["y"]) == {"'=1+1", "'@a"}


def test_the_data_are_never_written_over(tmp_path):
    (data := tmp_path / "wine.csv").write_bytes(before := (EXAMPLE_DATA / "wine.csv").read_bytes())
    assert "would overwrite" in refusal_of("ordinal: rating\nrating | t1", data, "-o", data, "--force")
    assert data.read_bytes() == before


@pytest.mark.parametrize(
    ("script", "options", "words"),
    [
        (ONE, (), "the number of subjects must be given"),
        (ONE, ("--n", 0), "each group needs a subject"),
        (ONE, ("--n", "5:5"), "2 sizes cannot serve 1 group"),
        (ONE, ("--n", 10**12), "[too-large]"),
        (ONE, ("--n", 9, "--seed", -1), "the seed must be 0 or more"),
        (ONE, ("--n", 9, "--values", "fitted"), "there are no data to fit"),
        (ONE, ("--n", 9, "--format", "json"), "writing data as `json` is not supported"),
        (ONE, ("--n", 9, "--scheduler", "unused"), "there is no `--replications`"),
        (ONE + "y ~ x", N, "the population needs a value for `y ~ x` [no-value]"),
        ("ordinal: y\ny ~ 1*x", N, "with no data, the levels of `y` must be listed [no-levels]"),
        (ONE + "group by: g", N, "the groups must be listed"),
        (ONE + "cluster: school", N, "`cluster:` with no data is not supported"),
        ("f =~ 1*a..c", N, "a run must be numbered"),
        ("y | 1*t1 + 0*t2", N, "out of order"),
        ("a ~~ 2*b", N, "no data can be drawn: the responses' covariance matrix is not positive definite"),
        ("f =~ 1.2*a + 0.5*b\nf ~~ 1*f\na + b | 0*t1", N, "leave `a` a negative variance [no-population]"),
        ("y ~ 1?x + a*x + 2?z + b*z\na == b", N, "are held equal, but are given the values 1 and 2"),
        ("y ~ 1?x + a*x + 2?z + b*z\na + b == 1", N, "the stated values do not meet"),
        ("estimator: GEE\na + b | 0*t1", N, "drawing from a GEE model with no data is not supported"),
        (f"{ARMS}estimator: GSK\nlink: mean scores 1 2 3\ny ~ 1*arm", N, "`link: mean` gives no probabilities"),
        (example("ashiya-margins.ord"), (), "simulation with `margins: two-way` is not supported"),
        ("", N, "the script has no model"),
    ],
)
def test_refusals(script, options, words):
    assert words in refusal_of(script, None, *options)


def test_an_untrusted_fit_is_no_population():
    error = refusal_of("ordinal: y1 y2\nf =~ y1 + y2", factor_data([[0.7, 0.7]], 200, seed=1))
    assert "the fit is not to be trusted, so no data are drawn from it" in error
