"""Values that may mean missing though the script does not say so, and the reverse."""

import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import count

import numpy as np

from ordsem.arrays import Floats
from ordsem.data.cells import Cells, Coded, as_written
from ordsem.data.numbers import number
from ordsem.data.table import folded
from ordsem.diagnostics import Notice, Word, listed

_USUAL_CODES = (-9999, -999, -99, -9, 99, 999, 9999)
_USUAL_ITEM_CODES = (*_USUAL_CODES, -98, -88, -77, -8, -7, -2, -1, 8, 9, 66, 77, 88, 97, 98, 777, 888, 997, 998)
_USUAL_WORDS = frozenset(("n/a", "na", "n.a.", "<na>", "null", "missing", "-", "?", "#value!", "#div/0!", "#ref!"))
_NO_ANSWER = re.compile(
    r"(don'?t|do not|can'?t|cannot) (know|say|remember)|dk\b|refus|declined?\b|prefer not|missing|skipped|inapplicable"
    r"|no (answer|response)$|not (answered|applicable|asked|stated|ascertained)|n/?a$"
    r"|does(n't| not) apply|can(no|'?)t choose|iap$|nap$"
)
# In the middle of a scale, these are answers.
_NO_ANSWER_AT_AN_END = re.compile(r"not sure|unsure|no opinion|undecided")
_SMALL_CODES = (-1, -2, -3, -7, -8)
ITEM_VALUES = 12  # a scale of 0 to 10, and the missing value


def doubtful_numbers(name: str, values: Floats) -> Iterator[Notice]:
    is_code = np.isin(values, _USUAL_CODES)
    others = values[~is_code & ~np.isnan(values)]
    for code in np.unique(values[is_code]):
        # A code is suspect when it lies further from the other values than they spread, or alone below zero.
        if len(others) and (np.abs(others - code).min() > np.ptp(others) or code < 0 <= others.min()):
            yield _likely_code(name, f"{code:g}", ", far from its other values")
    is_small = np.isin(others, _SMALL_CODES)
    if is_small.any() and len(rest := np.unique(others[~is_small])) > ITEM_VALUES and rest[0] > 1:
        for code in np.unique(others[is_small]):
            yield _likely_code(name, f"{code:g}", ", far from its other values")


def codes_among_values(cells: Cells, codes: Sequence[Word]) -> Iterator[Notice]:
    """A code that was meant for the items may be somebody's age."""
    numbers = [value for code in codes if (value := number(code.text)) is not None]
    values = cells.stored_numbers() if numbers else np.zeros(0)
    others = values[~np.isin(values, numbers)]
    if len(others) > ITEM_VALUES and (
        inner := [f"{value:g}" for value in values[np.isin(values, numbers)] if others[0] < value < others[-1]]
    ):
        message = f"`missing codes:` blanks {listed(inner)} in `{cells.name.text}`, amid its other values. "
        yield Notice("code-among-values", message + "To name the columns, write `missing codes NAMES: CODES`.")


def labelled_no_answer(cells: Cells, codes: Iterable[str]) -> Iterator[Notice]:
    for code in codes:
        if _NO_ANSWER.match(folded(label := cells.column.labels.get(code, ""))):
            yield _likely_code(cells.name.text, as_written(code), f", labelled `{label}`")


def codes_among_levels(cells: Cells, is_ordinal: bool, coded: Coded) -> Iterator[Notice]:
    name, levels = cells.name.text, coded.cells
    found = {code: own for code in levels for own in labelled_no_answer(cells, [code])}
    for level in levels:
        label = cells.column.labels.get(level, level)
        is_at_an_end = level in (levels[0], levels[-1]) and _NO_ANSWER_AT_AN_END.match(folded(label))
        is_no_answer = is_at_an_end or (level in cells.column.order and _NO_ANSWER.match(folded(level)))
        if folded(level) in _USUAL_WORDS or (is_ordinal and is_no_answer):
            written = (f'"{level}"', "") if label == level else (level, f", labelled `{label}`")
            found.setdefault(level, _likely_code(name, *written))
    for k in _apart(coded, is_ordinal):
        found.setdefault(levels[k], _likely_code(name, levels[k], ", far from its other values"))
    yield from found.values()


def _apart(coded: Coded, is_ordinal: bool) -> Iterator[int]:
    """The positions of the levels that are usual codes, and lie away from the rest."""
    values = {k: value for k, level in enumerate(coded.cells) if (value := number(level)) is not None}
    suspects = {k: value for k, value in values.items() if value in (_USUAL_ITEM_CODES if is_ordinal else _USUAL_CODES)}
    if is_ordinal and len(values) > 2 and (coded.codes == (last := len(coded.cells) - 1)).sum() == 1:
        suspects[last] = values[last]  # a slip such as 33 for 3
    others = np.array([value for k, value in values.items() if k not in suspects])
    for k, value in suspects.items():
        if len(others) < 2:
            is_apart = value in _USUAL_CODES
        else:
            is_far = np.abs(others - value).min() >= max(np.ptp(others), 3)
            is_apart = is_far or (value < 0 < others.min() and -others.max() not in suspects.values())
        if is_apart:
            yield k
    # Surveys put 7, 8 and 9 above a scale of four to seven points, with a gap between.
    present = set(values.values())
    top = next(point for point in count(1) if point not in present) - 1
    beyond = {k: value for k, value in values.items() if value > top}
    if is_ordinal and top > 3 and set(beyond.values()) <= {7, *_USUAL_ITEM_CODES}:
        yield from beyond


def _likely_code(name: str, code: str, where: str) -> Notice:
    message = f"`{name}` holds {code}{where}. If that means missing, add `missing codes: {code}`."
    return Notice("likely-missing-code", message)
