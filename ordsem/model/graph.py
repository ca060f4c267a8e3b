"""The parameter graph: table rows, their equality classes, and the algebra that leads to the moments."""

from collections.abc import Sequence

import networkx as nx

from ordsem.model.nodes.algebra import Node
from ordsem.model.table import Row
from ordsem.numerics.operations import Lenient
from ordsem.numerics.program import Program, Step
from ordsem.records import record


@record
class Parameter:
    """One free parameter: an equality class of rows."""

    index: int


class ParameterGraph:
    """Edges run from each row to its parameter, from parameters into matrices, and on through the algebra."""

    def __init__(self, classes: Sequence[Sequence[Row]]) -> None:
        self.size = len(classes)
        self.graph = nx.DiGraph()
        self.graph.add_edges_from((row, Parameter(index)) for index, rows in enumerate(classes) for row in rows)

    def rows(self, parameter: int) -> list[Row]:
        """The rows that are this one parameter, in the table's order."""
        return list(self.graph.predecessors(Parameter(parameter)))

    def parameter(self, row: Row) -> int | None:
        return next(iter(self.graph.successors(row))).index if row in self.graph else None

    def program(self, outputs: Sequence[Node], lenient: bool = False) -> Program:
        """The steps that these nodes need, in running order. If `lenient`, what has no value is NaN, and no error."""
        self._include(outputs)
        upstream = nx.bfs_layers(self.graph.reverse(copy=False), list(outputs))
        needed = {node for layer in upstream for node in layer if isinstance(node, Node)}
        # A node is made after its inputs, so the serial numbers are a topological order.
        nodes = sorted(needed, key=lambda node: node.serial)
        position = {node: i for i, node in enumerate(nodes)}
        steps = [
            Step(
                Lenient(n.operation, n.shape) if lenient and n.operation else n.operation,
                tuple(position[i] for i in n.inputs),
                n.support,
                n.value,
            )
            for n in nodes
        ]
        return Program(steps, [position[node] for node in outputs], self.size)

    def _include(self, outputs: Sequence[Node]) -> None:
        pending = [node for node in outputs if node not in self.graph]
        self.graph.add_nodes_from(pending)
        while pending:
            node = pending.pop()
            if not node.inputs:
                self.graph.add_edges_from((Parameter(index), node) for index in node.support.tolist())
            for source in node.inputs:
                if source not in self.graph:
                    pending.append(source)
                self.graph.add_edge(source, node)
