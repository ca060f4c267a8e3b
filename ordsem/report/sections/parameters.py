"""The estimates, by group and by kind."""

from collections.abc import Sequence

from ordsem.report.document import (
    Block,
    Part,
    Section,
    parted_table,
    section,
)
from ordsem.report.layout import formula, number, p_value, percent, precise
from ordsem.result import Estimate

_KINDS = {
    "loadings": "Loadings",
    "regressions": "Regressions",
    "scale.effects": "Effects on the log scale",
    "threshold.effects": "Effects at each threshold",
    "associations": "Log global odds ratios",
    "lv.covariances": "Factor covariances",
    "residual.covariances": "Residual covariances",
    "means": "Factor means and intercepts",
    "intercepts": "Intercepts",
    "thresholds": "Thresholds",
    "lv.variances": "Factor variances (residual, if predicted)",
    "residuals": "Residual variances",
    "scales": "Scale factors",
    "cells": "Cells and other parameters",
    "definitions": "",
}


def parameter_sections(parameters: Sequence[Estimate], level: float) -> list[Section]:
    parts: dict[str, list[Estimate]] = {}
    for row in parameters:
        title = (
            "Defined" if row.op == ":=" else "Parameters" if row.group is None else f"Parameters of group {row.group}"
        )
        parts.setdefault(title, []).append(row)
    return [own for title, rows in parts.items() for own in section(title, _table(rows, level))]


def _table(rows: Sequence[Estimate], level: float) -> list[Block]:
    header = ("", "label", "estimate", "se", "z", "p", f"{percent(level)} lower", "upper", "std", "std se", "")
    kinds = {title: [row for row in rows if row.kind == kind] for kind, title in _KINDS.items()}
    kinds = {title: own for title, own in kinds.items() if not all(map(_says_nothing, own))}
    parts = [Part(title, [_cells(row) for row in own]) for title, own in kinds.items()]
    return parted_table(header, parts, "<<>>>>>>>><")


def _says_nothing(row: Estimate) -> bool:
    """A default that only sets an origin, or a scale factor that is no parameter."""
    if row.free or row.label or row.kind == "associations":
        return False
    return (row.op == "~1" and row.estimate == 0) or (row.op == "~*~" and (row.estimate == 1 or bool(row.se)))


def _cells(row: Estimate) -> list[str]:
    name = row.lhs if row.op == ":=" else formula(row.lhs, row.op, row.rhs)
    if row.op == "[]":
        name = f"{row.lhs}[{row.rhs}]" if row.rhs else row.lhs
    if row.se:
        limits = [precise(row.lower, row.se), precise(row.upper, row.se)]
        wald = [precise(row.se, row.se), number(row.z, 2), p_value(row.p), *limits]
    else:
        wald = ["?" if row.se is None else "held" if row.free else "fixed", "", "", "", ""]
    label, note = ("", f":= {row.rhs}") if row.op == ":=" else (row.label, row.note)
    std = [number(row.std_all), number(row.std_all_se or None)]
    return [name, label, precise(row.estimate, row.se) or "?", *wald, *std, note]
