"""What stands before a term: `0.5*`, `NA*`, `label*`, `c(...)*`, `start()*` and the like."""

import math

from ordsem import limits
from ordsem.diagnostics import Span, counted, refusal, unsupported
from ordsem.language.syntax import Call, Chain, Expression, Name, Text
from ordsem.model.nodes.expressions import constant_value
from ordsem.model.table import Row
from ordsem.records import record

_NUMERIC = ("start", "lower", "upper")
_LARGEST = 1e30
_LABELLING = ("label", "equal")
_UNSUPPORTED = {"efa": "exploratory factor analysis", "rv": "a random slope", "prior": "a prior"}

Setting = float | str | None


@record
class Modifier:
    """One setting for every group, or one for each. A plain modifier fixes (a number), labels (text) or frees."""

    kind: str
    settings: tuple[Setting, ...]
    span: Span


def split_modifiers(term: Expression) -> tuple[tuple[Modifier, ...], Expression]:
    """The modifiers of a product such as `start(1)*a*x`, and the term that they modify."""
    if not (isinstance(term, Chain) and term.joined_by("*/?")):
        return (), term
    modifiers, first = [], 0
    for last, operator in enumerate(term.operators):
        if operator.text == "/":
            continue
        operands = term.operands[first : last + 1]
        span = operands[0].span.through(operands[-1].span)
        whole = Chain(operands, term.operators[first:last], span) if last > first else operands[0]
        modifiers.append(_modifier(whole, "start" if operator.text == "?" else "plain"))
        first = last + 1
    if first != len(term.operators):
        raise refusal("bad-modifier", "a term cannot be divided", term.span, "put the number first, as in `1/2*x`")
    return tuple(modifiers), term.operands[-1]


def _modifier(expression: Expression, kind: str) -> Modifier:
    values: tuple[Expression, ...] = (expression,)
    if isinstance(expression, Call) and expression.function in _UNSUPPORTED:
        raise unsupported(f"{_UNSUPPORTED[expression.function]} (`{expression.function}()`)", expression.span)
    if isinstance(expression, Call) and expression.function in _NUMERIC + _LABELLING:
        kind, values = expression.function, expression.arguments
    settings = tuple(_setting(item, kind) for value in values for item in _items(value))
    return Modifier(kind, settings, expression.span)


def _items(value: Expression) -> tuple[Expression, ...]:
    if isinstance(value, Call) and value.function == "c":
        return tuple(item for argument in value.arguments for item in _items(argument))
    if isinstance(value, Call) and value.function == "rep" and len(value.arguments) == 2:
        items, times = _items(value.arguments[0]), constant_value(value.arguments[1])
        if not (1 <= times * len(items) <= limits.GROUPS and times == int(times)):
            raise refusal("bad-modifier", "`rep` needs a number of groups", value.span, "write `rep(a, 2)`")
        return items * int(times)
    return (value,)


def _setting(item: Expression, kind: str) -> Setting:
    if (isinstance(item, Name) and item.text == "NA") or (isinstance(item, Text) and not item.text):
        return None
    if isinstance(item, Name | Text) and kind not in _NUMERIC:
        return "".join(item.text.split()) if isinstance(item, Text) else item.text
    if kind in _LABELLING:
        raise refusal("bad-modifier", f"`{kind}()` takes a name", item.span, f'write `{kind}("a")`')
    value = constant_value(item)
    if abs(value) > _LARGEST and kind not in ("lower", "upper"):
        fault = "is not a finite number" if math.isinf(value) else f"is over {_LARGEST:g} in size"
        raise refusal("bad-modifier", f"this {fault}", item.span, "check the arithmetic")
    return None if math.isinf(value) else value


def apply_modifier(modifier: Modifier, row: Row, group: int, groups: int) -> None:
    """`group` is the row's position among the `groups` that the formula applies to."""
    if len(modifier.settings) not in (1, groups):
        message = f"this gives {len(modifier.settings)} values, and the formula is for {counted(groups, 'group')}"
        raise refusal("bad-modifier", message, modifier.span, "give one value, or one for each group")
    setting = modifier.settings[group if len(modifier.settings) > 1 else 0]
    if isinstance(setting, str):
        if row.label not in ("", setting):
            message = f"`{row.name}` already has the label `{row.label}`"
            raise refusal("conflicting-modifiers", message, modifier.span, "keep one label")
        row.label = setting
    elif modifier.kind == "plain":
        if row.stated and setting != (None if row.free else row.value):
            message = f"`{row.name}` is already {'freed' if row.free else f'fixed at {row.value:g}'}"
            raise refusal("conflicting-modifiers", message, modifier.span, "keep one of the two")
        row.stated = True
        if setting is not None:
            row.fix(setting)
    elif modifier.kind == "start" and row.free:
        row.value = setting
    elif modifier.kind == "lower":
        row.lower = setting
    elif modifier.kind == "upper":
        row.upper = setting
