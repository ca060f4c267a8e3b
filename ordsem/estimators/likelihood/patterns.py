"""A sample's distinct rows. They are sorted, so nothing downstream depends on the order of the data."""

import numpy as np

from ordsem.arrays import Floats, Ints
from ordsem.data.dataset import Sample
from ordsem.records import record


@record
class Patterns:
    """`design` has 1, the predictors and any definition variables. `of_row` gives each sample row's pattern."""

    values: Floats
    design: Floats
    mass: Floats
    of_row: Ints


def distinct_rows(matrix: Floats) -> tuple[Ints, Ints]:
    """The first row of each kind, and each row's kind. NaN equals NaN."""
    if not matrix.shape[1]:
        return np.zeros(1, dtype=int), np.zeros(len(matrix), dtype=int)
    cells = np.ascontiguousarray(np.where(np.isnan(matrix), np.inf, matrix) + 0.0)
    _, firsts, kinds = np.unique(cells.view(f"V{cells.strides[1] * cells.shape[1]}")[:, 0], True, True)
    return firsts, kinds


def rows_by_kind(kinds: Ints) -> list[Ints]:
    order = np.argsort(kinds, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(kinds[order])) + 1)


def patterns_of(sample: Sample) -> Patterns:
    given = np.column_stack([sample.design, *sample.definitions.values()])
    firsts, of_row = distinct_rows(np.hstack([given, sample.values]))
    design = np.column_stack([np.ones(len(firsts)), given[firsts]])
    return Patterns(sample.values[firsts], design, np.bincount(of_row, sample.mass), of_row)
