"""The blocks that name a group's matrices: declarations, and algebra."""

import re
from collections.abc import Callable

from ordsem import limits
from ordsem.diagnostics import Problems, nearest, refusal, too_large
from ordsem.mx.formulas import bound, matrix_named, reference
from ordsem.mx.job import RAW, Cell, Group, Job, Matrix, Node
from ordsem.mx.lines import Piece
from ordsem.mx.parameters import Parameters
from ordsem.mx.parser import parse
from ordsem.mx.reader import Reader, key

_TYPES = {
    "Full": "full",
    "Lower": "lower",
    "Symm": "symmetric",
    "SDiag": "subdiagonal",
    "Stand": "correlation",
    "Diag": "diagonal",
    "Zero": "zero",
    "Unit": "unit",
    "Iden": "identity",
    "IZero": "izero",
    "ZIden": "ziden",
    "Computed": "computed",
}
_BY_KEY = {name[:2].lower(): kind for name, kind in _TYPES.items()} | {"su": "subdiagonal"}
_SQUARE = ("lower", "symmetric", "subdiagonal", "correlation", "diagonal", "identity")
_DECLARATION = re.compile(r"[A-Za-z]\s+[A-Za-z]|[A-Za-z]\w+\s+(?i:full|lower|symm|diag|iden|unit|stand)\s+\w+\s+\w")


class Declarations:
    """`sizes` are those that the script gave for shared matrices, to be checked once all shapes are known."""

    def __init__(self, job: Job, reader: Reader, parameters: Parameters, problems: Problems) -> None:
        self.sizes: list[tuple[Matrix, tuple[int, ...], Piece]] = []
        self._job, self._reader, self._parameters, self._problems = job, reader, parameters, problems

    def matrices(self, rest: Piece, group: Group) -> None:
        """The block ends at the first line that is no declaration."""
        self._reader.put_back(rest.part(len(rest.text) - len(rest.text.lstrip(" ;/:"))))
        while (line := self._reader.peek()) and (line.text.startswith("=") or _DECLARATION.match(line.text)):
            command = self._reader.command(self._reader.take())
            if line.text.startswith("="):
                self._share(command, group)
            else:
                self._guarded(self._declare, [command], group)

    def algebra(self, rest: Piece, group: Group) -> None:
        self._reader.put_back(rest.part(len(rest.text) - len(rest.text.lstrip(" ;/:"))))
        while (line := self._reader.peek()) and re.match(
            r"(?i)[a-z](?![a-z])|(?!mi)\w+\s*=(?!\s*(gr|\(\w\d))", line.text
        ):
            self._guarded(self._assign, self._reader.formula(self._reader.take()), group)

    def _guarded(self, read: Callable[[list[Piece], Group], None], passage: list[Piece], group: Group) -> None:
        """A matrix that could not be read still gets its name, so that its uses are not blamed too."""
        letter = passage[0].text[0].upper()
        before = group.matrices.get(letter)
        with self._problems.gathered():
            read(passage, group)
        if before is None and letter not in group.matrices:
            group.matrices[letter] = Matrix(letter, group.number, passage[0].span, "unread")
        matrix = group.matrices[letter]
        (matrix if matrix.group == group.number else group).comments += self._reader.comments()

    def _assign(self, passage: list[Piece], group: Group) -> None:
        tree = parse(passage, "assignment")
        letter = tree.leaves[0]
        matrix = Matrix(letter.text.upper(), group.number, letter.span, formula=bound(tree.branches[0], group))
        old = group.matrices.get(matrix.name)
        if old and old.group == group.number and self._parameters.numbers_in(old):
            message = f"`{old.name}` was declared with free cells, and the algebra now replaces it."
            self._job.warn("redefined-matrix", message, letter.span)
        self._job.matrices.append(matrix)
        group.matrices[matrix.name] = matrix

    def _share(self, command: Piece, group: Group) -> None:
        tree = parse([command], "sharing")
        if tree.rule == "whole_group":
            number = tree.leaves[0]
            group.matrices |= self._earlier(number.whole(1, "a group's number"), number, group.number - 1).matrices
        else:
            group.matrices |= {source.text[0].upper(): self._source(source, "", group) for source in tree.leaves}

    def _earlier(self, number: int, where: Piece, last: int) -> Group:
        if not 1 <= number <= last:
            message = f"group {number} does not come before this one"
            raise refusal("unknown-group", message, where.span, "a group can draw only on earlier groups")
        return self._job.groups[number - 1]

    def _declare(self, passage: list[Piece], group: Group) -> None:
        tree = parse(passage, "declaration")
        letter, word, *source = tree.leaves
        name, kind = letter.text.upper(), _BY_KEY.get(key(word))
        if kind is None:
            hint = nearest(word.text, _TYPES, "types")
            raise refusal("syntax", f"there is no type of matrix `{word.text}`", word.span, hint)
        figures = [figure for branch in tree.branches for figure in branch.leaves]
        status = (
            key(figures.pop()) if figures and figures[-1].value is None and key(figures[-1]) in ("fr", "fi") else ""
        )
        size = tuple(figure.whole(1, "a matrix's size") for figure in figures)
        if len(size) != 2 and not (source and not size):
            raise refusal("syntax", f"`{name}` needs two sizes", passage[0].span, "give its rows, then its columns")
        if source:
            group.matrices[name] = self._source(source[0], name, group)
            self.sizes += [(group.matrices[name], size, source[0])] if size else []
            return
        if kind == "computed":
            raise refusal("syntax", "a `Computed` matrix needs a source", word.span, f"add `= {name}1`")
        if kind in _SQUARE and size[0] != size[1]:
            message = f"a `{word.text}` matrix is square, and this is {size[0]} by {size[1]}"
            raise refusal("bad-shape", message, passage[0].span, "use `IZero`" if kind == "identity" else "use `Full`")
        if size[0] * size[1] > limits.MATRIX_CELLS:
            raise too_large("cells in a matrix", size[0] * size[1], limits.MATRIX_CELLS, passage[0].span)
        matrix = Matrix(name, group.number, letter.span, kind, size[0], size[1])
        self._parameters.add(matrix, status == "fr")
        self._job.matrices.append(matrix)
        group.matrices[name] = matrix

    def _source(self, source: Piece, name: str, group: Group) -> Matrix:
        text = source.text.upper()
        number = int(text.lstrip("%")[1:].strip()[:9])
        if not text.startswith("%"):
            return matrix_named(source, self._earlier(number, source, group.number), text[0])
        return self._result(text[:2], self._earlier(number, source, group.number - 1), name or text[1], group, source)

    def _result(self, kind: str, other: Group, name: str, group: Group, source: Piece) -> Matrix:
        """`%F2` and its like."""
        span, data = source.span, other.data

        def formula(role: str) -> Matrix:
            if role not in other.formulas:
                message = f"`{source.text}` needs a {role} formula in group {other.number}"
                raise refusal("no-formula", message, span, "add one, or name another group")
            return other.formulas[role]

        def added(matrix: Matrix) -> Matrix:
            self._job.matrices.append(matrix)
            return matrix

        def observed(name: str) -> Matrix:
            if not data.kind or data.kind in RAW:
                message = f"`{source.text}` needs a sample matrix or a table in group {other.number}"
                raise refusal("no-sample-matrix", message, span, "raw data have no observed matrix")
            rows = data.observed()
            matrix = added(Matrix(name, group.number, span, "full", len(rows), len(rows[0])))
            self._parameters.state.cells[matrix] = [Cell(0, value) for row in rows for value in row]
            return matrix

        if kind in ("%E", "%M"):
            return formula("covariance" if kind == "%E" else "means")
        if kind == "%O":
            return observed(name)
        if kind == "%F":
            node = Node(kind, span, group=other)
        elif kind == "%P" and data.kind == "table":
            node = Node(kind, span, [reference(formula(role)) for role in ("covariance", "thresholds")], group=other)
        elif kind == "%R" and data.kind != "table":
            node = Node(
                "chain", span, [reference(observed("observed")), reference(formula("covariance"))], [("-", span)]
            )
        else:
            hint = "a group offers %F, %E, %M and %O; with a `CTable`, %P; with a sample matrix, %R"
            raise refusal("unsupported", f"`{source.text}` is not supported for group {other.number}", span, hint)
        return added(Matrix(name, group.number, span, formula=node))
