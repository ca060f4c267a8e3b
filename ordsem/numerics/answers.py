"""The probability of the answers that some rows gave to one item, as a function of the item's location."""

from dataclasses import replace

import numpy as np

from ordsem.arrays import Floats, Ints
from ordsem.numerics import normal
from ordsem.numerics.links import PROBIT, Adjacent, Cumulative
from ordsem.records import record


def of_rows(values: Floats, rows: Ints | slice) -> Floats:
    """An array has either a first axis of rows, or one of length 1 that all rows share."""
    return values if len(values) == 1 else values[rows]


@record
class Answers:
    """`cuts` are the thresholds, each less the location at 0. `segments` counts those below an answer; -1 is none.

    `link` is None for adjacent-category logits, which take `steps` instead.
    """

    segments: Ints
    cuts: Floats
    scales: Floats
    link: Cumulative | None = PROBIT
    steps: Floats | None = None

    def of(self, rows: Ints | slice) -> "Answers":
        cuts, scales = of_rows(self.cuts, rows), of_rows(self.scales, rows)
        return replace(self, segments=self.segments[rows], cuts=cuts, scales=scales)

    def limits(self) -> Floats:
        """Each answer's lower and upper threshold, as 2 by rows."""
        count = len(self.segments)
        padded = np.pad(self.cuts, ((0, 0), (1, 1)), constant_values=((0, 0), (-np.inf, np.inf)))
        upper = np.where(self.segments < 0, -1, self.segments + 1)
        return padded[np.arange(count) % len(padded), np.array([np.maximum(self.segments, 0), upper])]

    def _arguments(self, locations: Floats) -> tuple[Cumulative | Adjacent, Floats]:
        if self.link:
            return self.link, (self.limits()[:, :, None] - locations) / self.scales[:, None]
        assert self.steps is not None
        cuts = np.broadcast_to(self.cuts, (len(self.segments), len(self.steps))).T
        return Adjacent(self.steps, self.segments), (cuts[:, :, None] - locations) / self.scales[:, None]

    def log_p(self, locations: Floats) -> Floats:
        """`locations` is rows, or 1, by nodes."""
        link, arguments = self._arguments(locations)
        return normal.log_interval(*arguments) if link is PROBIT else link.scores(arguments)[0]

    def expansion(self, locations: Floats) -> tuple[Floats, Floats, Floats]:
        """At one location for each row: log p, its slope, and minus its second derivative."""
        link, arguments = self._arguments(locations[:, None])
        log_p, derivatives = link.scores(arguments)
        slopes = derivatives.sum(axis=0)
        bends = slopes**2 - sum(value for _, _, value in link.bends(arguments, derivatives))
        return log_p[:, 0], np.nan_to_num(-slopes[:, 0] / self.scales), np.nan_to_num(bends[:, 0] / self.scales**2)
