"""What `scale()` and `thresholds()` add to the statistics: each response's cut points at several predictor values."""

import numpy as np

from ordsem.arrays import Floats, Ints
from ordsem.model.moments import GroupMoments
from ordsem.model.nodes.algebra import Node, constant


def varying_responses(moments: GroupMoments) -> list[str]:
    return list(dict.fromkeys(row.subject for row in moments.rows if row.effect))


def cut_points(moments: GroupMoments, name: str) -> Node:
    """Thresholds by predictor values, each less its location and over its standard deviation."""
    given, i = moments.matrices, moments.index[name]
    x = constant(telling_rows(moments.sample.design[~np.isnan(moments.sample.values[:, i])]).T)
    cuts = thresholds_of(moments, name)
    locations = moments.means.cells([i]) + (given.threshold_effects.block(cuts) + moments.slopes.block([i])) @ x
    stretch = (given.scale_effects.block([i]) @ x * 2.0).map("exp") - 1.0
    variances = stretch * given.residuals.cells([i], [i]) + moments.covariance.cells([i], [i])
    return (moments.thresholds.cells(cuts) - locations) / variances.map("sqrt")


def thresholds_of(moments: GroupMoments, name: str) -> Ints:
    """The positions of a response's thresholds, from the lowest."""
    above = moments.limits[name][1]
    return np.array(list(dict.fromkeys(above[above >= 0].tolist())), dtype=int)


def telling_rows(design: Floats) -> Floats:
    """The distinct rows; if there are very many, a seeded choice that has each column's extremes."""
    distinct = np.unique(design, axis=0)
    count = 100 + 5 * design.shape[1]
    if len(distinct) <= count:
        return distinct
    drawn = np.random.default_rng(0).choice(len(distinct), count, replace=False)
    extremes = [np.argsort(distinct, axis=0)[ends].ravel() for ends in (slice(4), slice(-4, None))]
    return distinct[np.unique(np.concatenate([drawn, *extremes]))]
