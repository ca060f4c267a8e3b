"""The second step's -2 log L, as a function of the model's own parameters.

That step holds the thresholds at the first step's t, and frees every arm's location and scale, the reference arm's too.
In the model's terms, where the reference arm is at 0 and 1, this lets the thresholds be any a + b t. The objective is
-2 log L at the thresholds' projection P on that plane, plus n times their squared distance from it, which ends at 0.
"""

from copy import copy

import numpy as np

from ordsem.arrays import Floats
from ordsem.model.arms import arm_table
from ordsem.model.model import Model
from ordsem.numerics.linalg import Infeasible
from ordsem.numerics.location_scale import Cells


class SecondStep:
    is_observed = False

    def __init__(self, model: Model, first_step: Floats) -> None:
        self.table = arm_table(model)
        self._program = model.graph.program([self.table.point])
        self._first_step = first_step
        self._cuts = cuts = len(first_step)
        # With one threshold there is no b: it stays at 1.
        centred = first_step - first_step.mean()
        self._to_stretch = centred / (centred @ centred) if cuts > 1 else np.zeros(1)
        self._off_plane = np.zeros((self.table.point.size,) * 2)
        self._off_plane[:cuts, :cuts] = np.eye(cuts) - 1 / cuts - np.outer(centred, self._to_stretch)
        self._projection = np.eye(self.table.point.size) - self._off_plane
        self._pull = self.table.counts.sum() * self._off_plane
        self._are_thresholds_known = False

    def evaluate(self, theta: Floats) -> tuple[float, Floats]:
        point, jacobian, cells = self._at(theta)
        counts, distance = self.table.counts, self._off_plane @ point
        value = -2 * np.vdot(counts, cells.log_p) + distance @ self._pull @ distance
        half_gradient = self._pull @ distance - np.tensordot(counts, cells.scores) @ self._projection
        return float(value), 2 * half_gradient @ jacobian

    def information(self, theta: Floats) -> Floats:
        _, jacobian, cells = self._at(theta)
        projected = self._projection @ cells.information(self.table.sizes) @ self._projection
        return jacobian.T @ (projected + self._pull) @ jacobian

    def sensitivity(self, theta: Floats, directions: Floats) -> Floats:
        return directions.T @ self.information(theta) @ directions

    def variability(self, theta: Floats) -> Floats | None:
        """A subject of the reference arm moves the gradient twice: by its own score, and by moving t."""
        if self._are_thresholds_known:
            return None
        point, jacobian, cells = self._at(theta)
        sizes, cuts = self.table.sizes, self._cuts
        by_plane = (self._projection @ cells.information(sizes) @ self._off_plane - self._pull)[:, :cuts]
        first = self.table.law.cells(np.append(self._first_step, [0, 0]))
        shifts = np.linalg.solve(first.information(sizes[:1])[:cuts, :cuts], first.scores[0, :, :cuts].T)
        influence = -cells.scores @ self._projection
        influence[0] += self._stretch(point) * (by_plane @ shifts).T
        p = np.exp(cells.log_p)
        influence -= p[:, None] @ influence
        return jacobian.T @ Cells(cells.log_p, influence).information(sizes) @ jacobian

    def under_null(self) -> "SecondStep":
        """The same with t taken as known, as the variance (3.15) of Lu (2011) takes it."""
        other = copy(self)
        other._are_thresholds_known = True
        return other

    def log_unit_gradient(self, theta: Floats) -> Floats:
        """Of log(1 / b): the reference arm's scale in the second step, which is the unit of the model's locations."""
        point, jacobian, _ = self._at(theta)
        return -self._to_stretch @ jacobian[: self._cuts] / self._stretch(point)

    def cells(self, theta: Floats) -> Cells:
        return self._at(theta)[2]

    def _stretch(self, point: Floats) -> float:
        return float(self._to_stretch @ point[: self._cuts]) if self._cuts > 1 else 1.0

    def _at(self, theta: Floats) -> tuple[Floats, Floats, Cells]:
        evaluation = self._program(theta)
        point = evaluation.outputs[0][:, 0]
        if self.table.law.link and not self._stretch(point) > 0:
            raise Infeasible("the thresholds are out of order")
        return point, evaluation.jacobians()[0], self.table.law.cells(self._projection @ point)
