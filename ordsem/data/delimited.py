"""Reads delimited text that has a header."""

import csv
from collections.abc import Collection, Iterator
from dataclasses import replace
from itertools import islice

from ordsem.data.header import find_header, records, refuse_numbers
from ordsem.data.rows import CELLS_AT_ONCE, Batch, Body, Record, height
from ordsem.data.table import DataFile, Table, trimmed
from ordsem.data.texts import Text
from ordsem.diagnostics import Notice, Span, refusal

_CHARACTERS_SEARCHED = 100_000


class DelimitedFile(DataFile):
    def __init__(self, text: Text, expected: Collection[str]) -> None:
        """The header is recognised by the `expected` names."""
        with text.open() as stream:
            lines = stream.readlines(_CHARACTERS_SEARCHED) + stream.readlines(1)
        header = find_header(lines, expected)
        if header is None:
            raise refusal("no-rows", "the data are empty", text.named_at, f"check `{text.file}`")
        refuse_numbers(header, expected, text.file)
        self._text, self._header, self.names = text, header, header.names

    def read(self, positions: Collection[int]) -> Table:
        has_row_names, notices = self._row_names()
        batches = self._batches()
        if has_row_names:
            # A row that lacks the extra field is left one short, to be refused.
            batches = ((line, n, [row[1:] if len(row) > 1 else row for row in rows]) for line, n, rows in batches)
        table = Body(self._text.file, self._header).table(batches, positions)
        return replace(table, notices=(*notices, *table.notices))

    def _batches(self) -> Iterator[Batch]:
        with self._text.open() as stream:
            reader = records(islice(stream, self._header.last_line, None), self._header.delimiter)
            while True:
                before = reader.line_num
                line = self._header.last_line + before + 1
                rows: list[Record] = []
                try:
                    rows.extend(islice(reader, max(CELLS_AT_ONCE // len(self.names), 100)))
                except csv.Error:
                    where = Span(self._text.file, line + sum(map(height, rows)))
                    message = "a quotation mark in this row is not closed at the end of its field"
                    raise refusal("bad-quotes", message, where, 'inside a quoted field, write `"` twice') from None
                if not rows:
                    return
                yield line, reader.line_num - before, rows

    def _row_names(self) -> tuple[bool, list[Notice]]:
        """R's write.table starts each row with a different name, quoted or else its number, under no header."""
        names: list[str] = []
        ends_in_a_value = False
        for row in (row for _, _, rows in self._batches() for row in rows if trimmed("".join(row))):
            if len(row) != len(self.names) + 1:
                return False, []
            names.append(row[0])
            ends_in_a_value = ends_in_a_value or bool(trimmed(row[-1]))
        with self._text.open() as stream:
            first = next(filter(None, map(trimmed, islice(stream, self._header.last_line, None))), "")
        is_numbered = names == [str(position + 1) for position in range(len(names))]
        is_quoted = first.startswith('"') and len(set(names)) == len(names)
        is_from_r = is_quoted and all(map(str.isdecimal, names))
        # With no value in it, the extra field is more likely a delimiter at the end of each row.
        found = ends_in_a_value and (is_numbered or is_quoted)
        if found == is_from_r:
            return found, []
        reading = "a row name" if found else f"`{self.names[0]}`, not as a row name"
        message = f"Each row has one field more than the header. The first is read as {reading}."
        return found, [Notice("row-names", f"{message} If that is wrong, name every column.")]
