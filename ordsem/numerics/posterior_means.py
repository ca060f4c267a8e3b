"""Posterior means and covariances by integration. Each row's rule is refined until its own figures are stable."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cache

import numpy as np
from scipy.special import expit, ndtr, ndtri

from ordsem.arrays import Floats, Ints
from ordsem.numerics import normal
from ordsem.numerics.answers import of_rows
from ordsem.numerics.lattice import folded, prime_below, shifted_lattice
from ordsem.numerics.posterior import Evidence, Posterior, climbed
from ordsem.numerics.separation import best_order
from ordsem.numerics.threads import in_order

_WANTED = {1: 1e-6, 2: 1e-4, 3: 1e-3}
_WANTED_BEYOND = 5e-3
_FIRST_POINTS = {1: 32, 2: 128}
_MOST_POINTS = 2**17
_CELLS = 100_000
_REACH = 8.0
_MOST_GRID_NODES = 1_000
_MOST_SMOOTHED = 5


def posterior_means(evidence: Evidence) -> Posterior:
    """A row whose answers have no probability under the model gets NaN."""
    found = _on_one_grid(evidence) or Posterior.unknown(evidence.rows, evidence.dimensions)
    wanted = _WANTED.get(evidence.dimensions, _WANTED_BEYOND)
    if len(rows := np.flatnonzero(~(found.errors <= wanted))):
        found.put(rows, _on_lattices(evidence.of(rows), wanted))
    return found


def _runs(rows: Ints, cells_each: int) -> list[Ints]:
    return np.array_split(rows, min(len(rows), -(-len(rows) * cells_each // _CELLS)))


def _gaps(first: Posterior, second: Posterior) -> Floats:
    """The largest change in a mean or a standard deviation, over the second's standard deviation."""
    before, after = (np.sqrt(np.einsum("nii->ni", own.covariances)) for own in (first, second))
    gaps = np.maximum(np.abs(first.centres - second.centres), np.abs(before - after)) / after
    return np.where(np.isnan(gaps), np.inf, gaps).max(axis=1)


def _on_one_grid(evidence: Evidence) -> Posterior | None:
    """The trapezoid rule, if there is one dimension and the rows' locations differ only by a shift along it.

    Then a row's log likelihood is a sum of rows of one small table. Every other node makes the rule to check it by.
    """
    answers, loadings = evidence.soft, evidence.loadings[0, :, 0]
    if evidence.sharp or evidence.dimensions > 1 or len(evidence.loadings) > 1:
        return None
    if any(len(own.scales) > 1 or not own.cuts.shape[1] for own in answers):
        return None
    steepest = int(np.argmax([abs(loading) / own.scales[0] for own, loading in zip(answers, loadings)]))
    shifts = -answers[steepest].cuts[:, 0] / loadings[steepest]
    shifts = shifts - np.median(shifts)
    cuts = [own.cuts + loading * shifts[:, None] for own, loading in zip(answers, loadings)]
    if any(np.ptp(own, axis=0).max() > 1e-10 * item.scales[0] for own, item in zip(cuts, answers)):
        return None
    information = 1 + sum((loading / own.scales[0]) ** 2 for own, loading in zip(answers, loadings))
    spacing, reach = 0.45 / np.sqrt(information), _REACH + min(np.abs(shifts).max(), _REACH)
    if 2 * reach > _MOST_GRID_NODES * spacing:
        return None
    nodes = np.arange(-reach, reach + spacing, spacing)
    tables = [
        replace(own, segments=np.arange(-1, at.shape[1] + 1), cuts=at[:1]).log_p(loading * nodes[None])
        for own, at, loading in zip(answers, cuts, loadings)
    ]
    powers = nodes[:, None] ** np.arange(3)
    sums = np.hstack([powers, powers * (np.arange(len(nodes)) % 2)[:, None]])

    def of_run(rows: Ints) -> Posterior:
        shift = of_rows(shifts, rows)[:, None]
        log_p = np.zeros((len(rows), 1)) - np.square(nodes - shift) / 2
        for own, table in zip(answers, tables):
            log_p += table[own.segments[rows] + 1]
        weights = np.exp(log_p - log_p.max(axis=1, keepdims=True))
        fine, coarse = (
            Posterior(first / total - shift, (second / total - (first / total) ** 2)[:, None], total)
            for total, first, second in (weights @ sums).T.reshape(2, 3, -1, 1)
        )
        return replace(fine, errors=_gaps(coarse, fine) + 10 * (weights[:, 0] + weights[:, -1]))

    found, runs = Posterior.unknown(evidence.rows, 1), _runs(np.arange(evidence.rows), len(nodes))
    for rows, own in zip(runs, in_order(of_run, runs)):
        found.put(rows, own)
    return found


def _on_lattices(evidence: Evidence, wanted: float) -> Posterior:
    """The points double until two rules in a row agree. The finer is kept, and their gap is the error."""
    proposal, found = _Proposal(evidence), Posterior.unknown(evidence.rows, evidence.dimensions)
    rows, size = np.arange(evidence.rows), _FIRST_POINTS.get(evidence.dimensions, 256)
    while len(rows) and size <= _MOST_POINTS:
        tasks = [(own, size) for own in _runs(rows, size * evidence.dimensions)]
        for (run, _), own in zip(tasks, in_order(lambda task: proposal.moments(*task), tasks)):
            before = Posterior(found.centres[run], found.covariances[run], found.errors[run])
            found.put(run, replace(own, errors=_gaps(before, own)))
            proposal.follow(run, own)
        rows, size = rows[found.errors[rows] > wanted], 2 * size
    return found


class _Proposal:
    """z = centre + root x, where x would be standard normal if the soft answers' log probability were quadratic.

    The root is turned so that each sharp answer bounds one coordinate of x, given those before it (Genz 1992).
    Where they outnumber the dimensions, several bound the same coordinate.
    """

    def __init__(self, evidence: Evidence) -> None:
        self._evidence, z = evidence, np.zeros((evidence.rows, evidence.dimensions))
        if evidence.soft:
            z = climbed(evidence.softened(), z, 1e-2)[0]
        _, gradients, curvatures = evidence.expansion(z, is_definite=True)
        covariances = np.linalg.inv(curvatures)
        self._centres = z + (covariances @ gradients[:, :, None])[:, :, 0]
        self._roots = np.linalg.cholesky(covariances)
        self._bounded = min(len(evidence.sharp), evidence.dimensions)
        if evidence.sharp:
            self._roots *= 1.15 if evidence.soft else 1  # the posterior's tails may outlast the quadratic's
            self._turn()

    def _turn(self) -> None:
        loadings = self._evidence.loadings[:, len(self._evidence.soft) :]
        limits = np.stack([own.limits() for own in self._evidence.sharp], axis=2)
        limits, slopes = limits - (loadings @ self._centres[:, :, None])[:, :, 0], loadings @ self._roots
        lengths = np.maximum(np.linalg.norm(slopes, axis=2), 1e-100)
        limits, slopes = limits / lengths, slopes / lengths[:, :, None]
        padded = slopes @ slopes.swapaxes(1, 2) + 1e-8 * np.eye(len(lengths.T))
        order = np.arange(len(slopes))[:, None], best_order(limits[0], limits[1], padded)
        turn = _staircase_basis(slopes[order])
        self._roots, self._slopes = self._roots @ turn, slopes[order] @ turn
        self._limits = np.array([limits[0][order], limits[1][order]])
        self._bounds = np.where(np.abs(self._slopes) > 1e-6, np.arange(turn.shape[1]), -1).max(axis=2)

    def follow(self, rows: Ints, found: Posterior) -> None:
        """A skewed posterior is better met by its own moments than by its mode. A rule may have missed its width."""
        if not self._bounded:
            earlier = self._roots[rows] @ self._roots[rows].swapaxes(1, 2)
            self._centres[rows] = found.centres
            self._roots[rows] = np.linalg.cholesky(0.9 * found.covariances + 0.1 * earlier)

    def _intervals(self, rows: Ints, x: Floats) -> Iterator[tuple[Floats, Floats]]:
        """Each bounded coordinate's, once the caller has filled in the earlier ones."""
        for i in range(self._bounded):
            lower, upper = np.full(x[:, i].shape, -np.inf), np.full(x[:, i].shape, np.inf)
            for j in np.flatnonzero((self._bounds[rows] == i).any(axis=0)):
                slopes, applies = self._slopes[rows, j], self._bounds[rows, j, None] == i
                ends = (self._limits[:, rows, j, None] - (slopes[:, None, :i] @ x[:, :i])[:, 0]) / slopes[:, i, None]
                np.maximum(lower, ends.min(axis=0), out=lower, where=applies)
                np.minimum(upper, ends.max(axis=0), out=upper, where=applies)
            yield lower, np.maximum(lower, upper)

    def moments(self, rows: Ints, size: int) -> Posterior:
        evidence, centres, roots = self._evidence.of(rows), self._centres[rows], self._roots[rows]
        points, log_rule = _rule(size, evidence.dimensions, self._bounded)
        x, log_weights = np.tile(points, (len(rows), 1, 1)), np.tile(log_rule, (len(rows), 1))
        for i, (lower, upper) in enumerate(self._intervals(rows, x)):
            # On the side of 0 where the distribution function keeps its digits.
            start, stop = (ndtr(limit) for limit in normal.lower_side(lower, upper))
            sign = np.where(lower > -upper, -1.0, 1.0)
            share = start + (0.5 + sign * (points[i] - 0.5)) * (stop - start)
            x[:, i] = sign * ndtri(np.clip(share, 1e-300, 1 - 1e-16))
            log_weights += np.log(stop - start)
        z = centres[:, :, None] + roots @ x
        log_weights += (np.square(x).sum(axis=1) - np.square(z).sum(axis=1)) / 2
        for j, own in enumerate(evidence.soft):
            log_weights += own.log_p((evidence.loadings[:, None, j] @ z)[:, 0])
        weights = np.exp(log_weights - log_weights.max(axis=1, keepdims=True))
        weights /= weights.sum(axis=1, keepdims=True)
        means = z @ weights[:, :, None]
        z -= means
        return Posterior(means[:, :, 0], (z * weights[:, None]) @ z.swapaxes(1, 2), np.zeros(len(rows)))


def _staircase_basis(slopes: Floats) -> Floats:
    """Orthonormal columns by Gram-Schmidt on these unit rows, skipping dependent ones, and then on the axes."""
    count, _, size = slopes.shape
    left = np.concatenate([slopes, np.broadcast_to(np.eye(size), (count, size, size))], axis=1)
    least = np.repeat([1e-6, 0.5 / np.sqrt(size)], [slopes.shape[1], size])
    rows, basis = np.arange(count), np.empty((count, size, size))
    for i in range(size):
        lengths = np.linalg.norm(left, axis=2)
        chosen = np.argmax(lengths > least, axis=1)
        basis[:, :, i] = left[rows, chosen] / lengths[rows, chosen, None]
        left = left - (left @ basis[:, :, i, None]) * basis[:, None, :, i]
    return basis


@cache
def _rule(size: int, dimensions: int, bounded: int) -> tuple[Floats, Floats]:
    """Points and log weights: for the first `bounded` coordinates on (0, 1), and for the rest of a standard normal.

    A lattice converges quickly if the integrand vanishes at the cube's faces. Free coordinates are therefore logistic,
    with tails that outlast the posterior's, and a few bounded ones are crowded toward both ends.
    """
    count = prime_below(size)
    shifts = np.random.default_rng(size).random((1, dimensions)) if dimensions > 1 else np.full((1, 1), 0.5 / count)
    u = np.clip(shifted_lattice(count, shifts)[0], 1e-12, 1 - 1e-12)
    odds = np.log(u / (1 - u))
    points = (0.55 + 1.2 / dimensions) * odds
    log_weights = -np.square(points) / 2 - np.log(u * (1 - u))
    if bounded > _MOST_SMOOTHED:
        points[:bounded], log_weights[:bounded] = folded(u[:bounded]), 0
    else:
        power = 2 + 2 / dimensions if dimensions < 3 else 1.5
        points[:bounded] = expit(power * odds[:bounded])
        log_weights[:bounded] = -2 * np.log(np.cosh(power * odds / 2))[:bounded] - np.log(u * (1 - u))[:bounded]
    total = log_weights.sum(axis=0)
    if bounded < dimensions > 2:
        points[bounded:] = _whitened(points[bounded:], np.exp(total - total.max()))
    return points, total


def _whitened(points: Floats, weights: Floats) -> Floats:
    """With exactly the first two moments of a standard normal, so that only the posterior's skew leaves an error."""
    centred = points - np.average(points, axis=1, weights=weights)[:, None]
    return np.linalg.solve(np.linalg.cholesky((centred * weights) @ centred.T / weights.sum()), centred)
