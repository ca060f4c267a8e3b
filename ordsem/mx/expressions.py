"""Writes Mx formulas as `.ord` expressions, with no more brackets than they need."""

import math
import re
from collections.abc import Sequence

from ordsem.mx.job import Matrix, Node
from ordsem.mx.names import Names, written
from ordsem.mx.shapes import CELL_BY_CELL, Shape, Shapes, combined
from ordsem.records import record

# How tightly each kind of `.ord` expression binds.
_SUM, _CELLWISE, _PRODUCT, _NEGATION, _POWER, _ATOM = range(6)
_SCALAR = (1, 1)
_LINE = 60
_FUNCTIONS = {
    name: name for name in (*CELL_BY_CELL, "sum", "prod", "max", "min", "tr", "det", "vec", "vech", "cov")
} | {
    "ln": "log",
    "stnd": "cov2cor",
    "chol": "cholesky",
    "v2d": "vec2diag",
    "m2v": "rvec",
    "v2s": "vech2full",
    "eval": "eigenval",
    "evec": "eigenvec",
    "mean": "colmeans",
    "rprod": "rowprods",
    "cprod": "colprods",
}
_MATRIX_OPERATORS = {"*": "%*%", "@": "%x%", "&": "%&%"}


@record
class Term:
    text: str
    shape: Shape
    rank: int = _ATOM

    def within(self, rank: int) -> str:
        """As an operand that must bind at least this tightly."""
        return self.text if self.rank >= rank else f"({self.text})"


def block(rows: Sequence[Sequence[str]], indent: int | None = None) -> str:
    """`[a, b; c, d]`. With the `indent` of its bracket, a large one gets a line for each row."""
    flat = "[" + "; ".join(", ".join(row) for row in rows) + "]"
    if indent is None or len(rows) == 1 or (len(flat) < _LINE and (len(flat) < 20 or len(rows[-1]) == 1)):
        return flat
    widths = [max(len(row[i]) for row in rows if i < len(row)) + 2 for i in range(max(map(len, rows)))]
    lines = ["".join(f"{cell},".ljust(width) for cell, width in zip(row, widths)).rstrip(", ") for row in rows]
    return "[" + ("\n" + " " * (indent + 1)).join(lines) + "]"


def _is_chain(node: Node, sign: str) -> bool:
    return node.kind == "chain" and node.operators[0][0] == sign


def _transposed(term: Term) -> Term:
    return term if term.shape == _SCALAR else Term(f"t({term.text})", (term.shape[1], term.shape[0]))


class Expressions:
    """`helpers` gathers the definitions that were needed on the way, for the porter to write out."""

    def __init__(self, names: Names, shapes: Shapes) -> None:
        self.helpers: list[tuple[str, str]] = []
        self._names, self._shapes = names, shapes
        self._named: dict[Node, str] = {}

    def of(self, matrix: Matrix, indent: int | None = None) -> str:
        """A group's formula: by name if it has one."""
        assert matrix.formula is not None
        return self._names.matrices.get(matrix) or self.text(matrix.formula, indent)

    def text(self, node: Node, indent: int | None = None) -> str:
        return block(self._blocks(node), indent) if _is_chain(node, "_") else self.term(node).text

    def _blocks(self, node: Node) -> list[list[str]]:
        rows = node.operands if _is_chain(node, "_") else [node]
        return [[self.term(part).text for part in (row.operands if _is_chain(row, "|") else [row])] for row in rows]

    def term(self, node: Node) -> Term:
        shape = self._shapes.of(node)
        if node.matrix:
            if (value := self._names.numbers.get(node.matrix)) is not None:
                return Term(written(value), shape, _NEGATION if value < 0 else _ATOM)
            return Term(self._names.matrices[node.matrix], shape)
        if node.group:
            return Term(self._result(node), shape)
        if _is_chain(node, "_") or _is_chain(node, "|"):
            return Term(block(self._blocks(node)), shape)
        if node.kind == "chain":
            return self._chain(node)
        if node.kind.startswith("\\"):
            return self._call(node, node.kind[1:], shape)
        inner = self.term(node.operands[0])
        if node.kind == "negation":
            # A sign on the first factor is a sign on the product, except under `%&%`.
            is_plain = inner.rank > _SUM and "%&%" not in inner.text and not inner.text.startswith("-")
            if is_plain:
                return Term(f"-{inner.text}", shape, min(inner.rank, _NEGATION))
            return Term(f"-({inner.text})", shape, _NEGATION)
        if node.kind == "'":
            return _transposed(inner)
        return (
            Term(f"1 / {inner.within(_POWER)}", shape, _CELLWISE)
            if shape == _SCALAR
            else Term(f"solve({inner.text})", shape)
        )

    def _chain(self, node: Node) -> Term:
        left = self.term(node.operands[0])
        for (sign, _), operand in zip(node.operators, node.operands[1:]):
            if sign in "*@" and operand.kind == "~" and self._shapes.of(operand) == _SCALAR:
                sign, operand = "/", operand.operands[0]
            left = _applied(sign, left, self.term(operand))
        return left

    def _result(self, node: Node) -> str:
        group = node.group
        assert group is not None
        if node.kind == "%F":
            return f"fit({self._names.groups[group]})" if group.fits_data or group.method == "user" else "0"
        covariance, thresholds = node.operands
        cuts = [self._block(thresholds, (i, i + 1), (0, size - 1)) for i, size in enumerate(group.data.table_shape)]
        return f"allint({self.term(covariance).text}, zeros(1, 2), {', '.join(cuts)})"

    def _call(self, node: Node, name: str, shape: Shape) -> Term:
        argument = node.operands[0]
        width = self._shapes.of(argument)[1]
        if name == "part":
            top, left, bottom, right = self._shapes.corners(node)
            text = self._block(argument, (top - 1, bottom), (left - 1, right))
            return Term(text, shape, _ATOM if re.fullmatch(r"\w+(\[[^\]]*\])?", text) else _SUM)
        if name == "pchi":
            return Term(f"1 - pchisq({self._cell(argument, 0)}, {self._cell(argument, 1)})", shape, _SUM)
        if name == "v2f":
            size = shape[0]
            return Term(block([[self._cell(argument, i * size + j) for j in range(size)] for i in range(size)]), shape)
        if name == "pdfnor":
            return Term(
                f"dmnorm({', '.join(self.rows(argument, *own) for own in ((0, 1), (1, 2), (2, width + 2)))})", shape
            )
        if name == "mnor":
            kinds = self._shapes.known[argument][-1]
            lower = self._limits(argument, width + 2, [kind in (1, 2) for kind in kinds], "-Inf")
            upper = self._limits(argument, width + 1, [kind in (0, 2) for kind in kinds], "Inf")
            moments = f"{self.rows(argument, 0, width)}, {self.rows(argument, width, width + 1)}"
            return Term(f"mnor({moments}, {lower}, {upper})", shape)
        inner = self.term(argument)
        if name == "d2v":
            return inner if shape == _SCALAR else Term(f"t(diag2vec({inner.text}))", shape)
        if name in ("ival", "ivec"):
            # Only a symmetric matrix is taken, and its eigenvalues are real.
            return Term(f"0 * {_FUNCTIONS['e' + name[1:]]}({inner.text})", shape, _CELLWISE)
        return Term(f"{_FUNCTIONS[name]}({inner.text})", shape)

    def _limits(self, node: Node, row: int, are_used: list[bool], otherwise: str) -> str:
        if all(are_used):
            return self.rows(node, row, row + 1)
        return block(
            [[self._cell(node, row * len(are_used) + i) if used else otherwise for i, used in enumerate(are_used)]]
        )

    def _cell(self, node: Node, index: int) -> str:
        known = self._shapes.known[node]
        row, column = divmod(index, known.shape[1])
        if math.isfinite(known[row, column]) and not node.matrix:
            return written(known[row, column])
        return self._block(node, (row, row + 1), (column, column + 1))

    def rows(self, node: Node, start: int, stop: int) -> str:
        """Rows `start:stop`, counted from 0."""
        return self._block(node, (start, stop), (0, self._shapes.of(node)[1]))

    def _block(self, node: Node, rows: tuple[int, int], columns: tuple[int, int]) -> str:
        height, width = self._shapes.of(node)
        if (rows, columns) == ((0, height), (0, width)):
            return self.term(node).text
        if _is_chain(node, "_"):
            edges = [0]
            for part in node.operands:
                edges.append(edges[-1] + self._shapes.of(part)[0])
            for part, top, bottom in zip(node.operands, edges, edges[1:]):
                if top <= rows[0] and rows[1] <= bottom:
                    return self._block(part, (rows[0] - top, rows[1] - top), columns)
            if columns == (0, width) and rows[0] in edges and rows[1] in edges:
                return block(self._blocks(node)[edges.index(rows[0]) : edges.index(rows[1])])
        if not node.matrix and node not in self._named:
            self._named[node] = name = self._names.fresh("whole")
            self.helpers.append((name, self.text(node, len(name) + 4)))

        def index(start: int, stop: int, size: int) -> str:
            return str(stop) if stop == start + 1 else "" if stop - start == size else f"{start + 1}:{stop}"

        return f"{self._named.get(node) or self.term(node).text}[{index(*rows, height)}, {index(*columns, width)}]"


def _applied(sign: str, left: Term, right: Term) -> Term:
    shape = left.shape if sign == "/" else combined(sign, left.shape, right.shape)
    assert shape is not None
    if sign in "+-":
        return Term(f"{left.text} {sign} {right.within(_CELLWISE)}", shape, _SUM)
    if sign == "^":
        return Term(f"{left.within(_ATOM)}^{right.within(_ATOM)}", shape, _POWER)
    if sign in "*." and left == right and (sign == "." or shape == _SCALAR):
        return Term(f"{left.within(_ATOM)}^2", shape, _POWER)
    if sign == "&" and left.shape == _SCALAR:
        return Term(f"{left.within(_ATOM)}^2 * {right.within(_PRODUCT)}", shape, _CELLWISE)
    if sign in ".%" and shape != _SCALAR:
        # These brackets are for the reader, who may not know that `%*%` binds first.
        first = left.text if left.rank == _CELLWISE else left.within(_NEGATION)
        return Term(f"{first} {'*' if sign == '.' else '/'} {right.within(_NEGATION)}", shape, _CELLWISE)
    if sign in "./%" or (sign in "*@" and _SCALAR in (left.shape, right.shape)):
        return Term(
            f"{left.within(_CELLWISE)} {'/' if sign in '/%' else '*'} {right.within(_PRODUCT)}", shape, _CELLWISE
        )
    return Term(f"{left.within(_PRODUCT)} {_MATRIX_OPERATORS[sign]} {right.within(_POWER)}", shape, _PRODUCT)
