"""The posterior of a standard normal vector z, given ordinal answers whose locations are linear in it.

A `soft` answer has noise of its own, so its probability is smooth in z. A `sharp` one has none: it says that its
location lies between two thresholds.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ordsem.arrays import Floats, Ints
from ordsem.numerics.answers import Answers, of_rows
from ordsem.numerics.links import PROBIT
from ordsem.records import record

_NEWTON_STEPS = 200
_HALVINGS = 30


@record
class Evidence:
    """`loadings` is rows (or 1) by answers by dimensions, for the soft answers and then the sharp ones."""

    soft: Sequence[Answers]
    sharp: Sequence[Answers]
    loadings: Floats

    @property
    def rows(self) -> int:
        return len([*self.soft, *self.sharp][0].segments)

    @property
    def dimensions(self) -> int:
        return int(self.loadings.shape[2])

    def of(self, rows: Ints | slice) -> "Evidence":
        soft, sharp = ([own.of(rows) for own in answers] for answers in (self.soft, self.sharp))
        return Evidence(soft, sharp, of_rows(self.loadings, rows))

    def softened(self) -> "Evidence":
        """With a little noise on each sharp answer, so that Newton's method finds roughly where the posterior lies."""
        noise = 0.2 * np.linalg.norm(self.loadings[:, len(self.soft) :], axis=2) + 1e-100
        blurred = [replace(own, scales=scales, link=PROBIT) for own, scales in zip(self.sharp, noise.T)]
        return Evidence([*self.soft, *blurred], (), self.loadings)

    def expansion(self, z: Floats, is_definite: bool) -> tuple[Floats, Floats, Floats]:
        """The log of the prior times the soft answers' probability, its gradient, and minus its Hessian.

        If `is_definite`, an answer whose log probability curves upward (as under the cauchit) counts as flat.
        """
        loadings = self.loadings[:, : len(self.soft)]
        locations = (loadings @ z[:, :, None])[:, :, 0]
        log_p, slopes, bends = np.zeros((3, *locations.shape))
        for j, own in enumerate(self.soft):
            log_p[:, j], slopes[:, j], bends[:, j] = own.expansion(locations[:, j])
        bends = np.clip(bends, 0, 1e12) if is_definite else bends
        curvature = np.eye(self.dimensions) + (loadings.swapaxes(1, 2) * bends[:, None]) @ loadings
        return log_p.sum(axis=1) - np.square(z).sum(axis=1) / 2, (slopes[:, None] @ loadings)[:, 0] - z, curvature


@record
class Posterior:
    """Each row's centre and covariance matrix, and the error of its figures, in posterior standard deviations."""

    centres: Floats
    covariances: Floats
    errors: Floats

    @staticmethod
    def unknown(rows: int, dimensions: int) -> "Posterior":
        shapes = (rows, dimensions), (rows, dimensions, dimensions)
        return Posterior(np.full(shapes[0], np.nan), np.full(shapes[1], np.nan), np.full(rows, np.inf))

    def put(self, rows: Ints | slice, found: "Posterior") -> None:
        self.centres[rows], self.covariances[rows], self.errors[rows] = found.centres, found.covariances, found.errors


def climbed(evidence: Evidence, start: Floats, tolerance: float) -> tuple[Floats, Floats]:
    """The mode that Newton's method with step halving reaches, and the length of its last step."""
    z, lengths, rows = start.copy(), np.zeros(len(start)), np.arange(len(start))
    heights, gradients, curvatures = evidence.expansion(z, is_definite=True)
    for _ in range(_NEWTON_STEPS):
        steps = np.linalg.solve(curvatures[rows], gradients[rows, :, None])[:, :, 0]
        lengths[rows] = np.sqrt(np.abs((steps * gradients[rows]).sum(axis=1)))
        steps, rows = steps[lengths[rows] > tolerance], rows[lengths[rows] > tolerance]
        if not len(rows):
            break
        trying = rows
        for _ in range(_HALVINGS):
            found = evidence.of(trying).expansion(z[trying] + steps, is_definite=True)
            rises = found[0] >= heights[trying] - 1e-11 * (1 + np.abs(heights[trying]))
            moved = trying[rises]
            z[moved] += steps[rises]
            heights[moved], gradients[moved], curvatures[moved] = (own[rises] for own in found)
            trying, steps = trying[~rises], steps[~rises] / 2
            if not len(trying):
                break
        rows = np.setdiff1d(rows, trying, assume_unique=True)
    return z, lengths


def modes(evidence: Evidence, starts: Sequence[Floats]) -> Posterior:
    """The highest mode that these starts reach, and the inverse of the curvature there. Every answer must be soft."""
    found, best = Posterior.unknown(*starts[0].shape), np.full(evidence.rows, -np.inf)
    for start in starts:
        z, lengths = climbed(evidence, start, 1e-8)
        heights, _, curvatures = evidence.expansion(z, is_definite=False)
        rows = np.flatnonzero((heights > best) & (np.linalg.eigvalsh(curvatures)[:, 0] > 0))
        found.put(rows, Posterior(z[rows], np.linalg.inv(curvatures[rows]), lengths[rows]))
        best[rows] = heights[rows]
    return found
