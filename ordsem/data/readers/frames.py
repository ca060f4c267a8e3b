"""Data in memory: a pandas or Polars frame, an Arrow table, or a mapping of names to arrays or lists.

None of those libraries is imported here. Whoever made such a frame has done that already.
"""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np

from ordsem.data.readers.typed import as_cell, from_array, from_categories, from_objects, typed_table
from ordsem.data.table import Column, DataFile, Table
from ordsem.diagnostics import OrdsemError, Span, counted, refusal

FRAME = "data frame"


class Frame(DataFile):
    def __init__(self, names: Sequence[Any], columns: Sequence[Any]) -> None:
        self.names = tuple(map(_name, names))
        self.scales = {position: scale for position, own in enumerate(columns) if (scale := _scale(own))}
        self._columns = columns

    def read(self, positions: Collection[int]) -> Table:
        columns = {position: self._column(position) for position in sorted(positions)}
        first = min(columns, default=0)
        for position, column in columns.items():
            if (rows := len(column.index)) != len(columns[first].index):
                message = f"`{self.names[position]}` has {counted(rows, 'row')}, and `{self.names[first]}` has "
                raise _refusal(f"{message}{len(columns[first].index):,}", "fill the gaps with None")
        series = [self._columns[position] for position in columns if _library(self._columns[position]) == "pandas"]
        indexes = [own.index for own in series if hasattr(own, "iloc")]
        if not all(index.equals(indexes[0]) for index in indexes):
            raise _refusal("these pandas series have different indexes", "align them with `pandas.DataFrame(data)`")
        return typed_table(FRAME, columns)

    def _column(self, position: int) -> Column:
        values = self._columns[position]
        library = _library(values)
        if (
            getattr(values, "ndim", 1) != 1
            or isinstance(values, str | bytes | Mapping | set)
            or not hasattr(values, "__len__")
        ):
            raise _refusal(f"`{self.names[position]}` is not one column of values", "give a list or a flat array")
        if library == "pandas":
            return _from_pandas(values)
        if library == "polars":
            return _from_polars(values)
        if library == "pyarrow":
            from ordsem.data.readers.arrow import from_arrow

            return from_arrow(values)
        return from_array(values) if isinstance(values, np.ndarray) else from_objects(list(values))


def open_frame(data: Any) -> Frame:
    library, kind = _library(data), type(data).__name__
    if isinstance(data, Mapping):
        return Frame(list(data), list(data.values()))
    if library == "pandas" and hasattr(data, "columns"):
        return Frame(list(data.columns), [column for _, column in data.items()])
    if library == "polars" and hasattr(data, "lazy"):
        frame = data.lazy().collect()
        return Frame(frame.columns, frame.get_columns())
    if library == "pyarrow" and hasattr(data, "column_names"):
        return Frame(data.column_names, data.columns)
    if isinstance(data, np.ndarray) and data.dtype.names:
        return Frame(data.dtype.names, [data[name] for name in data.dtype.names])
    raise _refusal(f"a `{kind}` has no named columns", "give a path, a pandas or Polars frame, or a dict of columns")


def _refusal(message: str, hint: str) -> OrdsemError:
    return refusal("bad-frame", message, Span(FRAME), hint)


def _library(value: Any) -> str:
    """That of its class, or of a class that it derives from."""
    modules = (own.__module__.partition(".")[0] for own in type(value).__mro__)
    return next((name for name in modules if name in ("pandas", "polars", "pyarrow")), "")


def _name(name: Any) -> str:
    """The levels of a pandas MultiIndex are joined: `pain_week1`."""
    return "_".join(filter(None, map(as_cell, name))) if isinstance(name, tuple) else as_cell(name)


def _scale(values: Any) -> str:
    """Categories are ordinal if they are ordered, and else nominal."""
    library, dtype = _library(values), getattr(values, "dtype", None)
    if library == "polars":
        return {"Enum": "ordinal", "Categorical": "nominal"}.get(type(dtype).__name__, "")
    kind = getattr(values, "type", None) if library == "pyarrow" else getattr(dtype, "pyarrow_dtype", dtype)
    return "" if not hasattr(kind, "ordered") else "ordinal" if kind.ordered else "nominal"  # type: ignore[union-attr]


def _from_pandas(series: Any) -> Column:
    values = getattr(series, "array", series)
    if hasattr(values, "categories"):
        return from_categories(values.codes, values.categories, bool(values.ordered))
    if hasattr(values.dtype, "pyarrow_dtype"):
        from ordsem.data.readers.arrow import from_arrow

        return from_arrow(values.__arrow_array__())
    plain = getattr(values.dtype, "numpy_dtype", None)
    if plain is not None and plain.kind in "iuf":
        return from_array(values.to_numpy(dtype=plain, na_value=0), np.asarray(values.isna()))
    return from_array(np.asarray(values))


def _from_polars(series: Any) -> Column:
    if _scale(series) == "ordinal":
        codes = series.to_physical().cast(int).fill_null(-1).to_numpy()
        return from_categories(codes, series.dtype.categories.to_list(), is_ordered=True)
    if series.dtype.is_float() or (series.dtype.is_integer() and "128" not in str(series.dtype)):
        return from_array(series.fill_null(0).to_numpy(), series.is_null().to_numpy())
    return from_objects(series.to_list())
