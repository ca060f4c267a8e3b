"""The bootstrap's samples: subjects or clusters, drawn with replacement within strata."""

from collections.abc import Sequence

import numpy as np

from ordsem.arrays import Ints
from ordsem.data.dataset import Sample
from ordsem.diagnostics import in_group, refusal
from ordsem.numerics.kinds import rows_by_kind
from ordsem.simulation.subjects import Subjects


class Resampler:
    """The strata are the groups, and the arms of any `treatment`, as far as each unit lies within one."""

    def __init__(self, samples: Sequence[Sample], treatment: str | None) -> None:
        self._groups = list(map(Subjects, samples))
        self._starts = np.cumsum([0, *(len(own.counts) for own in self._groups)])
        self._is_clustered = samples[0].clusters is not None
        self._counts = np.concatenate([own.counts for own in self._groups])
        units = np.arange(len(self._counts))
        if self._is_clustered:
            codes = np.concatenate([np.asarray(own.sample.clusters)[own.lasts] for own in self._groups])
            units = np.unique(codes, return_inverse=True)[1]
            self._members = rows_by_kind(units)
        self._sizes = np.ones(units.max() + 1) if self._is_clustered else self._counts

        group = np.repeat(np.arange(len(samples)), np.diff(self._starts))
        choices = [(["groups"] * (len(samples) > 1), group)]
        if treatment and (arms := self._arms(treatment)) is not None:
            choices.insert(0, ([*choices[0][0], f"the arms of `{treatment}`"], group * (arms.max() + 1) + arms))
        usable = ((within, found) for within, strata in choices if (found := self._units_by(strata, units)))
        within, strata = next(usable, (list[str](), [np.arange(len(self._sizes))]))
        self._strata: list[Ints] = strata
        what = "clusters" if self._is_clustered else "subjects"
        self.description = what + (f", within {' and '.join(within)}" if within else "")

    def _units_by(self, strata: Ints, units: Ints) -> list[Ints]:
        """Empty if a unit lies in two strata, or a stratum has only one, which could never vary."""
        of_unit = np.zeros(len(self._sizes), dtype=int)
        of_unit[units] = strata
        found = rows_by_kind(of_unit)
        return found if (of_unit[units] == strata).all() and all(self._sizes[own].sum() > 1 for own in found) else []

    def _arms(self, treatment: str) -> Ints | None:
        """Each subject's arm. None if a subject has several, as in a crossover trial."""
        found = []
        for own in self._groups:
            if treatment not in own.sample.levels:
                return None
            arms, (rows, owners) = own.sample.predictors[treatment], own.rows_of(np.arange(len(own.counts)))
            if (arms[rows] != arms[own.lasts][owners]).any():
                return None
            found.append(arms[own.lasts].astype(int))
        return np.concatenate(found)

    def draw(self, random: np.random.Generator) -> list[Sample]:
        times = np.zeros(len(self._sizes), dtype=int)
        for units in self._strata:
            sizes = self._sizes[units]
            times[units] = random.multinomial(round(sizes.sum()), sizes / sizes.sum())
        if self._is_clustered:
            # A cluster that is drawn twice is two clusters.
            drawn = [self._members[unit] for unit in np.repeat(np.arange(len(times)), times)]
            chosen, clusters = np.concatenate(drawn), np.repeat(np.arange(len(drawn)), list(map(len, drawn)))
            counts = self._counts[chosen]
        else:
            chosen, clusters = np.flatnonzero(times), None
            counts = times[chosen].astype(float)
        found = []
        for group, start in zip(self._groups, self._starts):
            own = (chosen >= start) & (chosen < start + len(group.counts))
            if not own.any():
                raise refusal("no-rows", f"no subject was drawn{in_group(group.sample.group)}")
            found.append(group.taken(chosen[own] - start, counts[own], None if clusters is None else clusters[own]))
        return found
