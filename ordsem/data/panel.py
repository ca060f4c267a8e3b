"""A sample seen subject by subject: one slot for each response at each occasion."""

from collections.abc import Mapping

import numpy as np

from ordsem.arrays import Floats, Ints
from ordsem.data.dataset import Sample
from ordsem.records import record


@record
class Slot:
    """`occasion` is a level of the occasions, or None without `repeated:`."""

    response: str
    occasion: str | None

    def __str__(self) -> str:
        return self.response if self.occasion is None else f"{self.response}[{self.occasion}]"


@record
class Panel:
    """`answers` and `rows` are subjects by slots, with -1 where there is no answer or no row of the sample.

    A subject here stands for `counts` alike, each of sampling weight `weights`.
    `predictors` has each variable's value in each row of the sample: for one that has `levels`, the level's position.
    """

    slots: tuple[Slot, ...]
    answers: Ints
    rows: Ints
    counts: Floats
    weights: Floats
    clusters: Ints | None
    predictors: Mapping[str, Floats]
    levels: Mapping[str, tuple[str, ...]]

    @property
    def mass(self) -> Floats:
        return self.counts * self.weights

    def varies_within(self, name: str) -> bool:
        """Whether any subject has two values of this predictor."""
        values = np.where(self.rows < 0, np.nan, self.predictors[name][self.rows])
        return bool((np.nanmin(values, axis=1) < np.nanmax(values, axis=1)).any())


def panel_of(sample: Sample) -> Panel:
    """Of the ordinal responses, in the sample's order, each with its occasions in theirs."""
    repeats, every = sample.repeats, np.arange(len(sample.values))
    occasions: list[str | None] = [None]
    firsts, by_occasion = every, every[:, None]
    if repeats:
        used, positions = np.unique(repeats.occasions, return_inverse=True)
        occasions, firsts = [repeats.levels[k] for k in used], repeats.firsts
        by_occasion = np.full((len(firsts), len(used)), -1)
        by_occasion[repeats.subjects, positions] = every
    codes = np.nan_to_num(sample.values[:, sample.is_ordinal], nan=-1).astype(int)
    names = [name for name in sample.responses if name in sample.categories]
    return Panel(
        slots=tuple(Slot(name, occasion) for name in names for occasion in occasions),
        answers=np.hstack([np.where(by_occasion < 0, -1, column[by_occasion]) for column in codes.T]),
        rows=np.tile(by_occasion, len(names)),
        counts=sample.counts[firsts],
        weights=sample.weights[firsts],
        clusters=None if sample.clusters is None else sample.clusters[firsts],
        predictors=sample.predictors,
        levels=sample.levels,
    )
