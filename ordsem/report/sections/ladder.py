"""The ladder of invariance as one table, and the equalities that strain a rejected rung."""

from collections.abc import Sequence
from itertools import pairwise

from ordsem.report.document import (
    Section,
    notes,
    paragraph,
    section,
    table,
)
from ordsem.report.layout import degrees, formula, number, p_value
from ordsem.result import PlannedRung, Rung, Test

_TEST = ("difference", "df", "p")
_INDICES = ("CFI", "change", "RMSEA", "change", "SRMR", "AIC", "BIC")


def ladder_sections(rungs: Sequence[Rung], tests: Sequence[Test]) -> list[Section]:
    if not rungs:
        return []
    by_name = {test.name: test for test in tests}
    own = [by_name[rung.name] for rung in rungs[1:]]
    kind = ".scaled" if any(rung.fit.get("chisq.scaled") is not None for rung in rungs) else ""
    names = [rungs[0].name, *(" + ".join(b.equal[len(a.equal) :]) for a, b in pairwise(rungs))]
    compared = [["", "", ""], *([number(test.statistic), degrees(test.df), p_value(test.p)] for test in own)]
    rows = [[name, *_cells(rung, test, kind)] for name, rung, test in zip(names, rungs, compared)]
    across = own[0].hypothesis.partition(f"{own[0].name} ")[2]
    legend = f"Each model is tested against the one above ({own[0].method})."
    legend += " Chi-square, CFI and RMSEA are the scaled ones." if kind else ""
    legend += " They cannot be compared between rows." if kind and not any(rung.change for rung in rungs) else ""
    legend += " The estimates in this report are those of the configural model."
    blocks = table(("", "chi-square", "df", *_TEST, *_INDICES), rows, "<" + ">" * 12) + paragraph(legend)
    blocks += notes((test.name, test.note) for test in own)
    return section(f"Invariance {across}", blocks) + [own for rung in rungs for own in _strain_section(rung)]


def _cells(rung: Rung, test: Sequence[str], kind: str) -> list[str]:
    fit = rung.fit
    cells = [number(fit.get("chisq" + kind)), degrees(fit.get("df" + kind, fit.get("df"))), *test]
    for index in ("cfi", "rmsea"):
        change = rung.change.get(index + kind)
        cells += [number(fit.get(index + kind)), "" if change is None else f"{change:+z.3f}"]
    return [*cells, number(fit.get("srmr")), number(fit.get("aic"), 1), number(fit.get("bic"), 1)]


def _strain_section(rung: Rung) -> list[Section]:
    rows = [(formula(s.lhs, s.op, s.rhs), s.group or "", number(s.score), p_value(s.p)) for s in rung.strains]
    title = f"Where equal {rung.name} strain most (score tests on 1 df; p is not adjusted for the search)"
    return section(title, table(("", "group", "score", "p"), rows, "<<>>"))


def planned_ladder_section(rungs: Sequence[PlannedRung]) -> list[Section]:
    if not rungs:
        return []
    blocks = table(("", "df", "hypothesis"), [(rung.name, str(rung.df), rung.hypothesis) for rung in rungs], "<><")
    return section("Invariance (each rung against the one before)", blocks + notes((r.name, r.note) for r in rungs))
