"""Divides a group's subjects by their nominal predictors, and gives the design of a typical subject of each part."""

import math
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from ordsem.arrays import Floats, Ints
from ordsem.data.dataset import Sample
from ordsem.numerics.kinds import distinct_rows, rows_by_kind
from ordsem.plots import Subgroup


def dividing(sample: Sample, most: float) -> list[str]:
    """The first nominal predictors that make at most so many parts. The occasion is chosen first, and put last."""
    occasion = [sample.repeats.name] if sample.repeats and sample.repeats.name in sample.predictors else []
    nominal = [name for own in sample.regressors for name, level in own.parts if level is not None]
    chosen: list[str] = []
    for name in dict.fromkeys([*occasion, *nominal]):
        if math.prod(len(sample.levels[own]) for own in (*chosen, name)) <= most:
            chosen.append(name)
    return sorted(chosen, key=occasion.count)


def subgroups(sample: Sample, names: Sequence[str]) -> Iterator[tuple[Subgroup, Ints]]:
    """Those that have subjects, in the order of the levels, with their rows."""
    if not names:
        yield Subgroup(sample.group, {}), np.arange(len(sample.values))
        return
    codes = np.column_stack([sample.predictors[name] for name in names])
    for rows in sorted(rows_by_kind(distinct_rows(codes)[1]), key=lambda own: codes[own[0]].tolist()):
        levels = {name: sample.levels[name][int(code)] for name, code in zip(names, codes[rows[0]])}
        yield Subgroup(sample.group, levels), rows


class TypicalDesign:
    """A predictor that is not set stands at its mean over all groups, and a nominal one at its levels' shares."""

    def __init__(self, samples: Sequence[Sample]) -> None:
        self._means = {}
        samples = [own for own in samples if own.predictors]
        for name, level in {part for sample in samples for own in sample.regressors for part in own.parts}:
            holders = [sample for sample in samples if name in sample.predictors]
            total = sum(own.mass @ _column(own, name, level) for own in holders)
            self._means[name, level] = float(total / sum(own.mass.sum() for own in holders))

    def __call__(self, sample: Sample, levels: Mapping[str, str]) -> Floats:
        if not sample.predictors:  # as for a sample matrix
            return sample.design_means

        def value(name: str, level: str | None) -> float:
            return float(levels[name] == level) if name in levels else self._means[name, level]

        return np.array([math.prod(value(*part) for part in own.parts) for own in sample.regressors], dtype=float)


def _column(sample: Sample, name: str, level: str | None) -> Floats:
    """An ordinal predictor enters by its category number, from 1."""
    codes, levels = sample.predictors[name], sample.levels.get(name, ())
    if level is None:
        return codes + bool(levels)
    return 1.0 * (codes == (levels.index(level) if level in levels else -1))
