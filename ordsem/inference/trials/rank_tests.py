"""The Wilcoxon-Mann-Whitney test and Whitehead's (1993), and whether unequal scales make them unreliable."""

import math
from collections.abc import Iterator

import numpy as np
from scipy.special import ndtr, ndtri

from ordsem.arrays import Bools, Floats
from ordsem.diagnostics import Notice, listed
from ordsem.inference.parameters import defined
from ordsem.inference.trials.contrasts import Contrasts
from ordsem.model.arms import ArmTable
from ordsem.result import RankTest


def superiority(arm: Floats, control: Floats) -> float:
    """The chance that a subject of the arm answers higher than one of the control, ties counting half."""
    return float(arm @ (np.cumsum(control) - control / 2) / (arm.sum() * control.sum()))


def tie_factor(counts: Floats) -> float:
    return float(1 - ((counts / counts.sum()) ** 3).sum())


def wilcoxon(arm: Floats, control: Floats) -> tuple[float, float]:
    """`superiority`, and its z with the variance under the null, ties allowed for (Lehmann 1975)."""
    n, estimate = arm.sum() + control.sum(), superiority(arm, control)
    variance = n**2 * tie_factor(arm + control) / (12 * (n - 1) * arm.sum() * control.sum())
    return estimate, (estimate - 0.5) / math.sqrt(variance) if variance > 0 else math.nan


def whitehead(arm: Floats, control: Floats) -> tuple[float, float]:
    """Z / V, a one-step log odds ratio of answering higher, and Z / sqrt(V)."""
    n, pairs = arm.sum() + control.sum(), arm.sum() * control.sum()
    score = pairs * (2 * superiority(arm, control) - 1) / (n + 1)
    information = pairs * n * tie_factor(arm + control) / (3 * (n + 1) ** 2)
    return (score / information, score / math.sqrt(information)) if information > 0 else (math.nan, math.nan)


def rank_tests(table: ArmTable, contrasts: Contrasts) -> Iterator[RankTest]:
    levels, side = contrasts.levels, contrasts.side
    for arm, other in contrasts.pairs:
        for method, test in (("wmw", wilcoxon), ("whitehead", whitehead)):
            estimate, z = test(table.counts[arm], table.counts[other])
            p = ndtr(-side * z) if side else 2 * ndtr(-abs(z))
            yield RankTest(levels[arm], levels[other], method, defined(estimate), defined(z), defined(p))


def unequal_scales(
    table: ArmTable, point: Floats, contrasts: Contrasts, alpha: float, exists: Bools
) -> Iterator[Notice]:
    """One scoring step from the fit frees every arm's scale, so the check is made whether or not the model has them."""
    cuts, arms = len(table.law.steps), len(table.counts)
    if cuts < 2 or not exists.any():
        return
    cells = table.law.cells(point)
    free = np.delete(np.arange(len(point)), [cuts, cuts + arms])
    information = cells.information(table.sizes)[np.ix_(free, free)]
    covariance = np.zeros((len(point), len(point)))
    covariance[np.ix_(free, free)] = np.linalg.inv(information + 1e-8 * np.eye(len(free)))
    stepped = point + covariance @ np.tensordot(table.counts, cells.scores)
    unit, critical = np.eye(len(point))[cuts + arms :], -ndtri(alpha / 2 / exists.sum())
    differing = [
        f"`{contrasts.levels[arm]}` - `{contrasts.levels[other]}`"
        for (arm, other), is_there in zip(contrasts.pairs, exists)
        if is_there and ((gap := unit[arm] - unit[other]) @ stepped) ** 2 > critical**2 * (gap @ covariance @ gap)
    ]
    if differing:
        message = (
            f"The latent scales are unequal in {listed(differing)}. The Wilcoxon-Mann-Whitney and "
            "Whitehead tests, and their sample sizes, may then take a change of spread for a shift, or miss a shift. "
            f"Rely on the latent figures of a model with `scale({table.response}) ~ {table.treatment}`."
        )
        yield Notice("unequal-scales", message)
