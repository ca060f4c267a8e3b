"""A sheet gives the result of the clean CSV file, or the cause is named.

The workbooks are written here as bare XML (ECMA-376), so that they owe nothing to the library that reads them.
"""

import io
import zipfile
from xml.sax.saxutils import escape

import pytest

from ordsem import limits
from tests.data.support import contents
from tests.support import plan, refused

SCRIPT = "estimator: WLSMV\nordinal: y levels 0 1-2 3+\nnominal: arm\ny ~ arm + dose\n"
HEADER = ["id", "y", "arm", "dose"]
ROWS = [[1, 0, "a", 1.234], [2, "1-2", "a", 2], [3, "3+", "b", 0.1 + 0.2], [4, 0, "b", -7.5], [5, "3+", "b", 1e-9]]
TABLE = [HEADER, *ROWS]
CLEAN = "".join(",".join(map(str, row)) + "\n" for row in TABLE)
SCHEMAS = "http://schemas.openxmlformats.org"
MAIN, LINKS = f'xmlns="{SCHEMAS}/spreadsheetml/2006/main"', f"{SCHEMAS}/officeDocument/2006/relationships"


def cell(place, value):
    """Bytes are the rest of the element as it stands."""
    if isinstance(value, str):
        return f'<c r="{place}" t="inlineStr"><is><t>{escape(value)}</t></is></c>'
    rest = value.decode() if isinstance(value, bytes) else ">" if value is None else f"><v>{value!r}</v>"
    return f'<c r="{place}" {rest}</c>'


def sheet(rows, merged=()):
    cells = ["".join(cell(f"{chr(65 + c)}{r}", own) for c, own in enumerate(row)) for r, row in enumerate(rows, 1)]
    body = "".join(f'<row r="{r}">{own}</row>' for r, own in enumerate(cells, 1) if own)
    ranges = "".join(f'<mergeCell ref="{own}"/>' for own in merged)
    content = f"<sheetData>{body}</sheetData><mergeCells>{ranges}</mergeCells>"
    return f'<worksheet {MAIN}><dimension ref="A1"/>{content}</worksheet>'


def zipped(parts):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in parts.items():
            archive.writestr(zipfile.ZipInfo(name), text, zipfile.ZIP_DEFLATED)
    return stream.getvalue()


def parts(**sheets):
    kind = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet.main+xml"
    states = {name: "hidden" if name == "hidden" else "visible" for name in sheets}
    listed = "".join(
        f'<sheet name="{n}" sheetId="{i}" state="{states[n]}" r:id="{n}"/>' for i, n in enumerate(sheets, 1)
    )
    links = "".join(f'<Relationship Id="{name}" Type="{LINKS}/worksheet" Target="{name}.xml"/>' for name in sheets)
    return {
        "[Content_Types].xml": f'<Types xmlns="{SCHEMAS}/package/2006/content-types">'
        f'<Override PartName="/xl/workbook.xml" ContentType="{kind}"/></Types>',
        "xl/workbook.xml": f'<workbook {MAIN} xmlns:r="{LINKS}"><sheets>{listed}</sheets></workbook>',
        "xl/_rels/workbook.xml.rels": f'<Relationships xmlns="{SCHEMAS}/package/2006/relationships">'
        f"{links}</Relationships>",
        "xl/styles.xml": f'<styleSheet {MAIN}><cellXfs><xf numFmtId="0"/><xf numFmtId="16"/></cellXfs></styleSheet>',
        **{f"xl/{name}.xml": text for name, text in sheets.items()},
    }


def book(rows, merged=()):
    return zipped(parts(Data=sheet(rows, merged)))


def changed(**cells):
    """The table with other values at these addresses."""
    return [[cells.get(f"{chr(65 + c)}{r}", own) for c, own in enumerate(row)] for r, row in enumerate(TABLE, 1)]


CODEBOOK = sheet([["name", "meaning"], *([name, "see the protocol"] for name in HEADER)])
FORMS = {
    "clean": book(TABLE),
    "a title, and not in the corner": book([["Trial of y"], [], *([None, None, *row] for row in TABLE)], ["A1:F1"]),
    "a header of two rows": book(
        [["id", "y", "treatment"], [None, None, "arm", "dose"], *ROWS], ["A1:A2", "B1:B2", "C1:D1"]
    ),
    "a header merged downwards": book([HEADER, [None] * 4, *ROWS], ["A1:A2", "B1:B2", "C1:C2", "D1:D2"]),
    "labels merged downwards": book(changed(C3=None, C5=None, C6=None), ["C2:C3", "C4:C6"]),
    "numbers as text": book(changed(B2=" 0", D3="2", D5="-7,5")),
    "formulas": book(changed(D3=b"><f>A3</f><v>2</v>", C3=b't="str"><f>C2</f><v>a</v>', A4=b"><f>A3+1</f>")),
    "formatted rows below, and a note beside": book([*TABLE[:-1], [*ROWS[-1], None, "note"], [None] * 4, [], [None]]),
    "other sheets": zipped(parts(Empty=sheet([]), Codebook=CODEBOOK, hidden=sheet(TABLE[:3]), Data=sheet(TABLE))),
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_clean_result(form):
    assert contents(plan(SCRIPT, FORMS[form])) == contents(plan(SCRIPT, CLEAN))


def test_a_stored_number_is_never_read_by_the_decimal_mark_of_text():
    (sample,) = plan(SCRIPT, book(changed(D3="1.234,5"))).dataset.samples
    assert sample.design[:2, 1].tolist() == [1.234, 1234.5]


def test_missing_values_and_rows_that_are_no_observations():
    rows = changed(D2=b't="e"><f>NA()</f><v>#N/A</v>', B6=b't="str"><f>""</f><v></v>')
    questions = ["Start Date", "How many?", "Which arm?", "How much?"]
    dataset = plan(SCRIPT, book([["StartDate", *HEADER[1:]], questions, *rows[1:3], [], *rows[3:]])).dataset
    assert (dataset.rows_read, dataset.n) == (7, 3)
    assert {reason: rows for reason, (rows, _) in dataset.dropped.items()} == {
        "the wording or the codes of the questions": 1,
        "nothing but empty cells": 1,
        "a missing predictor": 1,
        "a missing response (listwise)": 1,
    }


WAVES = zipped(parts(First=sheet(TABLE), Second=sheet(TABLE[:-1])))


@pytest.mark.parametrize("name", ["Second", "second", "2"])
def test_a_sheet_is_chosen_by_name_or_number(name):
    dataset = plan(f"{SCRIPT}sheet: {name}", WAVES).dataset
    assert (dataset.n, dataset.file.endswith("[Second]")) == (4, True)


def test_each_group_may_have_a_sheet():
    dataset = plan(f"{SCRIPT}group: a\nsheet: First\ngroup: b\nsheet: Second", WAVES).dataset
    assert (dataset.rows_read, [sample.n for sample in dataset.samples]) == (9, [5, 4])


REFUSED = {
    "two sheets": (
        WAVES,
        "more than one sheet that could be meant: `First` and `Second` [which-sheet]",
        "`sheet: First`",
    ),
    "a date": (
        book(changed(B3=b's="1"><v>45293</v>')),
        "[Data]:3: error: `y` holds `2024-01-02`, which is not one of its levels",
        "if a spreadsheet made this date out of a value such as 1-2",
    ),
    "an error": (book(changed(D4=b't="e"><v>#DIV/0!</v>')), "[Data]:4: error: `dose` holds `#DIV/0!`", "missing codes"),
    "not calculated": (
        book(changed(D4=b"><f>A4*2</f><v/>")),
        ":4: error: cell D4 has a formula, and the file does not hold its result [uncalculated-cell]",
        "save it, so that it is calculated",
    ),
    "merged across": (
        book(changed(D4=None), ["C4:D4"]),
        ":4: error: cells C4 to D4 are merged across columns [merged-cells]",
        "unmerge them",
    ),
    "a total": (book([*TABLE, ["Total", 0, "a", 3]]), ":7: error: the last row, `Total`, looks like", "delete it"),
    "a mean with no label": (
        book([*TABLE, [None, None, None, b"><f>ROUND(AVERAGE(D2:D6),1)</f><v>1</v>"], [None, "Source: a pilot"]]),
        ":7: error: cell D7, `=ROUND(AVERAGE(D2:D6),1)`, is a summary of its column [summary-row]",
        "delete this row",
    ),
    "no header": (book([[1, 2], [2, 1]]), "[Data]:1: error: the data start with numbers", "add a line of column names"),
    "empty": (book([]), "has no sheet with data [no-rows]", "check the file"),
    "cut short": (book(TABLE)[:-40], "File is not a zip file [unreadable-file]", "cut short"),
    "broken XML": (zipped(parts(Data=sheet(TABLE)[:-90])), "[unreadable-file]", "damaged"),
    "ods": (zipped({"content.xml": ""}), "an OpenDocument file (.ods) is not supported", "save it as .xlsx or CSV"),
    "xlsb": (zipped({"xl/workbook.bin": ""}), "a binary workbook (.xlsb) is not supported", "save it as .xlsx or CSV"),
    "zip": (zipped({"a.csv": CLEAN}), "a zip archive that is no Excel workbook", "unpack it"),
}


@pytest.mark.parametrize("case", REFUSED)
def test_refusals(case):
    content, message, hint = REFUSED[case]
    first, second = refused(SCRIPT, content).splitlines()
    assert message in first
    assert hint in second


def test_a_workbook_that_unpacks_past_the_limit_is_refused(monkeypatch):
    monkeypatch.setattr(limits, "UNPACKED_BYTES", 1000)
    assert "and the limit is 1,000 [too-large]" in refused(SCRIPT, book(TABLE))
