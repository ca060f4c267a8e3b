"""Rows in the script, `select:`, `reverse:` and `merge:`, each against data that were prepared by hand."""

import numpy as np
import pytest

from ordsem.data.categories import as_fitted, raw_values
from ordsem.data.cells import MISSING, UNLISTED, Cells
from ordsem.data.readers.opening import Request, open_data
from tests.data.support import contents, framed, problem
from tests.support import factor_data, fit, plan, refused

MODEL = "estimator: WLSMV\na ~~ b\n"
DATA = {
    "a": [1, 2, 3, 4, 5, 1, 2, 5],
    "b": [2, 1, 2, 4, 3, 3, 1, 4],
    "site": ["north", "south", "east", "north", "south", "east", None, "north"],
    "pain": ["mild", "None", "bad", "bad", "None", "mild", "mild", None],
}


def same(lines, other_lines, **columns):
    return contents(framed(MODEL + lines, DATA), False) == contents(framed(MODEL + other_lines, DATA | columns), False)


def test_a_reversed_item_is_one_that_was_scored_backwards():
    backwards = [6 - value for value in DATA["a"]]
    assert same("ordinal: a b\nreverse: a", "ordinal: a b", a=backwards)
    assert same("ordinal: b\nreverse: a within 1 5", "ordinal: b", a=backwards)
    assert same("ordinal: a b\nreverse: a within 1 5\nreverse: pain", "ordinal: a b", a=backwards)


def test_reversal_turns_the_signs_of_a_loading_and_its_thresholds():
    data, script = factor_data([[0.7] * 4], 300, seed=1), "ordinal: y1..y4\nf =~ y1 + y2 + y3 + y4\n"
    plain, turned = fit(script, data), fit(script + "reverse: y2", data)
    assert turned.estimate("f =~ y2") == pytest.approx(-plain.estimate("f =~ y2"), abs=1e-5)
    assert turned.estimate("y2 | t1") == pytest.approx(-plain.estimate("y2 | t3"), abs=1e-5)


def test_merged_categories_are_those_recoded_by_hand():
    lines = "ordinal: a b\nmerge: a b levels 4..9\nmerge: a levels 1 2 as low\n"
    assert same(lines, "ordinal: a b", a=[1, 1, 3, 4, 4, 1, 1, 4])
    (sample,) = framed(MODEL + lines.replace("4..9", "4 5") + "reverse: a", DATA).dataset.samples
    assert sample.categories == {"a": ("4+5", "3", "low"), "b": ("1", "2", "3", "4+5")}


@pytest.mark.parametrize("role", ["a ~ site\nnominal:", "group by:"])
@pytest.mark.parametrize("levels", ["", "levels north south east", "levels rest south"])
def test_predictors_and_groups_may_be_merged(role, levels):
    sites = ["rest" if own in ("north", "east") else own for own in DATA["site"]]
    merged = framed(f"{MODEL}ordinal: b\n{role} site {levels}\nmerge: site levels north east as rest", DATA)
    assert contents(merged) == contents(framed(f"{MODEL}ordinal: b\n{role} site", DATA | {"site": sites}))


@pytest.mark.parametrize("names", ["y", "a b"])
def test_wide_data_are_recoded_as_one_variable(names):
    script = "estimator: GEE\nordinal: y\nrepeated: y = a b by time\ny ~ time\n"
    by_hand = {name: [-min(value, 3) for value in DATA[name]] for name in "ab"}
    found = framed(f"{script}reverse: {names}\nmerge: {names} levels 3 4 5", DATA)
    assert contents(found, False) == contents(framed(script, by_hand), False)


def test_new_rows_take_the_fitted_coding():
    found = framed(MODEL + "ordinal: b\nordinal: a levels 1..5\nreverse: a\nmerge: a levels 4 5", DATA)
    variable, fitted = found.compiler.specification.variables["a"], found.dataset.samples[0].categories["a"]
    assert [raw_values(variable, level) for level in fitted] == [["4", "5"], ["3"], ["2"], ["1"]]
    table = open_data({"a": [5, 1, None, 7]}, Request()).read([0])
    cells = Cells(variable.name, table, table.columns[0], (), np.ones(4, dtype=bool))
    assert as_fitted(cells, variable, fitted).codes.tolist() == [0, 3, MISSING, UNLISTED]


@pytest.mark.parametrize(
    ("condition", "rows", "reason"),
    [
        ("site in north EAST", [0, 2, 3, 5, 7], "`site` other than north or EAST"),
        ("site not in north east", [1, 4], "`site` equal to north or east, or missing"),
        ("site in south NA", [1, 4, 6], "`site` other than south or NA"),
        ("site != NA", [0, 1, 2, 3, 4, 5, 7], "no value of `site`"),
        ("a in 4..9", [3, 4, 7], "`a` other than 4..9"),
        ("pain >= mild", [0, 2, 3, 5, 6], "`pain` under mild, or missing"),
        ("pain == None", [1, 4], "`pain` other than None"),
    ],
)
def test_select(condition, rows, reason):
    dataset = framed(f"a ~~ b\nordinal: pain levels None mild bad\nselect: {condition}", DATA).dataset
    assert dataset.samples[0].values[:, 0].tolist() == [DATA["a"][row] for row in rows]
    assert dataset.dropped == {reason: (8 - len(rows), 0)}


def test_select_tells_apart_levels_that_are_listed_and_differ_only_in_case():
    data = DATA | {"gene": ["AA", "Aa", "aa", "Aa"] * 2}
    assert framed("a ~~ b\nnominal: gene levels AA Aa aa\nselect: gene == Aa", data).dataset.n == 4


def test_a_file_that_several_groups_read_is_counted_once():
    text = "a,b,site\n1,2,n\n2,1,n\n,,\n3,3,n\n1,1,s\n2,3,s\n4,2,s\n,,s\n1,1,e\n"
    dataset = plan("a ~~ b\ngroup: north\nselect: site == n\ngroup: south\nselect: site == s", text).dataset
    assert (dataset.rows_read, dataset.n) == (9, 6)
    assert {reason: rows for reason, (rows, _) in dataset.dropped.items()} == {
        "nothing but empty cells": 1,
        "values that no group selects": 1,
        "no response at all (for south)": 1,
    }


WIDE = "estimator: GEE\nordinal: y\nrepeated: y = a b by time\ny ~ time\n"


@pytest.mark.parametrize(
    ("script", "code", "message", "hint"),
    [
        ("a ~~ b\nreverse: a", "bad-reverse", "the ends of its scale are not stated", "`reverse: a within 1 5`"),
        (
            "a ~~ b\nreverse: a within 1 4",
            "bad-reverse",
            "`a` holds `5` in row 5, which is outside the",
            "missing codes",
        ),
        ("a ~~ b\nordinal: a\nreverse: a b a", "bad-reverse", "`a` is reversed twice", "name it once"),
        ("a ~ site\nnominal: site\nreverse: site", "bad-reverse", "`site` has no order to reverse", "`levels`"),
        ("a ~~ b\nreverse: c", "unknown-column", "no column `c`", "the columns are"),
        ("a ~~ b\nmerge: a levels 1 2", "bad-merge", "`a` is continuous", "add `ordinal: a`"),
        ("a ~~ b\nordinal: a\nmerge: a levels 1 3", "bad-merge", "they have `2` between them", "only neighbours"),
        ("a ~~ b\nordinal: a\nmerge: a levels 4 55", "bad-merge", "`55` is not a level of `a`", "did you mean `5`?"),
        ("a ~~ b\nordinal: a\nmerge: a levels 4 5 as 3", "bad-merge", "`a` already has a level `3`", "another name"),
        ("a ~~ b\nordinal: a\nmerge: a levels 1 2\nmerge: a levels 2 3", "bad-merge", "is merged twice", "one line"),
        ("a ~~ b\nordinal: a\nmerge: a levels 1..5", "constant-variable", "`a` is always `1+2+3+4+5`", "take it out"),
        (WIDE + "reverse: a", "unsupported", "recoding some of a repeated variable's columns", "all its columns"),
        (WIDE + "merge: time levels a b", "unsupported", "recoding `time`", "in the data"),
        ("a ~~ b\nselect: site == north, site == south", "no-rows", "no row meets these conditions", "COLUMN in A B"),
        ("a ~~ b\nselect: site in north suoth", "empty-group", "no row has `site` = `suoth`", "did you mean `south`?"),
        ("a ~~ b\nselect: pain > mild", "bad-value", "`>` compares numbers", "`ordinal: pain levels ...`"),
        ("a ~~ b\nordinal: pain levels None mild bad\nselect: pain > mld", "unknown-level", "`mld` is not a", "`mild`"),
    ],
)
def test_refusals(script, code, message, hint):
    found = problem(script, DATA)
    assert (found.code, message in found.message, hint in found.hint) == (code, True, True)


COUNTS = 'ordinal: y levels <20 "#2; ok!" "it\'s"\nnominal: arm\nfrequency: n\ny ~ arm\n'
CLEAN = "arm,y,n\na,<20,3\na,#2; ok!,4\nb b,it's,5\nb b,<20,6\n"
INLINE = {
    "blanks": '  arm   y         n\n  a     <20       3\n  a     "#2; ok!" 4\n\n  "b b" it\'s 5\n  "b b" <20  6\n',
    "curly quotes": "arm y n\na <20 3\na “#2; ok!” 4\n“b b” it’s 5\n“b b” <20 6\n",
    "commas": CLEAN,
    "tabs, indented": "".join(f"\t{line}\n" for line in CLEAN.replace(",", "\t").splitlines()),
    "Markdown": "".join(
        f"| {line.replace(',', ' | ')} |\n" for line in CLEAN.replace("n\n", "n\n:---,---,--:\n").splitlines()
    ),
}


@pytest.mark.parametrize("form", INLINE)
def test_rows_in_the_script_are_those_of_the_file(form):
    script = "# a long preamble\n" * 150 + f"data: [\n{INLINE[form]}]\n{COUNTS}"
    assert contents(framed(script)) == contents(plan(COUNTS, CLEAN))


def test_rows_in_the_script_may_lack_a_header_and_may_be_replaced():
    script = f"{COUNTS}columns: arm y n\ndata: [\n{CLEAN.partition(chr(10))[2]}]"
    assert contents(framed(script)) == contents(plan(COUNTS, CLEAN))
    assert plan(script, CLEAN.replace("6", "60")).dataset.n == 72


@pytest.mark.parametrize(
    ("old", "new", "error"),
    [
        ("it's,5", "its,5", "model.ord:9: error: `y` holds `its`, which is not one of its levels"),
        ("<20,3", "3", "model.ord:7: error: this row has 2 fields, and the header has 3"),
        (CLEAN, "", "model.ord:5:7: error: the data are empty"),
    ],
)
def test_an_error_in_such_rows_names_the_line_of_the_script(old, new, error):
    assert refused(f"{COUNTS}data: [\n{CLEAN.replace(old, new)}]", None).startswith(error)


@pytest.mark.parametrize(
    ("name", "codec", "words"),
    [
        ("windows-1250", "cp1250", "żółć źle średnio"),
        ("1251", "cp1251", "боль нет сильно"),
        ("Shift-JIS", "cp932", "痛み 表 ①強い"),
        ("windows-1251", "utf-8", "боль нет сильно"),
    ],
)
def test_a_code_page_is_read_once_it_is_named(name, codec, words):
    column, low, high = words.split()
    script, text = f"ordinal: {column} levels {low} {high}\n{column} ~ x\n", f"{column},x\n{high},1\n{low},2\n{low},4\n"
    assert contents(plan(f"{script}encoding: {name}", text.encode(codec))) == contents(plan(script, text))
    assert codec == "utf-8" or "`encoding: " in refused(script, text.encode(codec))


def test_least_squares_with_nothing_ordinal_gives_the_line_to_add():
    data = {"a": [1, 2, 3] * 5, "b c": [1, 2, 2, 1, 3] * 3, "x": list(range(15))}
    (notice,) = framed("estimator: WLSMV\na ~~ `b c` + x", data).dataset.notices
    assert (notice.code, notice.message) == (
        "nothing-ordinal",
        "No response is ordinal, so WLSMV fits them all as continuous. If that is not meant, add `ordinal: a `b c``.",
    )
    assert framed("a ~~ `b c` + x", data).dataset.notices == ()
