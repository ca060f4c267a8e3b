"""The most likely multinomial table among those with given margins, found from its dual.

Observed patterns have proportions f and rows A of indicators, one for each category of each margin. With margins m,
the table is p = f / (A u), where u >= 0 minimises u'm - f' log(A u). What the observed patterns leave of m lies in
cells that nobody is in. That is the slack s, with u s = 0, so the empty cells need never be listed.
A logarithmic barrier of weight `barrier` on u keeps the solution unique and smooth in m.
"""

import numpy as np

from ordsem.arrays import Floats
from ordsem.numerics.linalg import Infeasible
from ordsem.records import record

_COLD_STEPS, _WARM_STEPS = 300, 8
_SETTLED = 1e-17


@record
class TableFit:
    """`gap` is the observed patterns' mean log(f / p). Its gradient by m is -u, and its Hessian inverts `hessian`."""

    gap: float
    multipliers: Floats
    slack: Floats
    probabilities: Floats
    hessian: Floats


def most_likely_table(
    patterns: Floats, proportions: Floats, margins: Floats, barrier: float, near: TableFit | None = None
) -> TableFit:
    """By a primal-dual interior-point method."""
    found = near and _solve(patterns, proportions, margins, barrier, near.multipliers, near.slack, _WARM_STEPS)
    even = np.full(len(margins), 1 / margins.sum())
    found = found or _solve(patterns, proportions, margins, barrier, even, 0.1 * margins, _COLD_STEPS)
    if found is None:
        raise Infeasible("no table with these margins was found")
    return found


def _solve(
    patterns: Floats, proportions: Floats, margins: Floats, barrier: float, u: Floats, slack: Floats, steps: int
) -> TableFit | None:
    for _ in range(steps):
        weight, sums = max(barrier, 0.1 * float(u @ slack) / len(u)), patterns @ u
        hessian = (patterns.T * (proportions / sums**2)) @ patterns + np.diag(slack / u)
        gradient = margins - (proportions / sums) @ patterns - weight / u
        try:
            step = -np.linalg.solve(hessian, gradient)
        except np.linalg.LinAlgError:
            return None
        is_last = abs(gradient @ step) < _SETTLED and np.abs(u * slack / barrier - 1).max() < 1e-3
        change = (weight - slack * step) / u - slack
        u, slack = u + _room(u, step) * step, slack + _room(slack, change) * change
        if is_last:
            sums = patterns @ u
            gap = 1 - u @ margins + proportions @ np.log(sums) + barrier * (1 + np.log(u)).sum()
            return TableFit(float(gap), u, slack, proportions / sums, hessian)
    return None


def _room(values: Floats, step: Floats) -> float:
    """The share of a step, up to all of it, that keeps positive values positive."""
    return 0.99 / max(float((-step / values).max()), 0.99)
