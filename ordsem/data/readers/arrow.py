"""Parquet files, and columns in Arrow's form."""

from collections.abc import Collection
from dataclasses import replace
from typing import Any

from ordsem.data.readers.binary import BinaryFile
from ordsem.data.readers.typed import from_array, from_categories, from_objects, typed_table
from ordsem.data.table import Column, DataFile, Table, trimmed


class ParquetFile(DataFile):
    def __init__(self, file: BinaryFile) -> None:
        file.require("pyarrow", "a Parquet file")
        self._file = file
        with file.reading(), self._open() as parquet:
            self._fields = list(parquet.schema_arrow)
        self.names = tuple(trimmed(field.name) for field in self._fields)
        self.scales = {
            position: "ordinal" if _is_ordered(field) else "nominal"
            for position, field in enumerate(self._fields)
            if hasattr(field.type, "ordered")
        }

    def read(self, positions: Collection[int]) -> Table:
        columns = {}
        with self._file.reading(), self._open() as parquet:
            rows = parquet.metadata.num_rows
            self._file.check_cells(rows, len(positions))
            for position, name in ((position, self._fields[position].name) for position in positions):
                # One at a time, so that only one is held at its full width.
                values = parquet.read([name], use_threads=False).column(name)
                values.validate(full=True)
                if len(values) != rows:
                    raise self._file.damaged(f"`{name}` has {len(values):,} of its {rows:,} rows")
                columns[position] = from_arrow(values, self.scales.get(position) == "ordinal")
        return typed_table(str(self._file.path), columns)

    def _open(self) -> Any:
        from pyarrow import parquet

        return parquet.ParquetFile(self._file.path, page_checksum_verification=True)


def _is_ordered(field: Any) -> bool:
    """Older releases of Polars mark an Enum only in the field's metadata."""
    return field.type.ordered or any(key.startswith(b"_PL_ENUM") for key in field.metadata or ())


def from_arrow(values: Any, is_ordered: bool = False) -> Column:
    import pyarrow as pa

    values = values.combine_chunks() if isinstance(values, pa.ChunkedArray) else values
    if pa.types.is_integer(values.type) or pa.types.is_floating(values.type):
        gaps = values.is_null().to_numpy(zero_copy_only=False)
        return from_array((values.fill_null(0) if gaps.any() else values).to_numpy(), gaps)
    if pa.types.is_string(values.type) or pa.types.is_large_string(values.type):
        values = values.dictionary_encode()
    if not pa.types.is_dictionary(values.type):
        return from_objects(values.to_pylist())
    codes = values.indices.cast(pa.int64()).fill_null(-1).to_numpy()
    column = from_categories(codes, values.dictionary.to_pylist(), values.type.ordered or is_ordered)
    # A dictionary in order of first appearance is a way to store text, and states no order.
    is_storage = not column.is_ordered and column.order == tuple(filter(None, dict.fromkeys(column.cells)))
    return replace(column, order=()) if is_storage else column
