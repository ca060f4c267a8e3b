"""Null hypotheses on the edge of the parameter space (Self and Liang 1987)."""

from collections.abc import Iterator

import numpy as np

from ordsem.arrays import Floats
from ordsem.diagnostics import listed
from ordsem.estimators.indices import chi_square_p
from ordsem.estimators.protocol import Fit
from ordsem.model.evidence import full_jacobian, further_evidence
from ordsem.model.nodes.algebra import Node, stacked

_ON_EDGE = 1e-4


def boundary_test(wide: Fit, narrow: Fit, statistic: float, df: float) -> tuple[float | None, str]:
    """The mixture p value where one edge is met, and a note where any is."""
    edges, crossed = _edges(wide, narrow) if wide.model is narrow.model else ([], False)
    if not edges:
        return None, ""
    note = f"The hypothesis lies on a boundary ({listed(edges)})"
    if crossed:
        return None, f"{note}. The estimate lies beyond it, so the plain p value is the two-sided one."
    if len(edges) > 1 or df != round(df):
        return None, f"{note}. With more than one edge there is no simple mixture; the plain p value is too large."
    mixture = 1.0 if statistic < _ON_EDGE else sum(chi_square_p(statistic, own) or 0 for own in (df - 1, df)) / 2
    return mixture, f"{note}, so the statistic follows an equal mixture of chi-squares on {df - 1:g} and {df:g} df."


def _margins(fit: Fit) -> Iterator[tuple[str, Node]]:
    """Quantities that are 0 on an edge and positive within it, each with the edge's name."""
    model = fit.model
    variances = {(row.group, row.lhs): row for row in model.rows if row.is_variance}
    yield from ((f"`{row.name}` is 0", model.value(row)) for row in variances.values() if row.free or row.derived)
    for row in model.rows:
        if row.op == "~~" and row.free and not row.is_variance:
            first, second = (model.value(variances[row.group, name]) for name in (row.lhs, row.rhs))
            yield f"`{row.name}` is a correlation of 1 or -1", first * second - model.value(row) * model.value(row)
    yield from ((f"{own.text} is only just met", own.node) for own in fit.constraints.others if not own.is_equality)


def _edges(wide: Fit, narrow: Fit) -> tuple[list[str], bool]:
    """What the hypothesis itself pins at an edge, and whether the wider fit passes one."""
    margins, units = list(_margins(wide)), wide.start.units
    program = wide.model.graph.program([stacked([node for _, node in margins])])
    at_null = program(narrow.theta)
    gradients, values = np.nan_to_num(at_null.jacobians()[0]), at_null.outputs[0][:, 0]
    reach = np.linalg.norm(gradients * units, axis=1)
    normals = gradients @ wide.constraints.free_directions(narrow.theta, units)
    lengths, left = (np.linalg.norm(own, axis=1) for own in (normals, gradients @ narrow.directions))
    # Between two variances of 0, a correlation's margin has no slope, and is no edge of its own.
    has_slope = reach > _ON_EDGE * np.linalg.norm(
        np.nan_to_num(program(wide.start.theta).jacobians()[0]) * units, axis=1
    )
    is_pinned = (lengths > 1e-6 * reach) & (left <= 1e-6 * reach)
    pinned = np.flatnonzero((np.abs(values) <= _ON_EDGE * reach) & has_slope & is_pinned)
    # A variance, its copy in another group and its bound are all one edge.
    distinct: list[int] = []
    for i in pinned.tolist():
        if all(normals[i] @ normals[j] < (1 - _ON_EDGE) * lengths[i] * lengths[j] for j in distinct):
            distinct.append(i)
    crossed = bool((program(wide.theta).outputs[0][pinned, 0] < -_ON_EDGE * reach[pinned]).any())
    return [*(margins[i][0] for i in distinct), *_folds(wide, narrow)], crossed


def _folds(wide: Fit, narrow: Fit) -> list[str]:
    """Parameters that have no first-order effect at the null, such as a loading that acts only through its square."""
    model, units = wide.model, wide.start.units
    jacobian = full_jacobian(model, narrow.theta, wide.start.statistic_units)

    def idle(directions: Floats) -> Floats:
        scaled = jacobian @ directions
        sizes, axes = np.linalg.eigh(scaled.T @ scaled)
        return directions @ axes[:, sizes < _ON_EDGE**2] / units[:, None]

    lost = idle(wide.constraints.free_directions(narrow.theta, units))
    count = lost.shape[1] - idle(narrow.directions).shape[1]
    leading = np.argsort(-np.square(lost).sum(axis=1), kind="stable")[: max(count, 0)]
    return [f"`{model.graph.rows(index)[0].name}` has no first-order effect there" for index in leading]


def lost_class(wide: Fit, narrow: Fit) -> str:
    """A note if the narrower mixture has fewer classes in effect, since then the statistic is no chi-square."""
    if _distinct_classes(narrow) >= _distinct_classes(wide):
        return ""
    return "The narrower model has fewer classes in effect, so the statistic is no chi-square, and has no p value."


def _distinct_classes(fit: Fit) -> int:
    model, count = fit.model, 0
    for g, group in enumerate(model.groups):
        if group.mixture:
            nodes = [group.mixture.weights, *(node for node, own in further_evidence(model) if own == g)]
            weights, *classes = model.graph.program(nodes)(fit.theta).outputs
            kept = [own for own, weight in zip(classes, weights.ravel()) if weight > 1e-7]
            count += sum(
                not any(np.allclose(own, other, 1e-6, 1e-12) for other in kept[:k]) for k, own in enumerate(kept)
            )
        else:
            count += 1
    return count
