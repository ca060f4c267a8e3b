"""The order of the nodes in each column, and their heights on the page (after Sugiyama, Tagawa and Toda, 1981)."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from ordsem.diagram.bodies import Body, body_of
from ordsem.diagram.description import Edge, Panel
from ordsem.diagram.geometry import spaced
from ordsem.diagram.ranking import columns_of

LOOP_HEIGHT = 21.0
"""Of a variance above or below its node, with its label."""
_SIDE_BY_SIDE_LOOP_HEIGHT = 11.0
LANE_HEIGHT = 12.0
_PORT_ROOM = 5.5
_TALL_FAN = {-1: 7, 1: 10}  # edges into one node, and out of one
_TANGLE = 6  # edges
_FAINT = 0.01
_DISORDER = 0.1  # in crossings: the cost of two nodes that are out of the script's order


@dataclass(frozen=True)
class Stack:
    """`chains` has the bodies that each edge passes, from left to right, or from top to bottom within a column."""

    columns: list[list[Body]]
    chains: dict[int, list[Body]]
    bodies: dict[str, Body]
    heights: dict[Body, float]
    lanes: dict[int, int]
    """For the gap before a column: the end, left (-1) or right (1), where each edge runs level and has its label."""

    @cached_property
    def doubled(self) -> set[Body]:
        """The nodes that two edges join to one other, and that need room for those to bow."""
        ends = Counter((chain[0], chain[-1]) for chain in self.chains.values())
        return {body for pair, count in ends.items() if count > 1 for body in pair}

    @cached_property
    def tangled(self) -> int:
        """The number of edges that lanes would comb out."""
        return sum(_tangled(_steps(self, column)) for column in range(1, len(self.columns)))


def stacked(panel: Panel, has_lanes: bool) -> Stack:
    """Tall fans always have lanes. `has_lanes` gives them to tangled edges too."""
    column = columns_of(panel)
    bodies = {node.key: body_of(node, column[node.key]) for node in panel.nodes}
    chains = {i: _chain(bodies[e.source], bodies[e.target]) for i, e in enumerate(panel.edges) if not e.is_loop}
    columns: list[list[Body]] = [[] for _ in range(max(column.values()) + 1)]
    for body in [*bodies.values(), *(body for chain in chains.values() for body in chain[1:-1])]:
        columns[body.column].append(body)
    pulls = _pulls(panel.edges, chains)
    _order(columns, pulls)
    for chain in chains.values():
        if chain[0].column == chain[-1].column:
            chain.sort(key=columns[chain[0].column].index)
    stack = Stack(columns, chains, bodies, {}, {})
    _turn_loops(stack, panel.edges, pulls)
    _add_lanes(stack, has_lanes)
    _size(stack, panel.edges)
    stack.heights.update(_heights(stack, pulls))
    return stack


_Pulls = dict[Body, dict[Body, float]]


def _chain(source: Body, target: Body) -> list[Body]:
    left, right = sorted((source, target), key=lambda body: body.column)
    return [left, *(Body(None, column) for column in range(left.column + 1, right.column)), right]


def _pulls(edges: Sequence[Edge], chains: dict[int, list[Body]]) -> _Pulls:
    """How strongly each body is drawn level with its neighbours. Cross-loadings and the far side hardly count."""
    pulls: _Pulls = defaultdict(lambda: defaultdict(float))
    turned = {edges[i] for i, chain in chains.items() if chain[0].node and chain[0].node.key != edges[i].source}
    loadings = [edge for edge in edges if edge.kind == "loading" and edge not in turned]
    measured = {edge.target for edge in loadings}
    minor = _cross_loadings(loadings) | {edge for edge in turned if edge.is_directed and edge.target in measured}
    for i, chain in chains.items():
        is_measure = edges[i].kind == "loading" and "box" in (chain[0].shape, chain[-1].shape)
        weight = _FAINT if edges[i] in minor else 1.0 if is_measure else 0.25
        for a, b in pairwise(chain if chain[0].column != chain[-1].column else ()):
            pulls[a][b] = pulls[b][a] = pulls[a][b] + weight * (3 if len(chain) > 2 else 1)
    return pulls


def _cross_loadings(loadings: Sequence[Edge]) -> set[Edge]:
    """Where two factors share few indicators, each of those belongs with the factor whose others it is listed among."""
    items: dict[str, list[str]] = defaultdict(list)
    rivals: dict[str, list[Edge]] = defaultdict(list)
    for edge in loadings:
        items[edge.source].append(edge.target)
        rivals[edge.target].append(edge)

    def is_stray(edge: Edge, home: Edge) -> bool:
        own, other = set(items[edge.source]), set(items[home.source])
        return 2 * len(own & other) <= min(len(own), len(other))

    def lateness(edge: Edge) -> float:
        return items[edge.source].index(edge.target) / len(items[edge.source])

    homes = {item: min(own, key=lateness) for item, own in rivals.items()}
    return {edge for edge in loadings if is_stray(edge, homes[edge.target])}


def _order(columns: list[list[Body]], pulls: _Pulls) -> None:
    """Sweeps by barycentres. The script's order stands unless another has fewer crossings."""
    written = {body: i for own in columns for i, body in enumerate(own)}

    def disorder() -> int:
        places = [np.array([written[body] for body in own if body.node]) for own in columns]
        return sum(int(np.triu(own[:, None] > own).sum()) for own in places)

    best, fewest = [list(own) for own in columns], _crossings(columns, pulls)
    for sweep in range(8):
        step = -1 if sweep % 2 else 1
        for before, own in pairwise(columns[::step]):
            place = {body: i for i, body in enumerate(before)}
            centres = {}
            for body in own:
                if near := [(place[other], w) for other, w in pulls[body].items() if other in place]:
                    strong = [(i, w) for i, w in near if w > 3 * _FAINT] or near
                    centres[body] = round(sum(i * w for i, w in strong) / sum(w for _, w in strong), 6)
            moved = iter(sorted(centres, key=centres.__getitem__))
            own[:] = [next(moved) if body in centres else body for body in own]
            if (count := _crossings(columns, pulls) + _DISORDER * disorder()) < fewest - 1e-9:
                best, fewest = [list(each) for each in columns], count
    columns[:] = best


def _crossings(columns: list[list[Body]], pulls: _Pulls) -> float:
    total = 0.0
    for left, right in pairwise(columns):
        place = {body: j for j, body in enumerate(right)}
        weights = np.zeros((len(left) + 1, len(right) + 1))
        for i, body in enumerate(left):
            for other in pulls[body].keys() & place.keys():
                weights[i + 1, place[other]] = 1.0 if pulls[body][other] > 3 * _FAINT else _FAINT
        above_and_after = weights[:, ::-1].cumsum(axis=0).cumsum(axis=1)[:, ::-1]
        total += float((weights[1:, :-1] * above_and_after[:-1, 1:]).sum())
    return total


def _steps(stack: Stack, column: int) -> list[tuple[Body, Body]]:
    """The pieces of edges that cross the gap before a column. Those between cards have no labels, and don't count."""
    chains = (chain for chain in stack.chains.values() if chain[0].shape != "card")
    return [(a, b) for chain in chains for a, b in pairwise(chain) if a.column + 1 == b.column == column]


def _tangled(steps: Sequence[tuple[Body, Body]]) -> int:
    left, right = Counter(a for a, _ in steps), Counter(b for _, b in steps)
    count = sum(left[a] > 1 and right[b] > 1 for a, b in steps)
    return count if count >= max(_TANGLE, len(steps) / 2) else 0


def _add_lanes(stack: Stack, is_for_tangles: bool) -> None:
    for column in range(1, len(stack.columns)):
        steps = _steps(stack, column)
        left, right = Counter(a for a, _ in steps), Counter(b for _, b in steps)
        most = {-1: max(left.values(), default=0), 1: max(right.values(), default=0)}
        side = 1 if most[1] <= most[-1] else -1
        if (is_for_tangles and _tangled(steps)) or (most[-side] >= _TALL_FAN[side] and most[side] <= 2):
            stack.lanes[column] = side
            for body, count in (right if side == 1 else left).items():
                if body.node and count > 1:
                    body.height = max(body.height, LANE_HEIGHT * count + 6 * (body.shape != "box"))


def _size(stack: Stack, edges: Sequence[Edge]) -> None:
    """A node is tall enough for the arrowheads on either side, and as wide as the others of its shape and column."""
    heads: Counter[tuple[Body, bool]] = Counter()
    for i, chain in stack.chains.items():
        for body in (chain[0], chain[-1]):
            if body.loop_side.real and chain[0].column == chain[-1].column:
                body.height = max(body.height, 24)  # for an arc to pass beside the variance
            elif body is stack.bodies[edges[i].target] or edges[i].kind == "covariance":
                heads[body, body is chain[-1] or chain[0].column == chain[-1].column] += 1
    for (body, _), count in heads.items():
        body.height = max(body.height, min(_PORT_ROOM * count + 4, 60))
    for column in stack.columns:
        for shape in {body.shape for body in column}:
            alike = [body for body in column if body.shape == shape]
            width = max(max(body.width, 1.15 * body.height * (shape in ("ellipse", "triangle"))) for body in alike)
            for body in alike:
                body.width = width


def _turn_loops(stack: Stack, edges: Sequence[Edge], pulls: _Pulls) -> None:
    """A box has its variance on a side that few edges use, and any other node above it, or below if it is the last."""
    arcs = Counter(chain[0].column for chain in stack.chains.values() if chain[0].column == chain[-1].column)
    for body in (stack.bodies[edge.source] for edge in edges if edge.is_loop):
        used = {other.column - body.column for other in pulls[body]}
        column = [own for own in stack.columns[body.column] if own.node]
        if body.shape == "box" and len(used) < 2 and 3 * arcs[body.column] < len(column):
            body.loop_side = -1 if 1 in used else 1
        else:
            body.loop_side = 1j if len(column) == 2 and body is column[1] else -1j


def _gap(upper: Body, lower: Body, stack: Stack, pulls: _Pulls) -> float:
    """Between two centres."""
    room = (upper.height + lower.height) / 2
    for body, side in ((upper, 1j), (lower, -1j)):
        if body.loop_side == side:
            room += LOOP_HEIGHT if body.shape == "ellipse" else _SIDE_BY_SIDE_LOOP_HEIGHT
    if not (upper.node and lower.node):
        return room + (20 if upper.node or lower.node else 15)
    strong = [{other for other, weight in pulls[body].items() if weight > 3 * _FAINT} for body in (upper, lower)]
    shared = max(Counter(other.column for other in strong[0] & strong[1]).values(), default=0)
    if upper.column in range(1, len(stack.columns) - 1) and [upper, lower] in stack.chains.values():
        return room + min(max(38, 18 + 9 * shared), 90)  # for an upright covariance
    if upper in stack.doubled or lower in stack.doubled:
        room += 18
    if upper.shape == "card":
        return room + 8
    if "ellipse" in (upper.shape, lower.shape):
        return room + min(18 + 9 * shared, 90)
    if stack.lanes.get(upper.column) == 1 or stack.lanes.get(upper.column + 1) == -1:
        shared = min(shared, 1)
    if upper.loop_side.real and lower.loop_side.real and shared <= 1:
        return room + (5 if strong[0] == strong[1] else 12)
    return room + (min(14 * shared, 56) if shared > 1 else 8)


def _heights(stack: Stack, pulls: _Pulls) -> dict[Body, float]:
    """Each column in turn moves as near to its neighbours as its gaps allow: least squares, by block descent."""
    gaps = [[_gap(a, b, stack, pulls) for a, b in pairwise(column)] for column in stack.columns]
    y: dict[Body, float] = {}
    for column, own in zip(stack.columns, gaps):
        y |= zip(column, spaced([0.0] * len(column), own))
    for _ in range(300):
        before = dict(y)
        for column, own in zip(stack.columns, gaps):
            weights = [sum(pulls[body].values()) + 1e-6 for body in column]
            sums = [sum(y[other] * weight for other, weight in pulls[body].items()) for body in column]
            y |= zip(column, spaced([total / weight for total, weight in zip(sums, weights)], own, weights))
        if max(abs(y[body] - before[body]) for body in y) < 0.005:
            break
    return y
