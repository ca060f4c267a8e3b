"""Columns as a reader hands them over, and the form in which their names and labels are matched."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping, Sequence
from dataclasses import field

from ordsem.arrays import Bools, Floats, Ints
from ordsem.diagnostics import Notice, Span
from ordsem.records import record
from ordsem.textfiles import LOOK_ALIKES, retyped

_PADDING = " \t\r\n\0\x1a\u00a0\u2007\u2009\u200b\u200e\u200f\u202f\u3000\ufeff"


def trimmed(cell: str) -> str:
    return cell.strip(_PADDING)


def folded(text: str) -> str:
    """Without regard to case, spacing or typography."""
    plain = text if text.isascii() and text.isprintable() else retyped(text).translate(LOOK_ALIKES)
    return " ".join(plain.casefold().split())


@record
class Column:
    """Row i holds `cells[index[i]]`. Cells are in order of first appearance. Text files have no more than that."""

    cells: Sequence[str]
    index: Ints
    numbers: Floats | None = None
    """For each cell, the number that is stored, or NaN."""
    missing: Bools | None = None
    """The cells that the file declares missing."""
    labels: Mapping[str, str] = field(default_factory=dict)
    """By the cell that holds the code."""
    order: tuple[str, ...] = ()
    """The categories of a factor. Only if it `is_ordered` are they sure to run from low to high."""
    is_ordered: bool = False


@record
class Table:
    """Row i starts on line `lines[i]`. `skipped` counts, by reason, the rows that hold no observation."""

    file: str
    columns: dict[int, Column]
    lines: Ints
    usual_decimal_mark: str = "."
    skipped: dict[str, int] = field(default_factory=dict)
    notices: tuple[Notice, ...] = ()
    empty_lines: tuple[int, ...] = ()
    """Those of the rows that were skipped for having nothing but empty cells."""
    has_lines: bool = True
    """If not, as with a frame, `lines` are the rows' numbers from 1."""
    stated_decimal_mark: str = ""

    def place(self, row: int) -> tuple[Span, str]:
        """For an error: where the row is, and any words that its message needs to say so."""
        line = int(self.lines[row])
        return (Span(self.file, line), "") if self.has_lines else (Span(self.file), f" in row {line:,}")


class DataFile(ABC):
    """Data that have been opened as far as their names."""

    names: tuple[str, ...]
    scales: Mapping[int, str] = {}
    """By position, for the columns that are stored as `ordinal` or `nominal`."""
    has_sheets = False

    @abstractmethod
    def read(self, positions: Collection[int]) -> Table:
        """The columns at these positions of `names`."""
