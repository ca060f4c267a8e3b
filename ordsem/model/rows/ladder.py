"""The rungs of `invariance:` as changes to the parameter table (Wu and Estabrook 2016).

A rung ties the copies of some parameters, and frees in each later copy the origin or unit that those ties supply.
"""

from collections.abc import Collection, Iterator, Mapping, Sequence

from ordsem.model.constraints import Constraint
from ordsem.model.model import Model
from ordsem.model.table import Key, ParameterTable, Row, row_key
from ordsem.records import record

Place = tuple[int, Key]
"""A row's group and key, which find it in any table of the same script."""


def place_of(row: Row) -> Place:
    return row.group, row.key


@record
class Copy:
    """The measurement model in one group or on one occasion. Copies correspond position by position."""

    group: int
    factors: tuple[str, ...]
    items: tuple[str, ...]
    loadings: tuple[tuple[str, str], ...]
    thresholds: tuple[tuple[str, str], ...]

    def places(self, kind: str) -> list[Place]:
        """Those of one class, under the name that `invariant:` has for it."""
        keys = {
            "thresholds": [(item, "|", name) for item, name in self.thresholds],
            "loadings": [(factor, "=~", item) for factor, item in self.loadings],
            "intercepts": [(item, "~1", "") for item in self.items],
            "residuals": [(item, "~~", item) for item in self.items],
            "scales": [(item, "~*~", item) for item in self.items],
            "means": [(factor, "~1", "") for factor in self.factors],
            "lv.variances": [(factor, "~~", factor) for factor in self.factors],
        }
        return [(self.group, row_key(*key)) for key in keys[kind]]


@record
class Copies:
    """Each series is compared within itself: all the groups, or one group's occasions."""

    series: Sequence[Sequence[Copy]]
    answered: Mapping[tuple[int, str], int]
    """For each group and ordinal item, how many categories have answers."""

    def matched(self, kind: str) -> Iterator[tuple[Place, ...]]:
        for copies in self.series:
            yield from zip(*(copy.places(kind) for copy in copies))

    def releases(self, held: Collection[str]) -> list[Place]:
        """What these ties can set free. Units come before origins, the order in which to fix any that they cannot."""

        def later(kind: str) -> list[Place]:
            return [place for _, *others in self.matched(kind) for place in others]

        found = later("lv.variances") if "loadings" in held else []
        if "thresholds" in held:
            spreads = later("scales") + ([] if "residuals" in held else later("residuals"))
            spreads = [(g, key) for g, key in spreads if (g, key[0]) in self.answered]
            # One threshold gives an item an origin; its unit must then come from its loading.
            found += [(g, key) for g, key in spreads if "loadings" in held or self.answered[g, key[0]] > 2]
        return found + later("means" if "intercepts" in held else "intercepts")

    def hold(self, table: ParameterTable, held: Collection[str], released: Collection[Place]) -> None:
        rows = {place_of(row): row for row in table.rows}
        for place in released:
            rows[place].release()
        for kind in held:
            for first, *later in self.matched(kind):
                for row in (rows[place] for place in later if not rows[place].derived):
                    if kind == "loadings":
                        row.release()  # a later marker: the first copy now sets the factor's unit
                    table.ties.append((rows[first], row))

    def remainders(self, model: Model) -> list[Constraint]:
        """Equal residual variances where, as under delta, they are functions of the parameters."""
        rows = {place_of(row): row for row in model.rows}
        return [
            Constraint(model.value(rows[place]) - model.value(rows[first]), True, f"equal `{rows[place].name}`", None)
            for first, *later in self.matched("residuals")
            for place in later
            if rows[place].derived
        ]
