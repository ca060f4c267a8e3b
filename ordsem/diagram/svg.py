"""SVG whose text stays text. It has no ids and no style sheet, so any number may stand in one HTML page."""

from xml.etree.ElementTree import Element, SubElement, indent, tostring

from ordsem.diagram.geometry import Curve, line_to
from ordsem.diagram.lettering import FAMILY
from ordsem.diagram.scene import INK, PAPER, Scene, Stroke, Text


def as_svg(scene: Scene) -> str:
    width, height = _number(scene.width), _number(scene.height)
    root = Element("svg", xmlns="http://www.w3.org/2000/svg", width=f"{width}pt", height=f"{height}pt", role="img")
    # The fonts after the first are no wider than it, by which the text was measured.
    root.attrib |= {"viewBox": f"0 0 {width} {height}", "font-family": f"'{FAMILY}', Helvetica, Arial, sans-serif"}
    root.set("fill", INK)
    SubElement(root, "title").text = scene.name
    SubElement(root, "rect", width=width, height=height, fill=PAPER)
    root.extend([_text(mark) if isinstance(mark, Text) else _path(mark) for mark in scene.marks])
    indent(root, "")
    return tostring(root, encoding="unicode") + "\n"


def _number(value: float) -> str:
    return f"{round(value, 2) + 0.0:.2f}".rstrip("0").rstrip(".")


def _text(mark: Text) -> Element:
    element = Element("text", {"x": _number(mark.at.real), "y": _number(mark.at.imag), "font-size": _number(mark.size)})
    element.text = mark.text
    if mark.is_centred:
        element.set("text-anchor", "middle")
    if mark.is_bold:
        element.set("font-weight", "bold")
    if mark.colour != INK:
        element.set("fill", mark.colour)
    return element


def _path(mark: Stroke) -> Element:
    element = Element("path", d=_steps(mark.curve) + ("Z" if mark.fill else ""), fill=mark.fill or "none")
    if mark.colour:
        element.attrib |= {"stroke": mark.colour, "stroke-width": _number(mark.width)}
    if mark.dashes:
        element.set("stroke-dasharray", " ".join(map(_number, mark.dashes)))
    return element


def _steps(curve: Curve) -> str:
    def listed(*points: complex) -> str:
        return " ".join(f"{_number(point.real)},{_number(point.imag)}" for point in points)

    steps = [f"M{listed(curve[0])}"]
    for i in range(1, len(curve), 3):
        piece = curve[i : i + 3]
        is_straight = all(abs(a - b) < 1e-6 for a, b in zip(piece, line_to(curve[i - 1], piece[2])))
        if not is_straight or abs(piece[2] - curve[i - 1]) > 1e-6:
            steps.append(f"L{listed(piece[2])}" if is_straight else f"C{listed(*piece)}")
    return "".join(steps)
