"""Whether one model is a special case of another, whatever their parameters are called.

The wider model is fitted to the narrower one's implied statistics, and must reproduce them (Bentler and Satorra 2010).
"""

from contextlib import suppress

import numpy as np

from ordsem.estimators.least_squares.objective import SumOfSquares
from ordsem.estimators.least_squares.weights import DiagonalWeights
from ordsem.estimators.protocol import Fit
from ordsem.inference.fitting import carried_over
from ordsem.model.evidence import further_evidence
from ordsem.model.model import Model
from ordsem.model.table import Key
from ordsem.numerics.linalg import Infeasible
from ordsem.numerics.optimiser import minimise

# Misfit is measured in thousandths of each statistic's natural size.
_UNIT, _LARGEST_MISFIT = 1e-3, 0.05
_LARGEST_GAP = 0.2


def is_nested(narrow: Fit, wide: Fit) -> bool:
    """Both are fits to the same samples, by one estimator."""
    if not _effects(narrow.model) <= _effects(wide.model):
        return False
    target = np.concatenate(narrow.model.statistics(narrow.theta).outputs)[:, 0]
    weights = DiagonalWeights(1 / (_UNIT * wide.start.statistic_units))
    misfit = SumOfSquares(wide.model.statistics, target, weights, np.ones(len(target)))
    starts = [*(carried_over(narrow, wide.model, rest) for rest in (0 * wide.theta, wide.theta)), wide.theta]
    for start in starts:
        with suppress(Infeasible):
            found = minimise(misfit, wide.constraints.restrictions, start, wide.start.units)
            if not (found.feasible and found.value < _LARGEST_MISFIT):
                continue
            if _is_told_by_statistics(wide.model) and _is_told_by_statistics(narrow.model):
                return True
            if abs(wide.objective.evaluate(found.theta)[0] - narrow.solution.value) < _LARGEST_GAP:
                return True
    return False


def _effects(model: Model) -> set[tuple[Key, int]]:
    """The statistics are blind to these, and a small one would hardly show in the objective."""
    rows = (row for row in model.rows if (row.effect or row.association) and (row.free or row.value != 0))
    return {(row.key, row.group) for row in rows}


def _is_told_by_statistics(model: Model) -> bool:
    """Other links, effects on scales, odds ratios, mixtures and definition variables all go beyond the moments."""
    has_more = any(row.effect or row.association for row in model.rows) or any(own.links for own in model.groups)
    return not (has_more or model.data or any(True for _ in further_evidence(model)))
