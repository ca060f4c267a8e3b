"""-2 log L of a Dale model. A subject with missing answers contributes the table of the others."""

import math
from collections.abc import Iterator, Sequence
from copy import copy

import numpy as np

from ordsem import progress
from ordsem.arrays import Floats, Ints
from ordsem.data.panel import Panel
from ordsem.estimators.dale.barrier import Barrier
from ordsem.estimators.dale.design import Coefficients, Fitted, TableDesign
from ordsem.estimators.sampling import sampling_covariance
from ordsem.model.model import Model
from ordsem.model.ratio_design import strata_of
from ordsem.numerics.differences import curvature
from ordsem.numerics.kinds import distinct_rows, rows_by_kind
from ordsem.numerics.linalg import Infeasible
from ordsem.numerics.plackett import orthant_count
from ordsem.records import record

_ORTHANTS_AT_ONCE = 100_000
_LEAST_PROBABILITY = 1e-14
# A weight leaves -2 log L about twice that much above its limit, for each cell on the edge.
BARRIERS = (1e-2, 1e-3, 1e-4, 1e-5, 1e-6, 1e-7)
USUAL_BARRIER = 1e-4


@record
class Block:
    """Some tables of one group. `counts` is cells by tables, and `places` has each of `subjects` there."""

    group: int
    design: TableDesign
    counts: Floats
    subjects: Ints
    places: tuple[Ints, Ints]


def blocks_of(group: int, coefficients: Coefficients, panel: Panel) -> Iterator[Block]:
    firsts, kinds = strata_of(panel)
    members, answered, mass = rows_by_kind(kinds), panel.answers[firsts] >= 0, panel.mass
    for alike in rows_by_kind(distinct_rows(answered)[1]):
        seen = np.flatnonzero(answered[alike[0]])
        slots = [panel.slots[j] for j in seen]
        work = orthant_count([len(coefficients.margins[slot.response].cuts) + 1 for slot in slots])
        for strata in np.array_split(alike, min(len(alike), 1 + len(alike) * work // _ORTHANTS_AT_ONCE)):
            rows, subjects = panel.rows[firsts[strata]][:, seen], np.concatenate([members[s] for s in strata])
            values = {name: own[rows] for name, own in panel.predictors.items()}
            design = TableDesign(coefficients, slots, coefficients.moments.sample.design[rows.T], values)
            places = design.cells_of(panel.answers[subjects][:, seen]), np.searchsorted(strata, kinds[subjects])
            counts = np.zeros((design.shape.cells, design.count))
            np.add.at(counts, places, mass[subjects])
            yield Block(group, design, counts, subjects, places)


class DaleLikelihood:
    """With a `barrier` above 0, that much of the penalty in `barrier.py` is added, less a constant `offset`."""

    def __init__(self, model: Model, panels: Sequence[Panel], is_observed: bool, is_weighted: bool) -> None:
        self.is_observed, self.barrier, self.offset = is_observed, 0.0, 0.0
        self._samples, self._panels, self._is_weighted = model.samples, panels, is_weighted
        coefficients = list(map(Coefficients, model.groups))
        self._program = model.graph.program([own.node for own in coefficients])
        self.blocks = [block for g, own in enumerate(coefficients) for block in blocks_of(g, own, panels[g])]

    def behind(self, barrier: float, offset: float = 0.0) -> "DaleLikelihood":
        found = copy(self)
        found.barrier, found.offset = barrier, offset
        return found

    def cushioned(self) -> list["DaleLikelihood"]:
        return [self.behind(weight) for weight in BARRIERS if weight >= USUAL_BARRIER]

    def fitted(self, theta: Floats) -> Iterator[tuple[Block, Fitted]]:
        outputs = self._program(theta).outputs
        return ((block, Fitted(block.design, outputs[block.group][:, 0])) for block in self.blocks)

    def evaluate(self, theta: Floats, with_barrier: bool = True) -> tuple[float, Floats]:
        evaluation, terms = self._program(theta), []
        by_phi = [np.zeros(len(output)) for output in evaluation.outputs]
        for block, fitted in self.fitted(theta):
            seen = np.where(block.counts > 0, fitted.probabilities, 1)
            if not seen.min() > 0:
                raise Infeasible("an observed pattern of answers is impossible")
            terms.append(-float((block.counts * np.log(seen)).sum()))
            by_cells = -block.counts / seen
            if with_barrier and self.barrier:
                barrier = Barrier(fitted.probabilities, block.design.shape.sizes, self.barrier)
                terms.append(barrier.value)
                by_cells += barrier.slopes
            by_phi[block.group] += fitted.gradient(by_cells)
        value = 2 * math.fsum(terms) - with_barrier * self.offset
        progress.step(f"-2 log L = {value:.3f}")
        return value, 2 * evaluation.gradient(by_phi)

    def _changes(self, theta: Floats) -> Iterator[tuple[Block, Floats, Ints, Floats]]:
        """Each block with its probabilities, the parameters that move them, and their derivatives by those."""
        jacobians = self._program(theta).jacobians()
        for block, fitted in self.fitted(theta):
            used = np.flatnonzero(jacobians[block.group].any(axis=0))
            changes = fitted.changes(jacobians[block.group][:, used])
            yield block, np.maximum(fitted.probabilities, _LEAST_PROBABILITY), used, changes

    def information(self, theta: Floats, for_search: bool = True) -> Floats:
        """The expected information. Near the edge it is far stiffer than the objective, so a search eases it there.

        Otherwise a search that the edge had merely stopped would seem to have converged.
        """
        total = np.zeros((len(theta), len(theta)))
        for block, probabilities, used, changes in self._changes(theta):
            weights = block.counts.sum(axis=0) / probabilities
            barrier = Barrier(probabilities, block.design.shape.sizes, self.barrier)
            if for_search:
                weights = weights * barrier.nearness + (1 - barrier.nearness) * block.counts / probabilities**2
            changes *= np.sqrt(weights + barrier.bends)[..., None]
            scaled = changes.reshape(weights.size, len(used))
            total[np.ix_(used, used)] += scaled.T @ scaled
        return total

    def sensitivity(self, theta: Floats, directions: Floats) -> Floats:
        if self.is_observed:
            return curvature(lambda point: self.evaluate(point)[1] / 2, theta, directions)
        return directions.T @ self.information(theta, for_search=False) @ directions

    def variability(self, theta: Floats) -> Floats | None:
        if not self._is_weighted:
            return None
        contributions: list[list[tuple[Ints, Floats]]] = [[] for _ in self._panels]
        for block, probabilities, used, changes in self._changes(theta):
            scores = np.zeros((len(theta), len(block.subjects)))
            scores[used] = changes[block.places].T / probabilities[block.places]
            # Any one of a subject's rows carries its count, weight and cluster.
            contributions[block.group].append((self._panels[block.group].rows[block.subjects].max(axis=1), scores))
        summing = np.tile(np.eye(len(theta)), (len(self._panels), 1))
        sizes = [len(theta)] * len(self._panels)
        return summing.T @ sampling_covariance(self._samples, sizes, contributions).times(summing)

    def is_on_edge(self, theta: Floats, directions: Floats) -> bool:
        """Whether the barrier holds the fit back. Its Newton decrement is then about its weight, else the square."""
        if not self.barrier:
            return False
        force = (self.evaluate(theta)[1] - self.evaluate(theta, with_barrier=False)[1]) @ directions / 2
        stiffness = directions.T @ self.information(theta) @ directions
        return bool(force @ np.linalg.lstsq(stiffness, force)[0] > 0.05 * self.barrier)
