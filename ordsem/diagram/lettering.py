"""Measures and wraps text, in points, by the metrics of the DejaVu Sans that comes with matplotlib."""

import re
import unicodedata
from functools import cache
from pathlib import Path

from matplotlib import get_data_path
from matplotlib.ft2font import FT2Font

FAMILY = "DejaVu Sans"
NAME_SIZE, LABEL_SIZE, KEY_SIZE, TITLE_SIZE = 9.0, 8.0, 7.0, 10.0
LEADING = 1.25
_UNKNOWN_ADVANCE = 1.15  # in ems: room for an ideograph, or for the box that stands in for one


def font_file(is_bold: bool = False) -> Path:
    return Path(get_data_path(), "fonts", "ttf", "DejaVuSans-Bold.ttf" if is_bold else "DejaVuSans.ttf")


@cache
def _font(is_bold: bool) -> FT2Font:
    font = FT2Font(str(font_file(is_bold)))
    font.set_size(100, 72)
    return font


def has_glyph(letter: str, is_bold: bool = False) -> bool:
    return bool(_font(is_bold).get_char_index(ord(letter)))


@cache
def _advance(letter: str, is_bold: bool) -> float:
    if has_glyph(letter, is_bold):
        return _font(is_bold).load_char(ord(letter)).linearHoriAdvance / 65536 / 100
    return 0.0 if unicodedata.category(letter) in ("Mn", "Cf") else _UNKNOWN_ADVANCE


def text_width(text: str, size: float, is_bold: bool = False) -> float:
    return size * sum(_advance(letter, is_bold) for letter in text)


def legible(text: str) -> str:
    """Without what no font draws and XML forbids. The joiners that Persian and Indic scripts need are kept."""
    return "".join(c if c.isprintable() or c in "\u200c\u200d" else " " if c.isspace() else "?" for c in text)


def wrapped(text: str, size: float, width: float, is_bold: bool = False, after: str = " ") -> list[str]:
    """Lines break after one of the characters in `after`, or anywhere in a stretch that is too long for one."""
    lines = [""]
    for piece in re.split(f"(?<=[{re.escape(after)}])", legible(text)):
        is_too_long = text_width(piece.rstrip(), size, is_bold) > width
        for part in piece if is_too_long else [piece]:
            if lines[-1] and text_width((lines[-1] + part).rstrip(), size, is_bold) > width:
                lines.append("")
            lines[-1] += part
    return [line.rstrip() for line in lines]


def wrapped_by_sentence(text: str, size: float, width: float, is_bold: bool) -> list[str]:
    """A sentence starts a new line unless the whole of it fits on the last."""
    lines: list[str] = []
    for sentence in filter(None, re.split(r"(?<=\.) ", legible(text))):
        if lines and text_width(f"{lines[-1]} {sentence}", size, is_bold) <= width:
            lines[-1] += f" {sentence}"
        else:
            lines += wrapped(sentence, size, width, is_bold)
    return lines
