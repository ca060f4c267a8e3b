"""Answers drawn from the tables of probabilities that a Dale model gives each pattern of predictors."""

import numpy as np

from ordsem.arrays import Floats, Ints
from ordsem.data.panel import panel_of
from ordsem.estimators.dale.design import Coefficients, Fitted
from ordsem.estimators.dale.objective import blocks_of
from ordsem.estimators.marginal.margin import margins_of
from ordsem.model.model import Model
from ordsem.numerics.linalg import Infeasible
from ordsem.simulation.subjects import Subjects


def by_row(subjects: Subjects, chosen: Ints, answers: Floats) -> Floats:
    """From subjects by slots to rows by responses."""
    is_row = subjects.rows[chosen] >= 0
    return answers.reshape(len(chosen), -1, is_row.shape[1]).swapaxes(1, 2)[is_row]


class DaleTables:
    def __init__(self, model: Model, theta: Floats, group: int, subjects: Subjects) -> None:
        self._subjects, self._panel = subjects, panel_of(subjects.sample)
        self._categories = {own.name: own.categories for own in margins_of(model) if own.group == group}
        coefficients = Coefficients(model.groups[group])
        phi = model.graph.program([coefficients.node])(theta).outputs[0][:, 0]
        self._blocks = list(blocks_of(group, coefficients, self._panel))
        self._block_of, self._table_of = np.zeros((2, len(subjects.counts)), dtype=int)
        self._edges = []
        for b, block in enumerate(self._blocks):
            self._block_of[block.subjects], self._table_of[block.subjects] = b, block.places[1]
            probabilities = Fitted(block.design, phi).probabilities
            if not probabilities.min() > -1e-9:
                raise Infeasible("no table has these margins and odds ratios")
            totals = np.cumsum(np.maximum(probabilities, 0), axis=0)
            # Table t takes up the stretch from t to t + 1, so one search serves them all.
            self._edges.append((totals / totals[-1] + np.arange(block.design.count)).T.ravel())

    def answers(self, chosen: Ints, random: np.random.Generator) -> Floats:
        found = np.full((len(chosen), len(self._panel.slots)), np.nan)
        places, blocks = self._table_of[chosen] + random.random(len(chosen)), self._block_of[chosen]
        for b, (block, edges) in enumerate(zip(self._blocks, self._edges)):
            shape, slots = block.design.shape, np.flatnonzero(self._panel.answers[block.subjects[0]] >= 0)
            cells = np.searchsorted(edges, places[blocks == b], side="right") % shape.cells
            for slot, margin, segments in zip(slots, block.design.margins, np.unravel_index(cells, shape.sizes)):
                found[blocks == b, slot] = self._categories[margin.name][segments]
        return by_row(self._subjects, chosen, found)
