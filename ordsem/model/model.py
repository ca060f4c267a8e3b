"""A finished parameter table, compiled: the graph, each group's moments, and the constraints."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from functools import cached_property

import numpy as np

from ordsem import limits
from ordsem.data.dataset import Sample
from ordsem.diagnostics import Problems, Span, Word, in_group, nearest, refusal, too_large, unsupported
from ordsem.language.groups import GroupLines
from ordsem.language.syntax import Drop, Expression, Relation
from ordsem.model.constraints import Constraint
from ordsem.model.graph import ParameterGraph
from ordsem.model.moments import Computed, GroupMoments, Mixture
from ordsem.model.nodes.algebra import Node, constant, parameter_matrix, stacked
from ordsem.model.nodes.discrepancy import summary_fit
from ordsem.model.nodes.functions import size_of
from ordsem.model.nodes.lifting import data_used, datum, is_piecewise
from ordsem.model.nodes.scope import Scope, Values
from ordsem.model.rows.classes import equality_classes
from ordsem.model.rows.names import RowNames
from ordsem.model.rows.supplied import Supplied
from ordsem.model.specifying.specification import GroupFormulas, Specification
from ordsem.model.statistics import Layout, implied_statistics, layout_of
from ordsem.model.table import ParameterTable, Row
from ordsem.numerics.batches import Datum
from ordsem.numerics.linalg import Infeasible
from ordsem.numerics.program import Evaluation, Program


class Model:
    """`typical` has the value at which each definition variable stands outside the likelihood.

    `sift` chooses which cells of a constraint are kept.
    """

    def __init__(
        self,
        table: ParameterTable,
        names: RowNames,
        specification: Specification,
        formulas: Sequence[GroupFormulas],
        samples: Sequence[Sample],
        typical: dict[str, float],
        sift: Callable[[Relation, Sequence[Constraint]], list[Constraint]] | None = None,
    ) -> None:
        self._sift = sift
        self.table, self.names, self.samples = table, names, samples
        self.layouts: list[Layout] = [layout_of(sample) for sample in samples]
        self._script, self.formulas = specification.script, formulas
        self.graph = ParameterGraph([rows for rows in equality_classes(table) if rows[0].free])
        self._check_size()
        self.data = {name: Datum(name, value) for name, value in typical.items()}
        self.reported_fits: dict[int, Datum] = {}
        """The `fit()` of each group of raw data, which is known only once the model is fitted."""
        self._groups: dict[int, GroupMoments | None] = {}
        self._fits_under_way: set[str] = set()
        self.scope = self._scope(
            Values(self.value, self._fit_of, {name: datum(own) for name, own in self.data.items()})
        )
        try:
            self.groups = [self._group(g) for g in range(len(samples))]
        except Infeasible as reason:
            raise refusal("no-solution", str(reason), Span(self._script.file), "check the fixed values") from None
        self.scope.compile_all()
        self.fit_functions = {name: self._fit_function(name) for name in self._fit_lines}
        self.constraints = [*self.compile_clauses(self._script.constraints), *self._bounds(), *self._unit_variances()]
        self.constraints += map(self._centred, table.centred)

    @property
    def size(self) -> int:
        return self.graph.size

    @cached_property
    def rows(self) -> list[Row]:
        """Group by group, and then the matrices' free or labelled cells: the order of `estimates`."""
        cells = [row for row in self.table.cells if row.free or (row.label and not row.computed)]
        return [*(row for group in self.groups for row in group.rows), *cells]

    @cached_property
    def saturated_means(self) -> list[Row]:
        """One complete sample of continuous responses has no mean structure unless the script gives it one.

        Its intercepts are fitted all the same, but as in lavaan they are neither counted nor shown.
        """
        means = [row for row in self.rows if row.op == "~1"]
        if len(self.samples) != 1 or any(row.span or row.computed for row in means):
            return []
        (sample,) = self.samples
        return [] if sample.categories or sample.summary or np.isnan(sample.values).any() else means

    def value(self, row: Row) -> Node:
        if row.computed and row.label:
            if (node := self.scope.named(row.label)).size > 1:
                message = f"`{row.label}` is {size_of(node)}, and this place takes a number"
                raise refusal("bad-matrix", message, row.span, "define one of its cells with `:=`, and use that name")
            return node
        if row.derived:
            return self._group(row.group).values([row])
        index = self.graph.parameter(row)
        return constant(row.value or 0) if index is None else parameter_matrix(np.zeros((1, 1)), [0], [index])

    def compile_clauses(self, clauses: Sequence[Relation | Drop]) -> list[Constraint]:
        problems, found = Problems(), []
        for clause in clauses:
            with problems.gathered():
                if isinstance(clause, Relation):
                    cells = self.scope.constraints(clause)
                    cells = self._sift(clause, cells) if self._sift else cells
                    found += self._without_identities(cells, self.scope.sides(clause))
                    continue
                for row in self.names.dropped(clause.target):
                    found.append(Constraint(self.value(row), True, f"`({row.name}) == 0`", clause.target.span))
        problems.raise_any()
        return found

    def _without_identities(self, constraints: list[Constraint], sides: Sequence[Node]) -> list[Constraint]:
        """Drops cells that always hold, like the diagonal of `cov2cor(V) == R`. Their rounding errors would bind."""
        is_algebra = self._script.has_matrices or any(side.size > 1 for side in sides)
        if not is_algebra or all(own.node.is_linear for own in constraints) or is_piecewise(*sides):
            return constraints
        gaps = stacked([own.node for own in constraints])
        values = [np.abs(own.outputs[0][:, 0]) for own in self.at_random(stacked([gaps, *sides]))]
        holds = [own[: gaps.size] < 1e-13 * own[np.isfinite(own)].max(initial=0) for own in values]
        return [
            c for i, c in enumerate(constraints) if c.node.is_linear or not (holds and all(own[i] for own in holds))
        ]

    def at_random(self, node: Node) -> list[Evaluation]:
        """A node at up to three seeded points near the stated starts where it has a value, the data varied too."""
        starts = np.array([next((r.value for r in self.graph.rows(i) if r.value), 0.5) for i in range(self.size)])
        program, random, found = self.graph.program([node]), np.random.default_rng(0), []
        for spread in 0.4 * 0.6 ** np.arange(10):
            nearby = {name: own.value + spread * random.uniform(0.2, 1) for name, own in self.data.items()}
            with self.data_at(nearby), suppress(Infeasible):
                evaluation = program(starts * (1 + spread * random.uniform(-1, 1, self.size)))
                found += [] if np.isnan(evaluation.outputs[0]).any() else [evaluation]
            if len(found) == 3:
                break
        return found

    @contextmanager
    def data_at(self, values: Mapping[str, float]) -> Iterator[None]:
        """Sets definition variables to other values than their typical ones."""
        typical = {name: self.data[name].value for name in values}
        for name, value in values.items():
            self.data[name].value = value
        try:
            yield
        finally:
            for name, value in typical.items():
                self.data[name].value = value

    @cached_property
    def statistics(self) -> Program:
        """One output for each group: its statistics, in the order of its layout. With no group, one empty output."""
        return self.graph.program(list(map(implied_statistics, self.groups, self.layouts)) or [stacked([])])

    @cached_property
    def estimates(self) -> Program:
        """The value of each of `rows`, and then of each definition that is a number."""
        rows = [group.values(group.rows) for group in self.groups]
        cells = [self.value(row) for row in self.rows if row.is_cell]
        return self.graph.program([stacked([*rows, *cells, *self.scope.defined.values()])], lenient=True)

    @cached_property
    def standardised(self) -> Program:
        """As `estimates`. A definition is applied to the standardised values, as in lavaan. Cells have none."""
        rows = [group.values(group.rows, standardised=True) for group in self.groups]
        if self._script.has_matrices or self.data or self.reported_fits:
            others = [constant(np.full((sum(row.is_cell for row in self.rows) + len(self.scope.defined), 1), np.nan))]
        else:
            values = Values(lambda row: self.groups[row.group].values([row], standardised=True), self._fit_of, {})
            others = list(self._scope(values).defined.values())
        return self.graph.program([stacked([*rows, *others])], lenient=True)

    def _scope(self, values: Values) -> Scope:
        return Scope(self.names, self.table, self.graph, values, self._script.definitions)

    def _group(self, g: int) -> GroupMoments:
        """Made when first needed, since a definition may use one group's moments, and another group that."""
        if g not in self._groups:
            self._groups[g] = None
            self._groups[g] = self._moments(g)
        if (moments := self._groups[g]) is None:
            message = f"the moments{in_group(self.table.groups[g])} are defined by way of themselves"
            raise refusal("cycle", message, Span(self._script.file), "define them from labels and matrices alone")
        return moments

    def _moments(self, g: int) -> GroupMoments:
        rows, sample, formulas = self.table.of_group(g), self.samples[g], self.formulas[g]

        def with_cells(computed: Computed) -> GroupMoments:
            return GroupMoments(rows, self.table.factors[g], sample, self.graph.parameter, self.table.links, computed)

        if formulas.algebra:
            supplied = Supplied(
                self.scope, formulas, sample, lambda node: [own.outputs[0] for own in self.at_random(node)]
            )
            moments, *others = map(with_cells, supplied.classes(rows))
            moments.mixture = Mixture(supplied.weights, [moments, *others]) if supplied.weights else None
        else:
            moments = with_cells({row: (self.value(row), 0) for row in rows if row.computed})
        where = next(iter(formulas.algebra.values()))[0].span if formulas.algebra else Span(self._script.file)
        for name in moments.definition_variables:
            if name not in sample.definitions:
                hint = f"add `definition: {name}`" if name in self.data else "a fit to raw data can only be reported"
                raise refusal(
                    "bad-definition",
                    f"the model{in_group(sample.group)} uses `{name}`, which its data lack",
                    where,
                    hint,
                )
        if (moments.mixture or moments.definition_variables) and (moments.links or any(row.effect for row in rows)):
            raise unsupported(
                "a mixture or a definition variable with another link, `scale()` or `thresholds()`", where
            )
        return moments

    @cached_property
    def _fit_lines(self) -> dict[str | None, tuple[Expression, ...]]:
        every: dict[str | None, GroupLines] = {block.text: own for block, own in self._script.block_lines.items()}
        every[None] = self._script.lines
        return {name: own.algebra["fit function"] for name, own in every.items() if "fit function" in own.algebra}

    def _fit_function(self, group: str | None) -> Node:
        written, *more = self._fit_lines[group]
        node = self.scope.compile(written)
        if more or node.size > 1:
            raise refusal("bad-matrix", "a fit function is one number", written.span, "add it up with `sum()`")
        if used := data_used(node):
            what = f"a fit function that depends on `{used[0]}`, which comes from raw data,"
            raise unsupported(what, written.span, "a group's fit is added to the objective as it is")
        return node

    def _fit_of(self, group: Word) -> Node:
        names = [*filter(None, self.table.groups), *filter(None, self._fit_lines)]
        if group.text not in names:
            raise refusal(
                "bad-block", f"there is no group `{group.text}`", group.span, nearest(group.text, names, "groups")
            )
        if group.text in self._fits_under_way:
            raise refusal("cycle", f"the fit of `{group.text}` is defined by way of itself", group.span, "remove this")
        self._fits_under_way.add(group.text)
        node = self._fit_function(group.text) if group.text in self._fit_lines else constant(0.0)
        if group.text in self.table.groups:
            g = self.table.groups.index(group.text)
            own = summary_fit(self._group(g))
            node = node + (own or datum(self.reported_fits.setdefault(g, Datum(f"fit({group.text})", np.nan))))
        self._fits_under_way.remove(group.text)
        return node

    def _bounds(self) -> Iterator[Constraint]:
        limited = [
            (self.table.describe(r), self.value(r), r.lower, r.upper, r.span)
            for r in self.table.all_rows
            if r.lower is not None or r.upper is not None
        ]
        for bound in self._script.bounds:
            cells = ((name, node, own) for own in bound.targets for name, node in self.scope.cells(own).items())
            limited += [
                (f"`{name}`", node, bound.lower, bound.upper, own.span)
                for name, node, own in cells
                if len(node.support)
            ]
        for name, node, lower, upper, span in limited:
            found = []
            if lower is not None and np.isfinite(lower):
                found.append(Constraint(node - lower, False, f"{name} > {lower:g}", span))
            if upper is not None and np.isfinite(upper):
                found.append(Constraint(constant(upper) - node, False, f"{name} < {upper:g}", span))
            yield from self._without_identities(found, [node])

    def _centred(self, thresholds: Sequence[Row]) -> Constraint:
        total = stacked(list(map(self.value, thresholds))).transposed().row_sums()
        where = in_group(self.table.group_of(thresholds[0]))
        text = f"a sum of 0 for the thresholds of `{thresholds[0].lhs}`{where}"
        return Constraint(total, True, text, self._script.settings["identify"].span)

    def _unit_variances(self) -> Iterator[Constraint]:
        """Weighted correlations say nothing of variances, so path lines are held to variances of 1, as under delta."""
        for group, formulas in zip(self.groups, self.formulas):
            summary = group.sample.summary
            if summary and summary.is_correlation and summary.root is not None and not formulas.algebra:
                for i, name in enumerate(group.sample.responses):
                    yield Constraint(
                        group.covariance.cells([i], [i]) - 1.0, True, f"a variance of 1 for `{name}`", None
                    )

    def _check_size(self) -> None:
        where = Span(self._script.file)
        if self.size > limits.PARAMETERS:
            raise too_large("free parameters", self.size, limits.PARAMETERS, where)
        cells = self.size * sum(layout.size for layout in self.layouts)
        if cells > limits.JACOBIAN_CELLS:
            raise too_large("free parameters times sample statistics", cells, limits.JACOBIAN_CELLS, where)
