"""Every pair of responses, as a function of the statistics. Here a pair's statistic is its correlation.

Without predictors, all ordinal pairs are handled together, through the cells of their two-way tables.
Any other pair is handled row by row.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import TypeVar

import numpy as np

from ordsem.arrays import Bools, Floats, Ints
from ordsem.data.dataset import Sample
from ordsem.estimators.bivariate.margins import AnyMargin, ContinuousMargin, OrdinalMargin
from ordsem.estimators.bivariate.tables import Tables
from ordsem.estimators.bivariate.terms import Slots, Terms
from ordsem.model.statistics import Layout
from ordsem.numerics import pairs
from ordsem.numerics.plane import Rectangles
from ordsem.numerics.threads import in_order

_Value = TypeVar("_Value")
_ROWS_WORTH_THREADS = 2_500


class RowPair:
    """One pair, row by row. If just one response is continuous, it comes first.

    `position` is that of its correlation, and `positions` those of all the statistics that it depends on, in order.
    """

    def __init__(self, first: AnyMargin, second: AnyMargin, position: int) -> None:
        swap = isinstance(first, OrdinalMargin) and isinstance(second, ContinuousMargin)
        self.margins = (second, first) if swap else (first, second)
        self.position = position
        self.positions = np.concatenate([*(m.start + np.arange(m.size) for m in (first, second)), [position]])
        self._mass = first.sample.mass

    def answered(self, rows: Ints | None = None) -> Ints:
        first, second = (margin.seen for margin in self.margins)
        return np.flatnonzero(first & second) if rows is None else rows[first[rows] & second[rows]]

    def share_of_empty_cells(self) -> float:
        """0 unless both responses are ordinal."""
        first, second = self.margins
        if not (isinstance(first, OrdinalMargin) and isinstance(second, OrdinalMargin)):
            return 0
        is_empty = np.ones((first.categories + 1, second.categories + 1), dtype=bool)
        is_empty[first.codes, second.codes] = False
        return float(is_empty[:-1, :-1].mean())

    def rectangles(self, statistics: Floats, rows: Ints) -> Rectangles | None:
        """None unless both responses are ordinal."""
        first, second = self.margins
        if not (isinstance(first, OrdinalMargin) and isinstance(second, OrdinalMargin)):
            return None
        x, y = first.intervals(statistics, rows), second.intervals(statistics, rows)
        return Rectangles(np.vstack([x[:2], y[:2]]), x[2] * y[2])

    def _likelihood(self, statistics: Floats, rows: Ints, by_margins: bool) -> Callable[[float], pairs.PairScores]:
        """As a function of the correlation. Without `by_margins`, only its own score may be relied on."""
        if rectangles := self.rectangles(statistics, rows):
            return partial(pairs.two_intervals, rectangles, by_margins)
        first, second = self.margins
        (z,), other = first.coordinates(statistics, rows), second.coordinates(statistics, rows)
        if len(other) == 2:
            return partial(pairs.value_and_interval, z, *other)
        return partial(pairs.two_values, z, other[0])

    def solve(self, statistics: Floats, start: float) -> float:
        rows = self.answered()
        likelihood, mass = self._likelihood(statistics, rows, by_margins=False), self._mass[rows]

        def sums(rho: Floats, _: Bools) -> tuple[Floats, Floats]:
            score = likelihood(float(rho[0])).rho
            return np.array([mass @ score]), np.array([mass @ score**2])

        return float(pairs.solve_correlations(sums, np.array([start]))[0])

    def scores(self, statistics: Floats, rows: Ints, by_margins: bool = True) -> pairs.PairScores:
        return self._likelihood(statistics, rows, by_margins)(float(statistics[self.position]))

    def terms(self, statistics: Floats, rows: Ints) -> Terms:
        found = self.scores(statistics, rows)
        first, second = (m.slots(statistics, rows, by) for m, by in zip(self.margins, (found.first, found.second)))
        positions = np.vstack([first.positions, second.positions, np.full(len(rows), self.position)])
        log_variances = sum(np.log(statistics[m.variance]) for m in self.margins if isinstance(m, ContinuousMargin))
        slots = Slots(positions, np.vstack([first.values, second.values, found.rho]))
        return Terms(self._mass[rows], found.log_p - log_variances / 2, slots)


class Pairs:
    """All the pairs of one sample."""

    def __init__(self, sample: Sample, layout: Layout, margins: Sequence[AnyMargin]) -> None:
        positions = np.arange(layout.margins, layout.size)
        tabled = sample.is_ordinal[layout.pairs].all(axis=1) & (not sample.regressors)
        self.tables = Tables(sample, margins, layout.pairs[tabled], positions[tabled]) if tabled.any() else None
        self.by_row = [
            RowPair(margins[i], margins[j], k) for (i, j), k in zip(layout.pairs[~tabled], positions[~tabled])
        ]
        self._is_long = len(sample.counts) >= _ROWS_WORTH_THREADS

    def each_by_row(self, work: Callable[[RowPair], _Value]) -> Iterator[_Value]:
        return in_order(work, self.by_row) if self._is_long else map(work, self.by_row)

    def terms(self, statistics: Floats) -> Iterator[Terms]:
        if self.tables:
            yield self.tables.terms(statistics)
        yield from self.each_by_row(lambda pair: pair.terms(statistics, pair.answered()))
