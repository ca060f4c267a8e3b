"""Finds the rows that are to be scored, codes them as the fit's were, and picks the columns that go with the scores."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ordsem import progress
from ordsem.analysis.preparation import Plan
from ordsem.analysis.recodings import selections_of
from ordsem.analysis.sources import open_rows, read_table, sources_of
from ordsem.arrays import Bools, Ints
from ordsem.data.dataset import Variable
from ordsem.data.new_rows import Cases, Recoder, with_fitted_labels
from ordsem.data.readers.opening import Request, open_data
from ordsem.data.table import DataFile, Table, folded
from ordsem.diagnostics import Notice, Problems, Span, Word, nearest, quoted, refusal, unsupported
from ordsem.inference.posterior.latent_law import known_categories
from ordsem.language import keywords
from ordsem.language.script import Script
from ordsem.model.model import Model
from ordsem.model.specifying.columns import Columns
from ordsem.model.specifying.specification import Specification, names_in
from ordsem.textfiles import located

_ID = re.compile(
    r"(.*[^a-z])?(ids?|uid|uuid|identifier)([^a-z].*)?|id(no|num|nr|code)|[pfs]id|name|"
    r"(subj|subject|participant|patient|person|respondent|response|resp|case|record|student|family|fam|pair|twin|user)"
    r"[ _.]?(id|no|number)?"
)


@dataclass(slots=True)
class ScoreRows:
    """`cases` pairs a group's number with its rows among all `count`. `kept` has columns of text, as they were read."""

    count: int = 0
    cases: list[tuple[int, Cases]] = field(default_factory=list)
    kept: dict[str, list[str]] = field(default_factory=dict)
    passed_over: Counter[str] = field(default_factory=Counter)
    notices: list[Notice] = field(default_factory=list)


class _Part(NamedTuple):
    """What the script says of one source of data, and the numbers of the groups that come from it."""

    specification: Specification
    groups: list[int]


def rows_to_score(
    plan: Plan,
    folder: Path,
    data: object = None,
    new: object = None,
    keep: Sequence[str] | None = None,
    group: str | None = None,
) -> ScoreRows:
    """The fit's own rows, or `new` ones, which may be a path or a frame. `folder` and `data` are as for the plan.

    `keep` names the columns to copy, and `group` is that of every new row.
    """
    _refuse_without_latent_variables(plan)
    if group is not None:
        _check_group(plan, group, new is not None)
    with progress.stage("reading the rows to score"):
        parts = _parts(plan, folder, data)
        if new is not None:
            parts = [own for own in parts if group is None or plan.dataset.groups.index(group) in own.groups]
            return _File(plan, parts, _new_rows(parts[0].specification.script, folder, new), True, group).rows(keep)
        if any(sample.summary for sample in plan.dataset.samples):
            hint = "give the rows to score with `--new FILE`"
            raise refusal("no-scores", "summary data have no rows to score", Span(plan.script.file), hint)
        by_file: dict[object, list[_Part]] = {}
        for part in parts:
            by_file.setdefault(_whereabouts(part.specification.script, folder, data), []).append(part)
        files = (
            _File(plan, own, open_rows(own[0].specification.script, folder, data), False, None)
            for own in by_file.values()
        )
        return _one_after_another([file.rows(keep) for file in files])


def _parts(plan: Plan, folder: Path, data: object) -> list[_Part]:
    if not _has_own_blocks(plan.script):
        return [_Part(plan.compiler.specification, list(range(len(plan.dataset.samples))))]
    return [_Part(own.specification, [g]) for g, own in enumerate(sources_of(plan.script, folder, data, Problems()))]


def _has_own_blocks(script: Script) -> bool:
    return not script.group_by and any(lines.has_own_data for lines in script.block_lines.values())


def _new_rows(script: Script, folder: Path, new: object) -> DataFile:
    if not script.heads("data") and script.heads(*keywords.SUMMARY_KEYWORDS):
        # There `columns:` names a matrix's rows, and does not stand for a header.
        return open_data(new, Request(names_in(script)))
    return open_rows(script, folder, new)


def _whereabouts(script: Script, folder: Path, data: object) -> object:
    """The same for two blocks that read the same rows. They must bear reading again."""
    path = located(folder, script.settings["data"].text) if data is None and not script.lines.rows else data
    if isinstance(path, Path) and not path.is_file():
        raise unsupported("scoring the rows of a pipe", Span(str(path)), "save them to a file")
    place = path.resolve() if isinstance(path, Path) else id(script.lines.rows if data is None else data)
    columns = tuple(own.span.source for own in script.lines.names.get("columns", ()))
    return place, script.setting("sheet", ""), columns


def _refuse_without_latent_variables(plan: Plan) -> None:
    model = plan.main.model
    if not any(model.table.factors) and not any(own.mixture for own in model.groups):
        message, hint = "the model has no factors to score", "a factor is defined by a line such as `f =~ x1 + x2 + x3`"
        if plan.script.heads("covariance"):
            message = "`covariance:` names no factors, so there are none to score"
            hint = "write the model with `=~` lines, whose coefficients may still be algebra"
        raise refusal("no-scores", message, Span(plan.script.file), hint)


def _check_group(plan: Plan, group: str, has_new_rows: bool) -> None:
    names, where = [name for name in plan.dataset.groups if name is not None], Span("ordsem")
    if not has_new_rows:
        raise refusal("bad-value", "`--group` is for new rows", where, "add `--new FILE`, or remove it")
    if group not in names:
        raise refusal("bad-value", f"the fit has no group `{group}`", where, nearest(group, names, "groups"))


class _File:
    """One file, and the parts whose groups its rows may belong to: one for all, or one for each `group:` block."""

    def __init__(self, plan: Plan, parts: Sequence[_Part], opened: DataFile, is_new: bool, group: str | None) -> None:
        self._plan, self._parts, self._opened, self._is_new, self._group = plan, parts, opened, is_new, group
        self._columns = Columns(opened.names)
        # A lone `select:` chose the rows to fit. Several tell the groups apart, in new rows too.
        selects = not is_new or len(parts) > 1
        if len(parts) > 1 and is_new and not all(part.specification.script.lines.select for part in parts):
            hint = f"add `--group NAME`; the groups are {quoted(map(str, plan.dataset.groups))}"
            raise refusal("no-scores", "nothing says which group the new rows are in", Span(plan.script.file), hint)
        self._selections = [
            list(selections_of(part.specification.script, self._columns)) if selects else [] for part in parts
        ]

    def rows(self, keep: Sequence[str] | None) -> ScoreRows:
        needed = self._needed()
        kept = self._kept(keep, needed)
        used = [*(own for each in needed for own in each.values()), *(own.variable for own in chain(*self._selections))]
        positions = {*kept, *(own.position for own in used)}
        table = read_table(self._parts[0].specification.script, self._opened, positions)
        if self._is_new:
            table = with_fitted_labels(table, used, self._plan.dataset.labels)
        places, count = _places(table)
        found = ScoreRows(count, notices=list(table.notices) if self._is_new else [])
        found.passed_over["nothing but empty cells"] = count - len(places)
        recoders = [Recoder(table, part.specification.script.missing_codes, self._is_new) for part in self._parts]
        chosen = [recoder.meeting(own) for recoder, own in zip(recoders, self._selections)]
        found.passed_over["a value that `select:` leaves out"] = self._unselected(table, np.sum(chosen, axis=0))
        model, groups = self._plan.main.model, np.full(count, "", dtype=object)
        for part, recoder, variables, own_rows in zip(self._parts, recoders, needed, chosen):
            for g, rows in self._members(part, recoder, variables, own_rows):
                cases = recoder.cases(model.samples[g], variables, _known_levels(model, g), rows)
                found.cases.append((g, replace(cases, rows=places[cases.rows])))
                groups[places[rows]] = model.samples[g].group
            found.passed_over += recoder.passed_over
            found.notices += recoder.notices
        for position in kept:
            column, cells = table.columns[position], np.full(count, "", dtype=object)
            cells[places] = np.array(list(column.cells), dtype=object)[column.index]
            found.kept[unused_name(self._opened.names[position], found.kept)] = cells.tolist()
        if _has_own_blocks(self._plan.script):
            found.kept[unused_name("group", found.kept)] = groups.tolist()
        return found

    def _needed(self) -> list[dict[str, Variable]]:
        """For each part, the variables that place and score a row, at this file's positions."""
        problems, found, samples = Problems(), [], self._plan.main.model.samples
        for specification, groups in self._parts:
            used = [samples[g] for g in groups if self._group in (None, samples[g].group)]
            names = [name for own in used for name in (*own.responses, *own.predictors, *own.definitions)]
            names += [name for own in used for name in own.absent if self._has(name)]
            wanted, variables = [specification.variables[name] for name in dict.fromkeys(names)], {}
            if (column := specification.design.group) and (self._group is None or self._has(column.name.text)):
                wanted.append(column)
            for variable in wanted:
                with problems.gathered():
                    position = self._position(variable.name, is_group=variable is specification.design.group)
                    variables[variable.name.text] = replace(variable, position=position)
            found.append(variables)
        problems.raise_any()
        return found

    def _has(self, name: str) -> bool:
        return folded(name) in map(folded, self._opened.names)

    def _position(self, name: Word, is_group: bool) -> int:
        if self._is_new and not self._has(name.text):
            mend = "name the rows' group with `--group`" if is_group else "add it, empty if nobody has a value"
            hint = f"{mend}; {nearest(name.text, filter(None, self._opened.names), 'columns')}"
            raise refusal("unknown-column", f"the new rows have no column `{name.text}`", name.span, hint)
        return self._columns.position(name)

    def _kept(self, keep: Sequence[str] | None, needed: Sequence[Mapping[str, Variable]]) -> list[int]:
        """By default: ids, a first column that the model leaves alone, and whatever groups and counts the rows."""
        names = self._opened.names
        if keep is not None:
            if list(keep) == ["all"] and "all" not in self._columns:
                return [position for position, name in enumerate(names) if name or not position]
            return list(dict.fromkeys(self._columns.position(Word(name, Span("ordsem"))) for name in keep))
        design = self._parts[0].specification.design
        marks = {
            folded(own.name.text) for own in (design.group, design.cluster, design.frequency, design.weight) if own
        }
        modelled = {own.position for variables in needed for own in variables.values()}
        # In a table of counts, nothing but the pattern tells one row from another.
        is_table = bool(design.frequency and self._has(design.frequency.name.text))
        return [
            position
            for position, name in enumerate(names)
            if folded(name) in marks or (is_table if position in modelled else not position or _is_id(name))
        ]

    def _unselected(self, table: Table, memberships: Ints) -> int:
        if memberships.max() > 1:
            where, in_row = table.place(int(memberships.argmax()))
            hint = "score each group's rows with `--new FILE --group NAME`"
            raise refusal("no-scores", f"the subject{in_row or ' on this line'} is in more than one group", where, hint)
        if self._is_new and not memberships.all():
            where, in_row = table.place(int(memberships.argmin()))
            message = f"the subject{in_row or ' on this line'} meets no group's `select:`"
            raise refusal("unseen-level", message, where, "name a group with `--group`, or remove the row")
        return int(np.count_nonzero(memberships == 0))

    def _members(
        self, part: _Part, recoder: Recoder, variables: Mapping[str, Variable], rows: Bools
    ) -> list[tuple[int, Bools]]:
        column, names = part.specification.design.group, self._plan.dataset.groups
        if self._group is not None:
            if column and column.name.text in variables:
                recoder.check_group(variables[column.name.text], self._group, rows)
            return [(names.index(self._group), rows)]
        if column is None:
            return [(part.groups[0], rows)]
        return list(enumerate(recoder.groups(variables[column.name.text], list(map(str, names)), rows)))


def _is_id(name: str) -> bool:
    return bool(_ID.fullmatch(folded(re.sub(r"(?<=[a-z])(?=I[Dd])", " ", name))))


def _places(table: Table) -> tuple[Ints, int]:
    """Each row's place once those with nothing but empty cells are put back, and the number of places."""
    empty = np.sort(np.array(table.empty_lines, dtype=int))
    return np.arange(len(table.lines)) + np.searchsorted(empty, table.lines), len(table.lines) + len(empty)


def _known_levels(model: Model, g: int) -> dict[str, Bools]:
    sample = model.samples[g]
    found = {name: np.ones(len(levels), dtype=bool) for name, levels in sample.levels.items()}
    return found | {name: known_categories(model.groups[g], name) for name in sample.categories}


def unused_name(name: str, taken: Mapping[str, object]) -> str:
    while name in taken:
        name += "_"
    return name


def _one_after_another(parts: Sequence[ScoreRows]) -> ScoreRows:
    if len(parts) == 1:
        return parts[0]
    whole = ScoreRows(kept={name: [] for part in parts for name in part.kept})
    for part in parts:
        whole.cases += [(g, replace(cases, rows=cases.rows + whole.count)) for g, cases in part.cases]
        for name, cells in whole.kept.items():
            cells += part.kept.get(name, [""] * part.count)
        whole.count += part.count
        whole.passed_over += part.passed_over
        whole.notices += part.notices
    return whole
