"""`compare:` and `sample size:` against multcomp, wilcox.test and Lu (2011); and arms with no estimate."""

import json
import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import expit

from ordsem.inference.trials.multiplicity import adjusted
from ordsem.numerics.linalg import correlations
from tests.support import EXAMPLE_DATA, REFERENCE, command, factor_data, fit
from tests.trials import FENTANYL, KETAMINE, RETINOPATHY, SCALES, SHIFT, TWO_STEP, column, effects, table

PEER = json.loads((REFERENCE / "trials.json").read_text())
COMPARE = "compare: arm against a0\n"
HOUSING = """
frequency: count
ordinal: satisfaction levels low medium high
nominal: type levels tower apartment atrium terrace
nominal: influence
link: logit
parameterization: theta
satisfaction ~ type + influence + contact
scale(satisfaction) ~ contact
"""
FACTOR = "ordinal: y1..y3\nnominal: arm\nf =~ y1 + y2 + y3\n"


def factor_trial():
    return factor_data([[0.8, 0.7, 0.6]], 600, seed=1) | {"arm": np.arange(600) % 3, "g": np.arange(600) // 300}


def with_arm(arm, counts):
    return table([counts if i == arm else own for i, own in enumerate(FENTANYL)])


@pytest.mark.parametrize("family", PEER["comparisons"])
def test_comparisons_with_covariates_against_multcomp(family):
    result = fit(HOUSING + f"compare: type {family}", EXAMPLE_DATA / "housing.csv")
    assert "rank_tests" not in result
    for own, peer in zip(result["comparisons"], PEER["comparisons"][family], strict=True):
        for key, value in peer.items():
            assert own[key] == (value if value is None else pytest.approx(value, abs=5e-5)), key


def test_a_p_value_is_under_alpha_just_when_its_limits_or_critical_values_say_so():
    script, data = SCALES + "compare: arm pairwise\nalpha: 0.2", table(KETAMINE)
    rows = fit(script, data)["comparisons"]
    assert rows == fit(script, data)["comparisons"]
    assert len(rows) == 28
    assert [row["p_dunnett"] < 0.2 for row in rows] == [row["lower"] * row["upper"] > 0 for row in rows]
    rows.sort(key=lambda row: -abs(row["z"]))
    passed = np.logical_and.accumulate([abs(row["z"]) > row["critical"] for row in rows])
    assert 0 < passed.sum() < 28
    assert [row["p_stepdown"] < 0.2 for row in rows] == passed.tolist()


@settings(max_examples=20)
@given(st.integers(0, 1000), st.integers(1, 6), st.sampled_from([-1, 0, 1]))
def test_the_procedures_keep_their_order_of_strictness(seed, size, side):
    random = np.random.default_rng(seed)
    root = random.standard_normal((size, 4))
    found = adjusted(2 * random.standard_normal(size), correlations(root @ root.T), side, 0.05)
    for ladder in (found.step_down, found.single_step), (found.hochberg,):
        assert (np.diff([found.p, *ladder, found.bonferroni, np.ones(size)], axis=0) >= -1e-12).all()


@pytest.mark.parametrize("estimator", ["WLSMV", "PML", "ML"])
def test_a_factor_is_compared_under_any_estimator(estimator):
    lines = f"estimator: {estimator}\nf ~ a*arm[1] + b*arm[2]\ny3 ~ arm\nd := b - a\ncompare: arm pairwise on f"
    result = fit(FACTOR + lines, factor_trial())
    for row, label in zip(result["comparisons"], "abd", strict=True):
        assert [row[key] for key in ("estimate", "se", "p")] == pytest.approx(
            [result.row(label)[key] for key in ("estimate", "se", "p")]
        )


def test_groups_that_share_the_effects_are_compared():
    result = fit(FACTOR + "group by: g\nf ~ arm\ninvariant: regressions\ncompare: arm against 0", factor_trial())
    assert column(result["comparisons"], "se") == pytest.approx(effects(result, "f", "se")[:2])


def test_arms_that_the_model_ties_are_one_comparison():
    tied = SHIFT.replace("y ~ arm", "y ~ b*arm[a1] + b*arm[a2]")
    first, second, between = fit(tied + "compare: arm pairwise", table(FENTANYL[:3]))["comparisons"]
    assert first["p_dunnett"] == pytest.approx(second["p_stepdown"]) == pytest.approx(first["p"])
    assert (between["estimate"], between["z"]) == (0, None)


def test_names_and_levels_may_be_quoted_or_in_another_case():
    data = table(RETINOPATHY)
    data["the arm"] = ["no smoke"] * 3 + ["on"] * 3
    script = "frequency: count\nordinal: y\nnominal: `the arm`\ny ~ `the arm`\nCompare: `The arm` ABOVE "
    assert fit(script + '"No smoke" on y', data)["comparisons"][0]["versus"] == "no smoke"
    assert fit(script + "on", data)["comparisons"][0]["versus"] == "on"


@pytest.mark.parametrize("word", ["against", "below"])
def test_rank_tests_against_r(word):
    rows = fit(SHIFT + f"compare: arm {word} a0", table(FENTANYL))["rank_tests"]
    assert [row["method"] for row in rows] == ["wmw", "whitehead"] * 3
    for key in ("estimate", "p"):
        assert column(rows[::2], key) == pytest.approx(column(PEER["wilcoxon"][word], key))
    assert column(rows[1::2], "z") == pytest.approx(column(rows[::2], "z") * np.sqrt(60 / 59))


@pytest.mark.parametrize("model", [SHIFT, SCALES, SHIFT + TWO_STEP, SCALES + TWO_STEP])
def test_unequal_scales_are_warned_of_whether_or_not_they_are_modelled(model):
    result = fit(model + COMPARE, table(RETINOPATHY))
    assert result["rank_tests"][1]["estimate"] == pytest.approx(0.1462, abs=1e-4)
    assert "unequal in `a1` - `a0`" in result.warning("unequal-scales")
    assert "unequal-scales" not in fit(model + COMPARE, table(FENTANYL)).codes


@pytest.mark.parametrize(
    ("link", "options", "printed"),
    [
        ("probit", "allocation 0.4698", 1113),
        ("probit", "", 1071),
        ("probit", "effect 0.15 allocation 0.4698", 3165),
        ("probit", "effect -0.5", 274),
        ("logit", "allocation 0.4698", 1072),
        ("logit", "allocation 50%, effect 0.3", 1910),
    ],
)
def test_latent_sizes_of_table_4_5(link, options, printed):
    """The table rounds to the nearest whole number, and ordsem rounds up."""
    result = fit(SCALES + TWO_STEP + f"link: {link}\nsample size: power 0.8 {options}", table(RETINOPATHY))
    assert result["sample_sizes"][0]["n"] - printed in (0, 1)


def test_whitehead_s_size_as_printed():
    assert fit(SHIFT + "sample size: power 80%", table(RETINOPATHY))["sample_sizes"][2]["n"] == 6002


@pytest.mark.parametrize(("share", "latent", "wmw"), [(0.5, 395, 400), (0.2, 616, 623), (0.8, 620, 626)])
def test_sizes_of_table_4_3(share, latent, wmw):
    counts = np.round(1e6 * np.diff(expit(np.arange(-1.5, 2) - [[0], [0.5]]), prepend=0, append=1))
    rows = fit(SCALES + f"link: logit\nsample size: power 0.8 allocation {share}", table(counts))["sample_sizes"]
    assert {rows[0]["n"] - latent, rows[1]["n"] - wmw} <= {0, 1}


def test_a_binary_pilot_gives_the_size_for_a_log_odds_ratio():
    row = fit(SHIFT + "link: logit\nsample size: power 0.9\nalpha: 0.01", table([[70, 30], [50, 50]]))["sample_sizes"][
        0
    ]
    assert row["n"] == np.ceil((2.575829 + 1.281552) ** 2 * (2 / 0.21 + 2 / 0.25) / np.log(7 / 3) ** 2)


def test_one_scale_is_planned_alike_whether_written_or_constrained():
    models = (SHIFT, SHIFT + "scale(y) ~ s*arm\ns == 0\n")
    assert len({fit(own + "sample size: power 0.8", table(RETINOPATHY))["sample_sizes"][0]["n"] for own in models}) == 1


def test_the_planned_size_is_the_least_that_has_the_power():
    def sizes(options):
        return fit(SCALES + f"sample size: {options} allocation 0.3", table(RETINOPATHY))["sample_sizes"]

    for i, row in enumerate(sizes("power 0.85")):
        assert sizes(f"n {row['n'] - 1}")[i]["power"] < 0.85 <= sizes(f"n {row['n']}")[i]["power"]


def test_the_report_has_a_table_over_powers():
    report = command("run", SCALES + TWO_STEP + COMPARE + "sample size: n 600", table(RETINOPATHY)).out
    assert "n for 70%  n for 80%  n for 90%  n for 95%" in report
    assert re.search(r"Whitehead +0.146 +0.\d+ +600 +[\d,]+ +6,002", report)
    assert "se, z and p use the variance under the null hypothesis" in report


@pytest.mark.parametrize("counts", [[[50, 60, 70], [50, 60, 70]], [[50, 60, 70], [50, 61, 70]]])
def test_a_pilot_with_no_effect_gives_no_size_until_one_is_stated(counts):
    result = fit(SCALES + "sample size: power 0.8", table(counts))
    assert [row["n"] for row in result["sample_sizes"]] == [None] * 3
    assert "adding `effect 0.3`" in result.warning("no-effect")
    stated = fit(SCALES + "sample size: power 0.8 effect 0.3", table(counts))
    assert [row["n"] is None for row in stated["sample_sizes"]] == [False, True, True]


@pytest.mark.parametrize("estimator", [TWO_STEP, ""])
@pytest.mark.parametrize("counts", [[20, 10, 0, 0], [30, 0, 0, 0], [0, 30, 0, 0], [10, 0, 0, 20]])
def test_an_arm_with_no_estimate_is_named_and_has_no_figure(estimator, counts):
    script = SCALES + estimator + COMPARE + "d := 2 * (y ~ arm[a2])\n"
    result = fit(script, with_arm(2, counts), status=1)
    assert "Arm `a2`" in result.warning("no-estimate")
    assert not result["converged"]
    for row in (*map(result.row, ("y ~ arm[a2]", "scale(y) ~ arm[a2]", "d")), result["comparisons"][1]):
        assert [value for value in row.values() if isinstance(value, float)] == []
    assert command("check", script, with_arm(2, counts)).status == 1


def test_the_other_arms_keep_their_figures():
    result = fit(SCALES + TWO_STEP + COMPARE + "interval: (y ~ arm[a2])", with_arm(2, [20, 10, 0, 0]), status=1)
    assert column(result["comparisons"][::2], "z") == pytest.approx([-0.9320, -3.2059], abs=1e-4)
    assert result["intervals"][0]["estimate"] is None


@pytest.mark.parametrize(("arm", "estimator"), [(2, TWO_STEP), (2, ""), (0, "")])
def test_the_ways_out_work(arm, estimator):
    data = with_arm(arm, [0, 20, 10, 0])
    result = fit(SCALES + estimator, data, status=1)
    assert arm or {row["estimate"] for row in result["parameters"] if row["free"]} == {None}
    tie, select = re.findall(r"with `(.*?)`", result.warning("no-estimate"))
    for script in (SHIFT + tie, SCALES + select, SHIFT):
        assert fit(f"{script}\n{estimator}", data)["converged"]


def test_two_categories_with_a_gap_have_an_estimate():
    assert fit(SCALES + TWO_STEP, with_arm(2, [10, 0, 20, 0])).row("scale(y) ~ arm[a2]")["se"] < 1


def test_an_arm_at_the_floor_is_named_with_covariates_too():
    data = with_arm(2, [30, 0, 0, 0]) | {"x": np.arange(16) % 3}
    result = fit(SHIFT + COMPARE + "y ~ x", data, status=1)
    assert "Arm `a2`" in result.warning("no-estimate")
    assert result.estimate("y ~ arm[a2]") is result["comparisons"][1]["p"] is None


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ("compare: arm", "does not say which arms"),
        ("compare: arm versus a0", "must stand here, not `versus`"),
        ("compare: arm against", "`against` takes one level"),
        ("compare: arm pairwise below", "only `on NAME` can follow"),
        ("compare: arm against a9", "no subject has `arm` = `a9`"),
        ("compare: arms pairwise", "did you mean `arm`?"),
        ("compare: arm pairwise on z", "has no effect on `z`"),
        ("compare: arm pairwise\ncompare: arm against a0", "already given on line 5"),
        ("y ~ x\ncompare: x pairwise", "add `nominal: x`"),
        ("nominal: g\nscale(y) ~ g\ncompare: g pairwise", "has no effect on a location"),
        ("nominal: g\ny ~ 0*g\ncompare: g pairwise", "there is nothing to compare"),
        ("y ~ b*arm[a1]\nb < 0\ncompare: arm pairwise", "`compare:` with the inequality `b < 0` is not supported"),
        ("x ~ arm\ncompare: arm pairwise", "end this line with `on y`"),
        ("y ~ x + arm:x\ncompare: arm pairwise", "`compare:` with the interaction `arm:x` is not supported"),
        ("thresholds(y) ~ arm\ncompare: arm pairwise", "`compare:` with `thresholds(y) ~ arm` is not supported"),
        ("group by: g\ncompare: arm pairwise", "add `invariant: regressions`"),
        ("group by: g\ncompare: g pairwise", "`compare:` of groups is not supported"),
        ("sample size: 0.8", "has no option `0.8`"),
        ("sample size: power", "`power` needs a number"),
        ("sample size: power 80", "at least 0.5 and under 1"),
        ("sample size: power 0.8 power 0.9", "given twice"),
        ("sample size: power 0.8 n 100", "either `power` or `n`"),
        ("sample size: effect 0.3", "either `power` or `n`"),
        ("sample size: n 10.5", "a whole number"),
        ("sample size: n nan", "a whole number"),
        ("sample size: power 0.8 allocation 2", "the reference arm's share"),
        ("sample size: power 0.8 effect 0", "from 0.001 to 100"),
        ("sample size: power 0.8", "`sample size:` with 4 arms is not supported"),
        ("y ~ x\nsample size: power 0.8", "`sample size:` with the covariate `x` is not supported"),
    ],
)
def test_check_refuses(lines, message):
    data = {name: [*own, *own] for name, own in table(FENTANYL).items()} | {"g": [1] * 16 + [2] * 16}
    outcome = command("check", SHIFT + lines, data | {"x": np.arange(32) % 7})
    assert outcome.status == 2
    assert message in outcome.err


def test_too_many_comparisons_are_refused():
    outcome = command("check", SHIFT + "compare: arm pairwise", table(np.ones((21, 3))))
    assert "comparisons: 210, and the limit is 200" in outcome.err
