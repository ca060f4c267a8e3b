"""Where a report goes: a file that is written whole or not at all, and a status line on a terminal."""

import os
import shutil
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TextIO

from ordsem import progress
from ordsem.diagnostics import Span, refusal
from ordsem.report.layout import printable

_QUIET_SECONDS = 2.0
_INPUT_SUFFIXES = (".ord", ".mx", ".csv", ".tsv", ".dat", ".gz", ".xlsx", ".sav", ".dta")


def check_target(target: Path, inputs: Sequence[Path]) -> None:
    """Called before the fit, so that a long run does not end in a refusal."""
    where, hint = Span(str(target)), "give `-o` another name"
    if os.path.isdir(target):
        raise refusal("bad-output", "this is a folder", where, hint)
    if not os.path.isdir(target.parent):
        raise refusal("bad-output", f"the folder `{target.parent}` does not exist", where, "create it first")
    is_input = os.path.exists(target) and any(map(target.samefile, filter(os.path.exists, inputs)))
    if is_input or (os.path.exists(target) and target.suffix.lower() in _INPUT_SUFFIXES):
        raise refusal("bad-output", "the report would overwrite a script or its data", where, hint)
    needed = [target] if os.path.exists(target) else []
    if os.path.isfile(target) or not needed:
        needed.append(Path(os.path.realpath(target)).parent)  # for the draft
    if not all(os.access(path, os.W_OK) for path in needed):
        raise refusal("bad-output", "there is no permission to write here", where, hint)


def check_port_target(target: Path, inputs: Sequence[Path], may_overwrite: bool) -> None:
    where = Span(str(target))
    if not os.path.lexists(target) or os.path.isdir(target):
        check_target(target, inputs)
    elif os.path.exists(target) and any(map(target.samefile, filter(os.path.exists, inputs))):
        raise refusal("bad-output", "the port would overwrite the script or its data", where, "give `-o` another name")
    elif not may_overwrite:
        raise refusal(
            "bad-output", "this file exists", where, "add `--force` to overwrite it, or give `-o` another name"
        )


def write_whole(target: Path, content: str | bytes) -> None:
    def write(path: Path) -> None:
        path.write_bytes(content) if isinstance(content, bytes) else path.write_text(content, encoding="utf-8")

    try:
        if target.exists() and not target.is_file():
            write(target)  # a pipe or a device
            return
        final = Path(os.path.realpath(target))
        draft = final.with_name(f".ordsem-{os.getpid()}.tmp")
        try:
            write(draft)
            if final.exists():
                shutil.copymode(final, draft)
            draft.replace(final)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise refusal("bad-output", f"cannot write: {error.strerror}", Span(str(target)), "try elsewhere") from None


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
