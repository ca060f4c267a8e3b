"""Pieces of a log likelihood with their sparse gradients, and the runs in which rows are handled."""

from collections.abc import Iterator

import numpy as np

from ordsem.arrays import Floats, Ints
from ordsem.records import record

_CELLS_AT_ONCE = 4_000_000


@record
class Slots:
    """A sparse gradient for each case: `values[:, case]` belong at `positions[:, case]` of the statistics."""

    positions: Ints
    values: Floats

    def dense(self, start: int, size: int) -> Floats:
        """Statistics `start:start + size` by cases."""
        cases = self.values.shape[1]
        flat = (self.positions - start) * cases + np.arange(cases)
        return np.bincount(flat.ravel(), self.values.ravel(), size * cases).reshape(size, cases)


@record
class Terms:
    """Cells or rows, each with its mass, log likelihood and gradient. The last slot is the correlation."""

    mass: Floats
    log_p: Floats
    slots: Slots


def row_chunks(rows: int, width: int) -> Iterator[Ints]:
    """Runs of rows, short enough that an array of `width` numbers for each stays small."""
    step = max(_CELLS_AT_ONCE // max(width, 1), 1_500)
    return (np.arange(start, min(start + step, rows)) for start in range(0, rows, step))
