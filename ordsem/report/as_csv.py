"""The JSON result as one table. Its column `section` says which of the JSON's keys a row comes from."""

import json
from collections.abc import Iterator, Sequence
from typing import Any

from ordsem.diagnostics import Notice
from ordsem.report.spreadsheet import Cell, csv_text

_Row = dict[str, Cell]
_FIRST = ("job", "section", "parent", "name", "lhs", "op", "rhs", "group", "label", "free", "estimate")
_NAMES = ("name", "group")


def json_as_csv(text: str, warnings: Sequence[Sequence[Notice]]) -> str:
    """`warnings` has those of each job. Being made from the JSON, the table has all that it has."""
    first = json.loads(text)
    jobs, rows = [first, *first.pop("jobs", ())], list[_Row]()
    for count, (job, notices) in enumerate(zip(jobs, warnings, strict=True), 1):
        job["warnings"] = [{"code": n.code, "untrusted": n.untrusted, "message": n.message} for n in notices]
        rows += [{"job": count} | row if len(jobs) > 1 else row for row in _of_job(job)]
    columns = list(dict.fromkeys(key for row in rows for key in row))
    columns = [*filter(columns.__contains__, _FIRST), *(key for key in columns if key not in _FIRST)]
    return csv_text(columns, ([row.get(key) for key in columns] for row in rows))


def _of_job(job: dict[str, Any]) -> Iterator[_Row]:
    """The reasons not to trust a result come first, where they cannot be missed."""
    alarms = [own for own in job["warnings"] if own["untrusted"]]
    job["warnings"] = [own for own in job["warnings"] if not own["untrusted"]]
    yield from _rows("warnings", alarms, {})
    for key in sorted(job, key=lambda key: key != "parameters"):
        if isinstance(job[key], list | dict):
            yield from _rows(key, job[key], {})
    yield from _rows("result", {key: own for key, own in job.items() if not isinstance(own, list | dict)}, {})


def _rows(section: str, content: Any, inherited: _Row) -> Iterator[_Row]:
    start = {"section": section} | inherited
    if isinstance(content, dict):
        for name, value in content.items():
            if isinstance(value, dict) or _is_table(value):
                yield from _rows(f"{section}.{name}", value, inherited)
            else:
                yield start | {"name": name} | _cells("value", value)
        return
    for row in content:
        if "values" in row:
            yield from _matrix(start | {key: row[key] for key in _NAMES}, row)
            continue
        nested = {key: own for key, own in row.items() if _is_table(own) or (isinstance(own, dict) and key != "at")}
        yield start | {name: x for key in row if key not in nested for name, x in _cells(key, row[key]).items()}
        for key, own in nested.items():
            parent = {"parent" if name == "name" else name: row[name] for name in _NAMES if name in row}
            yield from _rows(f"{section}.{key}", own, parent)


def _is_table(value: Any) -> bool:
    return isinstance(value, list) and any(isinstance(row, dict) for row in value)


def _cells(key: str, value: Any) -> _Row:
    """A short list takes a column for each of its members."""
    if not isinstance(value, list | dict):
        return {key: value}
    members = value.items() if isinstance(value, dict) else enumerate(value, 1)
    return {name: cell for own, member in members for name, cell in _cells(f"{key}.{own}", member).items()}


def _matrix(start: _Row, matrix: dict[str, Any]) -> Iterator[_Row]:
    for i, row in enumerate(matrix["values"]):
        for j, value in enumerate(row):
            error = matrix["se"][i][j] if matrix["se"] else None
            yield start | {"row": i + 1, "column": j + 1, "estimate": value, "se": error}
