"""`compare:` and `sample size:` lines."""

import math
import re

from ordsem.diagnostics import Span, Word, nearest, refusal
from ordsem.language.statements import Source, Statement
from ordsem.records import record

_WORD = re.compile(r"""("[^"\n]*"|`[^`\n]*`|'[^'\n]*')|[^\s,]+""")
_SIDES = {"against": 0, "above": 1, "below": -1}
_COMPARE_FORMS = "write `compare: treatment against placebo` or `compare: treatment pairwise`"
_SIZE_FORMS = "write `sample size: power 0.8`, or `sample size: n 400` for the power of that total"
_RANGES = {
    "power": "at least 0.5 and under 1",
    "n": "a whole number of subjects, from 4 to 1,000,000,000",
    "allocation": "the reference arm's share, from 0.01 to 0.99",
    "effect": "a shift on the latent scale, from 0.001 to 100 in size",
}


@record
class Compare:
    """With no `control`, all pairs. `side` is 1 or -1 if only a higher or a lower location counts, and else 0."""

    treatment: Word
    control: Word | None
    side: int
    outcome: Word | None
    span: Span


@record
class Sizing:
    """Exactly one of `power` and `n` is given."""

    power: float | None
    n: int | None
    allocation: float
    effect: float | None
    span: Span


def compare(source: Source, head: Span, statement: Statement) -> Compare:
    treatment, *rest = _words(source, statement) or [Word("", head)]
    outcome = None
    if len(rest) > 2 and rest[-2].text.lower() == "on":
        rest, outcome = rest[:-2], rest[-1]
    if not rest:
        raise refusal("syntax", "this does not say which arms to compare", treatment.span, _COMPARE_FORMS)
    kind = rest[0].text.lower()
    if kind not in (*_SIDES, "pairwise"):
        message = f"`against`, `above`, `below` or `pairwise` must stand here, not `{rest[0].text}`"
        raise refusal("syntax", message, rest[0].span, _COMPARE_FORMS)
    if kind == "pairwise":
        if len(rest) > 1:
            hint = "pairs are two-sided; for one side, write `compare: treatment below placebo`"
            raise refusal("syntax", "only `on NAME` can follow `pairwise`", rest[1].span, hint)
        return Compare(treatment, None, 0, outcome, head)
    if len(rest) != 2:
        hint = "name the control arm, in quotation marks if it holds a space"
        raise refusal("syntax", f"`{kind}` takes one level", rest[-1].span, hint)
    return Compare(treatment, rest[1], _SIDES[kind], outcome, head)


def sizing(source: Source, head: Span, statement: Statement) -> Sizing:
    words, given = _words(source, statement), dict[str, float]()
    for i, word in list(enumerate(words))[::2]:
        name = word.text.lower()
        if name not in _RANGES:
            message = f"`sample size:` has no option `{word.text}`"
            raise refusal("bad-value", message, word.span, nearest(name, _RANGES, "options"))
        if name in given:
            raise refusal("syntax", f"`{name}` is given twice", word.span, "keep one")
        if i + 1 == len(words):
            raise refusal("syntax", f"`{name}` needs a number", word.span, f"that is {_RANGES[name]}")
        given[name] = _in_range(name, words[i + 1])
    if ("power" in given) == ("n" in given):
        raise refusal("syntax", "`sample size:` takes either `power` or `n`", head, _SIZE_FORMS)
    n = int(given["n"]) if "n" in given else None
    return Sizing(given.get("power"), n, given.get("allocation", 0.5), given.get("effect"), head)


def _words(source: Source, statement: Statement) -> list[Word]:
    found = _WORD.finditer(source.code, statement.body, statement.stop)
    spans = [(source.span(*own.span()), bool(own[1])) for own in found]
    return [Word(span.source[1:-1] if is_quoted else span.source, span) for span, is_quoted in spans]


def _in_range(name: str, word: Word) -> float:
    text = word.text.replace("\N{MINUS SIGN}", "-")
    is_percent = text.endswith("%") and name in ("power", "allocation")
    try:
        value = float(text[:-1]) / 100 if is_percent else float(text)
    except ValueError:
        value = math.nan
    allowed = {
        "power": 0.5 <= value < 1,
        "n": 4 <= value <= 1e9 and value.is_integer(),
        "allocation": 0.01 <= value <= 0.99,
        "effect": 0.001 <= abs(value) <= 100,
    }
    if not allowed[name]:
        raise refusal("bad-value", f"`{name}` cannot be `{word.text}`", word.span, f"it must be {_RANGES[name]}")
    return value
