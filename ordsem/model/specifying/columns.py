"""Matches the names in a script to the columns of the data."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence

from ordsem import limits
from ordsem.data.table import folded
from ordsem.diagnostics import Word, nearest, refusal, too_large
from ordsem.language.syntax import Name, Run

_NUMBERED = re.compile(r"(.*?)([0-9]{1,9})([^0-9]*)")


def numbered_run(run: Run) -> list[str] | None:
    """`x1..x3` as x1, x2, x3, if the two ends differ only in a number."""
    first, last = _NUMBERED.fullmatch(run.first), _NUMBERED.fullmatch(run.last)
    if not first or not last or (first[1], first[3]) != (last[1], last[3]):
        return None
    start, stop = int(first[2]), int(last[2])
    if stop < start:
        raise refusal("bad-run", "this run counts backwards", run.span, f"write `{run.last}..{run.first}`")
    if stop - start >= limits.RUN_LENGTH:
        raise too_large("names in this run", stop - start + 1, limits.RUN_LENGTH, run.span)
    return [f"{first[1]}{number:0{len(first[2])}}{first[3]}" for number in range(start, stop + 1)]


class Columns:
    """A header. A name that matches no column exactly may match one that differs in case or spacing."""

    def __init__(self, names: Sequence[str]) -> None:
        self.names = names
        self.scales: dict[int, str] = {}
        """By position, for the columns that the data themselves call `ordinal` or `nominal`."""
        self._exact: dict[str, list[int]] = defaultdict(list)
        self._loose: dict[str, list[int]] = defaultdict(list)
        self._spelling: dict[int, str] = {}
        self._runs: dict[Run, Sequence[str]] = {}
        self._names_in_runs = 0
        for position, name in enumerate(names):
            self._exact[name].append(position)
            self._loose[folded(name)].append(position)

    @property
    def named(self) -> set[int]:
        """The positions of the variables that have been looked up so far."""
        return set(self._spelling)

    def __contains__(self, name: str) -> bool:
        return name in self._exact

    def position(self, name: Word, also: Iterable[str] = ()) -> int:
        """`also` holds other names that might have been meant."""
        found = self._exact.get(name.text) or self._loose.get(folded(name.text))
        if not found:
            hint = nearest(name.text, [*filter(None, self.names), *also], "columns")
            if not hint.startswith("did you mean"):
                hint = nearest(name.text, filter(None, self.names), "columns")
            raise refusal("unknown-column", f"the data have no column `{name.text}`", name.span, hint)
        if len(found) > 1:
            message = f"columns {found[0] + 1} and {found[1] + 1} of the data are both called `{name.text}`"
            raise refusal("duplicate-column", message, name.span, "rename one of them")
        return found[0]

    def variable(self, name: Word, also: Iterable[str] = ()) -> Word:
        """The name as the script first spelled it, so that one column is one variable."""
        return Word(self._spelling.setdefault(self.position(name, also), name.text), name.span)

    def expand(self, names: Iterable[Name | Run]) -> Iterator[Word]:
        for name in names:
            if isinstance(name, Name):
                yield Word(name.text, name.span)
            else:
                yield from (Word(text, name.span) for text in self._counted_run(name))

    def _counted_run(self, run: Run) -> Sequence[str]:
        if run not in self._runs and self._names_in_runs <= limits.NAMES_IN_RUNS:
            self._runs[run] = self._run(run)
            self._names_in_runs += len(self._runs[run])
        if self._names_in_runs > limits.NAMES_IN_RUNS:
            raise too_large("names in all runs", self._names_in_runs, limits.NAMES_IN_RUNS)
        return self._runs[run]

    def _run(self, run: Run) -> Sequence[str]:
        if (whole := f"{run.first}..{run.last}") in self:
            return [whole]
        if numbered := numbered_run(run):
            return numbered
        start, stop = self.position(Word(run.first, run.span)), self.position(Word(run.last, run.span))
        if stop < start:
            message = f"`{run.last}` comes before `{run.first}` in the data"
            raise refusal("bad-run", message, run.span, f"write `{run.last}..{run.first}`")
        if stop - start >= limits.RUN_LENGTH:
            raise too_large("names in this run", stop - start + 1, limits.RUN_LENGTH, run.span)
        if "" in self.names[start:stop]:
            message = f"column {self.names.index('', start) + 1} of the data is in this run, and has no name"
            raise refusal("bad-run", message, run.span, "name it, or write two runs")
        return self.names[start : stop + 1]
