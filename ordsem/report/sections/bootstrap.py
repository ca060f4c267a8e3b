"""The bootstrap's sections of a run's report."""

from collections.abc import Sequence

from ordsem.diagnostics import counted
from ordsem.replicated import Bootstrap, ResampledEstimate, ResampledInterval, Tally
from ordsem.report.document import Block, Section, notes, paragraph, section, table
from ordsem.report.layout import formula, number, percent, precise


def bootstrap_sections(found: Bootstrap | None) -> list[Section]:
    if found is None:
        return []
    successes = found.replications - sum(own.count for own in found.failures)
    opening = (
        f"{counted(found.replications, 'sample')} of {found.resampled}, with seed {found.seed}. "
        f"The fit succeeded in {'all' if successes == found.replications else f'{successes:,}'} of them."
    )
    rows = [(row_name(r.lhs, r.op, r.rhs), r.group or "", _label(r), *_figures(r, successes)) for r in found.parameters]
    header = ("estimate", "se", "lower", "upper", "from")
    blocks = paragraph(opening) + tally_notes(found.failures) + table(("", "group", "label", *header), rows, "<<<>>>>>")
    targets = [(own.name, percent(own.level), *_figures(own, successes)) for own in found.intervals]
    return [
        *section(f"Bootstrap ({percent(found.level)} percentile intervals)", blocks),
        *section("Bootstrap intervals (percentile)", table(("", "level", *header), targets, "<>>>>>>")),
        *section("Bootstrap tests (samples drawn under each null hypothesis)", _tests(found)),
    ]


def row_name(lhs: str, op: str, rhs: str) -> str:
    if op == "[]":
        return f"{lhs}[{rhs}]" if rhs else lhs
    return lhs if op == ":=" else formula(lhs, op, rhs)


def tally_notes(tallies: Sequence[Tally], of: str = "") -> list[Block]:
    return notes((f"{of}{own.code} in {own.count:,}, the first", own.message) for own in tallies)


def _label(row: ResampledEstimate) -> str:
    return "" if row.label == row.lhs else row.label


def _figures(row: ResampledEstimate | ResampledInterval, successes: int) -> list[str]:
    figures = [precise(value, row.se) or "none" for value in (row.estimate, row.se, row.lower, row.upper)]
    return [*figures, "" if row.replications == successes else f"{row.replications:,}"]


def _tests(found: Bootstrap) -> list[Block]:
    decimals = max(3, len(str(found.replications)) - 1)
    rows = [
        (own.name, number(own.statistic), number(own.p, decimals), number(own.p_se, decimals), f"{own.replications:,}")
        for own in found.tests
        if not own.note
    ]
    blocks = table(("", "statistic", "p", "error of p", "from"), rows, "<>>>>")
    blocks += notes((own.name, own.note) for own in found.tests)
    return blocks + [block for own in found.tests for block in tally_notes(own.failures, f"{own.name}, ")]
