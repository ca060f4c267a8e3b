"""Data and models at the edge of what has a likelihood."""

import numpy as np
import pytest
from scipy.special import logit, ndtr, ndtri

from tests.support import factor_data, fit, refused

RANDOM = np.random.default_rng(1)
X, NOISE, MORE_NOISE = RANDOM.standard_normal((3, 200))
ARM = np.arange(200) % 2
Y = 1 + np.digitize(0.7 * X + 0.5 * ARM + NOISE, [-0.8, 0, 0.9])
DATA = {"y": Y, "x": X, "arm": ARM, "c": X + NOISE + MORE_NOISE}
ITEMS = factor_data([[0.7] * 4], 200, seed=2) | {"x": X}


def run(script, data, status=0):
    return fit(script.replace("; ", "\n"), data, status)


@pytest.mark.parametrize(("shift", "unit"), [(2000, 1), (0, 1e-8), (0, 1e8)])
@pytest.mark.parametrize("formula", ["y ~ b*x", "thresholds(y) ~ x; thresholds(y)[t2] ~ b*x"])
def test_a_predictors_origin_and_unit_do_not_matter(formula, shift, unit):
    plain, moved = (run(f"ordinal: y; link: logit; {formula}", DATA | {"x": x}) for x in (X, X * unit + shift))
    assert moved["fit"]["minus2ll"] == pytest.approx(plain["fit"]["minus2ll"], abs=1e-5)
    assert moved.row("b")["se"] * unit == pytest.approx(plain.row("b")["se"], rel=1e-4)
    assert moved.codes == plain.codes


def test_a_calendar_year_in_the_scale_is_refused_with_its_centre():
    assert "subtracting about 2000" in refused("ordinal: y\ny ~ x\nscale(y) ~ x", DATA | {"x": 5 * X + 2000})


def test_an_item_that_repeats_another_is_refused_unless_the_loadings_are_tied():
    data = ITEMS | {"y3": ITEMS["y2"]}
    assert "`y2` and `y3` hold the same" in refused("ordinal: y1..y3\nestimator: ML\nf =~ y1..y3", data)
    assert run("ordinal: y1..y4; estimator: ML; f =~ 1*y1 + 1*y2 + 1*y3 + 1*y4", data)["converged"]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("model", ["twice ~ c + arm", "f =~ c + twice + x"])
def test_a_column_that_others_determine_is_named(model):
    result = run(model, DATA | {"twice": 2 * DATA["c"]}, status=1)
    assert "`twice`" in result.warning("exact-dependence")
    assert "`arm`" not in result.warning("exact-dependence")
    assert "separation" not in result.codes


def test_a_test_of_a_variance_names_the_covariances_that_it_leaves_free():
    model = "f =~ 1*y1 + 1*y2 + 1*y3 + 1*y4\ng =~ 0*y1 + 1*y2 + 2*y3 + 3*y4\ng ~~ v*g\ntest none: v == 0"
    settings = "ordinal: y1..y4\nestimator: ML\nlink: logit\nparameterization: theta\n"
    assert "add `(f ~~ g) == 0`" in refused(settings + model, ITEMS)


def test_a_profile_goes_on_where_the_factors_correlate_beyond_one():
    data = factor_data([[0.7] * 2] * 2, 300, seed=1, cuts=[0], correlation=0.85)
    model = "ordinal: y1..y4; estimator: ML; f =~ y1 + y2; g =~ y3 + y4; f ~~ v*f"
    interval = run(f"{model}; interval: v", data).named("intervals", "v")
    assert interval["note"].startswith("This profile was integrated by separation of variables")
    at_limit = run(f"{model}; v == {interval['lower']}", data)
    assert "improper-covariance" in at_limit.codes
    assert at_limit["fit"]["minus2ll"] - run(model, data)["fit"]["minus2ll"] == pytest.approx(3.841, abs=0.02)


def test_an_item_left_off_the_ordinal_line_is_pointed_out():
    assert run("ordinal: y1..y3; f =~ y1..y4 + x", ITEMS).warning("undeclared-item").count("`y4`.") == 1


def test_residuals_that_cannot_be_given_draw_a_warning():
    assert "residuals-left-out" in run("c ~ x; show: residuals", DATA).codes


@pytest.mark.parametrize("link", ["probit", "logit", "adjacent"])
def test_quasi_complete_separation_names_its_term(link):
    rare = np.arange(200) < 8
    result = run(f"ordinal: y; link: {link}; y ~ x + rare", {"y": np.where(rare, 4, Y), "x": X, "rare": rare}, status=1)
    assert "`y ~ rare`" in result.warning("separation")
    assert "`y ~ x`" not in result.warning("separation")


def test_complete_separation():
    assert "`y ~ x`" in run("ordinal: y; link: logit; y ~ x", {"y": 1 * (X > 0), "x": X}, status=1).warning(
        "separation"
    )


def test_a_scale_that_shrinks_to_nothing():
    rare = np.arange(200) < 20
    result = run("ordinal: y; y ~ rare; scale(y) ~ rare", {"y": np.where(rare, 2 + ARM, Y), "rare": rare}, status=1)
    assert "scale(y) ~ rare" in result.warning("separation")


@pytest.mark.parametrize("levels", ["1..4", "0..4"])
def test_threshold_effects_are_departures_from_the_first_that_is_kept(levels):
    result = run(f"ordinal: y levels {levels}; link: logit; y ~ arm; thresholds(y) ~ arm", DATA)
    cuts = [logit([np.mean(Y[arm == ARM] <= k) for k in (1, 2, 3)]) for arm in (0, 1)]
    effects = [row["estimate"] for row in result["parameters"] if row["lhs"].startswith("thresholds")]
    assert effects[0] == 0
    assert result.estimate("y ~ arm") + np.array(effects) == pytest.approx(cuts[0] - cuts[1], abs=1e-5)
    assert result.named("tests", "proportional_odds(y ~ arm)")["df"] == 2


def test_drop_takes_the_threshold_effects_that_there_are():
    result = run(
        "ordinal: y; y ~ arm; thresholds(y)[t3] ~ arm; test a: drop thresholds(y) ~ arm; test b: drop arm", DATA
    )
    assert [test["df"] for test in result["tests"]] == [1, 2, 1]
    assert result["tests"][0]["statistic"] == pytest.approx(result["tests"][2]["statistic"])


def test_one_label_for_every_threshold_is_refused():
    assert "a label names one" in refused("ordinal: y\ny ~ arm\nthresholds(y) ~ b*arm", DATA)


def test_a_category_that_one_arm_lacks_holds_its_thresholds_together():
    result = run("ordinal: y; thresholds(y) ~ arm", DATA | {"y": np.where(ARM * (Y == 2), 3, Y)})
    assert "at-bound" in result.codes
    assert result["fit"]["chisq"] == pytest.approx(0, abs=1e-6)


def test_adjacent_thresholds_are_log_ratios_in_any_order():
    result = run("ordinal: y; link: adjacent; frequency: n; y | t1", {"y": [1, 2, 3], "n": [50, 10, 40]})
    assert [result.estimate(f"y | t{k}") for k in (1, 2)] == pytest.approx(np.log([5, 0.25]), abs=1e-5)
    assert not result.codes


def test_a_modelled_mediator_leaves_log_odds_as_they_are():
    outcome = "ordinal: y; estimator: ML; link: logit; y ~ b*c + x"
    alone, joint = run(outcome, DATA).row("b"), run(outcome + "; c ~ x; parameterization: theta", DATA).row("b")
    assert (joint["estimate"], joint["se"]) == pytest.approx((alone["estimate"], alone["se"]), rel=1e-4)
    assert "rescaled-link" in run(outcome + "; c ~ x", DATA).codes


def test_expected_information_of_a_binary_probit():
    result = run("ordinal: y; y ~ b*x; information: expected", {"y": 1 * (Y > 2), "x": X})
    design = np.column_stack([X, -np.ones(200)])
    z = design @ [result.estimate("b"), result.estimate("y | t1")]
    information = (design.T * np.exp(-z * z) / (2 * np.pi * ndtr(z) * ndtr(-z))) @ design
    assert result.row("b")["se"] == pytest.approx(np.sqrt(np.linalg.inv(information)[0, 0]))


def test_expected_information_is_observed_in_a_saturated_model():
    script, data = "ordinal: y1 y2; estimator: ML; y1 ~~ r*y2", {name: ITEMS[name] > 2 for name in ("y1", "y2")}
    expected = run(script + "; information: expected", data).row("r")["se"]
    assert expected == pytest.approx(run(script, data).row("r")["se"], rel=1e-4)


def test_expected_information_is_refused_for_a_huge_table():
    script = "ordinal: y1..y16\nestimator: ML\ninformation: expected\nf =~ y1..y16"
    assert "4,294,967,296" in refused(script, factor_data([[0.7] * 16], 100, seed=1))


@pytest.mark.parametrize(("counts", "sign"), [([30, 0, 0, 40], 1), ([30, 0, 10, 40], 1), ([0, 20, 30, 15], -1)])
def test_a_tetrachoric_at_its_bound(counts, sign):
    result = run(
        "ordinal: a b; estimator: ML; frequency: n; a ~~ r*b", {"a": [0, 0, 1, 1], "b": [0, 1, 0, 1], "n": counts}
    )
    assert "perfect-correlation" in result.codes
    assert result.estimate("r") == pytest.approx(sign, abs=0.01)
    assert result.estimate("a | t1") == pytest.approx(ndtri(sum(counts[:2]) / sum(counts)), abs=1e-3)


def test_a_heywood_case_is_shown_under_probit_and_untrusted_under_logit():
    correlation = np.full((4, 4), 0.4) + 0.6 * np.eye(4)
    correlation[0, 1:] = correlation[1:, 0] = 0.7
    latent = np.linalg.cholesky(correlation) @ np.random.default_rng(0).standard_normal((4, 500))
    script, data = "ordinal: y1..y4; estimator: ML; f =~ y1..y4", {f"y{j}": v > 0 for j, v in enumerate(latent, 1)}
    result = run(script, data)
    assert "`y1`" in result.warning("negative-variance")
    assert result["fit"]["minus2ll"] == pytest.approx(
        run(script + "; integration: exact", data)["fit"]["minus2ll"], abs=0.01
    )
    assert (
        "diverging-estimate"
        in run(script + "; link: logit; identify: variance; parameterization: theta", data, status=1).codes
    )


def test_a_variance_stops_at_zero_under_logit():
    data = {"a": [0, 0, 1, 1], "b": [0, 1, 0, 1], "n": [20, 30, 30, 20]}
    result = run("ordinal: a b; estimator: ML; link: logit; frequency: n; f =~ 1*a + 1*b", data)
    assert result.estimate("f ~~ f") == pytest.approx(0, abs=1e-8)
    assert result["fit"]["minus2ll"] == pytest.approx(200 * np.log(4))
    assert "at-bound" in result.codes


@pytest.mark.parametrize(
    ("lines", "expected"),
    [
        ("link: logit; y1 ~~ y2", "a residual covariance (`y1 ~~ y2`) together with the logit link for `y1` has no"),
        ("link y2 y4: logit; y3 ~~ y4", "the logit link for `y4` has no likelihood"),
        ("parameterization: theta; link: cloglog; y1 ~~ 0*y1", "a residual variance of 0"),
        ("link: logit; y2 ~ y1", "an ordinal response as a predictor"),
        ("link y4: logit; y1 ~~ y2", "is not supported"),
        ("scale(y1) ~ x; y2 ~~ y3", "is not supported"),
    ],
)
def test_what_has_no_likelihood_is_refused(lines, expected):
    assert expected in refused(f"ordinal: y1..y4; estimator: ML; f =~ y1..y4; {lines}".replace("; ", "\n"), ITEMS)


def test_responses_under_other_links_are_independent_and_say_so():
    head = "ordinal: y1 y2; estimator: ML; link: logit; "
    both, apart = run(head + "y1 + y2 ~ x", ITEMS), [run(f"{head}{y} ~ x", ITEMS) for y in ("y1", "y2")]
    assert "`y1` and `y2`" in both.warning("independent-responses")
    assert both["fit"]["minus2ll"] == pytest.approx(sum(own["fit"]["minus2ll"] for own in apart))


def test_copies_within_a_cluster_add_no_information():
    script = "ordinal: y; link: logit; cluster: id; y ~ b*x + arm; scale(y) ~ arm; test t: drop arm"
    data = DATA | {"id": np.arange(200)}
    once, thrice = run(script, data), run(script, {name: np.tile(own, 3) for name, own in data.items()})
    assert thrice.row("b")["se"] == pytest.approx(once.row("b")["se"], rel=1e-4)
    assert thrice["tests"][0]["statistic"] == pytest.approx(once["tests"][0]["statistic"], rel=1e-4)


def test_thresholds_cannot_meet_around_an_answered_category():
    message = refused(
        "ordinal: y1 y2\nestimator: ML\ny1 ~~ y2\ny1 | a*t1 + a*t2", factor_data([[0.7, 0.7]], 200, seed=3)
    )
    assert "two thresholds of `y1` meet, around a category that someone answered" in message
