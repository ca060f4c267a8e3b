"""The figures behind a report's plots, as plain data."""

from collections.abc import Sequence

from ordsem.arrays import Floats
from ordsem.records import record
from ordsem.result import Interval


@record
class Subgroup:
    """The subjects of a group who share some nominal predictors' levels."""

    group: str | None
    levels: dict[str, str]


@record
class Margin:
    """The share of answers in each category, and those same subjects' mean fitted probability."""

    response: str
    subgroup: Subgroup
    categories: Sequence[str]
    observed: Floats
    fitted: Floats


@record
class LatentScale:
    """A latent response's `density` at the points `x`. The thresholds divide the categories numbered in `segments`."""

    response: str
    subgroup: Subgroup
    categories: Sequence[str]
    segments: Sequence[int]
    thresholds: Floats
    x: Floats
    density: Floats


@record
class CategoryCurves:
    """`probabilities` is points by categories. `x` is the factor, in the first group's standard deviations."""

    response: str
    group: str | None
    factor: str
    categories: Sequence[str]
    x: Floats
    probabilities: Floats


@record
class ResidualMap:
    """Observed less fitted correlations, NaN where there is none. If `of_scores`, they are of the category numbers."""

    group: str | None
    names: Sequence[str]
    residuals: Floats
    of_scores: bool


@record
class Trajectory:
    """The fitted location at each occasion, with pointwise Wald limits. A limit that is not known is NaN."""

    process: str
    subgroup: Subgroup
    occasions: Sequence[str]
    times: Floats
    estimates: Floats
    lower: Floats
    upper: Floats


@record
class ProfileCurve:
    """The `rises` in -2 log L at ascending `values`. The interval's limits are where the rise is `cutoff`."""

    interval: Interval
    values: Floats
    rises: Floats
    cutoff: float
    margins: tuple[float, float] | None


@record
class Plots:
    margins: Sequence[Margin] = ()
    scales: Sequence[LatentScale] = ()
    curves: Sequence[CategoryCurves] = ()
    residuals: Sequence[ResidualMap] = ()
    growth: Sequence[Trajectory] = ()
    profiles: Sequence[ProfileCurve] = ()
