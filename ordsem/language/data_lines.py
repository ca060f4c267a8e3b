"""The values of the lines that say how data are read and recoded, and runs of values such as `97..99`."""

import codecs
import math
import re
from collections.abc import Iterator, Sequence

from ordsem import limits
from ordsem.diagnostics import Span, Word, refusal, too_large
from ordsem.language.parser import parse
from ordsem.language.statements import Source, Statement
from ordsem.language.syntax import Condition, Declaration, Merge, Reverse

_CODE_PAGES = re.compile(r"utf-(8|16|32).*|cp[0-9]+|iso8859.*|mac-.*|koi8.*|euc_.*|gb.*|big5.*|shift_jis.*|tis-620")
_DIGITS_ACROSS_A_COMMA = re.compile(r"""(?<![\w"'.])[0-9]++,[0-9]++""")
# What Windows writes under these names has more characters than the standards have.
_WINDOWS_FORMS = {"shift_jis": "cp932", "gb2312": "gb18030", "gbk": "gb18030", "euc_kr": "cp949", "ascii": "cp1252"}


def encoding(value: Word) -> Word:
    """As Python's name for it."""
    if codec := _codec(value.text):
        return Word(codec, value.span)
    hint = "write one such as `windows-1250` (Central Europe), `windows-1251` (Cyrillic) or `shift-jis`"
    raise refusal("bad-value", f"there is no encoding `{value.text}`", value.span, hint)


def stated_encoding(text: str) -> str:
    """That of a script's first `encoding:` line, if it has one, before the script is parsed."""
    found = re.search(r"""(?im)^[ \t]*+encoding[ \t]*+:[ \t"']*+([\w -]{1,40})""", text)
    codec = _codec(found[1]) if found else ""
    return "" if codec.startswith("utf") else codec


def _codec(name: str) -> str:
    try:
        codec = codecs.lookup(re.sub(r"^(?:windows|win|cp)?[ _-]*(?=[0-9]{3,4}$)", "cp", name.strip().lower())).name
    except (LookupError, ValueError):
        return ""
    codec = _WINDOWS_FORMS.get(codec, codec)
    return codec if _CODE_PAGES.fullmatch(codec) else ""


def missing_codes(source: Source, statement: Statement) -> Declaration:
    """With no names if the codes are those of every column."""
    codes = tuple(written_out(parse(source, statement.body, statement.stop, "values_line")))
    if stray := next((word for word in codes[1:-1] if word.span.source in ("in", "for")), None):
        hint = f"write `missing codes q1 q2: {codes[0].span.source}`; if `{stray.text}` is a code, quote it"
        raise refusal("syntax", "the columns go before the colon", stray.span, hint)
    *_, named = words = statement.head.split(maxsplit=2)
    if len(words) < 3:
        return Declaration((), codes)
    stop = statement.start + len(statement.head)
    return Declaration(parse(source, stop - len(named), stop, "columns_line").names, codes)


def refuse_decimal_commas(source: Source, found: Sequence[Statement]) -> None:
    """In a script a comma divides values, so `999,9` would be two."""
    for statement in (own for own in found if own.keyword in ("missing codes", "select")):
        if pair := _DIGITS_ACROSS_A_COMMA.search(source.code, statement.body, statement.stop):
            hint = f"write `{pair[0].replace(',', '.')}` for one number, or `{pair[0].replace(',', ' ')}` for two"
            raise refusal(
                "ambiguous-number", "a script's numbers have a decimal point", source.span(*pair.span()), hint
            )


def conditions(source: Source, statement: Statement) -> list[Condition]:
    return list(parse(source, statement.body, statement.stop, "select_line"))


def reverse(source: Source, statement: Statement) -> Reverse:
    names, ends = parse(source, statement.body, statement.stop, "reverse_line")
    if ends is None:
        return Reverse(names, None)
    try:
        low, high = (float(word.text) for word in ends)
    except ValueError:
        low = high = math.nan
    if not -1e15 < low < high < 1e15:
        span = ends[0].span.through(ends[-1].span)
        raise refusal("bad-value", "the scale's ends must be two numbers, the lower first", span, "write `within 1 5`")
    return Reverse(names, (low, high))


def merge(source: Source, head: Span, statement: Statement) -> Merge:
    found: Declaration = parse(source, statement.body, statement.stop, "columns_line")
    words, name = found.levels, None
    if len(words) > 2 and words[-2].span.source.lower() == "as":
        words, name = words[:-2], words[-1]
    levels = tuple(written_out(words))
    if len(levels) < 2 or any(word.span.source.lower() == "as" for word in words):
        hint = "write `merge: q1 q2 levels 4 5`, with `as NAME` at the end if you like, and a line for each merger"
        raise refusal("syntax", "`merge:` needs columns, and two or more of their levels", head, hint)
    return Merge(found.names, levels, name or Word("+".join(level.text for level in levels), head))


def written_out(values: Sequence[Word]) -> Iterator[Word]:
    """`97..99` as 97, 98 and 99."""
    for word in values:
        run = re.fullmatch(r"(-?[0-9]{1,9})\.\.(-?[0-9]{1,9})", word.text)
        low, high = sorted(map(int, run.groups())) if run else (0, 0)
        if high - low >= limits.RUN_LENGTH:
            raise too_large("values in this run", high - low + 1, limits.RUN_LENGTH, word.span)
        yield from (Word(str(value), word.span) for value in range(low, high + 1)) if run else [word]
