"""New samples made of an old one's subjects."""

from dataclasses import replace

import numpy as np

from ordsem.arrays import Floats, Ints
from ordsem.data.dataset import Sample
from ordsem.data.panel import panel_of


class Subjects:
    """`rows` is subjects by occasions, with -1 where there is no row. A subject stands for `counts` alike."""

    def __init__(self, sample: Sample) -> None:
        self.sample = sample
        self.rows: Ints = np.arange(len(sample.counts))[:, None]
        if sample.repeats:
            panel = panel_of(sample)
            self.rows = panel.rows[:, : len(panel.slots) // len(sample.categories)]
        self.lasts: Ints = self.rows.max(axis=1)
        self.counts: Floats = sample.counts[self.lasts]

    def rows_of(self, chosen: Ints) -> tuple[Ints, Ints]:
        """The sample's rows for these subjects, and the position in `chosen` that each belongs to."""
        rows = self.rows[chosen]
        return rows[rows >= 0], np.nonzero(rows >= 0)[0]

    def taken(self, chosen: Ints, counts: Floats, clusters: Ints | None = None) -> Sample:
        """Each of `chosen` is a subject of its own, with its weight, predictors and answers."""
        sample, (rows, owners) = self.sample, self.rows_of(chosen)
        repeats = sample.repeats and replace(
            sample.repeats,
            occasions=sample.repeats.occasions[rows],
            subjects=owners,
            firsts=np.searchsorted(owners, np.arange(len(chosen))),
        )
        return replace(
            sample,
            values=np.asfortranarray(sample.values[rows]),
            design=sample.design[rows],
            counts=counts[owners],
            weights=sample.weights[rows],
            clusters=None if clusters is None else clusters[owners],
            definitions={name: own[rows] for name, own in sample.definitions.items()},
            predictors={name: own[rows] for name, own in sample.predictors.items()},
            repeats=repeats,
            summary=None,
        )

    def everyone(self) -> Ints:
        return np.repeat(np.arange(len(self.counts)), self.counts.astype(int))

    def spread(self, n: int, random: np.random.Generator) -> Ints:
        """A systematic sample, in the order of the nominal predictors, so that their levels keep their shares."""
        sample = self.sample
        cells = [sample.predictors[name][self.lasts] for name in sample.levels]
        order = np.lexsort([random.random(len(self.lasts)), *cells[::-1]])
        edges = np.cumsum(sample.mass[self.lasts][order])
        return order[np.searchsorted(edges[:-1], (np.arange(n) + random.random()) * edges[-1] / n, side="right")]
