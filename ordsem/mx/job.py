"""What a script says: groups, their matrices and data, and the state of the parameters at each fit."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

from ordsem.diagnostics import Notice, Span
from ordsem.records import record

RAW = ("rectangular", "ordinal", "stream", "vlength")
SUMMARY = ("covariance", "correlation")


@dataclass(eq=False)
class Matrix:
    """Declared, or else the value of a `formula`. Groups that share a matrix hold this same object.

    A group's covariance and its like are matrices too, with that role as their `name`.
    """

    name: str
    group: int
    span: Span
    kind: str = "computed"
    rows: int = 0
    columns: int = 0
    formula: "Node | None" = None
    comments: list[str] = field(default_factory=list)
    labels: dict[str, list[str]] = field(default_factory=dict)

    @cached_property
    def open_cells(self) -> dict[tuple[int, int], int]:
        """The place of each cell that can be set, counted from 0, in the order of Mx's lists."""

        def columns(row: int) -> range:
            if self.kind in ("lower", "symmetric", "subdiagonal", "correlation"):
                return range(row + (self.kind in ("lower", "symmetric")))
            return range(row, row + 1) if self.kind == "diagonal" else range(self.columns * (self.kind == "full"))

        cells = ((row, column) for row in range(self.rows) for column in columns(row))
        return {cell: index for index, cell in enumerate(cells)}

    @property
    def remarks(self) -> list[str]:
        """Its comments and labels, for the port. Two share a line."""
        found = [*self.comments, *(f"{side}: {' '.join(names)}" for side, names in self.labels.items())]
        return ["; ".join(found)] if len(found) == 2 else found

    @property
    def is_mirrored(self) -> bool:
        return self.kind in ("symmetric", "correlation")


@dataclass(frozen=True, eq=False)
class Node:
    """Part of a formula. `kind` is `matrix`, `chain`, `negation`, `'`, `~`, a function, `%F` or `%P`.

    A chain has operators of one rank between its operands, and is taken from the left.
    """

    kind: str
    span: Span
    operands: Sequence["Node"] = ()
    operators: Sequence[tuple[str, Span]] = ()
    matrix: Matrix | None = None
    group: "Group | None" = None

    def matrices(self) -> Iterator[Matrix]:
        if self.matrix:
            yield self.matrix
        for operand in self.operands:
            yield from operand.matrices()


@record
class Estimated:
    """The value at which an earlier fit left a parameter."""

    fit: int
    number: int


@record
class Cell:
    """`number` is 0 if fixed, and negative for a definition variable. Values with a later `turn` were given later."""

    number: int = 0
    value: float | Estimated = 0.0
    turn: int = 0


@record
class Bound:
    lower: float
    upper: float
    span: Span = field(compare=False)


@dataclass(slots=True)
class State:
    """What `Save` keeps. A parameter's value is in `values`, whatever its cells last held."""

    cells: dict[Matrix, list[Cell]] = field(default_factory=dict)
    values: dict[int, Cell] = field(default_factory=dict)
    bounds: dict[int, Bound] = field(default_factory=dict)
    added_df: int = 0

    def copy(self) -> "State":
        cells = {matrix: list(own) for matrix, own in self.cells.items()}
        return State(cells, dict(self.values), dict(self.bounds), self.added_df)

    @property
    def parameters(self) -> list[int]:
        return sorted({cell.number for own in self.cells.values() for cell in own if cell.number > 0})


@record
class Numbers:
    """Summary data. `path` is the file that holds these and nothing else, if there is one."""

    values: Sequence[float]
    span: Span
    path: Path | None = None


@record
class Condition:
    variable: int
    comparison: str
    value: float
    span: Span


@dataclass(slots=True)
class Data:
    """Variables are counted from 0, as they stand in the input."""

    span: Span
    inputs: int = 0
    observations: int = 0
    kind: str = ""
    path: Path | None = None
    numbers: Numbers | None = None
    table_shape: tuple[int, int] = (0, 0)
    means: Numbers | None = None
    weights: Numbers | None = None
    weights_kind: str = ""
    missing: str = ""
    labels: list[str] = field(default_factory=list)
    conditions: list[Condition] = field(default_factory=list)
    selected: list[int] | None = None
    definitions: list[int] = field(default_factory=list)
    highest: Numbers | None = None

    @property
    def analysed(self) -> list[int]:
        kept = range(self.inputs) if self.selected is None else self.selected
        return [variable for variable in kept if variable not in self.definitions]

    def label(self, variable: int) -> str:
        return self.labels[variable] if self.labels else f"v{variable + 1}"

    @property
    def is_empty(self) -> bool:
        """A table of zeros is kept for its expected proportions alone."""
        return not self.kind or (self.kind == "table" and self.numbers is not None and max(self.numbers.values) <= 0)

    def observed(self) -> list[list[float]]:
        """The table, or the sample matrix of the analysed variables."""
        assert self.numbers is not None
        values, size = self.numbers.values, self.inputs
        if self.kind == "table":
            rows, columns = self.table_shape
            return [list(values[row * columns : (row + 1) * columns]) for row in range(rows)]

        def cell(row: int, column: int) -> float:
            return values[(row * size if len(values) == size * size else row * (row + 1) // 2) + column]

        return [[cell(max(i, j), min(i, j)) for j in self.analysed] for i in self.analysed]


@dataclass(eq=False, slots=True)
class Group:
    """`kind` is `data`, `calculation` or `constraint`. `method` is a fit function that an option chose."""

    number: int
    title: str
    span: Span
    kind: str
    data: Data
    classes: int = 1
    method: str = ""
    shows_residuals: bool = False
    matrices: dict[str, Matrix] = field(default_factory=dict)
    formulas: dict[str, Matrix] = field(default_factory=dict)
    relation: str = "="
    comments: list[str] = field(default_factory=list)

    @property
    def fits_data(self) -> bool:
        return not self.data.is_empty and self.method != "user"

    @property
    def is_weighted(self) -> bool:
        return self.data.weights is not None and self.method in ("", "DWLS")

    @property
    def fits_means(self) -> bool:
        return "means" in self.formulas and (self.data.kind in RAW or self.data.means is not None)


@record
class Target:
    """A cell whose interval is asked for. `group` and `letter` are as the script names it."""

    matrix: Matrix
    letter: str
    group: int
    row: int
    column: int
    level: float
    span: Span

    @property
    def name(self) -> str:
        return f"{self.letter} {self.group} {self.row + 1} {self.column + 1}"


@dataclass(slots=True)
class Fit:
    """It is compared with `against`: an earlier fit's number, or a fit function and df that `Sat=` gave."""

    number: int
    span: Span
    state: State = field(default_factory=State)
    against: int | tuple[float, int] = 1
    submodel: int | tuple[float, int] | None = None
    is_reference: str = ""
    power: tuple[float, int] | None = None
    targets: list[Target] = field(default_factory=list)
    commands: list[str] = field(default_factory=list)
    comments: list[str] = field(default_factory=list)


@dataclass(slots=True)
class Job:
    """`matrices` are in the order of the script, so that each follows all that it depends on."""

    script: Path
    groups: list[Group] = field(default_factory=list)
    matrices: list[Matrix] = field(default_factory=list)
    fits: list[Fit] = field(default_factory=list)
    decimals: int = 4
    comments: list[str] = field(default_factory=list)
    last_comments: list[str] = field(default_factory=list)
    notices: list[Notice] = field(default_factory=list)

    def warn(self, code: str, message: str, span: Span) -> None:
        place = f"Line {span.line}" + ("" if span.file == str(self.script) else f" of `{Path(span.file).name}`")
        self.notices.append(Notice(code, f"{place}: {message}"))


def sources(matrices: Sequence[Matrix]) -> set[Matrix]:
    """These, and all that they are computed from."""
    found, waiting = set(matrices), list(matrices)
    while waiting:
        formula = waiting.pop().formula
        new = set(formula.matrices() if formula else ()) - found
        found |= new
        waiting += new
    return found
