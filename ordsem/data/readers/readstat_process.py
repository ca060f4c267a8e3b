"""Reads one SPSS, Stata or SAS file, as a program of its own: the library can crash outright on a damaged file.

It takes a pickled request on standard input, and gives the pickled answer on standard output. It imports nothing
of ordsem's, so that it starts quickly.
"""

import pickle
import sys
import warnings
from contextlib import suppress
from typing import Any

_FEW_CELLS = 1_000_000


def answer(path: str, kind: str, options: dict[str, Any]) -> dict[str, Any]:
    """With `and_rows`, a request for the metadata gets every column too, unless one of them cannot be read."""
    and_rows = options.pop("and_rows", False)
    found = _read(path, kind, options)
    if and_rows and found["rows"] * len(found["names"]) < _FEW_CELLS:
        with suppress(Exception):
            found["columns"] = _read(path, kind, options | {"metadataonly": False})["columns"]
    return found


def _read(path: str, kind: str, options: dict[str, Any]) -> dict[str, Any]:
    import pyreadstat

    # Stata's `.a` and SAS's `.A` come as NaN. SPSS's missing values are ordinary codes, which `levels` may claim.
    options |= {"user_missing": True} if kind == "sav" else {}
    with open(path, "rb") as stream:
        columns, about = getattr(pyreadstat, f"read_{kind}")(stream, output_format="dict", **options)
    types = about.readstat_variable_types
    return {
        "names": about.column_names,
        "rows": max(about.number_rows or 0, 0),
        "columns": {name: _packed(columns.pop(name), types[name]) for name in [*columns] if len(columns[name])},
        "labels": about.variable_value_labels,
        "missing": {name: [(own["lo"], own["hi"]) for own in ranges] for name, ranges in about.missing_ranges.items()},
    }


def _packed(values: Any, stored_as: str) -> Any:
    """Numbers as an array of their own precision. Text and dates stay as they are."""
    import numpy as np

    if not set(map(type, values)) <= {int, float, np.float64, np.int64, type(None)}:
        return list(values)
    return np.array(values, dtype=np.float32 if stored_as == "float" else float)


def main() -> None:
    warnings.simplefilter("ignore")
    sys.path[:], *request = pickle.load(sys.stdin.buffer)
    try:
        found = answer(*request)
    except Exception as error:
        found = {"error": str(error) or type(error).__name__}
    pickle.dump(found, sys.stdout.buffer)


if __name__ == "__main__":
    main()
