"""The `predict:` line: some tables, and after `at` the predictors' values."""

import re

from ordsem.diagnostics import Span, Word, refusal
from ordsem.language.parser import parse
from ordsem.language.statements import Source, Statement
from ordsem.language.syntax import Expression
from ordsem.records import record

_FORM = "write `predict: y1 y2 y1:y2 at age = 30 50, treatment = active`"
_ENCLOSED = re.compile(r"""`[^`\n]*`|"[^"\n]*"|(?<!\w)'[^'\n]*'|\[[^\]\n]*\]""")
_TABLE = re.compile(r"[^\s,+:]++(?:\s*+:\s*+[^\s,+:]*+)*+|:")
# A comma may also stand between values, so a setting is found by its `=`.
_SETTING = re.compile(r"(?<![^\s,])([^\s,=<>]++)\s*+=")


@record
class Predict:
    """`settings` has each predictor, as `age` or `drug[2]`, with its values."""

    tables: tuple[Expression, ...]
    settings: tuple[tuple[Expression, tuple[Word, ...]], ...]
    span: Span


def predict(source: Source, statement: Statement) -> Predict:
    start, whole = statement.body, source.span(statement.start, statement.stop)
    code = _ENCLOSED.sub(lambda found: "_" * len(found[0]), source.code[start : statement.stop])
    heads = list(_SETTING.finditer(code))
    named = code[: heads[0].start()].rstrip() if heads else code
    if heads and named.lower().split()[-1:] != ["at"]:
        raise refusal("syntax", "the responses come first, and the predictors' values after `at`", whole, _FORM)

    def expression(first: int, last: int) -> Expression:
        found: Expression = parse(source, start + first, start + last, "algebra_line")[0]
        return found

    tables = tuple(expression(*found.span()) for found in _TABLE.finditer(named[:-2] if heads else named))
    if not tables:
        raise refusal("syntax", "this line names no response", whole, _FORM)
    settings = []
    for head, stop in zip(heads, [*(own.start() for own in heads[1:]), len(code)]):
        last = len(code[:stop].rstrip(", \t\n"))
        if last <= head.end():
            raise refusal("syntax", "a value must follow `=`", source.span(start + head.start(), start + last), _FORM)
        settings.append((expression(*head.span(1)), parse(source, start + head.end(), start + last, "values_line")))
    return Predict(tables, tuple(settings), whole)
