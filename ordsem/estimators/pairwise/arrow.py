"""Second derivatives by one group's statistics. No two correlations share a term, so their block is diagonal."""

import numpy as np

from ordsem.arrays import Bools, Floats, Ints
from ordsem.model.statistics import Layout
from ordsem.records import record


@record
class Arrow:
    """The symmetric matrix [[corner, cross'], [cross, diag(diagonal)]]: margins first, then correlations."""

    corner: Floats
    cross: Floats
    diagonal: Floats

    @staticmethod
    def zeros(layout: Layout) -> "Arrow":
        margins, pairs = layout.margins, len(layout.pairs)
        return Arrow(np.zeros((margins, margins)), np.zeros((pairs, margins)), np.zeros(pairs))

    def add(self, positions: Ints, blocks: Floats) -> None:
        """Adds each `blocks[:, :, k]` at `positions[:, k]`, of which the last is a correlation's."""
        margins, pair = positions[:-1], positions[-1] - len(self.corner)
        np.add.at(self.corner, (margins[:, None], margins[None]), blocks[:-1, :-1])
        np.add.at(self.cross, (pair, margins), blocks[-1, :-1])
        np.add.at(self.diagonal, pair, blocks[-1, -1])

    def around(self, columns: Floats) -> Floats:
        """columns' A columns."""
        top, bottom = np.split(columns, [len(self.corner)])
        mixed = (bottom.T @ self.cross) @ top
        return top.T @ self.corner @ top + mixed + mixed.T + (bottom.T * self.diagonal) @ bottom

    def holding(self, held: Bools) -> "Arrow":
        """With some correlations cut loose from the margins, so that a solve leaves them where they are."""
        return Arrow(self.corner, self.cross * ~held[:, None], np.where(held, 1, self.diagonal))

    def root(self) -> "Root | None":
        """None unless the matrix is positive definite."""
        if not (self.diagonal > 0).all():
            return None
        slopes = self.cross / self.diagonal[:, None]
        try:
            lower = np.linalg.cholesky(self.corner - self.cross.T @ slopes)
        except np.linalg.LinAlgError:
            return None
        if not np.isfinite(lower).all():
            return None
        return Root(lower, np.linalg.inv(lower), slopes, np.sqrt(self.diagonal)[:, None])


@record
class Root:
    """F with F'F = A, from the Cholesky factor of the margins' Schur complement."""

    lower: Floats
    inverse: Floats
    slopes: Floats
    deviations: Floats

    def times(self, moves: Floats) -> Floats:
        """F times changes in the statistics."""
        top, bottom = np.split(moves, [len(self.lower)])
        return np.vstack([self.lower.T @ top, self.deviations * (bottom + self.slopes @ top)])

    def whiten(self, scores: Floats) -> Floats:
        """The inverse of F', times columns of scores."""
        top, bottom = np.split(scores, [len(self.lower)])
        return np.vstack([self.inverse @ (top - self.slopes.T @ bottom), bottom / self.deviations])

    def solve(self, score: Floats) -> Floats:
        """The inverse of A, times one score."""
        top, bottom = np.split(self.whiten(score[:, None]), [len(self.lower)])
        top = self.inverse.T @ top
        return np.concatenate([top, bottom / self.deviations - self.slopes @ top])[:, 0]
