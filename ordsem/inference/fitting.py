"""Finds the minimum for one model, from as many starts as it takes."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import chain, combinations, islice
from typing import TypeVar

import numpy as np

from ordsem.arrays import Floats
from ordsem.diagnostics import OrdsemError, refusal
from ordsem.estimators.protocol import Estimator, Fit, Objective
from ordsem.model.constraints import Constraint, ConstraintSet
from ordsem.model.identification import Identification, identify
from ordsem.model.model import Model
from ordsem.model.nodes.branches import branches
from ordsem.model.starting.markers import marker_rescaling, weak_markers
from ordsem.model.starting.signs import Factor, directed_factors, reversed_factors, with_positive_loadings
from ordsem.model.starting.starts import Start, starting_values
from ordsem.model.statistics import predictor_ranges
from ordsem.model.table import Row
from ordsem.numerics.linalg import Infeasible, null_space
from ordsem.numerics.optimiser import ITERATIONS, Solution, minimise
from ordsem.numerics.rescaled import minimise_rescaled

_RESTARTS = 4
_MIXTURE_STARTS = 8
_SIGN_CHANGES = 7
_SAME_VALUE = 1e-6
_SAME_END = 0.05

T = TypeVar("T")


def set_up(
    model: Model, extra: Sequence[Constraint], statistics: Sequence[Floats]
) -> tuple[ConstraintSet, Start, Identification]:
    """Where the constraints have several branches, this is for the widest."""
    start = starting_values(model, statistics)
    found = _in_each_branch(model, extra, lambda constraints: (constraints, identify(model, constraints, start)))
    constraints, identification = max(found, key=lambda own: own[1].parameters)
    return constraints, start, identification


def fit_model(estimator: Estimator, model: Model, extra: Sequence[Constraint] = (), near: Fit | None = None) -> Fit:
    """`extra` constraints come on top of the model's own. `near` is the fit of a similar model.

    A fit near another is also made from scratch, since a local minimum would overstate a test.
    """
    start = starting_values(model, estimator.statistics)
    bounded = [*extra, *estimator.bounds(model)]
    fits = _in_each_branch(model, bounded, lambda constraints: _Search(estimator, model, constraints, start).run(near))
    best, *others = sorted(fits, key=lambda fit: -fit.npar)
    for other in others:
        best = other if is_better(other, best) else best
    return best


def _in_each_branch(model: Model, extra: Sequence[Constraint], action: Callable[[ConstraintSet], T]) -> list[T]:
    """The results for the branches that can hold. If none can, the first one's reason is raised."""
    found, failures = [], []
    for branch in branches([*model.constraints, *extra]):
        try:
            found.append(action(constraints := ConstraintSet(branch, model.graph)))
        except OrdsemError as error:
            failures.append(error)
        except Infeasible as reason:
            failures.append(_no_start(str(reason), [*extra, *model.constraints], _loose_ends(model, constraints)))
    if not found:
        raise failures[0]
    return found


def refit(fit: Fit, theta: Floats | None = None) -> Fit:
    """The same objective minimised again, from its last solution or from `theta`."""
    solution, start = _descend(
        fit.model, fit.objective, fit.constraints, fit.start, fit.theta if theta is None else theta
    )
    iterations = fit.solution.iterations + solution.iterations
    return replace(fit, start=start, solution=replace(solution, iterations=iterations))


def _descend(
    model: Model,
    objective: Objective,
    constraints: ConstraintSet,
    start: Start,
    theta: Floats,
    shake: Floats | float = 0.0,
    seen: Sequence[Floats] = (),
) -> tuple[Solution, Start]:
    """One search from `theta`, moved by `shake` units. `seen` holds other points that may show a marker to be weak.

    A weak marker changes the natural size of its factor's parameters, so the start comes back in their new units.
    """
    restrictions = constraints.restrictions
    rescaling = marker_rescaling(model, restrictions, start.theta, [start.theta, *seen])
    if rescaling is None:
        solution = minimise(objective, restrictions, theta + shake * start.units, start.units)
    else:
        scales = rescaling.scales(theta, start.theta)
        theta = theta + shake * start.units * rescaling.multiples(scales)
        solution, scales = minimise_rescaled(objective, restrictions, theta, start.units, rescaling, scales)
        multiples = rescaling.multiples(scales)
        start = replace(start, theta=start.theta * multiples, units=start.units * np.abs(multiples))
    return replace(solution, theta=with_positive_loadings(model, constraints, solution.theta)), start


def improved(fit: Fit, theta: Floats) -> Fit:
    """The better of a fit and what `theta` leads to."""
    try:
        other = refit(fit, theta)
    except Infeasible:
        return fit
    return other if is_better(other, fit) else fit


def is_better(new: Fit, old: Fit) -> bool:
    if new.solution.feasible != old.solution.feasible:
        return new.solution.feasible
    gain = old.solution.value - new.solution.value
    if abs(gain) < 1e-3 and new.solution.converged != old.solution.converged:
        return new.solution.converged
    return gain > _SAME_VALUE


def carried_over(source: Fit, model: Model, default: Floats) -> Floats:
    """A model's parameters at the values that its rows have in another fit."""
    if source.model is model:
        return source.theta
    found = source.model.estimates(source.theta).outputs[0][:, 0].tolist()
    values = {(row.group, row.key): value for row, value in zip(source.model.rows, found)}
    rows = map(model.graph.rows, range(model.size))
    return np.array([np.mean([values.get((r.group, r.key), own) for r in tied]) for tied, own in zip(rows, default)])


class _Search:
    """Tries starts for one branch of the constraints, and keeps the best fit."""

    def __init__(self, estimator: Estimator, model: Model, constraints: ConstraintSet, start: Start) -> None:
        self.estimator, self.model, self.constraints, self.start = estimator, model, constraints, start
        self.identification = identify(model, constraints, start)
        self.movable = np.array([_mobility(model, model.graph.rows(index)[0]) for index in range(model.size)])
        self.best: Fit | None = None
        self.obstacle = ""
        self._dead_ends: list[float] = []
        self._random = np.random.default_rng(0)

    def run(self, near: Fit | None) -> Fit:
        plain = self.start.theta
        if near:
            self.attempt(carried_over(near, self.model, plain), 0.01)
        better = ((theta, 0.0) for theta in self.estimator.better_starts(self.model, self.constraints, self.start))
        for theta, spread in chain(better, [(plain, 0.01)]):
            if self.attempt(theta, spread):
                break
        for _ in range(_MIXTURE_STARTS if any(group.mixture for group in self.model.groups) else 0):
            # A wide shake may leave the valid region, so narrower ones follow.
            any(self.attempt(plain, spread) for spread in (0.6, 0.3, 0.15))
        self._pass_weak_markers()
        if self.best:
            self._turn(directed_factors(self.model, self.constraints, self.best.solution.binding))
        if self.best and self.best.solution.iterations == ITERATIONS and not self.identification.deficit:
            # The search was still on its way, as along the narrow valley that one huge weight makes.
            self.attempt(self.best.theta, 0.0)
        for restart in range(_RESTARTS):
            if self._is_settled():
                break
            self.attempt(plain * np.where(self.movable == 1, 0.7 ** (restart % 2), 1), 0.1 * (restart + 1))
        if self.best is None:
            raise Infeasible(self.obstacle)
        return self.best

    def attempt(self, theta: Floats, spread: float) -> bool:
        """Whether a search from here converged, or went as far as the estimator's present route lets it.

        The start is shaken by `spread`: one that is symmetric in two factors, or has a loading of 0, is a saddle.
        """
        objective = self.estimator.objective(self.model)
        shake = spread * self.movable * self._random.uniform(-1, 1, len(theta))
        seen = [self.best.theta] if self.best else []
        try:
            solution, start = _descend(self.model, objective, self.constraints, self.start, theta, shake, seen)
        except Infeasible as reason:
            self.obstacle = str(reason)
            return False
        fit = Fit(self.model, objective, self.constraints, start, self.identification, solution)
        if self.best is None or is_better(fit, self.best):
            self.best = fit
        if solution.feasible and not solution.converged:
            self._dead_ends.append(solution.value)
        return solution.converged or solution.is_blocked

    def _is_settled(self) -> bool:
        """Restarts are of no use once three searches have stalled at the same value."""
        if self.best is None:
            return False
        repeats = sum(abs(value - self.best.solution.value) < _SAME_END for value in self._dead_ends)
        is_over = self.best.solution.converged or self.best.solution.is_blocked
        return is_over or self.identification.deficit > 0 or repeats >= 3

    def _pass_weak_markers(self) -> None:
        """Searches again for each weak marker that the searches so far could not pass."""
        if self.best is None:
            return
        model, plain, rescaled = self.model, self.start.theta, self.best.start.units != self.start.units
        stuck = [
            factors
            for _, factors in weak_markers(model, self.best.theta)
            if not rescaled[reversed_factors(model, np.ones(model.size), factors) < 0].any()
        ]
        if stuck:
            self.attempt(plain, 0.01)
        # Where a constraint rules out a change of scale, each direction of the factor must be tried.
        self._turn(stuck)

    def _turn(self, sets: Sequence[list[Factor]]) -> None:
        """Searches with some of these sets of factors reversed, fewest first."""
        choices = chain.from_iterable(combinations(sets, size) for size in range(1, len(sets) + 1))
        for chosen in islice(choices, _SIGN_CHANGES):
            self.attempt(reversed_factors(self.model, self.start.theta, [*chain(*chosen)]), 0.01)


def _mobility(model: Model, row: Row) -> float:
    """How far a start may be shaken. The slope of a predictor that lies far from 0 would drag the location along."""
    if row.is_cell or row.association:
        return 1.0 if row.is_cell else 0.1
    matrix, _, column = model.groups[row.group].cell(row)
    if row.op == "~" and matrix != "paths":
        sample = model.samples[row.group]
        return float(1 / max(abs(sample.design_means[column]) / predictor_ranges(sample)[column], 1))
    return float(row.op in ("=~", "~", "~~"))


def _loose_ends(model: Model, constraints: ConstraintSet) -> list[Row]:
    """The free covariances of variables whose variance the linear equalities hold at 0."""
    matrix, target = constraints.restrictions.matrix, constraints.restrictions.target
    values, is_free = np.linalg.lstsq(matrix, target)[0], np.linalg.norm(null_space(matrix), axis=1) > 1e-9
    rows = [(i, row) for i in range(model.size) for row in model.graph.rows(i) if row.op == "~~"]
    gone = {(row.group, row.lhs) for i, row in rows if row.is_variance and not is_free[i] and abs(values[i]) < 1e-12}
    return [row for i, row in rows if is_free[i] and {(row.group, row.lhs), (row.group, row.rhs)} & gone]


def _no_start(reason: str, extra: Sequence[Constraint], loose: Sequence[Row]) -> OrdsemError:
    span = next((constraint.span for constraint in extra if constraint.span and constraint.is_equality), None)
    if loose:
        message = "a variance of 0 needs covariances of 0, and here they are left free"
        clauses = ", ".join(dict.fromkeys(f"{row.label or f'({row.name})'} == 0" for row in loose))
        return refusal("no-solution", message, span, f"add `{clauses}`")
    hint = "check the fixed values and constraints, or give `start()` values"
    return refusal("no-solution", f"no valid starting point was found: {reason}", span, hint)
