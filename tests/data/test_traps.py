"""Ordinary files and lines that could be misread: each gives the right values, or a message that names the cause."""

import numpy as np
import pandas as pd
import pyreadstat
import pytest

import ordsem
from tests.data.support import contents, framed, problem
from tests.scoring import attempt, scores
from tests.simulation.support import drawn_text
from tests.support import as_csv, command, factor_data, fit, refused

ITEMS = factor_data([[0.8, 0.7, 0.7]], 200, seed=3)
AGES = np.linspace(17.5, 97, 200).round(1)
MODEL = "ordinal: y1..y3\nf =~ y1 + y2 + y3\n"
REGRESSION = "ordinal: y\ny ~ x\n"


def warnings(script, data):
    return {notice.code: notice.message for notice in framed(script, data).notices}


def test_a_range_holds_the_fractions_between_its_ends():
    inside = (AGES >= 18) & (AGES <= 65.5)
    assert framed(MODEL + "select: age in 18..65.5", ITEMS | {"age": AGES}).dataset.n == inside.sum()
    assert (
        framed(MODEL + "select: age not in 18..65.5, age in 0..5000", ITEMS | {"age": AGES}).dataset.n
        == (~inside).sum()
    )


def test_missing_codes_may_be_those_of_some_columns():
    ages, coded = np.round(AGES), np.where(np.arange(200) % 9, ITEMS["y1"], 77)
    data, script = ITEMS | {"y1": coded, "age": ages}, MODEL + "f ~ age\n"
    by_hand = framed(script, data | {"y1": np.where(coded == 77, np.nan, coded)})
    assert contents(framed(script + "missing codes y1..y3: 77 88", data)) == contents(by_hand)
    assert "blanks 77 and 88 in `age`" in fit(script + "missing codes: 77 88 99", data).warning("code-among-values")
    assert "write `missing codes q1 q2: 77`" in problem(script + "missing codes: 77 88 in y1", data).hint
    assert (
        framed(MODEL + "missing codes age: 77\nselect: age > 0", ITEMS | {"age": ages}).dataset.n == (ages != 77).sum()
    )


@pytest.mark.parametrize(
    ("values", "code"),
    [
        ([1, 2, 3, 4, 5, 7], "7"),
        ([0, 1, 2, 3, 4, 8], "8"),
        ([1, 2, 3, 4, 5, 6, 7, 9], "9"),
        ([1, 2, 3, 4, 5, 6, 7, 8, 9], None),
        ([0, 1, 2, 3, 4, 5, 7, 8, 10], None),
    ],
)
def test_a_code_just_above_the_scale(values, code):
    found = warnings(REGRESSION, {"y": np.resize(values, 200), "x": AGES}).get("likely-missing-code")
    assert found == (
        code and f"`y` holds {code}, far from its other values. If that means missing, add `missing codes: {code}`."
    )


def test_minus_one_among_ages_but_not_among_changes():
    ages = np.where(np.arange(200) % 20, AGES, -1)
    assert "`x` holds -1" in warnings(REGRESSION, {"y": ITEMS["y1"], "x": ages})["likely-missing-code"]
    assert not warnings(REGRESSION, {"y": ITEMS["y1"], "x": np.arange(200) % 30 - 1})


def test_an_imputed_mean_among_categories():
    data = {"y": np.resize([1, 2, 3, 3.17, 4], 200), "x": AGES}
    assert "`y` holds 3.17 among whole numbers" in fit(REGRESSION, data).warning("fractional-category")
    assert not warnings(REGRESSION, data | {"y": np.resize([1, 1.5, 2, 3], 200)})


def test_a_factor_in_order_of_appearance():
    answers, levels = np.resize(["mild", "none", "severe", "bad"], 200), ["none", "mild", "bad", "severe"]
    printed = str(ordsem.fit(REGRESSION, pd.DataFrame({"y": pd.Categorical(answers, answers[:4]), "x": AGES})))
    assert "as they first appear: `mild`, `none`" in printed and " [unordered-factor]" in printed
    assert not warnings(REGRESSION, pd.DataFrame({"y": pd.Categorical(answers, levels), "x": AGES}))


@pytest.mark.parametrize("rows", [4, 5000])
def test_files_that_were_joined_with_their_columns_in_another_order(rows):
    text = "y1,y2,y3\n" + "1,2,3\n2,1,1\n" * rows + "y2,y1,y3\n" + "1,2,3\n" * rows
    message = f":{2 * rows + 2}: error: this row is the header again, with the columns in another order [second-header]"
    assert message in refused(MODEL, text)


@pytest.mark.parametrize(("mark", "values"), [("point", [1.287, 2.5, 7]), ("comma", [1287, 2500, 7])])
def test_a_stated_decimal_mark_settles_a_number(mark, values):
    script = f"decimal: {mark}\ndata: [\ny;x\n1;1.287\n# a comment\n2;2.500\n1;7\n]\n{REGRESSION}"
    assert framed(script).dataset.samples[0].design[:, 0].tolist() == values


def test_a_number_that_contradicts_the_stated_mark():
    found = problem(f"decimal: comma\ndata: [\ny;x\n1;1.5\n2;2,5\n]\n{REGRESSION}")
    assert found.message == "`x` holds `1.5`, but the script states a decimal comma"


@pytest.mark.parametrize(
    ("levels", "values", "hint"),
    [
        ("1-3", [1, 2, 3], "write `levels 1..3` on line 1"),
        ("mild very bad", ["mild", "very bad"], 'write `"very bad"` on line 1'),
        ("not agree, agree", ["not agree", "agree"], 'write `"not agree"` on line 1'),
    ],
)
def test_levels_that_are_mistyped(levels, values, hint):
    assert problem(f"ordinal: y levels {levels}\ny ~ x", {"y": np.resize(values, 200), "x": AGES}).hint.endswith(hint)


def test_thresholds_that_are_tied_between_different_answers():
    script = "parameterization: theta\ny1 + y2 | a*t1 + b*t2\ny1 ~~ y2\ny2 ~ NA*1\nordinal: y1 y2"
    data = {"y1": np.minimum(ITEMS["y1"], 3) + 1, "y2": np.minimum(ITEMS["y2"], 3)}
    low = int(data["y2"].min())
    message = fit(script, data).warning("unmatched-thresholds")
    assert f"one divides {low + 1} | {low + 2} and the other {low} | {low + 1}" in message
    assert "unmatched-thresholds" not in warnings(f"{script} levels {low}..4", data)
    assert "unmatched-thresholds" not in warnings(script, data | {"y1": data["y1"] - 1})


def test_the_report_says_what_was_recoded():
    printed = " ".join(command("run", MODEL + "reverse: y2\nmerge: y1 y3 levels 1 2", ITEMS).out.split())
    assert "Reversed y2 Merged 1 and 2 in y1 and y3" in printed


def test_a_named_group_may_not_contradict_the_rows(tmp_path):
    script, data = MODEL + "group by: site", ITEMS | {"site": ["north", "south"] * 100}
    (new := tmp_path / "new.csv").write_text(as_csv({name: own[1:2] for name, own in data.items()}))
    assert "`site` holds `south`, and the rows are said to be of group `north`" in (
        attempt(script, data, "--new", new, "--group", "north").err
    )
    assert scores(script, data, "--new", new, "--group", "south")["f"] == pytest.approx(scores(script, data)["f"][1:2])


@pytest.fixture
def labelled(tmp_path):
    """An SPSS file, and its columns."""
    data = {name: own - own.min() + 1 for name, own in ITEMS.items()} | {"race": np.resize([1.0, 2, 3], 200)}
    scale = dict(enumerate(["never", "seldom", "often", "always", "not sure"], 1))
    labels = dict.fromkeys(ITEMS, scale) | {"race": {1: "white", 2: "black", 3: "other"}}
    pyreadstat.write_sav(pd.DataFrame(data), file := tmp_path / "survey.sav", variable_value_labels=labels)
    return file, data


def test_a_labelled_predictor_is_not_silently_a_number(labelled):
    assert "add `nominal: race`" in fit(MODEL + "f ~ race", labelled[0]).warning("labelled-predictor")
    assert not warnings(MODEL + "nominal: race\nf ~ race", labelled[0])


def test_a_labelled_fit_scores_plain_codes(labelled, tmp_path):
    (new := tmp_path / "new.csv").write_text(as_csv(labelled[1]))
    script = MODEL + "nominal: race\nf ~ race"
    assert scores(script, labelled[0], "--new", new)["f"] == pytest.approx(scores(script, labelled[0])["f"])


@pytest.mark.parametrize("line", ["", "merge: y1 levels 1 2"])
def test_a_script_reads_the_data_that_it_simulated(labelled, line):
    drawn = drawn_text(MODEL + line, labelled[0], "--n", 4000)
    truth, found = (fit(MODEL + line, data)["parameters"] for data in (labelled[0], drawn))
    assert [row["estimate"] for row in found] == pytest.approx([row["estimate"] for row in truth], abs=0.12)


def test_a_repeated_variable_is_not_one_of_its_own_columns():
    found = problem("repeated: y = y y2 by visit\nordinal: y\nestimator: GEE\ny ~ visit", ITEMS)
    assert found.message == "`y` is made by `repeated:`, and is no column of the data"


def test_a_line_in_one_block_of_a_divided_file():
    data = ITEMS | {"site": ["a", "b"] * 100, "age": AGES}
    script = MODEL + "group by: site\ngroup: a\nselect: age > 20\ngroup: b\n"
    assert "Line 5 follows `group: a`, but applies to every group" in fit(script, data).warning("shared-line")
    assert "would apply to every group" in problem(script + "select: age < 80", data).message


@pytest.mark.parametrize("names", ["y", "y1..y3"])
def test_a_wide_variable_and_its_columns_share_their_missing_codes(names):
    data = ITEMS | {"y1": np.where(np.arange(200) % 10, ITEMS["y1"], 8)}
    script = f"repeated: y = y1..y3 by visit\nordinal: y\nestimator: GEE\ny ~ visit\nmissing codes {names}: 8\n"
    assert framed(script + "select: y1 != NA", data).dataset.n == 180


def test_a_decimal_comma_in_a_script_is_not_two_codes():
    found = problem(MODEL + "decimal: comma\nmissing codes: 999,9", ITEMS)
    assert found.hint == "write `999.9` for one number, or `999 9` for two"


@pytest.mark.parametrize("line", ["decimal: comma", "select: age in 18..65", "select: age > 30, age < 60, age != 40"])
def test_simulated_data_meet_the_scripts_own_data_lines(line):
    data, script = {"y": ITEMS["y1"], "x": np.resize([-1.125, 2.375, 0.625], 200), "age": AGES}, REGRESSION + line
    text = as_csv(data).replace(",", ";").replace(".", ",") if "decimal" in line else data
    drawn = fit(script, drawn_text(script, text, "--n", 4000))
    assert drawn["n"] == 4000
    assert drawn.estimate("y ~ x") == pytest.approx(fit(script, text).estimate("y ~ x"), abs=0.05)


def test_a_simulation_says_which_rows_it_does_not_stand_for():
    data = ITEMS | {"y1": np.where(np.arange(200) % 10, ITEMS["y1"], np.nan)}
    assert "20 more than its 180 were lost to missing values" in command("simulate", MODEL, data).err
    assert "`select:` is not applied to them" in command("simulate", MODEL + "select: y2 > 1", ITEMS).err
