"""What the cells of one column mean: missing values, numbers, and levels."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from ordsem import limits
from ordsem.arrays import Bools, Floats, Ints
from ordsem.data.dataset import Selection
from ordsem.data.numbers import likely_mark, number, plain_numbers, proven_mark
from ordsem.data.table import Column, Table, folded
from ordsem.diagnostics import Notice, OrdsemError, Word, nearest, quoted, refusal, too_large
from ordsem.records import record
from ordsem.textfiles import LOOK_ALIKES

MISSING = -1
UNLISTED = -2

_MISSING_CELLS = frozenset(("", "NA", ".", "NaN", "nan", "#N/A", "#NULL!"))
_KEEP_APART = "If they differ, list them all after `levels`."
_COMPARISONS = {"<": np.less, "<=": np.less_equal, ">": np.greater, ">=": np.greater_equal}
_DATE = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}|[0-9]{1,2}-[A-Z][a-z]{2}|[A-Z][a-z]{2}-[0-9]{2}")
_RANGE = re.compile(r"(-?[0-9]+(?:\.[0-9]+)?)\.\.(-?[0-9]+(?:\.[0-9]+)?)")
_MADE_A_DATE = "if a spreadsheet made this date out of a value such as 1-2, format the column as text and retype it"

Meaning = float | str


@record
class Coded:
    """Each row's position in `levels`, or MISSING, or UNLISTED. Levels that were found have the `cells` they name."""

    levels: tuple[str, ...]
    codes: Ints
    notices: tuple[Notice, ...] = ()
    cells: tuple[str, ...] = ()


def _meaning(text: str) -> Meaning:
    """Equal for two spellings of one value: `3` and `3.0`, `High` and `high`."""
    value = number(text)
    return folded(text) if value is None else value


def _tidy(text: str, meaning: Meaning) -> str:
    """A value as the name of a level: `3` for `3.0`."""
    if isinstance(meaning, float) and meaning.is_integer() and re.fullmatch(r"[+-]?[0-9]+[.,][0-9]*", text):
        return str(int(meaning))
    return " ".join(unicodedata.normalize("NFC", text).split())


def _cased(text: str) -> str:
    return text.translate(LOOK_ALIKES)


def is_alphabetical(texts: Sequence[str]) -> bool:
    """By any of the ways in which programs sort text."""
    keys = (str, str.casefold, lambda text: re.sub(r"\W", "", unicodedata.normalize("NFD", text).casefold()))
    return any(list(texts) == sorted(texts, key=key) for key in keys)


def as_written(level: str) -> str:
    """As a script must have it."""
    return level if re.fullmatch(r"[\w.<>=+/%-]+", level) else f"'{level}'" if '"' in level else f'"{level}"'


class Cells:
    """One column, as the script names it. Only the rows in `rows` can be at fault."""

    def __init__(self, name: Word, table: Table, column: Column, missing_codes: Sequence[Word], rows: Bools) -> None:
        self.name = name
        self.column = column
        self._table = table
        self._cells = column.cells
        self._index = column.index
        self._rows = rows
        self._is_used = np.bincount(column.index[rows], minlength=len(column.cells)) > 0
        self._known = plain_numbers(column.cells, _MISSING_CELLS) if column.numbers is None else column.numbers
        self._is_text = np.isnan(self._known)
        self._missing_codes = {meaning for code in missing_codes for meaning in self.meanings(code)}
        self._missing_numbers = [code for code in self._missing_codes if isinstance(code, float)]
        self._missing = np.isin(self._known, self._missing_numbers)
        for i in np.flatnonzero(self._is_text).tolist():
            self._missing[i] = self._is_missing(self._cells[i])
        if column.missing is not None:
            self._missing |= column.missing

    def _is_missing(self, cell: str) -> bool:
        """A factor has `NA` as a level only by design."""
        if cell in _MISSING_CELLS and not (cell == "NA" and cell in self.column.order):
            return True
        return bool(self._missing_codes) and _meaning(cell) in self._missing_codes

    @cached_property
    def _labelled(self) -> dict[str, list[str]]:
        found: dict[str, list[str]] = {}
        for code, label in self.column.labels.items():
            found.setdefault(folded(label), []).append(code)
        return found

    def meanings(self, word: Word) -> list[Meaning]:
        """Of the cells that a script's word stands for: a label's codes, or else itself. A bare number is a code."""
        own = _meaning(word.text)
        is_code = isinstance(own, float) and not word.text.isalpha() and not word.span.source.endswith(('"', "'", "”"))
        codes = [] if is_code else self._labelled.get(folded(word.text), [])
        return [*map(_meaning, [code for code in codes if self.column.labels[code] == word.text] or codes)] or [own]

    def holds(self, code: str) -> bool:
        """Whether a row in use has this stored number, and it is not missing."""
        return bool((self._is_used & ~self._missing & (self._known == number(code))).any())

    def stored_numbers(self) -> Floats:
        """The different numbers of the rows in use, missing codes included."""
        values = self._known[self._is_used]
        texts = np.flatnonzero(self._is_used & self._is_text).tolist()
        values = np.append(values, np.array([number(self._cells[i]) for i in texts], dtype=float))
        return np.unique(values[~np.isnan(values)])

    def suggestion(self, value: str) -> str:
        return nearest(value, filter(None, [*self.column.labels.values(), *self._cells[:1000]]), "values")

    def refusal(self, code: str, rows: Bools, what: str, hint: str) -> OrdsemError:
        """An error at the first of these rows."""
        row = int(np.argmax(rows & self._rows))
        cell = self._cells[self._index[row]]
        shown = f"`{cell[:60]}`" if cell else "an empty cell"
        shown += f" ({self.column.labels[cell][:60]})" if cell in self.column.labels else ""
        where, in_row = self._table.place(row)
        is_text = cell not in _MISSING_CELLS and number(cell) is None
        lines = self._table.lines[self._index == self._index[row]]
        if _DATE.fullmatch(cell):
            hint = f"{_MADE_A_DATE}; else {hint}"
        elif is_text and self._table.has_lines and (lines == self._table.lines[0]).all():
            hint = f"if this row is part of the header, delete it; else {hint}"
        return refusal(code, f"`{self.name.text}` holds {shown}{in_row}, {what}", where, hint)

    def meet(self, selection: Selection) -> Bools:
        """The rows that meet the condition. A missing value meets nothing but a request for `NA`."""
        if selection.comparison in _COMPARISONS:
            return self._compared(selection)
        keeps, levels = selection.comparison in ("==", "in"), selection.variable.levels
        meanings = [_meaning(cell) for cell in self._cells]
        listed = {meaning for level in levels for meaning in self.meanings(level)}
        missing = self._missing & [meaning not in listed for meaning in meanings]
        equal = np.zeros(len(meanings), dtype=bool)
        cells: dict[Meaning, list[int]] = {}
        for i, meaning in enumerate(meanings):
            cells.setdefault(meaning, []).append(i)
        within = np.zeros(len(self._index), dtype=bool)
        for value in selection.values:
            if "in" in selection.comparison and (ends := _RANGE.fullmatch(value.span.source.translate(LOOK_ALIKES))):
                (low, high), values = sorted(map(float, ends.groups())), self.numbers(f"`{value.text}` is a range")
                within |= (low <= values) & (values <= high)
                continue
            wanted = self.meanings(value)
            own = [i for meaning in wanted for i in cells.get(meaning, ())]
            if value.span.source == "NA" and (not own or missing[own].all()):
                equal |= missing
                continue
            if not own and (selection.comparison == "==" or any(isinstance(each, str) for each in wanted)):
                message = f"no row has `{self.name.text}` = `{value.text}`"
                raise refusal("empty-group", message, value.span, self.suggestion(value.text))
            # Case may be all that tells two values apart.
            own = [i for i in own if self._cells[i] == value.text] or own if self._is_cased(levels) else own
            equal[own] |= ~missing[own]
        matches = equal[self._index] | within
        return matches if keeps else ~matches & ~missing[self._index]

    def _is_cased(self, levels: Sequence[Word]) -> bool:
        names = {level.text for level in levels} or self.column.order
        return len(set(map(folded, names))) < len(names)

    def _compared(self, selection: Selection) -> Bools:
        (value,), levels, symbol = selection.values, selection.variable.levels, selection.comparison
        wanted, *others = self.meanings(value)
        by_name = isinstance(_meaning(value.text), str)
        if by_name and (selection.variable.scale == "ordinal" if levels else self.column.is_ordered):
            coded = self.ordered(levels)
            for position in self.positions(value, coded, levels)[:1]:
                return _COMPARISONS[symbol](coded.codes, position) & (coded.codes >= 0)
            message = f"`{value.text}` is not a level of `{self.name.text}`"
            raise refusal("unknown-level", message, value.span, nearest(value.text, coded.levels, "levels"))
        if isinstance(wanted, str) or others:
            hint = f"for text, use `==`, `!=` or `in`, or state its order: `ordinal: {self.name.text} levels ...`"
            if _DATE.fullmatch(value.text):
                hint = "dates are read as text; select on a column of numbers, such as the year"
            raise refusal("bad-value", f"`{symbol}` compares numbers", value.span, hint)
        return _COMPARISONS[symbol](self.numbers(f"`{symbol}` compares numbers"), wanted)

    def positions(self, word: Word, coded: Coded, declared: Sequence[Word]) -> list[int]:
        """Of the levels that a script's word stands for."""
        own = [self.meanings(level) for level in declared] or [[_meaning(cell)] for cell in coded.cells]
        alike = [k for k, meanings in enumerate(own) if not set(meanings).isdisjoint(self.meanings(word))]
        return [k for k in alike if coded.levels[k] == word.text] or alike

    def numbers(self, hint: str) -> Floats:
        """The column as numbers, NaN where it is missing. `hint` is the mend if it holds text."""
        present = self._is_used & ~self._missing
        values, texts = np.where(present, self._known, np.nan), np.flatnonzero(present & self._is_text).tolist()
        mark = self._decimal_mark(texts)
        values[texts] = [number(self._cells[i], mark) for i in texts]
        for i in np.flatnonzero(present & ~(np.abs(values) < 1e100))[:1].tolist():
            if number(self._cells[i]) is not None and np.isnan(values[i]):
                who = "the script states" if self._table.stated_decimal_mark else "other rows have"
                what, hint = f"but {who} a decimal {'point' if mark == '.' else 'comma'}", "use one kind of mark"
                raise self.refusal("ambiguous-number", self._index == i, what, hint)
            raise self.refusal("not-a-number", self._index == i, "which is not a usable number", hint)
        values[np.isin(values, self._missing_numbers)] = np.nan
        return values[self._index]

    def _decimal_mark(self, present: list[int]) -> str:
        if self._table.stated_decimal_mark:
            return self._table.stated_decimal_mark
        texts = [self._cells[i] for i in present]
        if mark := next(filter(None, map(proven_mark, texts)), ""):
            # Among 0,5 and 2,25, a lone 1.125 may have been typed by another hand.
            other = "," if mark == "." else "."
            grouped = [i for i in present if other in self._cells[i] and number(self._cells[i], mark) is not None]
            if grouped and not any(proven_mark(self._cells[i]) for i in grouped):
                raise self._ambiguous(grouped[0])
            return mark
        numeric = {text: i for text, i in zip(texts, present) if number(text) is not None}
        written = (column for column in self._table.columns.values() if column.numbers is None)
        neighbours = (cell for column in written for cell in column.cells[:1000])
        if likely := likely_mark(list(numeric), neighbours, self._table.usual_decimal_mark):
            return likely
        first = next(i for text, i in numeric.items() if number(text, ".") != number(text, ","))
        raise self._ambiguous(first)

    def _ambiguous(self, cell: int) -> OrdsemError:
        what, hint = "whose separator may mark decimals or thousands", "add `decimal: point` or `decimal: comma`"
        return self.refusal("ambiguous-number", self._index == cell, what, hint)

    def coded(self, levels: Sequence[Word], selecting: bool = False) -> Coded:
        """Coded by the declared levels. Any other value is refused, unless the levels are `selecting` rows."""
        exact: dict[str, int] = {}
        alike: dict[Meaning, list[int]] = {}
        for position, level in enumerate(levels):
            own = self.meanings(level)
            is_label = own != [_meaning(level.text)]
            if level.text in [other.text for other in levels[:position]] or (self._labelled and own[0] in alike):
                hint = self._mistyped(levels) or "keep one"
                raise refusal("repeated-level", f"the level `{level.text}` is listed twice", level.span, hint)
            exact |= {} if is_label else {level.text: position}
            for meaning in own:
                alike.setdefault(meaning, []).append(position)
        loose = {meaning: positions[0] for meaning, positions in alike.items() if len(positions) == 1}
        names = tuple(level.text for level in levels)
        codes = np.full(len(self._cells), MISSING, dtype=np.int32)
        for i in np.flatnonzero(self._is_used).tolist():
            cell = self._cells[i]
            otherwise = MISSING if self._missing[i] else UNLISTED
            codes[i] = exact.get(cell, otherwise if cell in _MISSING_CELLS else loose.get(_meaning(cell), otherwise))
            if codes[i] == UNLISTED and not selecting:
                hint = f"add it to `levels` on line {levels[0].span.line}, or to `missing codes:`; "
                hint += nearest(self.column.labels.get(cell, cell), names, "levels")
                raise self.refusal(
                    "unknown-level", self._index == i, "which is not one of its levels", self._mistyped(levels) or hint
                )
        return Coded(names, codes[self._index])

    def _mistyped(self, levels: Sequence[Word]) -> str:
        """The mend, if a run has a hyphen for its dots, or a label with spaces has no quotation marks."""
        where = f"on line {levels[0].span.line}"
        if len(levels) == 1 and (ends := re.fullmatch(r"([0-9]+)(?:-|:)([0-9]+)", levels[0].text)):
            return f"write `levels {ends[1]}..{ends[2]}` {where}"
        written = [folded(level.text) for level in levels]
        for label in [*self.column.labels.values(), *self._cells[:1000]]:
            words = folded(label).split()
            if len(words) > 1 and folded(label) not in written and set(words) <= set(written):
                return f"a level with spaces needs quotation marks: write `{as_written(label)}` {where}"
        return ""

    def discovered(self, most: int, numeric_order: bool) -> Coded:
        """Coded by the values found: in order of first appearance or, if asked, by size or in the stored order."""
        present = np.flatnonzero(self._is_used & ~self._missing).tolist()
        if len(present) > 100 * most:
            raise self._too_many(len(present), most)
        if self.column.order:
            found = dict.fromkeys(self._cells[i] for i in present)
            return self._stored([own for own in self._order() if own in found] if numeric_order else [*found], most)
        meanings = {i: _meaning(self._cells[i]) for i in present}
        is_numeric = all(isinstance(meaning, float) for meaning in meanings.values())
        if is_numeric:
            mark = self._decimal_mark(texts := [i for i in present if self._is_text[i]])
            meanings |= {i: number(self._cells[i], mark) or meanings[i] for i in texts}
        spellings: dict[Meaning, list[str]] = {}
        for i, meaning in meanings.items():
            spellings.setdefault(meaning, []).append(_tidy(self._cells[i], meaning))
        if len(spellings) > most:
            raise self._too_many(len(spellings), most)
        order = sorted(spellings) if numeric_order and is_numeric else list(spellings)
        position = {meaning: k for k, meaning in enumerate(order)}
        codes = np.full(len(self._cells), MISSING, dtype=np.int32)
        codes[list(meanings)] = [position[meaning] for meaning in meanings.values()]
        # Case may be all that tells two categories apart, as with the genotypes AA, Aa and aa.
        notices = [
            Notice("merged-levels", f"In `{self.name.text}`, {quoted(cases)} are read as one level. {_KEEP_APART}")
            for meaning, texts in spellings.items()
            if isinstance(meaning, str) and len(cases := dict.fromkeys(map(_cased, texts))) > 1
        ]
        cells = tuple(spellings[meaning][0] for meaning in order)
        return Coded(self._names(cells), codes[self._index], tuple(notices), cells)

    def _too_many(self, values: int, most: int) -> OrdsemError:
        hint = "is it a continuous variable, or the wrong column?"
        return too_large(f"different values of `{self.name.text}`", values, most, self.name.span, hint)

    def _names(self, cells: Sequence[str]) -> tuple[str, ...]:
        """A code is called by its label, if a script could name that code alone by it."""
        labels = self.column.labels
        if self.misleading_label():
            return tuple(cells)
        uses = Counter(map(folded, [*labels.values(), *(cell for cell in cells if cell not in labels)]))
        return tuple(labels[cell] if cell in labels and uses[folded(labels[cell])] == 1 else cell for cell in cells)

    def misleading_label(self) -> tuple[str, str] | None:
        """A code whose label is another number, as when a scale of 0 to 10 is stored as 1 to 11."""
        numeric = (own for own in self.column.labels.items() if not own[1].isalpha() and number(own[1]) is not None)
        return next((own for own in numeric if number(own[1]) != number(own[0])), None)

    def _order(self) -> list[str]:
        """A factor's categories. Numbers that were sorted as text, with 10 before 2, go by size."""
        order = [level for level in self.column.order if not self._is_missing(level)]
        if not self.column.is_ordered and None not in map(number, order) and is_alphabetical(order):
            return sorted(order, key=lambda level: number(level) or 0)
        return order

    def _stored(self, levels: Iterable[str], most: int) -> Coded:
        words = [Word(level, self.name.span) for level in levels]
        if len(words) > most:
            raise self._too_many(len(words), most)
        coded = self.coded(words, selecting=True)
        return replace(coded, codes=np.where(self._missing[self._index], MISSING, coded.codes), cells=coded.levels)

    def ordered(self, levels: Sequence[Word]) -> Coded:
        """An ordinal column. Text has no order of its own, so it needs `levels` or an order that is stored."""
        if len(levels) > limits.CATEGORIES:
            raise too_large(f"levels of `{self.name.text}`", len(levels), limits.CATEGORIES, self.name.span)
        if levels:
            return self.coded(levels)
        order = self._order()
        if order and (self.column.is_ordered or not is_alphabetical(order)):
            return self._stored(order, limits.CATEGORIES)
        found = self.discovered(limits.CATEGORIES, numeric_order=True)
        words = [cell for cell in found.cells if number(cell) is None]
        dates = list(filter(_DATE.fullmatch, words))
        if dates or (words and len(words) < len(found.levels) / 2):
            rows = found.codes == found.cells.index(word := (dates or words)[0])
            hint = f'add `missing codes: "{word[:60]}"` if it marks a missing value, or list the `levels` in order'
            raise self.refusal("unordered-text", rows, "which has no stated order" if dates else "among numbers", hint)
        if words:
            why = "its stored order is only the alphabet's" if order else "its order is not stated"
            message = f"`{self.name.text}` holds text ({quoted(found.levels)}), and {why}"
            hint = f"list them from lowest to highest: `ordinal: {self.name.text} levels ...`"
            raise refusal("unordered-text", message, self.name.span, hint)
        return found

    def identifiers(self) -> Ints:
        """A code for each different text. Long numbers are not rounded, and `01` is not `1`."""
        numbering: dict[str, int] = {}
        codes = [
            MISSING if missing else numbering.setdefault(cell.removesuffix(".0"), len(numbering))
            for cell, missing in zip(self._cells[:], self._missing.tolist())
        ]
        return np.array(codes)[self._index]
