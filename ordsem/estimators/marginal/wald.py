"""The Wald test of a narrower model's equalities, judged at the wider fit."""

import math

import numpy as np

from ordsem.arrays import Floats
from ordsem.estimators.protocol import Comparison, Fit
from ordsem.model.nodes.algebra import stacked
from ordsem.numerics.linalg import inverse_root

# A sandwich has no variance in a direction where it is this small beside the inverse information.
_NO_VARIANCE = 1e-9


def wald(wide: Fit, narrow: Fit) -> Comparison:
    """Both are fits of one table of parameters. NaN if some part of the hypothesis has no variance."""
    df, theta, axes = wide.npar - narrow.npar, wide.theta, wide.unit_axes(wide.directions)
    equalities = [own.node for own in narrow.constraints.constraints if own.is_equality]
    evaluation = wide.model.graph.program([stacked(equalities)])(theta)
    gaps, (jacobian,) = evaluation.outputs[0][:, 0], evaluation.jacobians()
    if not (np.isfinite(gaps).all() and np.isfinite(jacobian).all()):
        return Comparison(math.nan, df, fault="the hypothesis has no value at the estimates")
    changes = jacobian @ axes
    # An equality that the wider model has too cannot change, but for rounding.
    is_new = np.linalg.norm(changes, axis=1) > 1e-8 * np.abs(jacobian) @ np.linalg.norm(axes, axis=1)
    contrasts = inverse_root(changes[is_new] @ changes[is_new].T, 1e-11).T[::-1][:df]
    tested, variability = contrasts @ changes[is_new], wide.objective.variability(theta)
    meat = np.eye(axes.shape[1]) if variability is None else axes.T @ variability @ axes
    if len(tested) < df or np.abs(tested @ unvarying(meat)).max(initial=0) > 1e-4:
        return Comparison(math.nan, df, fault="the variance of what it tests cannot be told from these data")
    covariance = tested @ meat @ tested.T
    values = contrasts @ gaps[is_new]
    return Comparison(float(values @ np.linalg.solve(covariance, values)), df)


def unvarying(meat: Floats) -> Floats:
    """The directions in which no subject's score differs from 0, given the scores' covariance on unit axes."""
    sizes, directions = np.linalg.eigh(meat)
    return directions[:, sizes < _NO_VARIANCE]
