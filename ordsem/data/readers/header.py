"""Finds the header and the delimiter of a text file."""

import csv
import re
from collections.abc import Collection, Iterable, Sequence
from itertools import islice
from typing import TYPE_CHECKING

from ordsem.data.numbers import number
from ordsem.data.table import folded, trimmed
from ordsem.diagnostics import Span, refusal
from ordsem.records import record

if TYPE_CHECKING:
    from _csv import Reader

_DELIMITERS = ",;\t| "
LINES_SEARCHED = 100
_EXCEL_HINT = re.compile(r'"?sep=.?"?[\s,;]*', re.IGNORECASE)


@record
class Header:
    """It takes up lines `first_line` to `last_line`. An unnamed column's name is empty."""

    names: tuple[str, ...]
    delimiter: str
    first_line: int
    last_line: int


def find_header(lines: Sequence[str], expected: Collection[str]) -> Header | None:
    """The line and the cut that yield most of the `expected` names. None if every line is blank."""
    wanted = {folded(name) for name in expected}
    best: tuple[tuple[int, ...], Header] | None = None
    filled = [at for at, line in enumerate(lines) if trimmed(line)]
    for at in filled[:LINES_SEARCHED]:
        line = lines[at]
        if not trimmed(line).strip(_DELIMITERS) or _EXCEL_HINT.fullmatch(line):
            continue
        # Most lines do not hold, in any cut, more of the names than the best so far.
        if (
            best
            and best[0][0]
            and line.count('"') % 2 == 0
            and sum(map(folded(line).__contains__, wanted)) <= best[0][1]
        ):
            continue
        for delimiter in _DELIMITERS:
            names, height = _first_record(lines[at:], delimiter)
            below = list(islice((later for later in islice(lines, at + height, None) if later.strip()), LINES_SEARCHED))
            found = len(wanted.intersection(map(folded, names)))
            # A title may mention the columns too, but its words do not line up with the line below.
            surplus = len(_first_record(below, delimiter)[0]) - len(names) if below else 0
            fits = surplus in (0, 1) if delimiter == " " else len(names) > 1 or surplus == 0
            # Blanks also stand inside names, so they divide the columns only if nothing else does as well.
            merit = (found > 0 and fits, found, -at, fits, len(names) > 1, delimiter != " ", len(names))
            if any(names) and (best is None or merit > best[0]):
                best = merit, Header(names, delimiter, at + 1, at + height)
    return best and best[1]


def refuse_numbers(header: Header, expected: Collection[str], file: str) -> None:
    numbers = sum(number(name) is not None for name in header.names if name not in expected)
    if numbers > len(header.names) / 2 and set(map(folded, expected)).isdisjoint(map(folded, header.names)):
        hint = "add a line of column names" + ("" if file.endswith("]") else ", or `columns: NAMES` to the script")
        raise refusal("no-header", "the data start with numbers, not names", Span(file, header.first_line), hint)


def _first_record(lines: Sequence[str], delimiter: str) -> tuple[tuple[str, ...], int]:
    """Its fields, and how many lines it takes."""
    reader = records(lines, delimiter)
    try:
        return tuple(trimmed(field) for field in next(reader, [])), reader.line_num
    except csv.Error:
        return (), 1


def records(lines: Iterable[str], delimiter: str) -> "Reader":
    if delimiter == " ":
        lines = (line.replace("\t", " ").replace("\u00a0", " ").strip() + "\n" for line in lines)
    else:
        # Blanks after a closing quotation mark are harmless, but the strict reader, which is needed to
        # notice an unclosed one, refuses them.
        padding = re.compile(rf'" +(?={re.escape(delimiter)}|$)')
        lines = (padding.sub('"', line) if '" ' in line else line for line in lines)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
