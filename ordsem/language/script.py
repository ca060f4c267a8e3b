"""A whole script: its settings, model lines and tests."""

from dataclasses import dataclass, field, replace

from ordsem.diagnostics import Span, Word
from ordsem.language import keywords, trials
from ordsem.language.groups import GroupLines
from ordsem.language.predict import Predict
from ordsem.language.syntax import (
    Bound,
    Declaration,
    Equivalence,
    Expression,
    Hypothesis,
    Integration,
    Invariant,
    Ladder,
    Link,
    Matrix,
    Refit,
    Relation,
    Repeated,
)
from ordsem.records import record


@record
class Formula:
    """A `=~`, `~`, `~~`, `|` or `~*~` line, and the `group:` block that holds it."""

    relation: Relation
    block: Word | None


@dataclass(slots=True)
class Script:
    file: str
    text: str = field(default="", compare=False, repr=False)
    settings: dict[str, Word] = field(default_factory=dict)
    ordinal: list[Declaration] = field(default_factory=list)
    nominal: list[Declaration] = field(default_factory=list)
    group_by: Declaration | None = None
    repeated: list[Repeated] = field(default_factory=list)
    missing_codes: list[Word] = field(default_factory=list)
    invariant: list[Invariant] = field(default_factory=list)
    ladder: Ladder | None = None
    links: list[Link] = field(default_factory=list)
    integration: Integration | None = None
    intervals: list[tuple[Expression, float | None]] = field(default_factory=list)
    """Each with its own level, if it has one."""
    equivalences: list[Equivalence] = field(default_factory=list)
    compare: trials.Compare | None = None
    sizing: trials.Sizing | None = None
    predictions: list[Predict] = field(default_factory=list)
    shown: dict[str, Span] = field(default_factory=dict)
    blocks: list[Word] = field(default_factory=list)
    shared_lines: list[tuple[Word, Span]] = field(default_factory=list)
    """Lines that stand in a block and yet change the data of every group, since all come from one file."""
    formulas: list[Formula] = field(default_factory=list)
    constraints: list[Relation] = field(default_factory=list)
    definitions: list[Relation] = field(default_factory=list)
    tests: list[Hypothesis] = field(default_factory=list)
    matrices: list[Matrix] = field(default_factory=list)
    parameters: list[Expression] = field(default_factory=list)
    bounds: list[Bound] = field(default_factory=list)
    refits: list[Refit] = field(default_factory=list)
    lines: GroupLines = field(default_factory=GroupLines)
    block_lines: dict[Word, GroupLines] = field(default_factory=dict)

    def lines_of(self, block: Word | None) -> GroupLines:
        return (self.block_lines[block] if block else GroupLines()).under(self.lines)

    def for_block(self, block: Word) -> "Script":
        """The script of one group that has data of its own."""
        own = self.block_lines[block]
        return replace(
            self,
            settings=self.settings | own.words,
            ordinal=self.ordinal + own.ordinal,
            nominal=self.nominal + own.nominal,
            missing_codes=self.missing_codes + own.missing_codes,
            blocks=[],
            formulas=[formula for formula in self.formulas if formula.block in (None, block)],
            lines=self.lines_of(block),
            block_lines={},
        )

    def heads(self, *wanted: str) -> list[Span]:
        """Where any of these group lines stands, in any block."""
        every = [self.lines, *self.block_lines.values()]
        return [lines.heads[keyword] for lines in every for keyword in wanted if keyword in lines.heads]

    @property
    def has_matrices(self) -> bool:
        return bool(self.matrices or self.parameters or self.heads(*keywords.ALGEBRA_KEYWORDS))

    def setting(self, keyword: str, default: str) -> str:
        return self.settings[keyword].text if keyword in self.settings else default

    @property
    def alpha(self) -> float:
        return float(self.setting("alpha", "0.05"))
