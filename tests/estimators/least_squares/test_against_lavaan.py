"""Figures from lavaan 0.6.14, made by scripts/reference/least_squares.R. docs/least-squares.md lists the departures."""

import json
import math
import re

import pytest

from tests.support import REFERENCE, fit

CASES = json.loads((REFERENCE / "least_squares.json").read_text())
LINES = (REFERENCE / "least_squares.csv").read_text().splitlines(keepends=True)


def close(value):
    return pytest.approx(value, rel=3e-4, abs=1e-4)


def fitted(name):
    script = CASES[name]["script"]
    ordinal = sorted(set(re.findall(r"\b([yv]\d+|m[1-4])\b", script)))
    return fit(f"ordinal: {' '.join(ordinal)}\n" * bool(ordinal) + script, "".join(LINES[: CASES[name]["rows"] + 1]))


def keyed(result):
    groups = [row["group"] for row in result.get("groups", [])]
    found = {}
    for row in result["parameters"]:
        number = groups.index(row["group"]) + 1 if row["group"] else 1
        name = row["lhs"] + row["op"] + ("" if row["op"] == ":=" else row["rhs"])
        found[name + (f"@{number}" if number > 1 else "")] = row
    return found


def check_measures(result, case):
    n, groups, script = result["n"], len(result.get("groups", [])) or 1, case["script"]
    for key, expected in case["fit"].items():
        found = result["fit"].get(key)
        if key in ("pvalue", "rmsea.pvalue") and "chisq.scaled" in result["fit"]:
            assert found is None
        elif key == "srmr" and re.search(r"\bx[12]\b", script):
            # That version counts each predictor once in the divisor.
            responses = {row["lhs"] for row in result["parameters"] if re.fullmatch(r"[yvmz]\d+", row["lhs"])}
            cells, predictors = math.comb(len(responses) + 1, 2), len(set(re.findall(r"\bx[12]\b", script)))
            assert found * math.sqrt(cells / (cells + predictors)) == close(expected)
        elif key.endswith(".robust") and "nothing-ordinal" in result.codes:
            assert found is None
        elif key.endswith(".robust") and expected is None:
            assert found is None or re.search(r"thresholds|\*t1", script)
        elif key == "rmsea.pvalue.robust":
            # That version's robust RMSEA divides by N - G.
            assert found == pytest.approx(expected, abs=groups / n)
        elif key.startswith("rmsea") and key.endswith(".robust"):
            assert found * math.sqrt(n / (n - groups)) == close(expected), key
        else:
            assert found == (None if expected is None else close(expected)), key


@pytest.mark.parametrize("name", [name for name in CASES if "parameters" in CASES[name] and name != "bounds"])
def test_model(name):
    case, result = CASES[name], fitted(name)
    check_measures(result, case)
    rows = keyed(result)
    assert rows.keys() == case["parameters"].keys()
    for key, (estimate, se, standardised) in case["parameters"].items():
        row = rows[key]
        assert row["estimate"] == close(estimate), key
        # lavaan gives no error for a variance or scale that follows from the rest.
        if se or row["free"] or row["op"] not in ("~~", "~*~"):
            assert row["se"] == close(se), key
        # It also standardises by the predictors' unweighted variance.
        if name != "weights mixed":
            assert row["std_all"] == close(standardised), key
    for key, shares in zip(("chisq", "chisq.scaled"), case["shares"] if result.get("groups") else ()):
        assert [group["fit"][key] for group in result["groups"]] == close(shares)


@pytest.mark.parametrize("name", [name for name in CASES if "test" in CASES[name]])
def test_difference(name):
    found = fitted(name).named("tests", "t")
    assert [found["statistic"], found["df"]] == close(CASES[name]["test"])


def test_a_bound_gives_the_same_estimates_and_counts_as_an_equality():
    result = fitted("bounds")
    rows = keyed(result)
    for key, (estimate, _, _) in CASES["bounds"]["parameters"].items():
        assert rows[key]["estimate"] == close(estimate), key
    assert (rows["f=~y2"]["se"], result.codes) == (0, ["at-bound"])
