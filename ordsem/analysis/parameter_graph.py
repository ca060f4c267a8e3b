"""The parameter graph as the script's author would name its parts, with nothing of the array operations."""

from collections.abc import Iterator

import networkx as nx

from ordsem.analysis.path_diagram import estimates_of
from ordsem.analysis.preparation import Plan
from ordsem.language.syntax import Call, Expression, Indexed, Name, Relation, Text, parts
from ordsem.language.wording import wording
from ordsem.model.table import Row
from ordsem.result import Result

_MATRICES = {"=~": "loadings", "~": "regressions", "~~": "(co)variances", "~1": "intercepts", "|": "thresholds"}
_MATRICES["~*~"] = "scale factors"


def parameter_graph(plan: Plan, result: Result | None = None) -> nx.DiGraph:
    """Edges run from what is used to what uses it. docs/diagrams.md lists the kinds of node and their attributes."""
    return _Builder(plan, result).graph


class _Builder:
    def __init__(self, plan: Plan, result: Result | None) -> None:
        self.graph = nx.DiGraph()
        self._model, self._script = plan.main.model, plan.script
        self._estimates = estimates_of(result) if result else {}
        self._values = {own.lhs: own.estimate for own in self._estimates.values() if own.op == ":="}
        self._named: dict[str, str] = {}
        self._parameters()
        self._declarations()
        for row in self._model.table.all_rows:
            if row.free or (row.computed and row.label):
                self._row(row)
        self._moments()
        for definition in self._script.definitions:
            self._uses(self._named[_name_of(definition)], definition.right)
        self._constraints()

    def _add(self, kind: str, name: str, group: str | None = None, text: str = "", value: float | None = None) -> str:
        key = f"{kind} {name}" + ("" if group is None else f" [{group}]")
        if key not in self.graph:
            self.graph.add_node(key, kind=kind, name=name, group=group, text=text, value=value)
        return key

    def _value(self, row: Row) -> float | None:
        if found := self._estimates.get((row.lhs, row.op, row.rhs, self._model.table.group_of(row))):
            return found.estimate
        return None if row.free or row.derived else row.value

    def _parameters(self) -> None:
        for index in range(self._model.size):
            rows = self._model.graph.rows(index)
            labels = ", ".join(dict.fromkeys(row.label for row in rows if row.label))
            self._add("parameter", str(index + 1), text=labels, value=self._value(rows[0]))

    def _declarations(self) -> None:
        for name, matrix in self._model.table.matrices.items():
            self._named[name] = self._add("matrix", name, text="{} × {}".format(*matrix.shape))
        for name in self._model.data:
            self._named[name] = self._add("data", name)
        for definition in self._script.definitions:
            name = _name_of(definition)
            self._named[name] = self._add("definition", name, None, _tidy(definition.right), self._values.get(name))

    def _row(self, row: Row) -> str:
        """Returns the node that stands for the row where an expression names it."""
        index, group = self._model.graph.parameter(row), self._model.table.group_of(row)
        parameter = None if index is None else self._add("parameter", str(index + 1))
        if parameter and row.is_cell and not row.rhs:
            return parameter
        key = self._add("row", row.name, group, row.label, self._value(row))
        if row.derived and not row.label:
            self.graph.add_edge(self._add("moments", "moments", group), key)
            return key
        if source := parameter or (self._named.get(row.label) if row.computed else None):
            self.graph.add_edge(source, key)
        if not row.is_cell:
            self.graph.add_edge(key, matrix := self._add("matrix", _matrix_of(row), group))
            self.graph.add_edge(matrix, self._add("moments", "moments", group))
        elif row.rhs:
            self.graph.add_edge(key, self._named[row.lhs])
        return parameter or key

    def _moments(self) -> None:
        for formulas, group in zip(self._model.formulas, self._model.table.groups):
            moments = self._add("moments", "moments", group)
            for keyword, expressions in formulas.algebra.items():
                line = self._add("algebra", keyword, group, ", ".join(map(_tidy, expressions)))
                self._uses(line, *expressions)
                self.graph.add_edge(line, moments)
        for group, lines in [
            (None, self._script.lines),
            *((b.text, own) for b, own in self._script.block_lines.items()),
        ]:
            if expressions := lines.algebra.get("fit function", ()):
                self._uses(self._add("algebra", "fit function", group, _tidy(expressions[0])), *expressions)

    def _constraints(self) -> None:
        for relation in self._script.constraints:
            self._uses(self._add("constraint", _tidy(relation)), relation.left, relation.right)
        for bound in self._script.bounds:
            text = _bounded(", ".join(map(_tidy, bound.targets)), bound.lower, bound.upper)
            self._uses(self._add("constraint", text), *bound.targets)
        for row in self._model.table.all_rows:
            if row.free and (row.lower is not None or row.upper is not None):
                text = _bounded(row.label or row.name, row.lower, row.upper)
                self.graph.add_edge(self._row(row), self._add("constraint", text))
        for rows in self._model.table.centred:
            text, group = f"the thresholds of {rows[0].lhs} sum to 0", self._model.table.group_of(rows[0])
            self.graph.add_edges_from([(self._row(row), self._add("constraint", text, group)) for row in rows])

    def _uses(self, user: str, *expressions: Expression) -> None:
        used = [key for expression in expressions for key in self._sources(expression)]
        self.graph.add_edges_from((key, user) for key in used)

    def _sources(self, expression: Expression) -> Iterator[str]:
        names = self._model.names
        base = expression.base if isinstance(expression, Indexed) else expression
        if isinstance(base, Name) and base.text in self._named:
            yield self._named[base.text]
        elif isinstance(base, Name):
            if base.text in names.labelled or names.lavaan_row(base.text, base.span):  # else a constant, such as pi
                yield self._row(names.rows(base)[0])
        elif isinstance(base, Relation):
            assert isinstance(expression, Indexed | Relation)
            yield self._row(names.rows(expression)[0])
        elif isinstance(base, Call) and base.function == "fit":
            argument = base.arguments[0]
            group = argument.text if isinstance(argument, Name | Text) else argument.span.source
            if group in self._model.table.groups:
                yield self._add("moments", "moments", group)
            if group in self._model.fit_functions:
                yield f"algebra fit function [{group}]"
        else:
            for part in parts(expression):
                yield from self._sources(part)


def _name_of(definition: Relation) -> str:
    assert isinstance(definition.left, Name)
    return definition.left.text


def _tidy(expression: Expression) -> str:
    return " ".join(wording(expression).split())


def _bounded(name: str, lower: float | None, upper: float | None) -> str:
    return ("" if lower is None else f"{lower:g} < ") + name + ("" if upper is None else f" < {upper:g}")


def _matrix_of(row: Row) -> str:
    if row.association:
        return "log odds ratios"
    if row.effect:
        return "scale effects" if row.effect.form == "scale" else "threshold effects"
    return _MATRICES[row.op]
