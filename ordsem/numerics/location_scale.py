"""A table of arms by categories, where each arm has a location and a scale and all share the thresholds.

A point lists the thresholds, then every arm's location, then every arm's log scale.
"""

import numpy as np

from ordsem.arrays import Floats
from ordsem.numerics.links import Cumulative
from ordsem.records import record


@record
class Cells:
    """Log probabilities by arm and category, and their derivatives by the point, along a third axis."""

    log_p: Floats
    scores: Floats

    def information(self, sizes: Floats) -> Floats:
        """The expected information of arms of these sizes."""
        flat = self.scores.reshape(self.log_p.size, -1)
        return (flat.T * (sizes[:, None] * np.exp(self.log_p)).ravel()) @ flat


@record
class LocationScale:
    """With no `link`, adjacent-category logits. Their `steps` are more than 1 where empty categories lie between."""

    link: Cumulative | None
    steps: Floats

    def split(self, point: Floats) -> list[Floats]:
        cuts = len(self.steps)
        return [point[:cuts], *np.split(point[cuts:], 2)]

    def thresholds(self, counts: Floats) -> Floats:
        """Those that fit one arm's positive counts exactly, at location 0 and scale 1."""
        if self.link is None:
            return -np.diff(np.log(counts)) / self.steps
        log_odds = np.log(np.cumsum(counts)[:-1] / np.cumsum(counts[::-1])[::-1][1:])
        # Bisection on asinh of the threshold, which reaches the far tails of a Cauchy too.
        found = np.zeros(len(log_odds))
        for step in 16 * 0.5 ** np.arange(56):
            cuts = np.sinh(found)
            found += np.where(self.link.log_below(cuts) - self.link.log_above(cuts) < log_odds, step, -step)
        return np.sinh(found)

    def cells(self, point: Floats) -> Cells:
        thresholds, locations, log_scales = self.split(point)
        inverse_scales = np.exp(-np.clip(log_scales, -200, 200))[:, None]
        arguments = (thresholds - locations[:, None]) * inverse_scales
        log_p, by_argument = self._adjacent(arguments) if self.link is None else _cumulative(self.link, arguments)
        by_threshold, own = by_argument * inverse_scales[:, None], np.eye(len(locations))[:, None]
        by_location = -by_threshold.sum(axis=2, keepdims=True) * own
        by_log_scale = -(by_argument @ arguments[:, :, None]) * own
        return Cells(log_p, np.concatenate([by_threshold, by_location, by_log_scale], axis=2))

    def _adjacent(self, arguments: Floats) -> tuple[Floats, Floats]:
        counted = np.triu(np.ones((len(self.steps) + 1, len(self.steps)))) * self.steps
        log_p = arguments @ counted.T
        log_p -= np.logaddexp.reduce(log_p, axis=1, keepdims=True)
        return log_p, counted - (np.exp(log_p) @ counted)[:, None]


def _cumulative(link: Cumulative, arguments: Floats) -> tuple[Floats, Floats]:
    arms, cuts = arguments.shape
    ends = np.full((arms, 1), np.inf)
    log_p, (by_lower, by_upper) = link.scores(np.array([np.hstack([-ends, arguments]), np.hstack([arguments, ends])]))
    return log_p, by_lower[:, :, None] * np.eye(cuts + 1, cuts, -1) + by_upper[:, :, None] * np.eye(cuts + 1, cuts)
