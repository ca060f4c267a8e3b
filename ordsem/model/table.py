"""The parameter table: one row for each parameter of each group, the defaults included."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from ordsem.arrays import Floats
from ordsem.diagnostics import Notice, Span
from ordsem.language.syntax import Link
from ordsem.records import record

Key = tuple[str, str, str]
CELL = "[]"


def row_key(lhs: str, op: str, rhs: str) -> Key:
    """The same for `a ~~ b` and `b ~~ a`."""
    return (rhs, op, lhs) if op == "~~" and rhs < lhs else (lhs, op, rhs)


def spelled(key: Key) -> str:
    lhs, op, rhs = key
    if op == CELL:
        return f"{lhs}[{rhs}]" if rhs else lhs
    return f"{lhs} ~ 1" if op == "~1" else f"{lhs} {op} {rhs}"


@record
class Effect:
    """The left side of `scale(y) ~ x` or `thresholds(y) ~ x`. `cut` numbers the threshold from 0, if it is one."""

    form: str
    response: str
    cut: int | None = None

    def __str__(self) -> str:
        return f"{self.form}({self.response})" + ("" if self.cut is None else f"[t{self.cut + 1}]")


@record
class Association:
    """The left side of `association(y1, y2) ~ x`; or, with one response, of that among any `order` of its occasions."""

    responses: tuple[str, ...]
    order: int

    @property
    def spans_occasions(self) -> bool:
        return len(self.responses) == 1

    @property
    def identity(self) -> tuple[frozenset[str], int]:
        """The same in whatever order the responses are written."""
        return frozenset(self.responses), self.order

    def __str__(self) -> str:
        order = [str(self.order)] if self.spans_occasions and self.order > 2 else []
        return f"association({', '.join([*self.responses, *order])})"


@record
class AssociationEffect:
    """One coefficient of a log odds ratio: the product of some responses' cuts, from 0, and some predictors.

    A predictor has no levels if it is a number, one if it is nominal, and one for each occasion if it also varies.
    """

    of: Association
    cuts: tuple[tuple[str, int], ...] = ()
    predictors: tuple[tuple[str, tuple[str, ...]], ...] = ()

    @property
    def parts(self) -> dict[str, str]:
        """Each part's name, and what stands in brackets after it."""
        cuts = {f"cut({response})": f"t{cut + 1}" for response, cut in self.cuts}
        return cuts | {name: ", ".join(levels) for name, levels in self.predictors}

    def __str__(self) -> str:
        return ":".join(f"{name}[{level}]" if level else name for name, level in self.parts.items())


@dataclass(slots=True, eq=False)
class Row:
    """A row is free, fixed at `value`, or `derived` from others. A free row's `value` is its start, if it has one.

    `span` is where the script wrote it, and None for a default.
    """

    lhs: str
    op: str
    rhs: str
    group: int
    span: Span | None = None
    free: bool = True
    value: float | None = None
    derived: bool = False
    label: str = ""
    lower: float | None = None
    upper: float | None = None
    stated: bool = False
    """Whether the script itself fixed or freed it, which no default overrides."""
    term: tuple[str, ...] = ()
    """For a regression, the variables in its term."""
    effect: Effect | None = None
    computed: bool = False
    """Whether it is derived from the script's own algebra."""
    is_shown: bool = True
    association: AssociationEffect | None = None

    @property
    def is_cell(self) -> bool:
        """A cell of a declared matrix belongs to no group."""
        return self.op == CELL

    @property
    def subject(self) -> str:
        """The variable on the left."""
        return self.effect.response if self.effect else self.lhs

    @property
    def key(self) -> Key:
        return row_key(self.lhs, self.op, self.rhs)

    @property
    def name(self) -> str:
        return spelled((self.lhs, self.op, self.rhs))

    @property
    def is_variance(self) -> bool:
        return self.op == "~~" and self.lhs == self.rhs

    @property
    def is_zero(self) -> bool:
        return not self.free and not self.derived and self.value == 0

    @property
    def path(self) -> tuple[str, str]:
        """The (cause, effect) of a loading or a regression."""
        return (self.lhs, self.rhs) if self.op == "=~" else (self.rhs, self.lhs)

    @property
    def threshold(self) -> int:
        """k, for the threshold above the category at position k from 0."""
        return self.effect.cut or 0 if self.effect else int(self.rhs[1:]) - 1

    def fix(self, value: float) -> None:
        self.free, self.value = False, value

    def release(self) -> None:
        self.free, self.value = True, None


@record
class DeclaredMatrix:
    """`base` has the cells that its type fixes, and `rows` the others, by position from 0."""

    base: Floats
    rows: Mapping[tuple[int, int], Row]
    is_mirrored: bool

    @property
    def shape(self) -> tuple[int, int]:
        return self.base.shape[0], self.base.shape[1]

    def row_at(self, i: int, j: int) -> Row | None:
        return self.rows.get((j, i) if self.is_mirrored and j > i else (i, j))


@dataclass(slots=True)
class ParameterTable:
    groups: tuple[str | None, ...]
    factors: list[tuple[str, ...]] = field(default_factory=list)
    rows: list[Row] = field(default_factory=list)
    ties: list[tuple[Row, Row]] = field(default_factory=list)
    """Pairs of rows that are one parameter."""
    left_out: dict[Row, str] = field(default_factory=dict)
    """Rows that the data cannot estimate, each with the reason."""
    notices: list[Notice] = field(default_factory=list)
    links: Mapping[str, Link] = field(default_factory=dict)
    """Each link other than the probit, by response."""

    cells: list[Row] = field(default_factory=list)
    matrices: dict[str, DeclaredMatrix] = field(default_factory=dict)
    aliases: dict[str, Row] = field(default_factory=dict)
    """Labels that a `refit` has taken from their rows."""
    centred: list[list[Row]] = field(default_factory=list)
    """Sets of thresholds that sum to zero."""
    is_marginal: bool = False
    """Whether the model says nothing of how the responses are related."""
    is_dale: bool = False
    """Whether odds ratios relate the responses, and no covariances."""

    @property
    def all_rows(self) -> list[Row]:
        return [*self.rows, *self.cells]

    def group_of(self, row: Row) -> str | None:
        return None if row.is_cell else self.groups[row.group]

    def of_group(self, group: int) -> list[Row]:
        return [row for row in self.rows if row.group == group]

    def describe(self, row: Row) -> str:
        """A row as a message names it: with its group and its line."""
        group = self.group_of(row)
        details = [f"group {group}"] if group is not None else []
        details += [f"line {row.span.line}"] if row.span else []
        return f"`{row.name}`" + (f" ({', '.join(details)})" if details else "")

    def leave_out(self, reasons: dict[Row, str]) -> None:
        self.left_out |= reasons
        self.rows = [row for row in self.rows if row not in reasons]
