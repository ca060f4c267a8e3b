"""A flat list of array operations that gives values, Jacobians and gradients at a parameter vector."""

from collections.abc import Sequence

import numpy as np

from ordsem.arrays import Floats, Ints
from ordsem.numerics.operations import Operation
from ordsem.records import record


@record
class Step:
    """An operation on earlier steps; or a constant; or, with neither, the column of parameters in `support`.

    `support` lists, in order, the parameters that the step depends on. Derivatives are carried for those
    alone, so one group's algebra does not pay for another's parameters.
    """

    operation: Operation | None
    inputs: tuple[int, ...]
    support: Ints
    constant: Floats | None = None


@record
class Program:
    steps: Sequence[Step]
    outputs: Sequence[int]
    size: int

    def __call__(self, theta: Floats) -> "Evaluation":
        values: list[Floats] = []
        with np.errstate(all="ignore"):
            for step in self.steps:
                if step.operation:
                    values.append(step.operation.apply([values[i] for i in step.inputs]))
                else:
                    values.append(theta[step.support, None] if step.constant is None else step.constant)
        return Evaluation(self, values)


@record
class Evaluation:
    """A program's values at one point. Undefined cells are NaN or infinite, for the caller to judge."""

    program: Program
    values: Sequence[Floats]

    @property
    def outputs(self) -> list[Floats]:
        return [self.values[i] for i in self.program.outputs]

    def gradient(self, by_output: Sequence[Floats]) -> Floats:
        """The gradient of a function whose derivatives by the outputs' cells are given."""
        steps, total = self.program.steps, np.zeros(self.program.size)
        pending: dict[int, Floats] = {}
        for i, gradient in zip(self.program.outputs, by_output, strict=True):
            pending[i] = pending.get(i, 0) + gradient.reshape(self.values[i].shape)
        with np.errstate(all="ignore"):
            for i in reversed(range(len(steps))):
                step = steps[i]
                if i not in pending or not len(step.support):
                    continue
                gradient = pending.pop(i)
                if step.operation is None:
                    total[step.support] += gradient[:, 0]
                    continue
                inputs = [self.values[j] for j in step.inputs]
                for which, j in enumerate(step.inputs):
                    if len(steps[j].support):
                        pending[j] = pending.get(j, 0) + step.operation.pull(which, gradient, inputs, self.values[i])
        return total

    def jacobians(self) -> list[Floats]:
        """For each output, the derivatives of its cells (by rows) by all the parameters."""
        steps = self.program.steps
        last_use = {j: i for i, step in enumerate(steps) for j in step.inputs if j not in self.program.outputs}
        changes: dict[int, Floats] = {}
        with np.errstate(all="ignore"):
            for i, step in enumerate(steps):
                if len(step.support):
                    changes[i] = self._changes(i, changes)
                for j in step.inputs:
                    if last_use.get(j) == i:
                        changes.pop(j, None)
        jacobians = []
        for i in self.program.outputs:
            transposed = np.zeros((self.program.size, self.values[i].size))
            if i in changes:
                transposed[steps[i].support] = changes[i].reshape(len(changes[i]), self.values[i].size)
            jacobians.append(transposed.T)
        return jacobians

    def _changes(self, i: int, changes: dict[int, Floats]) -> Floats:
        steps = self.program.steps
        step = steps[i]
        if step.operation is None:
            return np.eye(len(step.support))[:, :, None]
        inputs = [self.values[j] for j in step.inputs]
        varying = [(which, j) for which, j in enumerate(step.inputs) if j in changes]
        if len(varying) == 1:
            return step.operation.push(varying[0][0], changes[varying[0][1]], inputs, self.values[i])
        total = np.zeros((len(step.support), *self.values[i].shape))
        for which, j in varying:
            pushed = step.operation.push(which, changes[j], inputs, self.values[i])
            if len(pushed) == len(total):
                total += pushed
            else:
                total[np.searchsorted(step.support, steps[j].support)] += pushed
        return total
