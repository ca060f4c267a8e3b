"""Definition variables: algebra written for one row of data, rebuilt so that it runs on all rows at once."""

from collections.abc import Iterable, Mapping

import numpy as np

from ordsem import limits
from ordsem.arrays import Floats
from ordsem.diagnostics import too_large
from ordsem.model.nodes.algebra import Node, applied, cellwise, constant, placed
from ordsem.numerics.batches import Batched, Datum
from ordsem.numerics.matrix_functions import LARGEST, SMALLEST
from ordsem.numerics.operations import FUNCTIONS, Cellwise, Place, Product, Quadratic

# Building a lifted node takes about as much memory as this many derivatives.
_LEAST_PARAMETERS = 10


def datum(source: Datum) -> Node:
    return Node((1, 1), np.zeros(0, dtype=int), source, is_linear=False)


def upstream(nodes: Iterable[Node]) -> list[Node]:
    """These nodes and all that they are made from, inputs first."""
    found, pending = set(), list(nodes)
    while pending:
        if (node := pending.pop()) not in found:
            found.add(node)
            pending += node.inputs
    return sorted(found, key=lambda node: node.serial)


def data_used(*nodes: Node) -> list[str]:
    return sorted({node.operation.name for node in upstream(nodes) if isinstance(node.operation, Datum)})


def is_piecewise(*nodes: Node) -> bool:
    """A maximum, or x + abs(x), can be constant over a whole region, and yet not everywhere."""
    return any(own.operation in (LARGEST, SMALLEST, FUNCTIONS["abs"]) for own in upstream(nodes))


class Lifter:
    """A lifted node has a row for each row of `columns`, holding the original's cells; or one row, if all are alike."""

    def __init__(self, columns: Mapping[str, Floats]) -> None:
        self._columns = columns
        self._lifted: dict[Node, Node] = {}

    def __call__(self, node: Node) -> Node:
        for own in upstream([node]):
            if own not in self._lifted and isinstance(own.operation, Datum):
                self._lifted[own] = constant(self._columns[own.operation.name][:, None])
            elif own not in self._lifted and any(source in self._lifted for source in own.inputs):
                self._lifted[own] = _lift(own, [self._flat(source) for source in own.inputs])
        return self._flat(node)

    def _flat(self, node: Node) -> Node:
        return self._lifted.get(node) or node.reshaped(1, node.size)


def _lift(node: Node, inputs: list[Node]) -> Node:
    operation, count = node.operation, max(own.shape[0] for own in inputs)
    shapes = [own.shape for own in node.inputs]
    assert operation is not None
    if (cells := count * node.size * max(len(node.support), _LEAST_PARAMETERS)) > limits.ROWWISE_CELLS:
        what = f"derivatives of a {node.shape[0]} x {node.shape[1]} matrix for {count:,} rows of definition variables"
        raise too_large(what, cells, limits.ROWWISE_CELLS, None)
    if isinstance(operation, Place):
        rows = np.arange(count)[:, None]
        pieces = [
            (own, (rows % own.shape[0] * own.shape[1] + source).ravel(), (rows * node.size + target).ravel())
            for own, source, target in zip(inputs, operation.sources, operation.targets)
        ]
        return placed(np.tile(operation.base.ravel(), (count, 1)), pieces)
    if isinstance(operation, Cellwise):
        spread = [
            own if shape in (node.shape, (1, 1)) else _columns(own, np.broadcast_to(_cells(shape), node.shape))
            for own, shape in zip(inputs, shapes)
        ]
        return cellwise(operation, *spread)
    if isinstance(operation, Quadratic):
        half = applied(Batched(Product(), shapes, shapes[0]), (count, inputs[0].shape[1]), *inputs)
        last = Batched(Product(), [shapes[0], (shapes[0][1], shapes[0][0])], node.shape)
        return applied(last, (count, node.size), half, _columns(inputs[0], _cells(shapes[0]).T))
    return applied(Batched(operation, shapes, node.shape), (count, node.size), *inputs)


def _cells(shape: tuple[int, int]) -> Floats:
    return np.arange(shape[0] * shape[1]).reshape(shape)


def _columns(node: Node, chosen: Floats) -> Node:
    return node.block(np.arange(node.shape[0]), chosen.ravel())
