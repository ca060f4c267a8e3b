"""Carries out `#define`, `#include`, `#if`, `#repeat` and `#loop`, and parts comments from code."""

import math
import operator
import os
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from ordsem import limits
from ordsem.diagnostics import Span, nearest, refusal, too_large, unsupported
from ordsem.mx.files import Files
from ordsem.mx.lines import Line, Piece
from ordsem.mx.parser import Branch, parse
from ordsem.textfiles import LOOK_ALIKES, NAME_PART, retyped, script_text

# Mx's comparisons, as `.ord` spells them.
COMPARISONS = {"=": "==", "^=": "!=", "<>": "!=", "^<": ">=", "^>": "<="} | {s: s for s in ("==", "<", ">", "<=", ">=")}
HOLDS: dict[str, Callable[[Any, Any], Any]] = {
    "==": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    ">": operator.gt,
    "<=": operator.le,
    ">=": operator.ge,
}
_DIRECTIVE = re.compile(r"\s*#\s*(end\s*(?:if|repeat|loop)|else\s*if|[a-z]*)", re.IGNORECASE)
_DEFINITION = re.compile(rf"\s*(\$\w+|[^\W\d][{NAME_PART}]*)\s*=?")
_KNOWN = ("define", "include", "if", "elseif", "else", "endif", "repeat", "loop", "ngroups", "group")


@dataclass(slots=True)
class _Block:
    """An `#if` with its branches, or a loop: each arm is an opening line and its body."""

    kind: str
    arms: list[tuple[Line, list["Line | _Block"]]] = field(default_factory=list)


def read_lines(path: Path, named_at: Span | None = None) -> list[Line]:
    lines = []
    for number, shown in enumerate(retyped(script_text(path, named_at)).split("\n"), 1):
        code, _, comment = re.sub(r"\s", " ", shown.translate(LOOK_ALIKES)).partition("!")
        lines.append(Line(str(path), number, shown, code, shown[len(code) + 1 :][: len(comment)].strip("! \t\x1a"), {}))
    return lines


def preprocess(path: Path, files: Files) -> list[Line]:
    preprocessor = _Preprocessor(files)
    preprocessor.include(path, None)
    return preprocessor.output


def _directive(line: Line) -> tuple[str, Piece]:
    match = _DIRECTIVE.match(line.code)
    name = (match[1].lower().replace(" ", "") or "#") if match else ""
    return name, Piece(line, match.end() if match else 0, len(line.code)).trimmed()


def _span(line: Line) -> Span:
    return Piece(line, 0, len(line.code)).span


def _nested(lines: Sequence[Line]) -> list[Line | _Block]:
    top: list[Line | _Block] = []
    opened: list[_Block] = []
    for line in lines:
        name = _directive(line)[0]
        body = opened[-1].arms[-1][1] if opened else top
        if name in ("if", "repeat", "loop"):
            opened.append(_Block(name, [(line, [])]))
            body.append(opened[-1])
        elif name in ("else", "elseif", "endif", "endrepeat", "endloop", "end"):
            kind = "if" if name.startswith("else") else name[3:]
            if not opened or kind not in (opened[-1].kind, ""):
                hint = f"close the `#{opened[-1].kind}` first" if opened else "remove it"
                raise refusal("syntax", f"no `#{kind or 'if'}` is open here", _span(line), hint)
            if name.startswith("else"):
                opened[-1].arms.append((line, []))
            else:
                opened.pop()
        else:
            body.append(line)
    if opened:
        kind = opened[-1].kind
        raise refusal("syntax", f"this `#{kind}` is never closed", _span(opened[-1].arms[0][0]), f"add `#end {kind}`")
    return top


class _Preprocessor:
    def __init__(self, files: Files) -> None:
        self.output: list[Line] = []
        self._files = files
        self._numbers: dict[str, float] = {}
        self._texts: dict[str, str] = {}
        self._including: list[str] = []
        self._bodies: dict[Path, list[Line | _Block]] = {}
        self._lines = self._characters = self._depth = 0

    def include(self, path: Path, named_at: Span | None) -> None:
        if path not in self._bodies:
            self._bodies[path] = _nested(read_lines(path, named_at))
        if (real := os.path.realpath(path)) in self._including:
            raise refusal("include-cycle", f"`{path.name}` includes itself", named_at, "remove this line")
        self._including.append(real)
        self._run(self._bodies[path], named_at)
        self._including.pop()

    def _run(self, body: Sequence[Line | _Block], opened_at: Span | None) -> None:
        self._depth += 1
        if self._depth > limits.NESTING:
            raise too_large("levels of `#if`, loops and included files", self._depth, limits.NESTING, opened_at)
        for item in body:
            if isinstance(item, Line):
                self._line(item)
            elif item.kind == "if":
                if arm := next((arm for arm in item.arms if self._holds(arm[0])), None):
                    self._run(arm[1], _span(arm[0]))
            else:
                self._loop(*item.arms[0])
        self._depth -= 1

    def _spend(self, line: Line, lines: int, characters: int) -> None:
        self._lines += lines
        self._characters += characters
        if self._lines > limits.MX_LINES:
            raise too_large("lines, once loops are written out", self._lines, limits.MX_LINES, _span(line))
        if self._characters > limits.MX_CHARACTERS:
            what = "characters, once loops and `$` names are written out"
            raise too_large(what, self._characters, limits.MX_CHARACTERS, _span(line))

    def _expanded(self, line: Line, keep: int = 0) -> Line:
        """With `$` names replaced after the first `keep` characters. The longest name wins: `$v1` may be `$v`, 1."""

        def substituted(match: re.Match[str]) -> str:
            word = match[0]
            stop = next((n for n in range(len(word), 1, -1) if word[:n].lower() in self._texts), 0)
            text = self._texts[word[:stop].lower()] + word[stop:] if stop else word
            self._spend(line, 0, len(text))
            return text

        self._spend(line, 1, len(line.code))
        code = line.code[:keep] + re.sub(r"\$\w{1,80}", substituted, line.code[keep:])
        return Line(
            line.file, line.number, line.shown if code == line.code else code, code, line.comment, self._numbers
        )

    def _line(self, line: Line) -> None:
        name, rest = _directive(line)
        if name.startswith("de"):
            self._define(line, rest)
        else:
            line = self._expanded(line)
            name, rest = _directive(line)
            if not name or name.startswith("ng"):
                self.output.append(line)
                return
            if name.startswith("in"):
                self.include(self._files.find(rest.trimmed(";").text), rest.span)
            elif name.startswith("gr"):
                self._set("group", rest.trimmed(";").whole(1, "a group's number"), rest)
            elif name == "system":
                raise unsupported("`#system`", _span(line), "a script never runs a command; remove this line")
            else:
                hint = nearest(f"#{name}", (f"#{known}" for known in _KNOWN), "directives")
                raise refusal("unknown-command", f"there is no directive `#{name.strip('#')}`", _span(line), hint)

    def _define(self, line: Line, rest: Piece) -> None:
        match = _DEFINITION.match(rest.text)
        if not match:
            raise refusal("syntax", "`#define` needs a name and a value", _span(line), "write `#define nvar 2`")
        name, start = match[1].lower(), rest.start + match.end()
        line = self._expanded(line, start)
        value = Piece(line, start, len(line.code))
        if name.startswith("$"):
            self._texts[name] = value.text.strip()
        else:
            value = value.trimmed(";")
            self._set(name, _evaluated(parse([value], "arithmetic")) if value.value is None else value.real(), value)
        if line.comment:
            self.output.append(replace(line, code="", comment=f"{match[1]} = {value.text.strip()}: {line.comment}"))

    def _set(self, name: str, value: float, where: Piece) -> None:
        if not math.isfinite(value):
            raise refusal("bad-value", f"`{name}` has no finite value", where.span, "check the arithmetic")
        if len(self._numbers) >= limits.MX_DEFINES and name not in self._numbers:
            raise too_large("defined numbers", len(self._numbers) + 1, limits.MX_DEFINES, where.span)
        # Earlier lines keep the table that they saw.
        self._spend(where.line, 0, len(self._numbers))
        self._numbers = self._numbers | {name: value}

    def _holds(self, line: Line) -> bool:
        name, rest = _directive(self._expanded(line))
        if name == "else":
            return True
        left, sign, right = parse([rest.trimmed(";")], "condition").leaves
        comparison = COMPARISONS[sign.text]
        is_text = "$" in line.code and (left.value is None or right.value is None)
        if is_text and comparison in ("==", "!=") and "$" not in rest.text:
            return HOLDS[comparison](left.text.lower(), right.text.lower())
        return HOLDS[comparison](left.real(), right.real())

    def _loop(self, line: Line, body: Sequence[Line | _Block]) -> None:
        name, rest = _directive(line)
        counter = _DEFINITION.match(rest.text) if name == "loop" else None
        start = rest.start + (counter.end() if counter else 0)
        line = self._expanded(line, start)
        figures = Piece(line, start, len(line.code)).trimmed(";").words()
        if len(figures) not in ((2, 3) if counter else (1,) if name == "repeat" else ()):
            hint = "write `#repeat 5`, or `#loop $i FIRST LAST STEP`"
            raise refusal("syntax", f"cannot read this `#{name}`", _span(line), hint)
        if counter:
            first, last, step = (*(figure.real() for figure in figures), 1.0)[:3]
        else:
            first, last, step = 1.0, figures[0].whole(0, "the number of repeats"), 1.0
        if step == 0:
            raise refusal("bad-value", "this loop would never end", figures[2].span, "give it a step other than 0")
        turns = math.floor(min(max((last - first) / step + 1e-9, -1), 1e15)) + 1
        self._spend(line, turns, 0)
        for turn in range(turns):
            if counter and counter[1].startswith("$"):
                self._texts[counter[1].lower()] = f"{first + turn * step:.12g}"
            elif counter:
                self._set(counter[1].lower(), first + turn * step, rest)
            self._run(body, _span(line))


def _evaluated(node: Branch | Piece) -> float:
    if isinstance(node, Piece):
        return node.real()
    if node.rule == "factor":
        first = node.children[0]
        return _evaluated(node.children[-1]) * (-1 if isinstance(first, Piece) and first.text == "-" else 1)
    value, *others = map(_evaluated, node.branches)
    for sign, other in zip(node.leaves, others):
        quotient = value / other if other else math.nan
        value = {"+": value + other, "-": value - other, "*": value * other, "/": quotient}[sign.text]
    return value
