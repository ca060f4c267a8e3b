"""Writes a job as a `.ord` script, group by group."""

import re
from collections.abc import Sequence
from pathlib import Path

from ordsem.diagnostics import Span
from ordsem.mx.document import Document
from ordsem.mx.expressions import Expressions
from ordsem.mx.job import SUMMARY, Group, Matrix, Target
from ordsem.mx.loading import Loaded
from ordsem.mx.names import Names, written
from ordsem.mx.port_cells import CellWriter
from ordsem.mx.port_fits import FitWriter, cell_name
from ordsem.mx.port_groups import GroupWriter
from ordsem.records import record


@record
class Port:
    """`fits` maps each fit to the one whose line stands for it, and `targets` each interval to its `.ord` name."""

    text: str
    origins: Sequence[Span]
    names: Names
    fits: dict[int, int]
    targets: dict[Target, str]


def port(loaded: Loaded, folder: Path) -> Port:
    """For a script that will stand in `folder`. Every value must be known: see `readied`."""
    return _Porter(loaded, folder).port()


class _Porter:
    def __init__(self, loaded: Loaded, folder: Path) -> None:
        self._loaded, self._job = loaded, loaded.job
        self._document, self._names = Document(), Names(loaded)
        self._expressions = Expressions(self._names, loaded.shapes)
        self._cells = CellWriter(self._job.fits[0].state, self._names, self._document)
        self._groups = GroupWriter(loaded, self._names, self._expressions, self._document, folder)

    def port(self) -> Port:
        job, document, top = self._job, self._document, self._job.groups[0].span
        document.remark(job.comments, top)
        origin = f"Ported from {job.script.name}."
        first = job.fits[0].state.parameters[:1]
        document.remark(
            [origin + "".join(f" The label {self._names.label(n)} is Mx's parameter {n}, and so on." for n in first)],
            top,
        )
        document.add("estimator: ML", top)
        if any(group.fits_data and group.data.kind in SUMMARY for group in job.groups):
            document.add("likelihood: wishart", top)
        for group in job.groups:
            self._group(group)
        targets = self._intervals()
        if isinstance(saturated := job.fits[0].against, tuple):
            document.gap(top)
            document.remark([f"Mx compared this with a fit of {written(saturated[0])} on {saturated[1]} df."], top)
        fits = FitWriter(job, self._names, self._loaded.idle, document)
        for fit in job.fits[1:]:
            fits.write(fit)
        if job.last_comments:
            document.gap(top)
            document.remark(job.last_comments, top)
        return Port(document.text, document.origins, self._names, fits.lines, targets)

    def _group(self, group: Group) -> None:
        document = self._document
        document.gap(group.span)
        document.remark([f"---- {re.sub(r'(?i)^title[ :]+', '', group.title)}", *group.comments], group.span)
        if group.fits_data or group.method == "user":
            document.add(f"group: {self._names.groups[group]}", group.span)
        self._groups.data(group)
        own = [matrix for matrix in self._job.matrices if matrix.group == group.number]
        for matrix in own:
            if matrix.formula is None:
                self._declared(matrix)
        self._cells.bounds()
        for matrix in own:
            if matrix.formula and (name := self._names.matrices.get(matrix)):
                text = self._expressions.text(matrix.formula, len(name) + 4)
                self._groups.definition_helpers(matrix.span)
                document.add(f"{name} := {text}", matrix.span, matrix.remarks)
        self._groups.model(group)

    def _declared(self, matrix: Matrix) -> None:
        if matrix in self._names.matrices:
            self._cells.matrix(matrix)
        elif matrix.comments:
            value = self._names.numbers.get(matrix)
            place = "`frequency:`" if value is None else written(value)
            self._document.remark([f"{place} stands for Mx's {matrix.name}: {'; '.join(matrix.comments)}"], matrix.span)

    def _intervals(self) -> dict[Target, str]:
        fit, shapes = self._job.fits[0], self._loaded.shapes
        targets: dict[Target, str] = {}
        lines: dict[float, tuple[Span, dict[str, None]]] = {}
        for target in fit.targets:
            place = (target.row, target.column)
            if target not in self._loaded.fixed_targets:
                targets[target] = name = cell_name(target.matrix, place, self._names, shapes)
                lines.setdefault(target.level, (target.span, {}))[1][name] = None
        for level, (span, names) in lines.items():
            self._document.gap(span)
            self._document.add(f"interval: {' '.join(names)}" + f" at {level:.10g}" * (level != 0.95), span)
        return targets
