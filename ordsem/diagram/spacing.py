"""Sets the columns apart, with room for variances, for arcs within a column, and for labels."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from itertools import pairwise

from ordsem.diagram.bodies import Body
from ordsem.diagram.description import Edge
from ordsem.diagram.geometry import Curve
from ordsem.diagram.stacking import Stack
from ordsem.records import record

LABEL_HEIGHT = 9.0
LABEL_PADDING = 3.5
"""At each end of a label, so that its line is not read as a minus sign."""
_LOOP_REACH = 11.0


@record
class Route:
    """`curve` runs from the edge's source. Its label would best stand at the share `best` of its length."""

    curve: Curve
    best: float = 0.5
    label_at: complex | None = None


class Spacing:
    """Gives the stack's bodies their centres. Edges go by their positions, and `widths` are those of their labels.

    `stretch` widens the gaps by its real part, and the rows by its imaginary part. A side is -1 (left) or 1 (right).
    """

    def __init__(self, stack: Stack, edges: Sequence[Edge], widths: Sequence[float], stretch: complex) -> None:
        self.stack, self.edges, self.widths, self._stretch = stack, edges, widths, stretch
        chains = stack.chains
        self.through = {i: chain for i, chain in chains.items() if chain[0].column != chain[-1].column}
        self.degree = Counter(end for chain in self.through.values() for end in ((chain[0], 1), (chain[-1], -1)))
        for body, y in stack.heights.items():
            body.centre = 1j * y * stretch.imag
        self.upright = {i: shift for i in chains.keys() - self.through if (shift := self._upright_shift(i))}
        self.sides = {i: self._side(chains[i]) for i in chains if i not in self.through and i not in self.upright}
        self.bulges = self._nested()
        self._reach = [self._reach_of(column) for column in range(len(stack.columns))]
        self._middles: list[float] = []
        self._set_apart()

    def edge_of(self, body: Body, side: int) -> float:
        """Just outside a body's column."""
        return self._middles[body.column] + side * (self._reach[body.column][side] + 3)

    def run(self, column: int) -> float:
        """The length of the lanes before a column."""
        passing = (i for i, chain in self.through.items() if chain[0].column < column <= chain[-1].column)
        return max(self.widths[i] for i in passing) + 15

    def loop(self, i: int) -> Route:
        body, width = self.stack.bodies[self.edges[i].source], self.widths[i]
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

    def _upright_shift(self, i: int) -> float | None:
        """Neighbours with edges on both sides are joined top to bottom: so far to the left, past any variance."""
        upper, lower = self.stack.chains[i]
        column, room = self.stack.columns[upper.column], lower.rect[1] - upper.rect[3]
        is_busy = all(self.degree[upper, side] + self.degree[lower, side] for side in (-1, 1))
        if not is_busy or column.index(lower) - column.index(upper) > 1 or room < 36 or upper.shape != lower.shape:
            return None
        facing = [body for body, side in ((upper, 1j), (lower, -1j)) if body.loop_side == side]
        loops = [k for k, e in enumerate(self.edges) if e.is_loop and self.stack.bodies[e.source] in facing]
        shift = max((max(self.widths[k] / 2, 10) + 2 for k in loops), default=4)
        return shift if shift < 0.4 * upper.width else None

    def _side(self, chain: list[Body]) -> int:
        """An arc within a column takes the side with fewer edges."""
        column = self.stack.columns[chain[0].column]
        passed = column[column.index(chain[0]) : column.index(chain[-1]) + 1]
        left, right = (sum(self.degree[body, side] for body in passed) for side in (-1, 1))
        return -1 if left < right else 1

    def _nested(self) -> dict[int, float]:
        """How far each arc stands out: beyond those that it encloses, and apart from those that run close by."""
        spans = {i: [body.centre.imag for body in self.stack.chains[i]] for i in self.sides}
        done: dict[tuple[int, int], list[tuple[float, float, int]]] = defaultdict(list)
        step = (max((self.widths[i] for i in spans), default=0) * 0.6 + 8) * self._stretch.real
        bulges = {}
        for i, (top, bottom) in sorted(spans.items(), key=lambda item: item[1][1] - item[1][0]):
            others = done[self.stack.chains[i][0].column, self.sides[i]]
            level = 1 + max((own for a, b, own in others if top <= a and b <= bottom), default=-1)
            close = {own for a, b, own in others if abs(a + b - top - bottom) < min(0.62 * (bottom - top), 130)}
            while level in close:
                level += 1
            others.append((top, bottom, level))
            bulges[i] = (self.widths[i] / 2 + 4 + min(0.13 * (bottom - top), 32)) * self._stretch.real + level * step
        return bulges

    def _reach_of(self, column: int) -> dict[int, float]:
        """From the middle of a column to each side, with the variances."""
        reach = dict.fromkeys((-1, 1), max(body.width for body in self.stack.columns[column]) / 2)
        for i, edge in enumerate(self.edges):
            if edge.is_loop and (body := self.stack.bodies[edge.source]).column == column:
                label = self.loop(i).label_at or 0
                for side in reach:
                    reach[side] = max(reach[side], side * (label - body.centre).real + self.widths[i] / 2)
        return reach

    def _set_apart(self) -> None:
        x = 0.0
        for column, bodies in enumerate(self.stack.columns):
            if column:
                x += self._reach[column - 1][1] + self._gap(column) + self._reach[column][-1]
            self._middles.append(x)
            for body in bodies:
                # The constant moves up to the right, where its wider neighbours are not in its arrows' way.
                is_constant = body.shape == "triangle" and not self.degree[body, -1]
                body.centre += x + (max(own.width for own in bodies) - body.width) / 2 * is_constant

    def _gap(self, column: int) -> float:
        """Before a column."""
        steps = [(i, a, b) for i, own in self.through.items() for a, b in pairwise(own) if b.column == column]
        widest = max((self.widths[i] for i, _, _ in steps), default=0)
        rise = max((abs(a.centre.imag - b.centre.imag) for _, a, b in steps), default=0)
        if any(self.edges[i].kind == "flow" for i, _, _ in steps):
            return min(30 + 0.12 * rise, 80)
        tangled = sum(self.degree[a, 1] > 1 and self.degree[b, -1] > 1 for _, a, b in steps)
        arcs = sum(
            max(
                (b for i, b in self.bulges.items() if (self.stack.chains[i][0].column, self.sides[i]) == own),
                default=0,
            )
            for own in ((column - 1, 1), (column, -1))
        )
        if column in self.stack.lanes:
            return self.run(column) + min(max(45, 0.62 * rise), 220) * self._stretch.real + 0.8 * arcs
        plain = max(widest + 40 + min(4 * tangled, 40), min(0.85 * rise, 150)) * self._stretch.real
        return max(plain + 0.6 * arcs, arcs + widest + 20)
