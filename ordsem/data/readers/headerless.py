"""Reads a data file whose column names are in the script."""

import csv
from collections import defaultdict
from collections.abc import Collection, Iterator
from itertools import chain, count, islice

import numpy as np

from ordsem.data.readers.header import records
from ordsem.data.readers.streams import values_of
from ordsem.data.readers.texts import Text
from ordsem.data.table import Column, DataFile, Table, folded, trimmed
from ordsem.diagnostics import OrdsemError, Span, counted, refusal

_ROWS_AT_ONCE = 2_000
_Record = tuple[int, list[str]]


class HeaderlessFile(DataFile):
    def __init__(self, text: Text, names: tuple[str, ...], layout: str) -> None:
        """`layout` is `lines`, `stream` or `vlength`."""
        self._text, self.names, self._layout = text, names, layout

    def read(self, positions: Collection[int]) -> Table:
        numbering = {position: defaultdict[str, int](count().__next__) for position in positions}
        found = {"lines": self._by_line, "stream": self._by_count, "vlength": self._by_length}[self._layout]()
        batches = []
        while batch := list(islice(found, _ROWS_AT_ONCE)):
            batches.append(
                np.array([[line, *(known[row[p]] for p, known in numbering.items())] for line, row in batch])
            )
        if not batches:
            raise refusal("no-rows", "the data are empty", self._text.named_at, f"check `{self._text.file}`")
        lines, *indices = np.concatenate(batches).T
        columns = {p: Column(list(map(trimmed, numbering[p])), index) for p, index in zip(numbering, indices)}
        return Table(self._text.file, columns, lines)

    def _by_line(self) -> Iterator[_Record]:
        with self._text.open() as stream:
            lines = ((number, line) for number, line in enumerate(stream, 1) if trimmed(line).strip(",;"))
            first = next(lines, None)
            if first is None:
                return
            delimiter = next((own for own in ";, \t" if len(self._split(first, own)) == len(self.names)), " ")
            is_header = list(map(folded, self._split(first, delimiter))) == list(map(folded, self.names))
            for line in lines if is_header else chain([first], lines):
                if len(row := self._split(line, delimiter)) != len(self.names):
                    raise self._ragged(line[0], len(row))
                yield line[0], row

    def _split(self, line: tuple[int, str], delimiter: str) -> list[str]:
        text = line[1].replace("\x1a", "")
        try:
            row = text.split() if delimiter == " " and '"' not in text else next(records([text], delimiter))
        except csv.Error:
            return []
        return row[:-1] if len(row) == len(self.names) + 1 and not trimmed(row[-1]) else row

    def _by_count(self) -> Iterator[_Record]:
        values = values_of(self._text)
        while record := list(islice(values, len(self.names))):
            if len(record) < len(self.names):
                raise self._ragged(record[0][0], len(record))
            yield record[0][0], [text for _, text in record]

    def _by_length(self) -> Iterator[_Record]:
        values, width = values_of(self._text), len(self.names)
        for line, text in values:
            length = int(text) if text.isdecimal() and len(text) < 9 else width + 1
            rest = [own for _, own in islice(values, 2 * min(length, width))]
            places = [int(own) - 1 for own in rest[:length] if own.isdecimal() and len(own) < 9]
            if len(rest) < 2 * length or len(set(places) & set(range(width))) < length:
                hint = f"each is a count, that many different column numbers from 1 to {width}, and their values"
                raise refusal("ragged-row", "this record cannot be read", Span(self._text.file, line), hint)
            row = dict(zip(places, rest[length:]))
            yield line, [row.get(position, ".") for position in range(width)]

    def _ragged(self, line: int, length: int) -> OrdsemError:
        message = f"this row has {counted(length, 'field')}, and the script names {counted(len(self.names), 'column')}"
        hint = "name every column after `columns:`" if length > len(self.names) else "write `.` for a missing value"
        return refusal("ragged-row", message, Span(self._text.file, line), hint)
