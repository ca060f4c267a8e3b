"""Reads delimited text that has a header."""

import csv
import io
from collections.abc import Collection, Iterator
from dataclasses import replace
from itertools import chain, islice
from typing import TextIO

from ordsem.data.readers.blocks import Block, regular_block
from ordsem.data.readers.header import find_header, records, refuse_numbers
from ordsem.data.readers.rows import Batch, Body, Record, height
from ordsem.data.readers.texts import Text
from ordsem.data.table import DataFile, Table, trimmed
from ordsem.diagnostics import Notice, Span, refusal

_CHARACTERS_SEARCHED = 100_000
_FIRST_LINES = 50
_CHARACTERS_AT_ONCE = 200_000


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
        batches = self._without_row_names() if has_row_names else self._batches()
        table = Body(self._text.file, self._header).table(batches, positions)
        return replace(table, notices=(*notices, *table.notices))

    def _batches(self) -> Iterator[Batch | Block]:
        """The first rows, which may belong to the header, are always parsed one by one."""
        line = self._header.last_line + 1
        # Each column of a block has a fixed cost, so wide files take longer blocks.
        size = _CHARACTERS_AT_ONCE * min(1 + len(self.names) // 100, 20)
        with self._text.open() as stream:
            text, is_first = "".join(islice(stream, line - 1, line - 1 + _FIRST_LINES)), True
            while text:
                block = None if is_first else regular_block(text, line, self._header.delimiter, len(self.names))
                batch = block or self._parsed(text, stream, line)
                yield batch
                line += len(batch) if isinstance(batch, Block) else batch[1]
                text, is_first = stream.read(size) + stream.readline(), False

    def _parsed(self, text: str, rest: TextIO, line: int) -> Batch:
        """The records that start in these lines. The last may go on in the `rest` of the file."""
        lines = io.StringIO(text).readlines()
        reader = records(chain(lines, rest), self._header.delimiter)
        rows: list[Record] = []
        try:
            for row in reader:
                rows.append(row)
                if reader.line_num >= len(lines) and len(rows) > 1:
                    break
        except csv.Error:
            where = Span(self._text.file, line + sum(map(height, rows)))
            message = "a quotation mark in this row is not closed at the end of its field"
            raise refusal("bad-quotes", message, where, 'inside a quoted field, write `"` twice') from None
        return line, reader.line_num, rows

    def _records(self) -> Iterator[Batch]:
        return (batch.records() if isinstance(batch, Block) else batch for batch in self._batches())

    def _without_row_names(self) -> Iterator[Batch]:
        """A row that lacks the extra field is left one short, to be refused."""
        return ((line, n, [row[1:] if len(row) > 1 else row for row in rows]) for line, n, rows in self._records())

    def _row_names(self) -> tuple[bool, list[Notice]]:
        """R's write.table starts each row with a different name, quoted or else its number, under no header."""
        names: list[str] = []
        ends_in_a_value = False
        for row in (row for _, _, rows in self._records() for row in rows if trimmed("".join(row))):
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
