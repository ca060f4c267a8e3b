"""Excel workbooks. A sheet is read as the text file that it looks like, but its numbers keep every digit."""

import re
import zipfile
from collections.abc import Collection, Iterator
from contextlib import closing, contextmanager
from dataclasses import replace
from itertools import islice
from typing import Any

import numpy as np

from ordsem.data.readers.binary import BinaryFile
from ordsem.data.readers.header import LINES_SEARCHED, Header, refuse_numbers
from ordsem.data.readers.rows import Batch, Body, Record
from ordsem.data.readers.typed import as_cell
from ordsem.data.table import Column, DataFile, Table, folded
from ordsem.diagnostics import OrdsemError, Span, Word, refusal, unsupported

_CELLS_AT_ONCE = 20_000
_LAST_ROW = 1_048_576
_MERGED = re.compile(rb"""<(?:\w+:)?mergeCell\s+ref=["']([A-Z]{1,3}[0-9]{1,7}:[A-Z]{1,3}[0-9]{1,7})["']""")
_FORMULA = re.compile(rb"<(?:\w+:)?f[\s>/]")
_SUMMARY = r"(?i)\b(?:SUM|SUBTOTAL|AVERAGE|MEDIAN|MODE|STDEV|VAR|COUNT|MIN|MAX)[\w.]*\((?:\d+,)?"
# Marks the text of a cell that Excel holds as a number, which no decimal mark can put in doubt.
_NUMBER = "\x01"


def open_workbook(file: BinaryFile, expected: Collection[str], sheet: Word | None) -> "Sheet":
    file.require("openpyxl", "an Excel workbook")
    with file.reading(), zipfile.ZipFile(file.path) as archive:
        parts = archive.namelist()
        file.check_size(sum(part.file_size for part in archive.infolist()))
    if "content.xml" in parts or "xl/workbook.bin" in parts:
        kind = "an OpenDocument file (.ods)" if "content.xml" in parts else "a binary workbook (.xlsb)"
        raise unsupported(kind, file.named_at, "save it as .xlsx or CSV")
    if not any(part.startswith("xl/") for part in parts):
        raise unsupported("a zip archive that is no Excel workbook", file.named_at, "unpack it, and name the data file")
    with _opened(file) as book:
        if sheet:
            names = [file.named([own.title for own in book.worksheets], sheet, "sheet")]
        else:
            names = [own.title for own in book.worksheets if own.sheet_state == "visible"]
        sheets = [Sheet(file, book[name], expected) for name in names]
    found = {own.title: own for own in sheets if own.names}
    chosen = found[file.chosen({name: own.names for name, own in found.items()}, expected, "sheet")]
    refuse_numbers(chosen.header, expected, chosen.place)
    return chosen


@contextmanager
def _opened(file: BinaryFile, with_formulas: bool = False) -> Iterator[Any]:
    from openpyxl import load_workbook

    with (
        file.reading(),
        file.path.open("rb") as stream,
        closing(load_workbook(stream, read_only=True, data_only=not with_formulas, keep_links=False)) as book,
    ):
        for sheet in book.worksheets:
            sheet.reset_dimensions()  # some programs state them wrongly, which would hide rows
        yield book


class Sheet(DataFile):
    """Rows and columns count from 1, as Excel's do. The table starts in column `_left`."""

    has_sheets = True

    def __init__(self, file: BinaryFile, sheet: Any, expected: Collection[str]) -> None:
        self._file, self.title, self.place = file, sheet.title, f"{file.path}[{sheet.title}]"
        self._merged, self._has_formulas = _features(sheet)
        wanted = set(map(folded, expected))
        top = [[as_cell(value) for value in row] for row in self._rows(sheet, 1, LINES_SEARCHED)]
        merits = [(len(wanted.intersection(map(folded, row))), len(list(filter(None, row))) > 1) for row in top]
        line = merits.index(max(merits)) + 1 if top else 0
        if line and merits[line - 1] == (0, False):
            line = next((number for number, row in enumerate(top, 1) if any(row)), 0)
        named = [column for column, name in enumerate(top[line - 1] if line else (), 1) if name]
        # A column with no name is kept if it has values, since it may label a row of totals.
        self._left = min((c for row in top[line - 1 :] for c, cell in enumerate(row, 1) if cell), default=1)
        self.names = tuple(top[line - 1][self._left - 1 : named[-1]]) if named else ()
        last = max(
            (bottom for _, first, _, bottom in self._merged if first == line and bottom < len(top)), default=line
        )
        is_tall = line < last and all(top[last - 1][c - 1 : c] in ([], [""], [top[line - 1][c - 1]]) for c in named)
        self.header = Header(self.names, "\t", line, last if is_tall else line)

    def read(self, positions: Collection[int]) -> Table:
        used = {self._left + position for position in positions}
        formulas = self._formulas(used) if self._has_formulas else {}
        with _opened(self._file) as book:
            table = Body(self.place, self.header).table(self._batches(book[self.title], used, formulas), positions)
        return replace(table, columns={position: _with_numbers(own) for position, own in table.columns.items()})

    def _rows(
        self, sheet: Any, first: int, last: int, used: Collection[int] = (), **options: Any
    ) -> Iterator[list[Any]]:
        """Values, with those of cells that are merged downwards repeated in each of their rows."""
        starts: dict[int, list[tuple[int, int, int]]] = {}
        for left, top, right, bottom in self._merged:
            starts.setdefault(top, []).append((left, right, bottom))
        carried: dict[int, tuple[Any, int]] = {}
        for line, cells in enumerate(islice(sheet.iter_rows(min_row=first, **options), last - first + 1), first):
            row = [cell.value if cell.value is not None or cell.data_type != "str" else "" for cell in cells]
            for left, right, bottom in starts.get(line, ()):
                if left <= len(row) and row[left - 1] is not None:
                    carried[left] = (row[left - 1], bottom)
                    if right > left and any(left <= column <= right for column in used):
                        raise self._merged_across(line, left, right, bottom)
            for column, (value, bottom) in list(carried.items()):
                if line > bottom:
                    del carried[column]
                else:
                    row += [None] * (column - len(row))
                    row[column - 1] = value
            yield row

    def _batches(self, sheet: Any, used: Collection[int], formulas: dict[int, list[int]]) -> Iterator[Batch]:
        start, width = self.header.last_line + 1, len(self.names)
        batch: list[Record] = []
        empty = 0
        for line, row in enumerate(self._rows(sheet, start, _LAST_ROW, used, max_col=self._left + width - 1), start):
            for column in (column for column in formulas.get(line, ()) if row[column - 1] is None):
                message = f"cell {_address(column, line)} has a formula, and the file does not hold its result"
                hint = "open the workbook in a spreadsheet program and save it, so that it is calculated"
                raise refusal("uncalculated-cell", message, Span(self.place, line), hint)
            if row.count(None) == len(row):
                empty += 1  # those at the end have only been formatted, and are no rows
                continue
            batch += [[""] * width] * empty + [list(map(_text, row[self._left - 1 :]))]
            empty = 0
            if len(batch) >= max(_CELLS_AT_ONCE // width, 100):
                yield start, len(batch), batch
                start, batch = start + len(batch), []
        if batch:
            yield start, len(batch), batch

    def _formulas(self, used: Collection[int]) -> dict[int, list[int]]:
        """For each row, the columns in use where it has a formula."""
        found: dict[int, list[int]] = {}
        start = self.header.last_line + 1
        own_range = {column: r"\$?{0}\$?[0-9]+:\$?{0}\$?[0-9]".format(_address(column, "")) for column in used}
        summaries = {column: re.compile(_SUMMARY + own) for column, own in own_range.items()}
        with _opened(self._file, with_formulas=True) as book:
            rows = islice(book[self.title].iter_rows(min_row=start, max_col=max(used)), _LAST_ROW)
            for line, cells in enumerate(rows, start):
                for column in (column for column in used if cells[column - 1].data_type == "f"):
                    found.setdefault(line, []).append(column)
                    if summaries[column].search(formula := str(cells[column - 1].value)):
                        message = f"cell {_address(column, line)}, `{formula[:60]}`, is a summary of its column"
                        raise refusal("summary-row", message, Span(self.place, line), "delete this row")
        return found

    def _merged_across(self, line: int, left: int, right: int, bottom: int) -> OrdsemError:
        message = f"cells {_address(left, line)} to {_address(right, bottom)} are merged across columns"
        return refusal("merged-cells", message, Span(self.place, line), "unmerge them, and give each its own value")


def _features(sheet: Any) -> tuple[list[tuple[int, int, int, int]], bool]:
    """The merged ranges as (left, top, right, bottom), and whether there is any formula.

    openpyxl tells neither while it streams a sheet, and to load one whole takes fifty times the memory.
    """
    from openpyxl.utils import range_boundaries

    ranges, has_formulas, tail = set[bytes](), False, b""
    with sheet._get_source() as stream:
        while block := stream.read(1 << 22):
            block, tail = tail + block, block[-100:]
            ranges.update(_MERGED.findall(block) if b"mergeCell" in block else ())
            has_formulas = has_formulas or bool(_FORMULA.search(block))
    return sorted(range_boundaries(own.decode()) for own in ranges), has_formulas


def _text(value: Any) -> str:
    if type(value) is float and not value.is_integer():
        return f"{_NUMBER}{value!r}"
    return str(value) if type(value) is int else as_cell(value).replace("\n", " ").replace(_NUMBER, "")


def _with_numbers(column: Column) -> Column:
    numbers = np.array([float(cell[1:]) if cell.startswith(_NUMBER) else np.nan for cell in column.cells])
    cells = [cell if value != value else as_cell(value) for cell, value in zip(column.cells, numbers.tolist())]
    return Column(cells, column.index, None if np.isnan(numbers).all() else numbers)


def _address(column: int, line: int | str) -> str:
    from openpyxl.utils import get_column_letter

    return f"{get_column_letter(column)}{line}"
