"""However a table is saved, the same values are read, or the cause is named."""

import csv
import gzip
import io
from unittest import mock

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ordsem.data.readers import delimited
from ordsem.data.readers.opening import Request, open_data
from ordsem.data.readers.texts import inline_text
from ordsem.diagnostics import OrdsemError, Span
from tests.support import plan, refused

SCRIPT = """
    estimator: WLSMV
    ordinal: y `état` levels low "très high"
    y + `état` ~ dose
"""
HEADER = ["id", "y", "état", "dose"]
ROWS = [
    ["1", "low", "low", "0.5"],
    ["2", "très high", "low", "-1.25"],
    ["3", "low", "très high", "1200.75"],
    ["4", "très high", "très high", "3"],
]


def saved(header=HEADER, rows=ROWS, **options):
    stream = io.StringIO()
    csv.writer(stream, **{"lineterminator": "\n", **options}).writerows([header, *rows])
    return stream.getvalue()


CLEAN = saved()
FROM_R = '"y" "état" "dose"\n' + "".join(f'"{int(i) * 2}" "{a}" "{b}" {x}\n' for i, a, b, x in ROWS)
FORMS = {
    "clean": CLEAN,
    "utf-8 with a mark": CLEAN.encode("utf-8-sig"),
    "Excel's Unicode text": saved(delimiter="\t", lineterminator="\r\n").encode("utf-16"),
    "Windows-1252": CLEAN.encode("cp1252"),
    "gzip": gzip.compress(CLEAN.encode()),
    "old Mac line ends": saved(lineterminator="\r"),
    "no last line end": CLEAN.rstrip(),
    "DOS end mark": CLEAN + "\x1a",
    "blank lines": "\n \n" + CLEAN.replace("\n", "\n\n") + "  \n",
    "semicolons and decimal commas": saved(delimiter=";").replace(".", ","),
    "tabs and decimal commas": saved(delimiter="\t").replace(".", ","),
    "tabs and a name with a space": saved(["my id", *HEADER[1:]], delimiter="\t"),
    "bars": saved(delimiter="|"),
    "blanks": saved(delimiter=" ").replace(" low", "    low"),
    "sep line": "sep=;\n" + saved(delimiter=";"),
    "all quoted": saved(quoting=csv.QUOTE_ALL),
    "padded": saved(quoting=csv.QUOTE_ALL).replace(",", " , "),
    "title": 'Trial of y and état by dose\nExported on,"3 May\n,,,\n' + CLEAN,
    "long preamble": "# a note\n" * 60 + CLEAN,
    "code fence": "```csv\n" + CLEAN + "```\n",
    "wrapped header cell": saved(["the\nid", *HEADER[1:]]),
    "other case": CLEAN.upper(),
    "separate accents": CLEAN.replace("é", "e\u0301").replace("è", "e\u0300"),
    "typography": CLEAN.replace("s h", "s\u00a0h").replace("-", "\u2212").replace("0.5", "０．５"),
    "padded with NUL": CLEAN.replace("low", "low\0"),
    "delimiter after each row": CLEAN.replace("\n", ",\n").replace("dose,", "dose"),
    "delimiter after the header": CLEAN.replace("dose", "dose,,"),
    "unnamed first column": CLEAN.replace("id", ""),
    "unnamed last column": saved([*HEADER, ""], [[*row, "a note"] for row in ROWS]),
    "line break in a note": saved([*HEADER, "note"], [[*row, 'one\n"two", three'] for row in ROWS]),
    "row names from R": FROM_R,
    "thousands": CLEAN.replace("1200.75", '"1,200.75"'),
}


def check_values(dataset):
    (sample,) = dataset.samples
    assert sample.values.tolist() == [[0, 0], [1, 0], [0, 1], [1, 1]]
    assert sample.design[:, 0].tolist() == [0.5, -1.25, 1200.75, 3]


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_clean_values(form):
    dataset = plan(SCRIPT, FORMS[form]).dataset
    check_values(dataset)
    assert (dataset.rows_read, dataset.dropped, dataset.notices) == (4, {}, ())


QUALTRICS = 'Id,"How are\nyou?",And now?,Dose\n' + ",".join(['"{""ImportId"":""QID1""}"'] * 4) + "\n"


@pytest.mark.parametrize(
    ("text", "reason", "rows"),
    [
        (CLEAN.replace("\n3", "\n,,,\n3") + " , ,,\n", "nothing but empty cells", 2),
        (CLEAN.replace("\n3", "\n\ufeffid,y,état,dose\n3"), "a copy of the header", 1),
        (CLEAN.replace("dose\n", "dose\n" + QUALTRICS), "the wording or the codes of the questions", 2),
    ],
)
def test_rows_that_are_skipped_are_counted(text, reason, rows):
    dataset = plan(SCRIPT, text).dataset
    check_values(dataset)
    assert (dataset.rows_read, dataset.dropped) == (4 + rows, {reason: (rows, 0)})


def test_unquoted_row_names_are_read_with_a_warning():
    dataset = plan(SCRIPT, CLEAN.removeprefix("id,")).dataset
    check_values(dataset)
    assert [notice.message for notice in dataset.notices] == [
        "Each row has one field more than the header. The first is read as a row name. "
        "If that is wrong, name every column."
    ]


def test_rows_joined_by_stray_quotation_marks_are_warned_of():
    text = CLEAN + '"5,low,low,1\n6",low,low,2\n'
    assert [notice.message for notice in plan(SCRIPT, text).dataset.notices] == [
        "Lines 6 to 7 of the data are read as one row. If they are several, remove their quotation marks."
    ]


@pytest.mark.parametrize(
    ("text", "message", "hint"),
    [
        (" \n", ": error: the data are empty", "check `data.csv`"),
        (saved(rows=[]), ": error: the data have a header but no rows", "check the file"),
        (
            "1 2 3\n2 1 3\n",
            ":1: error: the data start with numbers, not names",
            "add a line of column names, or `columns: NAMES` to the script",
        ),
        (
            CLEAN + "5,low,low\n",
            ":6: error: this row has 3 fields, and the header has 4",
            "write NA for a missing value",
        ),
        (
            CLEAN.replace("1.25", "1,25"),
            ":3: error: this row has 5 fields, and the header has 4",
            "name every column, and quote a value that holds the delimiter",
        ),
        (
            CLEAN + "\nSource: a survey\n",
            ":7: error: this row has 1 field, and the header has 4",
            "if it is a note, delete it",
        ),
        (
            CLEAN.replace("2,très", '2,"très'),
            ":3: error: a quotation mark in this row is not closed at the end of its field",
            'inside a quoted field, write `"` twice',
        ),
        (
            CLEAN + "Total:,,,1203\n",
            ":6: error: the last row, `Total:`, looks like a summary of the others",
            "delete it",
        ),
    ],
)
def test_refusals(text, message, hint):
    first, second = refused(SCRIPT, text).splitlines()
    assert (first.rpartition(" [")[0], second) == (f"data.csv{message}", f"  {hint}")


def test_a_long_file_keeps_its_values_and_line_numbers(tmp_path):
    """It spans several batches, and its first column outgrows one byte."""
    lines = [f"{i // 50},{i % 3}" for i in range(30_000)]
    lines[25_000:25_000] = ["", '"two\nlines",1']
    path = tmp_path / "long.csv"
    path.write_text("a,b\n" + "\n".join(lines))
    table = open_data(path, Request(["a", "b"])).read([0, 1])
    assert np.array(table.columns[0].cells)[table.columns[0].index].tolist() == [
        line.split(",")[0].strip('"') for line in lines if line
    ]
    assert table.lines[[0, 15_000, 25_000, 25_001, -1]].tolist() == [2, 15_002, 25_003, 25_005, 30_004]
    assert table.columns[1].index.itemsize == 1


CELLS = st.text('ab1é ,;|"\t\n.', max_size=6).map(lambda text: f"x{text}x")


@given(
    st.lists(st.lists(CELLS, min_size=3, max_size=3), min_size=1, max_size=6),
    st.sampled_from(",;\t|"),
    st.sampled_from([csv.QUOTE_ALL, csv.QUOTE_MINIMAL]),
    st.sampled_from(["utf-8", "utf-16", "cp1252"]),
)
def test_what_the_csv_module_writes_is_read_back(tmp_path_factory, rows, delimiter, quoting, encoding):
    path = tmp_path_factory.mktemp("data") / "data.csv"
    path.write_bytes(saved(["a", "b", "c"], rows, delimiter=delimiter, quoting=quoting).encode(encoding))
    columns = open_data(path, Request(["a", "c"])).read(range(3)).columns.values()
    read = [[column.cells[i].replace(" ", "") for i in column.index] for column in columns]
    assert read == [[cell.replace(" ", "") for cell in column] for column in zip(*rows)]


FIELDS = ["1", "2", "10", "-9", "", " ", "é", "éa", " 1", "NA", "0.25", '"1"', '""', '"a b"', "Total", "a", "b", "c"]
ODD_LINES = [
    "",
    ",,",
    "a,b,c",
    '"a","b","c"',
    "1,2",
    "1,2,3,",
    '1,"x,y",2',
    '1,"x\ny",2',
    '",",1',
    '1,2,3"',
    '1, "2",3',
]


@settings(max_examples=100)
@given(
    st.lists(st.lists(st.sampled_from(FIELDS), min_size=3, max_size=3).map(",".join), min_size=4, max_size=30),
    st.lists(st.tuples(st.integers(0, 30), st.sampled_from(ODD_LINES)), max_size=2),
    st.integers(1, 60),
)
def test_lines_that_are_cut_in_blocks_are_read_as_the_csv_module_reads_them(lines, odd_lines, size):
    for place, line in odd_lines:
        lines.insert(place, line)
    text = inline_text("\n".join(["a,b,c", "1,2,3", *lines, ""]), Span("data"))

    def read(**sizes):
        try:
            with mock.patch.multiple(delimited, **sizes):
                table = open_data(text, Request("abc")).read(range(3))
        except OrdsemError as error:
            return error.problems
        columns = [
            (list(dict.fromkeys(own.cells)), [own.cells[i] for i in own.index]) for own in table.columns.values()
        ]
        return columns, table.lines.tolist(), table.skipped, table.empty_lines, table.notices

    assert read(_FIRST_LINES=1, _CHARACTERS_AT_ONCE=size) == read(_FIRST_LINES=100)
