"""Data frames in R's .rds and .RData files: factors, dates, and the labelled columns that haven makes."""

from collections.abc import Collection
from typing import Any

import numpy as np

from ordsem.data.readers.binary import BinaryFile
from ordsem.data.readers.typed import from_array, from_categories, from_objects, typed_table, with_labels
from ordsem.data.table import Column, DataFile, Table, trimmed
from ordsem.diagnostics import Span, Word, refusal, unsupported

_PLAIN_TYPES = ("LGL", "INT", "REAL", "STR")
_MICROSECONDS = {"Date": 86_400e6, "POSIXct": 1e6}


class _Object:
    """A node of the file as the rdata package parses it. Text that is not marked is in the `native` encoding."""

    def __init__(self, node: Any, native: str) -> None:
        self._node = node.referenced_object or node
        self._native = native
        self.type: str = self._node.info.type.name

    def pairs(self) -> dict[str, "_Object"]:
        """A pair list, as attributes and workspaces are."""
        found, own = {}, self
        while own.type == "LIST":
            first, rest = own._node.value
            found[self._text(self._child(own._node.tag)._node.value) or ""] = self._child(first)
            own = self._child(rest)
        return found

    def attribute(self, name: str) -> Any:
        found = self.attributes().get(name)
        return found.values() if found else []

    def attributes(self) -> dict[str, "_Object"]:
        return self._child(self._node.attributes).pairs() if self._node.attributes else {}

    def values(self) -> Any:
        if self.type == "STR":
            return [self._text(own) for own in self._node.value]
        return [self._child(own) for own in self._node.value] if self.type == "VEC" else self._node.value

    def columns(self) -> list[tuple[str, "_Object"]] | None:
        """None unless it is a data frame."""
        if self.type != "VEC" or "data.frame" not in self.attribute("class"):
            return None
        return [(trimmed(name or ""), own) for name, own in zip(self.attribute("names"), self.values(), strict=True)]

    def _child(self, node: Any) -> "_Object":
        return _Object(node, self._native)

    def _text(self, node: Any) -> str | None:
        if node.value is None:
            return None
        is_utf8, is_latin1 = node.info.gp & 8, node.info.gp & 4
        return node.value.decode("utf-8" if is_utf8 else "cp1252" if is_latin1 else self._native, "replace")


class RFrame(DataFile):
    def __init__(self, file: BinaryFile, name: str, columns: list[tuple[str, _Object]]) -> None:
        self._file, self._columns = file, [own for _, own in columns]
        self._name = f"{file.path}[{name}]" if name else str(file.path)
        self.names, self.has_sheets = tuple(name for name, _ in columns), bool(name)
        classes = [own.attribute("class") for own in self._columns]
        self.scales = {
            p: "ordinal" if "ordered" in own else "nominal" for p, own in enumerate(classes) if "factor" in own
        }

    def read(self, positions: Collection[int]) -> Table:
        with self._file.reading():
            columns = {position: self._column(position) for position in positions}
        if len({len(column.index) for column in columns.values()}) > 1:
            raise self._file.damaged("its columns differ in length")
        return typed_table(self._name, columns)

    def _column(self, position: int) -> Column:
        own = self._columns[position]
        # What `scale()` returns is a matrix of one column.
        if own.type not in _PLAIN_TYPES or np.prod(own.attribute("dim")[1:]) != 1:
            what = f"a column that holds a list or a matrix (`{self.names[position]}`)"
            raise unsupported(what, Span(self._name), "in R, make plain columns of it")
        values, classes = own.values(), own.attribute("class")
        if "factor" in classes:
            codes = np.ma.filled(values, 0).astype(int) - 1
            return from_categories(codes, own.attribute("levels"), "ordered" in classes)
        if "integer64" in classes:
            values = np.ma.masked_equal(values.astype("=f8").view(np.int64), np.iinfo(np.int64).min)
        for unit in _MICROSECONDS.keys() & classes:
            values = np.round(np.ma.filled(values.astype(float), np.nan) * _MICROSECONDS[unit]).astype("M8[us]")
        column = from_objects(values) if own.type == "STR" else from_array(values)
        labels = own.attributes().get("labels")
        missing = [(code, code) for code in own.attribute("na_values")]
        missing += [tuple(ends)] if len(ends := own.attribute("na_range")) == 2 else []
        return with_labels(column, dict(zip(labels.values(), labels.attribute("names"))) if labels else {}, missing)


def open_r_file(file: BinaryFile, expected: Collection[str], sheet: Word | None, encoding: str) -> RFrame:
    file.require("rdata", "an R file")
    content = bytearray()
    for block in file.blocks():
        content += block
        file.check_size(len(content))
    with file.reading():
        from rdata.parser import parse_data

        is_workspace = content.startswith(b"RD")
        parsed = parse_data(content, extension=".rda" if is_workspace else ".rds")
        top = _Object(parsed.object, encoding or _codec(parsed.extra.encoding))
        objects = top.pairs() if is_workspace else {"": top}
        frames = {name: columns for name, own in objects.items() if (columns := own.columns()) is not None}
        if not frames:
            hint = "in R, save one: `saveRDS(as.data.frame(x), FILE)`"
            raise refusal("no-rows", f"`{file.path}` holds no data frame", file.named_at, hint)
        if sheet and is_workspace:
            name = file.named(list(frames), sheet, "data frame")
        else:
            name = file.chosen({name: [own for own, _ in frames[name]] for name in frames}, expected, "data frame")
        return RFrame(file, name, frames[name])


def _codec(name: str | None) -> str:
    """R in the C locale calls its text ASCII, whatever it is."""
    return "utf-8" if not name or name.upper().startswith(("ANSI_X3", "US-ASCII", "ASCII")) else name
