"""Files of summary data. Commands that name one file read on through it, each where the last stopped."""

from pathlib import Path

from ordsem.data.readers.streams import values_in
from ordsem.diagnostics import Span, counted, refusal
from ordsem.mx.files import Files
from ordsem.mx.job import Numbers
from ordsem.mx.lines import Piece, literal


class SummaryFiles:
    def __init__(self, files: Files) -> None:
        self._files = files
        self._values: dict[Path, list[float]] = {}
        self._taken: dict[Path, tuple[int, Span]] = {}

    def take(self, name: Piece, count: int, what: str) -> Numbers:
        path = self._files.find(name.text)
        if path not in self._values:
            self._values[path] = _numbers_in(path, name.span)
        values, start = self._values[path], self._taken.pop(path, (0, None))[0]
        if start + count > len(values):
            message = f"{what} takes {counted(count, 'value')}, and `{path.name}` has {len(values) - start:,}"
            raise refusal("list-length", message + " left" * bool(start), name.span, "check the sizes, and the file")
        if start + count < len(values):
            self._taken[path] = start + count, name.span
        return Numbers(values[start : start + count], name.span, path if count == len(values) else None)

    def require_all_read(self) -> None:
        for path, (taken, span) in self._taken.items():
            message = f"`{path.name}` has {len(self._values[path]):,} values, and the script reads only {taken:,}"
            raise refusal("list-length", message, span, "check `NInput`; a whole square matrix needs `Full`")


def _numbers_in(path: Path, named_at: Span) -> list[float]:
    values = []
    for line, text in values_in(path, named_at):
        if (value := literal(text)) is not None:
            values.append(value)
        elif text != "*":
            message = f"expected a number, and found `{text[:40]}`"
            raise refusal("bad-value", message, Span(str(path), line), "this file holds numbers only")
    return values
