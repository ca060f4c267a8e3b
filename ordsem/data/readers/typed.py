"""Columns from values that already have types: arrays, categories, and codes with labels."""

import datetime
import math
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from decimal import Decimal
from itertools import count
from numbers import Integral, Real
from typing import Any

import numpy as np

from ordsem.arrays import Bools, Floats, Ints
from ordsem.data.table import Column, Table, trimmed
from ordsem.diagnostics import Span, refusal

_ABSENT_TYPES = ("NoneType", "NAType", "NaTType", "MaskedConstant")
_SHORT_DECIMALS = 10_000


def as_cell(value: Any) -> str:
    """As a clean text file would have it."""
    if isinstance(value, str):
        return trimmed(value)
    if type(value).__name__ in _ABSENT_TYPES:
        return ""
    if isinstance(value, bool | np.bool_):
        return "TRUE" if value else "FALSE"
    if isinstance(value, np.datetime64 | np.timedelta64):
        return "" if np.isnat(value) else str(value)
    if isinstance(value, Integral):
        return str(value)
    if isinstance(value, Real | Decimal):
        # At 15 digits, 0.1 + 0.2 is the category 0.3. Identifiers may need all 16.
        value = as_number(value)
        return "" if math.isnan(value) else f"{value:.0f}" if 1e15 <= abs(value) < 1e20 else f"{value + 0.0:.15g}"
    if isinstance(value, datetime.datetime):
        return str(value).removesuffix(" 00:00:00")
    return trimmed(value.decode("utf-8", "replace") if isinstance(value, bytes) else str(value))


def as_number(value: Any) -> float:
    """NaN for whatever is not stored as a number."""
    if not isinstance(value, Real | Decimal) or isinstance(value, np.timedelta64):
        return math.nan
    try:
        return float(str(value) if isinstance(value, np.float32 | np.float16) else value)
    except (OverflowError, ValueError):
        return math.inf


class _Cells(Sequence[str]):
    """Numbers, written out only when they are asked for: most continuous columns never are."""

    def __init__(self, values: Floats | Ints) -> None:
        self._values = values

    def __len__(self) -> int:
        return len(self._values)

    def __getitem__(self, at: Any) -> Any:
        return list(map(as_cell, self._values[at].tolist())) if isinstance(at, slice) else as_cell(self._values[at])


def from_array(values: Any, gaps: Bools | None = None) -> Column:
    """A NumPy array of any type, masked or not. `gaps` marks further missing rows."""
    if gaps is None and np.ma.isMaskedArray(values):
        gaps = np.ma.getmaskarray(values)
    values = np.ma.getdata(values)
    if gaps is not None and gaps.any():
        if values.dtype.kind in "iu" and np.abs(values[~gaps].astype(float)).max(initial=0) < 2**53:
            values = values.astype(float)
        if values.dtype.kind != "f":
            return from_objects([None if gap else value for value, gap in zip(values, gaps.tolist())])
        values = np.where(gaps, values.dtype.type(np.nan), values)
    if values.dtype.kind == "M":
        return _by_object(values.astype("datetime64[us]").tolist())
    if values.dtype.kind not in "iuf":
        return from_objects(list(values) if values.dtype.kind == "m" else values.tolist())
    distinct, index = _distinct(values)
    if distinct.dtype.kind == "f" and distinct.itemsize < 8 and len(distinct) <= _SHORT_DECIMALS:
        distinct = distinct.astype(str).astype(float)  # a dose of 0.1, and not of 0.10000000149
    numbers = distinct.astype(float)
    return Column(_Cells(numbers if distinct.dtype.kind == "f" else distinct), index, numbers)


def from_objects(values: Sequence[Any]) -> Column:
    types = set(map(type, values)) - {type(None)}
    if types <= {float, np.float64} or (
        types <= {int, float} and max(map(abs, filter(None, values)), default=0) < 2**53
    ):
        return from_array(np.array(values, dtype=float))
    return _by_object(values)


def _by_object(values: Sequence[Any]) -> Column:
    numbering = defaultdict[Any, int](count().__next__)
    try:
        index = np.fromiter(map(numbering.__getitem__, values), np.int32, len(values))
    except TypeError:  # a value that cannot be a key, such as a list
        return _by_object([as_cell(value) if math.isnan(as_number(value)) else value for value in values])
    numbers = np.array([as_number(value) for value in numbering])
    return Column(list(map(as_cell, numbering)), index, None if np.isnan(numbers).all() else numbers)


def from_categories(codes: Ints, categories: Iterable[Any], is_ordered: bool) -> Column:
    """Each code is a position among the categories, or -1."""
    names = list(map(as_cell, categories))
    distinct, index = _distinct(codes)
    cells = [names[code] if code >= 0 else "" for code in distinct.tolist()]
    return Column(cells, index, order=tuple(filter(None, dict.fromkeys(names))), is_ordered=is_ordered)


def with_labels(column: Column, labels: Mapping[Any, Any], missing: Collection[tuple[Any, Any]] = ()) -> Column:
    """`missing` has the ranges of codes that the file declares missing. A single code is both ends of one."""
    texts = {as_cell(code): " ".join(as_cell(label).split()) for code, label in labels.items()}
    declared = np.zeros(len(column.cells), dtype=bool)
    for low, high in missing:
        if column.numbers is None or isinstance(low, str):
            declared |= [cell == as_cell(low) for cell in column.cells]
        else:
            declared |= (column.numbers >= low) & (column.numbers <= high)
    return replace(column, labels={code: text for code, text in texts.items() if code and text}, missing=declared)


def typed_table(file: str, columns: dict[int, Column], named_at: Span | None = None) -> Table:
    rows = max((len(column.index) for column in columns.values()), default=0)
    if not rows:
        raise refusal("no-rows", "the data have names but no rows", named_at or Span(file), "check the data")
    return Table(file, columns, np.arange(1, rows + 1), has_lines=False)


def _distinct(values: Floats | Ints) -> tuple[Floats | Ints, Ints]:
    """The different values in order of first appearance, and each row's position among them."""
    rows = np.arange(len(values))
    keys = _small_keys(values)
    if keys is None:
        _, keys = np.unique(values, return_inverse=True)
    firsts = np.full(int(keys.max(initial=0)) + 1, len(values))
    np.minimum.at(firsts, keys, rows)
    firsts = np.sort(firsts[firsts < len(values)])
    positions = np.zeros(int(keys.max(initial=0)) + 1, np.uint8 if len(firsts) <= 256 else np.int32)
    positions[keys[firsts]] = rows[: len(firsts)]
    return values[firsts], positions[keys]


def _small_keys(values: Floats | Ints) -> Ints | None:
    """Items hold small whole numbers, which are their own keys and need no sorting."""
    gaps = np.isnan(values)
    whole = np.where(gaps, -1000.0, values.astype(float))
    if not ((np.abs(whole) < 1000) | gaps).all() or (whole != np.trunc(whole)).any():
        return None
    return whole.astype(np.intp) + 1000
