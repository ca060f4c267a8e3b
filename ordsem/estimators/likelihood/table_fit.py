"""G-squared and Pearson's statistic, against one multinomial for each group and pattern of predictors."""

import math
from collections.abc import Sequence

import numpy as np

from ordsem.arrays import Floats
from ordsem.diagnostics import Notice, counted
from ordsem.estimators.indices import chi_square_p
from ordsem.estimators.likelihood.expected import possible_answers
from ordsem.estimators.likelihood.parts import Parts
from ordsem.estimators.protocol import Assessment
from ordsem.model.model import Model
from ordsem.numerics.kinds import distinct_rows
from ordsem.result import Measures

# With fewer subjects for each cell, G-squared is far from a chi-square (Koehler and Larntz 1980).
_SUBJECTS_PER_CELL = 5
_COUNTABLE = 10**15


def table_fit(model: Model, parts: Parts, theta: Floats, npar: int, is_weighted: bool) -> Assessment:
    """Defined where every response is ordinal and every answer is there."""
    undefined: Measures = dict.fromkeys(("chisq", "df", "pvalue", "pearson"))
    if not all(sample.is_ordinal.all() for sample in model.samples):
        return Assessment(undefined, {"Test of fit": "none for ordinal and continuous responses together"})
    if any(sample.repeats for sample in model.samples):
        return Assessment(undefined, {"Test of fit": "none for independent occasions; `association()` gives one"})
    if any(np.isnan(own.values).any() for own in parts.patterns):
        return Assessment(undefined, {"Test of fit": "G-squared needs complete rows; `missing: listwise` gives it"})
    strata = [distinct_rows(own.design)[1] for own in parts.patterns]
    tables = [int(kinds.max()) + 1 for kinds in strata]
    cells = sum(count * math.prod(map(len, possible_answers(group))) for count, group in zip(tables, model.groups))
    groups = [
        (own.mass, np.log(own.mass / np.bincount(kinds, own.mass)[kinds]) - log_p)
        for own, kinds, log_p in zip(parts.patterns, strata, parts.log_probabilities(theta))
    ]
    return against_tables(groups, cells, sum(tables), npar, is_weighted)


def against_tables(
    groups: Sequence[tuple[Floats, Floats]], cells: int, tables: int, npar: int, is_weighted: bool
) -> Assessment:
    """Each group has the counts of its occupied cells, and the logs of their ratios to the fitted counts."""
    undefined: Measures = dict.fromkeys(("chisq", "df", "pvalue", "pearson"))
    n = round(sum(mass.sum() for mass, _ in groups))
    notices = []
    if cells * _SUBJECTS_PER_CELL > n and cells > tables + npar:
        size = f"{cells:,}" if cells < _COUNTABLE else f"about 10^{math.log10(cells):.0f}"
        message = (
            f"The table of patterns has {size} cells for {counted(n, 'subject')}, too sparse for the p value of "
            "G-squared or of Pearson's statistic. Tests of one model against another are not affected."
        )
        notices.append(Notice("sparse-patterns", message))
    if cells >= _COUNTABLE:
        return Assessment(undefined, {"Test of fit": "the table of patterns is too large for G-squared"}, (), notices)
    shares, pearson = [], 0.0
    for mass, log_ratios in groups:
        shares.append(max(2 * float(mass @ log_ratios), 0.0))
        # The empty cells' terms are their expected counts, which make up the rest of the total.
        pearson += float(mass @ np.expm1(np.minimum(log_ratios, 600)))
    df = cells - tables - npar
    p = None if is_weighted else chi_square_p(sum(shares), df)
    measures: Measures = {"chisq": sum(shares), "df": df, "pvalue": p, "pearson": max(pearson, 0.0)}
    method = "G-squared against the table of patterns" + (
        "; no p value, with weights or clusters" if is_weighted else ""
    )
    return Assessment(measures, {"Test of fit": method}, [{"chisq": own} for own in shares], notices)
