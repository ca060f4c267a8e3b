"""Places in a file, and the errors and warnings that point at them."""

import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from difflib import get_close_matches

from ordsem import limits

# What other alphabets turn into when they are read as Windows-1252.
_GARBLED = re.compile(r"[\x80-\xff\u0152-\u0192\u02c6\u02dc\u2018-\u2122]{4}|[\x80-\x9f¤¦¨¬¯¸]")


@dataclass(frozen=True, slots=True)
class Span:
    """Characters `start:stop` of one line of a file. Line 0 stands for the whole file."""

    file: str
    line: int = 0
    text: str = ""
    start: int = 0
    stop: int = 0

    @property
    def source(self) -> str:
        return self.text[self.start : self.stop]

    def through(self, last: "Span") -> "Span":
        """From here to the end of `last`, or to the end of this line if `last` is on a later one."""
        stop = last.stop if last.line == self.line else len(self.text.rstrip())
        return Span(self.file, self.line, self.text, self.start, stop)


@dataclass(frozen=True, slots=True)
class Word:
    """A name or value, with the place where it was written."""

    text: str
    span: Span


@dataclass(frozen=True, slots=True)
class Problem:
    """A reason to refuse the input: what is wrong, where, and the likely mend."""

    code: str
    message: str
    span: Span | None = None
    hint: str = ""


@dataclass(frozen=True, slots=True)
class Notice:
    """A warning that goes with a result. An `untrusted` one makes the exit status 1."""

    code: str
    message: str
    untrusted: bool = False


class OrdsemError(Exception):
    """The script or the data were refused."""

    def __init__(self, *problems: Problem) -> None:
        super().__init__("; ".join(problem.message for problem in problems))
        self.problems = problems

    def __reduce__(self) -> tuple[object, ...]:
        """So that it comes back whole from a caller's worker process."""
        return type(self), self.problems, {"args": self.args}


def refusal(code: str, message: str, span: Span | None = None, hint: str = "") -> OrdsemError:
    return OrdsemError(Problem(code, message, span, hint))


def unsupported(what: str, span: Span | None, hint: str = "") -> OrdsemError:
    return refusal("unsupported", f"{what} is not supported", span, hint)


def too_large(what: str, size: int, limit: int, span: Span | None = None, hint: str = "") -> OrdsemError:
    return refusal("too-large", f"{what}: {size:,}, and the limit is {limit:,}", span, hint)


class Problems:
    """Gathers refusals, so that independent mistakes are reported together."""

    def __init__(self) -> None:
        self._found: dict[object, Problem] = {}

    def add(self, error: OrdsemError) -> None:
        for problem in error.problems:
            # A column that is lacking is one mistake, however often it is named.
            self._found.setdefault(problem.message if problem.code == "unknown-column" else problem, problem)
        if len(self._found) >= limits.PROBLEMS_SHOWN:
            self.raise_any()

    @contextmanager
    def gathered(self) -> Iterator[None]:
        try:
            yield
        except OrdsemError as error:
            self.add(error)

    def raise_any(self) -> None:
        if self._found:
            shown = list(self._found.values())[: limits.PROBLEMS_SHOWN]
            in_order = sorted(shown, key=lambda p: (p.span.file, p.span.line) if p.span else ("", 0))
            raise OrdsemError(*in_order)


def listed(items: Iterable[str], most: int = 8, last: str = "and") -> str:
    """`a, b and c`, with the tail of a long list counted instead of shown."""
    shown = list(items)
    if len(shown) > most:
        shown[most:] = [f"{len(shown) - most} more"]
    return f"{', '.join(shown[:-1])} {last} {shown[-1]}" if len(shown) > 1 else "".join(shown)


def quoted(names: Iterable[str], most: int = 8, last: str = "and") -> str:
    return listed((f"`{name if len(name) <= 80 else name[:77] + '...'}`" for name in names), most, last)


def counted(count: float, noun: str, plural: str = "") -> str:
    return f"{count:,.0f} {noun if count == 1 else plural or noun + 's'}"


def in_group(name: str | None) -> str:
    return "" if name is None else f" in group `{name}`"


def is_garbled(text: str) -> bool:
    return bool(_GARBLED.search(text))


def nearest(name: str, candidates: Iterable[str], kind: str) -> str:
    """A hint that offers the closest candidate, or else lists them."""
    by_folded = {candidate.casefold(): candidate for candidate in candidates}
    close = get_close_matches(name.casefold()[:100], by_folded, n=1)
    if close:
        hint = f"did you mean `{by_folded[close[0]]}`?"
    else:
        hint = f"the {kind} are {quoted(by_folded.values(), 12)}" if by_folded else f"there are no {kind}"
    if is_garbled(name + hint):
        return hint + " (if this is garbled, add a line such as `encoding: windows-1251`)"
    return hint + (_stray_letter(name) if hint.isascii() else "")


def _stray_letter(name: str) -> str:
    """Greek and Cyrillic have letters that cannot be told from Latin ones."""
    found = re.findall(r"[\u0370-\u04ff]", name[:100])
    if len(found) != 1:
        return ""
    return f" (`{found[0]}` here is a {'Greek' if found[0] < chr(0x400) else 'Cyrillic'} letter)"
