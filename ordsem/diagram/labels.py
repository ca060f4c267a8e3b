"""Puts each label on its own edge, clear of nodes, arrowheads and other labels, and of other edges where it can."""

from collections.abc import Sequence

import numpy as np

from ordsem.arrays import Floats
from ordsem.diagram.geometry import Points, Rect, bounds, enclosing, inside, overlapping, rect_about, traced
from ordsem.diagram.spacing import LABEL_HEIGHT, Route
from ordsem.records import record

_CHOICES = 80
_HEAD_ROOM = 11.0


@record
class Labelling:
    """`faults` counts the labels that another edge runs under, and for less, those that one runs close by."""

    centres: list[complex | None]
    faults: float


def labelled(routes: Sequence[Route], widths: Sequence[float], nodes: Sequence[Rect]) -> Labelling | None:
    """None if some label has no room. Those with the least choice are placed first."""
    traces = [traced(route.curve) for route in routes]
    centres = [route.label_at for route in routes]
    taken = [*nodes, *(bounds(own) for own, centre in zip(traces, centres) if centre is not None)]
    taken += [rect_about(centre, width, LABEL_HEIGHT) for centre, width in zip(centres, widths) if centre is not None]
    taken += [rect_about(own[end], _HEAD_ROOM, _HEAD_ROOM / 2) for own in traces for end in (1, -2)]
    ink, fixed = _Ink(traces), np.array(taken)
    options = {}
    for i in (i for i, centre in enumerate(centres) if centre is None and widths[i]):
        places = np.unique(np.linspace(0, len(traces[i]) - 1, _CHOICES).round())
        shares = np.append(places / (len(traces[i]) - 1), routes[i].best)
        points = np.interp(shares, np.linspace(0, 1, len(traces[i])), traces[i])
        rects = _rects(points, widths[i], LABEL_HEIGHT + 1)
        under = ink.of_others(i, rects)
        near = ink.of_others(i, _rects(points, widths[i] + 3, LABEL_HEIGHT + 6))
        costs = 10 * (under > 0) + under + 0.3 * (near > 0) + np.abs(shares - routes[i].best)
        free = ~overlapping(rects, fixed[overlapping(fixed, np.array([enclosing(rects.tolist())]))])
        options[i] = points[free], rects[free], costs[free], np.where(under > 0, 1, 0.3 * (near > 0))[free]
    placed, total = np.zeros((0, 4)), 0.0
    for i in sorted(options, key=lambda i: (options[i][3] < 1).sum()):
        points, rects, costs, faults = options[i]
        if (blocked := overlapping(rects, placed)).all():
            return None
        choice = int(np.argmin(np.where(blocked, np.inf, costs.round(6))))
        centres[i], total = complex(points[choice]), total + float(faults[choice])
        placed = np.vstack([placed, rects[choice]])
    return Labelling(centres, total)


def _rects(centres: Points, width: float, height: float) -> Floats:
    return np.column_stack([centres.real, centres.imag] * 2) + np.array([-width, -height, width, height]) / 2


class _Ink:
    """How much of the edges lies in any rectangle, from a table of running sums over a grid."""

    def __init__(self, traces: Sequence[Points]) -> None:
        self._traces = traces
        left, top, right, bottom = bounds(np.concatenate([*traces, [0j]]))
        self._origin = complex(left, top)
        self._cell = max(1.0, ((right - left) * (bottom - top) / 2e6) ** 0.5)
        self._shape = int((right - left) / self._cell) + 2, int((bottom - top) / self._cell) + 2
        counts = np.zeros(self._shape, dtype=np.int32)
        for cells in map(self._cells, traces):
            np.add.at(counts, (cells.real.astype(int) + 1, cells.imag.astype(int) + 1), 1)
        self._sums = counts.cumsum(axis=0, dtype=np.int32).cumsum(axis=1, dtype=np.int32)

    def _cells(self, points: Points) -> Points:
        scaled = (points - self._origin) / self._cell
        return np.floor(scaled.real.clip(0)) + 1j * np.floor(scaled.imag.clip(0))

    def of_others(self, edge: int, rects: Floats) -> Floats:
        grid = ((rects - [self._origin.real, self._origin.imag] * 2) / self._cell).round()
        grid = grid.clip(0, np.array(self._shape * 2) - 1)
        left, top, right, bottom = grid.astype(int).T
        total = self._sums[right, bottom] - self._sums[left, bottom] - self._sums[right, top] + self._sums[left, top]
        return total - inside(self._cells(self._traces[edge]), grid - 0.5).sum(axis=1)
