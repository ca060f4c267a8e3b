"""Data in memory give the samples that a clean CSV file gives."""

import datetime
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ordsem.data.readers.opening import Request, open_data
from ordsem.diagnostics import OrdsemError
from tests.data.support import contents, framed, problem
from tests.support import plan

MODEL = "estimator: WLSMV\nmissing: pairwise\na ~~ b\na ~ x\n"
SCRIPT = MODEL + "ordinal: a b"
A, B, X = [1, 2, None, 3, 1, 2], [2, 1, 1, 2, 2, 1], [0.1, 2.5, -3.0, None, 1e-7, 4.0]
CLEAN = "a,b,x\n1,2,0.1\n2,1,2.5\n,1,-3\n3,2,\n1,2,1e-7\n2,1,4\n"
LISTS = {"a": A, "b": B, "x": X}
FORMS = {
    "lists": LISTS,
    "arrays": {name: np.array(own, dtype=float) for name, own in LISTS.items()},
    "single precision": {name: np.array(own, dtype=np.float32) for name, own in LISTS.items()},
    "masked": LISTS | {"a": np.ma.masked_equal([1, 2, 9, 3, 1, 2], 9)},
    "a list of masked values": LISTS | {"a": list(np.ma.masked_equal([1, 2, 9, 3, 1, 2], 9))},
    "text": {name: ["" if value is None else f" {value}" for value in own] for name, own in LISTS.items()},
    "mixed": LISTS | {"a": ["1", 2.0, pd.NA, np.int8(3), True, Decimal(2)], "x": [*X[:3], pd.NaT, *X[4:]]},
    "rounding error": LISTS | {"a": [1, 2, np.nan, 0.1 * 3 * 10, 1, 0.2 / 0.1 + 4e-16]},
    "pandas": pd.DataFrame(LISTS, index=list("uvwxyz")),
    "pandas nullable": pd.DataFrame(LISTS).convert_dtypes(),
    "pandas on Arrow": pd.DataFrame(LISTS).convert_dtypes(dtype_backend="pyarrow"),
    "pandas objects": pd.DataFrame(LISTS, dtype=object),
    "pandas strings": pd.DataFrame(LISTS).astype("string"),
    "pandas categories": pd.DataFrame(LISTS).astype({"a": "category"}),
    "pandas series": dict(pd.DataFrame(LISTS)),
    "Polars": pl.DataFrame(LISTS),
    "Polars, lazy and narrow": pl.LazyFrame(LISTS).cast({"a": pl.UInt8, "x": pl.Float32}),
    "Polars strings": pl.DataFrame(LISTS).cast(pl.String),
    "Arrow": pa.table(LISTS),
    "records": pd.DataFrame(LISTS).to_records(),
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_clean_result(form):
    assert contents(framed(SCRIPT, FORMS[form])) == contents(plan(SCRIPT, CLEAN))


@settings(max_examples=30, deadline=None, derandomize=True)
@given(st.lists(st.floats(-1e99, 1e99), min_size=6, max_size=6), st.sampled_from([list, np.array, pl.Series]))
def test_no_digit_is_lost(x, kind):
    column = open_data({"x": kind(x)}, Request()).read([0]).columns[0]
    assert column.numbers[column.index].tolist() == x


LEVELS = ["None", "some", "unseen", "many"]
WORDS = ["None", "some", None, "many", "None", "some"]
ORDERED = {
    "pandas": pd.DataFrame(LISTS | {"a": pd.Categorical(WORDS, LEVELS, ordered=True)}),
    "in a dict": LISTS | {"a": pd.Categorical(WORDS, LEVELS, ordered=True)},
    "Polars": pl.DataFrame(LISTS | {"a": pl.Series(WORDS, dtype=pl.Enum(LEVELS))}),
    "Arrow": pa.table(LISTS | {"a": pa.array(pd.Categorical(WORDS, LEVELS, ordered=True))}),
}


@pytest.mark.parametrize("form", ORDERED)
def test_ordered_categories_are_ordinal_without_a_declaration(form):
    clean = plan(
        f"{MODEL}ordinal: b\nordinal: a levels {' '.join(LEVELS)}",
        LISTS | {"a": [w or "" for w in WORDS], "x": [np.nan if v is None else v for v in X]},
    )
    assert contents(framed(MODEL + "ordinal: b", ORDERED[form])) == contents(clean)


def test_unordered_categories_are_nominal_with_their_own_reference():
    (sample,) = framed(SCRIPT, LISTS | {"x": pd.Categorical([0, 10, 5, 0, 10, 5], [5, 0, 10])}).dataset.samples
    assert [own.name for own in sample.regressors] == ["x[0]", "x[10]"]


def test_the_alphabet_is_never_taken_for_an_order():
    words = ["low", "mid", "high"] * 2
    found = problem(SCRIPT, LISTS | {"a": pd.Categorical(words)})
    assert (found.code, "its stored order is only the alphabet's" in found.message) == ("unordered-text", True)
    (notice,) = framed(SCRIPT, LISTS | {"a": pd.Categorical(words, ordered=True)}).dataset.notices
    assert notice.code == "alphabetical-order"
    assert notice.message.startswith("The stored order of `a` is that of the alphabet: `high`, `low` and `mid`. List")
    (sample,) = framed(SCRIPT, LISTS | {"a": pd.Categorical(["1", "10", "2"] * 2)}).dataset.samples
    assert sample.categories["a"] == ("1", "2", "10")


def test_wide_columns_that_share_an_order_pass_it_on():
    data = {name: pd.Categorical(own, LEVELS, ordered=True) for name, own in {"u": WORDS, "v": WORDS[::-1]}.items()}
    (sample,) = framed("estimator: GEE\nrepeated: y = u v by time\ny ~ time", data).dataset.samples
    assert sample.categories == {"y": tuple(LEVELS)}
    assert sample.values[:, 0].tolist() == [0, 1, 1, 0, 3, 3, 0, 1, 1, 0]


def test_names_need_not_be_text_or_distinct():
    frame = pd.DataFrame([[1] * 5], columns=[0, 1.5, ("pain", "week1"), "a", "a"])
    assert open_data(frame, Request()).names == ("0", "1.5", "pain_week1", "a", "a")
    assert problem("a ~ `0`", frame).message == "columns 4 and 5 of the data are both called `a`"


def test_long_identifiers_and_dates_stay_apart():
    days = [datetime.date(2024, 1, day) for day in (1, 2, 1, 2, 2, 1)]
    data = LISTS | {"x": pd.to_datetime(days), "id": pd.array([2**60 + i // 2 for i in range(5)] + [None])}
    (sample,) = framed(SCRIPT + "\nnominal: x\ncluster: id", data).dataset.samples
    assert (sample.clusters.tolist(), sample.levels["x"]) == ([0, 0, 1, 1, 2], ("2024-01-01", "2024-01-02"))


@pytest.mark.parametrize(
    ("data", "code", "message"),
    [
        (LISTS | {"x": [1, 2, np.inf, 4, 5, 6]}, "not-a-number", "`x` holds `inf` in row 3, which is not a usable"),
        (LISTS | {"x": [1, [2], 3, 4, 5, 6]}, "not-a-number", "`x` holds `[2]` in row 2,"),
        (LISTS | {"b": [1, 2]}, "bad-frame", "`b` has 2 rows, and `a` has 6"),
        (LISTS | {"b": 1}, "bad-frame", "`b` is not one column of values"),
        (LISTS | {"b": np.ones((6, 2))}, "bad-frame", "`b` is not one column of values"),
        (LISTS | {"a": pd.Series(A), "b": pd.Series(B)[::-1]}, "bad-frame", "these pandas series have different"),
        (np.ones((6, 3)), "bad-frame", "a `ndarray` has no named columns"),
        (pd.DataFrame(LISTS)[:0], "no-rows", "the data have names but no rows"),
    ],
)
def test_refusals(data, code, message):
    with pytest.raises(OrdsemError) as caught:
        framed(SCRIPT, data)
    (found,) = caught.value.problems
    assert (found.code, found.message[: len(message)], found.span.file) == (code, message, "data frame")
