"""A sheet of panels, and the SVG that it becomes: inline, and the same on every run."""

import io
import math
import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from xml.etree import ElementTree

import matplotlib.style
from matplotlib.axes import Axes
from matplotlib.colors import to_hex
from matplotlib.figure import Figure

from ordsem.plots import Subgroup
from ordsem.records import record
from ordsem.report.layout import printable, width

INK, GREY, FAINT = "#22262b", "#6b737c", "#d9dde1"
# Okabe and Ito's colours, which those with any common colour blindness can tell apart.
PALETTE = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9")
WIDTH = 7.4
"""Lengths are in inches."""
_LETTER = 0.066
_STYLE = {
    "text.parse_math": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "ordsem",
    "font.size": 8,
    "axes.titlesize": 8,
    "axes.titlepad": 4,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.linewidth": 0.6,
    "axes.edgecolor": GREY,
    "axes.formatter.useoffset": False,
    "lines.linewidth": 1.4,
    "lines.markersize": 4,
    **dict.fromkeys(("text.color", "axes.labelcolor", "xtick.labelcolor", "ytick.labelcolor"), INK),
    **dict.fromkeys(("xtick.color", "ytick.color"), GREY),
    **dict.fromkeys(("xtick.major.size", "ytick.major.size"), 2.5),
    **dict.fromkeys(("xtick.major.width", "ytick.major.width"), 0.6),
}
_REFERENCE = re.compile(r"(?:^|url\()#([^)]+)")


@record
class Chart:
    """`description` is for those who cannot see it. `key` has a colour and a label for each entry."""

    title: str
    caption: str
    description: str
    figure: Figure
    key: Sequence[tuple[str, str]] = ()


@contextmanager
def house_style() -> Iterator[None]:
    """Whatever the user's own settings are, which come back afterwards."""
    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        # The browser draws the text, in a font of its own.
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield


def sheet(count: int, columns: int, height: float, left: float = 0.6, gap: float = 0.25) -> tuple[Figure, list[Axes]]:
    """Each panel is `height` high, with room above for a title and below for its ticks."""
    rows, pitch = math.ceil(count / columns), height + 0.5
    whole, across = rows * pitch + 0.2, (WIDTH - left - 0.25 + gap) / columns
    figure = Figure((WIDTH, whole))
    corners = [(left + across * (k % columns), whole - 0.25 - height - pitch * (k // columns)) for k in range(count)]
    return figure, [figure.add_axes((x / WIDTH, y / whole, (across - gap) / WIDTH, height / whole)) for x, y in corners]


def ladder(labels: Sequence[str], pitch: float) -> tuple[Figure, Axes]:
    """One panel with a named row at each of y = 0, 1, ..., from the top."""
    shown = [shortened(label, 44) for label in labels]
    figure, (axes,) = sheet(1, 1, pitch * len(shown) + 0.05, room_for(shown))
    axes.set_yticks(range(len(shown)), shown)
    axes.set_ylim(len(shown) - 0.45, -0.55)
    axes.tick_params(axis="y", length=0, pad=6)
    axes.spines["left"].set_visible(False)
    return figure, axes


def room_for(labels: Sequence[str]) -> float:
    return 0.3 + _LETTER * max(map(width, labels))


def shortened(text: str, most: int) -> str:
    """The middle goes, since similar names often differ at the end."""
    text, kept = printable(text), most
    shown = text
    while width(shown) > most:
        kept -= 1
        shown = f"{text[: (kept + 1) // 2]}…{text[len(text) - kept // 2 :]}"
    return shown


def named(response: str, subgroup: Subgroup) -> str:
    return " · ".join(filter(None, (response, subgroup.group, *subgroup.levels.values())))


def ordered_colours(count: int) -> list[str]:
    """From dark to light, so that the order holds in grey too."""
    scale = matplotlib.colormaps["viridis"]
    return [to_hex(scale(0.12 + 0.74 * k / max(count - 1, 1))) for k in range(count)]


def category_key(every: Sequence[Sequence[str]]) -> list[tuple[str, str]]:
    if len({tuple(own) for own in every}) == 1:
        return list(zip(ordered_colours(len(every[0])), every[0]))
    return list(zip(ordered_colours(3), ("lowest category", "middle", "highest")))


def inline_svg(chart: Chart, prefix: str) -> str:
    """Its ids start with `prefix`, and it has no style sheet, which would reach the whole page."""
    stream = io.StringIO()
    chart.figure.savefig(stream, format="svg", metadata=dict.fromkeys(("Date", "Creator", "Format", "Type")))
    root = ElementTree.fromstring(stream.getvalue())
    ids: dict[str, str] = {}

    def renamed(found: re.Match[str]) -> str:
        return found[0].replace(found[1], ids.setdefault(found[1], f"{prefix}-{len(ids)}"))

    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
        element.attrib = {name.rpartition("}")[2]: value for name, value in element.attrib.items()}
        for name in element.attrib.keys() & {"href", "clip-path"}:
            element.set(name, _REFERENCE.sub(renamed, element.attrib[name]))
        if element.tag == "text":
            element.set("style", _without_font(element.attrib["style"]))
    for element in root.iter():
        element[:] = [child for child in element if child.tag != "style"]
        element.tail, element.text = None, element.text if element.tag == "text" else None
        if (own := element.attrib.pop("id", "")) in ids:
            element.set("id", ids[own])
    root.attrib = {"viewBox": root.attrib["viewBox"], "role": "img", "aria-label": printable(chart.description)}
    return ElementTree.tostring(root, "unicode")


def _without_font(style: str) -> str:
    """The page's typeface serves instead. Before matplotlib 3.10, one property held both that and the size."""
    return re.sub(r"font-family:[^;]*;? ?", "", re.sub(r"font: ([\d.]+px)[^;]*", r"font-size: \1", style))
