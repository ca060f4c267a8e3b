"""A matrix operation done for many rows of data at once. Each value has a row for each, or one that they share."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ordsem.arrays import Floats
from ordsem.numerics.linalg import Infeasible
from ordsem.numerics.matrix_functions import Whole
from ordsem.numerics.operations import Inputs, Inverse, Operation, Product, Shape
from ordsem.records import record


@dataclass(slots=True, eq=False)
class Datum:
    """A number that comes from the data. Outside a batch it stands at `value`."""

    name: str
    value: float

    def apply(self, inputs: Inputs) -> Floats:
        return np.array([[self.value]])

    def push(self, which: int, changes: Floats, inputs: Inputs, output: Floats) -> Floats:
        raise AssertionError("a datum has no inputs")

    pull = push

    def is_linear(self, varying: Sequence[bool]) -> bool:
        return False


@record
class Batched:
    """`shapes` are those of the operation's own inputs, and `shape` of its output.

    Whatever takes stacks is done at once. Eigenvalues and normal probabilities are done row by row.
    """

    operation: Operation
    shapes: Sequence[Shape]
    shape: Shape

    def _stacks(self, inputs: Inputs) -> list[Floats]:
        return [value.reshape(-1, *shape) for value, shape in zip(inputs, self.shapes)]

    def _rows(self, inputs: Inputs) -> list[tuple[Floats, ...]]:
        count = max(map(len, inputs))
        return list(zip(*(np.broadcast_to(stack, (count, *stack.shape[1:])) for stack in self._stacks(inputs))))

    def apply(self, inputs: Inputs) -> Floats:
        if isinstance(self.operation, Product):
            found = np.matmul(*self._stacks(inputs))
        elif isinstance(self.operation, Inverse):
            try:
                found = np.linalg.inv(self._stacks(inputs)[0])
            except np.linalg.LinAlgError:
                raise Infeasible(self.operation.failure) from None
        elif isinstance(self.operation, Whole) and self.operation.takes_stacks:
            found = self.operation.apply(self._stacks(inputs))
        else:
            found = np.array([self.operation.apply(row) for row in self._rows(inputs)])
        return found.reshape(len(found), -1)

    def push(self, which: int, changes: Floats, inputs: Inputs, output: Floats) -> Floats:
        moves, outputs = changes.reshape(len(changes), -1, *self.shapes[which]), output.reshape(-1, *self.shape)
        if isinstance(self.operation, Product | Inverse):
            found = self.operation.push(which, moves, self._stacks(inputs), outputs)
        elif isinstance(self.operation, Whole) and self.operation.takes_stacks:
            found = self.operation.jacobian(which, self._stacks(inputs)) @ changes[..., None]
        else:
            each = np.broadcast_to(moves, (len(moves), len(outputs), *moves.shape[2:])).swapaxes(0, 1)
            rows = zip(each, self._rows(inputs), outputs)
            found = np.stack([self.operation.push(which, *row) for row in rows], axis=1)
        return found.reshape(len(changes), *output.shape)

    def pull(self, which: int, gradient: Floats, inputs: Inputs, output: Floats) -> Floats:
        slopes, outputs = gradient.reshape(-1, *self.shape), output.reshape(-1, *self.shape)
        if isinstance(self.operation, Product):
            left, right = (stack.swapaxes(1, 2) for stack in self._stacks(inputs))
            found = left @ slopes if which else slopes @ right
        elif isinstance(self.operation, Inverse):
            found = -outputs.swapaxes(1, 2) @ slopes @ outputs.swapaxes(1, 2)
        elif isinstance(self.operation, Whole) and self.operation.takes_stacks:
            found = gradient[:, None] @ self.operation.jacobian(which, self._stacks(inputs))
        else:
            found = np.array([self.operation.pull(which, *row) for row in zip(slopes, self._rows(inputs), outputs)])
        found = found.reshape(len(found), -1)
        return found if len(inputs[which]) > 1 else found.sum(axis=0, keepdims=True)

    def is_linear(self, varying: Sequence[bool]) -> bool:
        return self.operation.is_linear(varying)
