"""Files whose columns the script names, Fortran formats, and `select:`."""

import numpy as np
import pytest

from ordsem.data.readers.streams import numbers_in
from ordsem.diagnostics import Span
from tests.support import command, plan, refused

MODEL = "columns: a b\na ~~ b\n"
ROWS = [[1, 2.5], [np.nan, 4], [-3, 6], [5, 1]]


@pytest.mark.parametrize(
    ("layout", "text"),
    [
        ("lines", "1 2.5\n. 4\n\n-3\t6\n5 1\n"),
        ("lines", "a,b\n1,2.5\n,4\n-3,6\n5,1"),
        ("stream", "1 2.5 .\n4 -3 0.6D1 5\n1"),
        ("stream", "(I2,1X,F3.1)\n 1x 25\n  x4.0\n-3x 60\n 5x 10\n"),
        ("vlength", "2 1 2 1 2.5\n1\n2\n4\n2 2 1 6 -3\n2 1 2 5 1"),
    ],
)
def test_layouts(layout, text):
    np.testing.assert_array_equal(plan(f"{MODEL}layout: {layout}", text).dataset.samples[0].values, ROWS)


@pytest.mark.parametrize(
    ("layout", "text", "line"),
    [("lines", "1 2\n3\n4 5", 2), ("stream", "1 2\n3 4\n5", 3), ("vlength", "1 1 5\n2 1 1 3 4", 2)],
)
def test_a_broken_record_is_located(layout, text, line):
    assert refused(f"{MODEL}layout: {layout}", text).startswith(f"data.csv:{line}: error")


@pytest.mark.parametrize(
    "text", ["*\n1 -.25\n3", "(2D13.6)\n 0.100000D+01-0.250000D+00\n 0.300000D+01", "(2(F4.2))\n 100 -25\n3.  "]
)
def test_fortran_formats(text, tmp_path):
    (path := tmp_path / "numbers").write_text(text)
    assert numbers_in(path, Span("model.ord"))[0].tolist() == [1, -0.25, 3]


def test_select_keeps_rows_that_meet_every_condition_and_counts_the_rest():
    data = {"y": np.arange(8.0), "age": [10, 20, np.nan, 30, 40, 50, 18, 60], "sex": list("ffffmfff")}
    script = "select: age >= 18, sex == f\ny ~~ y"
    assert plan(script, data).dataset.samples[0].values[:, 0].tolist() == [1, 3, 5, 6, 7]
    report = command("check", script, data).out
    assert "2 rows with `age` under 18, or missing" in report
    assert "1 row with `sex` other than f" in report
