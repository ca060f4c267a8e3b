"""One limit of a profile-likelihood interval, for any function g of the parameters.

Minimising -2 log L + w (g - c)^2 gives a point on g's profile whatever c is, even beyond a bound of g, where an
equality constraint would have no solution. The limit is found by moving c until the rise is the one wanted.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ordsem.arrays import Floats
from ordsem.estimators.protocol import Fit
from ordsem.numerics import optimiser
from ordsem.numerics.linalg import Infeasible
from ordsem.numerics.program import Program
from ordsem.records import record

_STIFFNESS = 1e3
_STEPS = 40
_FAR = 1e4
_BETTER_FIT = 0.02


@record
class Limit:
    """`outcome` is `found`, `bound`, `unreached` or `failed`; or `better`, if the search beat the fit itself.

    `solution` is the fit at a limit that was found, or where the route of integration blocked the way to it.
    """

    value: float | None
    outcome: str
    solution: optimiser.Solution | None = None


@record
class _Pulled:
    objective: optimiser.Objective
    function: Program
    target: float
    weight: float

    def gap(self, theta: Floats) -> tuple[float, Floats]:
        evaluation = self.function(theta)
        return evaluation.outputs[0].item() - self.target, evaluation.gradient([np.ones(1)])

    def evaluate(self, theta: Floats) -> tuple[float, Floats]:
        (value, gradient), (gap, slope) = self.objective.evaluate(theta), self.gap(theta)
        return value + self.weight * gap * gap, gradient + 2 * self.weight * gap * slope

    def information(self, theta: Floats) -> Floats:
        slope = self.gap(theta)[1]
        return self.objective.information(theta) + self.weight * np.outer(slope, slope)


@record
class _Point:
    """`distance` is that of c from the estimate, and `root` the square root of the rise."""

    distance: float
    root: float
    theta: Floats


class Profile:
    def __init__(self, fit: Fit, function: Program) -> None:
        self._fit, self._function = fit, function
        self.estimate = function(fit.theta).outputs[0].item()
        # The rule of integration may have been refined since the fit, for another interval.
        self._least = fit.objective.evaluate(fit.theta)[0]
        spread = fit.unit_axes(fit.directions, ridge=10)
        self._shakes = np.random.default_rng(0).standard_normal((15, spread.shape[1])) @ spread.T
        # By sampling, since the delta method gives 0 at a bound or at the bottom of a square.
        changes = np.abs([function(fit.theta + shake).outputs[0].item() - self.estimate for shake in self._shakes])
        changes = changes[changes > 1e-12 * abs(self.estimate)]
        self._scale = 1.5 * float(np.median(changes)) if len(changes) else 0.0

    def limit(self, side: int, z: float) -> Limit:
        """Where -2 log L has risen by z^2: below the estimate if `side` is -1, above if 1."""
        if not self._scale:
            return Limit(self.estimate, "bound")
        inside, outside = _Point(0, 0, self._fit.theta), None
        last, distance = inside, z * self._scale
        for _ in range(_STEPS):
            # Far out, a looser pull keeps the search well conditioned.
            slack = max(self._scale, distance / 5)
            pulled = _Pulled(
                self._fit.objective, self._function, self.estimate + side * distance, _STIFFNESS / slack**2
            )
            solution = self._solve(pulled, inside, side)
            if solution is None:
                if distance - inside.distance < 1e-3 * self._scale:
                    return Limit(None, "failed")
                distance = (inside.distance + distance) / 2
                continue
            gap = pulled.gap(solution.theta)[0]
            rise = solution.value - pulled.weight * gap**2 - self._least
            if rise < -_BETTER_FIT:
                return Limit(None, "better")
            point, value = _Point(distance, math.sqrt(max(rise, 0)), solution.theta), pulled.target + gap
            if abs(point.root - z) < 1e-4 and solution.converged:
                return Limit(value, "found", solution)
            if point.root < z and solution.is_blocked:
                return Limit(None, "failed", solution)
            if point.root < z and abs(gap) > 0.2 * slack:
                return Limit(round(value, 5 - math.floor(math.log10(self._scale))) + 0.0, "bound")
            if point.root < z and distance > _FAR * self._scale:
                return Limit(None, "unreached")
            # A fit that stopped short is no worse than the profile, so it proves a point inside, but never one outside.
            if point.root >= z and not solution.converged:
                if distance - inside.distance < 1e-3 * self._scale:
                    return Limit(None, "failed", solution if solution.is_blocked else None)
                distance = (inside.distance + distance) / 2
                continue
            inside, outside = (point, outside) if point.root < z else (inside, point)
            distance, last = _next_distance(last, point, inside, outside, z), point
        return Limit(None, "failed")

    def trace(self, values: Sequence[float]) -> Iterator[tuple[float, float]]:
        """Points (g, rise) near these values, which lead away from the estimate, as far as the fits converge."""
        inside = _Point(0, 0, self._fit.theta)
        for value in values if self._scale else ():
            distance, side = abs(value - self.estimate), 1 if value > self.estimate else -1
            weight = _STIFFNESS / max(self._scale, distance / 5) ** 2
            pulled = _Pulled(self._fit.objective, self._function, value, weight)
            solution = self._solve(pulled, inside, side)
            if solution is None or not solution.converged:
                return
            gap = pulled.gap(solution.theta)[0]
            rise = max(solution.value - weight * gap**2 - self._least, 0)
            inside = _Point(distance, math.sqrt(rise), solution.theta)
            yield value + gap, rise

    def _passes_pole(self, start: Floats, stop: Floats, side: int) -> bool:
        """Whether g got from one point to the other by way of infinity, as a ratio does when its divisor turns.

        Then it ends on the wrong side, or on the right one with both slopes against the change.
        """
        ends = [self._function(theta) for theta in (start, stop)]
        change = ends[1].outputs[0].item() - ends[0].outputs[0].item()
        if side * change <= 0:
            return side * change < -1e-3 * self._scale
        return all(side * own.gradient([np.ones(1)]) @ (stop - start) < 0 for own in ends)

    def _minimise(self, pulled: _Pulled, start: Floats) -> optimiser.Solution:
        restrictions, units = self._fit.constraints.restrictions, self._fit.start.units
        if not isinstance(pulled.objective, optimiser.Edged):
            return optimiser.minimise(pulled, restrictions, start, units, 150)
        found = optimiser.minimise(pulled, restrictions, start, units, 30)
        if found.converged:
            return found
        values = []
        for own in pulled.objective.cushioned():
            found = optimiser.minimise(replace(pulled, objective=own), restrictions, start, units, 200)
            start = found.theta
            values.append(pulled.evaluate(start)[0])
        if not found.converged:
            raise Infeasible("the search stalled, which must not pass for a bound")
        # A barrier's cost is in proportion to its weight, so a ninth of the last gain is still to come.
        return replace(found, value=values[-1] - (values[-2] - values[-1]) / 9)

    def _solve(self, pulled: _Pulled, inside: _Point, side: int) -> optimiser.Solution | None:
        best, theta = None, inside.theta
        # The estimate may lie where g has no slope, so the first step is shaken. Later, a shake may cross a pole.
        starts = [theta + 0.05 * self._shakes[0], theta][:: -1 if inside.distance else 1]
        for start in (*starts, theta + 0.5 * self._shakes[1]):
            try:
                found = self._minimise(pulled, start)
            except Infeasible:
                continue
            if self._passes_pole(theta, found.theta, side):
                continue
            if found.converged:
                return found
            if found.feasible and (best is None or found.value < best.value):
                best = found
        return best


def _next_distance(last: _Point, point: _Point, inside: _Point, outside: _Point | None, z: float) -> float:
    """A secant step, since the root of the rise is nearly linear; kept within the bracket, or to a tripling."""
    slope = (point.root - last.root) / (point.distance - last.distance) if point.distance != last.distance else 0
    guess = point.distance + (z - point.root) / slope if slope > 0 else math.inf
    if outside is None:
        return min(guess, 3 * inside.distance)
    return guess if inside.distance < guess < outside.distance else (inside.distance + outside.distance) / 2
