"""The commands that give a group its data, and choose among its variables and records."""

import re

from ordsem import limits
from ordsem.diagnostics import counted, nearest, refusal, unsupported
from ordsem.mx.files import Files
from ordsem.mx.job import SUMMARY, Condition, Data, Numbers
from ordsem.mx.lines import Piece
from ordsem.mx.parser import parse
from ordsem.mx.preprocessor import COMPARISONS
from ordsem.mx.reader import Reader, is_plain_command, key
from ordsem.mx.summaries import SummaryFiles

_SAMPLE_MATRICES = {"cm": "covariance", "km": "correlation", "pm": "correlation"}
_RAW_FILES = {"re": "rectangular", "or": "ordinal", "ra": "stream", "vl": "vlength", "va": "vlength"}
_WEIGHTS = {"ac": "asymptotic covariance", "av": "asymptotic variances", "ai": "weight matrix"}
DATA_COMMANDS = (*_SAMPLE_MATRICES, *_RAW_FILES, *_WEIGHTS, "ct", "me", "mi", "la", "se", "de", "hi")
_RUN = re.compile(r"(.*?)([0-9]{1,6})-\1([0-9]{1,6})", re.IGNORECASE)


class DataCommands:
    def __init__(self, reader: Reader, files: Files, summaries: SummaryFiles) -> None:
        self._reader, self._files, self._summaries = reader, files, summaries

    def read(self, word: Piece, rest: Piece, data: Data) -> None:
        command = key(word)
        if command == "mi":
            code = self._reader.command(rest).text.lstrip("= ")
            if len(code.split()) != 1:
                raise refusal("syntax", "`Missing` takes one code", word.span, "write `Missing=-9`")
            data.missing = code
        elif not data.inputs:
            message = f"`{word.text}` needs the number of variables"
            raise refusal("no-inputs", message, word.span, "the group's second line should read `Data NInput=...`")
        elif command == "la":
            self._labels(word, rest, data)
        elif command == "se" and (condition := re.match(r"(?i)\s+if\b", rest.text)):
            name, sign, value = parse([self._reader.command(rest.part(condition.end()))], "condition").leaves
            data.conditions.append(Condition(_variable(name, data), COMPARISONS[sign.text], value.real(), name.span))
        elif command == "se":
            data.selected = self._variables(word, rest, data)
        elif command == "de":
            data.definitions += [own for own in self._variables(word, rest, data) if own not in data.definitions]
        elif command == "me":
            data.means = self._numbers(word, rest, data.inputs)
        elif command == "hi":
            passage = self._reader.passage(rest, lambda line: line.text[0].isdigit())
            tops = [top.whole(1, "a top category") for piece in passage for top in piece.words()]
            data.highest = Numbers(tops, word.span)
        elif command in _WEIGHTS:
            self._weights(word, rest, data)
        else:
            self._source(word, rest, data)

    def _source(self, word: Piece, rest: Piece, data: Data) -> None:
        command, size = key(word), data.inputs
        if data.kind:
            message = f"this group already has data, from line {data.span.line}"
            raise refusal("two-sources", message, word.span, "give each set of data a group of its own")
        data.span = word.span
        if command in _RAW_FILES:
            data.kind, name = _RAW_FILES[command], self._reader.file_name(rest)
            if name is None:
                raise unsupported("raw data within the script", word.span, f"write `{word.text} File=NAME`")
            data.path, data.span = self._files.find(name.text), name.span
        elif command in _SAMPLE_MATRICES:
            data.kind, form = _SAMPLE_MATRICES[command], re.match(r"(?i)\s+(fu|sy|lo)[a-z]*\b", rest.text)
            count = size * size if form and form[1].lower() == "fu" else size * (size + 1) // 2
            data.numbers = self._numbers(word, rest.part(form.end()) if form else rest, count)
        else:
            data.kind, sizes = "table", rest.words()[:2]
            if len(sizes) < 2 or size != 2:
                hint = "write `Data NInput=2`, and `CTable ROWS COLUMNS`"
                raise refusal("syntax", "a table has two variables, and needs both its sizes", word.span, hint)
            data.table_shape = rows, columns = sizes[0].whole(2, "a table's size"), sizes[1].whole(2, "a table's size")
            data.numbers = self._numbers(word, rest.part(sizes[1].stop - rest.start), rows * columns)

    def _numbers(self, word: Piece, rest: Piece, count: int) -> Numbers:
        if name := self._reader.file_name(rest):
            return self._summaries.take(name, count, f"`{word.text}`")
        return Numbers(self._reader.numbers(rest, count, f"`{word.text}`", word.span), word.span)

    def _weights(self, word: Piece, rest: Piece, data: Data) -> None:
        if data.kind not in SUMMARY:
            message = f"`{word.text}` must follow the matrix that it belongs to"
            raise refusal("no-sample-matrix", message, word.span, "put `CMatrix`, `KMatrix` or `PMatrix` before it")
        statistics = data.inputs * (data.inputs + (1 if data.kind == "covariance" else -1)) // 2
        data.weights_kind = _WEIGHTS[key(word)]
        data.weights = self._numbers(
            word, rest, statistics if key(word) == "av" else statistics * (statistics + 1) // 2
        )

    def _labels(self, word: Piece, rest: Piece, data: Data) -> None:
        data.labels = _names(self._reader.command(rest))
        while len(data.labels) < data.inputs and (line := self._reader.peek()) and not is_plain_command(line):
            data.labels += _names(self._reader.command(self._reader.take()))
        if (found := len(data.labels)) != data.inputs:
            data.labels = (data.labels + [""] * data.inputs)[: data.inputs]
            message = f"there {'is' if found == 1 else 'are'} {counted(found, 'label')}, and `NInput` is {data.inputs}"
            raise refusal("list-length", message, word.span, "label every variable of the input, selected or not")

    def _variables(self, word: Piece, rest: Piece, data: Data) -> list[int]:
        labels = {label.lower() for label in data.labels}

        def goes_on(line: Piece) -> bool:
            first = re.split(r"[\s,;/]", line.text)[0].lower()
            return first.partition("-")[0] in labels or first in labels or first.isdigit()

        found: list[int] = []
        for name in (name for piece in self._reader.passage(rest, goes_on) for name in piece.words()):
            ends = [name]
            if name.text.lower() not in labels and (dash := name.text.find("-")) > 0:
                ends = [name.part(0, dash), name.part(dash + 1)]
            run = range(_variable(ends[0], data), _variable(ends[-1], data) + 1)
            if not run or set(run) & set(found):
                message = f"`{name.text}` is listed twice" if run else f"`{name.text}` runs backwards"
                raise refusal("bad-value", message, name.span, "name each variable once")
            found += run
        if not found:
            raise refusal("syntax", f"`{word.text}` names no variable", word.span, "list them, and end with `;`")
        return found


def _names(piece: Piece) -> list[str]:
    """`x1-x3` stands for three."""
    names = []
    for word in piece.words():
        run = _RUN.fullmatch(word.text) if len(word.text) < 80 else None
        if run and 0 < int(run[3]) - int(run[2]) < limits.RUN_LENGTH:
            names += [f"{run[1]}{number}" for number in range(int(run[2]), int(run[3]) + 1)]
        else:
            names.append(word.text)
    return names


def _variable(name: Piece, data: Data) -> int:
    labels = [label.lower() for label in data.labels]
    if labels.count(name.text.lower()) > 1:
        raise refusal("bad-value", f"several variables have the label `{name.text}`", name.span, "rename one")
    if name.text.lower() in labels:
        return labels.index(name.text.lower())
    if name.value is None:
        hint = nearest(name.text, data.labels, "labels") if labels else "put `Labels` before this line"
        raise refusal("unknown-column", f"no variable has the label `{name.text}`", name.span, hint)
    if (number := name.whole(1, "a variable's number")) > data.inputs:
        raise refusal("unknown-column", f"there is no variable {number}", name.span, f"`NInput` is {data.inputs}")
    return number - 1
