"""What to write in place of R's statements, and of lavaan's arguments."""

import re
from collections.abc import Iterator, Mapping

from ordsem.diagnostics import OrdsemError, quoted, refusal
from ordsem.language.statements import Source
from ordsem.language.wording import as_names
from ordsem.textfiles import LOOK_ALIKES

_STRING = r"""(?<!\w)(?:"[^"]*+"?|'[^']*+'?)"""
_TOKEN = re.compile(rf"#.*|{_STRING}|[()\[\]{{}},;\n]")
_OPENING = re.compile(
    r"""(?:>\s*)?(?P<target>(?P<name>[\w.$]++)(?:\[[^\n]{0,200}?\])?\s*+(?:<-|=(?![=~]))\s*+)?"""
    r"""(?:(?P<quote>['"])|(?:\w++::)?(?P<function>[\w.]++)\s*+\()?"""
)
_FITS = ("cfa", "sem", "lavaan", "growth")
_WITHOUT_EFFECT = ("model", "meanstructure", "verbose", "warn", "group.label", "group.partial", "bootstrap")
_PLAIN = {"estimator", "parameterization", "link", "information", "cluster"}
_RENAMED = {"sampling.weights": "weight", "sample.nobs": "n"}
_CAUTIONS = {
    "growth": "; `growth()` also frees the factors' means and fixes the intercepts: add `i + s ~ 1; t1..t4 ~ 0*1`",
    "lavaan": "; the defaults here are those of `sem()`",
}
_LINES = {
    r"mod\w*[iI]ndices": "write `show: modifications`",
    r"(lav)?[rR]esid(uals)?": "write `show: residuals`",
    r"anova|lavTest\w+": "write `test NAME: a == b`",
    r"factor|ordered|as\.ordered|lapply": "write `ordinal: NAMES levels ...`, or `nominal: NAMES`",
    r"subset": "write `select: COLUMN == VALUE`",
    r"lavPredict": "remove it, and run `ordsem scores`",
    r"semPaths": "remove it, and run `ordsem diagram`",
    r"mx[A-Z]\w+": "OpenMx is not read: write `matrix` lines, as in docs/matrices.md",
    r"efa": "exploratory factor analysis is not supported",
    r"paste0?|c": "write its text out in the line that uses it",
}


def r_refusals(source: Source) -> Iterator[OrdsemError]:
    """One for each statement of R. Lines that are not R are passed over."""
    text = source.text.translate(LOOK_ALIKES)
    known: dict[str, str] = {}
    for start, code in _pieces(text, ";\n"):
        opening = _OPENING.match(code)
        assert opening is not None
        is_call = opening["function"] and code.endswith(")") and not re.search(r"\)\s*+[~<>=]", code)
        if not (is_call or "<-" in (opening["target"] or "") or (opening["target"] and opening["quote"])):
            continue
        if opening["quote"] and re.search(r"[~|]", code):
            hint = f"remove `{' '.join(opening[0].split())}` and the closing `{opening['quote']}`; the formulas stay"
        else:
            hint = _instead(opening["function"] or "", code[opening.end() : -1], known)
        if opening["name"]:
            known[opening["name"]] = code[opening.end("target") :]
        yield refusal("r-syntax", "this is R, which a script cannot hold", source.span(start, start + len(code)), hint)


def setting_line(name: str, value: str, others: Mapping[str, str] | None = None) -> str | None:
    """The line for one of lavaan's arguments: empty if it needs none, and None if there is none."""
    others, words = others or {}, _strings(value)
    if name == "ordered":
        return "" if value in ("FALSE", "F", "NULL") else f"ordinal: {as_names(words) or 'NAMES'}"
    if name == "group":
        levels = " ".join(f'"{level}"' if " " in level else level for level in _strings(others.get("group.label", "")))
        return f"group by: {as_names(words) or 'COLUMN'}" + (f" levels {levels}" if levels else "")
    if name == "group.equal":
        exceptions = ", ".join(_strings(others.get("group.partial", "")))
        return f"invariant: {' '.join(words) or 'CLASSES'}" + (f" except {exceptions}" if exceptions else "")
    if name == "std.lv":
        return "" if value in ("FALSE", "F") else "identify: variance"
    if name == "missing":
        return "" if value.strip("\"'").lower() in ("fiml", "ml", "direct") else f"missing: {' '.join(words) or value}"
    if name == "se" and words in (["boot"], ["bootstrap"]):
        return f"bootstrap: {others.get('bootstrap', '1000')}"
    if name == "sample.cov":
        return "sample covariance: FILE"
    if name in _PLAIN or name in _RENAMED:
        return f"{_RENAMED.get(name, name)}: {' '.join(words) or value}"
    return None


def _instead(function: str, inside: str, known: Mapping[str, str]) -> str:
    arguments = _arguments(inside, known)
    if function.startswith("read"):
        return f"write `data: {next(iter(_strings(inside)), 'FILE')}`"
    if function in _FITS:
        return _fit_lines(arguments) + _CAUTIONS.get(function, "")
    if function in ("polr", "clm") and "~" in (formula := arguments.get("formula", arguments.get("0", ""))):
        link = next(iter(_strings(arguments.get("link", arguments.get("method", "")))), "logit")
        response = formula.partition("~")[0].strip()
        return f"write `ordinal: {response}; link: {link.replace('logistic', 'logit')}; {' '.join(formula.split())}`"
    return next((hint for names, hint in _LINES.items() if re.fullmatch(names, function)), "remove it")


def _fit_lines(arguments: Mapping[str, str]) -> str:
    is_read = re.match(r"(\w+::)?read", arguments.get("data", arguments.get("1", "")))
    lines, lacking = [] if is_read or "sample.cov" in arguments else ["data: FILE"], []
    for name, value in arguments.items():
        if name.isdigit() or name in ("data", *_WITHOUT_EFFECT):
            continue
        if (line := setting_line(name, value, arguments)) is None:
            lacking.append(name)
        elif line:
            lines.append(line)
    hint = f"write `{'; '.join(lines)}`" if lines else "remove it"
    return hint + (f"; no setting stands for {quoted(lacking)}" if lacking else "")


def _arguments(inside: str, known: Mapping[str, str]) -> dict[str, str]:
    """By name, or else by position. A variable is replaced by what was assigned to it."""
    found = {}
    for position, (_, code) in enumerate(_pieces(re.sub(r"\n\+ ", "\n", inside), ",")):
        named = re.match(r"([\w.]+)\s*=(?!=)\s*", code)
        value = code[named.end() :] if named else code
        found[named[1] if named else str(position)] = known.get(value, value)[:10_000]
    return found


def _pieces(text: str, dividers: str) -> Iterator[tuple[int, str]]:
    """Each with its position and without its comments, cut outside brackets and strings."""
    text = _TOKEN.sub(lambda token: " " * len(token[0]) if token[0][0] == "#" else token[0], text)
    start = depth = 0
    for token in (*_TOKEN.finditer(text), None):
        if token is None or (token[0] in dividers and not depth):
            piece = text[start : token.start() if token else None]
            if piece.strip():
                yield start + len(piece) - len(piece.lstrip()), piece.strip()
            start = token.end() if token else start
        else:
            depth = max(depth + (token[0] in "([{") - (token[0] in ")]}"), 0)


def _strings(value: str) -> list[str]:
    """Those of `"a"`, `c("a", "b")` or `paste0("y", 1:5)`."""
    if run := re.fullmatch(r"""paste0\(\s*['"]([\w.]+)['"]\s*,\s*([0-9]{1,3})\s*:\s*([0-9]{1,3})\s*\)""", value):
        return [f"{run[1]}{number}" for number in range(int(run[2]), int(run[3]) + 1)]
    return [] if "paste" in value else [own[1:-1] for own in re.findall(_STRING, value) if len(own) > 2]
