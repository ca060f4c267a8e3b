"""The populations of a marginal model, each one multinomial sample, and the functions that the model gives each."""

from collections.abc import Sequence

import numpy as np

from ordsem.arrays import Floats, Ints
from ordsem.data.panel import Slot, panel_of
from ordsem.data.populations import among, population_columns, population_kinds, populations_of
from ordsem.diagnostics import Notice, counted, in_group, listed, quoted, refusal
from ordsem.estimators.marginal.margin import Margin, coefficient_nodes, margins_of
from ordsem.model.model import Model
from ordsem.records import record

_TYPICAL_SUBJECTS = 5
_FEWEST_SUBJECTS, _SUBJECTS_PER_FUNCTION = 10, 3


@record
class Stratum:
    """One population. `answers` is its subjects by slots, and `design` its predictors at each slot.

    `margins` has each slot's place in the list of margins.
    """

    group: int
    name: str
    where: str
    slots: tuple[Slot, ...]
    margins: list[int]
    answers: Ints
    counts: Floats
    design: Floats
    n: float


def strata_of(model: Model, margins: Sequence[Margin], estimator: str) -> list[Stratum]:
    places = {(margin.group, margin.name): m for m, margin in enumerate(margins)}
    found = []
    for g, sample in enumerate(model.samples):
        panel = panel_of(sample)
        columns = population_columns(sample, panel)
        sizes = np.bincount(population_kinds(columns, len(panel.counts))[1], panel.counts) / sample.tables
        if np.median(sizes) < _TYPICAL_SUBJECTS:
            cause = f"{quoted(columns)} divide the subjects into {len(sizes):,} populations" if columns else "it is one"
            message = (
                f"{estimator} needs many subjects with the same predictors{in_group(sample.group)}, "
                f"and {cause}, typically of {counted(round(np.median(sizes)), 'subject')}"
            )
            raise refusal("small-populations", message, None, "use `estimator: GEE`, which takes any predictors")
        own = [places[g, slot.response] for slot in panel.slots]
        for population, n in zip(populations_of(sample, panel), sizes.tolist()):
            answers, counts = panel.answers[population.subjects], panel.counts[population.subjects]
            where, design = among(sample, population), sample.design[population.rows]
            found.append(Stratum(g, population.name, where, panel.slots, own, answers, counts, design, n))
    return found


def count_functions(model: Model) -> int:
    """For each population, those of each slot that anyone in it answered."""
    total = 0
    for g, sample in enumerate(model.samples):
        panel = panel_of(sample)
        sizes = {own.name: own.functions for own in margins_of(model) if own.group == g}
        kinds = population_kinds(population_columns(sample, panel), len(panel.counts))[1]
        for slot, answers in zip(panel.slots, panel.answers.T):
            total += sizes[slot.response] * len(np.unique(kinds[answers >= 0]))
    return total


def small_strata(strata: Sequence[Stratum], functions: Sequence[int]) -> list[Notice]:
    small = [
        f"{counted(round(own.n), 'subject')} for {counted(size, 'function')}{own.where}"
        for own, size in zip(strata, functions)
        if own.n < max(_FEWEST_SUBJECTS, _SUBJECTS_PER_FUNCTION * size)
    ]
    message = (
        f"Some populations are small for their marginal functions: {listed(small, 3)}. Standard errors then tend "
        "to be too small, and tests to reject too often. `estimator: GEE` needs fewer subjects."
    )
    return [Notice("small-populations", message)] if small else []


class StrataModel:
    """A model's functions at every slot of every stratum, worked out for one margin at a time."""

    def __init__(self, model: Model, margins: Sequence[Margin], strata: Sequence[Stratum]) -> None:
        self._margins = margins
        self._program = model.graph.program(coefficient_nodes(model, margins))
        designs: list[list[Floats]] = [[] for _ in margins]
        self._places: list[list[tuple[int, int]]] = []
        for stratum in strata:
            self._places.append([])
            for m, row in zip(stratum.margins, stratum.design):
                self._places[-1].append((m, len(designs[m])))
                designs[m].append(row)
        self._designs = [np.array(rows) for rows in designs]

    def functions(self, theta: Floats) -> list[tuple[Floats, Floats]]:
        """For each stratum, the values and their Jacobian."""
        return self._by_stratum(self._by_margin(theta))

    def shares(self, theta: Floats) -> list[tuple[Floats, Floats]]:
        """As `functions`, for the probabilities."""
        found = []
        for margin, (eta, jacobian) in zip(self._margins, self._by_margin(theta)):
            p, by_eta = margin.law.shares(eta)
            found.append((p, by_eta @ jacobian))
        return self._by_stratum(found)

    def _by_margin(self, theta: Floats) -> list[tuple[Floats, Floats]]:
        evaluation = self._program(theta)
        predictions = map(Margin.predicted, self._margins, evaluation.outputs, self._designs)
        return [(own.eta, own.jacobian(changes)) for own, changes in zip(predictions, evaluation.jacobians())]

    def _by_stratum(self, found: Sequence[tuple[Floats, Floats]]) -> list[tuple[Floats, Floats]]:
        return [
            (np.concatenate([found[m][0][i] for m, i in places]), np.vstack([found[m][1][i] for m, i in places]))
            for places in self._places
        ]
