"""A whole diagram as strokes and lettering, in the order in which they are painted."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from ordsem.diagram.bodies import CARD_PADDING, Body
from ordsem.diagram.description import Diagram, Edge, Panel
from ordsem.diagram.geometry import Curve, line_to, rounded, traced, unit
from ordsem.diagram.layout import Layout, label_width, layouts
from ordsem.diagram.lettering import (
    KEY_SIZE,
    LABEL_SIZE,
    LEADING,
    NAME_SIZE,
    TITLE_SIZE,
    legible,
    text_width,
    wrapped_by_sentence,
)
from ordsem.diagram.spacing import LABEL_HEIGHT
from ordsem.records import record

INK, PAPER, SHADE, ALERT = "#1a1a1a", "#ffffff", "#dde5ee", "#b00020"
_LINE, _QUIET = "#333333", "#555555"
_MARGIN, _GUTTER, _PAGE_WIDTH, _LEAST_TEXT_WIDTH = 8.0, 26.0, 640.0, 230.0
_BASELINE = 0.36  # below the middle of a line, in ems: half the height of a digit


@record
class Stroke:
    """It is closed if it has a `fill`."""

    curve: Curve
    colour: str | None = _LINE
    fill: str | None = None
    width: float = 0.7
    dashes: tuple[float, ...] = ()


@record
class Text:
    """`at` is on the baseline: in the middle, or else at the left."""

    text: str
    at: complex
    size: float
    is_centred: bool = True
    is_bold: bool = False
    colour: str = INK


@record
class Scene:
    name: str
    width: float
    height: float
    marks: Sequence[Stroke | Text]


def scene_of(diagram: Diagram) -> Scene:
    placed = layouts(diagram.panels)
    width = max(own.extent[2] - own.extent[0] for own in placed)
    across = max(1, min(len(placed), int((_PAGE_WIDTH + _GUTTER) / (width + _GUTTER))))
    across = -(-len(placed) // -(-len(placed) // across))  # as few rows, but evenly filled
    panels_width = across * (width + _GUTTER) - _GUTTER
    full = max(panels_width, _LEAST_TEXT_WIDTH if diagram.key or diagram.alert else 0)
    marks: list[Stroke | Text] = []
    y = _MARGIN

    def write(text: str, at: complex, room: float, style: Text) -> float:
        lines = wrapped_by_sentence(text, style.size, room, style.is_bold)
        marks.extend(_lines(lines, at, style))
        return len(lines) * style.size * LEADING

    if diagram.alert:
        y += 8 + write(diagram.alert, complex(_MARGIN, y), full, Text("", 0, NAME_SIZE, False, True, ALERT))
    for first in range(0, len(placed), across):
        row = list(zip(diagram.panels[first : first + across], placed[first : first + across]))
        middles = [_MARGIN + (full - panels_width + width) / 2 + i * (width + _GUTTER) for i in range(len(row))]
        title = Text("", 0, TITLE_SIZE, is_bold=True)
        if heading := max(write(panel.title, complex(x, y), width, title) for (panel, _), x in zip(row, middles)):
            y += heading + 6
        for (panel, layout), x in zip(row, middles):
            shift = complex(x - (layout.extent[0] + layout.extent[2]) / 2, y - layout.extent[1])
            marks += (_moved(mark, shift) for mark in _panel(panel, layout))
        y += max(layout.extent[3] - layout.extent[1] for _, layout in row) + _GUTTER
    y -= _GUTTER
    if diagram.key:
        y += 10 + write(diagram.key, complex(_MARGIN, y + 10), full, Text("", 0, KEY_SIZE, False, colour=_QUIET))
    return Scene(legible(diagram.name), full + 2 * _MARGIN, y + _MARGIN, marks)


def _moved(mark: Stroke | Text, shift: complex) -> Stroke | Text:
    if isinstance(mark, Text):
        return replace(mark, at=mark.at + shift)
    return replace(mark, curve=tuple(point + shift for point in mark.curve))


def _lines(lines: Sequence[str], top: complex, style: Text) -> Iterator[Text]:
    for i, line in enumerate(lines):
        indent = text_width(line[: len(line) - len(line.lstrip())], style.size)
        at = top + indent + 1j * style.size * (LEADING * (i + 0.5) + _BASELINE)
        yield replace(style, text=line.lstrip(), at=at)


def _panel(panel: Panel, layout: Layout) -> Iterator[Stroke | Text]:
    for edge, curve in zip(panel.edges, layout.curves):
        yield from _arrow(edge, curve)
    for body in layout.bodies:
        yield from _node(body)
    sides = {node.key: body.loop_side.real for node, body in zip(panel.nodes, layout.bodies)}
    for edge, at, room in zip(panel.edges, layout.labels, layout.widths):
        if edge.label and at is not None:
            x, y = label_width(edge.label) / 2, 1j * LABEL_HEIGHT / 2
            if edge.is_loop:
                at -= sides[edge.source] * (room / 2 - x)
            else:
                yield Stroke(rounded([at - x - y, at + x - y, at + x + y, at - x + y], 0), None, PAPER)
            yield Text(legible(edge.label), at + 1j * _BASELINE * LABEL_SIZE, LABEL_SIZE)


def _node(body: Body) -> Iterator[Stroke | Text]:
    is_shaded = body.node is not None and body.node.is_shaded
    yield Stroke(body.outline(), INK, SHADE if is_shaded else PAPER, 0.6 if body.shape == "card" else 0.9)
    if body.shape == "card":
        corner = complex(body.rect[0] + CARD_PADDING, body.centre.imag)
        corner -= 0.5j * (len(body.lines) + len(body.details)) * LABEL_SIZE * LEADING
        yield from _lines(body.lines, corner, Text("", 0, LABEL_SIZE, False, True))
        corner += 1j * len(body.lines) * LABEL_SIZE * LEADING
        yield from _lines(body.details, corner, Text("", 0, LABEL_SIZE, False))
    else:
        middle = body.centre + (4j if body.shape == "triangle" else 0)
        yield from _lines(body.lines, middle - 0.5j * len(body.lines) * NAME_SIZE * LEADING, Text("", 0, NAME_SIZE))


def _arrow(edge: Edge, curve: Curve) -> Iterator[Stroke]:
    if edge.kind == "tie":
        yield Stroke(curve, dashes=(0.8, 1.8))
        return
    length = 3.8 if edge.is_loop else 5.6
    points, shaft = traced(curve, 0.5), list(curve)
    back = min(round(length / abs(points[1] - points[0])), len(points) - 1)
    for end, behind in [(-1, -1 - back), (0, back)][: 1 if edge.is_directed else 2]:
        tip, along = curve[end], unit(complex(points[end] - points[behind]))
        barbs = [tip - along * length * (1 + side * 0.36j) for side in (1, -1)]
        yield Stroke((tip, *line_to(tip, barbs[0]), *line_to(*barbs)), None, _LINE)
        shaft[end] = tip - along * length / 2  # so that the line does not blunt the point
    dashes = () if not edge.is_fixed else (1.8, 1.2) if edge.is_loop else (3.5, 2.2)
    yield Stroke(tuple(shaft), dashes=dashes)
