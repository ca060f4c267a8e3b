"""Residuals, the largest first."""

from collections.abc import Sequence

from ordsem.report.document import (
    Section,
    section,
    table,
)
from ordsem.report.layout import number
from ordsem.result import BivariateResidual, Residual

_SHOWN = 30


def residuals_section(residuals: Sequence[Residual]) -> list[Section]:
    largest = sorted(residuals, key=lambda row: -abs(row.residual or 0))[:_SHOWN]
    rows = [(f"{r.lhs} ~~ {r.rhs}", r.group or "", *map(number, (r.observed, r.fitted, r.residual))) for r in largest]
    title = "Residual correlations" + (f" (the {_SHOWN} largest; JSON has all)" if len(residuals) > _SHOWN else "")
    return section(title, table(("", "group", "observed", "fitted", "residual"), rows, "<<>>>"))


def bivariate_residuals_section(pairs: Sequence[BivariateResidual]) -> list[Section]:
    largest = sorted(pairs, key=lambda row: (row.df - row.chisq) / row.df**0.5)[:_SHOWN]
    rows = [
        (
            f"{r.lhs}, {r.rhs}",
            r.group or "",
            number(r.chisq),
            str(r.df),
            *map(number, (r.observed, r.fitted, r.residual)),
        )
        for r in largest
    ]
    title = "Bivariate residuals" + (f" (the {_SHOWN} largest; JSON has all)" if len(pairs) > _SHOWN else "")
    head = ("", "group", "chi-square", "df", "observed r", "fitted r", "residual")
    return section(title, table(head, rows, "<<>>>>>"))
