"""Expressions and names as text again, for reports and hints."""

import re
from collections.abc import Sequence
from itertools import accumulate

from ordsem.language.syntax import Call, Chain, Expression, Grid, Indexed, Negation, Relation, parts


def wording(expression: Expression) -> str:
    """The text as written. A span holds one line, so an expression that runs over several is written out anew."""
    if _lines(expression) == {expression.span.line}:
        return expression.span.source

    def operand(part: Expression) -> str:
        text = wording(part)
        is_bare = isinstance(part, Chain | Relation) and (text != part.span.source or not _is_bracketed(text))
        is_tighter = isinstance(part, Chain) and not part.joined_by("+-") and is_sum
        return f"({text})" if is_bare and not is_tighter else text

    is_sum = isinstance(expression, Chain) and expression.joined_by("+-")
    match expression:
        case Relation():
            return f"{wording(expression.left)} {expression.operator.text} {wording(expression.right)}"
        case Chain():
            later = (
                f" {sign.text} {operand(part)}" for sign, part in zip(expression.operators, expression.operands[1:])
            )
            return operand(expression.operands[0]) + "".join(later)
        case Call():
            return f"{expression.function}({', '.join(map(wording, expression.arguments))})"
        case Grid():
            return f"[{'; '.join(', '.join(map(wording, row)) for row in expression.rows)}]"
        case Negation():
            return f"-{operand(expression.operand)}"
        case Indexed():
            return f"{operand(expression.base)}[{expression.level}]"
    return expression.span.source


def as_names(names: Sequence[str], divider: str = " ") -> str:
    """As a script lists them, with `y1..y4` for three or more in a row."""
    runs: list[list[str]] = []
    for name in names:
        numbered = re.fullmatch(r"([^\W\d]\D*)([1-9][0-9]{0,8})", name)
        if numbered and runs and runs[-1][-1] == f"{numbered[1]}{int(numbered[2]) - 1}":
            runs[-1].append(name)
        else:
            runs.append([f"`{name}`" if re.search(r"[ -]", name) else name])
    return divider.join(f"{run[0]}..{run[-1]}" if len(run) > 2 else divider.join(run) for run in runs)


def _lines(expression: Expression) -> set[int]:
    return {expression.span.line}.union(*map(_lines, parts(expression)))


def _is_bracketed(text: str) -> bool:
    """Whether the opening bracket closes only at the end."""
    depths = list(accumulate((letter == "(") - (letter == ")") for letter in text))
    return len(text) > 1 and all(depths[:-1]) and not depths[-1]
