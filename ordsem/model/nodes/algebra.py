"""Matrix expressions in the free parameters: the nodes of the parameter graph."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import count

import numpy as np
from numpy.typing import ArrayLike

from ordsem.arrays import Floats, Ints
from ordsem.numerics import operations
from ordsem.numerics.operations import Operation, Shape

_serial_numbers = count()


@dataclass(frozen=True, slots=True, eq=False)
class Node:
    """A matrix. `support` lists the parameters that it depends on; `*` and `/` act cell by cell."""

    shape: Shape
    support: Ints
    operation: Operation | None = None
    inputs: tuple["Node", ...] = ()
    value: Floats | None = None
    is_linear: bool = True
    serial: int = field(default_factory=_serial_numbers.__next__)

    def __repr__(self) -> str:
        return f"Node({type(self.operation).__name__}, {self.shape})"

    @property
    def size(self) -> int:
        return self.shape[0] * self.shape[1]

    def __add__(self, other: "Node | float") -> "Node":
        return cellwise(operations.ADD, self, other)

    def __sub__(self, other: "Node | float") -> "Node":
        return cellwise(operations.SUBTRACT, self, other)

    def __mul__(self, other: "Node | float") -> "Node":
        return cellwise(operations.MULTIPLY, self, other)

    def __truediv__(self, other: "Node | float") -> "Node":
        return cellwise(operations.DIVIDE, self, other)

    def __pow__(self, other: "Node | float") -> "Node":
        return cellwise(operations.POWER, self, other)

    def __matmul__(self, other: "Node") -> "Node":
        return applied(operations.Product(), (self.shape[0], other.shape[1]), self, other)

    def around(self, inner: "Node") -> "Node":
        """self @ inner @ self', for a symmetric `inner`."""
        return applied(operations.Quadratic(), (self.shape[0], self.shape[0]), self, inner)

    def inverse(self, failure: str) -> "Node":
        return applied(operations.Inverse(failure), self.shape, self)

    def cholesky(self, failure: str) -> "Node":
        return applied(operations.Cholesky(failure), self.shape, self)

    def map(self, function: str) -> "Node":
        return cellwise(operations.FUNCTIONS[function], self)

    def cells(self, rows: ArrayLike, columns: ArrayLike = 0) -> "Node":
        """The cells at paired positions, as a column; or as a matrix, if the positions broadcast to one."""
        flat = np.asarray(rows, dtype=int) * self.shape[1] + np.asarray(columns, dtype=int)
        shape = flat.shape if flat.ndim == 2 else (flat.size, 1)
        return placed(np.zeros(shape), [(self, flat.ravel(), np.arange(flat.size))])

    def block(self, rows: ArrayLike, columns: ArrayLike | None = None) -> "Node":
        columns = np.arange(self.shape[1]) if columns is None else columns
        return self.cells(np.reshape(rows, (-1, 1)), np.reshape(columns, (1, -1)))

    def reshaped(self, rows: int, columns: int) -> "Node":
        """The same cells, taken and laid out by rows."""
        if (rows, columns) == self.shape:
            return self
        return placed(np.zeros((rows, columns)), [(self, np.arange(self.size), np.arange(self.size))])

    def diagonal(self) -> "Node":
        return self.cells(np.arange(self.shape[0]), np.arange(self.shape[0]))

    def transposed(self) -> "Node":
        return self.cells(np.arange(self.shape[0])[None, :], np.arange(self.shape[1])[:, None])

    def row_sums(self) -> "Node":
        return self @ constant(np.ones((self.shape[1], 1)))


def constant(value: ArrayLike) -> Node:
    matrix = np.atleast_2d(np.asarray(value, dtype=float))
    return Node((matrix.shape[0], matrix.shape[1]), np.zeros(0, dtype=int), value=matrix)


def parameter_matrix(base: Floats, cells: ArrayLike, parameters: ArrayLike) -> Node:
    """`base`, with free parameters added at some flat positions."""
    support, sources = np.unique(np.asarray(parameters, dtype=int), return_inverse=True)
    return placed(base, [(Node((len(support), 1), support), sources, cells)])


def placed(base: Floats, pieces: Sequence[tuple[Node, ArrayLike, ArrayLike]]) -> Node:
    """`base` plus, for each (node, sources, targets), that node's cells moved between flat positions."""
    pieces = [piece for piece in pieces if np.size(piece[1])]
    sources = [np.asarray(piece[1], dtype=int) for piece in pieces]
    targets = [np.asarray(piece[2], dtype=int) for piece in pieces]
    shape = (base.shape[0], base.shape[1])
    return applied(operations.Place(base, sources, targets), shape, *(piece[0] for piece in pieces))


def stacked(nodes: Sequence[Node]) -> Node:
    """All the cells of these nodes, as one column."""
    starts = np.cumsum([0, *(node.size for node in nodes)])
    pieces = [(node, np.arange(node.size), start + np.arange(node.size)) for node, start in zip(nodes, starts)]
    return placed(np.zeros((starts[-1], 1)), pieces)


def cellwise(operation: operations.Cellwise, *operands: Node | float) -> Node:
    nodes = [operand if isinstance(operand, Node) else constant(operand) for operand in operands]
    rows, columns = np.broadcast_shapes(*(node.shape for node in nodes))
    return applied(operation, (rows, columns), *nodes)


def applied(operation: Operation, shape: Shape, *inputs: Node) -> Node:
    """A new node; or, where nothing varies, its value, worked out now."""
    if 0 in shape:
        return constant(np.zeros(shape))
    values = [node.value for node in inputs if node.value is not None]
    if len(values) == len(inputs):
        with np.errstate(all="ignore"):
            return constant(operation.apply(values))
    support = np.unique(np.concatenate([node.support for node in inputs]))
    is_linear = all(node.is_linear for node in inputs) and operation.is_linear([n.value is None for n in inputs])
    return Node(shape, support, operation, inputs, is_linear=is_linear)
