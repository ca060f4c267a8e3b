"""Tables as CSV in which no text can act as a spreadsheet's formula."""

import math
import re
from collections.abc import Iterable, Sequence
from functools import lru_cache
from itertools import chain
from numbers import Integral

Cell = str | float | bool | None

_NUMBER = re.compile(r"[-+]?([0-9]+[.,]?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?")
# Where the list separator is a semicolon or a tab, a spreadsheet may start a new cell inside ours.
_FORMULA = re.compile(r'^(?=[\t\r]|\s*[-=+@＝＋－＠])|(?<=[;\t\r\n])(?="*[-=+@＝＋－＠])')
# Excel takes a file that starts with a bare ID for another format.
_NEEDS_QUOTES = re.compile(r'[,";\t\r\n]|^\s|\s$|^ID')


def csv_text(header: Sequence[str], rows: Iterable[Iterable[Cell]]) -> str:
    """Numbers keep every digit. None, NaN and infinity are empty cells.

    Text beyond ASCII brings a byte-order mark, without which Excel would not read the file as UTF-8.
    """
    text = "".join((",".join(map(_cell, row)) or '""') + "\n" for row in chain([header], rows))
    return text if text.isascii() else "\ufeff" + text


def inert(text: str) -> str:
    """An apostrophe goes before what could start a formula. A label such as `-1` is only a number, and is left."""
    return text if _NUMBER.fullmatch(text) else _FORMULA.sub("'", text)


def _cell(value: Cell) -> str:
    if isinstance(value, str):
        return _quoted(value)
    if isinstance(value, bool):
        return "TRUE" if value else "FALSE"
    if value is None or not math.isfinite(value):
        return ""
    return repr(float(value)) if isinstance(value, float) or not isinstance(value, Integral) else str(value)


@lru_cache(maxsize=4096)
def _quoted(text: str) -> str:
    safe = inert(text)
    return '"' + safe.replace('"', '""') + '"' if _NEEDS_QUOTES.search(safe) else safe
