"""Documents as Markdown, with the pipe tables that GitHub and Pandoc read."""

import re
from collections.abc import Iterator, Sequence

from ordsem.report.as_text import padded
from ordsem.report.document import Block, Document, Paragraph, Subtitle, Table, spans
from ordsem.report.layout import printable, width

# Beyond CommonMark's own: the marks of tables, struck text, mathematics, citations, attributes, emoji and bare links.
_MARKS = re.compile(r"[\\`*\[\]<>|~&$#^@{}]|(?<![^\W_])_|_(?![^\W_])|:(?=\S)|(?<=www)\.")
_OPENS_BLOCK = re.compile(r"^(\d+(?=[.)])|(?=[-+=:]))")


def as_markdown(documents: Sequence[Document]) -> str:
    return "\n\n".join(piece for document in documents for piece in _pieces(document)) + "\n"


def _pieces(document: Document) -> Iterator[str]:
    yield f"# {_escaped(document.title)}"
    for section in document.sections:
        yield f"## {_escaped(section.title)}"
        yield from map(_block, section.blocks)


def _escaped(text: str) -> str:
    return _MARKS.sub(r"\\\g<0>", printable(text))


def _block(block: Block) -> str:
    match block:
        case Table():
            return _table(block)
        case Subtitle(text):
            return f"### {_escaped(text.strip())}"
        case Paragraph(text, kind):
            prose = "".join(f"`{piece}`" if is_name else _escaped(piece) for piece, is_name in spans(text))
            return "- " * (kind == "item") + _OPENS_BLOCK.sub(r"\1\\", prose.strip())


def _table(table: Table) -> str:
    blank = [""] * len(table.align)
    rows = [[_escaped(cell.strip()) for cell in table.header] or blank]
    for part in table.parts:
        if part.title:
            rows.append([f"**{_escaped(part.title)}**", *blank[1:]])
        rows += [[_escaped(cell.strip()) for cell in row] for row in part.rows]
    widths = [max(3, *map(width, column)) for column in zip(*rows)]
    rows.insert(1, [":".ljust(n, "-") if side == "<" else ":".rjust(n, "-") for n, side in zip(widths, table.align)])
    return "\n".join(f"| {' | '.join(map(padded, row, widths, table.align))} |" for row in rows)
