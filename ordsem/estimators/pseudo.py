"""Ratio tests for an objective that is not a true likelihood: weighted, clustered or pairwise.

The ratio statistic is distributed as a sum of chi-squares on 1 df, weighted by the eigenvalues of
(C H^-1 C')^-1 C H^-1 J H^-1 C', where C holds the constraints' gradients (Kent 1982; Rao and Scott 1984).
"""

import numpy as np

from ordsem.arrays import Floats
from ordsem.estimators.protocol import Fit
from ordsem.model.evidence import full_jacobian
from ordsem.numerics.linalg import inverse_root


def ratio_weights(wide: Fit, narrow: Fit) -> Floats:
    """Those eigenvalues, one for each degree of freedom, with H and J taken at the wider fit. NaN if H is singular."""
    objective, theta = wide.objective, wide.theta
    df, variability = wide.npar - narrow.npar, objective.variability(theta)
    if variability is None:
        return np.ones(df)
    moves = wide.unit_axes(wide.directions, ridge=1)
    sensitivity = objective.sensitivity(theta, moves)
    if not np.isfinite(sensitivity).all() or np.linalg.eigvalsh(sensitivity).min() < 1e-9:
        return np.full(df, np.nan)
    # In these coordinates H is the identity.
    moves = moves @ inverse_root(sensitivity, 0)
    kept = _within(wide, moves, narrow)
    given_up = np.linalg.svd(kept / np.linalg.norm(kept, axis=0))[0][:, narrow.npar :]
    return np.linalg.eigvalsh(given_up.T @ (moves.T @ variability @ moves) @ given_up)


def _within(wide: Fit, moves: Floats, narrow: Fit) -> Floats:
    """The narrow model's free directions, in terms of the wide one's `moves`."""
    units = wide.start.units[:, None]
    if wide.model is narrow.model:
        return np.linalg.lstsq(moves / units, narrow.directions / units)[0]
    # Two tables share no parameters, but they do share the implied statistics.
    outer, inner = (full_jacobian(fit.model, fit.theta, wide.start.statistic_units) for fit in (wide, narrow))
    return np.linalg.lstsq(outer @ moves, inner @ narrow.directions)[0]
