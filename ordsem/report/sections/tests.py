"""Tests, intervals and equivalence."""

from collections.abc import Sequence

from ordsem.report.document import (
    Block,
    Section,
    notes,
    section,
    table,
)
from ordsem.report.layout import degrees, number, p_value, percent, precise
from ordsem.result import Equivalence, Interval, Test


def tests_section(tests: Sequence[Test]) -> list[Section]:
    if not tests:
        return []
    rows = [
        (t.name, number(t.statistic), degrees(t.df), p_value(t.p), p_value(t.p_mixture), t.hypothesis) for t in tests
    ]
    blocks = table(("", "statistic", "df", "p", "mixture p", "hypothesis"), rows, "<>>>><")
    return section(f"Tests ({', '.join(dict.fromkeys(test.method for test in tests))})", blocks + _notes(tests))


def intervals_section(intervals: Sequence[Interval]) -> list[Section]:
    sections = []
    for level in dict.fromkeys(own.level for own in intervals):
        chosen = [own for own in intervals if own.level == level]
        rows = table(
            ("", "estimate", "lower", "upper"), [(own.name, *_figures(own, own.estimate)) for own in chosen], "<>>>"
        )
        sections += section(f"{percent(level)} intervals ({chosen[0].method})", rows + _notes(chosen))
    return sections


def equivalence_section(tests: Sequence[Equivalence]) -> list[Section]:
    if not tests:
        return []
    verdicts = {True: "equivalent", False: "not shown to be equivalent", None: "undecided"}
    rows = [
        (t.name, *_figures(t, None)[1:], f"{t.within[0]:g} to {t.within[1]:g}", verdicts[t.equivalent]) for t in tests
    ]
    title = f"Equivalence (two one-sided tests: the {percent(tests[0].level)} interval, by {tests[0].method})"
    return section(title, table(("", "lower", "upper", "margins", ""), rows, "<>><<") + _notes(tests))


def _figures(interval: Interval | Equivalence, estimate: float | None) -> list[str]:
    lower, upper = interval.lower, interval.upper
    error = None if lower is None or upper is None else (upper - lower) / 4
    return [precise(value, error) or "none" for value in (estimate, lower, upper)]


def _notes(rows: Sequence[Test | Interval | Equivalence]) -> list[Block]:
    return notes((row.name, row.note) for row in rows)
