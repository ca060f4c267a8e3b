"""SPSS, Stata and SAS files, with their value labels and declared missing values."""

from collections.abc import Collection
from typing import Any

import numpy as np

from ordsem.data.binary import BinaryFile
from ordsem.data.table import Column, DataFile, Table, trimmed
from ordsem.data.typed import from_array, from_objects, typed_table, with_labels
from ordsem.diagnostics import unsupported

_KINDS = {"sav": "an SPSS file", "dta": "a Stata file", "sas7bdat": "a SAS file", "xport": "a SAS transport file"}
_CARD = 80


class StatisticalFile(DataFile):
    def __init__(self, file: BinaryFile, kind: str, encoding: str) -> None:
        file.require("pyreadstat", _KINDS[kind])
        self._file, self._kind, self._encoding = file, kind, encoding
        if kind == "xport":
            self._check_transport()
        _, self._about = self._read(metadataonly=True)
        self.names = tuple(trimmed(name or "") for name in self._about.column_names)

    def read(self, positions: Collection[int]) -> Table:
        names, rows = {position: self._about.column_names[position] for position in positions}, self._about.number_rows
        self._file.check_cells(rows or 0, len(names))
        found, about = self._read(usecols=list(names.values()))
        with self._file.reading():
            columns = {position: self._column(name, found.pop(name), about) for position, name in names.items()}
        if rows and (read := min(len(column.index) for column in columns.values())) != rows:
            raise self._file.damaged(f"it has {read:,} of its {rows:,} rows")
        return typed_table(str(self._file.path), columns)

    def _read(self, **options: Any) -> tuple[dict[str, Any], Any]:
        import pyreadstat

        # Stata's `.a` and SAS's `.A` come as NaN. SPSS's missing values are ordinary codes, which `levels` may claim.
        options |= {"user_missing": True} if self._kind == "sav" else {}
        with self._file.reading(), self._file.path.open("rb") as stream:
            read = getattr(pyreadstat, f"read_{self._kind}")
            return read(stream, output_format="dict", encoding=self._encoding or None, **options)

    def _column(self, name: str, values: Any, about: Any) -> Column:
        if about.readstat_variable_types[name] == "float" and not _has_dates(values):
            column = from_array(np.array(values, dtype=np.float32))
        else:
            column = from_array(values) if isinstance(values, np.ndarray) else from_objects(values)
        ranges = [(own["lo"], own["hi"]) for own in about.missing_ranges.get(name, ())]
        return with_labels(column, about.variable_value_labels.get(name, {}), ranges)

    def _check_transport(self) -> None:
        """This format does not say how many rows it has, so a second data set would be read as more of the first."""
        size = members = 0
        tail = b""
        for block in self._file.blocks():
            mark = b"HEADER RECORD*******MEMB"
            size, members, tail = size + len(block), members + (tail + block).count(mark), block[1 - len(mark) :]
        if members > 1:
            raise unsupported("a transport file with several data sets", self._file.named_at, "save the one alone")
        if size % _CARD:
            raise self._file.damaged(f"it does not end with a whole record of {_CARD} bytes")


def _has_dates(values: Any) -> bool:
    return not isinstance(next((value for value in values if value is not None), 0.0), float | np.floating)
