"""Repeated responses. Wide data are stacked, so that both forms give one row for each subject and occasion."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from ordsem.arrays import Bools, Floats, Ints
from ordsem.data.cells import MISSING, Cells
from ordsem.data.coding import Coder
from ordsem.data.dataset import Dataset, Design, Repeats, Repetition, Roles, Sample, Selection, Variable
from ordsem.data.table import Column, Table, folded
from ordsem.diagnostics import Notice, OrdsemError, Word, counted, listed, refusal
from ordsem.result import VariableSummary


def stacked(table: Table, repetition: Repetition) -> Table:
    """Each row once for each occasion, with the new variables' columns added."""
    rows, levels = len(table.lines), [level.text for level in repetition.occasion.levels]
    columns = {
        position: replace(own, index=np.repeat(own.index, len(levels))) for position, own in table.columns.items()
    }
    columns[repetition.occasion.position] = Column(levels, np.tile(np.arange(len(levels)), rows))
    for position, own in repetition.stacks.items():
        columns[position] = _joined([table.columns[source] for source in own], repetition.occasion.name)
    return replace(table, columns=columns, lines=np.repeat(table.lines, len(levels)))


def _joined(columns: Sequence[Column], occasion: Word) -> Column:
    """One column that takes a row from each of these in turn."""
    numbering: dict[tuple[str, float | None, bool], int] = {}
    index = []
    for own in columns:
        numbers = [None] * len(own.cells) if own.numbers is None else own.numbers.tolist()
        missing = [False] * len(own.cells) if own.missing is None else own.missing.tolist()
        keys = zip(own.cells[:], (value if value == value else None for value in numbers), missing)
        index.append(np.array([numbering.setdefault(key, len(numbering)) for key in keys], np.int32)[own.index])
    cells, numbers, missing = map(list, zip(*numbering))
    # An order holds for them all only if each column's runs within it.
    order = max((own.order for own in columns), key=len)
    is_shared = all(own.order and own.order == tuple(level for level in order if level in own.order) for own in columns)
    return Column(
        cells,
        np.column_stack(index).ravel(),
        None if all(own.numbers is None for own in columns) else np.array(numbers, dtype=float),
        np.array(missing),
        _shared_labels(columns, occasion),
        order if is_shared else (),
        is_shared and all(own.is_ordered for own in columns),
    )


def _shared_labels(columns: Sequence[Column], occasion: Word) -> dict[str, str]:
    """Those on which the columns agree. They are stacked by code, so no label may move to another code."""
    labels: dict[str, dict[str, str]] = {}
    codes: dict[str, set[str]] = {}
    for own in columns:
        for code, label in own.labels.items():
            labels.setdefault(code, {}).setdefault(folded(label), label)
            alike = {other for other, text in own.labels.items() if text == label}
            if codes.setdefault(folded(label), alike).isdisjoint(alike):
                message = f"the label `{label}` has different codes in the columns of these occasions"
                raise refusal("bad-repeated", message, occasion.span, "recode the columns alike in the data")
    return {code: next(iter(texts.values())) for code, texts in labels.items() if len(texts) == 1}


class RepeatedCoder(Coder):
    """A subject is dropped only with the last of its rows."""

    def __init__(
        self,
        table: Table,
        design: Design,
        missing_codes: Sequence[Word],
        selections: Sequence[Selection] = (),
        name: str | None = None,
    ) -> None:
        assert design.repetition is not None
        self._occasion, self._identifier = design.repetition.occasion, design.repetition.subject
        self._rows_read = len(table.lines) + sum(table.skipped.values())
        if self._identifier:
            column, every = table.columns[self._identifier.position], np.ones(len(table.lines), dtype=bool)
            self._subjects = Cells(self._identifier.name, table, column, (), every).identifiers()
        else:
            for own in filter(None, (design.group, design.frequency, design.weight, design.cluster)):
                if own.position in (self._occasion.position, *design.repetition.stacks):
                    message = f"`{own.name.text}` changes from one occasion to the next, and this describes a subject"
                    raise refusal("varying-subject", message, own.name.span, "make it a predictor instead")
            self._subjects = np.repeat(np.arange(len(table.lines)), len(self._occasion.levels))
            table = stacked(table, design.repetition)
        super().__init__(table, design, missing_codes, selections, name)

    def dataset(self, variables: Mapping[str, Variable], roles: Sequence[Roles], listwise: bool) -> Dataset:
        if self._identifier:
            self._drop(self._subjects == MISSING, f"no value of {self._identifier.name.text}")
        found = super().dataset({**variables, self._occasion.name.text: self._occasion}, roles, listwise)
        firsts = self._firsts(self._kept)
        mean = np.average(self._weights[firsts], weights=self._counts[firsts])
        samples = tuple(replace(sample, weights=sample.weights / mean) for sample in found.samples)
        assert found.share is not None
        chosen = found.share.rows.reshape(-1, 1 if self._identifier else len(self._occasion.levels)).max(axis=1)
        return replace(found, rows_read=self._rows_read, samples=samples, share=found.share._replace(rows=chosen))

    def _firsts(self, rows: Bools) -> Ints:
        """One of these rows for each subject that has any."""
        positions = np.flatnonzero(rows & (self._subjects != MISSING))
        return positions[np.unique(self._subjects[positions], return_index=True)[1]]

    def _drop(self, rows: Bools, reason: str) -> None:
        rows = rows & self._kept
        if not rows.any():
            return
        self._kept &= ~rows
        remains = np.isin(self._subjects, self._subjects[self._kept])
        lost = self._firsts(rows & ~remains)
        if count := int(rows.sum()) if self._identifier else len(lost):
            before = self._dropped.get(reason, (0, 0))
            self._dropped[reason] = (before[0] + count, before[1] + round(self._counts[lost].sum()))
        if not self._identifier and reason != "no response at all" and (partial := self._counts[rows & remains].sum()):
            message = f"Left out, from subjects who are otherwise used: {counted(round(partial), 'occasion')} with "
            self._notices.append(Notice("dropped-occasions", f"{message}{reason}."))

    def _code_clusters(self) -> Ints | None:
        """The last of the design's columns to be coded, so the subjects are checked here."""
        clusters, design, name = super()._code_clusters(), self._design, self._occasion.name.text
        self._drop(np.isnan(self._values[name]), f"no value of {name}")
        if self._identifier:
            self._refuse_duplicates()
            shared: list[tuple[Variable | None, Floats | Ints | None]] = [
                (design.group, self._group),
                (design.frequency, self._counts),
                (design.weight, self._weights),
                (design.cluster, clusters),
            ]
            for variable, values in shared:
                if variable and values is not None and (changes := self._changes(values)).any():
                    own = self._kept & (self._subjects == self._subjects[np.argmax(changes)])
                    hint = "it belongs to the subject, so it must be the same in all the subject's rows"
                    raise self._refusal("varying-subject", own, f"different values of `{variable.name.text}`", hint)
        return clusters

    def _refuse_duplicates(self) -> None:
        name = self._occasion.name.text
        levels, occasions = self._levels[name], np.nan_to_num(self._values[name]).astype(int)
        keys = self._subjects * len(levels) + occasions
        distinct, counts = np.unique(keys[self._kept], return_counts=True)
        if len(twice := distinct[counts > 1]):
            what = f"`{name}` = `{levels[twice[0] % len(levels)]}` more than once"
            hint = "keep one row for each occasion; if these are different subjects, give them different identifiers"
            hint += f" ({len(twice) - 1:,} more like this)" if len(twice) > 1 else ""
            raise self._refusal("duplicate-occasion", self._kept & (keys == twice[0]), what, hint)

    def _refusal(self, code: str, rows: Bools, what: str, hint: str) -> OrdsemError:
        assert self._identifier is not None
        column, lines = self._table.columns[self._identifier.position], self._table.lines[rows].tolist()
        who = f"`{self._identifier.name.text}` `{column.cells[column.index[np.argmax(rows)]][:60]}`"
        message = f"{who} has {what}, {'on lines' if self._table.has_lines else 'in rows'} {listed(map(str, lines))}"
        return refusal(code, message, self._table.place(int(np.flatnonzero(rows)[-1]))[0], hint)

    def _changes(self, values: Floats | Ints) -> Bools:
        """The rows that differ from another of their subject's."""
        some = np.zeros(self._subjects.max(initial=0) + 1)
        some[self._subjects[self._kept]] = values[self._kept]
        return self._kept & (values != some[self._subjects])

    def _drop_incomplete(self, g: int, roles: Roles, variables: Mapping[str, Variable], listwise: bool) -> list[str]:
        rows = self._group == g
        self._drop(rows & np.all([np.isnan(self._values[name]) for name in roles.responses], 0), "no response at all")
        answered = super()._drop_incomplete(g, roles, variables, listwise)
        if listwise:
            rows = rows & self._kept
            occasions = len(np.unique(self._values[self._occasion.name.text][rows]))
            seen = np.bincount(self._subjects[rows], minlength=self._subjects.max() + 1)
            self._drop(rows & (seen[self._subjects] < occasions), "a missing occasion (listwise)")
            answered = super()._drop_incomplete(g, roles, variables, listwise)
        return answered

    def _predictor(self, variable: Variable) -> VariableSummary:
        """One that never varies within a subject is counted in subjects."""
        found, values = super()._predictor(variable), self._values[variable.name.text]
        if variable.scale == "continuous" or self._changes(values).any():
            return found
        firsts = self._firsts(self._kept)
        counts = np.bincount(values[firsts].astype(int), self._counts[firsts], len(found.counts)).round().astype(int)
        return replace(found, counts=dict(zip(found.counts, counts.tolist())))

    def _sample(
        self, g: int, roles: Roles, answered: list[str], variables: Mapping[str, Variable], clusters: Ints | None
    ) -> Sample:
        rows, name = self._kept & (self._group == g), self._occasion.name.text
        _, firsts, subjects = np.unique(self._subjects[rows], return_index=True, return_inverse=True)
        repeats = Repeats(name, self._levels[name], self._values[name][rows].astype(int), subjects, firsts)
        return replace(super()._sample(g, roles, answered, variables, clusters), repeats=repeats)
