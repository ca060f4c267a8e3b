"""The equalities and inequalities that the optimiser must meet."""

from bisect import bisect_left
from collections.abc import Sequence

import numpy as np

from ordsem.arrays import Floats
from ordsem.diagnostics import Span, refusal
from ordsem.model.graph import ParameterGraph
from ordsem.model.nodes.algebra import Node, stacked
from ordsem.numerics.linalg import null_space
from ordsem.numerics.optimiser import Restrictions
from ordsem.numerics.quadratic import Linearised
from ordsem.records import record


@record
class Constraint:
    """`node == 0` if it is an equality, else `node >= 0`."""

    node: Node
    is_equality: bool
    text: str
    span: Span | None


class ConstraintSet:
    """Linear equalities as a matrix, and the `others`, equalities first, as a program."""

    def __init__(self, constraints: Sequence[Constraint], graph: ParameterGraph) -> None:
        self.constraints = constraints
        for constraint in constraints:
            _check_constant(constraint)
        varying = [c for c in constraints if c.node.value is None]
        linear = [c for c in varying if c.is_equality and c.node.is_linear]
        equalities = [c for c in varying if c.is_equality and not c.node.is_linear]
        self.others = equalities + [c for c in varying if not c.is_equality]
        self._equalities = len(equalities)
        self._program = graph.program([stacked([c.node for c in self.others])])
        at_zero = graph.program([stacked([c.node for c in linear])])(np.zeros(graph.size))
        self.restrictions = Restrictions(at_zero.jacobians()[0], -at_zero.outputs[0][:, 0], self._linearised)
        _check_consistent(linear, self.restrictions)

    def _linearised(self, theta: Floats) -> Linearised:
        evaluation = self._program(theta)
        return Linearised(evaluation.outputs[0][:, 0], evaluation.jacobians()[0], self._equalities)

    def hold(self, theta: Floats) -> bool:
        linear = np.allclose(self.restrictions.matrix @ theta, self.restrictions.target, atol=1e-7)
        return bool(linear and (self._linearised(theta).violations < 1e-7).all())

    def free_directions(self, theta: Floats, units: Floats, binding: Sequence[bool] | None = None) -> Floats:
        """Columns that span the moves that keep the equalities, and any `binding` ones of `others`."""
        rows = self._linearised(theta).jacobian[slice(self._equalities) if binding is None else list(binding)]
        return units[:, None] * null_space(np.vstack([self.restrictions.matrix, np.nan_to_num(rows)]) * units)


def _check_constant(constraint: Constraint) -> None:
    if constraint.node.value is not None:
        gap = constraint.node.value.item()
        if not (abs(gap) < 1e-10 or (gap > 0 and not constraint.is_equality)):
            message = f"{constraint.text} cannot hold, since nothing in it is free"
            hint = "a marker loading or another default is fixed; free it with `NA*`"
            raise refusal("conflicting-constraints", message, constraint.span, hint)


def _check_consistent(linear: Sequence[Constraint], restrictions: Restrictions) -> None:
    def consistent(count: int) -> bool:
        matrix, target = restrictions.matrix[:count], restrictions.target[:count]
        if not (np.isfinite(matrix).all() and np.isfinite(target).all()):
            return False
        return bool(np.allclose(matrix @ np.linalg.lstsq(matrix, target)[0], target, rtol=1e-8, atol=1e-9))

    if linear and not consistent(len(linear)):
        culprit = linear[bisect_left(range(len(linear)), True, key=lambda i: not consistent(i + 1))]
        message = f"{culprit.text} cannot hold together with the other constraints"
        raise refusal("conflicting-constraints", message, culprit.span, "remove one of them")
