"""The syntax tree. Every node keeps the span that it was read from."""

from dataclasses import dataclass
from typing import NamedTuple

from ordsem.diagnostics import Span, Word


@dataclass(frozen=True, slots=True)
class Name:
    text: str
    span: Span


@dataclass(frozen=True, slots=True)
class Number:
    value: float
    span: Span


@dataclass(frozen=True, slots=True)
class Text:
    """A quoted string."""

    text: str
    span: Span


@dataclass(frozen=True, slots=True)
class Run:
    """`x1..x5`"""

    first: str
    last: str
    span: Span


@dataclass(frozen=True, slots=True)
class Call:
    function: str
    arguments: tuple["Expression", ...]
    span: Span


@dataclass(frozen=True, slots=True)
class Negation:
    operand: "Expression"
    span: Span


@dataclass(frozen=True, slots=True)
class Chain:
    """Operands joined by operators of one precedence: `+ -`, `* / ?`, `^` or `:`."""

    operands: tuple["Expression", ...]
    operators: tuple[Word, ...]
    span: Span

    def joined_by(self, symbols: str) -> bool:
        return self.operators[0].text in symbols


@dataclass(frozen=True, slots=True)
class Indexed:
    """`treatment[active]`, or `(f =~ x2)[male]`"""

    base: "Expression"
    level: str
    span: Span


@dataclass(frozen=True, slots=True)
class Relation:
    """A model line or, in brackets inside an expression, the name of a parameter."""

    left: "Expression"
    operator: Word
    right: "Expression"
    span: Span


@dataclass(frozen=True, slots=True)
class Grid:
    """`[a, b; c, d]`"""

    rows: tuple[tuple["Expression", ...], ...]
    span: Span


Expression = Grid | Name | Number | Text | Run | Call | Negation | Chain | Indexed | Relation


@dataclass(frozen=True, slots=True)
class Declaration:
    """Columns, and the order of their levels if it is stated."""

    names: tuple[Name | Run, ...]
    levels: tuple[Word, ...]


@dataclass(frozen=True, slots=True)
class Repeated:
    """One `repeated` line. Wide data have `columns` for one name, and long data a `subject`."""

    names: tuple[Name | Run, ...]
    columns: tuple[Name | Run, ...]
    occasion: Word
    levels: tuple[Word, ...]
    subject: Word | None
    span: Span


@dataclass(frozen=True, slots=True)
class Invariant:
    """Classes of parameters held equal across groups, less some exceptions."""

    classes: tuple[Word, ...]
    exceptions: tuple[Relation, ...] = ()


@dataclass(frozen=True, slots=True)
class Ladder:
    """The rungs of an invariance analysis: across groups, or across the factors in `over`."""

    rungs: tuple[Word, ...]
    over: tuple[Name | Run, ...]


@dataclass(frozen=True, slots=True)
class Drop:
    target: Expression


@dataclass(frozen=True, slots=True)
class Hypothesis:
    """One `test` line."""

    name: Word
    clauses: tuple[Relation | Drop | Invariant, ...]
    given: tuple[Word, ...]
    wording: str


@dataclass(frozen=True, slots=True)
class Link:
    """One `link` line. With no `responses`, it is for them all."""

    name: str
    shape: float
    responses: tuple[Name | Run, ...]
    span: Span
    scores: tuple[float, ...] = ()

    def __str__(self) -> str:
        if self.scores:
            return f"mean scores {' '.join(f'{score:g}' for score in self.scores)}"
        return f"{self.name}({self.shape:g})" if self.name.endswith("glogit") else self.name


@dataclass(frozen=True, slots=True)
class Integration:
    route: str
    points: int | None
    span: Span


@dataclass(frozen=True, slots=True)
class Equivalence:
    target: Expression
    lower: float
    upper: float


@dataclass(frozen=True, slots=True)
class Matrix:
    """A declaration: by its `cells`, or by its `shape`."""

    name: Word
    kind: str
    shape: tuple[int, int] | None
    cells: Grid | None
    is_free: bool = False
    start: float | None = None


@dataclass(frozen=True, slots=True)
class Bound:
    targets: tuple[Expression, ...]
    lower: float
    upper: float


@dataclass(frozen=True, slots=True)
class Condition:
    """Only `in` and `not in` take several values."""

    column: Word
    comparison: str
    values: tuple[Word, ...]


class Reverse(NamedTuple):
    """`ends` are the lowest and highest values of the scale, if they are stated."""

    names: tuple[Name | Run, ...]
    ends: tuple[float, float] | None


class Merge(NamedTuple):
    """In each of these columns, the `levels` become one that is called `label`."""

    names: tuple[Name | Run, ...]
    levels: tuple[Word, ...]
    label: Word


class Rows(NamedTuple):
    """The text between `data: [` and `]`. It starts on the line after `span`, which is that of the `[`."""

    text: str
    span: Span


@dataclass(frozen=True, slots=True)
class Assignment:
    target: Expression
    value: Expression


@dataclass(frozen=True, slots=True)
class Refit:
    name: Word
    changes: tuple[Assignment | Relation, ...]
    against: Word | None
    wording: str


def parts(node: Expression) -> tuple[Expression, ...]:
    """The nodes directly below this one."""
    match node:
        case Call():
            return node.arguments
        case Grid():
            return tuple(cell for row in node.rows for cell in row)
        case Negation():
            return (node.operand,)
        case Chain():
            return node.operands
        case Indexed():
            return (node.base,)
        case Relation():
            return (node.left, node.right)
    return ()
