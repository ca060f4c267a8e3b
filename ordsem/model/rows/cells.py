"""Declared matrices and parameters as rows of the table: one for each cell that the script can set."""

from collections.abc import Collection, Sequence

import numpy as np

from ordsem import limits
from ordsem.arrays import Ints
from ordsem.diagnostics import OrdsemError, Problems, Span, counted, nearest, refusal, too_large
from ordsem.language.script import Script
from ordsem.language.syntax import Assignment, Chain, Expression, Indexed, Matrix, Name, parts
from ordsem.model.nodes.expressions import CONSTANTS, constant_value, positions
from ordsem.model.specifying.modifiers import apply_modifier, split_modifiers
from ordsem.model.table import CELL, DeclaredMatrix, ParameterTable, Row

_BELOW_DIAGONAL = {"lower": 0, "symmetric": 0, "subdiagonal": -1, "correlation": -1}
_CLOSED = ("zero", "unit", "identity")


def add_cells(table: ParameterTable, script: Script) -> None:
    problems, cells = Problems(), 0
    for matrix in script.matrices:
        with problems.gathered():
            if matrix.name.text in table.matrices:
                raise refusal(
                    "repeated-name", f"there is already a matrix `{matrix.name.text}`", matrix.name.span, "rename it"
                )
            table.matrices[matrix.name.text] = declared = _declared(matrix)
            table.cells += declared.rows.values()
            cells += declared.base.size
        if len(table.cells) > limits.TABLE_ROWS or cells > 100 * limits.TABLE_ROWS:
            raise too_large("cells in all the matrices", cells, limits.TABLE_ROWS, matrix.name.span)
    for written in script.parameters:
        with problems.gathered():
            row = Row("", CELL, "", 0, written.span)
            _set(row, written)
            if not row.label:
                raise refusal("bad-matrix", "a parameter needs a name", written.span, "write `a`, or `0.5?a`")
            row.lhs = row.label
            table.cells.append(row)
    problems.raise_any()


def _declared(matrix: Matrix) -> DeclaredMatrix:
    kind, name, span = matrix.kind, matrix.name.text, matrix.name.span
    shape = matrix.shape or _shape_of(matrix)
    if shape[0] != shape[1] and kind not in ("full", *_CLOSED):
        raise refusal("bad-matrix", f"a {kind} matrix is square", span, "give one size")
    if matrix.is_free and kind in _CLOSED:
        raise refusal("bad-matrix", f"a {kind} matrix has no cell to free", span, "use `full` or `diagonal`")
    base = np.eye(*shape) if kind in ("identity", "correlation") else np.full(shape, float(kind == "unit"))
    places = [(int(i), int(j)) for i, j in zip(*_open_cells(kind, shape))]
    rows = {
        (i, j): Row(name, CELL, f"{i + 1},{j + 1}", 0, span, matrix.is_free, matrix.start if matrix.is_free else 0.0)
        for i, j in places
    }
    problems = Problems()
    for row, written in zip(rows.values(), (cell for own in matrix.cells.rows for cell in own) if matrix.cells else ()):
        with problems.gathered():
            _set(row, written)
    problems.raise_any()
    return DeclaredMatrix(base, rows, kind in ("symmetric", "correlation"))


def _open_cells(kind: str, shape: tuple[int, int]) -> Sequence[Ints]:
    if kind in _BELOW_DIAGONAL:
        return np.tril_indices(shape[0], _BELOW_DIAGONAL[kind])
    return np.nonzero(np.eye(*shape) if kind == "diagonal" else np.full(shape, kind == "full"))


def _shape_of(matrix: Matrix) -> tuple[int, int]:
    assert matrix.cells is not None
    kind, rows = matrix.kind, matrix.cells.rows
    if kind in _CLOSED:
        raise refusal("bad-matrix", f"a {kind} matrix takes no cells", matrix.cells.span, f"write `{kind} 3 3`")
    for number, row in enumerate(rows, 1):
        wanted = number if kind in _BELOW_DIAGONAL else len(rows[0])
        if len(row) != wanted or (kind == "diagonal" and number > 1 and wanted > 1):
            hint = "list the diagonal as one row" if kind == "diagonal" else f"in this {kind} matrix it takes {wanted}"
            raise refusal(
                "bad-matrix", f"row {number} has {counted(len(row), 'cell')}", row[0].span.through(row[-1].span), hint
            )
    size = len(rows) * len(rows[0]) if kind == "diagonal" else len(rows) - _BELOW_DIAGONAL.get(kind, 0)
    if size * size > limits.MATRIX_CELLS and kind != "full":
        raise too_large("cells in this matrix", size * size, limits.MATRIX_CELLS, matrix.name.span)
    return (len(rows), len(rows[0])) if kind == "full" else (size, size)


def _set(row: Row, written: Expression) -> None:
    row.release()
    row.span, row.label, row.stated, row.lower, row.upper = written.span, "", False, None, None
    last = written.operands[-1] if isinstance(written, Chain) and written.joined_by("*/?") else written
    if (
        isinstance(last, Name)
        and last.text in CONSTANTS
        and isinstance(written, Chain)
        and written.operators[-1].text == "?"
    ):
        raise refusal("bad-matrix", f"`{last.text}` is a constant, so it cannot be a label", last.span, "rename it")
    if not isinstance(last, Name) or last.text in CONSTANTS:
        if _has_label(written):
            raise _no_algebra(written)
        row.fix(constant_value(written))
        return
    for modifier in split_modifiers(written)[0]:
        if any(isinstance(setting, str) for setting in modifier.settings):
            raise _no_algebra(written)
        apply_modifier(modifier, row, 0, 1)
    row.label = "" if last.text == "NA" else last.text


def _has_label(written: Expression) -> bool:
    return written.text not in CONSTANTS if isinstance(written, Name) else any(map(_has_label, parts(written)))


def _no_algebra(written: Expression) -> OrdsemError:
    hint = "define this with `:=`, and put its name in the cell"
    return refusal("bad-matrix", "a cell takes one label, and no algebra", written.span, hint)


def reassign(table: ParameterTable, assignments: Sequence[Assignment]) -> None:
    """A label that no row bears any longer still names the row that bore it, so the script's other lines hold."""
    before = {row.label: row for row in reversed(table.all_rows) if row.label}
    changes = [(row, own) for own in assignments for row in _targets(table, own.target, before)]
    for row, assignment in changes:
        label = row.label
        _set(row, assignment.value)
        row.label = row.label or (label if isinstance(assignment.target, Name) else "")
    left = {row.label for row in table.all_rows}
    table.aliases = {label: row for label, row in before.items() if label not in left}


def _targets(table: ParameterTable, target: Expression, labels: Collection[str]) -> list[Row]:
    name = target.base if isinstance(target, Indexed) else target
    assert isinstance(name, Name)
    if name.text in table.matrices:
        matrix = table.matrices[name.text]
        if not isinstance(target, Indexed):
            return list(matrix.rows.values())
        rows, columns = positions(matrix.shape, target)
        found = [row for i in rows.tolist() for j in columns.tolist() if (row := matrix.row_at(i, j))]
        if not found:
            raise refusal(
                "bad-matrix", "the matrix's type fixes this cell", target.span, "declare the matrix as `full`"
            )
        return found
    if name.text not in labels or isinstance(target, Indexed):
        hint = nearest(name.text, [*labels, *table.matrices], "labels and matrices")
        raise refusal("unknown-label", f"there is no label or declared matrix `{name.text}`", name.span, hint)
    return [row for row in table.all_rows if row.label == name.text]


def mark_computed(table: ParameterTable, algebra: Collection[str]) -> None:
    """A row whose label is a definition or a definition variable takes that as its value."""
    free_labels = {row.label for row in table.all_rows if row.free}
    for row in table.all_rows:
        is_product = (
            row.stated and not row.free and (row.label in algebra or (row.is_cell and row.label in free_labels))
        )
        if row.label and is_product:
            message = f"this fixes `{row.label}` at {row.value:g}; it does not multiply it"
            raise refusal("conflicting-modifiers", message, row.span, "define the product with `:=`, and use its name")
        if row.label in algebra:
            if row.is_cell and not row.rhs:
                raise refusal("repeated-name", f"`{row.label}` is already in use", row.span, "rename it")
            row.free, row.derived, row.computed, row.value = False, True, True, None


def check_names(table: ParameterTable, script: Script, data: Collection[str]) -> None:
    labels = {row.label for row in table.all_rows}
    spans: dict[str, Span] = {matrix.name.text: matrix.name.span for matrix in script.matrices}
    for name in spans.keys() & {*labels, *data}:
        raise refusal("repeated-name", f"`{name}` is also a label or a definition variable", spans[name], "rename it")
