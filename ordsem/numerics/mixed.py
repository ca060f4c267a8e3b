"""The likelihood of a normal vector seen partly as values and partly as intervals, with moments of each row's own."""

from collections.abc import Callable, Sequence

import numpy as np

from ordsem.arrays import Floats, Ints
from ordsem.numerics import normal
from ordsem.numerics.rectangles import RectangleScores
from ordsem.numerics.row_rectangles import MOST_DIMENSIONS, row_scores
from ordsem.records import record

Integral = Callable[[int, Floats, Floats, Floats], RectangleScores]
"""Takes a block's number, its limits and its covariance matrices."""


@record
class Conditioned:
    """The intervals' law given the values c.

    `projection` is [I, -S_oc S_cc^-1], and `pull` is S_cc^-1 (c - m). Like `precision`, it is padded with zeros.
    """

    log_density: Floats
    means: Floats
    covariance: Floats
    projection: Floats
    pull: Floats
    precision: Floats


def conditioned(values: Floats, means: Floats, covariance: Floats, ordinal: Ints) -> Conditioned:
    """`values` is NaN wherever a variable is not seen exactly. `covariance` has one matrix for each row."""
    seen, identity = ~np.isnan(values), np.eye(values.shape[1])
    both = seen[:, :, None] & seen[:, None]
    precision, log_determinant = np.zeros(covariance.shape), np.zeros(len(values))
    if seen.any():
        padded = np.where(both, covariance, identity)
        precision, log_determinant = both * np.linalg.inv(padded), np.linalg.slogdet(padded)[1]
    gaps = np.nan_to_num(values - means)
    pull = (precision @ gaps[:, :, None])[:, :, 0]
    projection = identity[ordinal] - covariance[:, ordinal] @ precision
    return Conditioned(
        -(log_determinant + (gaps * pull).sum(axis=1)) / 2 - seen.sum(axis=1) * normal.LOG_ROOT_TWO_PI,
        means[:, ordinal] + (covariance[:, ordinal] @ pull[:, :, None])[:, :, 0],
        projection @ covariance[:, :, ordinal],
        projection,
        pull,
        precision,
    )


def mixed_scores(
    given: Conditioned, lower: Floats, upper: Floats, blocks: Sequence[Ints], integral: Integral | None
) -> tuple[RectangleScores, Floats]:
    """Derivatives by the limits and by the whole covariance matrix; and by the means.

    `blocks` are independent sets of intervals. `integral` is for those of four or more.
    """
    lower, upper, log_p = lower - given.means, upper - given.means, given.log_density.copy()
    by_lower, by_upper, inner = np.zeros(lower.shape), np.zeros(lower.shape), np.zeros(given.covariance.shape)
    for number, own in enumerate(blocks):
        arguments = lower[:, own], upper[:, own], given.covariance[:, own[:, None], own]
        found = integral(number, *arguments) if integral and len(own) > MOST_DIMENSIONS else row_scores(*arguments)
        log_p += found.log_p
        by_lower[:, own], by_upper[:, own], inner[:, own[:, None], own] = found.lower, found.upper, found.covariance
    shift, pull = -(by_lower + by_upper)[:, None] @ given.projection, given.pull[:, :, None]
    cross = pull @ shift
    by_covariance = given.projection.swapaxes(1, 2) @ inner @ given.projection
    by_covariance += (cross + cross.swapaxes(1, 2) + pull @ pull.swapaxes(1, 2) - given.precision) / 2
    return RectangleScores(log_p, by_lower, by_upper, by_covariance), shift[:, 0] + given.pull
