"""Levels, missing values, dropped rows, and the warnings and refusals that they lead to."""

import pytest

from tests.support import plan, refused

MODEL = "estimator: WLSMV\na ~~ b\n"


def table(**columns):
    """Each column is written as words, with `_` for an empty cell."""
    rows = zip(*([name, *cells.split()] for name, cells in columns.items()), strict=True)
    return "".join(",".join("" if cell == "_" else cell for cell in row) + "\n" for row in rows)


def dataset(lines, **columns):
    return plan(MODEL + lines, table(**columns)).dataset


def test_numeric_categories_are_ordered_by_size_however_they_are_spelled():
    (sample,) = dataset("ordinal: a b", a="10 9 9.0 -1 +10", b="1 2 1 2 02").samples
    assert sample.categories == {"a": ("-1", "9", "10"), "b": ("1", "2")}
    assert sample.values.T.tolist() == [[2, 1, 1, 0, 2], [0, 1, 0, 1, 1]]


def test_declared_levels_come_before_missing_values_and_codes():
    lines = "ordinal: a levels None NA severe\nordinal: b levels 1 9\nmissing codes: 9 -9"
    (sample,) = dataset(lines, a="None NA SEVERE none", b="1 9 9.0 -9.0").samples
    assert sample.values.T.tolist() == [[0, 1, 2], [0, 1, 1]]


def test_levels_that_differ_only_in_case_stay_apart_when_listed():
    (sample,) = dataset("ordinal: b\nordinal: a levels aa Aa AA", a="AA aa Aa", b="1 2 1").samples
    assert sample.values[:, 0].tolist() == [2, 0, 1]


def test_every_dropped_row_is_counted_once_with_its_reason():
    found = dataset(
        "ordinal: a b\na ~ x\nfrequency: n\ngroup by: g levels u\nmissing codes: 99",
        a="1 2 1 2 1 1 NA 1 2",
        b="1 2 2 1 1 1 1 99 .",
        x="1 2 3 4 5 _ 7 8 9",
        g="u u _ v u u u u u",
        n="99 2 3 4 0 6 7 8 9",
    )
    assert found.dropped == {
        "no value of g": (1, 3),
        "another level of g": (1, 4),
        "a frequency of 0": (1, 0),
        "a missing predictor": (1, 6),
        "a missing response (listwise)": (3, 24),
    }
    assert (found.rows_read, found.n) == (9, 101)


def test_pairwise_deletion_drops_only_rows_with_no_response():
    found = dataset("ordinal: a b\nmissing: pairwise", a="1 2 _ NA 1", b="1 2 1 NA 2")
    assert (found.n, found.dropped) == (4, {"no response at all": (1, 1)})


def test_groups_come_in_order_of_appearance_or_of_their_levels():
    columns = {"a": "1 2 1 2", "b": "1 2 2 1", "g": "2 2 1 1.0"}
    assert dataset("ordinal: a b\ngroup by: g", **columns).groups == ("2", "1")
    assert dataset("ordinal: a b\ngroup by: g levels 1 2", **columns).groups == ("1", "2")


def far(name, code):
    return f"`{name}` holds {code}, far from its other values. If that means missing, add `missing codes: {code}`."


@pytest.mark.parametrize(
    ("lines", "x", "message"),
    [
        ("ordinal: x", "1 2 3 4 5 9", far("x", 9)),
        ("ordinal: x", "1 2 3 4 -1 -1", far("x", -1)),
        ("ordinal: x", "1 2 3 4 5 33", far("x", 33)),
        ("ordinal: x", "1 3 5 7 8 9", None),
        ("ordinal: x", "-2 -1 0 1 2 2", None),
        ("ordinal: x", "-1 1 -1 1 1 1", None),
        ("ordinal: x levels 1 2 99", "1 2 1 2 1 99", None),
        ("", "18 25 60 75 41 -9", far("x", -9)),
        ("", "18 25 60 75 41 999", far("x", 999)),
        ("", "18 25 60 75 41 99", None),
        ("nominal: x", "u v u v -99 u", far("x", -99)),
        ("nominal: x", "u v u v N/A u", '`x` holds "N/A". If that means missing, add `missing codes: "N/A"`.'),
        (
            "nominal: x",
            "AA Aa bb AA bb bb",
            "In `x`, `AA` and `Aa` are read as one level. If they differ, list them all after `levels`.",
        ),
        (
            "nominal: x levels t u v",
            "u v u v u u",
            "No row in use has `x` = `t`: left out. The reference level is `u`.",
        ),
        (
            "nominal: x",
            "Ìîñêâà v v v v v",
            "`x` holds `Ìîñêâà`. If that is garbled, add a line such as `encoding: windows-1251`, "
            "or save the data as UTF-8.",
        ),
    ],
)
def test_warnings(lines, x, message):
    found = dataset(f"ordinal: a b\na ~ x\n{lines}", a="1 2 1 2 1 2", b="1 1 2 2 1 2", x=x)
    assert [notice.message for notice in found.notices] == ([message] if message else [])


def test_an_ordinal_column_with_dozens_of_values_is_warned_of():
    found = dataset("ordinal: a b", a=" ".join(map(str, range(30))), b="1 2 " * 15)
    assert [notice.message for notice in found.notices] == [
        "`a` is ordinal with 30 categories. If it is continuous, take it off `ordinal:`."
    ]


@pytest.mark.parametrize(
    ("lines", "x", "message", "hint"),
    [
        (
            "a ~ x",
            "1 2 n/a 4",
            "data.csv:4: error: `x` holds `n/a`, which is not a usable number",
            "add the value to `missing codes:`, or declare `ordinal: x levels ...` or `nominal: x`",
        ),
        (
            "a ~ x; ordinal: x",
            "1 2 3 ?",
            "data.csv:5: error: `x` holds `?`, among numbers",
            'add `missing codes: "?"` if it marks a missing value, or list the `levels` in order',
        ),
        (
            "a ~ x; ordinal: x",
            "lo hi lo hi",
            "model.ord:4:17: error: `x` holds text (`lo` and `hi`), and its order is not stated",
            "list them from lowest to highest: `ordinal: x levels ...`",
        ),
        (
            "a ~ x; ordinal: x levels low high",
            "low high hihg low",
            "data.csv:4: error: `x` holds `hihg`, which is not one of its levels",
            "add it to `levels` on line 4, or to `missing codes:`; did you mean `high`?",
        ),
        (
            "frequency: x",
            "subjects 1 2 3",
            "data.csv:2: error: `x` holds `subjects`, which is not a usable number",
            "if this row is part of the header, delete it; else each frequency must be a number",
        ),
        (
            "a ~ x; nominal: x levels u v u",
            "u v u v",
            "model.ord:4:30: error: the level `u` is listed twice",
            "keep one",
        ),
        (
            "frequency: x",
            "1 -2 3 4",
            "data.csv:3: error: `x` holds `-2`, which is not a frequency",
            "each must be 0 or more",
        ),
        (
            "frequency: x",
            "1 2 _ 4",
            "data.csv:4: error: `x` holds an empty cell, which is not a frequency",
            "each must be 0 or more",
        ),
        (
            "frequency: x",
            "1 2.5 3 4",
            "data.csv:3: error: `x` holds `2.5`, which is not a count",
            "for weights, use `weight:`",
        ),
        ("frequency: x", "0 0 0 0", "data.csv: error: no rows are left", "dropped: 4 rows with a frequency of 0"),
        ("a ~ x", "_ _ NA _", "model.ord:4:5: error: `x` has no values", "take it out of the model"),
        ("a ~~ x", "_ _ NA _", "model.ord:4:6: error: `x` has no values", "take it out of the model"),
        ("a ~~ x", "3 3 3 3.0", "model.ord:4:6: error: `x` is always `3`", "take it out of the model"),
        (
            "a ~ x; nominal: x",
            "u u u u",
            "model.ord:4:17: error: `x` has only one level in the rows that are used",
            "take it out of the model",
        ),
        (
            "group by: x levels male femal",
            "male male female female",
            "model.ord:4:25: error: no row has `x` = `femal`",
            "did you mean `female`?",
        ),
        (
            "group by: x",
            "u u u v",
            "data.csv: error: only one subject is left in group `v`",
            "a model needs more; choose groups with `group by: x levels ...`",
        ),
    ],
)
def test_refusals(lines, x, message, hint):
    first, *_, last = refused(f"{MODEL}ordinal: a b\n{lines}", table(a="1 2 1 2", b="1 2 2 1", x=x)).splitlines()
    assert (first.rpartition(" [")[0], last.lstrip(" |^")) == (message, hint)


def test_a_repeated_name_is_refused_only_if_it_is_used():
    text = "a,b,x,x\n1,1,1,1\n2,2,2,2\n"
    assert plan(MODEL + "ordinal: a b", text).dataset.n == 2
    assert refused(MODEL + "a ~ x", text).startswith(
        "model.ord:3:5: error: columns 3 and 4 of the data are both called `x` [duplicate-column]\n"
    )
