"""Finds the rows of a matrix that are alike."""

import numpy as np

from ordsem.arrays import Floats, Ints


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
