"""The script's lines about data, as far as their text goes."""

import pytest

from ordsem.diagnostics import OrdsemError, Problems
from ordsem.language.data_lines import stated_encoding
from ordsem.language.reader import parse_script


def parsed(text):
    problems = Problems()
    script = parse_script(text, "model.ord", problems)
    problems.raise_any()
    return script


def texts(words):
    return [word.text for word in words]


def test_rows_in_the_script_are_kept_as_typed_and_are_no_code():
    rows = "a; b\n<20 # one; \"it's\n[1..2) ! y ~ x\n"
    script = parsed(f"y ~ x\nDATA: [  # counts\n{rows}  ]  # end\n  z ~ x")
    assert (script.lines.rows.text, script.lines.rows.span.line) == (rows, 2)
    assert [formula.relation.span.line for formula in script.formulas] == [1, 7]


def test_a_block_has_its_own_rows_or_file_or_else_the_general_rows():
    script = parsed("data: [\n1\n]\ngroup: a\ndata: [\n2\n]\ngroup: b\ndata: b.csv\ngroup: c\nselect: x > 1")
    rows = [script.for_block(block).lines.rows for block in script.blocks]
    assert [own and own.text for own in rows] == ["2\n", None, "1\n"]


@pytest.mark.parametrize("name", ["sheet", "encoding", "reverse", "merge", "and", "in", "not"])
def test_no_name_is_reserved(name):
    script = parsed(f"ordinal: a\n  {name} b\n{name} ~ x\n{name}:x ~~ y\nselect: {name} == {name}, {name} > 1")
    assert texts(script.ordinal[0].names) == ["a", name, "b"]
    assert len(script.formulas) == len(script.lines.select) == 2


def test_conditions():
    found = parsed('select: a in x "y z" and b NOT IN 1..3, c != 2 & d = <20').lines.select
    assert [(own.column.text, own.comparison, texts(own.values)) for own in found] == [
        ("a", "in", ["x", "y z"]),
        ("b", "not in", ["1..3"]),
        ("c", "!=", ["2"]),
        ("d", "==", ["<20"]),
    ]


def test_reverse_and_merge():
    lines = parsed("reverse: a\n  b within -3 3\nmerge: a b\n  levels <20 20-30 as low\nmerge: c levels 3..5").lines
    assert (texts(lines.reverse[0].names), lines.reverse[0].ends) == (["a", "b"], (-3, 3))
    found = [(texts(own.levels), own.label.text) for own in lines.merge]
    assert found == [(["<20", "20-30"], "low"), (["3", "4", "5"], "3+4+5")]


@pytest.mark.parametrize(("name", "codec"), [("Windows-1251", "cp1251"), ("1250", "cp1250"), ("Shift-JIS", "cp932")])
def test_encodings(name, codec):
    assert parsed(f"encoding: {name}").settings["encoding"].text == stated_encoding(f"encoding: {name} # so") == codec


@pytest.mark.parametrize(
    ("line", "message", "hint"),
    [
        ("data: [\na b\n1 2]", "these rows are not closed", "`]` on its own line"),
        ("encoding: rot13", "there is no encoding `rot13`", "windows-1250"),
        ("reverse: a within 5 1", "two numbers, the lower first", "within 1 5"),
        ("merge: a levels 1 as x", "two or more of their levels", "merge: q1 q2 levels 4 5"),
        ("merge: a levels 1 2 as x, 3 4 as y", "two or more of their levels", "a line for each merger"),
        ("select: a in x, y", "not complete", "site in north south"),
        ("select: a == x or a == y", "unexpected `or`", "site in north south"),
    ],
)
def test_refusals(line, message, hint):
    with pytest.raises(OrdsemError) as caught:
        parsed(line)
    assert message in caught.value.problems[0].message
    assert hint in caught.value.problems[0].hint
