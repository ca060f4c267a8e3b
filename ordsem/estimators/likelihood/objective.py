"""-2 log L of one model, with its derivatives, on a rule that can be refined."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from ordsem import progress
from ordsem.arrays import Floats
from ordsem.estimators.likelihood.expected import expected_information
from ordsem.estimators.likelihood.parts import Integrator, Part, Parts
from ordsem.estimators.likelihood.patterns import Patterns
from ordsem.estimators.likelihood.route import Route
from ordsem.estimators.likelihood.weighted import score_covariance
from ordsem.model.model import Model
from ordsem.numerics.differences import curvature
from ordsem.numerics.linalg import Infeasible, OutOfReach
from ordsem.numerics.program import Evaluation

_ERROR_AT_START, _ERROR_EACH_AT_START = 0.05, 2e-4
_CHEAP_WORK = 1e6
_MANY_PATTERNS = 3_000


class Likelihood:
    def __init__(
        self, model: Model, patterns: Sequence[Patterns], integrator: Integrator, is_observed: bool, is_weighted: bool
    ) -> None:
        self.model, self.integrator, self.is_observed, self._is_weighted = model, integrator, is_observed, is_weighted
        self._use(Parts(model, patterns, integrator))

    def _use(self, parts: Parts) -> None:
        self.parts = parts
        self.routes = [part for part in parts.parts if isinstance(part, Route)]
        self.level, self._is_adapted, self._is_spent = 0, False, False
        self._measured: tuple[Floats, float] | None = None
        self._steering: tuple[Floats, Floats] | None = None

    def routes_in_words(self) -> dict[str, type]:
        return {route.description: type(route) for route in self.routes if route.description != "none needed"}

    @cached_property
    def _without_factors(self) -> Parts:
        return Parts(self.model, self.parts.patterns, replace(self.integrator, without_factors=True))

    @property
    def _can_give_up_factors(self) -> bool:
        return bool(self.routes) and [*map(type, self._without_factors.parts)] != [*map(type, self.parts.parts)]

    def give_up_factors(self) -> bool:
        """Changes to routes that need only the responses' covariance matrix. False if that changes nothing."""
        if not self._can_give_up_factors:
            return False
        self.integrator = replace(self.integrator, without_factors=True)
        self._use(self._without_factors)
        return True

    def _is_valid_without_factors(self, theta: Floats) -> bool:
        if not self._can_give_up_factors:
            return False
        try:
            for route, phi in self._without_factors.routes(theta):
                route.check(phi)
        except Infeasible:
            return False
        return True

    def evaluate(self, theta: Floats) -> tuple[float, Floats]:
        self._prepare(theta)
        try:
            value, gradient = self._total(self.parts.program(theta), self.parts.parts)
        except Infeasible as reason:
            if self._is_valid_without_factors(theta):
                raise OutOfReach(*reason.args) from None
            raise
        progress.step(f"-2 log L = {value:.3f}")
        return value, gradient

    @staticmethod
    def _total(evaluation: Evaluation, parts: Sequence[Part]) -> tuple[float, Floats]:
        inputs = [output[:, 0] for output in evaluation.outputs]
        found = [part.evaluate(phi) for part, phi in zip(parts, inputs)]
        return -2 * math.fsum(value for value, _ in found), -2 * evaluation.gradient([own for _, own in found])

    def _coarse_parts(self) -> list[Part]:
        return [part.for_curvature() if isinstance(part, Route) else part for part in self.parts.parts]

    def information(self, theta: Floats) -> Floats:
        """It only steers and sets scales, so a costly one is reused within a few standard errors."""
        self._prepare(theta)
        if self._steering and np.allclose(theta, self._steering[0], rtol=0.02, atol=0.02):
            move, matrix = theta - self._steering[0], self._steering[1]
            if move @ matrix @ move < len(theta):
                return matrix.copy()
        matrix = self._information(theta)
        if sum(len(route.mass) for route in self.routes) > _MANY_PATTERNS:
            self._steering = theta.copy(), matrix.copy()
        return matrix

    def _information(self, theta: Floats) -> Floats:
        evaluation, total = self.parts.program(theta), np.zeros((len(theta), len(theta)))
        for part, phi, jacobian in zip(self._coarse_parts(), evaluation.outputs, evaluation.jacobians()):
            used = np.flatnonzero(jacobian.any(axis=0))
            total[np.ix_(used, used)] += part.information(phi[:, 0], jacobian[:, used])
        return total

    def sensitivity(self, theta: Floats, directions: Floats) -> Floats:
        """A part with a Hessian of its own needs differences only for the algebra that leads to it."""
        if not self.is_observed:
            return directions.T @ expected_information(self.model, self.parts, self.integrator, theta) @ directions
        program, total = self.parts.program, np.zeros((directions.shape[1], directions.shape[1]))
        differenced: list[Part | None] = []
        held = []
        for whole, phi, jacobian in zip(self.parts.parts, self.parts.inputs(theta), program(theta).jacobians()):
            part = whole.for_hessian(phi) if isinstance(whole, Route) else whole
            hessian = part.moved_by(jacobian).hessian(phi) if isinstance(part, Route) else None
            differenced.append(part if hessian is None else None)
            held.append(0 * phi if hessian is None else whole.evaluate(phi)[1])
            if hessian is not None:
                moves = jacobian @ directions
                total -= moves.T @ hessian @ moves

        def half_gradient(point: Floats) -> Floats:
            progress.step()
            evaluation = program(point)
            inputs = zip(differenced, evaluation.outputs, held)
            return -evaluation.gradient([part.evaluate(phi[:, 0])[1] if part else own for part, phi, own in inputs])

        # One-sided differences are good to about five digits, at half the cost.
        work = sum(part.work(part.size) for part in differenced if isinstance(part, Route))
        return total + curvature(half_gradient, theta, directions, central=work < 1e5 and len(total) <= 50)

    def variability(self, theta: Floats) -> Floats | None:
        if not self._is_weighted:
            return None
        return score_covariance(self.model.samples, self.parts.patterns, self.parts.scores(theta))

    def _prepare(self, theta: Floats) -> None:
        """A grid that is far too coarse would lead the search astray, so it is refined before the first step."""
        if self._is_adapted:
            return
        routes = self.parts.routes(theta)
        for route, phi in routes:
            route.check(phi)
        self.set_level(theta, self.level)
        fixed = [(route, phi) for route, phi in routes if not route.is_sampled]
        while coarse := [(route, phi) for route, phi in fixed if not route.is_finest]:
            # While passes are cheap, a finer rule costs less than a second search would.
            is_cheap = sum(route.work(route.size) for route, _ in coarse) < _CHEAP_WORK
            subjects = sum(route.mass.sum() for route, _ in coarse)
            allowed = Route.error_wanted / 2 if is_cheap else max(_ERROR_AT_START, _ERROR_EACH_AT_START * subjects)
            if self.level >= 4 or sum(route.error(phi) for route, phi in coarse) <= allowed:
                return
            self.level += 1
            for route, _ in fixed:
                route.level = self.level

    def set_level(self, theta: Floats, level: int) -> None:
        """Moves to this rule, and suits it to this point."""
        for route, phi in self.parts.routes(theta):
            route.level = level
            route.adapt(phi)
            route.anchor(phi)
        self.level, self._is_adapted, self._measured, self._suited_to = level, True, None, theta

    def error(self, theta: Floats) -> float:
        """In -2 log L. It varies slowly, so it is measured again only after a real move."""
        if self._measured is None or not np.allclose(theta, self._measured[0], rtol=5e-3, atol=1e-3):
            progress.step("measuring the error of integration")
            errors = [(route.error(phi), route.is_sampled) for route, phi in self.parts.routes(theta)]
            # The sampled errors of separate parts are independent.
            total = sum(own for own, sampled in errors if not sampled) + math.hypot(
                *(own for own, sampled in errors if sampled)
            )
            self._measured = theta, total if math.isfinite(total) else math.inf
        return self._measured[1]

    @property
    def error_wanted(self) -> float:
        return max((route.error_wanted for route in self.routes), default=Route.error_wanted)

    @property
    def error_allowed(self) -> float:
        return max((route.error_allowed for route in self.routes), default=Route.error_allowed)

    def sharpen(self, theta: Floats) -> bool:
        """Refines the rule until its error is small, or it can go no further. False if it was left as it was."""
        if self.error(theta) <= self.error_wanted:
            return False
        reached = [route.reach(phi) for route, phi in self.parts.routes(theta)]
        if changed := any(reached):
            self._measured = None
        # A rule that was suited to another point may need no more than to be suited to this one. A rule that cannot
        # grow gets one such chance, or two profile limits would pull it to and fro.
        has_moved = not np.allclose(theta, self._suited_to, rtol=0.02, atol=0.02)
        if has_moved and self.error(theta) > self.error_wanted and not self._is_spent:
            self.set_level(theta, self.level)
            changed, self._is_spent = True, all(route.is_finest for route in self.routes)
        while (error := self.error(theta)) > self.error_wanted and not all(route.is_finest for route in self.routes):
            self.set_level(theta, self.level + self._levels_to_gain(error / self.error_wanted))
            changed = True
        return changed

    def _levels_to_gain(self, factor: float) -> int:
        """Each level of a sampled route cuts its error by about 1.33, and beyond level 0 two lattices are averaged."""
        if not any(route.is_sampled for route in self.routes):
            return 1
        remaining = min(factor, 1e3) / (1 if self.level else math.sqrt(2))
        return min(max(math.ceil(math.log(remaining, 1.33)), 1), 14)
