"""Where each edge meets each of its nodes. Edges keep their order there, and arrowheads their distance."""

from collections import defaultdict
from itertools import pairwise
from math import copysign

import numpy as np

from ordsem.diagram.bodies import Body
from ordsem.diagram.geometry import spaced, unit
from ordsem.diagram.spacing import Spacing
from ordsem.diagram.stacking import LANE_HEIGHT

_HEAD_GAP = 5.5


def ports_of(spacing: Spacing) -> dict[tuple[int, Body], complex]:
    slopes: dict[tuple[Body, int], list[tuple[float, int]]] = defaultdict(list)
    for i, chain in spacing.stack.chains.items():
        for body, other, side in ((chain[0], chain[1], 1), (chain[-1], chain[-2], -1)):
            slope = unit(other.centre - body.centre).imag
            if i in spacing.sides:  # the further an arc stands out, the nearer to level it starts
                slopes[body, spacing.sides[i]].append((copysign(0.3 + 18 / (10 + spacing.bulges[i]), slope), i))
            elif i in spacing.through:
                slopes[body, side].append((slope, i))
    ports: dict[tuple[int, Body], complex] = {}
    for (body, side), own in slopes.items():
        own.sort()
        ports |= {(i, body): body.rim(side, drop) for (_, i), drop in zip(own, _drops(spacing, body, side, own))}
    return ports


def _drops(spacing: Spacing, body: Body, side: int, slopes: list[tuple[float, int]]) -> list[float]:
    """How far below the centre each edge meets one side of a body."""
    if body.loop_side == side:  # only arcs come here, and they pass beside the variance
        return [copysign(body.height / 2 - 3, slope) for slope, _ in slopes]
    edges = [spacing.edges[i] for _, i in slopes]
    limit = body.height * 0.42 if body.shape == "ellipse" else body.height / 2 - 2.5
    if spacing.stack.lanes.get(body.column + (side == 1)) == -side:
        level = [i in spacing.through for _, i in slopes]
        gaps, is_fanned = [LANE_HEIGHT if a and b else _HEAD_GAP for a, b in pairwise(level)], False
    else:
        heads = [
            own.kind == "covariance" or (own.is_directed and spacing.stack.bodies[own.target] is body) for own in edges
        ]
        gaps = [_HEAD_GAP if a or b else 0.0 for a, b in pairwise(heads)]
        gaps = [gap * min(1, 2 * limit / (sum(gaps) or 1)) for gap in gaps]
        is_fanned = body.shape == "ellipse" or (len(edges) > 1 and body.shape != "triangle")
        is_fanned = is_fanned and any(own.kind != "tie" for own in edges)
    drops = np.array(spaced([slope * limit * is_fanned for slope, _ in slopes], gaps))
    drops *= min(1, 2 * limit / (np.ptp(drops) or 1))
    return (drops + max(0, -limit - drops[0]) - max(0, drops[-1] - limit)).tolist()
