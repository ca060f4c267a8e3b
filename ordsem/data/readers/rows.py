"""The rows under a header, in a text or on a sheet: sifts out those that hold no observation, and makes columns."""

import re
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator
from itertools import chain, count

import numpy as np

from ordsem import progress
from ordsem.arrays import Ints
from ordsem.data.readers.blocks import Block, numbered
from ordsem.data.readers.header import Header
from ordsem.data.table import Column, Table, trimmed
from ordsem.diagnostics import Notice, OrdsemError, Span, counted, refusal

_EMPTY = "nothing but empty cells"
_NO_LABEL = ("", "```")
_TOTALS = frozenset(("total", "totals", "grand total", "sum", "summe", "gesamt", "totaal", "totale"))
_SUMMARIES = _TOTALS | {"mean", "average", "median", "sd"}
# Qualtrics gives its own columns these names, and repeats them in words in the row that has the questions.
_QUALTRICS = {("StartDate", "Start Date"), ("ResponseId", "Response ID"), ("V1", "ResponseID")}
_REORDERED = "the header again, with the columns in another order"
_RULE = re.compile(r"[\s:+]*+[-=]{3}[-=\s:+]*+")

Record = list[str]
Batch = tuple[int, int, list[Record]]
"""Records as they stand, after the line of the first and the number of lines that they take."""


class Body:
    """Each column is kept as its distinct cells and an index into them."""

    def __init__(self, file: str, header: Header) -> None:
        self._file = file
        self._header = header
        self._width = len(header.names)
        self._named = max(position for position, name in enumerate(header.names, 1) if name)
        self._doubtful_labels = {*_NO_LABEL, header.names[0], *filter(_is_word, header.names)}
        self._sorted_names = sorted(header.names) if any(map(_is_word, header.names)) else None
        self._labels: Counter[str] = Counter()
        self._last_label = ""
        self._skipped: Counter[str] = Counter()
        self._empty_lines: list[int] = []
        self._notices: dict[str, Notice] = {}

    def table(self, batches: Iterable[Batch | Block], positions: Collection[int]) -> Table:
        """The columns at these positions of the header."""
        numbering = {position: defaultdict[str, int](count().__next__) for position in positions}
        pieces: dict[int, list[Ints]] = {position: [] for position in positions}
        lines = []
        for numbers, rows in self._observations(batches):
            lines.append(numbers)
            progress.step(f"line {numbers[-1]:,}")
            if isinstance(rows, Block):
                for position, known in numbering.items():
                    pieces[position].append(rows.numbered(position, known))
            else:
                cells = list(chain.from_iterable(rows))
                for position, known in numbering.items():
                    pieces[position].append(numbered(cells[position :: self._width], known))
        if not lines:
            raise refusal("no-rows", "the data have a header but no rows", Span(self._file), "check the file")
        # `average` may well be a category, if the model uses that column.
        self._refuse_last_row(_TOTALS if 0 in positions else _SUMMARIES, int(lines[-1][-1]))
        columns = {p: Column(list(map(trimmed, numbering.pop(p))), np.concatenate(pieces.pop(p))) for p in [*numbering]}
        mark = "," if self._header.delimiter == ";" else "."
        notices, empty = tuple(self._notices.values()), tuple(self._empty_lines)
        return Table(self._file, columns, np.concatenate(lines), mark, self._skipped, notices, empty)

    def _observations(self, batches: Iterable[Batch | Block]) -> Iterator[tuple[Ints, list[Record] | Block]]:
        """Rows of the header's width, and the lines on which they start."""
        for batch in batches:
            if isinstance(batch, Block):
                if self._takes_whole(batch):
                    yield np.arange(batch.line, batch.line + len(batch)), batch
                    continue
                batch = batch.records()
            line, lines, rows = batch
            if lines == len(rows) and self._are_plain(rows, line):
                numbers = np.arange(line, line + lines)
            else:
                kept = list(self._sifted(rows, line))
                numbers, rows = np.array([start for start, _ in kept]), [row for _, row in kept]
            if rows:
                self._note_labels([row[0] for row in rows], rows[-1][0])
                yield numbers, rows

    def _takes_whole(self, block: Block) -> bool:
        """Whether every row is an observation. One that opens with a digit is, unless the header does so too."""
        rows = np.flatnonzero(~block.opens_with_digit() | self._header.names[0][:1].isdigit())
        labels = block.cells(rows, 0)
        if doubtful := {label for label in set(labels) if trimmed(label) in self._doubtful_labels}:
            records = (block.cells(row, slice(None)) for row, label in zip(rows.tolist(), labels) if label in doubtful)
            if any(map(self._reason_to_skip, records)):
                return False
        self._note_labels(labels, block.cells(-1, slice(1))[0])
        return True

    def _note_labels(self, labels: list[str], last: str) -> None:
        for label, rows in Counter(labels).items():
            if (word := _label(label)) in _SUMMARIES:
                self._labels[word] += rows
        self._last_label = trimmed(last)

    def _refuse_last_row(self, labels: Collection[str], line: int) -> None:
        """A row of totals would pass for one more subject."""
        word = _label(self._last_label)
        if word in labels and self._labels[word] == 1:
            message = f"the last row, `{self._last_label}`, looks like a summary of the others"
            raise refusal("summary-row", message, Span(self._file, line), "delete it")

    def _are_plain(self, rows: list[Record], line: int) -> bool:
        """Whether `_sifted` would keep all of these as they are. This is the quick way for a long file."""
        if line == self._header.last_line + 1 or set(map(len, rows)) != {self._width}:
            return False
        return self._doubtful_labels.isdisjoint(map(trimmed, {row[0] for row in rows}))

    def _sifted(self, rows: list[Record], line: int) -> Iterator[tuple[int, Record]]:
        if line == self._header.last_line + 1:
            more = self._more_header(rows)
            line, rows = line + sum(map(height, rows[:more])), rows[more:]
        for row in rows:
            start, line = line, line + height(row)
            if reason := self._reason_to_skip(row):
                if reason == _REORDERED:
                    hint = "the rows below it would be misread; join the files by their columns' names"
                    raise refusal("second-header", f"this row is {reason}", Span(self._file, start), hint)
                if reason != _EMPTY or len(row) > 1:  # a blank line is no row
                    self._skipped[reason] += 1
                    self._empty_lines += [start] if reason == _EMPTY else []
            elif len(row) < self._named or trimmed("".join(row[self._width :])):
                raise self._ragged(row, start)
            else:
                if line > start + 1:
                    self._check_long_field(row, start, line - 1)
                yield start, row[: self._width] + [""] * (self._width - len(row))

    def _reason_to_skip(self, row: Record) -> str:
        first = trimmed(row[0]) if row else ""
        if first in _NO_LABEL and not trimmed("".join(row[1:])):
            return _EMPTY
        if first not in self._doubtful_labels:
            return ""
        if (cells := tuple(map(trimmed, row))) == self._header.names:
            return "a copy of the header"
        return _REORDERED if sorted(cells) == self._sorted_names else ""

    def _more_header(self, rows: list[Record]) -> int:
        """How many of the first rows belong to the header: the rule of a Markdown table, or those of Qualtrics."""
        if _RULE.fullmatch("".join(rows[0])) and any("---" in cell or "===" in cell for cell in rows[0]):
            return 1
        has_codes = len(rows) > 1 and "".join(rows[1]).startswith(('{"ImportId"', "{'ImportId'"))
        if more := 2 if has_codes else int(not _QUALTRICS.isdisjoint(zip(self._header.names, rows[0]))):
            self._skipped["the wording or the codes of the questions"] += more
        return more

    def _check_long_field(self, row: Record, first: int, last: int) -> None:
        """Two stray quotation marks in one column make one field of the rows between them."""
        if any(f.count(self._header.delimiter) == (self._width - 1) * f.count("\n") > 0 for f in row):
            message = f"Lines {first} to {last} of the data are read as one row. If they are several, "
            self._notices.setdefault("joined", Notice("joined-rows", message + "remove their quotation marks."))

    def _ragged(self, row: Record, line: int) -> OrdsemError:
        if any(trimmed(cell).startswith("#") for cell in row[self._width :]):
            hint = "take the comment off this row"
        elif len(row) > self._width:
            hint = "name every column, and quote a value that holds the delimiter"
        else:
            hint = "if it is a note, delete it" if len(row) == 1 else "write NA for a missing value"
        width = self._width if len(row) > self._width else self._named
        message = f"this row has {counted(len(row), 'field')}, and the header has {width}"
        return refusal("ragged-row", message, Span(self._file, line), hint)


def height(row: Record) -> int:
    return 1 + "".join(row).count("\n")


def _is_word(name: str) -> bool:
    """A row of data can be a shuffle of names such as 1, 2, 3 or A, B, C."""
    return len(name) > 1 and name[0].isalpha()


def _label(cell: str) -> str:
    return cell.strip(" :").lower()
