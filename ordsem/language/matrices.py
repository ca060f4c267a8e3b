"""Reads the lines that declare matrices and parameters, bound them, and change them for another fit."""

import math
import re

from ordsem import limits
from ordsem.diagnostics import Span, Word, nearest, refusal, too_large
from ordsem.language import keywords
from ordsem.language.parser import parse
from ordsem.language.statements import Source, Statement
from ordsem.language.syntax import Assignment, Bound, Grid, Matrix, Name, Refit, Relation
from ordsem.textfiles import NAME_PART

_SIZES = re.compile(r"(?i)([0-9]{1,9})(?:(?:\s+|\s*[x*]\s*)([0-9]{1,9}))?(?:\s+(free)(?:\s+(\S+))?)?\s*")
_AGAINST = re.compile(r"(?i)(?<=\s)against\s+([^\s,=<>]+)\s*$")


def own_name(head: Span, statement: Statement) -> Word:
    """The second word of `matrix X:` or `test NAME:`."""
    keyword, *names = statement.head.split()
    if len(names) != 1:
        raise refusal("syntax", f"a {keyword.lower()} needs a name of one word", head, f"write `{keyword} NAME: ...`")
    return Word(names[0], head)


def matrix(source: Source, head: Span, statement: Statement) -> Matrix:
    name = own_name(head, statement)
    if not re.fullmatch(rf"[^\W\d][{NAME_PART}.]*", name.text):
        raise refusal("syntax", "algebra could not use this name", head, "use letters, digits, `_` and `.`")
    opening = re.compile(r"\s*([^\W\d]*)\s*").match(source.code, statement.body, statement.stop)
    assert opening is not None
    kind, rest = opening[1].lower() or "full", source.span(opening.end(), statement.stop)
    if kind not in keywords.MATRIX_TYPES:
        hint = nearest(kind, keywords.MATRIX_TYPES, "types")
        raise refusal("bad-matrix", f"`{opening[1]}` is not a type of matrix", source.span(*opening.span(1)), hint)
    if source.code.startswith("[", opening.end(), statement.stop):
        cells, *more = parse(source, opening.end(), statement.stop, "algebra_line")
        if more or not isinstance(cells, Grid):
            raise refusal("bad-matrix", "a matrix line takes one list of cells", rest, "combine matrices with `:=`")
        return Matrix(name, kind, None, cells)
    sizes = _SIZES.fullmatch(source.code, opening.end(), statement.stop)
    start = _number(sizes[4] or "0") if sizes else math.nan
    if sizes is None or not math.isfinite(start) or 0 in (int(sizes[1]), int(sizes[2] or 1)):
        hint = f"write `{kind} 3 3 free 0.5`, or its cells as in `{kind} [a; b]`"
        raise refusal("bad-matrix", "a matrix needs its size or its cells", rest if rest.source else head, hint)
    shape = int(sizes[1]), int(sizes[2] or sizes[1])
    if shape[0] * shape[1] > limits.MATRIX_CELLS:
        raise too_large("cells in this matrix", shape[0] * shape[1], limits.MATRIX_CELLS, rest)
    return Matrix(name, kind, shape, None, bool(sizes[3]), start if sizes[4] else None)


def bound(source: Source, statement: Statement) -> Bound:
    *targets, words = parse(source, statement.body, statement.stop, "bound_line")
    numbers = [_number(word.text) for word in words]
    if len(numbers) != 2 or not numbers[0] < numbers[1]:
        span = words[0].span.through(words[-1].span)
        raise refusal("bad-value", "the limits must be two numbers, the lower first", span, "write `within 0 Inf`")
    return Bound(tuple(targets), numbers[0], numbers[1])


def refit(source: Source, head: Span, statement: Statement) -> Refit:
    against = _AGAINST.search(source.code, statement.body, statement.stop)
    changes = parse(source, statement.body, against.start() if against else statement.stop, "refit_line")
    for change in changes:
        if isinstance(change, Relation) and change.operator.text not in ("==", "<", ">"):
            raise refusal("syntax", "this is not a change", change.span, "write `X[2, 1] = 0`, or a constraint")
        if isinstance(change, Assignment) and not isinstance(getattr(change.target, "base", change.target), Name):
            raise refusal("syntax", "this is not a cell or a label", change.target.span, "write `X[2, 1] = 0`")
    wording = " ".join(source.code[statement.body : statement.stop].split())
    other = Word(against[1], source.span(*against.span(1))) if against else None
    return Refit(own_name(head, statement), changes, other, wording)


def _number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return math.nan
