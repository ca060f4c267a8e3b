"""Parses one statement with the Lark grammar, into nodes that keep their spans."""

import math
import re
from dataclasses import replace
from functools import cache
from typing import Any

from lark import Lark, Token, Tree, UnexpectedInput, UnexpectedToken
from lark.exceptions import VisitError
from lark.visitors import Transformer_NonRecursive, v_args

from ordsem import limits
from ordsem.diagnostics import OrdsemError, Span, Word, refusal, too_large
from ordsem.language import syntax
from ordsem.language.brackets import with_row_breaks
from ordsem.language.grammars import lalr_parser
from ordsem.language.statements import Source
from ordsem.language.syntax import Expression, Name, Run

_START_RULES = [
    "model_line",
    "columns_line",
    "values_line",
    "invariant_line",
    "ladder_line",
    "interval_line",
    "equivalence_line",
    "test_line",
    "bound_line",
    "algebra_line",
    "select_line",
    "reverse_line",
    "refit_line",
]
_SELECT_FORMS = "write conditions such as `select: age >= 18, site in north south`; a row must meet them all"
_INVISIBLE = "it is invisible; type this part of the line again"
_COMPARISONS = {"=": "==", "≠": "!=", "≤": "<=", "≥": ">="}
_SPELLINGS = {"<=": "<", ">=": ">", "≤": "<", "≥": ">"}


@cache
def _lark() -> Lark:
    return lalr_parser("ord.lark", start=_START_RULES)


def parse(source: Source, start: int, stop: int, rule: str) -> Any:
    """The syntax tree of `source` between two positions, read from the grammar's start rule `rule`."""
    if stop - start > limits.STATEMENT_CHARACTERS:
        raise too_large("characters in this line", stop - start, limits.STATEMENT_CHARACTERS, source.span(start, stop))
    try:
        tree = _lark().parse(with_row_breaks(source.code[start:stop]), start=rule)
    except UnexpectedInput as error:
        raise _syntax_error(error, source, start, stop, rule) from None
    if (depth := _depth(tree)) > limits.NESTING:
        raise too_large("levels of nesting", depth, limits.NESTING, source.span(start, stop), "name parts with `:=`")
    try:
        return _Builder(source, start).transform(tree)
    except VisitError as error:
        raise error.orig_exc from None


def _depth(tree: Tree[Token]) -> int:
    depth, level = 0, [tree]
    while level := [child for node in level for child in node.children if isinstance(child, Tree)]:
        depth += 1
    return depth


def _syntax_error(error: UnexpectedInput, source: Source, start: int, stop: int, rule: str) -> OrdsemError:
    token = error.token if isinstance(error, UnexpectedToken) else None
    code = source.code[start:stop]
    if token is not None and token.type == "$END":
        if code.count("(") > code.count(")"):
            hint = "a `(` is not closed"
        elif code.count("[") > code.count("]"):
            hint = "a `[` is not closed"
        elif rule in ("equivalence_line", "bound_line") and "within" not in code.lower():
            hint = f"write `{rule.removesuffix('_line')}: NAME within LOW HIGH`"
        elif rule == "select_line":
            hint = _SELECT_FORMS
        elif isinstance(error, UnexpectedToken) and "OPERATOR" in error.expected:
            hint = "it needs an operator such as `=~` or `~`; to continue a formula, end the line above with `+`"
        else:
            hint = f"something must follow `{code.split()[-1][-20:]}`"
        return refusal("syntax", "this line is not complete", source.span(stop - 1, stop), hint)
    at = error.pos_in_stream or 0
    found = str(token) if token is not None and token.type != "VALUE" else code[at]
    span = source.span(start + at, start + at + len(found))
    found = " ".join(found.split()) or found
    shown = f"`{found}`" if found.isprintable() and found != "`" else f"character U+{ord(found[0]):04X}"
    return refusal("syntax", f"unexpected {shown}", span, _likely_mend(found, code[:at].rstrip(), rule))


def _likely_mend(found: str, before: str, rule: str) -> str:
    if re.search(r"<-\s*([\w.]+\(|$)", before[-200:]):
        return "this looks like R; keep only the model's lines, and write arguments as `keyword: value`"
    if found == "'" and rule == "algebra_line":
        return "write a transpose as `t(X)`"
    if found in ("'", '"', "`"):
        return "this quotation mark is not closed on its line"
    if rule == "select_line" and found.isprintable():
        return _SELECT_FORMS + ". Quote a value that holds a space"
    if found == "=" or (found == "~" and before.endswith("~")):
        return "the operators are `=~`, `~`, `~~`, `|`, `~*~`, `:=`, `==`, `<` and `>`"
    if not found.isprintable():
        return _INVISIBLE
    if before.count("[") > before.count("]"):
        return "divide cells with commas, and rows with `;` or a new line"
    if found == "@" and rule == "model_line":
        return "fix a value by writing it first, as in `1*y1`; the matrix products are `%*%`, `%x%` and `%&%`"
    if found == "$" and rule != "algebra_line":
        return "name a column alone, without its data frame; a threshold is `y | t1`"
    if found == "(" and rule == "columns_line":
        return "list the names without `c()` or quotation marks, as in `ordinal: y1 y2 y3`"
    if found in ("@", "&", "%"):
        return "join terms with `+`; the matrix products are `%*%`, `%x%` and `%&%`"
    if found == "≈":
        return "write `~~` for a covariance, or `=~` for a factor"
    if found in "→←↔⇒":
        return "write a path as `outcome ~ predictor`, and a covariance as `a ~~ b`"
    if found in "·⋅∙•":
        return "write a product with `*`, and a decimal with `.`" if before else "remove this bullet"
    if found == "…":
        return "write a run of names with two dots, as in x1..x5"
    if rule == "columns_line":
        return "write a run of names as x1..x5, an unusual name in backticks, and categories after `levels`"
    if found == ")":
        return "this bracket closes nothing, or something is missing before it"
    if found == "," and rule == "model_line":
        return "join terms with `+`, and write decimals with a point"
    if found[0] in "=~|<>:" and rule == "model_line":
        return "put each formula on a line of its own"
    if rule in ("test_line", "invariant_line"):
        return "separate these with commas; an indented line continues the one above"
    if before[-1:].isalnum() and (found[0].isalnum() or found[0] == "`"):
        return "is a `+` or `*` missing? Put a name with spaces in backticks"
    return "check this line against docs/language.md"


@v_args(inline=True)
class _Builder(Transformer_NonRecursive[Token, Any]):
    """One method for each rule of the grammar."""

    def __init__(self, source: Source, offset: int) -> None:
        super().__init__()
        self._source = source
        self._offset = offset

    def _span(self, token: Token) -> Span:
        start = self._offset + (token.start_pos or 0)
        return self._source.span(start, start + len(token))

    def _inside(self, token: Token) -> str:
        """What stands between a token's delimiters, as it was typed."""
        return self._span(token).source[1:-1].replace("\u00a0", " ")

    def _chain(self, *items: Any) -> syntax.Chain:
        operators = tuple(Word("^" if token == "**" else str(token), self._span(token)) for token in items[1::2])
        return syntax.Chain(items[::2], operators, items[0].span.through(items[-1].span))

    sum = product = matrix_product = power = interaction = _chain

    def _all(self, *items: Any) -> tuple[Any, ...]:
        return items

    names = relations = clauses = test_line = interval_line = equivalence_line = _all
    bound_line = algebra_line = select_line = reverse_line = refit_line = cells = _all

    def _only(self, item: Any) -> Any:
        return item

    model_line = values_line = invariant_line = member = _only

    def name(self, token: Token) -> Name:
        return Name(self._inside(token) if token.type == "QUOTED_NAME" else str(token), self._span(token))

    def run(self, first: Name, last: Name) -> Run:
        return Run(first.text, last.text, first.span.through(last.span))

    def number(self, token: Token) -> syntax.Number:
        if not math.isfinite(float(token)):
            raise refusal("syntax", "this number is too large", self._span(token), "check its exponent")
        return syntax.Number(float(token), self._span(token))

    def text(self, token: Token) -> syntax.Text:
        return syntax.Text(self._inside(token), self._span(token))

    def call(self, name: Name, _open: Token, *rest: Any) -> syntax.Call:
        return syntax.Call(name.text, rest[:-1], name.span.through(self._span(rest[-1])))

    def bracketed(self, opening: Token, inside: Expression, closing: Token) -> Expression:
        return replace(inside, span=self._span(opening).through(self._span(closing)))

    parameter = bracketed

    def target(self, base: Expression, level: Token | None = None) -> Expression:
        return self.indexed(base, level) if level else base

    def grid(self, opening: Token, *rest: Any) -> syntax.Grid:
        return syntax.Grid(rest[:-1], self._span(opening).through(self._span(rest[-1])))

    def condition(self, column: Name, comparison: Token, *values: Token) -> syntax.Condition:
        symbol = _COMPARISONS.get(comparison) or " ".join(comparison.lower().split())
        return syntax.Condition(Word(column.text, column.span), symbol, self.values(*values))

    def assignment(self, target: Expression, value: Expression) -> syntax.Assignment:
        return syntax.Assignment(target, value)

    def unary(self, sign: Token, operand: Expression) -> Expression:
        return syntax.Negation(operand, self._span(sign).through(operand.span)) if sign == "-" else operand

    def indexed(self, base: Expression, level: Token) -> syntax.Indexed:
        text = self._inside(level).strip().strip("\"'")
        return syntax.Indexed(base, text, base.span.through(self._span(level)))

    def relation(self, left: Expression, operator: Token, right: Expression) -> syntax.Relation:
        symbol = "".join(operator.split())
        word = Word(_SPELLINGS.get(symbol, symbol), self._span(operator))
        return syntax.Relation(left, word, right, left.span.through(right.span))

    def values(self, *tokens: Token) -> tuple[Word, ...]:
        if re.match(r"c?[(\[{]", tokens[0]) and tokens[-1].endswith((")", "]", "}")):
            span = self._span(tokens[0]).through(self._span(tokens[-1]))
            raise refusal("syntax", "values are listed without brackets", span, "quote a value that holds one")
        for token in tokens:
            if token.type == "VALUE" and (hidden := re.search(r"[\0-\x1f\x7f-\x9f\xad]", token)):
                raise refusal("syntax", f"unexpected character U+{ord(hidden[0]):04X}", self._span(token), _INVISIBLE)
        if len(tokens) % 2 and set(tokens[1::2]) == {"<"}:
            tokens = tokens[::2]  # `low < mid < high`, as R prints them
        return tuple(Word(self._inside(t) if t.type == "STRING" else str(t), self._span(t)) for t in tokens)

    def columns_line(self, names: tuple[Name | Run, ...], levels: tuple[Word, ...] | None) -> syntax.Declaration:
        return syntax.Declaration(names, levels or ())

    def invariant(self, names: tuple[Name | Run, ...], exceptions: Any) -> syntax.Invariant:
        return syntax.Invariant(_lowered(names), exceptions or ())

    def ladder_line(self, names: tuple[Name | Run, ...], over: Any) -> syntax.Ladder:
        return syntax.Ladder(_lowered(names), over or ())

    def drop(self, target: Expression) -> syntax.Drop:
        return syntax.Drop(target)


def _lowered(names: tuple[Name | Run, ...]) -> tuple[Word, ...]:
    return tuple(Word(name.span.source.lower(), name.span) for name in names)
