"""The lines that may differ between `group:` blocks: a group's own data, and its moments as algebra."""

from dataclasses import dataclass, field

from ordsem.diagnostics import Span, Word
from ordsem.language import keywords
from ordsem.language.syntax import Condition, Declaration, Expression, Grid, Merge, Name, Reverse, Rows, Run


@dataclass(slots=True)
class GroupLines:
    """`heads` has the place of each keyword that is given. The other fields hold the values, by their kind."""

    heads: dict[str, Span] = field(default_factory=dict)
    words: dict[str, Word] = field(default_factory=dict)
    names: dict[str, tuple[Name | Run, ...]] = field(default_factory=dict)
    algebra: dict[str, tuple[Expression, ...]] = field(default_factory=dict)
    numbers: dict[str, Word | Grid] = field(default_factory=dict)
    """Summary data: a file's name, or the cells themselves."""
    select: list[Condition] = field(default_factory=list)
    ordinal: list[Declaration] = field(default_factory=list)
    nominal: list[Declaration] = field(default_factory=list)
    missing_codes: list[Word] = field(default_factory=list)
    own_missing_codes: list[Declaration] = field(default_factory=list)
    """Those of some columns alone, as the declarations' levels."""
    reverse: list[Reverse] = field(default_factory=list)
    merge: list[Merge] = field(default_factory=list)
    rows: Rows | None = None
    """The data, if they are written in the script."""

    @property
    def has_own_data(self) -> bool:
        return not self.heads.keys().isdisjoint((*keywords.DATA_KEYWORDS, "fit function"))

    def under(self, general: "GroupLines") -> "GroupLines":
        """These lines, and the general ones that they do not replace. A general `fit function:` counts once."""
        algebra = {keyword: value for keyword, value in general.algebra.items() if keyword != "fit function"}
        return GroupLines(
            general.heads | self.heads,
            general.words | self.words,
            general.names | self.names,
            algebra | self.algebra,
            general.numbers | self.numbers,
            general.select + self.select,
            general.ordinal + self.ordinal,
            general.nominal + self.nominal,
            general.missing_codes + self.missing_codes,
            general.own_missing_codes + self.own_missing_codes,
            general.reverse + self.reverse,
            general.merge + self.merge,
            self.rows if "data" in self.heads else general.rows,
        )
