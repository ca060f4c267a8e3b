"""A file as one run of values: in free format, or in the Fortran format that its first line gives."""

import re
from collections import Counter
from collections.abc import Iterator
from itertools import chain
from pathlib import Path

import numpy as np

from ordsem.arrays import Floats
from ordsem.data.readers.texts import Text, file_text
from ordsem.data.table import trimmed
from ordsem.diagnostics import OrdsemError, Span, refusal

_FIELD = re.compile(r"([0-9]{0,4})(?:(X)|[FEDGI]([1-9][0-9]{0,2})(?:\.([0-9]{1,2}))?(?:E[0-9])?)")
_GROUP = re.compile(r"([0-9]{0,4})\(([^()]*)\)")
_LONGEST_FORMAT = 100_000

# Its width, and its implied decimals; or None, for blanks that are skipped.
_Field = tuple[int, int | None]


def values_in(path: Path, named_at: Span) -> Iterator[tuple[int, str]]:
    return values_of(file_text(path, named_at))


def values_of(text: Text) -> Iterator[tuple[int, str]]:
    """Each value as text, with its line."""
    with text.open() as stream:
        lines = ((number, line.rstrip()) for number, line in enumerate(stream, 1) if trimmed(line))
        number, first = next(lines, (0, "*"))
        if trimmed(first).startswith("("):
            fields = _fields(first, Span(text.file, number))
            yield from ((number, value) for number, line in lines for value in _fixed(line, fields))
            return
        for number, line in lines if trimmed(first) == "*" else chain([(number, first)], lines):  # noqa: B020
            yield from ((number, _plain(value)) for value in re.split(r"[\s,;\x1a]+", line) if trimmed(value))


def numbers_in(path: Path, named_at: Span) -> tuple[Floats, list[int]]:
    """The numbers, and how many stand on each line. A `*` alone on its line opens a further block."""
    numbers, lengths = [], dict[int, int]()
    values = list(values_in(path, named_at))
    on_line = Counter(line for line, _ in values)
    for line, text in (own for own in values if own[1] != "*" or on_line[own[0]] > 1):
        try:
            numbers.append(float(text))
        except ValueError:
            numbers.append(np.nan)
        if not abs(numbers[-1]) < 1e100:
            hint = "the file holds numbers alone; names go after `columns:`"
            raise refusal("not-a-number", f"`{text[:60]}` is not a usable number", Span(str(path), line), hint)
        lengths[line] = lengths.get(line, 0) + 1
    return np.array(numbers), list(lengths.values())


def _plain(value: str) -> str:
    """Fortran writes an exponent with a D."""
    return re.sub(r"(?<=[0-9.])[dD](?=[+-]?[0-9]+$)", "e", trimmed(value))


def _fields(text: str, span: Span) -> list[_Field]:
    text = "".join(text.upper().split())
    while (group := _GROUP.search(text)) and len(group[2]) * int(group[1] or 1) + len(text) < _LONGEST_FORMAT:
        text = text[: group.start()] + ",".join([group[2]] * int(group[1] or 1)) + text[group.end() :]
    fields: list[_Field] = []
    for part in text.split(","):
        if (found := _FIELD.fullmatch(part)) is None or len(fields) > _LONGEST_FORMAT:
            raise _bad_format(part, span)
        repeats = int(found[1] or 1)
        fields += [(repeats, None)] if found[2] else [(int(found[3]), int(found[4] or 0))] * repeats
    return fields


def _bad_format(part: str, span: Span) -> OrdsemError:
    hint = "F, E, D, G, I and X fields can be read; for values with blanks between them, write `*`"
    return refusal("bad-format", f"cannot read `{part[:30]}` in this Fortran format", span, hint)


def _fixed(line: str, fields: list[_Field]) -> Iterator[str]:
    start = 0
    for width, decimals in fields:
        if start >= len(line):
            return
        text, start = _plain(line[start : start + width]), start + width
        if decimals is not None:
            yield f"{text}e-{decimals}" if decimals and re.fullmatch(r"[+-]?[0-9]+", text) else text or "."
