"""Each format of a document, with labels that would act if they were not escaped."""

import csv
import io
import re
import shutil
import subprocess

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from markdown_it import MarkdownIt

from ordsem.report.as_html import as_fragment
from ordsem.report.document import Document, Part, panels, paragraph, parted_table, section, table
from ordsem.report.formats import render
from ordsem.report.layout import printable
from ordsem.report.spreadsheet import csv_text
from tests.report.markup import HOSTILE, Page

_PIECES = [*HOSTILE, *"\\`*_[]()<>|~&$#^@{}%!-+=:;,.'\" \t\r\n\0a1β＝", "&amp;", "1.", "---", "\\\\", "{{ 7*7 }}"]
LABELS = st.lists(st.sampled_from(_PIECES) | st.characters(), min_size=1, max_size=6).map("".join)
VISIBLE = LABELS.filter(lambda label: printable(label).strip())
QUICK = settings(max_examples=120, deadline=None, derandomize=True, database=None)
MARKDOWN = MarkdownIt("commonmark").enable(["table", "strikethrough"])


def holding(label, prose=None):
    blocks = table((label, "n"), [(label, "1.5")], "<>") + paragraph(prose or label.replace("`", "'"))
    return [Document(label, section("Title", blocks))]


@QUICK
@given(VISIBLE)
def test_html_gives_a_label_back(label):
    page = Page(as_fragment(holding(label)))
    assert page.tags == {"div", "style", "p", "section", "h2", "table", "thead", "tbody", "tr", "th", "td"}
    assert page.within("th", "td") == [printable(label), "n", printable(label), "1.5"]
    assert page.within("p") == [printable(label), printable(label).replace("`", "'")]


@QUICK
@given(VISIBLE)
def test_markdown_gives_a_label_back(label):
    page, shown = Page(MARKDOWN.render(render(holding(label), "markdown"))), printable(label).strip()
    assert page.tags == {"h1", "h2", "p", "table", "thead", "tbody", "tr", "th", "td"}
    assert page.within("h1", "th", "td", "p") == [shown, shown, "n", shown, "1.5", shown.replace("`", "'")]


@QUICK
@given(st.lists(LABELS, min_size=1, max_size=3))
def test_a_name_between_backticks_is_no_markup_either(labels):
    prose = "See " + "".join(f"`{label}`" for label in labels)
    page = Page(MARKDOWN.render(render([Document("t", section("s", paragraph(prose)))], "markdown")))
    assert page.tags <= {"h1", "h2", "p", "code"}


@QUICK
@given(VISIBLE)
def test_latex_has_only_its_own_commands(label):
    def skeleton(documents):
        body = render(documents, "latex").partition(r"\begin{document}")[2]
        body = re.sub(r"\\text[a-z]+\{\}|\\ensuremath\{\\sim\}|\\allowbreak\{\}|\\[#$%&_{}/]|\{[][*]\}", "", body)
        return re.findall(r"\\[a-z]+|[\\{}#$%&_^~]", re.sub(r"\{\}(?=\()|\{@\{\}.*@\{\}\}", "", body))

    assert skeleton(holding(label)) == skeleton(holding("plain"))


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="there is no pdflatex on the PATH")
def test_latex_compiles_and_breaks_a_long_table(tmp_path):
    rows = [(label, "-1.5") for label in [*_PIECES, "[x]", "(x)", "*x", "Жук", "word " * 40] * 3]
    documents = [*holding("(a)"), Document("Long", section("Table", table(("", "n"), rows, "<>")))]
    (tmp_path / "report.tex").write_text(render(documents, "latex"), encoding="utf-8")
    command = ["pdflatex", "-halt-on-error", "-no-shell-escape", "-interaction=nonstopmode", "report.tex"]
    log = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, errors="replace").stdout
    assert int(re.search(r"Output written on report.pdf \((\d+) pages", log)[1]) >= 3 and "Overfull" not in log


@QUICK
@given(st.lists(LABELS, min_size=1, max_size=3))
def test_no_cell_is_a_formula_whatever_the_spreadsheet_splits_at(labels):
    text = csv_text(labels, [labels]).removeprefix("\ufeff")
    for cell in (cell for row in csv.reader(io.StringIO(text, newline="")) for cell in row):
        assert not cell.lstrip().startswith(tuple("=+-@")) or np.isfinite(float(cell))
    assert not re.search(r'[;\t]"*[-=+@]', text)
    header = next(csv.reader(io.StringIO(text, newline="")))
    assert [cell.replace("'", "") for cell in header] == [label.replace("'", "") for label in labels]


@QUICK
@given(st.floats(allow_nan=False, allow_infinity=False))
def test_a_number_keeps_every_digit(value):
    assert [float(cell) for cell in csv_text(["x"], [[value], [np.float64(value)]]).split()[1:]] == [value] * 2


def test_the_cells_of_a_spreadsheet():
    row = ["=~", "-1", "+3", "-1+1", -0.5, np.int64(3), True, None, np.nan, "a,b"]
    assert csv_text(["ID"], [row]) == '"ID"\n\'=~,-1,+3,\'-1+1,-0.5,3,TRUE,,,"a,b"\n'
    assert csv_text(["é"], [[None]]) == '\ufeffé\n""\n'


def test_a_table_with_sub_headings_in_each_format():
    blocks = parted_table(("", "none", "n"), [Part("First", [("a", "", "-1")]), Part("Next", [("b", "", "22")])], "<<>")
    documents = [Document("Title", section("Section", blocks))]
    assert render(documents, "text") == "Title\n\nSection\n        n\n  First\n    a  -1\n  Next\n    b  22\n"
    assert "| :-------- | --: |\n| **First** |     |\n| a         |  -1 |" in render(documents, "markdown")
    assert "\\textit{First}} \\\\*\na & $-$1 \\\\\n\\addlinespace" in render(documents, "latex")
    assert Page(render(documents, "html")).within("th", "td") == ["", "n", "First", "a", "−1", "Next", "b", "22"]


def test_a_wide_table_is_cut_into_panels_that_repeat_its_names():
    (wide,) = table((), [["name", *(f"{k:08}" for k in range(25))]], "<" + ">" * 25)
    rows = [own.rows[0] for own in panels(wide, 106, 20)]
    assert [len(row) for row in rows] == [11, 11, 6] and {row[0] for row in rows} == {"name"}
    assert [cell for row in rows for cell in row[1:]] == wide.rows[0][1:]


def test_a_fragment_styles_nothing_but_itself():
    (style,) = Page(as_fragment(holding("a"))).within("style")
    selectors = [own.strip() for rule in re.findall(r"([^{}]+)\{", style) for own in rule.split(",")]
    assert selectors and all(own.startswith(".ordsem") for own in selectors)
