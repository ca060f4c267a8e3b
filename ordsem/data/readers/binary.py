"""What the readers of binary files share: their libraries, unpacking within limits, and refusing a damaged file."""

import re
import warnings
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import IO

from ordsem import limits
from ordsem.data.table import folded
from ordsem.diagnostics import OrdsemError, Span, Word, nearest, quoted, refusal, too_large

_PACKINGS = {"gzip": rb"\x1f\x8b", "bz2": rb"BZh[1-9]1AY&SY", "lzma": rb"\xfd7zXZ\0"}
_ALWAYS_UNPACKED = 100_000_000


class BinaryFile:
    """`packing` is the module that unpacks it, if it is compressed as a whole."""

    def __init__(self, path: Path, named_at: Span) -> None:
        self.path, self.named_at = path, named_at
        with self.reading(), path.open("rb") as stream:
            head = stream.read(10)
        self.packing = next((name for name, mark in _PACKINGS.items() if re.match(mark, head)), "")

    def require(self, library: str, kind: str) -> None:
        if find_spec(library) is None:
            hint = f'run `pip install {library}`; or, for every format, `pip install ".[files]"` in ordsem\'s folder'
            message = f"`{self.path}` is {kind}, and reading it needs {library}"
            raise refusal("missing-library", message, self.named_at, hint)

    @contextmanager
    def reading(self) -> Iterator[None]:
        """Libraries meet damage with errors of every class, and warn of features that do not touch the values."""
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                yield
        except OrdsemError:
            raise
        except Exception as error:
            raise self.damaged(str(error) or type(error).__name__) from error

    def damaged(self, reason: str) -> OrdsemError:
        hint = "it may be damaged or cut short: copy or save it again, or save it as CSV"
        if "encoding" in reason or "codec" in reason:
            hint = f"if its text is in an old code page, add a line such as `encoding: windows-1252`; else {hint}"
        message = f"cannot read `{self.path}`: {' '.join(reason.split())[:200]}"
        return refusal("unreadable-file", message, self.named_at, hint)

    def head(self) -> bytes:
        with self.reading(), self._open() as stream:
            return stream.read(64)

    def blocks(self) -> Iterator[bytes]:
        size = 0
        with self.reading(), self._open() as stream:
            while block := stream.read(1 << 22):
                self.check_packing(size := size + len(block))
                yield block

    def check_packing(self, unpacked: int) -> None:
        """A small file can be made to unpack without end."""
        if unpacked > (most := max(_ALWAYS_UNPACKED, limits.PACKING_RATIO * self.path.stat().st_size)):
            raise too_large(f"bytes unpacked from `{self.path}`", unpacked, most, self.named_at, "save it as plain CSV")

    def check_size(self, unpacked: int) -> None:
        self.check_packing(unpacked)
        if unpacked > limits.UNPACKED_BYTES:
            what = f"bytes unpacked from `{self.path}`"
            raise too_large(what, unpacked, limits.UNPACKED_BYTES, self.named_at, "save it as CSV or Parquet")

    def check_cells(self, rows: int, columns: int) -> None:
        if rows * columns > limits.DATA_CELLS:
            raise too_large(f"cells to be read from `{self.path}`", rows * columns, limits.DATA_CELLS, self.named_at)

    def chosen(self, headers: Mapping[str, Sequence[str]], expected: Collection[str], kind: str) -> str:
        """Of several sheets or data frames, the only one whose columns the script could mean."""
        wanted = set(map(folded, expected))
        found = {name: len(wanted.intersection(map(folded, header))) for name, header in headers.items()}
        if not found:
            raise refusal("no-rows", f"`{self.path}` has no {kind} with data", self.named_at, "check the file")
        first, *others = likely = [name for name in found if found[name] >= min(max(found.values()), 2)]
        if others:
            message = f"`{self.path}` has more than one {kind} that could be meant: {quoted(likely)}"
            name = first if re.fullmatch(r"[\w .-]+", first) else f'"{first}"'
            raise refusal("which-sheet", message, self.named_at, f"add a line such as `sheet: {name}`")
        return first

    def named(self, names: Sequence[str], sheet: Word, kind: str) -> str:
        """By its name or, failing that, its number."""
        alike = [name for name in names if folded(name) == folded(sheet.text)]
        numbered = [name for number, name in enumerate(names, 1) if str(number) == sheet.text]
        if not (found := [sheet.text] if sheet.text in names else alike or numbered):
            message = f"`{self.path}` has no {kind} `{sheet.text}`"
            raise refusal("which-sheet", message, sheet.span, nearest(sheet.text, names, f"{kind}s"))
        return found[0]

    def _open(self) -> IO[bytes]:
        return import_module(self.packing).open(self.path) if self.packing else self.path.open("rb")
