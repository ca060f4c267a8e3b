"""Modification indices, standardised errors, R-squared and reliability (scripts/reference/diagnostics.R)."""

import json
from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy.special import ndtr

from ordsem.inference import modifications
from ordsem.inference import score_tests as scores
from ordsem.inference.reliability import _variance_of_sum
from tests.panel import GROUPS, ONE, PANEL, REGIONS, THETA, TWO, panel
from tests.support import REFERENCE, factor_data, fit

PEER = json.loads((REFERENCE / "diagnostics.json").read_text())
SHOW = "show: modifications\n"
MODELS = {
    "delta": TWO,
    "theta": TWO + THETA,
    "groups": ONE + GROUPS + "invariant: loadings thresholds intercepts\n",
    "structural": TWO + "before =~ sleep\nbefore ~ age\nafter ~ before\n",
    "constrained": TWO + "before =~ p*a2 + q*a3\np == 1.1*q\n",
}


@cache
def fitted(name):
    return fit(MODELS[name] + SHOW, PANEL)


def by_place(rows):
    found = {}
    for row in rows:
        group = 1 + REGIONS.index(row["group"] or "north")
        found[row["lhs"], row["op"], row["rhs"], group] = row
        if row["op"] == "~~":
            found[row["rhs"], row["op"], row["lhs"], group] = row
    return found


def assert_same_indices(result, peer):
    ours = by_place(result["modifications"])
    for *place, mi, epc, standardised in peer:
        row = ours[tuple(place)]
        assert (row["mi"], row["epc"]) == approx((mi, epc), rel=1e-3, abs=2e-4), place
        if row["op"] != "~*~":
            assert row["epc_std_all"] == approx(standardised, rel=1e-3, abs=2e-4), place


@pytest.mark.parametrize("name", MODELS)
def test_modification_indices_match_lavaan(name):
    assert_same_indices(fitted(name), PEER["models"][name]["modifications"])


@pytest.mark.parametrize("name", ["complete", "gappy"])
def test_modification_indices_of_continuous_ml_match_lavaan(name):
    data = panel()
    if name == "gappy":
        data["a2"][::3] = data["b1"][::4] = np.nan
    assert_same_indices(fit("before =~ a1..a4\nafter =~ b1..b4\n" + SHOW, data), PEER["continuous"][name])


def test_other_links_have_loading_indices_and_no_omega():
    result = fit("estimator: ML\nlink: logit\n" + THETA + TWO + SHOW, PANEL)
    assert {row["op"] for row in result["modifications"]} == {"=~"}
    row, loading = result["reliability"][0], result.row("before =~ a1")
    assert row["omega"] is None and "probit" in row["note"]
    common = loading["estimate"] ** 2 * result.estimate("before ~~ before")
    assert result.named("r_squared", "a1")["estimate"] == approx(common / (common + np.pi**2 / 3))


def test_long_tests_under_ml_say_what_they_leave_out(monkeypatch):
    monkeypatch.setattr(modifications, "_MOST_INTEGRATED", 7)
    result = fit("estimator: ML\n" + TWO + SHOW, PANEL)
    assert {row["op"] for row in result["modifications"]} == {"=~"}
    assert "covariances" in result.warning("no-modifications")


@pytest.mark.parametrize("name", MODELS)
def test_standardised_estimates_and_errors_match_lavaan(name):
    ours = by_place(fitted(name)["parameters"])
    for *place, estimate, error in PEER["models"][name]["standardised"]:
        row = ours[tuple(place)]
        assert (row["std_all"], row["std_all_se"]) == approx((estimate, error), abs=1e-4), place


@pytest.mark.parametrize("name", MODELS)
def test_r_squared_matches_lavaan(name):
    peer = PEER["models"][name]["r_squared"]
    groups = peer.items() if name == "groups" else [(None, peer[0])]
    expected = {(group, variable): value for group, own in groups for variable, value in own.items()}
    ours = {(row["group"], row["name"]): row["estimate"] for row in fitted(name)["r_squared"]}
    assert ours == approx(expected, abs=1e-4)


def test_group_shares_match_lavaan():
    peer, groups = PEER["models"]["groups"]["shares"], fitted("groups")["groups"]
    assert [group["fit"]["chisq"] for group in groups] == approx(peer["standard"], rel=1e-4)
    assert [group["fit"]["chisq.scaled"] for group in groups] == approx(peer["scaled.shifted"], rel=1e-4)


def test_the_score_is_a_chi_square_where_the_index_is_not():
    script = "ordinal: y1..y6\nf =~ y1..y3\ng =~ y4..y6\n" + SHOW
    rows = [
        row
        for seed in range(40)
        for row in fit(script, factor_data([[0.8] * 3] * 2, 500, seed, correlation=0.5))["modifications"]
    ]
    assert np.mean([row["score"] for row in rows]) == approx(1, abs=0.2)
    assert np.mean([row["p"] < 0.05 for row in rows]) == approx(0.05, abs=0.03)
    assert np.mean([row["mi"] for row in rows]) < 0.7


@pytest.mark.parametrize("estimator", ["WLSMV", "WLS", "PML"])
def test_the_index_and_score_foretell_the_refit(estimator):
    """They are first-order approximations, so the fault is small and the sample large."""
    data = factor_data([[0.7] * 3] * 2, 10_000, seed=3)
    data["y2"][:400] = data["y5"][:400]
    script = f"estimator: {estimator}\nordinal: y1..y6\nf =~ y1..y3\ng =~ y4..y6\n"
    before = fit(script + SHOW, data)
    after = fit(script + "y2 ~~ c*y5\ntest c: c == 0", data)
    row = by_place(before["modifications"])["y2", "~~", "y5", 1]
    assert row["mi"] == approx(before["fit"]["objective"] - after["fit"]["objective"], rel=0.05)
    assert row["epc"] == approx(after.estimate("c"), rel=0.05)
    assert row["score"] == approx(after["tests"][0]["statistic"], rel=0.05)


def test_the_size_of_a_batch_changes_nothing(monkeypatch):
    whole = fitted("structural")["modifications"]
    monkeypatch.setattr(scores, "_ROWS_AT_ONCE", 7)
    parts = fit(MODELS["structural"] + SHOW, PANEL)["modifications"]
    assert {k: row["score"] for k, row in by_place(parts).items()} == approx(
        {k: row["score"] for k, row in by_place(whole).items()}
    )


def test_what_would_not_be_identified_is_not_offered():
    offered = by_place(fitted("delta")["modifications"])
    assert {place[1] for place in offered} == {"=~", "~~"}
    assert ("before", "=~", "a1", 1) not in offered
    saturated = fit("ordinal: a1..a3\nf =~ a1..a3\n" + SHOW, PANEL)
    assert "modifications" not in saturated and "no-modifications" in saturated.codes


@pytest.mark.parametrize("settings", ["", THETA + "identify: variance\n"])
@pytest.mark.parametrize(("name", "lines"), [("plain", ""), ("correlated", "a1 ~~ a2")])
def test_reliability_matches_semtools(name, lines, settings):
    rows = fit(settings + TWO + lines, PANEL)["reliability"]
    for key, peer in PEER["reliability"][name].items():
        assert {row["name"]: row[key] for row in rows} == approx(peer, abs=1e-4)


def test_omega_is_the_correlation_of_parallel_sums():
    """Here in a later group, with its own factor mean and scales, and with a category that nobody chose."""
    loadings = [0.8, 0.7, 0.6, 0.5]
    cuts = np.array([-0.8, 0.0, 0.9])
    first, second = (factor_data([loadings * 2], 20_000, seed, cuts - shift) for seed, shift in ((1, 0), (2, 1)))
    data = {name: np.concatenate([first[name], second[name]]) for name in first}
    data = {name: own + (own > 2) for name, own in data.items()}
    halves = [sum(data[f"y{j + start}"][20_000:] for j in range(1, 5)) for start in (0, 4)]
    script = "ordinal: y1..y4 levels 1..5\nf =~ y1..y4\ngroup by: g\ninvariant: loadings thresholds intercepts"
    result = fit(script, data | {"g": np.repeat([1.0, 2.0], 20_000)})
    assert result["reliability"][1]["omega"] == approx(np.corrcoef(*halves)[0, 1], abs=0.01)


@given(
    st.lists(
        st.lists(st.integers(-30, 30).map(lambda k: k / 10), min_size=1, max_size=4).map(sorted), min_size=1, max_size=4
    )
)
@settings(max_examples=30, deadline=None)
def test_independent_items_add_their_variances(cuts):
    expected = 0.0
    for own in cuts:
        shares, points = np.diff([0, *ndtr(own), 1]), np.arange(len(own) + 1)
        expected += shares @ points**2 - (shares @ points) ** 2
    assert _variance_of_sum([np.array(own) for own in cuts], np.eye(len(cuts))) == approx(expected, abs=1e-7)


def test_continuous_items_have_the_usual_omega():
    result = fit("ordinal: b1..b3\nf =~ a1 + sleep + energy\ng =~ b1..b3", PANEL)
    names = ("a1", "sleep", "energy")
    common = sum(result.estimate(f"f =~ {name}") for name in names) ** 2 * result.estimate("f ~~ f")
    unique = sum(result.estimate(f"{name} ~~ {name}") for name in names)
    assert result.named("reliability", "f")["omega"] == approx(common / (common + unique))


@pytest.mark.parametrize(("line", "reason"), [("before =~ sleep", "no natural sum"), ("before ~ age", "predictors")])
def test_omega_is_null_where_it_is_not_defined(line, reason):
    (row,) = fit(ONE + line, PANEL)["reliability"]
    assert row["omega"] is None and 0 < row["ave"] < 1 and reason in row["note"]


def test_a_factor_with_no_item_of_its_own_is_not_a_scale():
    assert "reliability" not in fit("level =~ 1*a1 + 1*a2 + 1*a3\nslope =~ 0*a1 + 1*a2 + 2*a3", PANEL)
    assert len(fit(TWO + "after =~ a4", PANEL)["reliability"]) == 2


def test_a_reversed_item_is_pointed_out():
    data = panel()
    (row,) = fit(ONE, data | {"a1": 6 - data["a1"]})["reliability"]
    assert row["omega"] < 0.5 and "`a1`" in row["note"]


def test_a_negative_variance_has_no_r_squared_or_reliability():
    covariance = [[1, 0.7, 0.7], [0.7, 1, 0.3], [0.7, 0.3, 1]]
    latent = np.random.default_rng(0).multivariate_normal(np.zeros(3), covariance, 1000).T
    result = fit("ordinal: y1..y3\nf =~ y1..y3", {f"y{j + 1}": 1.0 * (latent[j] > 0) for j in range(3)})
    assert result.named("r_squared", "y1")["estimate"] is None
    assert (result["reliability"][0]["omega"], result["reliability"][0]["ave"]) == (None, None)
