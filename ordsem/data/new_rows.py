"""Codes rows as a fitted sample's were coded, whatever categories and groups they happen to show."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from ordsem.arrays import Bools, Floats, Ints
from ordsem.data.categories import as_fitted, numbers_of
from ordsem.data.cells import MISSING, UNLISTED, Cells
from ordsem.data.dataset import Sample, Selection, Variable
from ordsem.data.numbers import number
from ordsem.data.table import Table, folded
from ordsem.diagnostics import Notice, OrdsemError, Word, in_group, quoted
from ordsem.records import record


@record
class Cases:
    """Some `rows` of a table, all of one group. The other fields are as in its `Sample`."""

    rows: Ints
    values: Floats
    design: Floats
    definitions: Mapping[str, Floats]

    def of(self, chosen: Ints) -> "Cases":
        definitions = {name: own[chosen] for name, own in self.definitions.items()}
        return Cases(self.rows[chosen], self.values[chosen], self.design[chosen], definitions)


def with_fitted_labels(table: Table, variables: Iterable[Variable], labels: Mapping[str, Mapping[str, str]]) -> Table:
    """A fit calls codes by its file's labels, which a plain file of the same codes lacks."""
    columns = dict(table.columns)
    for variable in variables:
        column, own = columns[variable.position], labels.get(variable.name.text)
        if not own or column.labels:
            continue
        if {folded(cell) for cell in column.cells if number(cell) is None}.isdisjoint(map(folded, own.values())):
            columns[variable.position] = replace(column, labels=own)
    return replace(table, columns=columns)


class Recoder:
    """A value that the fit never saw is refused in new rows. In the fit's own, it is in a row that was dropped.

    `passed_over` counts, by reason, the rows that cannot be used.
    """

    def __init__(self, table: Table, missing_codes: Sequence[Word], is_new: bool) -> None:
        self._table, self._missing_codes, self._is_new = table, missing_codes, is_new
        self.passed_over: Counter[str] = Counter()
        self.notices: list[Notice] = []

    def _cells(self, variable: Variable, rows: Bools) -> Cells:
        codes = [*self._missing_codes, *variable.missing_codes]
        return Cells(variable.name, self._table, self._table.columns[variable.position], codes, rows)

    def _without(self, rows: Bools, unusable: Bools, reason: str) -> Bools:
        if count := np.count_nonzero(rows & unusable):
            self.passed_over[reason] += int(count)
        return rows & ~unusable

    def meeting(self, selections: Sequence[Selection]) -> Bools:
        """The rows that meet them all. A few rows need not show every value that a condition names."""
        rows = np.ones(len(self._table.lines), dtype=bool)
        for selection in selections:
            cells, keeps = self._cells(selection.variable, rows), selection.comparison in ("==", "in")
            each = []
            for value in selection.values:
                try:
                    each.append(cells.meet(replace(selection, values=(value,))))
                except OrdsemError as error:
                    if error.problems[0].code != "empty-group":
                        raise
                    each.append((cells.identifiers() != MISSING) & (not keeps))
            rows = rows & (np.any(each, axis=0) if keeps else np.all(each, axis=0))
        return rows

    def groups(self, variable: Variable, levels: Sequence[str], rows: Bools) -> list[Bools]:
        """The rows of each."""
        codes, rows = self._coded(variable, levels, rows, "groups")
        rows = self._without(rows, codes == MISSING, f"no value of {variable.name.text}")
        return [rows & (codes == g) for g in range(len(levels))]

    def check_group(self, variable: Variable, group: str, rows: Bools) -> None:
        """For rows that are said to be all of this group."""
        cells = self._cells(variable, rows)
        if (others := rows & (as_fitted(cells, variable, [group]).codes == UNLISTED)).any():
            hint = "name no group, and this column will give each row's"
            raise cells.refusal("bad-value", others, f"and the rows are said to be of group `{group}`", hint)

    def cases(
        self, sample: Sample, variables: Mapping[str, Variable], known: Mapping[str, Bools], rows: Bools
    ) -> Cases:
        """`known` tells, for each variable that has levels, those for which this group's model has estimates."""
        columns, levels = {}, {**sample.levels, **sample.categories}
        for name in dict.fromkeys([*sample.responses, *sample.predictors, *sample.definitions]):
            if name in levels:
                columns[name], rows = self._positions(variables[name], levels[name], known[name], rows, sample.group)
            else:
                columns[name] = numbers_of(
                    self._cells(variables[name], rows), variables[name], "add it to `missing codes:`"
                )
        for name in filter(variables.__contains__, sample.absent):
            if (rows & (self._cells(variables[name], rows).identifiers() != MISSING)).any():
                message = f"Answers to `{name}`{in_group(sample.group)} are not used, since the fit had none."
                self.notices.append(Notice("absent-item", message))
        for name in dict.fromkeys([*sample.predictors, *sample.definitions]):
            rows = self._without(rows, np.isnan(columns[name]), f"no value of {name}")
        is_blank = np.all([np.isnan(columns[name]) for name in sample.responses], axis=0)
        chosen = np.flatnonzero(self._without(rows, is_blank, "no response at all"))
        columns = {name: own[chosen] for name, own in columns.items()}
        design = np.ones((len(chosen), len(sample.regressors)))
        for column, regressor in zip(design.T, sample.regressors):
            for name, level in regressor.parts:
                # An ordinal predictor enters by its category number, from 1.
                column *= (
                    columns[name] + (name in levels) if level is None else columns[name] == levels[name].index(level)
                )
        values = np.array([columns[name] for name in sample.responses], dtype=float).T
        return Cases(chosen, values, design, {name: columns[name] for name in sample.definitions})

    def _coded(self, variable: Variable, levels: Sequence[str], rows: Bools, kind: str) -> tuple[Ints, Bools]:
        cells = self._cells(variable, rows)
        codes = as_fitted(cells, variable, levels).codes
        if self._is_new and (rows & (codes == UNLISTED)).any():
            hint = f"its {kind} are {quoted(levels, 12)}; if this marks a missing value, add it to `missing codes:`"
            raise cells.refusal("unseen-level", codes == UNLISTED, "which the fit never saw", hint)
        return codes, self._without(rows, codes == UNLISTED, f"another level of {variable.name.text}")

    def _positions(
        self, variable: Variable, levels: Sequence[str], known: Bools, rows: Bools, group: str | None
    ) -> tuple[Floats, Bools]:
        codes, rows = self._coded(variable, levels, rows, "levels")
        unseen = rows & np.isin(codes, np.flatnonzero(~known))
        if self._is_new and unseen.any():
            what, hint = f"which the fit never saw{in_group(group)}", "the model has no estimates for it"
            raise self._cells(variable, rows).refusal("unseen-level", unseen, what, hint)
        rows = self._without(rows, unseen, f"a level of {variable.name.text} that the fit never saw")
        return np.where(codes < 0, np.nan, codes).astype(np.float32), rows
