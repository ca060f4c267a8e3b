"""Sorts rows and subjects by their predictors."""

from collections.abc import Iterable

import numpy as np

from ordsem.arrays import Floats, Ints
from ordsem.data.dataset import Sample
from ordsem.data.panel import Panel
from ordsem.diagnostics import in_group, listed, refusal
from ordsem.records import record


@record
class Population:
    """Subjects of a panel who share every predictor. `rows` has, for each slot, a row of the sample that shows them."""

    name: str
    subjects: Ints
    rows: Ints


def kinds_of(columns: Iterable[Floats], size: int) -> tuple[Ints, Ints]:
    """The first case of each distinct kind, in sorted order, and each case's kind."""
    keys = np.zeros(size, dtype=np.int64)
    for column in columns:
        values, codes = np.unique(column, return_inverse=True)
        if keys.max() > 2**62 // len(values) - 1:
            keys = np.unique(keys, return_inverse=True)[1]
        keys = keys * len(values) + codes
    _, firsts, kinds = np.unique(keys, return_index=True, return_inverse=True)
    return firsts, kinds


def population_columns(sample: Sample, panel: Panel) -> dict[str, Floats]:
    """The predictors other than the occasion, as subjects by occasions; one column for those that never vary."""
    found = {}
    for name, values in panel.predictors.items():
        if sample.repeats and name == sample.repeats.name:
            continue
        if not panel.varies_within(name):
            found[name] = values[panel.rows.max(axis=1)][:, None]
        elif sample.two_way:
            message = f"`{name}` varies within subjects, so the two-way tables cannot be matched to each other"
            raise refusal("bad-margins", message, None, "give each subject's whole row")
        else:
            found[name] = values[panel.rows[:, : len(panel.slots) // len(sample.categories)]]
    return found


def population_kinds(columns: dict[str, Floats], size: int) -> tuple[Ints, Ints]:
    return kinds_of((column for own in columns.values() for column in own.T), size)


def populations_of(sample: Sample, panel: Panel) -> list[Population]:
    columns = population_columns(sample, panel)
    firsts, kinds = population_kinds(columns, len(panel.counts))
    order = np.argsort(kinds, kind="stable")

    def shown(name: str, first: int) -> str:
        levels, values = panel.levels.get(name), columns[name][first].tolist()
        return f"{name} = " + "/".join(levels[int(value)] if levels else f"{value:g}" for value in values)

    return [
        Population(", ".join(shown(name, first) for name in columns), own, panel.rows[own].max(axis=0))
        for first, own in zip(firsts.tolist(), np.split(order, np.flatnonzero(np.diff(kinds[order])) + 1))
    ]


def among(sample: Sample, population: Population) -> str:
    """Where a population is, as the end of a sentence."""
    return (f" where {listed(population.name.split(', '))}" if population.name else "") + in_group(sample.group)
