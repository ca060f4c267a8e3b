"""Recognises text that was written for R or Mplus. It is refused with its translation, and never run as it is,
since those programs' defaults differ from ours."""

import re
from collections.abc import Sequence

from ordsem.diagnostics import Problems
from ordsem.language import keywords
from ordsem.language.statements import Source, Statement

_R_FUNCTIONS = (
    "library|require|install.packages|setwd|source|rm|data|set.seed|cfa|sem|lavaan|growth|efa|summary|print|anova|lav\\w+"
    "|fit[mM]easures|mod\\w*[iI]ndices|parameter[eE]stimates|standardized[sS]olution|inspect|read[._\\w]*|load|data.frame"
    "|subset|paste0?|lapply|factor|as\\.\\w+|polr|clmm?|mx[A-Z]\\w+"
)
# No line of a valid script starts like these. `a <- exp(b)` is not among them, for it is a constraint.
_R = re.compile(
    rf"""(?:>\s*)?(?:(?P<name>[\w.$]++)(?:\[[^\n]{{0,200}}?\])?\s*+(?:<-|=)\s*+)?(?:\w++::)?(?:{_R_FUNCTIONS})\s*+\("""
    r"""|(?:>\s*)?(?P<held>[\w.]++)\s*+(?:<-|=)\s*+(?:['"]|c\()"""
)
_MPLUS_LINE = re.compile(
    r"(?i)[\w\s.-]{1,400}?\s(?:by|on|with|pon|pwith|ind)(?:\s+[\w-]|$)|\[[\w\s$@*.()-]+\]|[\w\s-]+@"
)
_MPLUS_SECTIONS = ("variable", "analysis", "model constraint", "savedata", "montecarlo")


def refuse_foreign(source: Source, statements: Sequence[Statement]) -> None:
    found = Problems()
    if any(_is_r(source, statement) for statement in statements):
        from ordsem.language.from_r import r_refusals

        for error in r_refusals(source):
            found.add(error)
    elif any(_is_mplus(source, statement) for statement in statements):
        from ordsem.language.from_mplus import mplus_refusals

        for error in mplus_refusals(source):
            found.add(error)
    found.raise_any()


def _is_r(source: Source, statement: Statement) -> bool:
    found = None if statement.head else _R.match(source.code, statement.start, statement.stop)
    if found is None:
        return False
    # A lone `ordered = c(...)` is a setting, and is translated as one.
    return "<-" in found[0] or (found["name"] or found["held"]) not in (*keywords.KNOWN, *keywords.LAVAAN_ARGUMENTS)


def _is_mplus(source: Source, statement: Statement) -> bool:
    text = source.code[statement.body : statement.stop].strip()
    if statement.head:
        is_file = statement.keyword == "data" and bool(re.match(r"(?i)file(\s+is\s|\s*=)", text))
        is_model = statement.keyword == "model" and bool(_MPLUS_LINE.match(text))
        return is_file or is_model or statement.keyword in _MPLUS_SECTIONS
    # Without its colon, `group by sex` is a slip of ours.
    return not statement.has_operator and text.split()[0] not in keywords.KNOWN and bool(_MPLUS_LINE.match(text))
