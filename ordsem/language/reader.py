"""Reads a script statement by statement, and checks it as far as the text alone allows."""

import re
from collections.abc import Sequence
from itertools import dropwhile
from pathlib import Path
from typing import Any

from ordsem import limits
from ordsem.diagnostics import OrdsemError, Problems, Span, Word, nearest, refusal, too_large, unsupported
from ordsem.language import data_lines, keywords, matrices, options, trials
from ordsem.language.groups import GroupLines
from ordsem.language.parser import parse
from ordsem.language.predict import predict
from ordsem.language.repeated import repeated
from ordsem.language.script import Formula, Script
from ordsem.language.statements import Source, Statement, statements
from ordsem.language.syntax import (
    Declaration,
    Drop,
    Expression,
    Grid,
    Hypothesis,
    Invariant,
    Ladder,
    Link,
    Name,
    Number,
    Relation,
)
from ordsem.textfiles import script_text

_REFUSED_OPERATORS = {"<~": "a composite (`<~`)", "|~": "an instrumental variable (`|~`)"}
_GROUP_KEYWORDS = (
    *keywords.DATA_KEYWORDS,
    *keywords.DECLARATION_KEYWORDS,
    *keywords.NAMES_KEYWORDS,
    *keywords.ALGEBRA_KEYWORDS,
)
_WITH_OWN_WORDS = ("estimator", "link", "integration", "alpha", "bootstrap", "seed", "n", "encoding", *keywords.CHOICES)
_LEVEL = re.compile(r"(?i)(?<=\s)at\s+([0-9.]+%?)\s*$")
_FACTOR = re.compile(r"([\w.]++)\s*+(?:=(?!=)|~\s*=|<~)")


def read_script(path: Path, problems: Problems) -> Script:
    if path.suffix.lower() in (".csv", ".tsv"):
        hint = "run a `.ord` script that names it after `data:`"
        raise refusal("not-a-script", "this is a data file, not a script", Span(str(path)), hint)
    text = script_text(path)
    if encoding := data_lines.stated_encoding(text):
        text = script_text(path, encoding=encoding)
    return parse_script(text, str(path), problems)


def parse_script(text: str, file: str, problems: Problems, origins: Sequence[tuple[str, int]] = ()) -> Script:
    """The statements that could be read. What is wrong with the others is added to `problems`."""
    reader = _Reader(Source(file, text, origins))
    if (runs := len(re.findall(r"[\w`]\s*+\.\.\s*+[\w`-]", reader.source.code))) > limits.RUNS:
        raise too_large("runs such as x1..x5", runs, limits.RUNS, Span(file))
    found = list(statements(reader.source))
    if not all(_is_plainly_ours(reader.source, statement) for statement in found):
        from ordsem.language.foreign import refuse_foreign

        refuse_foreign(reader.source, found)
    reader.script.text = text
    present = {statement.keyword for statement in found}
    after_blocks = {s.keyword for s in dropwhile(lambda statement: statement.keyword != "group", found)}
    reader.blocks_have_data = "group by" not in present and not after_blocks.isdisjoint(keywords.DATA_KEYWORDS)
    for statement in found:
        try:
            reader.read(statement)
        except OrdsemError as error:
            problems.add(error)
            reader.keep_factor(statement)
    if reader.script.setting("decimal", "") == "comma" or any(
        "decimal" in own.words and own.words["decimal"].text == "comma" for own in reader.script.block_lines.values()
    ):
        with problems.gathered():
            data_lines.refuse_decimal_commas(reader.source, found)
    if sum(statement.keyword == "repeated" for statement in found) > len(reader.script.repeated):
        # That line is refused, and the formulas cannot be checked without the variables that it would make.
        reader.script.formulas.clear()
    return reader.script


def _is_plainly_ours(source: Source, statement: Statement) -> bool:
    """Spares a sound script the time that it takes to look for R and Mplus."""
    text = source.code[statement.body : statement.stop].lstrip()
    if statement.head:
        return statement.keyword in keywords.SUPPORTED and not text.lower().startswith("file")
    return statement.has_operator and not re.search(r"<-|^>|(?<![:=<>])=(?![=~])", text)


class _Reader:
    def __init__(self, source: Source) -> None:
        self.source = source
        self.script = Script(source.file)
        self.blocks_have_data = False
        self._seen: dict[str, Span] = {}

    def read(self, statement: Statement) -> None:
        if not statement.head:
            self._model_line(statement)
            return
        keyword = statement.keyword
        head = self.source.span(statement.start, statement.start + len(statement.head))
        if keyword in keywords.UNSUPPORTED:
            raise unsupported(f"`{head.source}:`", head, "remove this line")
        if keyword not in keywords.SUPPORTED:
            raise _unknown_keyword(keyword, head)
        if not self.source.code[statement.body : statement.stop].strip():
            hint = "write it after the colon, in quotation marks if it holds `#` or `!`"
            raise refusal("syntax", f"`{head.source}:` needs a value", head, hint)
        if keyword in _GROUP_KEYWORDS:
            self._group_line(keyword, head, statement)
        else:
            self._keyword_line(keyword, head, statement)

    def keep_factor(self, statement: Statement) -> None:
        """A line that was refused still names its factor, so that later lines are not blamed for using it."""
        if meant := _FACTOR.match(self.source.code, statement.start, statement.stop):
            span = self.source.span(*meant.span(1))
            phantom = Relation(Name(meant[1], span), Word("=~", span), Number(0.0, span), span)
            self.script.formulas.append(Formula(phantom, None))

    def _parse(self, statement: Statement, rule: str) -> Any:
        return parse(self.source, statement.body, statement.stop, rule)

    def _model_line(self, statement: Statement) -> None:
        code = self.source.code[statement.start : statement.stop]
        if opening := re.match(r"([\w.]+(?: by| codes)?)(?:\s*=(?![=~]|\s+~)|\s+[\w\"'./])", code):
            word = opening[1].lower()
            if word in keywords.LAVAAN_ARGUMENTS or (
                word in keywords.KNOWN and not (word in keywords.ALSO_NAMES and "~" in code)
            ):
                span = self.source.span(statement.start, statement.start + len(word))
                forms = keywords.LAVAAN_ARGUMENTS | {"group": "group by: COLUMN", "test": "test NAME: a == b"}
                mend = _as_setting(word, code) or forms.get(word, f"{word}: ...")
                raise refusal("syntax", "a setting is written `keyword: value`", span, f"write `{mend}`")
        relation: Relation = self._parse(statement, "model_line")
        operator = relation.operator
        if operator.text in _REFUSED_OPERATORS:
            raise unsupported(_REFUSED_OPERATORS[operator.text], operator.span, "use `=~` or `~`")
        if operator.text == ":=":
            self.script.definitions.append(relation)
        elif operator.text in ("==", "<", ">"):
            self.script.constraints.append(relation)
        else:
            self.script.formulas.append(Formula(relation, self.script.blocks[-1] if self.script.blocks else None))

    def _group_line(self, keyword: str, head: Span, statement: Statement) -> None:
        script = self.script
        is_for_data = keyword in (*keywords.DATA_KEYWORDS, *keywords.DECLARATION_KEYWORDS)
        block = script.blocks[-1] if script.blocks and (self.blocks_have_data or not is_for_data) else None
        lines = script.block_lines[block] if block else script.lines
        declared = lines if block else script
        first = lines.heads.setdefault(keyword, head)
        if script.blocks and not block and keyword in ("select", "missing codes", *keywords.RECODING_KEYWORDS):
            script.shared_lines.append((script.blocks[-1], head))
        if keyword == "ordinal":
            declared.ordinal.append(self._parse(statement, "columns_line"))
        elif keyword == "nominal":
            declared.nominal.append(self._parse(statement, "columns_line"))
        elif keyword == "missing codes":
            codes = data_lines.missing_codes(self.source, statement)
            if codes.names:
                lines.own_missing_codes.append(codes)
            else:
                declared.missing_codes += codes.levels
        elif keyword == "select":
            lines.select += data_lines.conditions(self.source, statement)
        elif keyword == "reverse":
            lines.reverse.append(data_lines.reverse(self.source, statement))
        elif keyword == "merge":
            lines.merge.append(data_lines.merge(self.source, head, statement))
        elif first is not head:
            raise refusal("repeated-line", f"`{keyword}:` is already given on line {first.line}", head, "keep one")
        elif keyword in keywords.NAMES_KEYWORDS:
            declaration: Declaration = self._parse(statement, "columns_line")
            if declaration.levels:
                raise refusal("syntax", f"`{keyword}:` takes names alone", head, "give `levels` after `ordinal:`")
            lines.names[keyword] = declaration.names
        elif keyword in keywords.ALGEBRA_KEYWORDS:
            lines.algebra[keyword] = self._parse(statement, "algebra_line")
        elif keyword in keywords.SUMMARY_KEYWORDS:
            lines.numbers[keyword] = self._numbers(statement)
        elif statement.stop in self.source.rows:
            lines.rows = self.source.rows[statement.stop]
        else:
            (lines.words if block else script.settings)[keyword] = _setting(keyword, self._verbatim(statement))

    def _numbers(self, statement: Statement) -> Word | Grid:
        if not self.source.code[statement.body : statement.stop].lstrip().startswith("["):
            return self._verbatim(statement)
        cells, *more = self._parse(statement, "algebra_line")
        if more or not isinstance(cells, Grid):
            raise refusal("syntax", "this takes one list of numbers, or a file", cells.span, "write `[1, 2; 3, 4]`")
        return cells

    def _intervals(self, statement: Statement) -> list[tuple[Expression, float | None]]:
        at = _LEVEL.search(self.source.code, statement.body, statement.stop)
        level = options.level(Word(at[1], self.source.span(*at.span(1)))) if at else None
        targets = parse(self.source, statement.body, at.start() if at else statement.stop, "interval_line")
        return [(target, level) for target in targets]

    def _keyword_line(self, keyword: str, head: Span, statement: Statement) -> None:
        script = self.script
        match keyword:
            case "matrix":
                script.matrices.append(matrices.matrix(self.source, head, statement))
            case "parameter":
                script.parameters += self._parse(statement, "algebra_line")
            case "bound":
                script.bounds.append(matrices.bound(self.source, statement))
            case "refit":
                self._once(f"test {matrices.own_name(head, statement).text}", head)
                script.refits.append(matrices.refit(self.source, head, statement))
            case "show":
                words = self._parse(statement, "values_line")
                script.shown |= {_one_of(word, keywords.SECTIONS, "show").text: word.span for word in words}
            case "invariant":
                script.invariant.append(_checked(self._parse(statement, "invariant_line")))
            case "group":
                if "~" in (name := self._verbatim(statement)).text:
                    raise refusal("syntax", "a formula follows the group's name", name.span, "start a new line")
                script.blocks.append(name)
                script.block_lines[name] = GroupLines()
            case "test":
                script.tests.append(self._test(head, statement))
            case "link":
                script.links.append(self._link(head, statement))
            case "repeated":
                script.repeated.append(repeated(self.source, statement))
            case "interval":
                script.intervals += self._intervals(statement)
            case "predict":
                script.predictions.append(predict(self.source, statement))
            case "equivalence":
                script.equivalences.append(options.equivalence(*self._parse(statement, "equivalence_line")))
            case "compare":
                self._once(keyword, head)
                script.compare = trials.compare(self.source, head, statement)
            case "sample size":
                self._once(keyword, head)
                script.sizing = trials.sizing(self.source, head, statement)
            case "integration":
                self._once(keyword, head)
                script.integration = options.integration(self._parse(statement, "values_line"))
                script.settings[keyword] = self._verbatim(statement)
            case "group by":
                self._once(keyword, head)
                script.group_by = self._parse(statement, "columns_line")
            case "invariance":
                self._once(keyword, head)
                ladder: Ladder = self._parse(statement, "ladder_line")
                script.ladder = Ladder(tuple(_one_of(w, keywords.RUNGS, keyword) for w in ladder.rungs), ladder.over)
            case _:
                self._once(keyword, head)
                script.settings[keyword] = _setting(keyword, self._verbatim(statement))

    def _once(self, what: str, span: Span) -> None:
        first = self._seen.setdefault(what, span)
        if first is not span:
            raise refusal("repeated-line", f"`{what}:` is already given on line {first.line}", span, "keep one")

    def _verbatim(self, statement: Statement) -> Word:
        """The rest of the line, less any quotation marks around it. A name keeps its dashes and the like."""
        code = self.source.code[statement.body : statement.stop].lstrip()
        span = self.source.span(statement.stop - len(code), statement.stop)
        is_quoted = len(code) > 1 and code[0] == code[-1] and code[0] in "\"'`"
        text = code if statement.keyword in _WITH_OWN_WORDS else span.source
        return Word(text[1:-1] if is_quoted else text, span)

    def _link(self, head: Span, statement: Statement) -> Link:
        if len(statement.head.split()) == 1:
            self._once("link", head)
            return options.link(self._verbatim(statement), ())
        names = parse(self.source, statement.start + len("link"), statement.start + len(statement.head), "columns_line")
        return options.link(self._verbatim(statement), names.names)

    def _test(self, head: Span, statement: Statement) -> Hypothesis:
        words = statement.head.split()
        if len(words) != 2:
            raise refusal("syntax", "a test needs a name of one word", head, "write `test NAME: a == b`")
        self._once(f"test {words[1]}", head)
        parsed, given = self._parse(statement, "test_line")
        clauses: list[Relation | Drop | Invariant] = []
        for clause in parsed:
            is_constraint = isinstance(clause, Relation) and clause.operator.text in ("==", "<", ">")
            if isinstance(clause, Invariant):
                clauses.append(_checked(clause))
            elif is_constraint and clause.operator.text != "==":
                raise unsupported("an inequality in a test", clause.span, "test `==`, or put it in the model")
            elif is_constraint or isinstance(clause, Drop):
                clauses.append(clause)
            elif clauses and isinstance(clauses[-1], Drop):
                clauses.append(Drop(clause))
            else:
                raise refusal("syntax", "this is not a hypothesis", clause.span, "write `a == b` or `drop TERM`")
        wording = " ".join(self.source.code[statement.body : statement.stop].split())
        names = tuple(Word(getattr(name, "text", name.span.source), name.span) for name in given or ())
        return Hypothesis(Word(words[1], head), tuple(clauses), names, wording)


def _as_setting(name: str, code: str) -> str | None:
    from ordsem.language.from_r import setting_line

    return setting_line(name, code.partition("=")[2].strip(" \n,")) if "=" in code else None


def _unknown_keyword(keyword: str, span: Span) -> OrdsemError:
    if keyword in keywords.LAVAAN_ARGUMENTS:
        hint = f"write `{keywords.LAVAAN_ARGUMENTS[keyword]}`"
    else:
        hint = nearest(keyword, keywords.SUPPORTED, "keywords")
    return refusal("unknown-keyword", f"there is no keyword `{span.source}`", span, hint)


def _setting(keyword: str, value: Word) -> Word:
    if keyword in keywords.CHOICES:
        return _one_of(value, keywords.CHOICES[keyword], keyword)
    if keyword == "encoding":
        return data_lines.encoding(value)
    if keyword == "alpha" and not (re.fullmatch(r"0?\.[0-9]+", value.text) and 0 < float(value.text) < 0.5):
        raise refusal("bad-value", "`alpha` must be a number between 0 and 0.5", value.span, "write `alpha: 0.05`")
    if keyword in ("bootstrap", "seed") and not re.fullmatch(r"[0-9]{1,18}", value.text):
        raise refusal("bad-value", f"`{keyword}` must be a whole number", value.span, f"write `{keyword}: 1000`")
    return value


def _one_of(value: Word, choices: Sequence[str], keyword: str) -> Word:
    text = keywords.OTHER_VALUES.get(value.text.lower(), value.text.lower())
    if text in choices:
        return Word(text, value.span)
    hint = nearest(text, choices, "choices")
    if keyword == "missing" and text in ("fiml", "ml", "direct"):
        hint = "remove this line: `estimator: ML` uses every observed value"
    raise refusal("bad-value", f"`{value.text}` is not a value of `{keyword}`", value.span, hint)


def _checked(invariant: Invariant) -> Invariant:
    classes = tuple(_one_of(word, keywords.INVARIANT_CLASSES, "invariant") for word in invariant.classes)
    return Invariant(classes, invariant.exceptions)
