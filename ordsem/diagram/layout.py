"""Lays a panel out, with more room each time until its labels fit."""

import math
from collections.abc import Sequence
from dataclasses import replace

from ordsem.diagnostics import refusal
from ordsem.diagram.bodies import Body
from ordsem.diagram.description import Panel
from ordsem.diagram.geometry import Curve, Rect, bounds, enclosing, rect_about, traced
from ordsem.diagram.labels import labelled
from ordsem.diagram.lettering import LABEL_SIZE, legible, text_width
from ordsem.diagram.routing import Router
from ordsem.diagram.spacing import LABEL_HEIGHT, LABEL_PADDING, Spacing
from ordsem.diagram.stacking import Stack, stacked
from ordsem.records import record

# Whether tangled edges have lanes, and the stretch.
_MODEST = ((False, 1 + 1j), (False, 1.25 + 1j), (True, 1 + 1j), (False, 1.2 + 1.25j), (True, 1.25 + 1.1j))
_TANGLE = 0.12  # the fault of a label among crossing edges, even where none touches it
_HOPELESS = 60  # tangled edges, past which only lanes are tried
_DRASTIC = (1.6 + 1.2j, 2 + 1.5j, 2.7 + 2j, 4 + 2.5j, 6 + 3j, 9 + 4j, 14 + 6j)


@record
class Layout:
    """`bodies` are in the order of the panel's nodes, and `curves` and `labels` in that of its edges."""

    bodies: Sequence[Body]
    curves: Sequence[Curve]
    labels: Sequence[complex | None]
    widths: Sequence[float]
    extent: Rect


def layouts(panels: Sequence[Panel]) -> list[Layout]:
    """Panels that differ only in their figures share one layout, so that groups can be compared at a glance."""
    alike: dict[object, list[int]] = {}
    for i, panel in enumerate(panels):
        alike.setdefault((tuple(panel.nodes), tuple((e.source, e.target, e.kind) for e in panel.edges)), []).append(i)
    found: dict[int, Layout] = {}
    for members in alike.values():
        rows = zip(*(panels[i].edges for i in members))
        widths = [max(label_width(edge.label) for edge in row) for row in rows]
        found |= dict.fromkeys(members, _layout(panels[members[0]], widths))
    return [found[i] for i in range(len(panels))]


def label_width(label: str) -> float:
    return text_width(legible(label), LABEL_SIZE) + 2 * LABEL_PADDING if label else 0.0


def _layout(panel: Panel, widths: Sequence[float]) -> Layout:
    stacks = {has_lanes: stacked(panel, has_lanes) for has_lanes in (False, True)}
    tangled = stacks[False].tangled
    found: list[tuple[float, Layout]] = []
    for has_lanes, stretch in _MODEST:
        if (not tangled) if has_lanes else tangled > _HOPELESS:
            continue
        if attempt := _attempt(panel, stacks[has_lanes], widths, stretch):
            faults, layout = attempt
            faults += 0 if has_lanes else _TANGLE * tangled
            left, top, right, bottom = layout.extent
            # A larger picture is printed smaller, so it has to earn its size.
            found.append((faults + max(2, len(widths) / 20) * math.log((right - left) * (bottom - top)), layout))
            if not faults:
                break
    if found:
        return min(found, key=lambda own: own[0])[1]
    for stretch in _DRASTIC:
        if attempt := _attempt(panel, stacks[True], widths, stretch):
            return attempt[1]
    raise refusal("too-large", "the diagram has too many paths for their labels to fit", None, "write a `.dot` file")


def _attempt(panel: Panel, stack: Stack, widths: Sequence[float], stretch: complex) -> tuple[float, Layout] | None:
    routes = Router(Spacing(stack, panel.edges, widths, stretch)).routes()
    bodies = [replace(body) for body in stack.bodies.values()]
    if not (labelling := labelled(routes, widths, [body.rect for body in bodies])):
        return None
    rects = [*(body.rect for body in bodies), *(bounds(traced(route.curve, 4)) for route in routes)]
    rects += [rect_about(at, width, LABEL_HEIGHT) for at, width in zip(labelling.centres, widths) if at is not None]
    return labelling.faults, Layout(bodies, [own.curve for own in routes], labelling.centres, widths, enclosing(rects))
