"""Cuts a script into statements: drops comments, splits at `;`, and joins lines that continue."""

import re
from bisect import bisect_right
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import lru_cache
from itertools import accumulate

from ordsem.diagnostics import Span, refusal
from ordsem.language import keywords
from ordsem.language.brackets import closings
from ordsem.language.syntax import Rows
from ordsem.records import record
from ordsem.textfiles import LOOK_ALIKES, NAME_PART, retyped

_QUOTED = r""""[^"\n]*"|`[^`\n]*`|(?<!\w)'[^'\n]*'"""
# On a `select:` line, `!=` opens no comment.
_COMMENT = re.compile(rf"{_QUOTED}|(?im:^[ \t]*+select[ \t]*+:)(?:{_QUOTED}|[^#!\n]|!=)*+|([#!].*)")
_PIECE = re.compile(rf"(?:{_QUOTED}|[^;\n])+")
_QUOTE_OR_LEVEL = re.compile(rf"{_QUOTED}|\[[^\[\]\n]*\]")
_PART = rf"[{NAME_PART}.-]"
_HEAD = re.compile(
    rf"((?i:link|missing[ \t]++codes)(?:[ \t,]++(?:`[^`]++`|{_PART}++))++"
    rf"|[^\W\d]{_PART}*+(?:[ \t]++{_PART}++){{0,5}})[ \t]*:(?!=)"
)
_OPERATOR_OR_BRACKET = re.compile(r"[()~|<>=≤≥]")
# A PDF's tilde may be pasted as an accent with no letter under it.
_BARE_TILDE = re.compile(r"(?<=[\s=*~\u0303])\u0303")
# Lines that hold an operator, and yet are the rest of a keyword line: `except f =~ x`, `b levels <20 >60`.
_EXCEPTIONS = re.compile(r"(?i)except\s+[\w`]")
_LEVELS = re.compile(r"(?i)(?:[\w.`]++[\s,]++)*?levels\b(?!\s*:?=[^ ])[^~|]*+$")
_ROWS_OPEN = re.compile(r"(?im)^[ \t]*+data[ \t]*+:\s*+(\[)[ \t]*+(?:[#!].*)?$")
_ROWS_CLOSE = re.compile(r"(?m)^[ \t]*+\][ \t]*+(?:[#!].*)?$")
_COMMENTED_ROW = re.compile(r"(?m)^[ \t]*+#(?!N/A|NULL!).*")
_DECLARATIONS = ("ordinal", "nominal", "group by", "merge")
_WITH_FORMULAS = ("test", "invariant")


class Source:
    """A script's text. `code` is the same text, position for position, as the parser should see it.

    For a text that was made from another, `origins` has the file and line that each of its lines came from.
    `rows` has the data that are written in the script, by the position after their `[`. They are blank in `code`.
    """

    def __init__(self, file: str, text: str, origins: Sequence[tuple[str, int]] = ()) -> None:
        self.file = file
        self._origins = origins
        self.text = text = retyped(text)
        self._lines = text.split("\n")
        self._line_starts = [0, *accumulate(len(line) + 1 for line in self._lines)]
        self.rows: dict[int, Rows] = {}
        plain = self._without_rows(_BARE_TILDE.sub("~", text.translate(LOOK_ALIKES)))
        self.code = _COMMENT.sub(lambda m: " " * len(m[1]) if m[1] else m[0], plain)

    def _without_rows(self, plain: str) -> str:
        pieces, position = [], 0
        while opening := _ROWS_OPEN.search(plain, position):
            span = self.span(*opening.span(1))
            if (closing := _ROWS_CLOSE.search(plain, opening.end())) is None:
                raise refusal("syntax", "these rows are not closed", span, "after the last, write `]` on its own line")
            self.rows[opening.end(1)] = Rows(
                _COMMENTED_ROW.sub("", self.text[opening.end() + 1 : closing.start()]), span
            )
            pieces += [plain[position : opening.end(1)], " " * (closing.end() - opening.end(1))]
            position = closing.end()
        return "".join([*pieces, plain[position:]])

    def span(self, start: int, stop: int) -> Span:
        index = min(bisect_right(self._line_starts, start), len(self._lines)) - 1
        line, offset = self._lines[index], self._line_starts[index]
        file, number = self._origins[index] if index < len(self._origins) else (self.file, index + 1)
        return Span(file, number, line, start - offset, min(stop - offset, len(line)))


@record
class Statement:
    """Positions `start:stop` of the source. `head` is what stands before a keyword's colon, if there is one."""

    start: int
    body: int
    stop: int
    head: str
    has_operator: bool

    @property
    def keyword(self) -> str:
        return _keyword(self.head)


def statements(source: Source) -> Iterator[Statement]:
    current: Statement | None = None
    closing, position = closings(source.code), 0
    while match := _PIECE.search(source.code, position):
        text, position = match[0].strip(), match.end()
        if not text:
            continue
        piece = _statement(text, match.start() + match[0].index(text))
        continues = current is not None and _continues(source, current, piece)
        owner = current if current and continues else piece
        if not owner.head or owner.keyword in (*keywords.WITH_CELLS, "test"):
            piece = _through_brackets(source.code, piece, closing)
            position = max(position, piece.stop)
        if current and continues:
            current = replace(current, stop=piece.stop, has_operator=current.has_operator or piece.has_operator)
            continue
        if current:
            yield current
        current = piece
    if current:
        yield current


def _through_brackets(code: str, piece: Statement, closing: Mapping[int, int]) -> Statement:
    """The piece, and as much more as it takes to close its square brackets."""
    position, stop = piece.body, piece.stop
    while (position := code.find("[", position, stop)) >= 0:
        position = closing.get(position, position + 1)
        if position >= stop and code[position : position + 1] == "]":
            rest = _PIECE.match(code, position)
            stop = position + len(rest[0].rstrip() if rest else "]")
    if stop == piece.stop:
        return piece
    return replace(piece, stop=stop, has_operator=piece.has_operator or _has_operator(code[piece.start : stop]))


@lru_cache(maxsize=256)
def _keyword(head: str) -> str:
    """`test` for `Test same_start`, `group by` for `GROUP  BY` or `group_by`."""
    words = head.lower().split()
    if words and words[0] in keywords.NAMED_KEYWORDS:
        return words[0]
    joined = " ".join(words[:2] if words[:2] == ["missing", "codes"] else words)
    spaced = re.sub(r"[_.-]", " ", joined)
    return keywords.OTHER_SPELLINGS.get(joined, spaced if spaced in keywords.KNOWN else joined)


def _statement(text: str, start: int) -> Statement:
    has_operator = _has_operator(text)
    head = _HEAD.match(text)
    if head and _is_keyword_line(head[1], text[head.end() :], has_operator):
        return Statement(start, start + head.end(), start + len(text), head[1], has_operator)
    return Statement(start, start, start + len(text), "", has_operator)


def _is_keyword_line(head: str, rest: str, has_operator: bool) -> bool:
    """False for a formula that opens with an interaction, such as `weight:age ~~ y`."""
    if not has_operator or len(head.split()) > 1:
        return True
    keyword = _keyword(head)
    return rest[:1].isspace() or keyword in ("data", *keywords.LIST_KEYWORDS)


def _has_operator(text: str) -> bool:
    depth = 0
    for symbol in _OPERATOR_OR_BRACKET.findall(_QUOTE_OR_LEVEL.sub("", text)):
        if symbol not in "()" and depth == 0:
            return True
        depth = max(depth + (symbol == "(") - (symbol == ")"), 0)
    return False


def _continues(source: Source, current: Statement, piece: Statement) -> bool:
    code = source.code
    if ";" in code[current.stop : piece.start]:
        return False
    if current.head:
        return _continues_keyword_line(source, current, piece)
    last, first = code[current.stop - 1], code[piece.start]
    left_open = last in "+-*/^%?~|=<>(,:"
    if piece.head:
        # `weight:age` and `weight : age` are interactions, and `weight: age` is a setting.
        is_setting = code[piece.body : piece.body + 1].isspace() and not code[piece.body - 2].isspace()
        return left_open and not is_setting and not piece.has_operator
    if last == "(" or first in "+*/^%?~|=<>),:":
        return True
    return (left_open or first == "-") and not (current.has_operator and piece.has_operator)


def _continues_keyword_line(source: Source, current: Statement, piece: Statement) -> bool:
    if piece.head:
        return piece.keyword == "levels" and current.keyword in _DECLARATIONS
    last, first = source.code[current.stop - 1], source.code[piece.start]
    text = source.code[piece.start : piece.stop]
    opening = text.split()[0].lower()
    is_plain = not piece.has_operator and (opening not in keywords.KNOWN or opening in keywords.ALSO_NAMES)
    if current.stop == current.body:
        return is_plain or current.keyword in ("test", "refit", "select")
    if current.keyword in keywords.WITH_CELLS:
        return last in "+-*/^%?=<>(," or first in "+*/^%?),[" or opening == "against" or (first == "-" and is_plain)
    if current.keyword == "select":
        return last == ","
    if current.keyword == "predict" and "~" not in text and (last == "," or opening == "at"):
        return True
    if current.keyword not in (*keywords.LIST_KEYWORDS, *keywords.RECODING_KEYWORDS, "equivalence"):
        return False
    indented = source.span(piece.start, piece.stop).start > source.span(current.start, current.stop).start
    if opening in ("given", "except", "levels", "over", "within") and (
        not piece.has_operator or _EXCEPTIONS.match(text)
    ):
        return True
    if first in "+*/^?~|=<>),":
        return True
    if current.keyword in _DECLARATIONS and (indented or opening == "levels") and _LEVELS.match(text):
        return True
    if current.keyword not in _WITH_FORMULAS:
        # A value may well end in `?` or `*`, so these never take in a formula.
        return is_plain and (indented or last == ",")
    # An indented formula was meant for this line. If its comma is lacking, it must not join the model instead.
    takes_formulas = current.keyword == "test" or current.has_operator
    ends_in_except = source.code[current.stop - 7 : current.stop].lower().split() == ["except"]
    return last in "+-*/^~|=<>(,:" or ends_in_except or (indented and (is_plain or takes_formulas))
