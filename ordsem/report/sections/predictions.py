"""Odds ratios and predicted probabilities."""

from collections.abc import Sequence

from ordsem.report.document import (
    Section,
    section,
    table,
)
from ordsem.report.layout import formula, number, percent, precise
from ordsem.result import OddsRatio, Prediction


def odds_ratios_section(ratios: Sequence[OddsRatio], level: float) -> list[Section]:
    if not ratios:
        return []
    rows = [
        (formula(own.lhs, own.op, own.rhs), own.group or "", *map(number, (own.estimate, own.lower, own.upper)))
        for own in ratios
    ]
    blocks = table(("", "group", "estimate", f"{percent(level)} lower", "upper"), rows, "<<>>>")
    return section(
        "Odds ratios (a `~ 1` row is at the references; each other term multiplies the odds or ratio)", blocks
    )


def predictions_sections(predictions: Sequence[Prediction], level: float) -> list[Section]:
    tables: dict[tuple[str, ...], list[Prediction]] = {}
    for own in predictions:
        tables.setdefault((own.response, *own.at), []).append(own)
    sections = []
    for (response, *predictors), chosen in tables.items():
        rows, last = [], None
        for own in chosen:
            point = [own.group or "", *(value if isinstance(value, str) else f"{value:g}" for value in own.at.values())]
            figures = [precise(value, own.se) for value in (own.estimate, own.se, own.lower, own.upper)]
            shown = [""] * len(point) if point == last else point
            rows.append([*shown, ", ".join(own.categories), figures[0] or "none", *figures[1:]])
            last = point
        header = ("group", *predictors, response, "probability", "se", f"{percent(level)} lower", "upper")
        sections += section(
            f"Predicted probabilities of {response}", table(header, rows, "<" * (len(header) - 4) + ">>>>")
        )
    return sections
