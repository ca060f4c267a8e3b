"""The table of terms, and the sections of marginal models."""

from collections.abc import Sequence

from ordsem.report.document import (
    Section,
    section,
    table,
)
from ordsem.report.layout import degrees, number, p_value
from ordsem.result import LinkFit, MarginalResidual, Power, Term

_SHOWN = 30


def anova_section(terms: Sequence[Term]) -> list[Section]:
    rows = [(t.response, t.term, t.group or "", number(t.statistic) or "?", degrees(t.df), p_value(t.p)) for t in terms]
    blocks = table(("", "term", "group", "statistic", "df", "p"), rows, "<<<>>>")
    return section("Terms (Wald, type III)", blocks)


def links_section(links: Sequence[LinkFit]) -> list[Section]:
    rows = [
        (
            own.link if own.shape is None else f"{own.link}({own.shape:.3g})",
            number(own.chisq) or "?",
            degrees(own.df),
            p_value(own.pvalue),
            "the best shape" if own.estimated else "",
        )
        for own in links
    ]
    return section("Fit under each link", table(("", "chi-square", "df", "p", ""), rows, "<>>><"))


def power_section(rows: Sequence[Power]) -> list[Section]:
    cells = [
        (own.name, f"{own.n:,}", number(own.noncentrality), number(own.power), "" if own.target else "this sample")
        for own in rows
    ]
    blocks = table(("", "subjects", "noncentrality", "power", ""), cells, "<>>><")
    return section("Power, if the estimates were the truth", blocks)


def marginal_residuals_section(residuals: Sequence[MarginalResidual]) -> list[Section]:
    is_cut = len(residuals) > _SHOWN
    rows = [
        (
            f"{r.response} {'~ 1' if r.function == 'mean' else '| ' + r.function}",
            *(own or "" for own in (r.occasion, r.group, r.population)),
            *map(number, (r.observed, r.fitted, r.residual)),
            number(r.z, 2),
        )
        for r in (sorted(residuals, key=lambda row: -abs(row.z or 0))[:_SHOWN] if is_cut else residuals)
    ]
    header = ("", "occasion", "group", "population", "observed", "fitted", "residual", "z")
    title = "Residuals of the margins" + (f" (the {_SHOWN} largest; JSON has all)" if is_cut else "")
    return section(title, table(header, rows, "<<<<>>>>"))
