"""Which files an output may replace."""

import pytest

from ordsem.diagnostics import OrdsemError
from ordsem.report.output import check_target, write_whole

TABLE = "y1,y2\n1,2\n2,2\n3,1\n1,1\n"
EXISTS = "this file exists, and may hold data or a script"


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("wave2.csv", TABLE.encode()),
        ("wave2.CSV", b"anything"),
        ("wave2.rds", b"X\n"),
        ("other.ord", b"f =~ y1 + y2"),
        ("wave2.txt", TABLE.replace(",", "\t").encode("utf-16")),
        ("wave2.txt", f"Second wave of the panel\n{TABLE}{TABLE[6:]}".encode()),
        ("wave2", TABLE.replace(",", "  ").encode()),
    ],
)
def test_what_may_be_data_is_replaced_only_by_force(tmp_path, name, content):
    (target := tmp_path / name).write_bytes(content)
    with pytest.raises(OrdsemError, match=EXISTS):
        check_target(target, [])
    check_target(target, [], force=True)


def test_our_own_output_is_replaced_until_somebody_saves_it(tmp_path):
    write_whole(target := tmp_path / "scores.csv", TABLE)
    check_target(target, [])
    assert target.read_text() == TABLE
    target.write_text(TABLE + "2,1\n")
    with pytest.raises(OrdsemError, match=EXISTS):
        check_target(target, [])


def test_an_input_is_never_replaced(tmp_path):
    write_whole(target := tmp_path / "simulated.csv", TABLE)
    with pytest.raises(OrdsemError, match="the output would overwrite the script or its data"):
        check_target(target, [target], force=True)


@pytest.mark.parametrize(("name", "content"), [("fit.csv", ""), ("fit.txt", "an earlier report\nof 3\nlines\n.\n")])
def test_an_empty_file_or_a_report_is_replaced(tmp_path, name, content):
    (target := tmp_path / name).write_text(content)
    check_target(target, [])
    write_whole(target, "new")
    assert target.read_text() == "new"
