"""Stage one (Muthén 1984): each margin by itself, then each correlation with the margins held."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from ordsem.arrays import Floats, Ints
from ordsem.data.dataset import Sample
from ordsem.diagnostics import Notice, in_group, listed
from ordsem.estimators.bivariate.influence import influence
from ordsem.estimators.bivariate.margins import ContinuousMargin, margins_of
from ordsem.estimators.bivariate.pairs import Pairs
from ordsem.estimators.bivariate.tables import Tables
from ordsem.estimators.bivariate.terms import row_chunks
from ordsem.estimators.rough import rough_statistics
from ordsem.model.statistics import Layout
from ordsem.numerics.linalg import is_semidefinite
from ordsem.numerics.pairs import LARGEST_CORRELATION


class StageOne:
    """One group's sample statistics. `estimates` has correlations where `statistics` has covariances.

    `fill_empty_cell` mends a 2 x 2 table that has one empty cell, whose correlation would else be 1 or -1.
    """

    def __init__(self, sample: Sample, layout: Layout, fill_empty_cell: bool = True) -> None:
        self.sample, self.layout = sample, layout
        self.margins = margins_of(sample, layout)
        self.pairs = Pairs(sample, layout, self.margins)
        self._adjusted: list[int] = []
        rough = rough_statistics(sample, layout)
        self.estimates = rough / self._covariance_scales(rough)
        self.estimates[: layout.margins] = np.concatenate([margin.estimate() for margin in self.margins])
        if tables := self.pairs.tables:
            self.estimates[tables.positions] = self._polychorics(tables, fill_empty_cell)
        solved = list(self.pairs.each_by_row(lambda pair: pair.solve(self.estimates, self.estimates[pair.position])))
        self.estimates[[pair.position for pair in self.pairs.by_row]] = solved
        self.statistics = self.estimates * self._covariance_scales(self.estimates)

    def _covariance_scales(self, statistics: Floats) -> Floats:
        deviations = self.layout.deviations(self.sample, statistics)
        return np.concatenate([np.ones(self.layout.margins), deviations[self.layout.pairs].prod(axis=1)])

    def _polychorics(self, tables: Tables, fill_empty_cell: bool) -> Floats:
        counts, start = tables.counts.copy(), self.estimates[tables.positions]
        for pair in np.flatnonzero(tables.empty_cells).tolist():
            table = tables.table(pair, counts)
            if fill_empty_cell and table.shape == (2, 2) and tables.empty_cells[pair] == 1:
                # Half a count moves onto the empty cell's diagonal, which keeps the margins.
                moved = min(0.5, table[table > 0].min() / 2) * (1 if np.diag(table).min() == 0 else -1)
                table += moved * np.array([[1, -1], [-1, 1]])
                self._adjusted.append(tables.positions[pair])
            elif direction := _perfect_order(table):
                start[pair] = direction * LARGEST_CORRELATION
        return tables.solve(self.estimates, counts, start)

    def influence(self) -> Iterator[tuple[Ints, Floats]]:
        """For runs of rows, what one subject in each row adds to each statistic's error."""
        for rows, effects in influence(self.layout, self.margins, self.pairs, self.estimates):
            self._to_covariances(effects)
            yield rows, effects

    def moment_influence(self) -> Iterator[tuple[Ints, Floats]]:
        """The same for complete continuous responses, from their moments: Browne (1984), free of any distribution.

        Cross-products of scores would stand in for second derivatives only if the responses were normal.
        """
        sample, layout = self.sample, self.layout
        design = np.column_stack([np.ones(len(sample.values)), sample.design])
        root = np.sqrt(sample.mass)
        leverage = np.linalg.pinv(design * root[:, None]) / root
        residuals = (sample.values - design @ ((leverage * sample.mass) @ sample.values)).T
        own = np.arange(len(residuals))
        first, second = np.concatenate([np.column_stack([own, own]), layout.pairs]).T
        products = np.concatenate([layout.variances, np.arange(layout.margins, layout.size)])
        for rows in row_chunks(len(design), layout.size):
            effects, errors = np.empty((layout.size, len(rows))), residuals[:, rows]
            for margin, error in zip(self.margins, errors):
                effects[margin.start : margin.start + len(leverage)] = leverage[:, rows] * error
            effects[products] = (errors[first] * errors[second] - self.statistics[products, None]) / sample.mass.sum()
            yield rows, effects

    def _to_covariances(self, effects: Floats) -> None:
        """The delta method, from correlations to covariances."""
        for i, margin in enumerate(self.margins):
            if isinstance(margin, ContinuousMargin):
                own = self.layout.margins + np.flatnonzero((self.layout.pairs == i).any(axis=1))
                effects[own] += np.outer(
                    self.estimates[own], effects[margin.variance] / (2 * self.estimates[margin.variance])
                )
        if len(self.layout.variances):
            effects *= self._covariance_scales(self.estimates)[:, None]

    @cached_property
    def correlations(self) -> Floats:
        return self.layout.matrix(self.estimates)

    def notices(self) -> Iterator[Notice]:
        where, layout = in_group(self.sample.group), self.layout
        if self._adjusted:
            message = f"The 2 x 2 table of {self._named(self._adjusted)}{where} has an empty cell. Half a count was "
            yield Notice("empty-cell", message + "moved onto that cell's diagonal, keeping the margins.")
        extreme = (
            layout.margins + np.flatnonzero(np.abs(self.estimates[layout.margins :]) >= LARGEST_CORRELATION)
        ).tolist()
        if sparse := sorted(set(self._sparse()).difference(self._adjusted, extreme)):
            message = f"The table of {self._named(sparse)}{where} has empty cells. They were left empty, "
            yield Notice("sparse-table", message + "and those correlations are less sure than they look.")
        if extreme:
            message = f"The correlation of {self._named(extreme)}{where} reaches 1 or -1, and was held at "
            yield Notice("perfect-correlation", message + "0.999 in size. Consider leaving one of the two out.")
        if unseen := [(a, b) for a, b in np.argwhere(np.triu(self.sample.pair_counts == 0, 1))]:
            names = listed(f"`{self.sample.responses[a]}` and `{self.sample.responses[b]}`" for a, b in unseen)
            yield Notice("unobserved-pair", f"Nobody{where} answered both {names}: no correlation is fitted there.")
        elif not is_semidefinite(self.correlations):
            weakest = np.abs(np.linalg.eigh(self.correlations)[1][:, 0])
            names = listed(
                f"`{self.sample.responses[i]}`" for i in np.argsort(-weakest) if weakest[i] > weakest.max() / 2
            )
            message = f"The sample correlations{where} are not positive definite, mostly through {names}. "
            yield Notice("not-positive-definite", message + "They were fitted as they are, without smoothing.")

    def _sparse(self) -> Iterator[int]:
        """Tables with a quarter or more of their cells empty. A few empty cells are usual, and harmless."""
        if tables := self.pairs.tables:
            cells = np.array([tables.table(pair, tables.counts).size for pair in range(len(tables.members))])
            yield from tables.positions[4 * tables.empty_cells >= cells].tolist()
        yield from (pair.position for pair in self.pairs.by_row if pair.share_of_empty_cells() >= 0.25)

    def _named(self, positions: list[int]) -> str:
        pairs = (self.layout.pairs[position - self.layout.margins] for position in positions)
        return listed(f"`{self.sample.responses[i]}` with `{self.sample.responses[j]}`" for i, j in pairs)


def _perfect_order(table: Floats) -> int:
    """1 if no two subjects are ordered differently by the two responses, -1 if none are ordered alike, else 0."""
    rows, columns = np.nonzero(table)
    if rows.min() == rows.max() or columns.min() == columns.max():
        return 0
    if (np.diff(columns) >= 0).all():
        return 1
    return -1 if (np.diff(np.nonzero(table[:, ::-1])[1]) >= 0).all() else 0
