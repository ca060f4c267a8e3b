"""The step that minimises a convex quadratic under linear equalities and inequalities."""

import numpy as np

from ordsem.arrays import Floats
from ordsem.numerics.linalg import RANK_TOLERANCE
from ordsem.records import record


@record
class Linearised:
    """Constraint values and their Jacobian. The first `equalities` must be 0, and the rest at least 0."""

    values: Floats
    jacobian: Floats
    equalities: int

    @property
    def violations(self) -> Floats:
        return np.concatenate([np.abs(self.values[: self.equalities]), np.maximum(-self.values[self.equalities :], 0)])


def constrained_step(hessian: Floats, gradient: Floats, constraints: Linearised) -> tuple[Floats, Floats] | None:
    """The minimiser d of g'd + d'Hd / 2 and its Lagrange multipliers, or None if none can be found.

    With H = L L' and u = L'd + L^-1 g, this is the least-distance problem of Lawson and Hanson (1974).
    """
    try:
        with np.errstate(all="ignore"):
            found = _least_distance(hessian, gradient, constraints)
    except (np.linalg.LinAlgError, ValueError):
        return None  # the curvatures span more than floating point can hold
    return found if found and np.isfinite(found[0]).all() else None


def _least_distance(hessian: Floats, gradient: Floats, constraints: Linearised) -> tuple[Floats, Floats] | None:
    if not len(constraints.values):
        return -np.linalg.solve(hessian, gradient), np.zeros(0)
    root = np.linalg.cholesky(hessian)
    centre = np.linalg.solve(root, gradient)
    normals = np.linalg.solve(root, constraints.jacobian.T).T
    lengths = np.linalg.norm(normals, axis=1)
    lengths = np.where(lengths > 0, lengths, 1)
    normals = normals / lengths[:, None]
    targets = normals @ centre - constraints.values / lengths
    count = constraints.equalities
    equal, unequal = normals[:count], normals[count:]
    inverse = np.linalg.pinv(equal, RANK_TOLERANCE)
    point = inverse @ targets[:count]
    shortfall = targets[count:] - unequal @ point
    pushes = np.zeros(len(unequal))
    if (largest := shortfall.max(initial=0)) > 1e-12:
        from scipy.optimize import nnls  # slow to import, and few models need it

        free = unequal - unequal @ inverse @ equal
        weights, residual = nnls(np.vstack([free.T, shortfall / largest]), np.eye(len(gradient) + 1)[-1])
        if residual < 1e-7:
            return None
        pushes = largest * weights / residual**2
        point = point + free.T @ pushes
    multipliers = np.concatenate([inverse.T @ (point - unequal.T @ pushes), pushes]) / lengths
    return np.linalg.solve(root.T, point - centre), multipliers
