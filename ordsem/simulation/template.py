"""Subjects for a script that has no data: their groups and predictors, with answers that only hold the place."""

import math
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from ordsem import limits
from ordsem.arrays import Floats
from ordsem.data.categories import raw_levels
from ordsem.data.dataset import Variable
from ordsem.diagnostics import Problems, Span, Word, refusal, too_large, unsupported
from ordsem.language.script import Script
from ordsem.language.syntax import Name, Run
from ordsem.model.specifying.columns import Columns, numbered_run
from ordsem.model.specifying.specification import Specification, specify

POOL = 5000
"""Subjects of each group, from which a sample takes its predictors."""
_NEEDING_DATA = ("select", "reverse", "merge", "row weight", "columns", "layout", "sheet")


class _AnyColumns(Columns):
    """A header that has whatever column it is asked for."""

    def __init__(self) -> None:
        self._positions: dict[str, int] = {}
        super().__init__([])

    def position(self, name: Word, also: Iterable[str] = ()) -> int:
        if name.text not in self._positions:
            self._positions[name.text], self.names = len(self.names), [*self.names, name.text]
        return self._positions[name.text]

    def expand(self, names: Iterable[Name | Run]) -> Iterator[Word]:
        for name in names:
            if isinstance(name, Run) and not numbered_run(name):
                raise refusal("bad-run", "with no data, a run must be numbered", name.span, "write the names out")
            yield from super().expand([name])


def template_of(script: Script, problems: Problems) -> dict[str, Sequence[str] | Floats]:
    """The groups and the levels of nominal predictors are crossed in equal numbers."""
    problems.raise_any()
    _check(script)
    header = _AnyColumns()
    specification = specify(script, header, problems)
    problems.raise_any()
    design, variables = specification.design, specification.variables
    groups = _groups(script, design.group) if design.group else []
    formulas = specification.for_groups([*groups] or [None])
    responses = {name for own in formulas for name in own.roles.responses}
    repetition = design.repetition
    occasions = _levels(repetition.occasion, specification) if repetition else []

    crossed, others = {design.group.name.text: groups} if design.group else {}, dict[str, Variable]()
    for name, variable in variables.items():
        if repetition and name == repetition.occasion.name.text:
            continue
        if repetition and name in repetition.names and name not in responses:
            raise unsupported("a repeated predictor with no data", variable.name.span, "give its values in `data:`")
        if name in responses or variable.scale == "continuous":
            stack = repetition.stacks.get(variable.position) if repetition else None
            others |= dict.fromkeys([header.names[position] for position in stack] if stack else [name], variable)
        else:
            crossed[name] = _levels(variable, specification)

    cells = math.prod(map(len, crossed.values()))
    rows = cells * math.ceil(POOL * max(len(groups), 1) / cells)
    if (size := rows * max(len(occasions), 1) * len(header.names)) > limits.SIMULATED_CELLS:
        raise too_large("combinations of levels times variables", size, limits.SIMULATED_CELLS, Span(script.file))
    random, cell = np.random.default_rng(0), np.arange(rows) % cells
    codes = np.unravel_index(cell, [len(own) for own in crossed.values()]) if crossed else ()
    found = {name: np.array(levels, dtype=object)[own] for (name, levels), own in zip(crossed.items(), codes)}
    normals = [name for name, variable in others.items() if variable.scale == "continuous"]
    found |= dict(zip(normals, standard_normals(rows, len(normals), random).T))
    for name in (name for name in others if name not in normals):
        found[name] = random.choice(np.array(_levels(others[name], specification), dtype=object), rows)
    if design.frequency:
        found[design.frequency.name.text] = np.ones(rows)
    if repetition and repetition.subject:
        found[repetition.subject.name.text] = np.arange(rows)
        found = {name: np.repeat(column, len(occasions)) for name, column in found.items()}
        found[repetition.occasion.name.text] = np.tile(np.array(occasions, dtype=object), rows)
    return {name: column.tolist() if column.dtype == object else column for name, column in found.items()}


def standard_normals(rows: int, columns: int, random: np.random.Generator) -> Floats:
    """Their means are exactly 0, and their covariance matrix is exactly the identity."""
    draws = random.standard_normal((rows, columns))
    return np.asarray(np.linalg.qr(draws - draws.mean(axis=0))[0] * math.sqrt(rows))


def _check(script: Script) -> None:
    hint = "remove this line, or add `data:`"
    for keyword in _NEEDING_DATA:
        for span in script.heads(keyword):
            raise unsupported(f"`{keyword}:` with no data", span, hint)
    for keyword in ("weight", "cluster", "margins"):
        if keyword in script.settings:
            raise unsupported(f"`{keyword}:` with no data", script.settings[keyword].span, hint)
    if script.blocks and not script.group_by:
        message = "with no data, the groups need a column"
        raise refusal("bad-block", message, script.blocks[0].span, "add `group by: COLUMN`")
    if script.heads("covariance") and not script.heads("responses"):
        message = "with no data, nothing names the responses"
        raise refusal("no-model", message, script.heads("covariance")[0], "add `responses: NAMES`")


def _groups(script: Script, column: Variable) -> list[str]:
    if groups := list(dict.fromkeys(word.text for word in column.levels or script.blocks)):
        return groups
    raise refusal("no-levels", "with no data, the groups must be listed", column.name.span, "add `levels A B`")


def _levels(variable: Variable, specification: Specification) -> list[str]:
    """An ordinal variable that lists none has 1, 2 and so on: one more than the thresholds that are written."""
    name = variable.name.text
    if variable.levels:
        return [word.text for word in raw_levels(variable)]
    cuts = [own.rhs[1:] for own in specification.entries if own.op == "|" and own.lhs.text == name]
    if most := max((int(cut) for cut in cuts if cut.isdecimal() and len(cut) < 4), default=0):
        return [str(k + 1) for k in range(most + 1)]
    message = f"with no data, the levels of `{name}` must be listed"
    raise refusal("no-levels", message, variable.name.span, "add `levels ...` where it is declared")
