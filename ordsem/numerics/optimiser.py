"""Minimises an objective on the chi-square scale, under constraints.

Scoring steps with damping and a line search come first, and BFGS updates take over near the optimum,
where scoring is slow for a model that does not fit. Linear equalities are removed by moving only
within their null space. Other constraints enter each step as a quadratic programme.
"""

from collections.abc import Callable, Sequence
from typing import Protocol, runtime_checkable

import numpy as np

from ordsem.arrays import Bools, Floats
from ordsem.numerics.linalg import Infeasible, OutOfReach, null_space
from ordsem.numerics.quadratic import Linearised, constrained_step
from ordsem.records import record

ITERATIONS = 500
GRADIENT_TOLERANCE = 1e-3
_LEAST_DAMPING = 1e-9
_REFRESH_EVERY = 40
_PATIENCE, _NO_GAIN = 50, 1e-8
_BLOCKED_STEPS, _BLOCKED_GAIN = 3, 0.05


class Objective(Protocol):
    def evaluate(self, theta: Floats) -> tuple[float, Floats]:
        """The value and its gradient. Raises Infeasible where there is none."""

    def information(self, theta: Floats) -> Floats:
        """A positive semidefinite approximation to half the Hessian."""


@runtime_checkable
class Edged(Protocol):
    """An objective that ends at an edge which no constraint describes, and on which a search may stall."""

    def cushioned(self) -> Sequence[Objective]:
        """Itself behind barriers, each a tenth of the last. Their minima lead to its own, even on the edge."""


@record
class Restrictions:
    """`matrix @ theta == target`, and any other constraints as a function of theta."""

    matrix: Floats
    target: Floats
    others: Callable[[Floats], Linearised]


@record
class Solution:
    """`gradient_size` is the largest projected gradient, in standard errors. `obstacle` is what last cut a step.

    A search that `is_blocked` stopped short, pressing toward points that are OutOfReach.
    """

    theta: Floats
    value: float
    converged: bool
    feasible: bool
    iterations: int
    gradient_size: float
    multipliers: Floats
    binding: Bools
    obstacle: str
    is_blocked: bool


@record
class _Point:
    """The gradient and the constraints' Jacobian are in the coordinates of the search."""

    theta: Floats
    value: float
    gradient: Floats
    constraints: Linearised

    def lagrangian_gradient(self, multipliers: Floats) -> Floats:
        return self.gradient - multipliers @ self.constraints.jacobian


def minimise(
    objective: Objective, restrictions: Restrictions, start: Floats, units: Floats, iterations: int = ITERATIONS
) -> Solution:
    """`units` gives each parameter's natural size. Raises Infeasible if no valid point is found near `start`."""
    search = _Search(objective, restrictions, units)
    return search.descend(search.enter(start), iterations)


class _Search:
    def __init__(self, objective: Objective, restrictions: Restrictions, units: Floats) -> None:
        self.objective = objective
        self.restrictions = restrictions
        self.units = units
        self.basis = units[:, None] * null_space(restrictions.matrix * units)
        self.obstacle, self.met_edge = "", False

    def point(self, theta: Floats) -> _Point:
        with np.errstate(all="ignore"):
            value, gradient = self.objective.evaluate(theta)
        others = self.restrictions.others(theta)
        if not (np.isfinite(value) and np.isfinite(gradient).all()):
            raise Infeasible("the fit function is not defined")
        if not (np.isfinite(others.values).all() and np.isfinite(others.jacobian).all()):
            raise Infeasible("a constraint is not defined")
        constraints = Linearised(others.values, others.jacobian @ self.basis, others.equalities)
        return _Point(theta, value, gradient @ self.basis, constraints)

    def enter(self, theta: Floats) -> _Point:
        """A valid point on the linear equalities. If the nearest is invalid, they are approached in stages."""
        matrix, target = self.restrictions.matrix, self.restrictions.target
        point, obstacle = self.point(theta), "the equalities cannot be reached"
        for _ in range(30):
            gaps = matrix @ point.theta - target
            if (np.abs(gaps) <= 1e-12 * np.abs(matrix) @ self.units).all():
                return point
            metric = self.objective.information(point.theta) * np.outer(self.units, self.units) + np.eye(len(theta))
            found = constrained_step(metric, 0 * theta, Linearised(gaps, matrix * self.units, len(gaps)))
            if found is None:
                break
            for share in 0.5 ** np.arange(12):
                trial = self._attempt(point.theta + share * self.units * found[0])
                if trial and share == 1:
                    return trial
                obstacle = self.obstacle or obstacle
                if trial:
                    point = self.point(self.descend(trial, 5).theta)
                    break
            else:
                break
        raise Infeasible(obstacle)

    def descend(self, point: _Point, iterations: int) -> Solution:
        hessian, age = self._scoring_matrix(point), 0
        identity = np.eye(len(hessian))
        damping, penalty = _LEAST_DAMPING, 0.0
        multipliers = np.zeros(len(point.constraints.values))
        origin, milestone, blocked = point, point, 0
        for iteration in range(iterations):
            if iteration and iteration % _PATIENCE == 0:
                if self._is_drifting(origin, milestone, point):
                    return self._verdict(point, multipliers, hessian, iteration, finished=False)
                # Along a crease, rounding may promise gains for ever. The gradient then decides.
                if abs(milestone.value - point.value) < _NO_GAIN:
                    return self._verdict(point, multipliers, hessian, iteration, finished=True)
                milestone = point
            floor = 1e-14 * hessian.diagonal().max(initial=0)
            damped = hessian + (damping + floor) * identity
            found = constrained_step(damped, point.gradient, point.constraints)
            if found is None:
                return self._verdict(point, multipliers, hessian, iteration, finished=False)
            step, multipliers = found
            # The merit function is the objective plus a penalty that outweighs every multiplier.
            penalty = max(2 * float(np.abs(multipliers).max(initial=0)), penalty / 2, 1.0)
            violation = point.constraints.violations.sum()
            promised = penalty * violation - point.gradient @ step
            if promised < 1e-11 + 1e-14 * abs(point.value):
                if damping == _LEAST_DAMPING:
                    return self._verdict(point, multipliers, hessian, iteration, finished=True)
                damping = _LEAST_DAMPING
                continue
            trial, share = self._line_search(point, step, damped, multipliers, penalty)
            blocked += self.met_edge and (trial is None or abs(point.value - trial.value) < _BLOCKED_GAIN)
            if blocked == _BLOCKED_STEPS:
                return self._verdict(point, multipliers, hessian, iteration, finished=False)
            if trial is None:
                if age == 0 and (promised < 1e-6 or damping > 1e8):
                    return self._verdict(point, multipliers, hessian, iteration, finished=True)
                hessian, age = self._scoring_matrix(point), 0
                damping = max(100 * damping, 1.0)
                continue
            if share < 0.5:
                damping = max(4 * damping, 0.1 * float(step @ hessian @ step / (step @ step)))
            elif share == 1:
                damping = max(damping / 10, _LEAST_DAMPING)
            if (promised > 1 and iteration < 20) or age >= _REFRESH_EVERY:
                hessian, age = self._scoring_matrix(trial), 0
            else:
                change = trial.lagrangian_gradient(multipliers) - point.lagrangian_gradient(multipliers)
                hessian, age = _bfgs(hessian + floor * identity, share * step, change), age + 1
            point = trial
        return self._verdict(point, multipliers, hessian, iterations, finished=False)

    def _is_drifting(self, origin: _Point, before: _Point, now: _Point) -> bool:
        """Whether a parameter that is already far off keeps running, for next to no gain: a minimum at infinity."""
        earlier, later = (np.abs(point.theta - origin.theta) / self.units for point in (before, now))
        return abs(before.value - now.value) < 0.01 and bool(((earlier > 20) & (later > 1.05 * earlier)).any())

    def _scoring_matrix(self, point: _Point) -> Floats:
        with np.errstate(all="ignore"):
            matrix = 2 * self.basis.T @ self.objective.information(point.theta) @ self.basis
        if not np.isfinite(matrix).all():
            raise Infeasible("the derivatives are not defined")
        return matrix + (1e-13 * matrix.diagonal().max(initial=0) + _LEAST_DAMPING) * np.eye(len(matrix))

    def _attempt(self, theta: Floats) -> _Point | None:
        try:
            return self.point(theta)
        except Infeasible as reason:
            self.obstacle = str(reason)
            self.met_edge |= isinstance(reason, OutOfReach)
            return None

    def _bent(self, point: _Point, step: Floats, hessian: Floats, multipliers: Floats) -> Floats:
        """A step corrected for the curvature of the active constraints, which would otherwise keep steps short."""
        constraints = point.constraints
        active = (multipliers > 0) | (np.arange(len(multipliers)) < constraints.equalities)
        if not active.any():
            return step
        try:
            reached = self.restrictions.others(point.theta + self.basis @ step).values
        except Infeasible:
            return step
        errors = (reached - constraints.values - constraints.jacobian @ step)[active]
        if not np.isfinite(errors).all() or np.abs(errors).max() < 1e-15:
            return step
        found = constrained_step(hessian, 0 * step, Linearised(errors, constraints.jacobian[active], len(errors)))
        return step + found[0] if found and found[0] @ found[0] < 0.25 * step @ step else step

    def _line_search(
        self, point: _Point, step: Floats, hessian: Floats, multipliers: Floats, penalty: float
    ) -> tuple[_Point | None, float]:
        promised = penalty * point.constraints.violations.sum() - point.gradient @ step
        merit = point.value + penalty * point.constraints.violations.sum()
        rounding = 4e-15 * abs(point.value)
        # No parameter moves by much more than its own size at once.
        reach = np.abs(self.basis @ step) / (2 * self.units + np.abs(point.theta))
        share = 1 / max(reach.max(initial=0), 1)
        self.obstacle, self.met_edge = "", False
        for _ in range(12):
            trial = self._attempt(point.theta + self.basis @ self._bent(point, share * step, hessian, multipliers))
            if trial is None:
                share /= 3
                continue
            fall = merit - trial.value - penalty * trial.constraints.violations.sum()
            if fall >= 0.01 * share * promised - rounding:
                return trial, share
            # The minimum of the parabola through what is known.
            share *= np.clip(0.5 * share * promised / (share * promised - fall), 0.1, 0.5)
        return None, 0.0

    def _verdict(
        self, point: _Point, multipliers: Floats, hessian: Floats, iterations: int, finished: bool
    ) -> Solution:
        constraints = point.constraints
        reach = np.linalg.norm(constraints.jacobian, axis=1)
        feasible = bool((constraints.violations <= 1e-7 * reach + 1e-10).all())
        binding = (np.abs(constraints.values) <= 1e-6 * reach) & (multipliers > 0)
        binding[: constraints.equalities] = True
        multipliers = multipliers * binding
        projected = point.lagrangian_gradient(multipliers) / np.sqrt(2 * np.abs(hessian.diagonal()) + 1)
        size = float(np.abs(projected).max(initial=0))
        converged = finished and feasible and size < GRADIENT_TOLERANCE * max(1, 1e-3 * abs(point.value) ** 0.5)
        blocked = self.met_edge and not converged
        return Solution(
            point.theta,
            point.value,
            converged,
            feasible,
            iterations,
            size,
            multipliers,
            binding,
            self.obstacle,
            blocked,
        )


def _bfgs(hessian: Floats, step: Floats, change: Floats) -> Floats:
    """The BFGS update, damped as by Powell (1978) so that the matrix stays positive definite."""
    predicted = hessian @ step
    curvature = step @ predicted
    if curvature <= 0:
        return hessian
    if step @ change < 0.2 * curvature:
        blend = 0.8 * curvature / (curvature - step @ change)
        change = blend * change + (1 - blend) * predicted
    return hessian - np.outer(predicted, predicted) / curvature + np.outer(change, change) / (step @ change)
