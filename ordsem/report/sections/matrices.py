"""Matrices, each cell with its standard error if it has one."""

from collections.abc import Collection, Sequence

from ordsem.report.document import (
    Block,
    Section,
    Subtitle,
    section,
    table,
)
from ordsem.report.layout import precise
from ordsem.result import MatrixValue


def matrices_section(matrices: Sequence[MatrixValue], shown_above: Collection[str]) -> list[Section]:
    blocks: list[Block] = []
    for matrix in matrices:
        if matrix.group is None and matrix.name in shown_above:
            continue
        cells = [list(map(_cell, *row)) for row in zip(matrix.values, matrix.se)]
        blocks.append(Subtitle(matrix.name + (f" of group {matrix.group}" if matrix.group else "")))
        blocks += table((), cells, ">" * len(cells[0]), inset=True)
    has_errors = any(error for matrix in matrices for row in matrix.se for error in row)
    return section("Matrices" + (" (with standard errors)" if has_errors else ""), blocks)


def _cell(value: float | None, error: float | None) -> str:
    return (precise(value, error) or ".") + (f" ({precise(error, error)})" if error else "")
