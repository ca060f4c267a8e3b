"""Modification indices, the largest score first."""

from collections.abc import Sequence

from ordsem.report.document import (
    Section,
    paragraph,
    section,
    table,
)
from ordsem.report.layout import formula, number, p_value
from ordsem.result import Modification

_SHOWN = 20
_HEADER = ("", "group", "score", "p", "index", "expected change", "std")


def modifications_section(modifications: Sequence[Modification]) -> list[Section]:
    if not modifications:
        return []
    rows = [
        (
            formula(own.lhs, own.op, own.rhs),
            own.group or "",
            number(own.score),
            p_value(own.p),
            *map(number, (own.mi, own.epc, own.epc_std_all)),
        )
        for own in modifications[:_SHOWN]
    ]
    legend = f"The score is a chi-square on 1 df; p is not adjusted for a search among {len(modifications):,}."
    if any(own.mi != own.score for own in modifications):
        legend += " The index is the expected fall in the unscaled statistic, and is not a chi-square."
    title = "Modification indices" + (f" (the {_SHOWN} largest; JSON has all)" if len(modifications) > _SHOWN else "")
    return section(title, table(_HEADER, rows, "<<>>>>>") + paragraph(legend))
