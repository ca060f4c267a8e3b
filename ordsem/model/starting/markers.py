"""Weak markers. A factor's other loadings go as 1 over its marker's, so a search needs other coordinates there."""

from collections.abc import Sequence
from functools import cache

import numpy as np

from ordsem.arrays import Floats, Ints
from ordsem.model.model import Model
from ordsem.model.starting.signs import Factor, linked_factors
from ordsem.model.table import Row
from ordsem.numerics.linalg import null_space
from ordsem.numerics.optimiser import Restrictions
from ordsem.numerics.rescaled import Rescaling

WEAK_LOADING = 0.15
# Starting values are rough, so a search allows for weakness well before a reader is told of it.
_DOUBTFUL_LOADING = 0.3


def weak_markers(model: Model, theta: Floats, limit: float = WEAK_LOADING) -> list[tuple[Row, list[Factor]]]:
    """Fixed loadings that alone hold a factor's direction, yet hardly measure it; each with its linked factors."""
    found, strengths = [], _strengths(model, theta)
    for factors in linked_factors(model):
        loadings = [row for row in strengths if (row.group, row.lhs) in factors]
        fixed = [row for row in loadings if not row.free]
        if fixed and len(fixed) < len(loadings) and all(strengths[row] < limit for row in fixed):
            found.append((fixed[0], factors))
    return found


def marker_rescaling(
    model: Model, restrictions: Restrictions, start: Floats, points: Sequence[Floats]
) -> Rescaling | None:
    """One scale for each factor whose marker is doubtful at any of these points, if nothing else sets its unit."""
    doubtful = {m: factors for point in points for m, factors in weak_markers(model, point, _DOUBTFUL_LOADING)}
    if not doubtful:
        return None
    strengths, columns, anchors, units = _strengths(model, start), [], [], []
    for marker, factors in doubtful.items():
        powers = _powers(model, factors)
        if powers is None or not _is_homogeneous(restrictions, powers):
            continue
        movable = np.linalg.norm(null_space(restrictions.matrix), axis=1) > 1e-6
        free = {model.graph.parameter(r): s for r, s in strengths.items() if (r.group, r.lhs) in factors and s > 0}
        candidates = {index: strength for index, strength in free.items() if index is not None and movable[index]}
        if candidates:
            columns.append(powers)
            anchors.append(max(candidates, key=candidates.__getitem__))
            units.append(1 / max(strengths[marker], 1e-8))
    return Rescaling(np.array(columns).T, np.array(anchors), np.array(units)) if columns else None


def _strengths(model: Model, theta: Floats) -> dict[Row, float]:
    """The size of each standardised loading. A negative variance counts by its size: a weak marker can lead to one."""
    loadings = {i: row for i, row in enumerate(model.rows) if row.op == "=~" and not row.is_zero}
    if not loadings:
        return {}
    values, standardised = (program(theta).outputs[0][:, 0] for program in (model.estimates, model.standardised))
    found = {row: abs(standardised[i]) for i, row in loadings.items()}
    if np.isnan([*found.values()]).any():
        variances = model.graph.program([group.joint_covariance.diagonal() for group in model.groups])(theta).outputs
        for i, row in loadings.items():
            if np.isnan(found[row]):
                own, index = np.abs(variances[row.group][:, 0]), model.groups[row.group].index
                found[row] = abs(values[i]) * np.sqrt(own[index[row.lhs]] / max(own[index[row.rhs]], 1e-300))
    return found


def _powers(model: Model, factors: Sequence[Factor]) -> Ints | None:
    """The power of m in each parameter, if these factors are multiplied by m. None if a tie or a value forbids that."""
    markers = {(r.group, r.lhs): r for r in reversed(model.rows) if r.op == "=~" and not r.free and not r.is_zero}

    @cache
    def scaled(group: int, name: str) -> int:
        """A higher factor takes its unit from its marker."""
        marker = markers.get((group, name))
        return ((group, name) in factors) + (scaled(group, marker.rhs) if marker else 0)

    def power(row: Row) -> int:
        if row.op in ("=~", "~"):
            return scaled(row.group, row.path[1]) - scaled(row.group, row.path[0])
        return scaled(row.group, row.lhs) + (scaled(row.group, row.rhs) if row.op == "~~" else 0)

    for row in model.rows:
        is_own_loading = row.op == "=~" and (row.group, row.lhs) in factors
        if not (row.free or row.derived or row.is_zero or is_own_loading) and power(row):
            return None
    found = [{power(row) for row in model.graph.rows(index)} for index in range(model.size)]
    return None if any(len(own) > 1 for own in found) else np.array([own.pop() for own in found])


def _is_homogeneous(restrictions: Restrictions, powers: Ints) -> bool:
    """Whether each linear equality is kept by a change of scale."""
    for row, target in zip(restrictions.matrix, restrictions.target):
        if len({*powers[row != 0].tolist(), *([0] if target else [])}) > 1:
            return False
    return True
