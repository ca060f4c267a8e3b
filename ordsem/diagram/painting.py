"""PNG and PDF, by matplotlib."""

import io
import warnings
from contextlib import suppress
from functools import cache
from typing import Any

import matplotlib
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties, fontManager
from matplotlib.ft2font import FT2Font
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from matplotlib.text import Text as Lettering
from matplotlib.transforms import Affine2D

from ordsem.diagram.lettering import FAMILY, has_glyph
from ordsem.diagram.scene import PAPER, Scene, Stroke, Text

_DOTS_PER_INCH, _MOST_PIXELS, _LONGEST_SIDE = 300, 40e6, 30_000
_METADATA = {"png": {"Software": None}, "pdf": {"Creator": "ordsem", "Producer": None, "CreationDate": None}}


def painted(scene: Scene, suffix: str) -> bytes:
    inches = scene.width / 72, scene.height / 72
    dpi = min(_DOTS_PER_INCH, (_MOST_PIXELS / (inches[0] * inches[1])) ** 0.5, _LONGEST_SIDE / max(inches))
    families, output = [FAMILY, *_fallbacks(_foreign(scene))[0]], io.BytesIO()
    # The user's own settings must not change the file, and journals refuse the default Type 3 fonts.
    settings: dict[Any, Any] = {key: value for key, value in matplotlib.rcParamsDefault.items() if key != "backend"}
    # Type 3 remains for other fonts, whose outlines may not be TrueType ones.
    settings |= {"pdf.fonttype": 42 if families == [FAMILY] else 3, "text.hinting": "none"}
    with matplotlib.rc_context(settings), warnings.catch_warnings():
        warnings.filterwarnings("ignore", r"Glyph \d+ .* missing from|Matplotlib currently does not support")
        figure = Figure(inches, facecolor=PAPER)
        to_page = Affine2D().scale(1 / scene.width, -1 / scene.height).translate(0, 1) + figure.transFigure
        for mark in scene.marks:
            artist = _lettering(mark, families) if isinstance(mark, Text) else _patch(mark)
            artist.set(transform=to_page, zorder=1, snap=False)
            figure.add_artist(artist)
        figure.savefig(output, format=suffix, dpi=int(dpi), metadata=_METADATA[suffix])
    return output.getvalue()


def undrawable(scene: Scene) -> str:
    """The characters that no installed font has."""
    return _fallbacks(_foreign(scene))[1]


def _foreign(scene: Scene) -> str:
    texts = [mark for mark in scene.marks if isinstance(mark, Text)]
    return "".join(sorted({letter for own in texts for letter in own.text if not has_glyph(letter)}))


@cache
def _fallbacks(letters: str) -> tuple[list[str], str]:
    """The families that have some of these letters, and the letters that are left."""
    families = []
    for entry in sorted(fontManager.ttflist, key=lambda own: ("Sans" not in own.name, own.name, own.fname)):
        if not letters:
            break
        if entry.style != "normal" or entry.weight not in (400, "normal") or "Last" in entry.name:
            continue
        with suppress(OSError, RuntimeError):  # a font that has been removed, or cannot be read
            font = FT2Font(entry.fname)
            if (rest := "".join(c for c in letters if not font.get_char_index(ord(c)))) != letters:
                families.append(entry.name)
                letters = rest
    return families, letters


def _lettering(mark: Text, families: list[str]) -> Lettering:
    # Not every font that is fallen back on has a bold face.
    is_native = all(has_glyph(letter, mark.is_bold) for letter in mark.text)
    weight = "bold" if mark.is_bold and is_native else "normal"
    font = FontProperties(family=[FAMILY] if is_native else families, weight=weight, size=mark.size)
    align = "center" if mark.is_centred else "left"
    return Lettering(
        mark.at.real, mark.at.imag, mark.text, color=mark.colour, fontproperties=font, ha=align, parse_math=False
    )


def _patch(mark: Stroke) -> PathPatch:
    points = [(point.real, point.imag) for point in mark.curve]
    codes = [Path.MOVETO, *[Path.CURVE4] * (len(points) - 1)]
    path = Path([*points, points[0]], [*codes, Path.CLOSEPOLY]) if mark.fill else Path(points, codes)
    style = (0, tuple(length / mark.width for length in mark.dashes)) if mark.dashes else "solid"
    return PathPatch(
        path, facecolor=mark.fill or "none", edgecolor=mark.colour or "none", linewidth=mark.width, linestyle=style
    )
