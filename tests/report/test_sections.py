"""The text report's sections, from rows written out here and from whole runs."""

from ordsem import result
from ordsem.report.as_text import text_lines
from ordsem.report.sections.ladder import ladder_sections
from ordsem.report.sections.modifications import modifications_section
from ordsem.report.sections.reliability import r_squared_section, reliability_section
from ordsem.report.sections.residuals import residuals_section
from tests.panel import GROUPS, LADDER, ONE, PANEL, TWO, panel
from tests.support import command, fit


def words(sections):
    return [" ".join(line.split()) for line in text_lines(sections) if line]


def test_a_ladder_shows_the_scaled_figures_and_its_merged_rungs():
    def measures(chisq, df, cfi):
        return {"chisq": 1.0, "cfi": 1.0, "chisq.scaled": chisq, "df": df, "cfi.scaled": cfi}

    strain = result.Strain("y2", "~1", "", "b", 9.0, 0.0027)
    rungs = [
        result.Rung("configural", (), measures(10.0, 4, 0.99), {}),
        result.Rung("loadings", ("thresholds", "loadings"), measures(25.0, 7, 0.97), {"cfi.scaled": -0.02}, [strain]),
    ]
    test = result.Test(
        "loadings", "a method", 14.0, 3, 0.003, None, "equal thresholds and loadings over f and g", "Why."
    )
    lines = words(ladder_sections(rungs, [test]))
    assert lines[:4] == [
        "Invariance over f and g",
        "chi-square df difference df p CFI change",
        "configural 10.000 4 0.990",
        "thresholds + loadings 25.000 7 14.000 3 0.003 0.970 -0.020",
    ]
    assert "(a method)" in lines[4] and "loadings: Why." in lines
    assert lines[-1] == "y2 ~ 1 b 9.000 0.003"


def test_a_ladder_with_no_indices_shows_what_it_has():
    rungs = [
        result.Rung("configural", (), {"aic": 100.0}, {}),
        result.Rung("loadings", ("loadings",), {"aic": 98.0}, {}),
    ]
    test = result.Test("loadings", "likelihood ratio", 4.0, 3, 0.26, None, "equal loadings across groups")
    assert words(ladder_sections(rungs, [test]))[1:4] == [
        "difference df p AIC",
        "configural 100.0",
        "loadings 4.000 3 0.260 98.0",
    ]


def test_modifications_are_cut_short_and_the_index_is_labelled_apart():
    rows = [result.Modification("f", "=~", f"y{i}", None, 2.0, 0.25, 0.125, 4.0, 0.0455) for i in range(25)]
    lines = words(modifications_section(rows))
    assert lines[:3] == [
        "Modification indices (the 20 largest; JSON has all)",
        "score p index expected change std",
        "f =~ y0 4.000 0.045 2.000 0.250 0.125",
    ]
    assert sum(line.startswith("f =~") for line in lines) == 20
    assert "is not a chi-square" in " ".join(lines)


def test_r_squared_has_a_column_for_each_group():
    rows = [result.Explained("y", "a", 0.5, 0.1), result.Explained("y", "b", None, None)]
    assert words(r_squared_section(rows))[1:] == ["a b", "y 0.500 ?"]


def test_a_note_on_reliability_is_given_once():
    rows = [result.Reliability(name, group, None, 0.5, "No omega.") for name in "fg" for group in "ab"]
    assert words(reliability_section(rows))[-1] == "f, g: No omega."


def test_residuals_come_largest_first():
    rows = [result.Residual("a", "b", None, 0.5, 0.4, 0.1), result.Residual("a", "c", None, 0.2, 0.4, -0.2)]
    assert words(residuals_section(rows))[2:] == ["a ~~ c 0.200 0.400 -0.200", "a ~~ b 0.500 0.400 0.100"]


def test_sections_appear_only_where_they_apply():
    titles = ("Invariance", "Modification indices", "Residual correlations", "R-squared", "Reliability")
    keys = ("invariance", "modifications", "residuals", "r_squared", "reliability")
    for script, expected in (
        ("ordinal: a1 a2\na1 ~~ a2", [False] * 5),
        (TWO, [False, False, False, True, True]),
        (ONE + GROUPS + "show: modifications residuals\ninvariance: thresholds", [True] * 5),
    ):
        out, document = command("run", script, PANEL).out, fit(script, PANEL)
        assert [f"\n{title}" in out for title in titles] == expected
        assert [key in document for key in keys] == expected


def test_the_rungs_are_not_repeated_among_the_tests():
    out = command("run", ONE + GROUPS + LADDER + "\ntest same: invariant lv.variances", panel([3])).out
    assert "\n  thresholds + loadings + intercepts " in out
    tests = out[out.index("\nTests (") :]
    assert "same" in tests and "intercepts" not in tests
