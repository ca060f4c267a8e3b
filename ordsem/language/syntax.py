"""The syntax tree. Every node keeps the span that it was read from."""

from typing import NamedTuple

from ordsem.diagnostics import Span, Word
from ordsem.records import record


@record
class Name:
    text: str
    span: Span


@record
class Number:
    value: float
    span: Span


@record
class Text:
    """A quoted string."""

    text: str
    span: Span


@record
class Run:
    """`x1..x5`"""

    first: str
    last: str
    span: Span


@record
class Call:
    function: str
    arguments: tuple["Expression", ...]
    span: Span


@record
class Negation:
    operand: "Expression"
    span: Span


@record
class Chain:
    """Operands joined by operators of one precedence: `+ -`, `* / ?`, `^` or `:`."""

    operands: tuple["Expression", ...]
    operators: tuple[Word, ...]
    span: Span

    def joined_by(self, symbols: str) -> bool:
        return self.operators[0].text in symbols


@record
class Indexed:
    """`treatment[active]`, or `(f =~ x2)[male]`"""

    base: "Expression"
    level: str
    span: Span


@record
class Relation:
    """A model line or, in brackets inside an expression, the name of a parameter."""

    left: "Expression"
    operator: Word
    right: "Expression"
    span: Span


@record
class Grid:
    """`[a, b; c, d]`"""

    rows: tuple[tuple["Expression", ...], ...]
    span: Span


Expression = Grid | Name | Number | Text | Run | Call | Negation | Chain | Indexed | Relation


@record
class Declaration:
    """Columns, and the order of their levels if it is stated."""

    names: tuple[Name | Run, ...]
    levels: tuple[Word, ...]


@record
class Repeated:
    """One `repeated` line. Wide data have `columns` for one name, and long data a `subject`."""

    names: tuple[Name | Run, ...]
    columns: tuple[Name | Run, ...]
    occasion: Word
    levels: tuple[Word, ...]
    subject: Word | None
    span: Span


@record
class Invariant:
    """Classes of parameters held equal across groups, less some exceptions."""

    classes: tuple[Word, ...]
    exceptions: tuple[Relation, ...] = ()


@record
class Ladder:
    """The rungs of an invariance analysis: across groups, or across the factors in `over`."""

    rungs: tuple[Word, ...]
    over: tuple[Name | Run, ...]


@record
class Drop:
    target: Expression


@record
class Hypothesis:
    """One `test` line."""

    name: Word
    clauses: tuple[Relation | Drop | Invariant, ...]
    given: tuple[Word, ...]
    wording: str


@record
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


@record
class Integration:
    route: str
    points: int | None
    span: Span


@record
class Equivalence:
    target: Expression
    lower: float
    upper: float


@record
class Matrix:
    """A declaration: by its `cells`, or by its `shape`."""

    name: Word
    kind: str
    shape: tuple[int, int] | None
    cells: Grid | None
    is_free: bool = False
    start: float | None = None


@record
class Bound:
    targets: tuple[Expression, ...]
    lower: float
    upper: float


@record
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


@record
class Assignment:
    target: Expression
    value: Expression


@record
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
