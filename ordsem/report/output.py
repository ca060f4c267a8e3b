"""Where a report goes: a file that is written whole or not at all, and a status line on a terminal."""

import os
import re
import shutil
import time
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TextIO

from ordsem import progress
from ordsem.diagnostics import Span, refusal
from ordsem.report.layout import printable

_QUIET_SECONDS = 2.0
_INPUT_SUFFIXES = (
    *(".ord", ".mx", ".csv", ".tsv", ".tab", ".dat", ".rec", ".cov", ".cor", ".gz", ".xls", ".xlsx"),
    *(".sav", ".zsav", ".dta", ".sas7bdat", ".xpt", ".rds", ".rda", ".rdata", ".parquet"),
)
_ANOTHER_NAME = "give `-o` another name"
_FORCE = f"add `--force` to overwrite it, or {_ANOTHER_NAME}"


def check_target(target: Path, inputs: Sequence[Path], force: bool = False) -> None:
    """Called before the fit, so that a long run does not end in a refusal.

    An input of this run is never replaced. Another script or data file is replaced only by `force`, or if it is as
    `write_whole` left it.
    """
    where = Span(str(target))
    if os.path.isdir(target):
        raise refusal("bad-output", "this is a folder", where, _ANOTHER_NAME)
    if not os.path.isdir(target.parent):
        raise refusal("bad-output", f"the folder `{target.parent}` does not exist", where, "create it first")
    if os.path.exists(target) and any(map(target.samefile, filter(os.path.exists, inputs))):
        raise refusal("overwrites-input", "the output would overwrite the script or its data", where, _ANOTHER_NAME)
    needed = [target] if os.path.exists(target) else []
    if os.path.isfile(target) or not needed:
        needed.append(Path(os.path.realpath(target)).parent)  # for the draft
    if not all(os.access(path, os.W_OK) for path in needed):
        raise refusal("bad-output", "there is no permission to write here", where, _ANOTHER_NAME)
    if os.path.isfile(target) and not force and _may_be_precious(target):
        raise refusal("file-exists", "this file exists, and may hold data or a script", where, _FORCE)


def check_port_target(target: Path, inputs: Sequence[Path], force: bool) -> None:
    """A port is there to be edited, so it replaces no file unasked."""
    check_target(target, inputs, force=True)
    if os.path.lexists(target) and not force:
        raise refusal("file-exists", "this file exists", Span(str(target)), _FORCE)


def write_whole(target: Path, content: str | bytes) -> None:
    data = content if isinstance(content, bytes) else content.encode("utf-8", "backslashreplace")
    try:
        if target.exists() and not target.is_file():
            target.write_bytes(data)  # a pipe or a device
            return
        final = Path(os.path.realpath(target))
        draft = final.with_name(f".ordsem-{os.getpid()}.tmp")
        try:
            draft.write_bytes(data)
            if final.exists():
                shutil.copymode(final, draft)
            _seal(draft, data)
            draft.replace(final)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise refusal("bad-output", f"cannot write: {error.strerror}", Span(str(target)), "try elsewhere") from None


def _may_be_precious(path: Path) -> bool:
    try:
        with path.open("rb") as stream:
            head = stream.read(1 << 16)
        is_input_like = Path(os.path.realpath(path)).suffix.lower() in _INPUT_SUFFIXES or _is_table(head)
        return bool(head) and is_input_like and not _is_sealed(path)
    except OSError:
        return True


def _is_table(head: bytes) -> bool:
    """Whether the lines below the first few hold digits, and the same number of fields."""
    lines = [line for line in head.replace(b"\0", b"").splitlines()[:-1] if line.strip()]
    rows = lines[min(3, len(lines) // 3) : 50]
    if len(rows) < 2 or not any(re.search(rb"[0-9]", row) for row in rows):
        return False
    shapes = [{len(row.split(mark)) for row in rows} for mark in (b",", b";", b"\t")]
    return any(len(own) == 1 and own != {1} for own in shapes) or len({len(row.split()) for row in rows}) == 1


def _checksum(data: bytes) -> int:
    """As a fraction of a second, in the 100 ns steps that Windows keeps; never 0, which coarse clocks give."""
    return 100 * (1 + zlib.crc32(data) % 9_999_999)


def _seal(path: Path, data: bytes) -> None:
    """Marks a file as our own output without touching what it holds: a CSV has no room for a mark.

    The checksum stands in the fraction of a second of the file's time, so any later save breaks the seal.
    """
    now = time.time_ns()
    with suppress(OSError):
        os.utime(path, ns=(now, now - (now - _checksum(data)) % 10**9))


def _is_sealed(path: Path) -> bool:
    fraction = path.stat().st_mtime_ns % 10**9
    return fraction % 100 == 0 and fraction == _checksum(path.read_bytes())


@contextmanager
def status_line(stream: TextIO | None) -> Iterator[None]:
    """Shows progress if the stream is a terminal and the work has taken a while, and clears it afterwards."""
    started = time.monotonic()
    next_time, shown = started + _QUIET_SECONDS, 0

    def show(text: str) -> None:
        nonlocal next_time, shown
        if (now := time.monotonic()) >= next_time and stream and stream.isatty():
            columns = os.get_terminal_size(stream.fileno()).columns or 80
            line = printable(f"{now - started:.0f} s, {text}")[: columns - 1]
            print(f"\r{line:{shown}}", end="", file=stream, flush=True)
            next_time, shown = now + 0.2, len(line)

    try:
        with progress.watched_by(show):
            yield
    finally:
        if shown:
            print(f"\r{'':{shown}}\r", end="", file=stream, flush=True)
