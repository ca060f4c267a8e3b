"""A report before it has a format: sections of tables and paragraphs, all of whose text is plain.

The builders return lists, empty where there is nothing to show, so that they can be added together.
"""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Literal

from ordsem.records import record
from ordsem.report.layout import printable, width

_QUOTED = re.compile(r"`([^`]+)`")


@record
class Part:
    """Rows of a table under one sub-heading, which may be empty."""

    title: str
    rows: Sequence[Sequence[str]]


@record
class Table:
    """`align` has `<` or `>` for each column. `header` is empty if there is none. An `inset` table follows a title."""

    header: Sequence[str]
    parts: Sequence[Part]
    align: str
    inset: bool = False

    @property
    def rows(self) -> list[Sequence[str]]:
        return [row for part in self.parts for row in part.rows]

    @property
    def widths(self) -> list[int]:
        return [max(map(width, column)) for column in zip(*[self.header] * bool(self.header), *self.rows)]

    def with_columns(self, kept: Sequence[int]) -> "Table":
        return replace(
            self,
            header=[self.header[i] for i in kept] if self.header else (),
            parts=[Part(part.title, [[row[i] for i in kept] for row in part.rows]) for part in self.parts],
            align="".join(self.align[i] for i in kept),
        )


@record
class Paragraph:
    """Names may stand between backticks. As text a `note` hangs, an `item` has a bullet, a `line` is not wrapped."""

    text: str
    kind: Literal["prose", "note", "item", "line"] = "prose"


@record
class Subtitle:
    """The name of a matrix, or of some of its columns. As text, one that stands `apart` follows a blank line."""

    text: str
    apart: bool = False


Block = Table | Paragraph | Subtitle


@record
class Section:
    title: str
    blocks: Sequence[Block]
    tone: Literal["plain", "warning", "untrusted"] = "plain"


@record
class Document:
    title: str
    sections: Sequence[Section]


def table(header: Sequence[str], rows: Iterable[Sequence[str]], align: str, inset: bool = False) -> list[Block]:
    """A column with nothing in it is left out."""
    return parted_table(header, [Part("", list(rows))], align, inset)


def parted_table(header: Sequence[str], parts: Sequence[Part], align: str, inset: bool = True) -> list[Block]:
    whole = Table(header if any(header) else (), parts, align, inset)
    rows = whole.rows
    kept = [i for i in range(len(align)) if any(row[i] for row in rows)]
    return [whole.with_columns(kept)] if kept else []


def paragraph(text: str) -> list[Block]:
    return [Paragraph(text)] if text else []


def line(text: str) -> list[Block]:
    return [Paragraph(text, "line")]


def notes(named: Iterable[tuple[str, str]]) -> list[Block]:
    """A paragraph for each name that has a note."""
    return [Paragraph(f"{name}: {note}", "note") for name, note in named if note]


def section(title: str, blocks: Sequence[Block]) -> list[Section]:
    return [Section(title, blocks)] if blocks else []


def spans(text: str) -> Iterator[tuple[str, bool]]:
    """A paragraph in stretches, and whether each stood between backticks."""
    return ((piece, i % 2 == 1) for i, piece in enumerate(_QUOTED.split(printable(text))) if piece)


def panels(whole: Table, most: int, wrapped: int) -> list[Table]:
    """A table too wide for paper, a few columns at a time, with its first column repeated if that names the rows.

    A column of words counts for no more than `wrapped` characters, since it can run over several lines.
    """
    widths = [2 + (min(own, wrapped) if side == "<" else own) for own, side in zip(whole.widths, whole.align)]
    stub = [0] if whole.align[0] == "<" else []
    found = [list(stub)]
    for i in range(len(stub), len(widths)):
        if found[-1] != stub and sum(widths[j] for j in found[-1]) + widths[i] > most:
            found.append(list(stub))
        found[-1].append(i)
    return [whole.with_columns(kept) for kept in found]
