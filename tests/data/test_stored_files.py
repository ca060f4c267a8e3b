"""SPSS, Stata, SAS, R and Parquet files give the result of the clean CSV file. R wrote all but the last."""

import bz2
import functools
import gzip
import shutil
import subprocess

import pandas as pd
import polars as pl
import pyreadstat
import pytest

from ordsem import limits
from ordsem.data.readers import binary, statistical
from tests.data.support import FILES, contents, framed, problem
from tests.support import fit

MODEL = "estimator: WLSMV\nmissing: pairwise\nmood + pain ~ arm + dose + site + day\nnominal: site day\n"
SCRIPT = MODEL + "ordinal: mood pain\nnominal: arm\n"
LABELLED = ["survey.sav", "survey.zsav", "from_spss.rds", "survey.dta"]
FACTORS = ["survey.rds", "tibble_xz.rds", "version2.rds", "ascii.rds", "one.RData"]
PLAIN = ["survey.sas7bdat", "survey.xpt", "version5.xpt"]
CLEAN = FILES / "clean.csv"
MOODS = ("None", "très peu", "beaucoup")


RUN_ONCE = functools.cache(lambda command, run=subprocess.run, **options: run(command, **options))


@pytest.fixture(autouse=True)
def reader_started_once_for_each_request(monkeypatch):
    monkeypatch.setattr(subprocess, "run", lambda command, **options: RUN_ONCE(tuple(command), **options))


def same(script, file, clean_script=None):
    return contents(framed(script, FILES / file), False) == contents(framed(clean_script or script, CLEAN), False)


@pytest.mark.parametrize("file", [*LABELLED, *FACTORS, *PLAIN])
def test_each_format_gives_the_clean_values_whatever_its_suffix(file, tmp_path):
    assert same(SCRIPT, shutil.copy(FILES / file, tmp_path / "data.txt"))
    (sample,) = framed(SCRIPT, FILES / file).dataset.samples
    assert sample.levels["day"] == ("2024-02-29", "2024-02-28")
    assert sample.levels["site"] == ("Zürich", "Bern", "Genève")


def test_a_large_file_is_read_only_in_the_columns_that_are_used(monkeypatch):
    monkeypatch.setattr(statistical, "_SMALL_FILE", 0)
    assert same("ordinal: mood\nmood ~ dose", "survey.zsav")


def test_a_reader_that_crashes_takes_nothing_with_it(monkeypatch, tmp_path):
    (tmp_path / "reader.py").write_text("import os; os._exit(139)")
    monkeypatch.setattr(statistical.readstat_process, "__file__", str(tmp_path / "reader.py"))
    assert problem(SCRIPT, FILES / "survey.sav").message.endswith("its reader, pyreadstat, broke down on it")


def test_an_old_file_that_does_not_name_its_encoding():
    assert [notice.code for notice in framed(SCRIPT, FILES / "version8.dta").dataset.notices] == ["garbled-text"]
    assert same(SCRIPT + "encoding: utf-8", "version8.dta")


def test_the_fit_is_that_of_the_clean_file():
    script = "ordinal: mood pain\nmood + pain ~ dose"
    clean, spss = fit(script, CLEAN), fit(script, FILES / "survey.sav")
    assert [row["estimate"] for row in spss["parameters"]] == [row["estimate"] for row in clean["parameters"]]


@pytest.mark.parametrize("file", [*LABELLED, *FACTORS])
def test_levels_are_called_by_their_labels(file):
    (sample,) = framed(SCRIPT, FILES / file).dataset.samples
    assert (sample.categories["mood"], sample.levels["arm"]) == (MOODS, ("placebo", "active"))
    assert file in FACTORS or sample.categories["pain"] == ("no pain", "2", "3", "4", "worst")


def test_factors_need_no_declaration():
    assert same(MODEL + "ordinal: pain", "survey.rds", SCRIPT)


@pytest.mark.parametrize(
    ("by_label", "by_code"),
    [
        ('ordinal: mood levels beaucoup "Très peu" None', "ordinal: mood levels 3 2 1"),
        ('ordinal: pain levels "no pain" 2..4 worst', "ordinal: pain levels 1..5"),
        ("select: arm == active", "select: arm == 2"),
        ("select: mood not in None", "select: mood != 1"),
        ("select: mood > None", "select: mood > 1"),
        ("select: mood != NA", "select: mood in 1..3"),
        ("missing codes: worst", "missing codes: 5"),
        ("group by: arm levels placebo active", "group by: arm levels 1 2"),
        ("ordinal: pain; merge: pain levels 4 worst", "ordinal: pain; merge: pain levels 4 5"),
    ],
)
@pytest.mark.parametrize("file", ["survey.sav", "survey.dta"])
def test_a_value_may_be_given_by_label_or_by_code(file, by_label, by_code):
    model = "estimator: ML\nmood ~~ pain\n"
    for line in (by_label, by_code):
        found, clean = (
            contents(framed(model + own, data), False) for own, data in [(line, FILES / file), (by_code, CLEAN)]
        )
        assert (found[3:], list(found[1].values())) == (clean[3:], list(clean[1].values()))


def test_a_declared_missing_value_is_a_category_if_it_is_listed():
    (sample,) = framed("ordinal: mood levels 1..3 Refused\nmood ~ dose", FILES / "survey.sav").dataset.samples
    assert (sample.n, sample.category_counts["mood"][-1]) == (29, 1)


NO_ANSWER = "`mood` holds 4, labelled `Don't know`. If that means missing, add `missing codes: 4`."


@pytest.mark.parametrize(
    ("script", "code", "message"),
    [
        ("ordinal: mood\nmood ~ dose", "likely-missing-code", NO_ANSWER),
        ("mood ~ dose", "likely-missing-code", NO_ANSWER),
        ("score ~ dose", "numeric-labels", "In `score`, the code 1 has the label `0`. The codes are used, and a"),
        ("ordinal: encoded\nencoded ~ dose", "alphabetical-order", "The stored order of `encoded` is that of the"),
    ],
)
def test_doubtful_labels_are_warned_of(script, code, message):
    (notice,) = framed(script, FILES / "traps.sav").dataset.notices
    assert (notice.code, notice.message[: len(message)]) == (code, message)


def test_a_quoted_number_is_a_label():
    by_label = framed('ordinal: score levels "0" "1" "2" "3" "4"\nscore ~ dose', FILES / "traps.sav")
    assert contents(by_label)[-4:] == contents(framed("ordinal: pain\npain ~ dose", CLEAN))[-4:]


def test_stacked_columns_must_agree_on_their_labels(tmp_path):
    labels = {"u": {1: "mild", 2: "severe"}, "v": {1: "absent", 2: "mild"}}
    frame = pd.DataFrame({"u": [1, 2, 1], "v": [2, 1, 1]})
    pyreadstat.write_sav(frame, tmp_path / "wide.sav", variable_value_labels=labels)
    found = problem("estimator: GEE\nordinal: y\nrepeated: y = u v by time\ny ~ time", tmp_path / "wide.sav")
    assert found.message == "the label `mild` has different codes in the columns of these occasions"


def test_stata_single_precision_is_read_as_it_was_typed(tmp_path):
    pd.read_csv(CLEAN).astype({"dose": "float32"}).to_stata(tmp_path / "single.dta", version=118)
    assert same(SCRIPT + "select: dose <= 0.8", tmp_path / "single.dta")


def test_parquet_from_pandas_and_polars(tmp_path):
    frame = pd.read_csv(CLEAN, parse_dates=["day"])
    frame["mood"] = pd.Categorical(frame["mood"].map(dict(enumerate(MOODS, 1))), MOODS, ordered=True)
    frame.to_parquet(tmp_path / "pandas", row_group_size=7)
    polars = pl.read_csv(CLEAN, try_parse_dates=True)
    moods = pl.col("mood").replace_strict(dict(enumerate(MOODS, 1)), return_dtype=pl.String).cast(pl.Enum(MOODS))
    polars.with_columns(moods).write_parquet(tmp_path / "polars")
    for file in ("pandas", "polars"):
        assert same(MODEL + "ordinal: pain\nnominal: arm", tmp_path / file, SCRIPT)


def test_sheet_chooses_a_data_frame_of_a_workspace():
    dataset = framed(SCRIPT + "data: two.RData\nsheet: pilot", None, FILES).dataset
    assert (dataset.rows_read, dataset.file) == (12, f"{FILES / 'two.RData'}[pilot]")


@pytest.mark.parametrize(
    ("lines", "code", "message", "hint"),
    [
        ("data: two.RData", "which-sheet", "more than one data frame that could be meant: `r` and `pilot`", "sheet: r"),
        ("data: two.RData\nsheet: pilots", "which-sheet", "has no data frame `pilots`", "did you mean `pilot`?"),
        ("data: survey.sav\nsheet: one", "which-sheet", "these data have no sheets", "remove this line"),
        ("data: survey.sav\ncolumns: a b", "unsupported", "`columns:` with data that store their own", "remove"),
        ("data: matrix.rds", "no-rows", "holds no data frame", "as.data.frame"),
        (
            "data: survey.rds\nmood ~ visits",
            "unsupported",
            "a column that holds a list or a matrix (`visits`)",
            "plain",
        ),
        (
            "data: survey.dta\nordinal: mood levels 1 2",
            "unknown-level",
            "`mood` holds `3` (beaucoup) in row ",
            "levels",
        ),
        ("data: survey.sav\nordinal: mood levels 1 None", "repeated-level", "`None` is listed twice", "keep one"),
    ],
)
def test_refusals(lines, code, message, hint):
    found = problem(f"mood ~ pain + dose\n{lines}", None, FILES)
    assert (found.code, message in found.message, hint in found.hint) == (code, True, True)


def bytes_of(name):
    return (FILES / name).read_bytes()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + bytes(600), "an old Excel workbook (.xls), or one with a password,"),
        (b"ARROW1\0\0", "a Feather file"),
        (gzip.compress(bytes_of("survey.sav")), "with gzip"),
        (bz2.compress(bytes_of("clean.csv")), "with bz2"),
        (bytes_of("version5.xpt") + bytes_of("version5.xpt")[240:], "a transport file with several data sets"),
    ],
    ids=range(5),
)
def test_other_forms_are_refused_by_name(content, message, tmp_path):
    (tmp_path / "data").write_bytes(content)
    found = problem(SCRIPT, tmp_path / "data")
    assert (found.code, message in found.message) == ("unsupported", True)


@pytest.mark.parametrize("file", [*LABELLED, *FACTORS, *PLAIN])
def test_a_file_that_is_cut_short_is_refused(file, tmp_path):
    content = bytes_of(file).rstrip(b"\0")
    (tmp_path / file).write_bytes(content[: len(content) * 9 // 10 | 1])
    found = problem(SCRIPT, tmp_path / file)
    assert (found.code, "cut short" in found.hint) == ("unreadable-file", True)


def test_a_missing_library_gives_the_command_that_installs_it(monkeypatch):
    monkeypatch.setattr(binary, "find_spec", lambda library: None)
    found = problem(SCRIPT, FILES / "survey.sav")
    assert (found.code, found.message.endswith("is an SPSS file, and reading it needs pyreadstat")) == (
        "missing-library",
        True,
    )
    assert found.hint.startswith('run `pip install pyreadstat`; or, for every format, `pip install ".[files]"`')


@pytest.mark.parametrize("head", [b"a,b\n", b"X\n\0\0\0\3"])
def test_a_file_that_unpacks_out_of_proportion_is_refused(head, tmp_path, monkeypatch):
    monkeypatch.setattr(binary, "_ALWAYS_UNPACKED", 10_000)
    (tmp_path / "data").write_bytes(gzip.compress(head + b"1,1\n" * 250_000))
    found = problem(SCRIPT, tmp_path / "data")
    assert (found.code, found.message.startswith("bytes unpacked from")) == ("too-large", True)


def test_too_many_cells_are_refused_before_they_are_read(monkeypatch):
    monkeypatch.setattr(limits, "DATA_CELLS", 179)
    assert problem(SCRIPT, FILES / "survey.dta").message.endswith(": 180, and the limit is 179")
