"""Finds each edge a way that passes through no node.

Each edge tries the plainest curves first. Its last choice keeps to the gaps between columns and to the places that
were kept for it within them, so that one is always clear.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from ordsem.diagram.bodies import Body
from ordsem.diagram.geometry import (
    Curve,
    bounds,
    enclosing,
    inside,
    line_to,
    overlapping,
    rect_about,
    rounded,
    traced,
    unit,
)
from ordsem.diagram.ports import ports_of
from ordsem.diagram.spacing import LABEL_HEIGHT, Route, Spacing


class Router:
    def __init__(self, spacing: Spacing) -> None:
        self._spacing, self._stack, self._edges = spacing, spacing.stack, spacing.edges
        self._ports = ports_of(spacing)
        self._loops = {i: spacing.loop(i) for i, edge in enumerate(self._edges) if edge.is_loop}
        taken = [body.rect for body in self._stack.bodies.values()]
        for i, loop in self._loops.items():
            label = rect_about(loop.label_at or 0, spacing.widths[i], LABEL_HEIGHT)
            taken.append(enclosing([label, bounds(traced(loop.curve))]))
        self._taken = np.array(taken) + np.array([-2, -1.5, 2, 1.5])
        self._numbers = {body: k for k, body in enumerate(self._stack.bodies.values())}

    def routes(self) -> list[Route]:
        found, repeats = dict(self._loops), Counter[tuple[Body, Body]]()
        for i, chain in self._stack.chains.items():
            if i in self._spacing.upright:
                found[i] = self._upright_arc(i)
                continue
            ends = chain[0], chain[-1]
            choices = list(self._arcs(i) if i in self._spacing.sides else self._crossings(i, repeats[ends]))
            repeats[ends] += 1
            route = next((own for own in choices[:-1] if self._is_clear(own.curve, ends)), choices[-1])
            is_forward = chain[0] is self._stack.bodies[self._edges[i].source]
            found[i] = route if is_forward else Route(route.curve[::-1], 1 - route.best)
        return [found[i] for i in range(len(self._edges))]

    def _is_clear(self, curve: Curve, ends: tuple[Body, Body]) -> bool:
        points, others = traced(curve, 2.5), np.delete(self._taken, [self._numbers[body] for body in ends], axis=0)
        return not inside(points, others[overlapping(others, np.array([bounds(points)]))]).any()

    def _upright_arc(self, i: int) -> Route:
        (upper, lower), shift = self._stack.chains[i], self._spacing.upright[i]
        depth = (1 - (2 * shift / upper.width) ** 2) ** 0.5 / 2 if upper.shape == "ellipse" else 0.5
        start, end = upper.centre - shift + 1j * depth * upper.height, lower.centre - shift - 1j * depth * lower.height
        first, second, _ = line_to(start, end)
        bow = min(0.13 * abs(end - start), 12)
        is_forward = upper is self._stack.bodies[self._edges[i].source]
        return Route((start, first - bow, second - bow, end)[:: 1 if is_forward else -1])

    def _arcs(self, i: int) -> Iterator[Route]:
        upper, lower = self._stack.chains[i]
        side, start, end = self._spacing.sides[i], self._ports[i, upper], self._ports[i, lower]
        edge = self._spacing.edge_of(upper, side)
        apex = edge + side * self._spacing.bulges[i]
        control = (8 * apex - start.real - end.real) / 6
        for lean in (0.14, 0.05) if side not in (upper.loop_side, lower.loop_side) else ():
            rise = lean * (end - start).imag
            yield Route((start, complex(control, start.imag + rise), complex(control, end.imag - rise), end))
        first, last, control = complex(edge, start.imag), complex(edge, end.imag), edge + (apex - edge) * 4 / 3
        bend = complex(control, start.imag), complex(control, end.imag), last
        yield Route((start, *line_to(start, first), *bend, *line_to(last, end)))

    def _crossings(self, i: int, repeat: int) -> Iterator[Route]:
        """`repeat` counts the earlier edges between the same two nodes."""
        left, *passes, right = self._spacing.through[i]
        start, end = self._ports[i, left], self._ports[i, right]
        level = [complex(self._spacing.edge_of(own, side), own.centre.imag) for own in passes for side in (-1, 1)]
        leads = [
            complex(self._spacing.edge_of(left, 1), start.imag),
            complex(self._spacing.edge_of(right, -1), end.imag),
        ]
        if self._edges[i].kind == "flow":
            yield Route(_flowing([start, *level, end]))
            yield Route(
                (start, *line_to(start, leads[0]), *_flowing([leads[0], *level, leads[1]])[1:], *line_to(leads[1], end))
            )
            return
        fans = self._spacing.degree[left, 1], self._spacing.degree[right, -1]
        best = 0.5 if fans[0] == fans[1] else 0.6 if fans[0] > fans[1] else 0.4
        yield from self._by_lanes(i, start, end, level)
        if not passes and (repeat or not self._edges[i].is_directed):
            ports = [
                self._ports[k, left].imag + self._ports[k, right].imag
                for k, c in self._spacing.through.items()
                if c == [left, right]
            ]
            bow = 1j * unit(end - start) * (16 + 8 * repeat) * (1 if (start + end).imag >= max(ports) else -1)
            first, second, _ = line_to(start, end)
            yield Route((start, first + bow, second + bow, end))
        slope = (end - start).imag / (end - start).real
        if all(abs((own.centre - start).imag - slope * (own.centre - start).real) < 14 for own in passes):
            yield Route(rounded([start, end], 0), best)
        if passes:
            yield Route(rounded([start, *(own.centre for own in passes), end], 200))
            yield Route(rounded([start, *level, end], 40))
        for radius in (10, 4):
            wide = [own + (radius if k % 2 else -radius) for k, own in enumerate(level)]
            yield Route(rounded([start, leads[0] + radius, *wide, leads[1] - radius, end], radius), best)

    def _by_lanes(self, i: int, start: complex, end: complex, passes: list[complex]) -> Iterator[Route]:
        """Level beside one of its nodes, if the gap there has lanes, with its label on that stretch."""
        left, right = self._spacing.through[i][0], self._spacing.through[i][-1]
        first, last, label = [], [], None
        if self._stack.lanes.get(left.column + 1) == -1:
            run = self._spacing.run(left.column + 1)
            first = [complex(self._spacing.edge_of(left, 1) + run - 3, start.imag)]
            label = first[0] - run / 2
        if self._stack.lanes.get(right.column) == 1:
            run = self._spacing.run(right.column)
            last = [complex(self._spacing.edge_of(right, -1) - run + 3, end.imag)]
            label = last[0] + run / 2 - 1.5
        if label is None:
            return
        leads = (
            [complex(self._spacing.edge_of(left, 1) + 4, start.imag)],
            [complex(self._spacing.edge_of(right, -1) - 4, end.imag)],
        )
        for corners in ([*first, *passes, *last], [*(first or leads[0]), *passes, *(last or leads[1])]):
            points = traced(curve := rounded([start, *corners, end], 6), 0.25)
            yield Route(curve, float(np.argmin(np.abs(points - label)) / (len(points) - 1)))


def _flowing(points: Sequence[complex]) -> Curve:
    """Through `points`, level at each."""
    curve = [points[0]]
    for a, b in pairwise(points):
        curve += [a + (b - a).real / 2, b - (b - a).real / 2, b]
    return tuple(curve)
