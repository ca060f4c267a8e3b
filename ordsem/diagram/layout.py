"""Lays a panel out, with more room each time until its labels fit."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from ordsem.diagnostics import refusal
from ordsem.diagram.bodies import Body
from ordsem.diagram.description import Panel
from ordsem.diagram.geometry import Curve, Rect, bounds, enclosing, rect_about, traced
from ordsem.diagram.labels import labelled
from ordsem.diagram.lettering import LABEL_SIZE, legible, text_width
from ordsem.diagram.routing import LABEL_HEIGHT, Router
from ordsem.diagram.stacking import stacked

_MODEST = (1 + 1j, 1.25 + 1j, 1.1 + 1.2j, 1.35 + 1.25j, 1.5 + 1.5j)
_DRASTIC = (2 + 1.5j, 2.7 + 2j, 4 + 2.5j, 6 + 3j, 9 + 4j, 14 + 6j)


@dataclass(frozen=True, slots=True)
class Layout:
    """`bodies` are in the order of the panel's nodes, and `curves` and `labels` in that of its edges."""

    bodies: Sequence[Body]
    curves: Sequence[Curve]
    labels: Sequence[complex | None]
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
    return text_width(legible(label), LABEL_SIZE) + 2 if label else 0.0


def _layout(panel: Panel, widths: Sequence[float]) -> Layout:
    stack = stacked(panel)
    found: list[tuple[float, Layout]] = []
    for stretch in (*_MODEST, *_DRASTIC):
        if found and stretch in _DRASTIC:
            break
        routes = Router(stack, panel.edges, widths, stretch).routes()
        bodies = [replace(body) for body in stack.bodies.values()]
        if not (labelling := labelled(routes, widths, [body.rect for body in bodies])):
            continue
        rects = [*(body.rect for body in bodies), *(bounds(traced(route.curve, 4)) for route in routes)]
        rects += [rect_about(at, width, LABEL_HEIGHT) for at, width in zip(labelling.centres, widths) if at is not None]
        layout = Layout(bodies, [route.curve for route in routes], labelling.centres, enclosing(rects))
        # A larger picture is printed smaller, so it has to earn its size.
        found.append((labelling.crossed + max(1.5, len(routes) / 25) * (stretch.real * stretch.imag - 1), layout))
        if not labelling.crossed:
            break
    if not found:
        raise refusal(
            "too-large", "the diagram has too many paths for their labels to fit", None, "write a `.dot` file"
        )
    return min(found, key=lambda own: own[0])[1]
