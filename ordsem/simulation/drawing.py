"""Samples drawn from a model. Each new subject has the predictors and the missing answers of an observed one."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ordsem import limits
from ordsem.arrays import Floats, Ints
from ordsem.data.dataset import Sample
from ordsem.diagnostics import Span, in_group, refusal, too_large
from ordsem.model.model import Model
from ordsem.numerics.linalg import Infeasible
from ordsem.simulation.copula import Copula
from ordsem.simulation.latent import Latent
from ordsem.simulation.matrices import as_subjects
from ordsem.simulation.subjects import Subjects
from ordsem.simulation.tables import DaleTables

_SUBJECTS_AT_ONCE = 20_000


def check_cells(samples: Sequence[Sample], sizes: Sequence[int], span: Span) -> None:
    def width(own: Sample) -> int:
        occasions = len(own.repeats.levels) if own.repeats else 1
        return occasions * (len(own.responses) + len(own.regressors) + len(own.definitions))

    if (cells := sum(n * width(own) for own, n in zip(samples, sizes))) > limits.SIMULATED_CELLS:
        raise too_large("subjects times variables in a simulated sample", cells, limits.SIMULATED_CELLS, span)


class Drawer:
    """Refuses values at which the model has no distribution."""

    def __init__(self, model: Model, theta: Floats, span: Span | None = None) -> None:
        kind = DaleTables if model.table.is_dale else Copula if model.table.is_marginal else Latent
        self._groups = [Subjects(as_subjects(own)) for own in model.samples]
        self._laws: list[DaleTables | Copula | Latent] = []
        for g, subjects in enumerate(self._groups):
            try:
                with np.errstate(all="ignore"):
                    self._laws.append(kind(model, theta, g, subjects))
            except Infeasible as reason:
                message = f"no data can be drawn{in_group(subjects.sample.group)}: {reason}"
                raise refusal("no-population", message, span, "check the parameters' values") from None

    def draw(self, sizes: Sequence[int], random: np.random.Generator) -> list[Sample]:
        return [self._sample(g, own.spread(n, random), random) for g, (own, n) in enumerate(zip(self._groups, sizes))]

    def redraw(self, random: np.random.Generator) -> list[Sample]:
        """New answers for the very subjects that were observed."""
        return [self._sample(g, own.everyone(), random) for g, own in enumerate(self._groups)]

    def _sample(self, g: int, chosen: Ints, random: np.random.Generator) -> Sample:
        sample = self._groups[g].taken(chosen, np.ones(len(chosen)))
        batches = np.array_split(chosen, 1 + len(chosen) // _SUBJECTS_AT_ONCE)
        with np.errstate(all="ignore"):
            values = np.vstack([self._laws[g].answers(batch, random) for batch in batches])
        values[np.isnan(sample.values)] = np.nan
        return replace(sample, values=np.asfortranarray(values), weights=np.ones(len(values)))
