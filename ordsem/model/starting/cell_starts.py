"""Starts and natural sizes for the cells of matrices, whose roles show only in what they do to the statistics."""

from collections.abc import Callable, Sequence

import numpy as np

from ordsem.arrays import Bools, Floats
from ordsem.model.evidence import scaled_evidence
from ordsem.model.model import Model
from ordsem.model.nodes.algebra import constant, stacked
from ordsem.model.statistics import implied_statistics
from ordsem.numerics.linalg import Infeasible
from ordsem.numerics.program import Program

_OFF_ZERO = 0.5
_CHANGE = 0.25
# Stated starts stand, unless they miss a variance by a factor of over 100: then they are in other units.
_OTHER_UNITS = np.log(100)
_STEPS = 40


def settle_cells(
    model: Model, theta: Floats, units: Floats, statistics: Sequence[Floats], statistic_units: Floats
) -> None:
    """Changes `theta` and `units` in place."""
    rows = [model.graph.rows(index) for index in range(model.size)]
    is_cell = np.array([all(row.is_cell for row in own) for own in rows], dtype=bool)
    if not is_cell.any():
        return
    nodes, sizes = scaled_evidence(model, statistic_units)
    sizes = np.concatenate([statistic_units, sizes])
    seen = stacked([*map(implied_statistics, model.groups, model.layouts), *nodes])
    variances = stacked([own.covariance.diagonal() for group in model.groups for own in group.classes])
    program = model.graph.program([seen, variances, stacked(list(model.fit_functions.values()))])

    def scaled(point: Floats) -> Floats | None:
        try:
            found, spreads, fits = program(point).outputs
        except Infeasible:
            return None
        is_valid = np.isfinite(found).all() and np.isfinite(fits).all() and (spreads > 0).all()
        return found[:, 0] / sizes if is_valid else None

    # A start of 0 is often just the lack of one. It is moved where it is invalid, or is a saddle.
    zeros = is_cell & (theta == 0)
    plain = is_cell & ~_moderators(model)
    diagonal = np.array([len(set(own[0].rhs.split(","))) == 1 for own in rows])
    choices = (zeros & plain & diagonal, zeros & plain, zeros)
    for chosen in choices:
        if scaled(theta) is None:
            theta[chosen] = _OFF_ZERO
    for chosen in choices:
        if scaled(theta) is not None:
            slopes = np.vstack(program(theta).jacobians())
            theta[chosen & (theta == 0) & ~(slopes.any(axis=0) & np.isfinite(slopes).all(axis=0))] = _OFF_ZERO
    if model.groups and scaled(theta) is not None:
        unstated = np.array([all(row.value is None for row in own) for own in rows]) | (zeros & (theta != 0))
        moved = _suited_to_data(model, theta, statistics, plain & unstated, plain)
        theta[:] = theta if scaled(moved) is None else moved
    inside = np.where(is_cell, _within_bounds(model, theta), theta)
    theta[:] = theta if scaled(inside) is None else inside
    here = scaled(theta)
    for index in np.flatnonzero(is_cell).tolist():
        units[index] = (here is not None and _natural_size(scaled, here, theta, index)) or max(abs(theta[index]), 1)


def _within_bounds(model: Model, theta: Floats) -> Floats:
    """A start beyond a bound is mirrored in it, since the way there may lead through a singular matrix."""
    bounds = [c.node for c in model.constraints if not c.is_equality and c.node.is_linear and len(c.node.support) == 1]
    at_zero = model.graph.program([stacked(bounds)])(np.zeros(model.size))
    low, high = np.full(model.size, -np.inf), np.full(model.size, np.inf)
    for value, slopes in zip(at_zero.outputs[0][:, 0], at_zero.jacobians()[0]):
        for index in np.flatnonzero(slopes):
            side, tighter = (low, max) if slopes[index] > 0 else (high, min)
            side[index] = tighter(side[index], -value / slopes[index])
    nearest = np.clip(theta, low, high)
    return nearest + np.clip(nearest - theta, (low - high) / 2, (high - low) / 2)


def _moderators(model: Model) -> Bools:
    """The parameters that act only by way of a definition variable, and so are best started at 0."""
    if not model.data:
        return np.zeros(model.size, dtype=bool)
    classes = [own for group in model.groups for own in group.classes]
    moments = [node for own in classes for node in (own.covariance, own.means, own.thresholds)]
    weights = [group.mixture.weights for group in model.groups if group.mixture]
    program = model.graph.program([stacked([*moments, *weights])], lenient=True)
    with model.data_at(dict.fromkeys(model.data, 0.0)):
        slopes = program(np.random.default_rng(0).uniform(0.3, 0.7, model.size)).jacobians()[0]
    return np.asarray(~slopes.any(axis=0))


def _suited_to_data(model: Model, theta: Floats, statistics: Sequence[Floats], unstated: Bools, cells: Bools) -> Floats:
    """Gives every class the sample's variances, means and thresholds, an equal weight and moderate correlations."""
    spreads, others = [], []
    for group, layout, observed in zip(model.groups, model.layouts, statistics):
        units = layout.units(group.sample, layout.deviations(group.sample, observed))
        places, (first, second) = np.concatenate(layout.locations), layout.pairs.T
        for own in group.classes:
            implied, deviations = implied_statistics(own, layout), own.covariance.diagonal().map("sqrt")
            spreads.append((implied.cells(layout.variances) / constant(observed[layout.variances, None])).map("log"))
            others.append((implied.cells(places) - constant(observed[places, None])) / constant(units[places, None]))
            correlations = own.covariance.cells(first, second) / deviations.cells(first) / deviations.cells(second)
            now = model.graph.program([correlations])(theta).outputs[0]
            others.append((correlations - constant(np.clip(now, -0.6, 0.6))) * 0.5)
        if group.mixture:
            others.append((group.mixture.weights - 1 / len(group.classes)) * 10.0)
    gaps, count = model.graph.program([stacked([*spreads, *others])]), sum(node.size for node in spreads)
    found = _closed(gaps, count, theta, unstated)
    is_far = np.abs(gaps(found).outputs[0][:count]).max(initial=0) > _OTHER_UNITS
    return _closed(gaps, count, theta, cells) if is_far and not any(own.mixture for own in model.groups) else found


def _closed(gaps: Program, logs: int, theta: Floats, movable: Bools) -> Floats:
    """Gauss-Newton steps of least length, where multiplying a parameter is cheaper than adding to it.

    That keeps signs and proportions over a change of units. The first `logs` gaps are logs of variances.
    """

    def size(point: Floats) -> float:
        try:
            return float(np.square(gaps(point).outputs[0]).sum())
        except Infeasible:
            return np.inf

    for _ in range(_STEPS if movable.any() else 0):
        evaluation, before = gaps(theta), size(theta)
        wanted, slopes = -evaluation.outputs[0][:, 0], evaluation.jacobians()[0] * movable
        if before < 0.01 or not (np.isfinite(before) and np.isfinite(slopes).all()):
            break
        wanted[:logs] = np.clip(wanted[:logs], -2, 2)
        steepest = np.abs(slopes).max(axis=0)
        shifts = 0.1 / np.where(steepest > 1e-100, steepest, np.inf)
        reach = np.hypot(theta, shifts)
        scaled = slopes * reach
        step = np.linalg.lstsq(scaled.T @ scaled + 1e-4 * np.eye(len(theta)), scaled.T @ wanted)[0]
        step /= np.where(reach > 0, reach, 1)
        shares = 0.5 ** np.arange(6)
        trials = (theta * np.exp(np.clip(own * step * theta, -2, 2)) + own * step * shifts**2 for own in shares)
        better = next((trial for trial in trials if size(trial) < before - 0.005), None)
        if better is None:
            break
        theta = better
    return theta


def _natural_size(scaled: Callable[[Floats], Floats | None], here: Floats, theta: Floats, index: int) -> float:
    """From the step that moves some statistic by a set share of its own size; 0 if none does."""

    def is_felt(exponent: float) -> bool:
        moved = theta.copy()
        moved[index] += np.copysign(10**exponent, theta[index])
        there = scaled(moved)
        return there is None or bool(np.abs(there - here).max(initial=0) > _CHANGE)

    low, high = -25.0, 25.0
    if not is_felt(high):
        return 0.0
    while high - low > 0.2:
        middle = (low + high) / 2
        low, high = (low, middle) if is_felt(middle) else (middle, high)
    return 10**high / _CHANGE / 2
