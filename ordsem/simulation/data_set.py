"""One simulated data set, laid out as the script reads its data."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ordsem.analysis.score_rows import unused_name
from ordsem.analysis.sources import Source, read_table
from ordsem.arrays import Floats
from ordsem.data.categories import raw_values
from ordsem.data.dataset import Sample, Selection, Variable
from ordsem.data.new_rows import Recoder
from ordsem.data.numbers import number
from ordsem.diagnostics import Notice, listed
from ordsem.records import record
from ordsem.simulation.population import DATA_STREAM, Population
from ordsem.simulation.replication import generator, seed_of

Column = NDArray[Any]


@record
class DataSet:
    """A column holds numbers, NaN where missing; or labels, None where missing."""

    columns: dict[str, Column]
    notices: Sequence[Notice]


def data_set(population: Population, n: int | Sequence[int] | None = None, seed: int | None = None) -> DataSet:
    """`n` is as for `Population.sizes`. The `seed` is by default the script's."""
    plan = population.plan
    samples = population.drawer().draw(population.sizes(n), generator(seed_of(plan.script, seed), DATA_STREAM, 0))
    sources = plan.sources if len(plan.sources) > 1 else [plan.sources[0]] * len(samples)
    firsts = np.cumsum([1, *(own.n for own in samples)]).tolist()
    groups = [_Group(*own, plan.dataset.labels) for own in zip(samples, sources, firsts)]
    names = list(dict.fromkeys(name for group in groups for name in group.columns))
    columns = {name: _joined(name, groups) for name in names}
    if len(plan.sources) > 1:
        name = unused_name("group", columns)
        labels = np.array([own.group for own in samples], dtype=object)
        columns = {name: np.repeat(labels, [group.rows for group in groups])} | columns
    return DataSet(columns, [*population.notices, *_simplified(population)])


def _joined(name: str, groups: Sequence["_Group"]) -> Column:
    is_text = any(group.columns[name].dtype == object for group in groups if name in group.columns)
    gap = None if is_text else np.nan
    return np.concatenate([own.columns[name] if name in own.columns else np.full(own.rows, gap) for own in groups])


def _simplified(population: Population) -> Iterator[Notice]:
    if lines := [f"`{keyword}:`" for keyword in ("weight", "cluster") if keyword in population.plan.script.settings]:
        message = f"The model does not say how {listed(lines)} arise, so the subjects are a simple random sample."
        yield Notice("not-simulated", message)


def _selected_value(source: Source, selection: Selection) -> str:
    """For a column that only `select:` names: what it holds in a row that meets every condition on it."""
    script, position = source.specification.script, selection.variable.position
    if selection.comparison in ("==", "in") and ".." not in selection.values[0].span.source:
        return selection.values[0].text
    assert source.rows
    table = read_table(script, source.rows, [position])
    conditions = [own for own in source.selections if own.variable.position == position]
    column, rows = table.columns[position], Recoder(table, script.missing_codes, False).meeting(conditions)
    cell = column.cells[column.index[rows.argmax()]]
    return column.labels.get(cell, cell) if number(selection.values[0].text.partition("..")[0]) is None else cell


class _Group:
    """One group's columns. Its subjects are numbered from `first`."""

    def __init__(self, sample: Sample, source: Source, first: int, labels: Mapping[str, Mapping[str, str]]) -> None:
        self._codes = {name: {label: code for code, label in own.items()} for name, own in labels.items()}
        self.columns: dict[str, Column] = {}
        self._sample, self._source, design = sample, source, source.specification.design
        repetition, repeats = design.repetition, sample.repeats
        self._is_wide = repetition is not None and repetition.subject is None
        self.rows = sample.n if self._is_wide else len(sample.values)
        numbers = first + (repeats.subjects if repeats and not self._is_wide else np.arange(self.rows))
        for variable in filter(None, (design.cluster, repetition.subject if repetition else None)):
            self.columns[variable.name.text] = numbers
        if design.group and sample.group is not None:
            self._fill(design.group, self._written(design.group, sample.group)[0])
        if repetition and repeats and not self._is_wide:
            self._add(repetition.occasion, repeats.occasions.astype(float), repeats.levels)
        for name, values in {
            **sample.predictors,
            **sample.definitions,
            **dict(zip(sample.responses, sample.values.T)),
        }.items():
            if not (repeats and name == repeats.name):
                variable = source.specification.variables[name]
                self._add(variable, values, sample.categories.get(name) or sample.levels.get(name))
        for variable in filter(None, (design.frequency, design.weight)):
            self.columns.setdefault(variable.name.text, np.ones(self.rows, dtype=int))
        for own in source.selections:
            is_stacked = self._is_wide and own.variable.position >= len(source.rows.names if source.rows else ())
            if own.variable.name.text not in self.columns and not is_stacked:
                self._fill(own.variable, _selected_value(source, own))
        if source.specification.script.setting("decimal", "") == "comma":
            for name, column in self.columns.items():
                if column.dtype == float:
                    texts = [None if value != value else repr(value).replace(".", ",") for value in column.tolist()]
                    self.columns[name] = np.array(texts, dtype=object)

    def _written(self, variable: Variable, level: str) -> list[str]:
        """A CSV file has no value labels, so it takes the codes, unless the script lists the levels."""
        codes = {} if variable.levels else self._codes.get(variable.name.text, {})
        return [codes.get(value, value) for value in raw_values(variable, level)]

    def _fill(self, variable: Variable, label: str) -> None:
        self.columns[variable.name.text] = np.full(self.rows, label, dtype=object)

    def _add(self, variable: Variable, values: Floats, levels: Sequence[str] | None) -> None:
        """As they would stand in a file, before any `reverse:` or `merge:`."""
        choices = [self._written(variable, level) for level in levels or ()]
        labels = [own[0] for own in choices]
        for name, own in self._unstacked(variable, values):
            if levels is None:
                own = sum(variable.ends) - own if variable.ends else own
                is_whole = ((own == np.round(own)) & (np.abs(own) < 1e15)).all()
                self.columns[name] = own.astype(int) if is_whole else own
            else:
                self.columns[name] = np.array([*labels, None], dtype=object)[np.nan_to_num(own, nan=-1).astype(int)]
                for k, members in enumerate(choices):  # a merged category takes its members in turn
                    if len(members) > 1:
                        self.columns[name][own == k] = np.resize(np.array(members, dtype=object), (own == k).sum())

    def _unstacked(self, variable: Variable, values: Floats) -> Iterator[tuple[str, Floats]]:
        repetition, repeats = self._source.specification.design.repetition, self._sample.repeats
        if not (self._is_wide and repetition and repeats):
            yield variable.name.text, values
        elif variable.position not in repetition.stacks:
            yield variable.name.text, values[repeats.firsts]
        else:
            occasions = np.array(repeats.levels)[repeats.occasions]
            for level, position in zip(repetition.occasion.levels, repetition.stacks[variable.position]):
                column, rows = np.full(self.rows, np.nan), occasions == level.text
                column[repeats.subjects[rows]] = values[rows]
                yield self._source.names[position], column
