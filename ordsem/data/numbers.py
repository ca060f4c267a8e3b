"""Numbers as they are written in different countries."""

import math
import re
from collections.abc import Collection, Iterable, Sequence
from contextlib import suppress
from itertools import compress

import numpy as np

from ordsem.arrays import Floats
from ordsem.data.table import folded

_PLAIN = re.compile(r"[+-]?(?:[0-9]+(?:[.,][0-9]*)?|[.,][0-9]+)(?:[eE][+-]?[0-9]+)?")
_GROUPED = re.compile(r"[+-]?[1-9][0-9]{0,2}([., '])[0-9]{3}(?:\1[0-9]{3})*(?:(?!\1)([.,])[0-9]*)?")
_LOGICAL = {"true": 1.0, "false": 0.0}
_LONG_COLUMN = 200
_OTHER_MARK = {".": ",", ",": "."}


def number(text: str, mark: str = "") -> float | None:
    """None if it is not one. Without a decimal `mark`, the separator in `1,234` and `1.234` is taken for one."""
    text = _plain(text)
    if _PLAIN.fullmatch(text) and not (mark and _OTHER_MARK[mark] in text):
        value = float(text.replace(",", "."))
    elif (grouped := _GROUPED.fullmatch(text)) and mark != grouped[1] and (not mark or grouped[2] in (mark, None)):
        value = float(text.replace(grouped[1], "").replace(",", "."))
    else:
        return _LOGICAL.get(text.lower())
    return value if math.isfinite(value) else None


def plain_numbers(cells: Sequence[str], missing: Collection[str]) -> Floats:
    """The quick way for a long column of bare numbers with one sure decimal mark. For any other, it is all NaN."""
    values = np.full(len(cells), np.nan)
    if len(cells) < _LONG_COLUMN:
        return values
    present = [cell not in missing for cell in cells]
    texts = list(compress(cells, present))
    joined = " ".join(texts)
    marks = [mark for mark in ".," if mark in joined]
    is_sure = not marks or (len(marks) == 1 and next(filter(None, map(proven_mark, texts)), "") == marks[0])
    if is_sure and re.fullmatch(r"[0-9.,eE+ -]*+", joined):
        with suppress(ValueError):
            values[present] = np.array(list(map(float, joined.replace(",", ".").split(" ")))).reshape(len(texts))
    return values


def proven_mark(text: str) -> str:
    """The decimal mark that this number cannot be read without, if there is one."""
    if "." not in text and "," not in text and text.isascii():
        return ""
    possible = [mark for mark in ".," if number(text, mark) is not None]
    return possible[0] if len(possible) == 1 else ""


def likely_mark(texts: list[str], neighbours: Iterable[str], usual: str) -> str | None:
    """The decimal mark of numbers that prove none, by the other columns and the delimiter. None if it is in doubt."""
    texts = [_plain(text) for text in texts]
    separators = {separator for separator in ".," if any(separator in text for text in texts)}
    if len(separators) != 1:
        return None if separators else usual
    (separator,) = separators
    proven = set(map(proven_mark, neighbours)) - {""}
    if separator != usual and proven == {usual}:
        return usual
    # Whatever writes 35 as `35` does not write 2 as `2,000`.
    if any(separator not in text for text in texts) and any(separator in t and t.endswith("0") for t in texts):
        return None
    is_decimal = (separator in proven or not proven) if separator == usual else proven == {separator}
    return separator if is_decimal else None


def _plain(text: str) -> str:
    return text if text.isascii() else folded(text)
