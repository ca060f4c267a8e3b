"""Standard output and standard error, either of which may be closed, and the exit statuses."""

import contextlib
import errno
import os
import sys
from typing import TextIO

from ordsem.diagnostics import Span, refusal

FITTED, UNTRUSTED, REFUSED, INTERRUPTED = 0, 1, 2, 130


def show(report: str) -> None:
    try:
        _write(sys.stdout, report)
    except BrokenPipeError:
        pass  # the reader has all that it wants
    except OSError as error:
        raise refusal("bad-output", f"cannot write the report: {error.strerror}", Span("ordsem")) from None


def say(message: str) -> None:
    with contextlib.suppress(OSError):
        _write(sys.stderr, message)


def _write(stream: TextIO | None, text: str) -> None:
    if stream is None:
        raise OSError(errno.EBADF, "the stream is closed")
    try:
        stream.write(text)
        stream.flush()
    except OSError:
        # Else Python would try again at exit, and print a traceback.
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
        raise
