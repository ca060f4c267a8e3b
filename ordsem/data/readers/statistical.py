"""SPSS, Stata and SAS files, with their value labels and declared missing values."""

import pickle
import subprocess
import sys
from collections.abc import Collection
from typing import Any

from ordsem.data.readers import readstat_process
from ordsem.data.readers.binary import BinaryFile
from ordsem.data.readers.typed import from_array, from_objects, typed_table, with_labels
from ordsem.data.table import DataFile, Table, trimmed
from ordsem.diagnostics import unsupported

_KINDS = {"sav": "an SPSS file", "dta": "a Stata file", "sas7bdat": "a SAS file", "xport": "a SAS transport file"}
_CARD = 80
_SMALL_FILE = 1_000_000
_BEST_DEFLATION = 1_100
_PATIENCE = 30
_SLOWEST_BYTES_A_SECOND = 10_000


class StatisticalFile(DataFile):
    def __init__(self, file: BinaryFile, kind: str, encoding: str) -> None:
        file.require("pyreadstat", _KINDS[kind])
        self._file, self._kind, self._encoding, self._size = file, kind, encoding, file.path.stat().st_size
        if kind == "xport":
            self._check_transport()
        # A small file is read whole at once, which saves starting its reader twice.
        self._about = about = self._read(metadataonly=True, and_rows=self._size < _SMALL_FILE)
        self._stored_names, self._rows = about["names"], about["rows"]
        self.names = tuple(trimmed(name or "") for name in self._stored_names)
        # The library sets room aside for as many rows as the file claims. Only .zsav can hold several to a byte.
        if self._rows > self._size * (_BEST_DEFLATION if file.head().startswith(b"$FL3") else 1):
            raise file.damaged(f"it is too short for its {self._rows:,} rows")

    def read(self, positions: Collection[int]) -> Table:
        names = {position: self._stored_names[position] for position in positions}
        self._file.check_cells(self._rows, len(names))
        found = self._about if self._about["columns"] else self._read(usecols=list(names.values()))
        columns = {}
        with self._file.reading():
            for position, name in names.items():
                values = found["columns"].get(name, [])
                if self._rows not in (0, len(values)):
                    raise self._file.damaged(f"it has {len(values):,} of its {self._rows:,} rows")
                column = from_objects(values) if isinstance(values, list) else from_array(values)
                columns[position] = with_labels(column, found["labels"].get(name, {}), found["missing"].get(name, ()))
        return typed_table(str(self._file.path), columns)

    def _read(self, **options: Any) -> dict[str, Any]:
        options["encoding"] = self._encoding or None
        request = pickle.dumps((sys.path, str(self._file.path), self._kind, options))
        command = [sys.executable, "-P", readstat_process.__file__]
        seconds = _PATIENCE + self._size / _SLOWEST_BYTES_A_SECOND
        try:
            done = subprocess.run(command, input=request, capture_output=True, timeout=seconds, check=True)
            found = pickle.loads(done.stdout)
        except (subprocess.SubprocessError, pickle.UnpicklingError, EOFError) as error:
            raise self._file.damaged("its reader, pyreadstat, broke down on it") from error
        if "error" in found:
            raise self._file.damaged(found["error"])
        return found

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
