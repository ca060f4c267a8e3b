"""Gauss-Hermite quadrature on one grid for all patterns, as products of an indicator matrix and a table.

In a bifactor model the specific factors are integrated one at a time within each node of the others
(Gibbons and Hedeker 1992), so however many there are, they add one dimension.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ordsem.arrays import Floats, Ints
from ordsem.diagnostics import counted
from ordsem.estimators.likelihood.adaptive_routes import normalised
from ordsem.estimators.likelihood.blocks import Block, Factors
from ordsem.estimators.likelihood.items import Inputs, Item, Terms
from ordsem.estimators.likelihood.louis import louis_hessian
from ordsem.estimators.likelihood.route import Route
from ordsem.numerics.kinds import rows_by_kind
from ordsem.numerics.quadrature import hermite_grid
from ordsem.numerics.threads import in_order
from ordsem.records import record

_POINTS = {1: (31, 51, 81, 131, 201, 321, 501), 2: (21, 31, 45, 65, 95, 141, 201), 3: (11, 15, 21, 29, 41, 57)}
_CELLS_AT_ONCE = 1_000_000
_FEW_CELLS = 12
_DENSE_CELLS = 5_000_000


@record
class _Answers:
    """Some items in one run of rows: the cells in use, each row's place among them, and all that as 0s and 1s."""

    items: Sequence[Item]
    cells: Sequence[Ints]
    places: Sequence[Ints]
    indicators: Any

    @staticmethod
    def of(items: Sequence[Item], rows: Ints) -> "_Answers":
        cells, places = zip(*(_in_use(item, rows) for item in items))
        starts = np.cumsum([0, *map(len, cells)])
        columns = (np.transpose(places) + starts[:-1]).ravel()
        # A dense product is quicker, while the matrix is small and not too empty.
        if starts[-1] <= _FEW_CELLS * len(items) and len(items[0].cell_of) * starts[-1] <= _DENSE_CELLS:
            indicators = np.zeros((len(rows), starts[-1]))
            indicators[np.repeat(np.arange(len(rows)), len(items)), columns] = 1
            return _Answers(items, cells, places, indicators)
        from scipy.sparse import csr_array

        pointers = np.arange(len(rows) + 1) * len(items)
        return _Answers(
            items, cells, places, csr_array((np.ones(len(columns)), columns, pointers), (len(rows), starts[-1]))
        )


def _in_use(item: Item, rows: Ints) -> tuple[Ints, Ints]:
    """The item's cells that these rows have, and each row's place among them."""
    if item.cells > len(rows):
        return np.unique(item.cell_of[rows], return_inverse=True)
    is_used = np.bincount(item.cell_of[rows]) > 0
    return np.flatnonzero(is_used), (np.cumsum(is_used) - 1)[item.cell_of[rows]]


@record
class _Posterior:
    """One cluster of items, and each row's weight on each of its nodes."""

    answers: _Answers
    terms: Sequence[Terms]
    weights: Floats


class Grid(Route):
    def __init__(self, block: Block, factors: Factors, points: int | None = None, bifactor: bool = False) -> None:
        specific = factors.specific if bifactor else {}
        self._general = [k for k in range(factors.count) if k not in specific]
        self._depth = len(self._general) + bool(specific)
        sizes = _POINTS.get(self._depth, (5, 7, 9, 12, 16))
        super().__init__(block, Inputs(), factors.loadings, factors.residuals, sizes, points)
        self._clusters: dict[int | None, list[Item]] = {k: [self.items[j] for j in own] for k, own in specific.items()}
        if rest := [item for j, item in enumerate(self.items) if not any(j in own for own in specific.values())]:
            self._clusters[None] = rest
        self._count, self._specific = factors.count, len(specific)
        self._answers: dict[tuple[int, int], list[_Answers]] = {}
        self._runs = 0

    @property
    def description(self) -> str:
        apart = f" ({self._specific} of them one at a time)" if self._specific else ""
        return f"Gauss-Hermite over {counted(self._count, 'factor')}{apart}, {self.size} points on each"

    def work(self, size: int) -> float:
        """A cell of the products costs about a fortieth of a probability."""
        cells = sum(item.cells for item in self.items)
        return min(size, 5 * size**0.5) ** self._depth * (len(self.mass) * (len(self.items) + 10) / 40 + cells)

    def runs(self) -> list[Ints]:
        nodes = len(hermite_grid(self.size, self._depth)[1])
        per_row = max(len(self._clusters), 4 * sum(item.cells for item in self.items) // len(self.mass))
        runs = self.split(np.arange(len(self.mass)), nodes * per_row, _CELLS_AT_ONCE)
        if len(runs) != self._runs:
            # Another rule divides the rows in another way, and each division is as large as the data.
            self._answers, self._runs = {}, len(runs)
        return runs

    def _posterior(self, phi: Floats, rows: Ints) -> tuple[Floats, list[_Posterior]]:
        if (key := (rows[0], len(rows))) not in self._answers:
            self._answers[key] = [_Answers.of(items, rows) for items in self._clusters.values()]
        general, general_weights = hermite_grid(self.size, len(self._general))
        axis, axis_weights = hermite_grid(self.size, 1)
        total, clusters = np.log(general_weights), []
        for factor, answers in zip(self._clusters, self._answers[key]):
            nodes = np.zeros((self._count, len(general), 1 if factor is None else len(axis)))
            nodes[self._general] = general.T[:, :, None]
            if factor is not None:
                nodes[factor] = axis.T
            flat = nodes.reshape(1, self._count, -1)
            terms = [Terms(item, phi, cells, flat) for item, cells in zip(answers.items, answers.cells)]
            log_p, within = answers.indicators @ np.maximum(np.vstack([own.log_p for own in terms]), -1e300), None
            if factor is not None:
                log_p, within = normalised(log_p.reshape(len(rows), len(general), -1) + np.log(axis_weights))
            total = total + log_p
            clusters.append((answers, terms, within))
        log_p, shares = normalised(total)
        return log_p, [
            _Posterior(
                answers, terms, shares if within is None else (within * shares[:, :, None]).reshape(len(rows), -1)
            )
            for answers, terms, within in clusters
        ]

    def run_total(self, phi: Floats, rows: Ints) -> tuple[Floats, Floats]:
        log_p, clusters = self._posterior(phi, rows)
        gradient = np.zeros(len(phi))
        for cluster in clusters:
            counts = cluster.answers.indicators.T @ (cluster.weights * self.mass[rows, None])
            starts = np.cumsum([len(cells) for cells in cluster.answers.cells[:-1]], dtype=int)
            for terms, own in zip(cluster.terms, np.split(counts, starts)):
                gradient[terms.item.positions] = terms.expected_scores(own).sum(axis=0)
        return log_p, gradient

    def run(self, phi: Floats, rows: Ints, with_scores: bool) -> tuple[Floats, Floats]:
        log_p, clusters = self._posterior(phi, rows)
        scores = np.zeros((len(rows), len(phi)) if with_scores else 0, order="F")
        for cluster in clusters if with_scores else ():
            for terms, places in zip(cluster.terms, cluster.answers.places):
                kept = self.wanted(phi)[terms.item.positions]
                scores[:, terms.item.positions[kept]] = _row_scores(
                    terms.node_scores()[:, :, kept], places, cluster.weights
                )
        return log_p, scores

    def hessian(self, phi: Floats) -> Floats:
        def of_run(rows: Ints) -> Floats:
            clusters, mass = self._posterior(phi, rows)[1], self.mass[rows]
            within = [
                louis_hessian(self.wanted(phi), own.terms, own.answers.places, own.weights, mass) for own in clusters
            ]
            general = len(hermite_grid(self.size, len(self._general))[1])
            return sum(within, _between_clusters(len(phi), clusters, general, mass))

        return sum(in_order(of_run, self.runs()), np.zeros((len(phi), len(phi))))


def _between_clusters(size: int, clusters: Sequence[_Posterior], general: int, mass: Floats) -> Floats:
    """The Hessian there is the posterior covariance of two clusters' scores.

    They are independent at each of the `general` nodes, so it is the covariance of their means at those nodes.
    """
    hessian = np.zeros((size, size))
    if len(clusters) == 1:
        return hessian
    shares = clusters[0].weights.reshape(len(mass), general, -1).sum(axis=2).T[:, :, None]
    columns = []
    for cluster in clusters:
        weights = cluster.weights.reshape(len(mass), general, -1).swapaxes(0, 1)
        for terms, places in zip(cluster.terms, cluster.answers.places):
            table = terms.node_scores().reshape(len(terms.cells), *weights.shape[::2], -1)
            sums = np.empty((general, len(mass), table.shape[3]))
            for rows in rows_by_kind(places):
                sums[:, rows] = weights[:, rows] @ table[places[rows[0]]]
            columns.append((sums - shares * sums.sum(axis=0)) * np.sqrt(mass[:, None] / np.maximum(shares, 1e-200)))
    gaps = np.concatenate(columns, axis=2).reshape(general * len(mass), -1)
    positions = [np.concatenate([terms.item.positions for terms in own.terms]) for own in clusters]
    hessian[np.ix_(np.concatenate(positions), np.concatenate(positions))] = gaps.T @ gaps
    for own in positions:
        hessian[np.ix_(own, own)] = 0
    return hessian


def _row_scores(table: Floats, places: Ints, weights: Floats) -> Floats:
    """`table` is cells by nodes by parameters. With few cells, one product for them all is quicker than a lookup."""
    if len(table) > _FEW_CELLS:
        return (weights[:, None] @ table[places])[:, 0]
    every = weights @ table.swapaxes(0, 1).reshape(table.shape[1], len(table) * table.shape[2])
    return every.reshape(len(places) * len(table), table.shape[2]).take(np.arange(len(places)) * len(table) + places, 0)
