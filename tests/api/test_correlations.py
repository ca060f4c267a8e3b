"""The polychoric matrix, against lavaan and a closed form."""

import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ordsem
from tests.support import REFERENCE

PEER = json.loads((REFERENCE / "interface.json").read_text())
DATA = pd.read_csv(REFERENCE / "least_squares.csv")


@pytest.mark.parametrize("case", ["complete", "incomplete"])
def test_against_lavaan(case):
    items = list(dict.fromkeys(row["lhs"] for row in PEER[case] if row["op"] == "|"))
    found = ordsem.polychoric(DATA[items])
    assert list(found.correlations) == items
    for row in PEER[case]:
        place = row["lhs"], row["rhs"]
        if row["op"] == "|":
            assert found.thresholds.loc[place] == pytest.approx(row["est"], abs=1e-5)
        else:
            assert (found.correlations.loc[place], found.se.loc[place]) == pytest.approx((row["est"], row["se"]), 3e-4)
            assert found.n.loc[place] == len(DATA[list(place)].dropna())


@settings(max_examples=15, derandomize=True, deadline=None)
@given(st.integers(5, 400), st.integers(5, 400))
def test_a_table_cut_at_its_medians_has_sheppards_correlation(alike, unlike):
    table = {"a": [0, 0, 1, 1], "b": [0, 1, 0, 1], "count": [alike, unlike, unlike, alike]}
    found, share, n = (
        ordsem.polychoric(table, options="frequency: count"),
        unlike / (alike + unlike),
        2 * (alike + unlike),
    )
    assert found.correlations.loc["a", "b"] == pytest.approx(min(np.cos(np.pi * share), 0.999), abs=1e-6)
    error = np.pi * np.sin(np.pi * share) * np.sqrt(share * (1 - share) / (n - 1))
    assert found.se.loc["a", "b"] == pytest.approx(error, rel=1e-4)


@pytest.mark.parametrize("options", ["weight: w", "cluster: x1", "missing: listwise", "select: x2 == 1"])
def test_options_act_as_in_a_model(options):
    found = ordsem.polychoric(DATA, ["m1", "m2"], options=options)
    lines = options if "missing" in options else f"{options}; missing: pairwise"
    row = ordsem.fit(f"ordinal: m1 m2; m1 ~~ m2; {lines}", DATA).parameters.loc["m1 ~~ m2"]
    assert (found.correlations.loc["m2", "m1"], found.se.loc["m2", "m1"]) == pytest.approx((row.estimate, row.se), 1e-5)


def test_names_need_no_quoting_and_a_perfect_correlation_has_no_error():
    found = ordsem.polychoric({"a `b` + c": DATA.y1, 7: DATA.y1, "#3": DATA.y2})
    assert np.isnan(found.se.loc["a `b` + c", "7"])
    assert found.se.loc["#3", "7"] > 0
    assert "perfect-correlation" in [notice.code for notice in found.warnings]


@pytest.mark.parametrize(
    ("data", "options", "text"),
    [
        (DATA[["y1"]], "", "two or more different items"),
        (DATA[["y1", "y2", "g"]], "group by: g", "a model, a method or groups"),
        (DATA[["y1", "y2"]], "estimator: ML", "a model, a method or groups"),
        (DATA[["y1", "g"]], "", "levels"),
        (DATA[["y1", "g"]].astype({"g": "category"}), "", "levels"),
    ],
)
def test_refusals(data, options, text):
    with pytest.raises(ordsem.OrdsemError, match=text):
        ordsem.polychoric(data, options=options)
