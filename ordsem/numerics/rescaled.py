"""Minimisation in coordinates where some parameters can pass through infinity together.

With further coordinates m, each parameter is theta_i = phi_i * prod_k m_k ^ powers[i, k]. One phi for each m is held,
so the search has as many dimensions as before, and it meets no barrier where an m changes sign.
"""

from dataclasses import replace

import numpy as np

from ordsem.arrays import Floats, Ints
from ordsem.numerics.optimiser import Objective, Restrictions, Solution, minimise
from ordsem.numerics.quadratic import Linearised
from ordsem.records import record


@record
class Rescaling:
    """`anchors` are the parameters whose phi is held, and `units` the natural sizes of the m."""

    powers: Ints
    anchors: Ints
    units: Floats

    def multiples(self, scales: Floats) -> Floats:
        with np.errstate(all="ignore"):
            return np.prod(scales**self.powers, axis=1)

    def scales(self, theta: Floats, reference: Floats) -> Floats:
        """The positive m that bring the anchors of `reference` to the size that they have in `theta`."""
        ratios = np.clip(np.abs(theta[self.anchors] / reference[self.anchors]), 1e-8, 1e8)
        return np.exp(np.linalg.solve(self.powers[self.anchors], np.log(ratios)))

    def theta(self, point: Floats) -> Floats:
        """A point is phi, followed by m."""
        return point[: len(self.powers)] * self.multiples(point[len(self.powers) :])

    def pulled_back(self, derivatives: Floats, point: Floats) -> Floats:
        """Derivatives by theta, along the last axis, as derivatives by the point."""
        scales = point[len(self.powers) :]
        with np.errstate(all="ignore"):
            by_scales = (derivatives * self.theta(point)) @ self.powers / scales
            return np.concatenate([derivatives * self.multiples(scales), by_scales], axis=-1)


@record
class _Rescaled:
    objective: Objective
    rescaling: Rescaling

    def evaluate(self, theta: Floats) -> tuple[float, Floats]:
        value, gradient = self.objective.evaluate(self.rescaling.theta(theta))
        return value, self.rescaling.pulled_back(gradient, theta)

    def information(self, theta: Floats) -> Floats:
        half = self.rescaling.pulled_back(self.objective.information(self.rescaling.theta(theta)), theta)
        return self.rescaling.pulled_back(half.T, theta)


def minimise_rescaled(
    objective: Objective, restrictions: Restrictions, start: Floats, units: Floats, rescaling: Rescaling, scales: Floats
) -> tuple[Solution, Floats]:
    """The solution and its m, from a start whose m are `scales`. `units` are those of phi.

    Each linear restriction must hold for phi just where it holds for theta.
    """
    point = np.concatenate([start / rescaling.multiples(scales), scales])

    def others(at: Floats) -> Linearised:
        found = restrictions.others(rescaling.theta(at))
        return replace(found, jacobian=rescaling.pulled_back(found.jacobian, at))

    # An anchor is held where the linear restrictions want it, which the start need not meet.
    padded = np.pad(restrictions.matrix, ((0, 0), (0, len(scales))))
    gaps = padded @ point - restrictions.target
    nearest = point[: len(start)] - units * np.linalg.lstsq(restrictions.matrix * units, gaps)[0]
    matrix = np.vstack([padded, np.eye(len(point))[rescaling.anchors]])
    held = Restrictions(matrix, np.concatenate([restrictions.target, nearest[rescaling.anchors]]), others)
    solution = minimise(_Rescaled(objective, rescaling), held, point, np.concatenate([units, rescaling.units]))
    return replace(solution, theta=rescaling.theta(solution.theta)), solution.theta[len(start) :]
