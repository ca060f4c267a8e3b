"""Expands each formula into entries: one for each pair of a left and a right term."""

import re
from collections.abc import Collection, Iterator
from dataclasses import replace

from ordsem import limits
from ordsem.diagnostics import Problems, Span, Word, refusal, too_large, unsupported
from ordsem.language.script import Formula
from ordsem.language.syntax import Call, Chain, Expression, Indexed, Name, Number, Relation, Run
from ordsem.model.specifying.columns import Columns, numbered_run
from ordsem.model.specifying.modifiers import Modifier, split_modifiers
from ordsem.model.table import Association, Effect
from ordsem.records import record

# What stands for the operator in an entry that only gives a variable its role.
RESPONSE, DEFINITION = "response", "definition"
_EFFECTS = ("scale", "thresholds")
_THRESHOLD = "t[1-9][0-9]{0,5}"


@record
class Part:
    """A variable in a term, with its level if one is singled out as in `type[tower]`."""

    name: Word
    level: str | None = None
    is_cut: bool = False

    @property
    def stem(self) -> str:
        return f"cut({self.name.text})" if self.is_cut else self.name.text

    def __str__(self) -> str:
        return self.stem if self.level is None else f"{self.stem}[{self.level}]"


@record
class Entry:
    """`parts` is the right-hand term: empty for an intercept, and longer than one for an interaction.

    A term of an `association` has an entry for each response, which gives it and the predictors their roles.
    """

    lhs: Word
    op: str
    parts: tuple[Part, ...]
    modifiers: tuple[Modifier, ...]
    span: Span
    block: Word | None = None
    effect: Effect | None = None
    association: Association | None = None
    cuts: tuple[Part, ...] = ()

    @property
    def subject(self) -> Word:
        """The variable on the left."""
        return Word(self.effect.response, self.lhs.span) if self.effect else self.lhs

    @property
    def rhs(self) -> str:
        return ":".join(map(str, self.parts))

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(part.name.text for part in self.parts)


def summands(side: Expression) -> Iterator[Expression]:
    if not (isinstance(side, Chain) and side.joined_by("+-")):
        yield side
        return
    for operator in side.operators:
        if operator.text == "-":
            raise refusal("syntax", "terms are joined with `+`", operator.span, "for a negative value write `+ -1*x`")
    for operand in side.operands:
        yield from summands(operand)


def factor_names(formulas: Collection[Formula]) -> set[str]:
    found: set[str] = set()
    for formula in formulas:
        if formula.relation.operator.text == "=~":
            left = formula.relation.left
            for term in left.operands if isinstance(left, Chain) else (left,):
                if isinstance(term, Name):
                    found.add(term.text)
                elif isinstance(term, Run):
                    found.update(numbered_run(term) or ())
    return found


class Expander:
    """Every name that is not one of `factors` must be a column."""

    def __init__(self, columns: Columns, factors: Collection[str]) -> None:
        self._columns = columns
        self._factors = factors

    def entries(self, relation: Relation, block: Word | None = None) -> list[Entry]:
        problems = Problems()
        left: list[tuple[Word, Effect | None]] = []
        right: list[tuple[str, tuple[Part, ...], tuple[Modifier, ...], Span]] = []
        associations: list[tuple[Word, Association]] = []
        for term in summands(relation.left):
            with problems.gathered():
                if members := self.association(term, relation.operator.text):
                    associations += members
                    continue
                left += self._effects(term, relation.operator.text) or [(word, None) for word in self._left(term)]
        for term in summands(relation.right):
            with problems.gathered():
                right += [(*found, term.span) for found in self._right(term, relation.operator.text)]
        problems.raise_any()
        if (size := (len(left) + len(associations)) * len(right)) > limits.TABLE_ROWS:
            raise too_large("parameters on this line", size, limits.TABLE_ROWS, relation.span)
        entries = [Entry(lhs, *found, block, effect) for lhs, effect in left for found in right]
        entries += [_associated(Entry(lhs, *found, block), own) for lhs, own in associations for found in right]
        return list(map(_checked, entries))

    def association(self, term: Expression, op: str = "~") -> list[tuple[Word, Association]]:
        """Each response of `association(y1, y2)` or `association(y, 3)`; nothing for any other term."""
        if not (isinstance(term, Call) and term.function == "association"):
            return []
        if op != "~":
            raise refusal("bad-term", "`association()` takes only `~`", term.span, "for a constant one, write `~ 1`")
        last = term.arguments[-1]
        named = term.arguments[:-1] if isinstance(last, Number) else term.arguments
        words = [word for argument in named for word in self._left(argument)]
        names = tuple(word.text for word in words)
        order = last.value if isinstance(last, Number) else max(len(names), 2)
        if len(set(names)) < len(names) or (isinstance(last, Number) and len(names) != 1) or order % 1 or order < 2:
            hint = "write `association(y1, y2)`, or for every three occasions of a repeated one `association(y, 3)`"
            raise refusal("bad-term", "an association is among two or more different responses", term.span, hint)
        return [(word, Association(names, int(order))) for word in words]

    def terms(self, term: Expression) -> list[tuple[Part, ...]]:
        """The variables, levels or interaction that one term stands for."""
        if isinstance(term, Name | Run):
            return [(Part(self._variable(word)),) for word in self._columns.expand([term])]
        operands = term.operands if isinstance(term, Chain) and term.joined_by(":") else (term,)
        return [tuple(self._part(operand) for operand in operands)]

    def _variable(self, name: Word) -> Word:
        return name if name.text in self._factors else self._columns.variable(name, self._factors)

    def _part(self, term: Expression) -> Part:
        if isinstance(term, Name):
            return Part(self._variable(Word(term.text, term.span)))
        if isinstance(term, Indexed) and isinstance(term.base, Name):
            return Part(self._variable(Word(term.base.text, term.span)), term.level)
        call, level = (term.base, term.level) if isinstance(term, Indexed) else (term, None)
        if isinstance(call, Call) and call.function == "cut":
            if len(call.arguments) > 1 or not isinstance(response := call.arguments[0], Name):
                raise refusal("bad-term", "`cut()` takes one response", term.span, "write `cut(y1) + cut(y2)`")
            return Part(self._variable(Word(response.text, term.span)), level, is_cut=True)
        hint = "a modifier goes first, as in `0.5*x`; a transformed variable needs a column of its own"
        if "|" in term.span.source:
            hint = "there are no random effects: write `cluster: COLUMN`, or a factor over one column for each occasion"
        elif isinstance(term, Call) and term.function in ("factor", "as.factor"):
            hint = "write the bare name, and declare it on a `nominal:` line"
        raise refusal("bad-term", f"`{term.span.source}` is not a variable", term.span, hint)

    def _effects(self, term: Expression, op: str) -> list[tuple[Word, Effect | None]]:
        """`scale(y)`, `thresholds(y)` or `thresholds(y)[t2]`; nothing for any other term."""
        call, level = (term.base, term.level) if isinstance(term, Indexed) else (term, None)
        if not (isinstance(call, Call) and call.function in _EFFECTS):
            return []
        if op != "~":
            raise refusal("bad-term", f"`{call.function}()` takes only `~`", term.span, "put predictors after `~`")
        if level and not (call.function == "thresholds" and re.fullmatch(_THRESHOLD, level)):
            raise refusal("bad-term", f"`{level}` is not a threshold", term.span, "write `thresholds(y)[t1]`")
        words = [word for argument in call.arguments for part in summands(argument) for word in self._left(part)]
        effects = [Effect(call.function, word.text, int(level[1:]) - 1 if level else None) for word in words]
        return [(Word(str(effect), word.span), effect) for word, effect in zip(words, effects)]

    def _left(self, term: Expression) -> list[Word]:
        if split_modifiers(term)[0]:
            raise refusal("bad-term", "a modifier cannot stand on the left", term.span, "move it to the right side")
        found = self.terms(term)
        if any(len(parts) > 1 or parts[0].level or parts[0].is_cut for parts in found):
            raise unsupported("an interaction or a level on the left of a formula", term.span)
        return [parts[0].name for parts in found]

    def _right(self, whole: Expression, op: str) -> list[tuple[str, tuple[Part, ...], tuple[Modifier, ...]]]:
        modifiers, term = split_modifiers(whole)
        if op == "|":
            return [(op, (Part(word),), modifiers) for word in _thresholds(term)]
        if isinstance(term, Number) and op == "~" and (term.value == 1 or (term.value == 0 and not modifiers)):
            return [("~1", (), modifiers if term.value else (Modifier("plain", (0.0,), term.span),))]
        if isinstance(term, Number) and op == "=~" and term.value == 0 and not modifiers:
            return [(op, (), ())]  # a phantom factor
        found = self.terms(term)
        if op != "~" and any(len(parts) > 1 or parts[0].level for parts in found):
            raise unsupported(f"an interaction or a level after `{op}`", term.span, "these can only be predictors")
        return [(op, parts, modifiers) for parts in found]


def _thresholds(term: Expression) -> list[Word]:
    names = [term.text] if isinstance(term, Name) else numbered_run(term) if isinstance(term, Run) else None
    if not names or not all(re.fullmatch(_THRESHOLD, name) for name in names):
        raise refusal("bad-term", f"`{term.span.source}` is not a threshold", term.span, "they are t1, t2 and so on")
    return [Word(name, term.span) for name in names]


def _associated(entry: Entry, association: Association) -> Entry:
    cuts = tuple(part for part in entry.parts if part.is_cut)
    parts = tuple(part for part in entry.parts if not part.is_cut)
    if stray := next((cut for cut in cuts if cut.name.text not in association.responses), None):
        hint = f"write `cut({association.responses[0]})`"
        raise refusal("bad-term", f"`{stray.name.text}` is not in `{association}`", stray.name.span, hint)
    return replace(entry, op="~" if parts else RESPONSE, parts=parts, association=association, cuts=cuts)


def _checked(entry: Entry) -> Entry:
    if any(part.is_cut for part in entry.parts):
        hint = "for effects that differ between a response's thresholds, write `thresholds(y) ~ x`"
        raise refusal("bad-term", "`cut()` belongs in an `association()` line", entry.span, hint)
    if entry.effect and entry.op == "~1":
        hint = "list predictors alone: the constant is the response's own variance or threshold"
        raise refusal("bad-term", f"`{entry.effect.form}()` has no intercept", entry.span, hint)
    if entry.op in ("=~", "~") and entry.names == (entry.lhs.text,):
        raise refusal("cycle", f"`{entry.lhs.text}` stands on both sides", entry.span, "remove it, or rename a factor")
    if entry.op == "~*~" and entry.rhs != entry.lhs.text:
        hint = f"write `{entry.lhs.text} ~*~ {entry.lhs.text}`"
        raise refusal("bad-term", "a scale factor names one variable on both sides", entry.span, hint)
    return entry
