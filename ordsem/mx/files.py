"""Finds the files that a script names, though it was written on another machine."""

import os
import re
from pathlib import Path

from ordsem.diagnostics import Notice
from ordsem.textfiles import LOOK_ALIKES, retyped


class Files:
    """`read` has every file that was named, so that none is overwritten."""

    def __init__(self, script: Path) -> None:
        self.folder = script.parent
        self.read = [script]
        self.notices: list[Notice] = []

    def find(self, name: str) -> Path:
        """A file that is nowhere keeps its name, to be refused when it is opened."""
        name = name.strip("\"'")
        found = self.folder / name
        if not os.path.exists(found):
            parts = re.split(r"[\\/:]+", name)
            tails = (_ignoring_case(self.folder, parts[first:]) for first in range(max(len(parts) - 8, 0), len(parts)))
            if other := next(filter(None, tails), None):
                found = other
                message = f"There is no file `{name}`, so `{os.path.relpath(found, self.folder)}` is read in its place."
                self.notices.append(Notice("other-file", message))
        self.read.append(found)
        return found


def _folded(name: str) -> str:
    return retyped(name).translate(LOOK_ALIKES).casefold()


def _ignoring_case(path: Path, parts: list[str]) -> Path | None:
    for part in filter(None, parts):
        if not os.path.exists(path / part):
            try:
                alike = [name for name in os.listdir(path) if _folded(name) == _folded(part)]
            except OSError:
                return None
            if len(alike) != 1:
                return None
            part = alike[0]
        path = path / part
    return path if os.path.isfile(path) else None
