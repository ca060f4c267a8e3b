"""From a checked script and its samples to a finished parameter table, and so to a model."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import field, replace
from functools import partial

from ordsem import limits
from ordsem.data.dataset import Sample
from ordsem.diagnostics import Notice, Span, quoted, too_large, unsupported
from ordsem.language.syntax import Assignment, Invariant
from ordsem.model.model import Model
from ordsem.model.rows import cells, centring, gaps, margins
from ordsem.model.rows.associations import add_associations
from ordsem.model.rows.classes import tie_labels
from ordsem.model.rows.defaults import Conventions, add_group
from ordsem.model.rows.invariance import apply_invariance, held_equal
from ordsem.model.rows.names import RowNames
from ordsem.model.rows.supplied import add_supplied_rows, settle_means
from ordsem.model.rows.unmatched import unmatched_thresholds
from ordsem.model.rows.unused import Unused, loose_thresholds, unused_cells
from ordsem.model.specifying.specification import GroupFormulas, Specification
from ordsem.model.table import Key, ParameterTable
from ordsem.records import record

_Adjustment = Callable[[ParameterTable], None]


@record
class Compiler:
    """Compiles the script's model, or a variant of it that a test asks for.

    `typical` has the value at which each definition variable is reported.
    """

    specification: Specification
    formulas: Sequence[GroupFormulas]
    samples: Sequence[Sample]
    typical: dict[str, float] = field(default_factory=dict)
    is_marginal: bool = False

    @property
    def conventions(self) -> Conventions:
        script = self.specification.script
        return Conventions(
            script.setting("parameterization", "delta") == "theta", script.setting("identify", "") == "variance"
        )

    def model(
        self,
        also_invariant: Sequence[Invariant] = (),
        adjust: _Adjustment | None = None,
        changes: Sequence[Assignment] = (),
    ) -> Model:
        """`adjust` may fix, free, tie or add rows, once the script's own ties are in the table."""
        build = partial(self._model, also_invariant, adjust, changes)
        model = build((), None)
        if loose := loose_thresholds(model):
            model = build(loose, None)
        if unused := unused_cells(model):
            model = build(loose, unused)
            message = (
                f"Nothing that is fitted depends on {quoted(own[0].label or own[0].name for own in unused.rows)}: "
            )
            model.table.notices.append(Notice("unused-parameter", message + "held at the start, and not counted."))
        classes = [model.graph.rows(index) for index in range(model.size)]
        model.table.notices += unmatched_thresholds(classes, self.samples, self.specification.variables)
        return model

    def _model(
        self,
        also_invariant: Sequence[Invariant],
        adjust: _Adjustment | None,
        changes: Sequence[Assignment],
        loose: Collection[tuple[int, Key]],
        unused: Unused | None,
    ) -> Model:
        specification, samples, script = self.specification, self.samples, self.specification.script
        table = self._rows()
        cells.add_cells(table, script)
        cells.reassign(table, changes)
        cells.mark_computed(
            table, {*self.typical, *(getattr(own.left, "text", "") for own in script.definitions)} - {""}
        )
        cells.check_names(table, script, self.typical)
        starts = {row.label: row.value for row in reversed(table.cells) if row.label and row.value is not None}
        idle = {row.key for rows in unused.rows for row in rows} if unused else set()
        for row in (row for row in table.cells if row.key in idle):
            row.lower = row.upper = None
            row.fix(starts.get(row.label, row.value or 0.0))
        names = RowNames(table, specification.expander, samples)
        lost_markers = gaps.leave_out_absent_items(table, samples)
        invariant = [*script.invariant, *also_invariant]
        if invariant and any(row.computed for row in table.rows):
            raise unsupported(
                "`invariant` in a model with algebra", invariant[0].classes[0].span, "share labels instead"
            )
        apply_invariance(
            table, held_equal(invariant, table, specification.expander, samples), samples, self.conventions
        )
        for g, (formulas, sample) in enumerate(zip(self.formulas, samples)):
            settle_means(table, g, formulas, sample)
        tie_labels(table, names, specification.entries, script.constraints)
        if adjust:
            adjust(table)
        is_centred = script.setting("identify", "") == "centred"
        if is_centred:
            centring.free_intercepts(table, {name for sample in samples for name in sample.categories})
        margins.settle_mean_scores(table, samples, table.links)
        gaps.replace_lost_markers(table, lost_markers)
        gaps.leave_out_empty_categories(table, samples, loose)
        if is_centred:
            centring.centre_thresholds(table)
        return Model(
            table, names, specification, self.formulas, samples, self.typical, unused.sifted if unused else None
        )

    def _rows(self) -> ParameterTable:
        table = ParameterTable(tuple(sample.group for sample in self.samples), links=self.specification.links)
        for g, (formulas, sample) in enumerate(zip(self.formulas, self.samples)):
            add_group(
                table, formulas, sample, replace(self.conventions, theta=True) if formulas.algebra else self.conventions
            )
            if formulas.algebra:
                add_supplied_rows(table, g, formulas, sample)
            if len(table.rows) > limits.TABLE_ROWS:
                raise too_large(
                    "rows of parameters", len(table.rows), limits.TABLE_ROWS, Span(self.specification.script.file)
                )
        if self.is_marginal:
            margins.leave_association_free(table)
        add_associations(table, self.specification, self.formulas, self.samples)
        return table
