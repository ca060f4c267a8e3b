"""Log likelihoods of a pair of standard normal variables, each seen exactly or as an interval, and their scores."""

from collections.abc import Callable

import numpy as np

from ordsem.arrays import Bools, Floats
from ordsem.numerics import normal
from ordsem.numerics.plane import Rectangles
from ordsem.records import record

LARGEST_CORRELATION = 0.999


@record
class PairScores:
    """`first` and `second` are each variable's derivatives: by (lower, upper) for an interval, by (z,) for a value."""

    log_p: Floats
    rho: Floats
    first: tuple[Floats, ...]
    second: tuple[Floats, ...]


def two_intervals(rectangles: Rectangles, by_limits: bool, rho: float) -> PairScores:
    """Without `by_limits`, those derivatives are left out."""
    log_p, scores = rectangles.scores(rho, by_limits)
    return PairScores(log_p, scores[-1], tuple(scores[:-1][:2]), tuple(scores[:-1][2:]))


def value_and_interval(z: Floats, lower: Floats, upper: Floats, rho: float) -> PairScores:
    spread = np.sqrt(1 - rho * rho)
    lower, upper = (lower - rho * z) / spread, (upper - rho * z) / spread
    log_p, by_lower, by_upper = normal.interval_derivatives(lower, upper)
    shift = (by_lower + by_upper) / spread
    stretch = normal.finite_part(lower) * by_lower + normal.finite_part(upper) * by_upper
    by_rho = rho * stretch / spread**2 - z * shift
    return PairScores(
        log_p + normal.log_density(z), by_rho, (-z - rho * shift,), (by_lower / spread, by_upper / spread)
    )


def two_values(x: Floats, y: Floats, rho: float) -> PairScores:
    by_x, by_y = (rho * y - x) / (1 - rho * rho), (rho * x - y) / (1 - rho * rho)
    return PairScores(normal.log_bivariate_density(x, y, rho), by_x * by_y + rho / (1 - rho * rho), (by_x,), (by_y,))


def solve_correlations(sums: Callable[[Floats, Bools], tuple[Floats, Floats]], start: Floats) -> Floats:
    """The root of each pair's score, all pairs at once, within +-0.999.

    `sums(rho, active)` gives the active pairs' sums of scores and of squared scores. The first step is by
    scoring and the rest by secants, and a step that leaves the bracket is replaced by bisection.
    """
    rho, active = start.copy(), np.ones(len(start), dtype=bool)
    low, high = np.full(len(rho), -1.0), np.full(len(rho), 1.0)
    last_rho, last_score = np.full(len(rho), np.nan), np.zeros(len(rho))
    for iteration in range(100):
        if not active.any():
            break
        score, squares = sums(rho, active)
        now = rho[active]
        low[active], high[active] = np.where(score > 0, now, low[active]), np.where(score < 0, now, high[active])
        with np.errstate(all="ignore"):
            secant = (last_score[active] - score) / (now - last_rho[active])
            trial = now + np.nan_to_num(score / np.where(secant > 0, secant, squares))
        accepted = (low[active] <= trial) & (trial <= high[active]) & (iteration < 8 or iteration % 2 == 1)
        trial = np.where(accepted, trial, (low[active] + high[active]) / 2)
        trial = np.clip(trial, -LARGEST_CORRELATION, LARGEST_CORRELATION)
        last_rho[active], last_score[active], rho[active] = now, score, trial
        active[active] = np.abs(trial - now) > 1e-7 * (1 - now * now)
    return rho
