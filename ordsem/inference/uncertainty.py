"""The covariance of the estimates, and standard errors of functions of them by the delta method."""

from dataclasses import replace

import numpy as np

from ordsem.arrays import Floats
from ordsem.estimators.protocol import Fit
from ordsem.numerics.differences import curvature
from ordsem.records import record

_FLAT = 1e-7
_DOWNHILL = -1e-3


@record
class Uncertainty:
    """`flat` holds the directions in which the objective does not curve upward, and `sizes` each parameter's size.

    At a saddle point, `downhill` is a step of about one standard error that lowers the objective.
    """

    covariance: Floats
    flat: Floats
    sizes: Floats
    downhill: Floats | None = None

    def without(self, directions: Floats) -> "Uncertainty":
        """With no error for anything that moves in these directions."""
        scaled = directions / np.linalg.norm(directions / self.sizes[:, None], axis=0)
        return replace(self, flat=np.hstack([self.flat, scaled]))

    def errors(self, jacobian: Floats) -> Floats:
        """For each row of derivatives: 0 if nothing can move it, and NaN if the data do not determine it."""
        reach = np.linalg.norm(jacobian * self.sizes, axis=1)
        errors = np.sqrt(np.maximum(np.einsum("ij,ij->i", jacobian @ self.covariance, jacobian), 0))
        errors[errors <= 1e-9 * reach] = 0
        errors[np.linalg.norm(jacobian @ self.flat, axis=1) > 1e-4 * reach] = np.nan
        return errors


def uncertainty_of(fit: Fit) -> Uncertainty:
    """H^-1 J H^-1 within the constraints. An inequality that binds counts as an equality."""
    theta, objective = fit.theta, fit.objective
    sizes = fit.start.units + np.abs(theta)
    moves = fit.constraints.free_directions(theta, sizes, fit.solution.binding.tolist())
    directions = fit.unit_axes(moves, ridge=1)
    sensitivity = objective.sensitivity(theta, directions)
    if objective.is_observed and fit.solution.multipliers.any():
        others, multipliers = fit.constraints.restrictions.others, fit.solution.multipliers
        sensitivity -= curvature(lambda point: multipliers @ others(point).jacobian, theta, directions) / 2
    if not np.isfinite(sensitivity).all():
        return Uncertainty(np.zeros((len(theta), len(theta))), moves, sizes)
    curvatures, axes = np.linalg.eigh(sensitivity)
    axes = directions @ axes
    is_flat = curvatures < _FLAT
    is_flat[: fit.identification.deficit] = True
    root = axes[:, ~is_flat] / np.sqrt(curvatures[~is_flat])
    variability = objective.variability(theta)
    covariance = root @ root.T if variability is None else root @ (root.T @ variability @ root) @ root.T
    flat = axes[:, is_flat] / np.linalg.norm(axes[:, is_flat] / sizes[:, None], axis=0)
    return Uncertainty(covariance, flat, sizes, axes[:, 0] if curvatures.min(initial=0) < _DOWNHILL else None)
