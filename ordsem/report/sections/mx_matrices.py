"""An Mx job's matrices, group by group."""

import re
from collections.abc import Sequence

from ordsem.diagnostics import listed
from ordsem.mx_result import MxGroup, MxMatrix
from ordsem.report.document import (
    Block,
    Section,
    Subtitle,
    paragraph,
    section,
    table,
)
from ordsem.report.layout import WIDTH, number

_NUMBERING = re.compile(r"^(title[ :]+)?((g|group) ?[0-9]+ ?: *)?", re.IGNORECASE)
_WITHOUT_CELLS = ("zero", "unit", "identity")
_TRIANGULAR = ("lower", "symmetric", "correlation", "subdiagonal")


def group_sections(groups: Sequence[MxGroup], decimals: int) -> list[Section]:
    """A shared matrix is shown once, in the group that declares it."""
    sections = []
    for group in groups:
        own = table((), group.facts.items(), "<<")
        shown = [m for m in group.matrices if m.home == group.number or any(min(row) < 0 for row in m.numbers)]
        if shared := [matrix.name for matrix in group.matrices if matrix not in shown]:
            own += paragraph(f"From earlier groups: {listed(shared, 26)}")
        for matrix in shown:
            size = f"{len(matrix.values)} by {len(matrix.values[0])}"
            own += matrix_blocks(f"{matrix.name}, {matrix.kind}, {size}", matrix, decimals)
        for matrix in group.moments:
            own += matrix_blocks(matrix.name, matrix, decimals)
        sections += section(f"Group {group.number}: {_NUMBERING.sub('', group.title) or group.title}", own)
    return sections


def matrix_blocks(title: str, matrix: MxMatrix, decimals: int) -> list[Block]:
    """A parameter's number follows its value, in brackets. A wide matrix is shown a few columns at a time."""
    if matrix.kind in _WITHOUT_CELLS or all(value is None for row in matrix.values for value in row):
        return [Subtitle(title, apart=True)]
    marks = [[f"[{own}]" if own else "" for own in row] for row in matrix.numbers]
    mark_width = max((len(mark) + 1 for row in marks for mark in row if mark), default=0)

    def cell(i: int, j: int, value: float | None) -> str:
        if j > i and matrix.kind in _TRIANGULAR:
            return ""
        return (number(value, decimals) or ".") + (f" {marks[i][j]}".ljust(mark_width) if mark_width else "")

    cells = [[cell(i, j, value) for j, value in enumerate(row)] for i, row in enumerate(matrix.values)]
    names = [*matrix.rows, *[""] * len(cells)]
    heads = [name + " " * mark_width if name else "" for name in (*matrix.columns, *[""] * len(cells[0]))]
    widest = max(len(text) for row in (*cells, heads) for text in row) + 2
    step = max((WIDTH - 8 - max(map(len, names))) // widest, 1)
    blocks: list[Block] = [Subtitle(title, apart=True)]
    for start in range(0, len(cells[0]), step):
        rows = [[name, *row[start : start + step]] for name, row in zip(names, cells)]
        count = len(rows[0]) - 1
        blocks += [Subtitle(f"  columns {start + 1} to {start + count}")] * (len(cells[0]) > step)
        blocks += table(["", *heads[start : start + count]], filter(any, rows), "<" + ">" * count, inset=True)
    return blocks
