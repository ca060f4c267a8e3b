"""The size of a new trial of two arms, with the data as its pilot: (4.25), (4.26) and (4.28) of Lu (2011).

Each formula is N = (z_alpha/2 + z_power)^2 v / d^2, for an effect d whose estimate has the variance v / N.
"""

import math

import numpy as np
from scipy.special import ndtr, ndtri

from ordsem.arrays import Floats
from ordsem.diagnostics import Notice, listed
from ordsem.inference.parameters import defined
from ordsem.inference.trials.rank_tests import superiority, tie_factor, whitehead
from ordsem.language.trials import Sizing
from ordsem.model.arms import ArmTable
from ordsem.records import record
from ordsem.result import SampleSize

_POWERS = (0.7, 0.8, 0.9, 0.95)
# An effect under this share of its standard error would call for over 125 times the pilot's subjects.
_LEAST_Z = 0.25
_NAMES = {"latent": "latent", "wmw": "Wilcoxon-Mann-Whitney", "whitehead": "Whitehead"}


@record
class _Formula:
    """`effect` is as it is reported, and `gap` its distance from no effect."""

    effect: float
    gap: float
    variance: float


def sample_sizes(
    line: Sizing, table: ArmTable, point: Floats | None, has_own_scales: bool, alpha: float
) -> tuple[list[SampleSize], list[Notice]]:
    """`point` is the fit, if it can be trusted. `has_own_scales` says whether the arms' scales are estimated apart."""
    n, z = table.sizes.sum(), -float(ndtri(alpha / 2))
    pilot = _formulas(table, point, has_own_scales, table.sizes[0] / n)
    rows, absent = [], []
    for method, formula in _formulas(table, point, has_own_scales, line.allocation).items():
        if method == "latent" and line.effect:
            formula = _Formula(line.effect, line.effect, formula.variance)
        elif formula.gap**2 * n < _LEAST_Z**2 * pilot[method].variance:
            formula = _Formula(formula.effect, math.nan, formula.variance)
            absent.append(_NAMES[method])
        rows.append(_row(method, formula, line, z))
    message = (
        f"The pilot shows next to no effect by the {listed(absent)} measure{'s' * (len(absent) > 1)} (under "
        f"{_LEAST_Z} of a standard error), so no size or power follows from it."
    )
    if "latent" in absent:
        message += " State the latent shift that is worth finding, by adding `effect 0.3`, say, to `sample size:`."
    return rows, [Notice("no-effect", message)] if absent else []


def _row(method: str, formula: _Formula, line: Sizing, z: float) -> SampleSize:
    per_subject = formula.gap**2 / formula.variance

    def total(power: float) -> int | None:
        return math.ceil((z + ndtri(power)) ** 2 / per_subject) if per_subject > 0 else None

    n = total(line.power) if line.power else line.n
    power = defined(ndtr(np.sqrt(line.n * per_subject) - z)) if line.n else line.power
    return SampleSize(method, defined(formula.effect), line.allocation, power, n, {p: total(p) for p in _POWERS})


def _formulas(table: ArmTable, point: Floats | None, has_own_scales: bool, share: float) -> dict[str, _Formula]:
    control, arm = table.counts
    shares, balance = np.array([share, 1 - share]), share * (1 - share)
    chance, log_odds = superiority(arm, control), whitehead(arm, control)[0]
    latent = _Formula(math.nan, math.nan, math.nan)
    if point is not None:
        shift = float(table.law.split(point)[1][1])
        latent = _Formula(shift, shift, _shift_variance(table, point, has_own_scales, shares))
    return {
        "latent": latent,
        "wmw": _Formula(chance, chance - 0.5, tie_factor(shares / table.sizes @ table.counts) / (12 * balance)),
        "whitehead": _Formula(log_odds, log_odds, 3 / (balance * tie_factor(control + arm))),
    }


def _shift_variance(table: ArmTable, point: Floats, has_own_scales: bool, shares: Floats) -> float:
    """With the thresholds known: two locations, and two scales, or one, or none if the response is binary."""
    cuts = len(table.law.steps)
    moves = np.eye(4) if has_own_scales else np.array([[1, 0, 0, 0], [0, 1, 0, 0], [0, 0, 1, 1]])[: 2 + (cuts > 1)]
    information = moves @ table.law.cells(point).information(shares)[cuts:, cuts:] @ moves.T
    gap = moves @ [-1, 1, 0, 0]
    return float(gap @ np.linalg.solve(information, gap)) if np.linalg.cond(information) < 1e12 else math.nan
