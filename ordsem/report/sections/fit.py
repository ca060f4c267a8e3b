"""The measures of fit: scaled figures first, and each kind in a column of its own."""

from collections.abc import Callable, Sequence

from ordsem.report.document import (
    Section,
    section,
    table,
)
from ordsem.report.layout import degrees, number, p_value
from ordsem.result import GroupFit, Measures

_KINDS = {"scaled": ".scaled", "robust": ".robust", "plain": ""}
_Format = Callable[[float | None], str]
_MEASURES: tuple[tuple[str, str, _Format], ...] = (
    ("Chi-square", "chisq", number),
    ("Degrees of freedom", "df", degrees),
    ("p", "pvalue", p_value),
    ("Pearson chi-square", "pearson", number),
    ("CFI", "cfi", number),
    ("TLI", "tli", number),
    ("RMSEA", "rmsea", number),
    ("  90% interval, lower", "rmsea.ci.lower", number),
    ("  90% interval, upper", "rmsea.ci.upper", number),
    ("  p of RMSEA <= 0.05", "rmsea.pvalue", p_value),
    ("SRMR", "srmr", number),
    ("Baseline chi-square", "baseline.chisq", number),
    ("Baseline degrees of freedom", "baseline.df", degrees),
    ("Limited-information M2", "m2", number),
    ("  degrees of freedom", "m2.df", degrees),
    ("  p", "m2.pvalue", p_value),
    ("  RMSEA", "m2.rmsea", number),
    ("  90% interval, lower", "m2.rmsea.ci.lower", number),
    ("  90% interval, upper", "m2.rmsea.ci.upper", number),
    ("-2 log likelihood", "minus2ll", number),
    ("AIC", "aic", number),
    ("BIC", "bic", number),
    ("Free parameters", "npar", degrees),
)
_SCALING = (("Scaling factor", "chisq.scaling.factor"), ("Shift", "chisq.shift.parameter"))


def fit_section(measures: Measures, groups: Sequence[GroupFit]) -> list[Section]:
    rows = [[title, *(shown(measures.get(key + end)) for end in _KINDS.values())] for title, key, shown in _MEASURES]
    rows[3:3] = [[title, number(measures.get(key)), "", ""] for title, key in _SCALING]
    rows[1:1] = [[f"  from {g.group}", *(number(g.fit.get("chisq" + end)) for end in _KINDS.values())] for g in groups]
    if measures.get("chisq") is None and measures.get("objective") != measures.get("minus2ll"):
        rows.insert(0, ["Objective", "", "", number(measures.get("objective"))])
    rows = [row for row in rows if any(row[1:])]
    has_kinds = any(row[1] or row[2] for row in rows)
    return section("Fit", table(("", *_KINDS) if has_kinds else (), rows, "<>>>"))
