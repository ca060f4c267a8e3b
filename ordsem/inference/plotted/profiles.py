"""The profile likelihood behind an interval, at a few points on each side."""

import numpy as np
from scipy.special import ndtri

from ordsem.estimators.protocol import Fit
from ordsem.inference.intervals import Target
from ordsem.inference.profile import Profile
from ordsem.plots import ProfileCurve
from ordsem.result import Interval

_SHARES = np.array([0.35, 0.7, 1, 1.2])
"""Of the way from the estimate to a limit. The root of the rise is nearly linear, so few points are enough."""


def profile_curve(fit: Fit, target: Target, interval: Interval) -> ProfileCurve | None:
    """A side that has no limit is followed twice as far as the other."""
    profile = Profile(fit, fit.model.graph.program([target.node]))
    reaches = [None if limit is None else abs(limit - profile.estimate) for limit in (interval.lower, interval.upper)]
    longest = max(reach or 0 for reach in reaches)
    points = [(profile.estimate, 0.0)]
    for side, reach in zip((-1, 1), reaches):
        reach, last = 2 * longest if reach is None else reach, profile.estimate
        if reach > 1e-3 * longest:
            for value, rise in profile.trace((profile.estimate + side * reach * _SHARES).tolist()):
                if side * (value - last) < 0.02 * reach:
                    break  # at a bound
                points.append((last := value, rise))
    if len(points) < 3:
        return None
    values, rises = np.array(sorted(points)).T
    return ProfileCurve(interval, values, rises, float(ndtri((1 - interval.level) / 2)) ** 2, target.margins)
