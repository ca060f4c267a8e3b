"""Which rows `ordsem scores` writes, how it codes them, and what it keeps beside the scores."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ordsem.analysis.fitted import fit_plan
from ordsem.analysis.preparation import prepare
from ordsem.analysis.score_rows import rows_to_score
from ordsem.analysis.score_table import score_table
from ordsem.numerics import posterior_means
from tests.scoring import attempt, no_scores, scores
from tests.support import ROOT, as_csv, factor_data, ordsem, written

N = 300
MODEL = "ordinal: y1..y3\nf =~ y1 + y2 + y3\n"
GROUPS = MODEL + "group by: site\ninvariant: loadings thresholds\nnominal: arm\nf ~ arm\n"


def people():
    data, row = factor_data([[0.8, 0.7, 0.7]], N, 2), np.arange(N)
    ids = {"note": ["x"] * N, "PatientID": [f"{i:03}" for i in row], "age": 20.0 + row % 40}
    return {"y1": data["y1"]} | ids | data | {"site": ["west", "east"] * (N // 2), "arm": ["a", "b", "c"] * (N // 3)}


def some(data, rows, names=None):
    return {name: [data[name][row] for row in rows] for name in names or data}


def test_ids_are_kept_as_written():
    found = scores(MODEL, people())
    assert list(found.text) == ["PatientID", "f", "f_se"]
    assert found.text["PatientID"][6:8] == ["006", "007"]
    assert found.err == ""


@pytest.mark.parametrize(
    ("name", "is_kept"),
    [(name, True) for name in ("id", "ID", "subj_id", "Response ID", "ResponseId", "famid", "subject", "id.2")]
    + [(name, False) for name in ("valid", "idea", "covid", "kids", "response_time")],
)
def test_what_looks_like_an_id(name, is_kept):
    data = some(people(), range(40), ["y1", "y2", "y3"]) | {name: ["1"] * 40}
    with written(MODEL, data) as paths:
        assert list(rows_to_score(prepare(*paths), ROOT, paths[1]).kept) == [name] * is_kept


def test_columns_are_chosen_by_name():
    assert list(scores(MODEL, people(), "--keep", "age, y2", "--keep", "note").text)[:3] == ["age", "y2", "note"]
    assert list(scores(MODEL, people(), "--keep", "all").text) == [*people(), "f", "f_se"]
    assert list(scores(MODEL, people(), "--keep", "").text) == ["f", "f_se"]
    assert "the data have no column `agee`" in no_scores(MODEL, people(), "--keep", "agee")


def test_a_table_of_counts_keeps_its_patterns_and_scores_as_its_rows_do():
    data = people()
    patterns, kinds, counts = np.unique([data[f"y{j}"] for j in (1, 2, 3)], False, True, True, axis=1)
    table = {f"y{j}": [*own, 4] for j, own in enumerate(patterns, 1)} | {"n": [*counts, 0]}
    found = scores(MODEL + "frequency: n", table)
    assert list(found.text) == ["y1", "y2", "y3", "n", "f", "f_se"]
    assert found["f"][kinds.ravel()] == pytest.approx(scores(MODEL, data)["f"], abs=1e-5)
    assert found["f"][-1] == found["f"].max()
    assert scores(MODEL + "frequency: n", table, new="y1,y2,y3\n4,4,4\n")["f"][0] == found["f"][-1]


def test_every_row_has_its_line_and_each_blank_its_reason():
    data = people()
    data["y1"][[0, 1]] = data["y2"][1] = data["y3"][1] = np.nan
    data["arm"][2], data["site"][3], data["site"][4], data["note"][5] = "", "", "north", "pilot"
    lines = as_csv(data).splitlines()
    lines.insert(7, "," * (len(data) - 1))
    script = GROUPS.replace("by: site", "by: site levels west east") + "select: note != pilot"
    found = scores(script, "\n".join(lines))
    assert found.text["PatientID"][:8] == ["000", "001", "002", "003", "004", "005", "", "006"]
    assert np.flatnonzero(np.isnan(found["f"])).tolist() == [1, 2, 3, 4, 5, 6]
    assert found["f_se"][0] > np.nanmedian(found["f_se"])
    assert f"No scores for 6 of {N + 1} rows: " in found.err
    for reason in ("no response at all", "no value of arm", "no value of site", "another level of site"):
        assert f"1 with {reason}" in found.err
    assert "1 with a value that `select:` leaves out" in found.err
    assert "1 with nothing but empty cells" in found.err


@pytest.fixture(scope="module")
def by_group():
    with written(GROUPS, people()) as paths:
        fitted = fit_plan(prepare(*paths))
        return fitted, score_table(fitted, rows_to_score(fitted.plan, ROOT, paths[1])).figures


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.lists(st.integers(0, N - 1), min_size=1, max_size=6), st.permutations(["y1", "y2", "y3", "site", "arm"]))
def test_a_rows_score_depends_on_nothing_else_in_its_file(by_group, rows, names):
    fitted, whole = by_group
    found = score_table(fitted, rows_to_score(fitted.plan, ROOT, new=pd.DataFrame(some(people(), rows, names)))).figures
    for name in ("f", "f_se"):
        assert found[name] == pytest.approx(whole[name][rows], abs=1e-6)


def test_one_row_as_a_person_might_type_it(by_group):
    data = people()
    found = scores(
        GROUPS, data, new=f"ARM;Y3;y2;y1;Site\r\nC ;{data['y3'][5]};{data['y2'][5]:g};{data['y1'][5]:g};East\r\n"
    )
    assert found["f"][0] == pytest.approx(by_group[1]["f"][5], abs=1e-6)
    found = scores(GROUPS, data, "--group", "east", new=some(data, [5], ["y1", "y2", "y3", "arm"]))
    assert found["f"][0] == pytest.approx(by_group[1]["f"][5], abs=1e-6)


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("5,1,1,west,a", "new.csv:3: error: `y1` holds `5`, which the fit never saw"),
        ("1,1,1,north,a", "new.csv:3: error: `site` holds `north`, which the fit never saw"),
        ("1,1,1,west,d", "new.csv:3: error: `arm` holds `d`, which the fit never saw"),
    ],
)
def test_what_the_fit_never_saw_is_refused_with_its_row(row, message):
    assert message in no_scores(GROUPS, people(), new=f"y1,y2,y3,site,arm\n1,1,1,west,a\n{row}\n")


def test_columns_that_new_rows_lack_are_named():
    message = no_scores(GROUPS, people(), new="y1,y2,arm\n1,1,a\n")
    assert "the new rows have no column `y3`" in message
    assert "name the rows' group with `--group`" in message
    assert "the fit has no group `eest`" in no_scores(GROUPS, people(), "--group", "eest", new="y1\n1\n")
    assert "`--group` is for new rows" in no_scores(GROUPS, people(), "--group", "east")


@pytest.mark.parametrize("lines", ["", "estimator: ML\nlink: logit"])
def test_an_empty_category_changes_nothing_and_has_no_score(lines):
    script = MODEL.replace("y3\n", "y3 levels 0 1 2 2.5 3 4\n", 1) + lines
    assert scores(script, people())["f"] == pytest.approx(scores(MODEL + lines, people())["f"], abs=1e-4)
    assert "`y2` holds `2.5`, which the fit never saw" in no_scores(script, people(), new="y1,y2,y3\n1,2.5,1\n")


def test_a_category_is_known_from_tied_thresholds_or_else_its_dropped_row_is_blank():
    data = people()
    data["y1"][1::2] = np.minimum(data["y1"][1::2], 3)
    found = scores(GROUPS, data, new="y1,y2,y3,site,arm\n3,2,2,east,a\n4,2,2,east,a\n")
    assert found["f"][1] > found["f"][0]
    data["y1"][0], data["y2"][0] = 5, np.nan
    assert "1 with a level of y1 that the fit never saw" in scores(MODEL, data).err


def test_an_item_that_a_group_lacks_is_not_used_silently():
    data = people() | factor_data([[0.8, 0.7, 0.7, 0.7]], N, 2)
    data["y4"][1::2] = np.nan
    script = "ordinal: y1..y4\nf =~ y1..y4\ngroup by: site"
    found = scores(script, data, new="y1,y2,y3,y4,site\n2,2,2,4,east\n2,2,2,,east\n")
    assert found["f"][0] == found["f"][1]
    assert "Answers to `y4` in group `east` are not used, since the fit had none." in found.err


def test_reversed_and_merged_items_are_coded_as_in_the_fit():
    data = people()
    coded = data | {"y2": np.minimum(data["y2"], 3)}
    raw = data | {"y1": 5 - data["y1"]}
    expected = scores(MODEL, coded)["f"]
    script = MODEL + "reverse: y1\nmerge: y2 levels 3 4"
    assert scores(script, raw)["f"] == pytest.approx(expected, abs=1e-5)
    row = int(np.argmax((data["y2"] == 4) & (data["y1"] == 4)))
    assert scores(script, raw, new=some(raw, [row]))["f"][0] == pytest.approx(expected[row], abs=1e-5)


def test_blocks_that_select_their_rows_from_one_file():
    script = MODEL + "group: w\nselect: site == west\ngroup: e\nselect: site == east\n"
    expected, found = scores(MODEL + "group by: site", people()), scores(script, people())
    assert found["f"] == pytest.approx(expected["f"], abs=1e-5)
    assert found.text["group"][:2] == ["w", "e"]
    assert scores(script, people(), new=some(people(), [3]))["f"][0] == pytest.approx(expected["f"][3], abs=1e-5)
    message = no_scores(script, people(), new="y1,y2,y3,site\n1,1,1,north\n")
    assert "new.csv:2: error: the subject on this line meets no group's `select:`" in message


def test_blocks_with_files_of_their_own(tmp_path):
    for name, rows in (("w", range(0, N, 2)), ("e", range(1, N, 2))):
        (tmp_path / f"{name}.csv").write_text(as_csv(some(people(), rows)))
    script = MODEL + f"group: w\ndata: {tmp_path}/w.csv\ngroup: e\ndata: {tmp_path}/e.csv\n"
    expected, found = scores(MODEL + "group by: site", people())["f"], scores(script, None)
    assert found["f"] == pytest.approx(expected[found["PatientID"].astype(int)], abs=1e-5)
    assert "nothing says which group the new rows are in" in no_scores(script, None, new=some(people(), [3]))
    assert scores(script, None, "--group", "e", new=some(people(), [3]))["f"][0] == pytest.approx(expected[3], abs=1e-5)


def test_a_fit_to_summary_data_scores_new_rows():
    script = "columns: a b c\nn: 100\nsample covariance: [2; 1, 2; 1, 1, 2]\nlikelihood: wishart\nf =~ a + b + c\n"
    assert "summary data have no rows to score" in no_scores(script, None)
    # Loadings and all variances are 1, so the score is the sum of the deviations over 4.
    found = scores(script + "sample means: [10, 20, 30]", None, new="c,b,a\n31,22,13\n")
    assert (found["f"][0], found["f_se"][0]) == pytest.approx((1.5, 0.5), abs=1e-5)
    found = scores(script, None, new="c,b,a\n1,2,3\n")
    assert found["f"][0] == pytest.approx(1.5, abs=1e-5)
    assert "must be deviations from the means" in found.err


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("wine-regression.ord", "the model has no factors to score"),
        ("respiratory-gee.ord", "the model has no factors to score"),
        ("twin-matrices.ord", "`covariance:` names no factors"),
        ("mx-cholesky.mx", "an Mx script names no factors"),
    ],
)
def test_models_with_nothing_to_score(name, message):
    outcome = ordsem("scores", ROOT / "examples" / name)
    assert outcome.status == 2
    assert message in outcome.err


def test_an_untrusted_fit_gives_status_1():
    outcome = attempt("ordinal: y1 y2\nf =~ y1 + y2", people())
    assert outcome.status == 1
    assert "do not trust this result" in outcome.err


def test_an_integral_that_does_not_settle_is_reported(monkeypatch):
    monkeypatch.setattr(posterior_means, "_MOST_POINTS", 256)
    outcome = attempt("ordinal: y1..y9\nf =~ y1..y3\nh =~ y4..y6\nk =~ y7..y9", factor_data([[0.7] * 3] * 3, N, 1))
    assert outcome.status == 1
    assert "the scores of 300 rows, of which row 1 is the first, may be wrong by an unknown amount." in outcome.err


def test_the_output_file(tmp_path):
    data, target = people(), tmp_path / "scores.csv"
    data["PatientID"][0] = "=1+1"
    assert attempt(MODEL, data, "-o", target).out == ""
    assert target.read_text().splitlines()[1].startswith("'=1+1,")
    assert "`.xlsx` is not supported" in no_scores(MODEL, data, "-o", tmp_path / "scores.xlsx")
    target.write_text(before := as_csv(data))
    assert attempt(MODEL, data, "--new", target, "-o", target, "--force").status == 2
    assert target.read_text() == before


def test_scores_of_an_invariance_ladder_are_said_to_be_configural():
    free = MODEL + "group by: site\n"
    found = scores(free + "invariance: thresholds loadings", people())
    assert "each group or occasion has its own origin and unit" in found.err and " [configural-scores]" in found.err
    assert found["f"] == pytest.approx(scores(free, people())["f"], abs=1e-4)
