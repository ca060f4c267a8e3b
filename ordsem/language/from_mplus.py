"""What to write in place of Mplus's statements."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from ordsem.diagnostics import OrdsemError, refusal
from ordsem.language import keywords
from ordsem.language.statements import Source
from ordsem.language.wording import as_names

_SECTION = re.compile(
    r"(?i)\s*+(title|data|variable|define|analysis|model(?:[ \t]++[\w#-]++)?|output|savedata|plot|montecarlo)[ \t]*+:"
)
_OURS = re.compile(r"\s*+([\w ]{1,40}):|.*(~|:=|==)")
_OPERATOR = re.compile(r"(?i)\s(by|on|with|pon|pwith|ind|xwith|\|)(?:\s|$)")
_OPTION = re.compile(r"(?is)(\w+)\s*(?:(?:is|are)\b|=)?\s*(.*)")
_NUMBER = r"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)"
_TERM = re.compile(
    rf"\s*+(?:\((?P<labels>[^()]*+)\)|(?P<first>[^\W\d]\w*+)(?:\$(?P<cut>[0-9]{{1,3}}))?"
    rf"(?:\s*+-\s*+(?P<last>[^\W\d]\w*+)(?:\$(?P<last_cut>[0-9]{{1,3}}))?)?"
    rf"(?:\s*+(?P<mark>[@*])[ \t]*+(?P<value>{_NUMBER})?)?)"
)
_SYMBOLS = {"by": "=~", "on": "~", "with": "~~", "pon": "~", "pwith": "~~"}
_COMPARISONS = {"eq": "==", "ne": "!=", "/=": "!=", "ge": ">=", "le": "<=", "gt": ">", "lt": "<", "and": "and"}
_LISTS = {"name": "columns", "cate": "ordinal", "clus": "cluster", "weig": "weight", "freq": "frequency"}
_SETTINGS = {"file": "data", "para": "parameterization", "link": "link", "boot": "bootstrap", "nobs": "n"}
_ADVICE = {
    "title": "make it a comment, with `#`",
    "define": "make such columns in the data file; `reverse:` and `merge:` recode categories",
    "output": "remove it; `show: residuals modifications` asks for those",
    "savedata": "remove it; `ordsem scores` writes factor scores",
    "plot": "remove it; `ordsem diagram` draws the model",
    "montecarlo": "remove it; `ordsem simulate` runs a simulation study",
    "model indirect": "label the paths, as in `m ~ a*x; y ~ b*m`, and write `indirect := a*b`",
}
_NO_LINE = "no line stands for it; docs/language.md lists what a script can say"


@dataclass(slots=True)
class _Statement:
    """`heading` is the name of a section that opens just before it."""

    section: str
    heading: str
    start: int
    stop: int


@dataclass(slots=True)
class _Term:
    name: str
    cut: int | None
    modifiers: list[str]
    line: int


def mplus_refusals(source: Source) -> Iterator[OrdsemError]:
    """One for each statement of Mplus. Lines of our own language are passed over."""
    for statement in _statements(source.code):
        hint = _instead(statement.section, source.code[statement.start : statement.stop][:10_000])
        if statement.heading and statement.section not in _ADVICE:
            hint += f" (and drop `{statement.heading}:`)"
        span = source.span(statement.start, statement.stop)
        yield refusal("mplus-syntax", "this is Mplus, which a script cannot hold", span, hint)


def _statements(code: str) -> Iterator[_Statement]:
    """A statement runs to its `;`. If that was left out, it ends where a line starts another."""
    section, heading, current = "model", "", None
    for piece in re.finditer(r"[^;\n]+|;", code):
        start, text = piece.start(), piece[0]
        opening = _SECTION.match(text)
        if opening and opening[1].lower() == "data" and not re.match(r"(?i)\s*+(file\b|$)", text[opening.end() :]):
            opening = None
        ours = None if opening else _OURS.match(text)
        is_ours = ours and (ours[2] or ours[1].lower().split(" ")[0] in _first_words()) and section != "variable"
        is_new = section.startswith("model") and (_OPERATOR.search(text.rstrip()) or text.lstrip().startswith("["))
        if current and (opening or is_ours or is_new or text == ";") and (section != "title" or opening):
            yield current
            current = None
        if opening:
            heading, section = opening[1], " ".join(opening[1].lower().split())
            start, text = start + opening.end(), text[opening.end() :]
        if text.strip(" \t;") and not is_ours:
            current = current or _Statement(section, heading, start + len(text) - len(text.lstrip()), 0)
            current.stop, heading = start + len(text.rstrip()), ""
    if current:
        yield current


def _first_words() -> set[str]:
    return {keyword.split()[0] for keyword in keywords.KNOWN}


def _instead(section: str, text: str) -> str:
    if section in _ADVICE:
        return _ADVICE[section]
    if section in ("data", "variable", "analysis"):
        return _option(text)
    text_in_one_line = " ".join(text.split())
    if section == "model test":
        return f"write `test NAME: {text_in_one_line.replace('=', '==')}`"
    if section == "model constraint":
        if re.match(r"(?i)new\s*\(", text):
            return "remove it; `:=` makes a new name"
        if text.count("=") != 1:
            return f"write `{text_in_one_line}`"
        left, right = (side.strip() for side in text_in_one_line.split("="))
        return f"write `{left} := {right}` for a new name, else `{left} == {right}`"
    if section != "model":
        return "give each group its own value in the model's line, as in `f =~ c(a, b)*y2`, or free it with `except`"
    return _model_line(text)


def _option(text: str) -> str:
    found = _OPTION.match(text)
    if not found:
        return _NO_LINE
    key, value = found[1].lower()[:4], " ".join(found[2].split())
    if key in _LISTS:
        note = "; a file with a header needs no such line" if key == "name" else ""
        return f"write `{_LISTS[key]}: {_runs(value)}`{note}"
    if key in _SETTINGS:
        return f"write `{_SETTINGS[key]}: {value if key == 'file' else value.lower()}`"
    if key == "miss":
        codes = " ".join(re.findall(r"\(([^()]*)\)", value)) or value
        codes = re.sub(r"(?<=[0-9])-(?=-?[0-9])", "..", codes)
        note = "" if re.match(r"(?i)all\b|[.*]", value) else ", which holds for every column"
        return f"write `missing codes: {codes}`{note}; for WLSMV as in Mplus, add `missing: pairwise`"
    if key == "grou":
        levels = " ".join(re.findall(r"(-?[0-9.]+)\s*=", value))
        line = f"group by: {value.partition('(')[0].strip()}" + (f" levels {levels}" if levels else "")
        return f"write `{line}`; Mplus also holds measurement equal, which here takes an `invariant:` line"
    if key == "useo":
        words = re.findall(r"[\w.-]+|[=/<>]+", value)
        if "or" in map(str.lower, words):
            return "write `select: COLUMN in VALUE VALUE`"
        return f"write `select: {' '.join(_COMPARISONS.get(word.lower(), word) for word in words)}`"
    if key == "esti":
        if value.upper() in ("ML", "MLR", "MLF"):
            return "write `estimator: ML`; with categorical variables Mplus then has `link: logit`"
        return f"write `estimator: {value.upper()}`"
    if key == "list":
        return f"write `missing: {'listwise' if value.lower() == 'on' else 'pairwise'}`"
    if key in ("usev", "idva", "proc", "iter", "conv") or (key, value.lower()) == ("type", "general"):
        return "remove it; it is not needed"
    return _NO_LINE


def _model_line(text: str) -> str:
    if text.startswith("["):
        terms = _terms(re.sub(r"[\[\]]", " ", text))
        lines = [f"{t.name} | {_written(t, f't{t.cut}')}" if t.cut else f"{t.name} ~ {_written(t, '1')}" for t in terms]
    elif text.startswith("{"):
        lines = [f"{term.name} ~*~ {_written(term, term.name)}" for term in _terms(re.sub(r"[{}]", " ", text))]
    elif not (operator := _OPERATOR.search(text)):
        lines = [f"{term.name} ~~ {_written(term, term.name)}" for term in _terms(text)]
    elif (word := operator[1].lower()) == "|":
        return "write each growth factor with its loadings, as in examples/growth-covariate.ord"
    elif word not in _SYMBOLS:
        return _ADVICE["model indirect"] if word == "ind" else _NO_LINE
    else:
        left, right = _terms(text[: operator.start()]), _terms(text[operator.end() :])
        symbol = _SYMBOLS[word]
        if word.startswith("p"):
            pairs = zip(left, right) if len(left) == len(right) else ()
            lines = [f"{own.name} {symbol} {_written(other, other.name)}" for own, other in pairs]
        else:
            if word == "by" and right and "?" in "".join(right[0].modifiers):
                right[0].modifiers.insert(0, "NA")  # a start frees the first loading, in Mplus
            lines = [f"{_sum(left)} {symbol} {_sum(right)}"] if left and right else []
    return (
        f"write `{'; '.join(lines)}`" if lines else "write `=~` for BY, `~` for ON and `~~` for WITH, and join with `+`"
    )


def _terms(text: str) -> list[_Term]:
    """Empty if some of it cannot be read. A label in brackets belongs to the terms on its line."""
    terms: list[_Term] = []
    position, text = 0, text.rstrip()
    while position < len(text):
        if not (found := _TERM.match(text, position)) or len(terms) > 1000:
            return []
        position, line = found.end(), text.count("\n", 0, found.end())
        if found["labels"] is None:
            terms += [_Term(name, cut, _modifiers(found), line) for name, cut in _named(found)]
            continue
        own = [term for term in terms if term.line == line]
        labels = [
            f"p{name}" if name.isdigit() else name for word in found["labels"].split() for name in _expanded(word)
        ]
        if len(labels) not in (1, len(own)):
            return []
        for term, label in zip(own, labels * len(own)):
            term.modifiers.append(label)
    return terms


def _named(found: re.Match[str]) -> list[tuple[str, int | None]]:
    first, last, cut = found["first"], found["last"], int(found["cut"]) if found["cut"] else None
    if cut and first == last:
        return [(first, own) for own in range(cut, int(found["last_cut"] or cut) + 1)]
    return [(name, cut) for name in (_expanded(f"{first}-{last}") if last else [first])]


def _modifiers(found: re.Match[str]) -> list[str]:
    if found["mark"] == "@":
        return [found["value"] or "VALUE"]
    return [f"{found['value']}?" if found["value"] else "NA"] if found["mark"] else []


def _expanded(word: str) -> list[str]:
    """`y1-y3` as y1, y2, y3. A run by the file's order stays a run."""
    run = re.fullmatch(r"(\D*)([1-9][0-9]{0,2})-\1([0-9]{1,3})", word)
    return [f"{run[1]}{n}" for n in range(int(run[2]), int(run[3]) + 1)] if run else [_runs(word)]


def _runs(names: str) -> str:
    return re.sub(r"(?<=\w)\s*-\s*(?=\w)", "..", names)


def _written(term: _Term, name: str) -> str:
    return "".join(own if own.endswith("?") else f"{own}*" for own in term.modifiers) + name


def _sum(terms: Sequence[_Term]) -> str:
    if not any(term.modifiers or ".." in term.name for term in terms):
        return as_names([term.name for term in terms], " + ")
    return " + ".join(_written(term, term.name) for term in terms)
