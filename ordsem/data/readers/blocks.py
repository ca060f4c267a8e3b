"""The quick way through a long text file: many regular lines are cut into fields at once, as an array of bytes."""

from collections import defaultdict

import numpy as np
from numpy.typing import NDArray

from ordsem.arrays import Bools, Ints
from ordsem.records import record

_LONGEST_FIELD = 10_000
_LINE_END, _QUOTE = b'\n"'

Numbering = defaultdict[str, int]
"""Gives each new cell the next number."""


@record
class Block:
    """Row i is on line `line + i`, and its field j is `content[starts[i, j]:stops[i, j]]`, in UTF-8."""

    line: int
    content: bytes
    starts: Ints
    stops: Ints

    def __len__(self) -> int:
        return len(self.starts)

    def cells(self, rows: int | slice | Ints, columns: int | slice) -> list[str]:
        """Of one row, or of one column."""
        content, ends = self.content, zip(self.starts[rows, columns].tolist(), self.stops[rows, columns].tolist())
        return [content[start:stop].decode() for start, stop in ends]

    def records(self) -> tuple[int, int, list[list[str]]]:
        """As a parser of single lines would give them."""
        return self.line, len(self), [self.cells(row, slice(None)) for row in range(len(self))]

    def opens_with_digit(self) -> Bools:
        first = self._bytes[self.starts[:, 0]]
        return (first >= ord("0")) & (first <= ord("9"))

    def numbered(self, column: int, known: Numbering) -> Ints:
        """A field of up to two bytes is its own key in a table, so that only the different ones become text."""
        starts = self.starts[:, column].copy()
        lengths = self.stops[:, column] - starts
        if (longest := lengths.max()) > 2:
            return numbered(self.cells(slice(None), column), known)
        keys = (self._bytes[starts] * (lengths > 0)).astype(np.intp)
        if longest == 2:
            keys |= (self._bytes.take(starts + 1, mode="clip") * (lengths > 1)).astype(np.intp) << 8
        firsts = np.full(keys.max() + 1, len(keys))
        np.minimum.at(firsts, keys, np.arange(len(keys)))
        firsts = np.sort(firsts[firsts < len(keys)])
        numbers = numbered(self.cells(firsts, column), known)
        table = np.zeros(keys.max() + 1, numbers.dtype)
        table[keys[firsts]] = numbers
        return table[keys]

    @property
    def _bytes(self) -> NDArray[np.uint8]:
        return np.frombuffer(self.content, np.uint8)


def regular_block(text: str, line: int, delimiter: str, width: int) -> Block | None:
    """None unless each line has `width` fields, and every quotation mark is one of two around a whole field."""
    if delimiter == " " or not text.endswith("\n") or "\r" in text or "\0" in text:
        return None
    content = text.encode(errors="replace")
    codes = np.frombuffer(content, np.uint8)
    stops = np.flatnonzero((codes == ord(delimiter)) | (codes == _LINE_END))
    if len(stops) != width * content.count(b"\n") or (codes[stops[width - 1 :: width]] != _LINE_END).any():
        return None
    starts = np.concatenate(([0], stops[:-1] + 1))
    if (stops - starts).max() > _LONGEST_FIELD:
        return None
    if marks := content.count(b'"'):
        is_quoted = (codes[starts] == _QUOTE) & (codes[stops - 1] == _QUOTE) & (stops - starts > 1)
        if 2 * np.count_nonzero(is_quoted) != marks:
            return None
        starts, stops = starts + is_quoted, stops - is_quoted
    return Block(line, content, starts.reshape(-1, width), stops.reshape(-1, width))


def numbered(cells: list[str], known: Numbering) -> Ints:
    """Each cell's number in `known`, which grows. Items take a byte for each cell."""
    if len(known) <= 256:
        try:
            return np.frombuffer(bytes(map(known.__getitem__, cells)), np.uint8)
        except ValueError:
            pass
    return np.fromiter(map(known.__getitem__, cells), np.int32, len(cells))
