"""Documents as plain text."""

import textwrap
from collections.abc import Iterable, Iterator, Sequence

from ordsem.report.document import Block, Document, Paragraph, Section, Subtitle, Table
from ordsem.report.layout import WIDTH, joined, width

_INDENTS = {"prose": ("  ", "  "), "note": ("  ", "    "), "item": ("  - ", "    ")}


def as_text(documents: Sequence[Document]) -> str:
    return "\n".join(joined([document.title, *text_lines(document.sections)]) for document in documents)


def text_lines(sections: Iterable[Section]) -> list[str]:
    return [line for own in sections for line in ("", own.title, *(x for block in own.blocks for x in _lines(block)))]


def _lines(block: Block) -> Iterable[str]:
    match block:
        case Table():
            return _table(block)
        case Subtitle(text, apart):
            return [""] * apart + [f"  {text}"]
        case Paragraph(text, "line"):
            return [f"  {text}"]
    first, rest = _INDENTS[block.kind]
    return textwrap.wrap(
        block.text, WIDTH, initial_indent=first, subsequent_indent=rest, break_long_words=False, break_on_hyphens=False
    )


def _table(table: Table) -> Iterator[str]:
    widths = table.widths

    def shown(row: Sequence[str]) -> str:
        return (("    " if table.inset else "  ") + "  ".join(map(padded, row, widths, table.align))).rstrip()

    if table.header:
        yield shown(table.header)
    for part in table.parts:
        if part.title:
            yield f"  {part.title}"
        yield from map(shown, part.rows)


def padded(text: str, size: int, side: str) -> str:
    gap = " " * (size - width(text))
    return text + gap if side == "<" else gap + text
