"""Tells a binary data file's format by its first bytes, and hands it to its reader."""

import re
from collections.abc import Collection
from pathlib import Path

from ordsem.data.readers.binary import BinaryFile
from ordsem.data.table import DataFile
from ordsem.diagnostics import Span, Word, unsupported

_MARKS = {
    "zip": rb"PK\x03\x04",
    "office": rb"\xd0\xcf\x11\xe0",
    "sav": rb"\$FL[23]",
    "dta": rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01",
    "sas7bdat": rb"\0{12}\xc2\xea\x81\x60",
    "xport": rb"HEADER RECORD\*{7}LIB",
    "parquet": rb"PAR1[\0-\x08\x15]",
    "r": rb"(RD[XAB][23]\r?\n)?([XB]\n[\0\2\3]{4}|A\r?\n[23]\r?\n[0-9]{6}\r?\n[0-9]{6}\r?\n)",
    "feather": rb"ARROW1\0|FEA1\0",
    "zstd": rb"\(\xb5/\xfd",
    "cport": rb"\*\*COMPRESSED\*\*",
}
_REFUSED = {
    "office": ("an old Excel workbook (.xls), or one with a password,", "save it as .xlsx with no password, or as CSV"),
    "feather": ("a Feather file", "save it as Parquet or CSV"),
    "zstd": ("a file compressed with Zstandard", "unpack it, or save it with gzip"),
    "cport": ("a file from SAS's PROC CPORT", "save it as .sas7bdat, as .xpt by the XPORT engine, or as CSV"),
}


def open_binary(
    path: Path, expected: Collection[str], named_at: Span | None, sheet: Word | None, encoding: str
) -> DataFile | None:
    """None if it is to be read as text."""
    file = BinaryFile(path, named_at or Span(str(path)))
    head = file.head()
    kind = next((kind for kind, mark in _MARKS.items() if re.match(mark, head)), None)
    if kind == "r":
        from ordsem.data.readers.r_files import open_r_file

        return open_r_file(file, expected, sheet, encoding)
    if file.packing and (kind or file.packing != "gzip"):
        raise unsupported(f"compression of `{path}` with {file.packing}", file.named_at, "unpack it first")
    if kind is None:
        if file.packing:
            for _ in file.blocks():
                pass
        return None
    if kind in _REFUSED:
        raise unsupported(_REFUSED[kind][0], file.named_at, _REFUSED[kind][1])
    if kind == "zip":
        from ordsem.data.readers.workbooks import open_workbook

        return open_workbook(file, expected, sheet)
    if kind == "parquet":
        from ordsem.data.readers.arrow import ParquetFile

        return ParquetFile(file)
    from ordsem.data.readers.statistical import StatisticalFile

    return StatisticalFile(file, kind, encoding)
