"""Turns a table of text into one checked sample for each group, counting every row that is dropped."""

import math
from collections.abc import Mapping, Sequence
from itertools import product

import numpy as np

from ordsem import limits
from ordsem.arrays import Bools, Floats, Ints
from ordsem.data.categories import numbers_of, raw_levels, recoded
from ordsem.data.cells import MISSING, UNLISTED, Cells, Coded
from ordsem.data.dataset import Dataset, Design, Regressor, Roles, Sample, Selection, Share, Variable
from ordsem.data.likely_codes import codes_among_values, doubtful_numbers
from ordsem.data.screening import (
    check_variation,
    doubtful_labels,
    doubtful_levels,
    labelled_predictor,
    undeclared_items,
)
from ordsem.data.table import Table
from ordsem.diagnostics import (
    Notice,
    OrdsemError,
    Problems,
    Span,
    Word,
    counted,
    in_group,
    listed,
    nearest,
    refusal,
    too_large,
)
from ordsem.result import VariableSummary


class Coder:
    """Codes the groups first, since the model may differ between them, and then the samples."""

    def __init__(
        self,
        table: Table,
        design: Design,
        missing_codes: Sequence[Word],
        selections: Sequence[Selection] = (),
        name: str | None = None,
    ) -> None:
        """`name` is that of the one group, if the design has no column for groups."""
        self._table = table
        self._design = design
        self._missing_codes = missing_codes
        self._kept = np.ones(len(table.lines), dtype=bool)
        self._dropped: dict[str, tuple[int, int]] = {reason: (rows, 0) for reason, rows in table.skipped.items()}
        self._notices = list(table.notices)
        self._values: dict[str, Floats] = {}
        self._levels: dict[str, tuple[str, ...]] = {}
        self._merged: dict[Span, OrdsemError | None] = {}
        self._counts = np.zeros(len(table.lines))
        for selection in selections:
            cells = self._cells(selection.variable)
            self._notices += doubtful_labels(cells, is_continuous=False)
            self._drop(~cells.meet(selection), selection.failure)
        unmet = tuple(selection.failure for selection in selections)
        self._share = Share((table.file, int(table.lines[0])), self._kept.copy(), tuple(table.skipped), unmet)
        if not self._kept.any():
            hint = "a row must meet every condition; for one of several values, write `COLUMN in A B`"
            raise refusal("no-rows", "no row meets these conditions", selections[-1].variable.name.span, hint)
        self._counts = np.nan_to_num(self._amounts(design.frequency, whole=True))
        self._weights = np.ones(len(table.lines))
        self._group = np.zeros(len(table.lines), dtype=np.int32)
        self.groups: tuple[str | None, ...] = self._code_groups(design.group) if design.group else (name,)

    def dataset(self, variables: Mapping[str, Variable], roles: Sequence[Roles], listwise: bool) -> Dataset:
        """One sample for each of `self.groups`, whose `roles` are in the same order."""
        problems = Problems()
        for variable in variables.values():
            with problems.gathered():
                self._code(variable)
        problems.raise_any()
        for error in filter(None, self._merged.values()):
            raise error
        self._drop(self._counts == 0, "a frequency of 0")
        self._code_weights()
        clusters = self._code_clusters()
        answered = [self._drop_incomplete(g, role, variables, listwise) for g, role in enumerate(roles)]
        for name, variable in variables.items():
            if variable.scale == "nominal":
                self._drop_unused_levels(variable)
            elif variable.scale == "continuous":
                self._notices += doubtful_numbers(name, self._values[name][self._kept])
        # Weights are relative: they are scaled to a mean of 1 over the subjects that are used.
        self._weights /= np.average(self._weights[self._kept], weights=self._counts[self._kept])
        samples = tuple(self._sample(g, role, answered[g], variables, clusters) for g, role in enumerate(roles))
        check_variation(samples, variables)
        self._notices += undeclared_items(samples[0])
        names = dict.fromkeys(name for role in roles for term in role.terms for name in term)
        predictors = tuple(self._predictor(variables[name]) for name in names)
        for variable in (variables[name] for name in names if variables[name].scale == "continuous"):
            if self._table.columns[variable.position].labels:
                self._notices += labelled_predictor(self._cells(variable))
        rows = len(self._table.lines) + sum(self._table.skipped.values())
        notices = tuple(dict.fromkeys(self._notices))
        named = filter(None, [*variables.values(), self._design.group])
        labels = {own.name.text: self._table.columns[own.position].labels for own in named}
        return Dataset(
            self._table.file, rows, samples, self._design, self._dropped, predictors, notices, self._share, labels
        )

    def _predictor(self, variable: Variable) -> VariableSummary:
        name = variable.name.text
        rows = self._kept & ~np.isnan(self._values[name])
        values = self._values[name][rows]
        if variable.scale == "continuous":
            return VariableSummary(name, "predictor", "continuous", 0, {}, (float(values.min()), float(values.max())))
        counts = np.bincount(values.astype(int), self._counts[rows], len(self._levels[name])).round().astype(int)
        return VariableSummary(
            name, "predictor", variable.scale, 0, dict(zip(self._levels[name], counts.tolist())), None
        )

    def _cells(self, variable: Variable, use_missing_codes: bool = True) -> Cells:
        codes = [*self._missing_codes, *variable.missing_codes] if use_missing_codes else []
        return Cells(variable.name, self._table, self._table.columns[variable.position], codes, self._kept.copy())

    def _drop(self, rows: Bools, reason: str) -> None:
        rows = rows & self._kept
        if rows.any():
            before = self._dropped.get(reason, (0, 0))
            self._dropped[reason] = (before[0] + int(rows.sum()), before[1] + round(self._counts[rows].sum()))
            self._kept &= ~rows

    def _amounts(self, variable: Variable | None, whole: bool) -> Floats:
        """Frequencies or weights. A count of 99 is a count, so the missing codes do not apply."""
        if variable is None:
            return np.ones(len(self._kept))
        cells = self._cells(variable, use_missing_codes=False)
        kind = "frequency" if whole else "weight"
        amounts = cells.numbers(f"each {kind} must be a number")
        wrong = ~((amounts >= 0) & (amounts < 1e12)) & self._kept
        if wrong.any() and whole:
            raise cells.refusal("bad-frequency", wrong, "which is not a frequency", "each must be 0 or more")
        if wrong.any():
            raise cells.refusal("bad-weight", wrong, "which is not a weight", "each must be 0 or more")
        if whole and (fractions := np.abs(amounts - np.round(amounts)) > 1e-9).any():
            raise cells.refusal("bad-frequency", fractions, "which is not a count", "for weights, use `weight:`")
        return amounts

    def _code_groups(self, variable: Variable) -> tuple[str, ...]:
        cells, levels = self._cells(variable), raw_levels(variable)
        found = cells.coded(levels, selecting=True) if levels else cells.discovered(limits.GROUPS, numeric_order=False)
        coded = self._recoded(cells, variable, found)
        for position, name in enumerate(coded.levels):
            if not (coded.codes == position).any():
                span = next((level.span for level in variable.levels if level.text == name), variable.name.span)
                message = f"no row has `{variable.name.text}` = `{name}`"
                raise refusal("empty-group", message, span, cells.suggestion(name))
        if not coded.levels:
            raise refusal("empty-group", f"`{variable.name.text}` has no values", variable.name.span, "check it")
        self._group = coded.codes
        self._drop(coded.codes == MISSING, f"no value of {variable.name.text}")
        self._drop(coded.codes == UNLISTED, f"another level of {variable.name.text}")
        return coded.levels

    def _code_weights(self) -> None:
        self._weights = self._amounts(self._design.weight, whole=False)
        self._drop(self._weights == 0, "a weight of 0")

    def _code_clusters(self) -> Ints | None:
        variable = self._design.cluster
        if variable is None:
            return None
        codes = self._cells(variable, use_missing_codes=False).identifiers()
        self._drop(codes == MISSING, f"no value of {variable.name.text}")
        return codes

    def _code(self, variable: Variable) -> None:
        name, cells = variable.name.text, self._cells(variable)
        if variable.scale == "continuous":
            hint = f"add the value to `missing codes:`, or declare `ordinal: {name} levels ...` or `nominal: {name}`"
            self._values[name] = numbers_of(cells, variable, hint)
            self._notices += [
                *doubtful_labels(cells, is_continuous=True),
                *codes_among_values(cells, self._missing_codes),
            ]
            return
        levels = raw_levels(variable)
        if variable.scale == "ordinal":
            coded = cells.ordered(levels)
        else:
            coded = cells.coded(levels) if levels else cells.discovered(limits.NOMINAL_LEVELS, numeric_order=True)
        coded = self._recoded(cells, variable, coded)
        self._levels[name] = coded.levels
        self._values[name] = coded.codes.astype(np.float32)
        self._values[name][coded.codes == MISSING] = np.nan

    def _recoded(self, cells: Cells, variable: Variable, coded: Coded) -> Coded:
        self._notices += doubtful_labels(cells, is_continuous=False)
        if not variable.levels:
            self._notices += [*coded.notices, *doubtful_levels(cells, variable, coded)]
        # A level to be merged may be lacking in some of a line's columns, but not in them all.
        for word in (word for merger in variable.mergers for word in merger.levels):
            if cells.positions(word, coded, raw_levels(variable)):
                self._merged[word.span] = None
            elif word.span not in self._merged:
                message = f"`{word.span.source}` is not a level of `{variable.name.text}`"
                hint = nearest(word.text, coded.levels, "levels") + " (one that is empty must be listed after `levels`)"
                self._merged[word.span] = refusal("bad-merge", message, word.span, hint)
        return recoded(cells, variable, coded)

    def _drop_incomplete(self, g: int, roles: Roles, variables: Mapping[str, Variable], listwise: bool) -> list[str]:
        """Drops group g's unusable rows, and returns the responses that anyone in it answered."""
        rows = self._group == g
        for name in dict.fromkeys(name for term in (*roles.terms, roles.definitions) for name in term):
            gap = np.isnan(self._values[name])
            if gap[rows].all():
                message = f"`{name}` has no values{in_group(self.groups[g])}"
                raise refusal("constant-variable", message, variables[name].name.span, "take it out of the model")
            self._drop(rows & gap, f"no value of {name}" if name in roles.definitions else "a missing predictor")
        gaps = {name: np.isnan(self._values[name]) for name in roles.responses}
        answered = [name for name in roles.responses if (rows & self._kept & ~gaps[name]).any()]
        if listwise and answered:
            self._drop(rows & np.any([gaps[name] for name in answered], axis=0), "a missing response (listwise)")
        else:
            self._drop(rows & np.all(list(gaps.values()), axis=0), "no response at all")
        if (left := self._counts[rows & self._kept].sum()) < 2:
            why = listed(f"{counted(count, 'row')} with {reason}" for reason, (count, _) in self._dropped.items())
            message = f"{'only one subject is' if left else 'no rows are'} left{in_group(self.groups[g])}"
            hint = f"dropped: {why}" if why else "a model needs more"
            if self._design.group:
                hint += f"; choose groups with `group by: {self._design.group.name.text} levels ...`"
            raise refusal("no-rows", message, Span(self._table.file), hint)
        return answered

    def _drop_unused_levels(self, variable: Variable) -> None:
        name = variable.name.text
        codes, levels = self._values[name], self._levels[name]
        used = np.unique(codes[self._kept & ~np.isnan(codes)]).astype(int)
        if len(used) < 2:
            message = f"`{name}` has only one level in the rows that are used"
            raise refusal("constant-variable", message, variable.name.span, "take it out of the model")
        if len(used) < len(levels):
            unused = listed(f"`{level}`" for k, level in enumerate(levels) if k not in used)
            message = f"No row in use has `{name}` = {unused}: left out. The reference level is `{levels[used[0]]}`."
            self._notices.append(Notice("empty-level", message))
            self._values[name] = np.where(np.isin(codes, used), np.searchsorted(used, codes), np.nan)
            self._levels[name] = tuple(levels[k] for k in used)

    def _sample(
        self, g: int, roles: Roles, answered: list[str], variables: Mapping[str, Variable], clusters: Ints | None
    ) -> Sample:
        rows = np.flatnonzero(self._kept & (self._group == g))
        regressors = self._regressors(roles, variables)
        design = np.ones((len(rows), len(regressors)))
        for column, regressor in zip(design.T, regressors):
            for name, level in regressor.parts:
                values = self._values[name][rows]
                if level is not None:
                    column *= values == self._levels[name].index(level)
                else:
                    # An ordinal predictor enters by its category number, from 1, as in lavaan.
                    column *= values + (variables[name].scale == "ordinal")
        responses = np.empty((len(answered), len(rows)))
        for column, name in zip(responses, answered):
            column[:] = self._values[name][rows]
        predictors = dict.fromkeys(name for term in roles.terms for name in term)
        return Sample(
            group=self.groups[g],
            responses=tuple(answered),
            categories={name: self._levels[name] for name in answered if variables[name].scale == "ordinal"},
            values=responses.T,
            regressors=regressors,
            design=design,
            counts=np.round(self._counts[rows]),
            weights=self._weights[rows],
            clusters=None if clusters is None else clusters[rows],
            absent=tuple(name for name in roles.responses if name not in answered),
            definitions={name: self._values[name][rows] for name in roles.definitions},
            predictors={name: self._values[name][rows] for name in predictors},
            levels={name: self._levels[name] for name in predictors if name in self._levels},
        )

    def _regressors(self, roles: Roles, variables: Mapping[str, Variable]) -> tuple[Regressor, ...]:
        found: list[Regressor] = []
        for term in roles.terms:
            levels = [self._levels[name][1:] if variables[name].scale == "nominal" else (None,) for name in term]
            if (size := len(found) + math.prod(map(len, levels))) > limits.PREDICTORS:
                raise too_large("predictor columns", size, limits.PREDICTORS, variables[term[0]].name.span)
            found += [Regressor(tuple(zip(term, choice))) for choice in product(*levels)]
        return tuple(found)
