"""Starting values, and each parameter's natural size, from rough sample moments."""

from collections.abc import Sequence

import networkx as nx
import numpy as np

from ordsem.arrays import Floats
from ordsem.model.model import Model
from ordsem.model.moments import GroupMoments
from ordsem.model.starting.cell_starts import settle_cells
from ordsem.model.statistics import Layout, predictor_ranges
from ordsem.model.table import Row
from ordsem.records import record


@record
class Start:
    theta: Floats
    units: Floats
    statistic_units: Floats


def starting_values(model: Model, statistics: Sequence[Floats]) -> Start:
    """`statistics` holds each group's, in the order of its layout."""
    guesses = [_Guess(*group) for group in zip(model.groups, model.layouts, statistics)]
    theta, units = np.zeros(model.size), np.ones(model.size)
    for index in range(model.size):
        rows = model.graph.rows(index)
        stated = [row.value for row in rows if row.value is not None]
        rows = [row for row in rows if not row.is_cell] or rows[:1]
        values, sizes = zip(*((0.0, 1.0) if row.is_cell else guesses[row.group].guess(row) for row in rows))
        theta[index], units[index] = stated[0] if stated else sum(values) / len(rows), sum(sizes) / len(rows)
    statistic_units = np.concatenate([np.zeros(0), *(guess.statistic_units for guess in guesses)])
    settle_cells(model, theta, units, statistics, statistic_units)
    return Start(theta, units, statistic_units)


class _Guess:
    """Gives every factor a standard deviation and correlations, lower orders first, and reads the rows off those."""

    def __init__(self, moments: GroupMoments, layout: Layout, statistics: Floats) -> None:
        self.moments, self.index = moments, moments.index
        sample, size = moments.sample, len(moments.variables)
        count = len(sample.responses)
        self.locations = [statistics[positions] for positions in layout.locations]
        self.ranges = predictor_ranges(sample)
        self.deviations = np.ones(size)
        self.deviations[:count] = layout.deviations(sample, statistics)
        self.statistic_units = layout.units(sample, self.deviations[:count])
        # Thresholds and intercepts refer to predictors at 0, which may lie many ranges away from the data.
        self.remoteness = float(np.max(np.abs(sample.design_means) / self.ranges, initial=1))
        self.statistic_units[np.concatenate(layout.locations)] *= self.remoteness
        self.correlation = np.eye(size)
        first, second = layout.pairs.T
        found = np.clip((statistics / self.statistic_units)[layout.margins :], -0.9, 0.9)
        self.correlation[first, second] = self.correlation[second, first] = found

        loadings = [row for row in moments.rows if row.op == "=~" and not row.is_zero]
        self.measures = nx.DiGraph((row.lhs, row.rhs, {"row": row}) for row in loadings)
        self.measures.add_nodes_from(moments.variables)
        self.loadings = np.zeros((size, size))
        factors = [name for name in nx.topological_sort(self.measures) if name not in sample.responses][::-1]
        for factor in factors:
            self._correlate(factor)
        self.explained = np.minimum((self.loadings**2).sum(axis=1), 0.8)
        self.spreads = {
            row.lhs: row
            for row in moments.rows
            if (row.is_variance or row.op == "~*~") and (row.computed or not row.derived)
        }
        for name in sample.categories:
            self._scale_ordinal(name)
        for factor in factors:
            self._scale_factor(factor)

    def _indicators(self, factor: str) -> list[Row]:
        return [edge["row"] for edge in self.measures[factor].values()]

    def _correlate(self, factor: str) -> None:
        rows = self._indicators(factor)
        if not rows:
            return
        f, own = self.index[factor], [self.index[row.rhs] for row in rows]
        loadings = _principal_axis(self.correlation[np.ix_(own, own)])
        anchor = next((k for k, row in enumerate(rows) if row.value), 0)
        loadings[anchor] = np.copysign(max(abs(loadings[anchor]), 0.05), loadings[anchor])
        loadings *= np.sign(loadings[anchor] * (rows[anchor].value or 1))
        with_others = np.clip(loadings @ self.correlation[own] / (loadings @ loadings), -0.9, 0.9)
        with_others[f] = 1
        self.correlation[f] = self.correlation[:, f] = with_others
        self.loadings[own, f] = loadings / np.sqrt([self.measures.in_degree(row.rhs) for row in rows])

    def _scale_ordinal(self, name: str) -> None:
        row, i = self.spreads[name], self.index[name]
        if row.value and row.value > 0:
            self.deviations[i] = 1 / row.value if row.op == "~*~" else np.sqrt(row.value / (1 - self.explained[i]))
        elif row.is_variance and row.free:
            self.deviations[i] = np.sqrt(1 / (1 - self.explained[i]))

    def _scale_factor(self, factor: str) -> None:
        f, variance = self.index[factor], self.spreads[factor].value
        implied = [
            abs(self.loadings[self.index[row.rhs], f] * self.deviations[self.index[row.rhs]] / row.value)
            for row in self._indicators(factor)
            if row.value
        ]
        if variance and variance > 0:
            self.deviations[f] = np.sqrt(variance / (1 - self.explained[f]))
        elif implied:
            self.deviations[f] = max(min(implied), 0.2 * max(implied))

    def guess(self, row: Row) -> tuple[float, float]:
        """A free row's starting value and its natural size."""
        if row.association:
            numbers = [
                self.moments.sample.predictors[name] for name, levels in row.association.predictors if not levels
            ]
            return 0.0, float(1 / np.prod([np.ptp(own) or 1 for own in numbers])) if numbers else self.remoteness
        matrix, i, j = self.moments.cell(row)
        own = self.deviations[self.index[row.subject]]
        if row.effect:
            return 0.0, (1 if matrix == "scale_effects" else own) / self.ranges[j]
        if matrix == "thresholds":
            return self._cut(row) * own, own * self.remoteness
        if matrix == "intercepts":
            is_continuous = i < len(self.locations) and row.lhs not in self.moments.sample.categories
            return self.locations[i][0] if is_continuous else 0.0, own * self.remoteness
        if matrix == "scales":
            return 1 / own, 1 / own
        if matrix == "effects":
            return 0.0, own / self.ranges[j]
        if matrix == "paths":
            unit = self.deviations[i] / self.deviations[j]
            share = 0.5 * self.correlation[i, j] / self.moments.paths.in_degree(row.path[1])
            return (self.loadings[i, j] if row.op == "=~" else share) * unit, unit
        unit = self.deviations[i] * self.deviations[j]
        if i == j:
            return (1 - self.explained[i]) * unit, unit
        is_exogenous = not any(self.moments.paths.in_degree(name) for name in (row.lhs, row.rhs))
        share_indicators = self.measures[row.lhs].keys() & self.measures[row.rhs].keys()
        return (0.7 * self.correlation[i, j] * unit if is_exogenous and not share_indicators else 0.0), unit

    def _cut(self, row: Row) -> float:
        """The sample's cut point. Thresholds beside an empty category are nudged apart, to keep their order."""
        cuts, occupied = self.locations[self.index[row.lhs]], self.moments.sample.occupied(row.lhs)
        k = int(np.clip(np.searchsorted(occupied, row.threshold, side="right") - 1, 0, len(cuts) - 1))
        return float(cuts[k] + 0.01 * (row.threshold - occupied[k]))


def _principal_axis(correlation: Floats) -> Floats:
    """Rough standardised loadings on one factor."""
    reduced = correlation - np.eye(len(correlation))
    communalities = np.maximum(np.abs(reduced).max(axis=1), 0.05) if len(reduced) > 1 else np.full(1, 0.8)
    for _ in range(5):
        sizes, directions = np.linalg.eigh(reduced + np.diag(communalities))
        loadings = np.clip(directions[:, -1] * np.sqrt(sizes[-1]), -0.9, 0.9)
        communalities = loadings**2
    return loadings
