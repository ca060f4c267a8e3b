"""The size and outline of each node."""

import math
from dataclasses import dataclass

from ordsem.diagram.description import Node
from ordsem.diagram.geometry import Curve, Rect, line_to, rect_about
from ordsem.diagram.lettering import LABEL_SIZE, LEADING, NAME_SIZE, text_width, wrapped

CARD_PADDING = 5.0
_NAME_WIDTH, _CARD_WIDTH, _POINT = 140.0, 215.0, 7.0
_QUARTER = 4 * (math.sqrt(2) - 1) / 3  # how far the controls reach in a Bézier quarter circle


@dataclass(slots=True, eq=False)
class Body:
    """A node with its place or, with no `node`, the place where a long edge passes a column."""

    node: Node | None
    column: int
    width: float = 0.0
    height: float = 0.0
    lines: tuple[str, ...] = ()
    details: tuple[str, ...] = ()
    centre: complex = 0j
    loop_side: complex = 0j
    """The direction in which its variance is drawn, if it has one."""

    @property
    def shape(self) -> str:
        return self.node.shape if self.node else ""

    @property
    def rect(self) -> Rect:
        return rect_about(self.centre, self.width, self.height)

    def rim(self, side: int, drop: float) -> complex:
        """The point of the outline on the left (-1) or right (1) that is `drop` below the centre."""
        half, share = self.width / 2, 2 * drop / self.height
        if self.shape == "ellipse":
            half *= math.sqrt(1 - share**2)
        elif self.shape == "triangle":
            half *= (1 + share) / 2
        elif self.shape == "hexagon":
            half -= _POINT * abs(share)
        return self.centre + complex(side * half, drop)

    def outline(self) -> Curve:
        x, y = self.width / 2, self.height / 2 * 1j
        if self.shape == "ellipse":
            curve: list[complex] = [x]
            for a, b in ((x, y), (y, -x), (-x, -y), (-y, x)):
                curve += [a + _QUARTER * b, b + _QUARTER * a, b]
        else:
            corners = {
                "triangle": [-y, x + y, -x + y],
                "hexagon": [x, x - _POINT + y, _POINT - x + y, -x, _POINT - x - y, x - _POINT - y],
            }.get(self.shape, [-x - y, x - y, x + y, -x + y])
            sides = zip(corners, [*corners[1:], corners[0]])
            curve = [corners[0], *(point for a, b in sides for point in line_to(a, b))]
        return tuple(self.centre + point for point in curve)


def body_of(node: Node, column: int) -> Body:
    if node.shape == "card":
        return _card(node, column)
    lines = tuple(wrapped(node.text, NAME_SIZE, _NAME_WIDTH, after=" _.:,"))
    width, height = max(text_width(line, NAME_SIZE) for line in lines), len(lines) * NAME_SIZE * LEADING
    if node.shape == "triangle":
        width, height = 26, 23
    elif node.shape == "ellipse":
        tall = max(32, height * 1.5 + 6)
        width, height = max(50, (width + 6) / math.sqrt(1 - (height / tall) ** 2) + 4), tall
    else:
        width, height = max(40, width + 12 + (_POINT * 1.5 if node.shape == "hexagon" else 0)), height + 7
    return Body(node, column, width, height, lines)


def _card(node: Node, column: int) -> Body:
    room = _CARD_WIDTH if node.is_shaded else _NAME_WIDTH
    lines = tuple(wrapped(node.text, LABEL_SIZE, room, is_bold=True))
    details: list[str] = []
    for detail in node.details:
        first, *rest = wrapped(detail, LABEL_SIZE, room)
        details += [first, *(f"    {line}" for line in rest)]
    widths = [*(text_width(line, LABEL_SIZE, True) for line in lines), *(text_width(d, LABEL_SIZE) for d in details)]
    height = len(widths) * LABEL_SIZE * LEADING
    return Body(node, column, max(widths) + 2 * CARD_PADDING, height + 2 * CARD_PADDING - 2, lines, tuple(details))
