"""Reads a raw file as Mx would, for what the port must state and Mx would count: categories, records and values."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ordsem import limits
from ordsem.arrays import Floats
from ordsem.data.readers.streams import values_in
from ordsem.diagnostics import Span, counted, refusal, too_large
from ordsem.mx.job import Data, Job
from ordsem.mx.lines import literal
from ordsem.mx.preprocessor import HOLDS
from ordsem.textfiles import open_text

_Row = tuple[int, list[str]]


@dataclass(frozen=True, slots=True)
class Records:
    """Those that a group keeps, NaN for missing. `tops` has each ordinal variable's highest category.

    `counts` are the definition variables that hold a count in every record of the file.
    """

    values: Floats
    tops: dict[int, int]
    counts: frozenset[int]
    has_d_exponents: bool


def read_records(data: Data, job: Job) -> Records:
    assert data.path is not None
    used = {*data.analysed, *data.definitions, *(condition.variable for condition in data.conditions)}
    rows = list({"stream": _run, "vlength": _counted}.get(data.kind, _lines)(data.path, data, job))
    values = np.full((len(rows), len(rows[0][1]) if rows else data.inputs), math.nan)
    numbers = np.array([number for number, _ in rows], int)
    for variable in used:
        values[:, variable] = _column(rows, variable, data, job)
    kept = ~np.isnan(values[:, data.definitions]).any(axis=1)
    for condition in data.conditions:
        column = values[:, condition.variable]
        kept &= HOLDS[condition.comparison](column, condition.value) & ~np.isnan(column)
        if rows and not kept.any():
            raise refusal("no-rows", "no record is left after this selection", condition.span, "check the value")
    if np.isnan(values[kept][:, data.analysed]).all():
        raise refusal("no-rows", f"`{data.path.name}` has no values to analyse", data.span, "check the file")
    tops = _tops(values[kept], numbers[kept], data, job) if data.kind == "ordinal" else {}
    are_counts = ((values >= 0) & (values % 1 == 0)).all(axis=0)
    texts = {fields[variable] for _, fields in rows for variable in used} - {data.missing}
    counts = frozenset(own for own in data.definitions if are_counts[own])
    return Records(values[kept], tops, counts, any("d" in text.lower() for text in texts))


def _lines(path: Path, data: Data, job: Job) -> Iterator[_Row]:
    with open_text(path, data.span) as stream:
        lines = [line.replace(",", " ").replace("\x1a", " ").split() for line in stream]
    width = 0
    for number, fields in enumerate(lines, 1):
        if fields and not width:
            width = max(len(fields), data.inputs)
            if width > limits.MX_INPUTS:
                raise too_large("fields in a record", width, limits.MX_INPUTS, Span(str(path), number))
            if width > data.inputs:
                message = f"the records have {width} fields and `NInput` is {data.inputs}, so the last are left out."
                job.warn("extra-fields", message, data.span)
        if fields and len(fields) != width:
            expected = f"`NInput` is {width}" if width == data.inputs else f"the first has {width}"
            message = f"this record has {counted(len(fields), 'field')}, and {expected}"
            raise refusal("ragged-row", message, Span(str(data.path), number), "write `.` for a missing value")
        if fields:
            yield number, fields


def _run(path: Path, data: Data, job: Job) -> Iterator[_Row]:
    fields = list(values_in(path, data.span))
    if len(fields) % data.inputs:
        message = f"the file has {len(fields):,} values, which is no whole number of records of {data.inputs}"
        raise refusal("ragged-row", message, data.span, "check `NInput`")
    for start in range(0, len(fields), data.inputs):
        yield fields[start][0], [field for _, field in fields[start : start + data.inputs]]


def _counted(path: Path, data: Data, job: Job) -> Iterator[_Row]:
    fields, start = list(values_in(path, data.span)), 0
    places = {str(variable + 1): variable for variable in range(data.inputs)}
    while start < len(fields):
        number, count = fields[start][0], (places | {"0": -1}).get(fields[start][1], len(fields)) + 1
        record = [field for _, field in fields[start + 1 : start + 1 + 2 * count]]
        if len(record) < 2 * count or len(places.keys() & record[:count]) < count:
            hint = f"a record is a count, that many variables from 1 to {data.inputs}, and then their values"
            raise refusal("ragged-row", "cannot read this record", Span(str(data.path), number), hint)
        given = dict(zip(record[:count], record[count:]))
        yield number, [given.get(place, ".") for place in places]
        start += 1 + 2 * count


def _column(rows: list[_Row], variable: int, data: Data, job: Job) -> list[float]:
    known = dict.fromkeys((".", "NA", data.missing), math.nan)
    for number, fields in rows:
        if (text := fields[variable]) not in known:
            if (value := literal(text)) is None:
                is_first = number == rows[0][0]
                hint = (
                    "Mx files have no header" if is_first else f"if it marks a missing value, add `Missing={text[:40]}`"
                )
                message = f"expected a number for `{data.label(variable)}`, and found `{text[:40]}`"
                raise refusal("bad-value", message, Span(str(data.path), number), hint)
            if value == literal(data.missing):
                message = f"`{text}` is taken as missing, like `{data.missing}`. Mx may have read it as a number."
                job.warn("missing-code", message, data.span)
                value = math.nan
            known[text] = value
    return [known[fields[variable]] for _, fields in rows]


def _tops(values: Floats, numbers: Floats, data: Data, job: Job) -> dict[int, int]:
    assert isinstance(data.path, Path)
    stated: dict[int, float] = {}
    if highest := data.highest:
        kept = data.selected or []
        lists = (data.analysed, kept, range(data.inputs))
        variables = next((own for own in lists if len(own) == len(highest.values)), None)
        if variables is None:
            message = f"`Highest` takes {counted(len(data.analysed), 'value')}, and has {len(highest.values)}"
            raise refusal("list-length", message, highest.span, "give one for each analysed variable")
        stated = dict(zip(variables, highest.values))
    tops = {}
    for variable in data.analysed:
        column, name = values[:, variable], data.label(variable)
        wrong = (column < 0) | (column % 1 > 0) | (column > stated.get(variable, math.inf))
        if wrong.any():
            message = f"{column[wrong][0]:g} is no category of `{name}`"
            hint = "categories are 0, 1, 2, ... up to any `Highest`; declare a missing code with `Missing=`"
            raise refusal("bad-value", message, Span(str(data.path), int(numbers[wrong][0])), hint)
        top = stated.get(variable, np.nanmax(column, initial=0))
        if top >= limits.CATEGORIES:
            hint = "declare a missing code with `Missing=`, or leave the variable out with `Select`"
            raise too_large(f"categories of `{name}`", int(min(top, 1e15)) + 1, limits.CATEGORIES, data.span, hint)
        if top == 0 and not np.isnan(column).all():
            hint = "state its top category with `Highest`, or leave it out with `Select`"
            raise refusal("no-variation", f"`{name}` is always 0 in this group", data.span, hint)
        if literal(data.missing) in range(int(top) + 1):
            message = f"the missing code {data.missing} is among the categories of `{name}`, 0 to {top:g}"
            raise refusal("bad-value", message, data.span, "Mx counts categories from 0: recode the data")
        tops[variable] = max(int(top), 1)
    if values[:, data.analysed].all():
        job.warn("no-category-0", "no answer is 0, but Mx counts categories from 0. Are they coded from 1?", data.span)
    return tops
