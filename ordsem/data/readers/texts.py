"""Data as text, wherever it is kept: in a file, or in the script itself."""

import io
import textwrap
from collections.abc import Callable
from contextlib import AbstractContextManager
from functools import partial
from pathlib import Path
from typing import NamedTuple, TextIO

from ordsem.diagnostics import Span
from ordsem.textfiles import open_text


class Text(NamedTuple):
    """It can be opened any number of times. Its lines are those of `file`, and `named_at` asked for it."""

    file: str
    open: Callable[[], AbstractContextManager[TextIO]]
    named_at: Span


def file_text(path: Path, named_at: Span | None = None, encoding: str = "") -> Text:
    return Text(str(path), partial(open_text, path, named_at, encoding), named_at or Span(str(path)))


def inline_text(rows: str, bracket: Span) -> Text:
    """The rows under a script's `data: [`, after blank lines that stand for the script so far."""
    if '"' not in rows:
        rows = rows.replace("\u201c", '"').replace("\u201d", '"').replace("\u201e", '"')
    return Text(bracket.file, partial(io.StringIO, "\n" * bracket.line + textwrap.dedent(rows)), bracket)
