"""What each name in a script's algebra stands for."""

from collections.abc import Callable, Iterator, Mapping, Sequence

import networkx as nx
import numpy as np

from ordsem import limits
from ordsem.diagnostics import Problems, Span, Word, refusal, too_large
from ordsem.language.syntax import Call, Expression, Indexed, Name, Relation, Text, parts
from ordsem.language.wording import wording
from ordsem.model.constraints import Constraint
from ordsem.model.graph import ParameterGraph
from ordsem.model.nodes.algebra import Node, constant, parameter_matrix, placed
from ordsem.model.nodes.expressions import CONSTANTS, Budget, Reference, compile_expression, part_of, positions
from ordsem.model.nodes.functions import size_of
from ordsem.model.nodes.lifting import data_used
from ordsem.model.rows.names import RowNames
from ordsem.model.table import DeclaredMatrix, ParameterTable, Row
from ordsem.records import record


@record
class Values:
    """Where a scope gets its nodes: a row's value, a group's fit, and the definition variables."""

    of_row: Callable[[Row], Node]
    of_fit: Callable[[Word], Node]
    data: Mapping[str, Node]


class Scope:
    """Definitions may come in any order. Each is compiled when it is first needed."""

    def __init__(
        self,
        names: RowNames,
        table: ParameterTable,
        graph: ParameterGraph,
        values: Values,
        definitions: Sequence[Relation],
    ) -> None:
        self._names, self._table, self._graph, self._values = names, table, graph, values
        self._budget = Budget()
        self._definitions: dict[str, Relation] = {}
        self._nodes: dict[str, Node] = dict(values.data)
        problems = Problems()
        for definition in definitions:
            name = definition.left
            if not isinstance(name, Name):
                problems.add(refusal("syntax", "`:=` needs one new name on its left", name.span, "write `ab := a*b`"))
            elif any(name.text in taken for taken in (self._definitions, names.labelled, table.matrices, values.data)):
                problems.add(refusal("repeated-name", f"`{name.text}` is already in use", name.span, "rename it"))
            else:
                self._definitions[name.text] = definition
        problems.raise_any()
        self._needs = self._needs_of_each()

    def compile_all(self) -> None:
        problems, failed = Problems(), set()
        for name in list(nx.topological_sort(self._needs))[::-1]:
            failed.add(name)
            if failed.isdisjoint(self._needs[name]):
                with problems.gathered():
                    self._compile_one(name)
                    failed.remove(name)
        problems.raise_any()

    def named(self, name: str) -> Node:
        """A matrix, a definition or a definition variable."""
        if name not in self._nodes:
            for own in nx.dfs_postorder_nodes(self._needs, name):
                self._compile_one(own)
        return self._nodes[name]

    @property
    def defined(self) -> dict[str, Node]:
        """The definitions that are numbers."""
        return {name: node for name in self._definitions if (node := self.named(name)).size == 1}

    @property
    def matrices(self) -> dict[str, Node]:
        return {name: self.named(name) for name in (*self._table.matrices, *self._definitions)}

    def wording(self, name: str) -> str:
        """A definition's right side, without its spaces as in lavaan."""
        return "".join(wording(self._definitions[name].right).split())

    def compile(self, expression: Expression) -> Node:
        return compile_expression(expression, self._resolve, self._budget)

    def sides(self, relation: Relation) -> tuple[Node, Node]:
        return self.compile(relation.left), self.compile(relation.right)

    def constraints(self, relation: Relation) -> list[Constraint]:
        """One for each cell."""
        left, right = self.sides(relation)
        if left.shape != right.shape and 1 not in (left.size, right.size):
            message = f"the two sides are {size_of(left)} and {size_of(right)}"
            raise refusal("bad-matrix", message, relation.operator.span, "they need one size, or one must be a number")
        if used := data_used(left, right):
            message = f"a constraint cannot depend on `{used[0]}`, which comes from the data"
            raise refusal("bad-definition", message, relation.span, "put a number in its place")
        node = right - left if relation.operator.text == "<" else left - right
        is_equality, text = relation.operator.text == "==", f"`{wording(relation)}`"
        if node.size == 1:
            return [Constraint(node, is_equality, text, relation.span)]
        _check_count(node.size, relation.span)
        cells = np.ndindex(node.shape)
        return [
            Constraint(node.cells([i], [j]), is_equality, f"{text} at [{i + 1}, {j + 1}]", relation.span)
            for i, j in cells
        ]

    def cells(self, target: Expression) -> dict[str, Node]:
        """What a name, or a part of a matrix, stands for, cell by cell. A declared matrix gives its open cells."""
        node, written = self.compile(target), " ".join(target.span.source.split())
        if node.size == 1:
            return {target.text if isinstance(target, Name) else written: node}
        base = target.base if isinstance(target, Indexed) else target
        assert isinstance(base, Name)
        whole = self.named(base.text)
        rows, columns = positions(whole.shape, target) if isinstance(target, Indexed) else map(np.arange, whole.shape)
        _check_count(len(rows) * len(columns), target.span)
        places = [(i, j) for i in rows.tolist() for j in columns.tolist()]
        if matrix := self._table.matrices.get(base.text):
            return {row.name: self._values.of_row(row) for place in places if (row := matrix.row_at(*place))}
        return {f"{base.text}[{i + 1},{j + 1}]": whole.cells([i], [j]) for i, j in places}

    def _needs_of_each(self) -> nx.DiGraph:
        needs = nx.DiGraph()
        needs.add_nodes_from([*self._definitions, *self._table.matrices])
        for name, definition in self._definitions.items():
            needs.add_edges_from([(name, used) for used in _labels(definition.right) if used in needs])
        for name, matrix in self._table.matrices.items():
            needs.add_edges_from([(name, row.label) for row in matrix.rows.values() if row.label in self._definitions])
        if not nx.is_directed_acyclic_graph(needs):
            cycle = [user for user, _ in nx.find_cycle(needs)]
            message = f"these definitions are circular: {' -> '.join([*cycle, cycle[0]])}"
            span = next(self._definitions[name].span for name in cycle if name in self._definitions)
            raise refusal("cycle", message, span, "define one of them from labels alone")
        return needs

    def _compile_one(self, name: str) -> None:
        if name not in self._nodes:
            matrix = self._table.matrices.get(name)
            self._nodes[name] = self._matrix(matrix) if matrix else self.compile(self._definitions[name].right)

    def _matrix(self, matrix: DeclaredMatrix) -> Node:
        base, cells, parameters, computed = matrix.base.copy(), [], [], []
        for (i, j), row in matrix.rows.items():
            for place in {(i, j), (j, i)} if matrix.is_mirrored else [(i, j)]:
                flat = place[0] * base.shape[1] + place[1]
                if row.computed:
                    computed.append((self._values.of_row(row), [0], [flat]))
                elif (index := self._graph.parameter(row)) is None:
                    base[place] = row.value
                else:
                    cells.append(flat)
                    parameters.append(index)
        node = parameter_matrix(base, cells, parameters)
        return node + placed(np.zeros(base.shape), computed) if computed else node

    def _resolve(self, reference: Reference | Call) -> Node:
        if isinstance(reference, Call):
            group = reference.arguments[0]
            name = group.text if isinstance(group, Name | Text) else group.span.source
            return self._values.of_fit(Word(name if len(reference.arguments) == 1 else "", group.span))
        base = reference.base if isinstance(reference, Indexed) else reference
        if isinstance(base, Name) and (base.text in self._needs or base.text in self._nodes):
            return self._of_matrix(base.text, reference if isinstance(reference, Indexed) else None)
        if isinstance(reference, Name) and reference.text in CONSTANTS and reference.text not in self._names.labelled:
            return constant(CONSTANTS[reference.text])
        is_cell = isinstance(base, Name) and base is not reference and base.text not in self._names.labelled
        rows = self._names.rows(
            base if is_cell and self._table.matrices and isinstance(base, Name) else reference, self._needs
        )
        if len({row if row.derived else (self._graph.parameter(row), row.free or row.value) for row in rows}) > 1:
            hint = f"name the group: `({rows[0].name})[{self._table.groups[rows[0].group]}]`"
            raise refusal("ambiguous-parameter", "each group has its own value of this", reference.span, hint)
        return self._values.of_row(rows[0])

    def _of_matrix(self, name: str, index: Indexed | None) -> Node:
        """One cell of a declared matrix is its own row, so that it is known whether that is fixed."""
        node, matrix = self.named(name), self._table.matrices.get(name)
        rows, columns = positions(node.shape, index) if index else map(np.arange, node.shape)
        if matrix and len(rows) == len(columns) == 1:
            row = matrix.row_at(int(rows[0]), int(columns[0]))
            return self._values.of_row(row) if row else constant(matrix.base[rows[0], columns[0]])
        return part_of(node, index) if index and node.size > 1 else node


def _check_count(cells: int, span: Span) -> None:
    if cells > limits.CONSTRAINT_CELLS:
        raise too_large("cells in one constraint, bound or interval", cells, limits.CONSTRAINT_CELLS, span)


def _labels(expression: Expression) -> Iterator[str]:
    if isinstance(expression, Name):
        yield expression.text
    elif not isinstance(expression, Relation) and not (isinstance(expression, Call) and expression.function == "fit"):
        for part in parts(expression):
            yield from _labels(part)
