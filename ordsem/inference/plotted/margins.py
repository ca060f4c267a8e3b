"""Observed against fitted margins."""

import numpy as np

from ordsem.arrays import Floats, Ints
from ordsem.estimators.protocol import Fit
from ordsem.inference.plotted.responses import Responses
from ordsem.inference.plotted.subgroups import dividing, subgroups
from ordsem.numerics.kinds import distinct_rows, rows_by_kind
from ordsem.plots import Margin

MOST_ROWS = 30
"""Nominal predictors divide the subjects only as far as this many margins in all."""
_MOST_DEFINITIONS = 2000


def parts_allowed(fit: Fit) -> float:
    return MOST_ROWS / max(sum(len(sample.categories) for sample in fit.model.samples), 1)


def fitted_margins(fit: Fit, responses: Responses) -> list[Margin]:
    """Among those who answered, with their sampling weights."""
    return [
        margin
        for g, sample in enumerate(fit.model.samples)
        if sample.categories and not sample.has_unsampled_cells
        for margin in _of_group(fit, responses, g)
    ]


def _of_group(fit: Fit, responses: Responses, g: int) -> list[Margin]:
    sample = fit.model.samples[g]
    parts = list(subgroups(sample, dividing(sample, parts_allowed(fit))))
    part_of = np.zeros(len(sample.values), dtype=int)
    for k, (_, rows) in enumerate(parts):
        part_of[rows] = k
    totals = _fitted_totals(fit, responses, g, part_of)
    found = []
    for name, fitted in totals.items():
        column = sample.values[:, sample.responses.index(name)]
        for (subgroup, rows), own in zip(parts, fitted):
            seen = rows[~np.isnan(column[rows])]
            counts = np.bincount(column[seen].astype(int), sample.mass[seen], len(own))
            if (n := counts.sum()) > 0 and np.isfinite(own).all():
                found.append(Margin(name, subgroup, sample.categories[name], counts / n, own / n))
    return found


def _fitted_totals(fit: Fit, responses: Responses, g: int, part_of: Ints) -> dict[str, Floats]:
    """For each response, parts by categories."""
    model, sample = fit.model, fit.model.samples[g]
    given = np.column_stack([np.zeros(len(part_of)), *sample.definitions.values()])
    strata = rows_by_kind(distinct_rows(given)[1])
    totals: dict[str, Floats] = {}
    for rows in strata if len(strata) <= _MOST_DEFINITIONS else ():
        with model.data_at({name: float(values[rows[0]]) for name, values in sample.definitions.items()}):
            classes = responses.at(g, fit.theta)
        firsts, kinds = distinct_rows(np.column_stack([part_of[rows], sample.design[rows]]))
        for weight, response in ((weight, own) for weight, of_class in classes for own in of_class):
            seen = ~np.isnan(sample.values[rows, sample.responses.index(response.name)])
            mass = np.bincount(kinds, sample.mass[rows] * seen)
            used = rows[firsts[mass > 0]]
            total = totals.setdefault(response.name, np.zeros((part_of.max() + 1, response.size)))
            np.add.at(total, part_of[used], weight * mass[mass > 0, None] * response.probabilities(sample.design[used]))
    return totals
