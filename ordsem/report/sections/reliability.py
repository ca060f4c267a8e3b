"""R-squared and reliability."""

from collections.abc import Sequence

from ordsem.report.document import (
    Section,
    notes,
    section,
    table,
)
from ordsem.report.layout import number
from ordsem.result import Explained, Reliability


def r_squared_section(explained: Sequence[Explained]) -> list[Section]:
    """A column for each group."""
    if all(own.estimate is None for own in explained):
        return []
    groups = list(dict.fromkeys(own.group for own in explained))
    cells: dict[str, dict[str | None, str]] = {}
    for own in explained:
        cells.setdefault(own.name, {})[own.group] = number(own.estimate) or "?"
    rows = [[name, *(own.get(group, "") for group in groups)] for name, own in cells.items()]
    blocks = table(["", *(group or "" for group in groups)], rows, "<" + ">" * len(groups))
    return section("R-squared (for an ordinal variable, of its latent response)", blocks)


def reliability_section(factors: Sequence[Reliability]) -> list[Section]:
    if not factors:
        return []
    rows = [(own.name, own.group or "", number(own.omega), number(own.ave)) for own in factors]
    sharing: dict[str, list[str]] = {}
    for own in factors:
        is_general = all(other.note == own.note for other in factors if other.name == own.name)
        sharing.setdefault(own.note, []).append(own.name if is_general else f"{own.name} ({own.group})")
    blocks = table(("", "group", "omega", "AVE"), rows, "<<>>")
    blocks += notes((", ".join(dict.fromkeys(names)), note) for note, names in sharing.items())
    return section("Reliability (omega of the items' sum; average variance extracted)", blocks)
