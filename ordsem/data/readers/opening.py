"""Opens data of any kind. A file is told by its first bytes, and each reader is imported only when it is needed."""

from collections.abc import Collection
from pathlib import Path
from typing import NamedTuple

from ordsem.data.readers.delimited import DelimitedFile
from ordsem.data.readers.texts import Text, file_text
from ordsem.data.table import DataFile
from ordsem.diagnostics import Span, Word


class Request(NamedTuple):
    """What a script says of its data. A header is recognised by the `expected` names; `columns` stand for one."""

    expected: Collection[str] = ()
    named_at: Span | None = None
    sheet: Word | None = None
    encoding: str = ""
    columns: tuple[str, ...] = ()
    layout: str = "lines"


def open_data(data: object, request: Request) -> DataFile:
    """`data` is a `Path`, a `Text`, or a frame in memory. What does not apply to it in the request is passed over."""
    if isinstance(data, Path):
        if not _is_plain_text(data):
            from ordsem.data.readers.formats import open_binary

            if found := open_binary(data, request.expected, request.named_at, request.sheet, request.encoding):
                return found
        data = file_text(data, request.named_at, request.encoding)
    if not isinstance(data, Text):
        from ordsem.data.readers.frames import open_frame

        return open_frame(data)
    if request.columns:
        from ordsem.data.readers.headerless import HeaderlessFile

        return HeaderlessFile(data, request.columns, request.layout)
    return DelimitedFile(data, request.expected)


def _is_plain_text(path: Path) -> bool:
    """A file that cannot be opened passes too, for the reader of text to say why."""
    try:
        if not path.is_file():
            return True
        with path.open("rb") as stream:
            head = stream.read(256)
    except (OSError, ValueError):
        return True
    # SPSS, SAS and R can each open with a long stretch of letters.
    return not head.startswith((b"$FL", b"HEADER", b"A\n", b"A\r", b"RD", b"**", b"BZh")) and all(
        byte >= 32 or byte in b"\t\n\r" for byte in head
    )
