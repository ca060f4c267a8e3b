"""Lines as the preprocessor leaves them, and stretches of them that remember their place."""

import math
import re
from collections.abc import Mapping, Sequence

from ordsem.diagnostics import Span, nearest, refusal
from ordsem.records import record

_NUMBER = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([ed][+-]?[0-9]+)?", re.IGNORECASE)
_CONSTANTS = {"\\pi": math.pi, "\\e": math.e, "-\\pi": -math.pi, "-\\e": -math.e}
_WORD = re.compile(r"[^\s,]+")


def literal(text: str) -> float | None:
    """A finite number as Mx writes it, or None."""
    if not _NUMBER.fullmatch(text):
        return _CONSTANTS.get(text.lower())
    value = float(text.lower().replace("d", "e"))
    return value if math.isfinite(value) else None


@record
class Line:
    """`code` is `shown` without its comment. `defined` has the numbers that `#define` had named by then."""

    file: str
    number: int
    shown: str
    code: str
    comment: str
    defined: Mapping[str, float]


@record
class Piece:
    """Characters `start:stop` of a line."""

    line: Line
    start: int
    stop: int

    @property
    def text(self) -> str:
        return self.line.code[self.start : self.stop]

    @property
    def span(self) -> Span:
        own = self.trimmed()
        return Span(self.line.file, self.line.number, self.line.shown, own.start, own.stop)

    def part(self, start: int, stop: int | None = None) -> "Piece":
        return Piece(self.line, self.start + start, self.stop if stop is None else self.start + stop)

    def trimmed(self, also: str = "") -> "Piece":
        """Without blanks around it, nor any of `also` at its end."""
        text = self.text.rstrip(" " + also)
        return self.part(len(text) - len(text.lstrip()), len(text))

    def words(self) -> list["Piece"]:
        return [self.part(*match.span()) for match in _WORD.finditer(self.text)]

    @property
    def value(self) -> float | None:
        value = literal(text := self.text.lower())
        if value is None and (named := self.line.defined.get(text.removeprefix("-"))) is not None:
            return -named if text.startswith("-") else named
        return value

    def real(self) -> float:
        if (value := self.value) is None:
            known = self.line.defined
            hint = nearest(self.text, known, "defined names") if known else "write a number, or `#define` the name"
            raise refusal("bad-value", f"expected a number, and found `{self.text}`", self.span, hint)
        return value

    def whole(self, least: int, what: str) -> int:
        value = self.real()
        if value != int(value) or not least <= value < 1e9:
            message = f"{what} cannot be {value:g}"
            raise refusal("bad-value", message, self.span, f"write a whole number from {least} to 999999999")
        return int(value)


def piece_at(passage: Sequence[Piece], start: int, stop: int) -> Piece:
    """The place of `start:stop` in the pieces' texts, joined by one character each."""
    for piece in passage:
        length = piece.stop - piece.start
        if start <= length:
            return piece.part(start, min(stop, length))
        start, stop = start - length - 1, stop - length - 1
    return passage[-1]
