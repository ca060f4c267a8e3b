"""Ratio statistics adjusted in mean and variance (Satterthwaite 1946; Katsikatsou and Moustaki 2016).

Against the unrestricted model the ratio is u' U u, for the score u of the statistics, whose covariance is J, and
U = H^-1 - D (D'HD)^-1 D'. It is thus a sum of chi-squares on 1 df, weighted by the eigenvalues of U J.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from ordsem.arrays import Floats, Ints
from ordsem.estimators.pairwise.arrow import Root
from ordsem.estimators.pairwise.surface import Surface
from ordsem.estimators.sampling import sampling_covariance
from ordsem.numerics.linalg import orthonormal_columns
from ordsem.records import record


@record
class Adjustment:
    """The statistic over `factor` has the mean and variance of a chi-square on `df`. Both are NaN if undefined."""

    factor: float = math.nan
    df: float = math.nan

    @staticmethod
    def matching(trace: float, squared_trace: float) -> "Adjustment":
        """From the sum of the weights, and the sum of their squares."""
        if not (trace > 0 and squared_trace > 0):
            return Adjustment()
        return Adjustment(squared_trace / trace, trace**2 / squared_trace)


def against_unrestricted(
    surfaces: Sequence[Surface], points: Sequence[Floats], jacobians: Sequence[Floats]
) -> Adjustment:
    """H and J are taken at the narrower model's `points`, and `jacobians` hold each group's rows of D."""
    roots = [root for surface, point in zip(surfaces, points) if (root := surface.root(point))]
    if len(roots) < len(surfaces):
        return Adjustment()
    # In these coordinates H is the identity, and U the projection off the columns of D.
    scores = list(map(_whitened_scores, surfaces, points, roots))
    covariance = sampling_covariance([surface.sample for surface in surfaces], list(map(len, points)), scores)
    moves = np.vstack([root.times(jacobian) for root, jacobian in zip(roots, jacobians)])
    basis = orthonormal_columns(moves, moves.shape[1])
    image = covariance.times(basis)
    inner = basis.T @ image
    squared = covariance.squared_trace(np.ones(len(basis))) - 2 * np.square(image).sum() + np.square(inner).sum()
    return Adjustment.matching(float(covariance.diagonal.sum() - np.trace(inner)), float(squared))


def _whitened_scores(surface: Surface, point: Floats, root: Root) -> Iterator[tuple[Ints, Floats]]:
    return ((rows, root.whiten(scores)) for rows, scores in surface.scores(point))
