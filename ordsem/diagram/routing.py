"""Sets the columns apart, and finds each edge a way that passes through no node.

Each edge tries the plainest curves first. Its last choice keeps to the gaps between columns and to the places that
were kept for it within them, so that one is always clear.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ordsem.diagram.bodies import Body
from ordsem.diagram.description import Edge
from ordsem.diagram.geometry import (
    Curve,
    bounds,
    enclosing,
    inside,
    line_to,
    rect_about,
    rounded,
    spaced,
    traced,
    unit,
)
from ordsem.diagram.stacking import LANE_HEIGHT, Stack

LABEL_HEIGHT = 9.0
LABEL_PADDING = 3.5
"""At each end of a label, so that its line is not read as a minus sign."""
_LOOP_REACH = 11.0


@dataclass(frozen=True, slots=True)
class Route:
    """`curve` runs from the edge's source. Its label would best stand at the share `best` of its length."""

    curve: Curve
    best: float = 0.5
    label_at: complex | None = None


class Router:
    """`widths` are those of the edges' labels. `stretch` widens the gaps by its real part, and rows by the other."""

    def __init__(self, stack: Stack, edges: Sequence[Edge], widths: Sequence[float], stretch: complex) -> None:
        self._stack, self._edges, self._widths, self._stretch = stack, edges, widths, stretch
        chains = stack.chains
        self._through = {i: chain for i, chain in chains.items() if chain[0].column != chain[-1].column}
        self._degree = Counter(end for chain in self._through.values() for end in ((chain[0], 1), (chain[-1], -1)))
        for body, y in stack.heights.items():
            body.centre = 1j * y * stretch.imag
        self._upright = {i: shift for i in chains.keys() - self._through if (shift := self._upright_shift(i))}
        self._sides = {i: self._side(chains[i]) for i in chains if i not in self._through and i not in self._upright}
        self._bulges = self._nested()
        self._reach = [self._reach_of(column) for column in range(len(stack.columns))]
        self._set_apart()
        self._loops = {i: self._loop(i) for i, edge in enumerate(edges) if edge.is_loop}
        self._owners = list(stack.bodies.values())
        taken = [body.rect for body in self._owners]
        for i, loop in self._loops.items():
            self._owners.append(stack.bodies[edges[i].source])
            label = rect_about(loop.label_at or 0, widths[i], LABEL_HEIGHT)
            taken.append(enclosing([label, bounds(traced(loop.curve))]))
        self._taken = np.array(taken) + np.array([-2, -1.5, 2, 1.5])
        self._ports = self._spread_ports()

    def routes(self) -> list[Route]:
        found, repeats = dict(self._loops), Counter[tuple[Body, Body]]()
        for i, chain in self._stack.chains.items():
            if i in self._upright:
                found[i] = self._upright_arc(i)
                continue
            ends = chain[0], chain[-1]
            choices = list(self._arcs(i) if i in self._sides else self._crossings(i, repeats[ends]))
            repeats[ends] += 1
            route = next((own for own in choices[:-1] if self._is_clear(own.curve, ends)), choices[-1])
            is_forward = chain[0] is self._stack.bodies[self._edges[i].source]
            found[i] = route if is_forward else Route(route.curve[::-1], 1 - route.best)
        return [found[i] for i in range(len(self._edges))]

    def _is_clear(self, curve: Curve, ends: tuple[Body, Body]) -> bool:
        count = len(self._stack.bodies)
        others = [k for k, body in enumerate(self._owners) if k >= count or body not in ends]
        return not inside(traced(curve, 2.5), self._taken[others]).any()

    def _upright_shift(self, i: int) -> float | None:
        """Neighbours with edges on both sides are joined top to bottom: so far to the left, past any variance."""
        upper, lower = self._stack.chains[i]
        column, room = self._stack.columns[upper.column], lower.rect[1] - upper.rect[3]
        is_busy = all(self._degree[upper, side] + self._degree[lower, side] for side in (-1, 1))
        if not is_busy or column.index(lower) - column.index(upper) > 1 or room < 36 or upper.shape != lower.shape:
            return None
        facing = [body for body, side in ((upper, 1j), (lower, -1j)) if body.loop_side == side]
        loops = [k for k, e in enumerate(self._edges) if e.is_loop and self._stack.bodies[e.source] in facing]
        shift = max((max(self._widths[k] / 2, 10) + 2 for k in loops), default=4)
        return shift if shift < 0.4 * upper.width else None

    def _upright_arc(self, i: int) -> Route:
        (upper, lower), shift = self._stack.chains[i], self._upright[i]
        depth = (1 - (2 * shift / upper.width) ** 2) ** 0.5 / 2 if upper.shape == "ellipse" else 0.5
        start, end = upper.centre - shift + 1j * depth * upper.height, lower.centre - shift - 1j * depth * lower.height
        first, second, _ = line_to(start, end)
        bow = min(0.13 * abs(end - start), 12)
        is_forward = upper is self._stack.bodies[self._edges[i].source]
        return Route((start, first - bow, second - bow, end)[:: 1 if is_forward else -1])

    def _side(self, chain: list[Body]) -> int:
        """An arc within a column takes the side with fewer edges."""
        column = self._stack.columns[chain[0].column]
        passed = column[column.index(chain[0]) : column.index(chain[-1]) + 1]
        left, right = (sum(self._degree[body, side] for body in passed) for side in (-1, 1))
        return -1 if left < right else 1

    def _nested(self) -> dict[int, float]:
        """How far each arc stands out: beyond those that it encloses, and apart from those that run close by."""
        spans = {i: [body.centre.imag for body in self._stack.chains[i]] for i in self._sides}
        done: dict[tuple[int, int], list[tuple[float, float, int]]] = defaultdict(list)
        step = (max((self._widths[i] for i in spans), default=0) * 0.6 + 8) * self._stretch.real
        bulges = {}
        for i, (top, bottom) in sorted(spans.items(), key=lambda item: item[1][1] - item[1][0]):
            others = done[self._stack.chains[i][0].column, self._sides[i]]
            level = 1 + max((own for a, b, own in others if top <= a and b <= bottom), default=-1)
            close = {own for a, b, own in others if abs(a + b - top - bottom) < min(0.62 * (bottom - top), 130)}
            while level in close:
                level += 1
            others.append((top, bottom, level))
            bulges[i] = (self._widths[i] / 2 + 4 + min(0.13 * (bottom - top), 32)) * self._stretch.real + level * step
        return bulges

    def _reach_of(self, column: int) -> dict[int, float]:
        """From the middle of a column to each side, with the variances."""
        reach = dict.fromkeys((-1, 1), max(body.width for body in self._stack.columns[column]) / 2)
        for i, edge in enumerate(self._edges):
            if edge.is_loop and (body := self._stack.bodies[edge.source]).column == column:
                label = self._loop(i).label_at or 0
                for side in reach:
                    reach[side] = max(reach[side], side * (label - body.centre).real + self._widths[i] / 2)
        return reach

    def _set_apart(self) -> None:
        x = 0.0
        for column, bodies in enumerate(self._stack.columns):
            if column:
                x += self._reach[column - 1][1] + self._gap(column) + self._reach[column][-1]
            for body in bodies:
                body.centre += x

    def _gap(self, column: int) -> float:
        """Before a column."""
        steps = [(i, a, b) for i, own in self._through.items() for a, b in pairwise(own) if b.column == column]
        widest = max((self._widths[i] for i, _, _ in steps), default=0)
        rise = max((abs(a.centre.imag - b.centre.imag) for _, a, b in steps), default=0)
        if any(self._edges[i].kind == "flow" for i, _, _ in steps):
            return min(30 + 0.12 * rise, 80)
        tangled = sum(self._degree[a, 1] > 1 and self._degree[b, -1] > 1 for _, a, b in steps)
        arcs = sum(
            max(
                (b for i, b in self._bulges.items() if (self._stack.chains[i][0].column, self._sides[i]) == own),
                default=0,
            )
            for own in ((column - 1, 1), (column, -1))
        )
        if column in self._stack.lanes:
            return self._run(column) + min(max(45, 0.62 * rise), 220) * self._stretch.real + 0.8 * arcs
        plain = max(widest + 40 + min(4 * tangled, 40), min(0.85 * rise, 150)) * self._stretch.real
        return max(plain + 0.6 * arcs, arcs + widest + 20)

    def _run(self, column: int) -> float:
        """The length of the lanes before a column."""
        passing = (i for i, chain in self._through.items() if chain[0].column < column <= chain[-1].column)
        return max(self._widths[i] for i in passing) + 15

    def _edge_of(self, body: Body, side: int) -> float:
        return body.centre.real + side * (self._reach[body.column][side] + 3)

    def _loop(self, i: int) -> Route:
        body, width = self._stack.bodies[self._edges[i].source], self._widths[i]
        out = body.loop_side
        across = out * 1j
        if out.real:
            foot, half = body.centre + out * body.width / 2, 3.2
            label = foot + out * (_LOOP_REACH - 0.5 + width / 2)
        elif body.shape == "ellipse":
            foot, half = body.centre + out * (body.height / 2 - 0.3), 4.5
            label = foot + out * (_LOOP_REACH + 1.5 + LABEL_HEIGHT / 2)
        else:
            foot, half = body.centre + out * body.height / 2 - min(width / 2 - 2, body.width / 2 - 6), 3.2
            label = foot + out * (LABEL_HEIGHT / 2 + 2) + 4.5 + width / 2
        reach, flare = out * _LOOP_REACH * 4 / 3, across * (half + 4)
        curve = (foot - across * half, foot - flare + reach, foot + flare + reach, foot + across * half)
        return Route(curve, label_at=label)

    def _spread_ports(self) -> dict[tuple[int, Body], complex]:
        """Where each edge meets each of its nodes. Edges keep their order there, and arrowheads their distance."""
        wishes: dict[tuple[Body, int], list[tuple[float, int]]] = defaultdict(list)
        for i, chain in self._stack.chains.items():
            for body, other, side in ((chain[0], chain[1], 1), (chain[-1], chain[-2], -1)):
                if i in self._sides:
                    slope = np.sign((other.centre - body.centre).imag) * (0.3 + 18 / (10 + self._bulges[i]))
                    wishes[body, self._sides[i]].append((float(slope), i))
                elif i in self._through:
                    wishes[body, side].append((unit(other.centre - body.centre).imag, i))
        ports = {}
        for (body, side), own in wishes.items():
            own.sort()
            limit = body.height * 0.42 if body.shape == "ellipse" else body.height / 2 - 2.5
            heads = [
                self._edges[i].kind == "covariance" or self._stack.bodies[self._edges[i].target] is body for _, i in own
            ]
            gaps = [5.5 if a or b else 0.0 for a, b in pairwise(heads)]
            gaps = [gap * min(1, 2 * limit / (sum(gaps) or 1)) for gap in gaps]
            spread = limit if body.shape == "ellipse" or (len(own) > 1 and body.shape != "triangle") else 0
            if self._stack.lanes.get(body.column + (side == 1)) == -side:
                level = [i in self._through for _, i in own]
                gaps, spread = [LANE_HEIGHT if a and b else 5.5 for a, b in pairwise(level)], 0
            elif all(self._edges[i].kind == "tie" for _, i in own):
                spread = 0
            drops = np.array(spaced([slope * spread for slope, _ in own], gaps))
            drops *= min(1, 2 * limit / (np.ptp(drops) or 1))
            drops += max(0, -limit - drops[0]) - max(0, drops[-1] - limit)
            for (slope, i), drop in zip(own, drops.tolist()):
                if body.loop_side == side:  # only arcs come here, and they pass beside the variance
                    drop = float(np.sign(slope)) * (body.height / 2 - 3)
                ports[i, body] = body.rim(side, drop)
        return ports

    def _arcs(self, i: int) -> Iterator[Route]:
        upper, lower = self._stack.chains[i]
        side, start, end = self._sides[i], self._ports[i, upper], self._ports[i, lower]
        edge = self._edge_of(upper, side)
        apex = edge + side * self._bulges[i]
        control = (8 * apex - start.real - end.real) / 6
        for lean in (0.14, 0.05) if side not in (upper.loop_side, lower.loop_side) else ():
            rise = lean * (end - start).imag
            yield Route((start, complex(control, start.imag + rise), complex(control, end.imag - rise), end))
        first, last, control = complex(edge, start.imag), complex(edge, end.imag), edge + (apex - edge) * 4 / 3
        bend = complex(control, start.imag), complex(control, end.imag), last
        yield Route((start, *line_to(start, first), *bend, *line_to(last, end)))

    def _crossings(self, i: int, repeat: int) -> Iterator[Route]:
        """`repeat` counts the earlier edges between the same two nodes."""
        left, *passes, right = self._through[i]
        start, end = self._ports[i, left], self._ports[i, right]
        level = [complex(self._edge_of(own, side), own.centre.imag) for own in passes for side in (-1, 1)]
        leads = [complex(self._edge_of(left, 1), start.imag), complex(self._edge_of(right, -1), end.imag)]
        if self._edges[i].kind == "flow":
            yield Route(_flowing([start, *level, end]))
            yield Route(
                (start, *line_to(start, leads[0]), *_flowing([leads[0], *level, leads[1]])[1:], *line_to(leads[1], end))
            )
            return
        fans = self._degree[left, 1], self._degree[right, -1]
        best = 0.5 if fans[0] == fans[1] else 0.6 if fans[0] > fans[1] else 0.4
        yield from self._by_lanes(i, start, end, level)
        if not passes and (repeat or not self._edges[i].is_directed):
            ports = [
                self._ports[k, left].imag + self._ports[k, right].imag
                for k, c in self._through.items()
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
        left, right = self._through[i][0], self._through[i][-1]
        first, last, label = [], [], None
        if self._stack.lanes.get(left.column + 1) == -1:
            run = self._run(left.column + 1)
            first = [complex(self._edge_of(left, 1) + run - 3, start.imag)]
            label = first[0] - run / 2
        if self._stack.lanes.get(right.column) == 1:
            run = self._run(right.column)
            last = [complex(self._edge_of(right, -1) - run + 3, end.imag)]
            label = last[0] + run / 2 - 1.5
        if label is None:
            return
        leads = [complex(self._edge_of(left, 1) + 4, start.imag)], [complex(self._edge_of(right, -1) - 4, end.imag)]
        for corners in ([*first, *passes, *last], [*(first or leads[0]), *passes, *(last or leads[1])]):
            points = traced(curve := rounded([start, *corners, end], 6), 0.25)
            yield Route(curve, float(np.argmin(np.abs(points - label)) / (len(points) - 1)))


def _flowing(points: Sequence[complex]) -> Curve:
    """Through `points`, level at each."""
    curve = [points[0]]
    for a, b in pairwise(points):
        curve += [a + (b - a).real / 2, b - (b - a).real / 2, b]
    return tuple(curve)
