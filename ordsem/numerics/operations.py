"""Matrix operations that know their own derivatives.

Every value is a 2-D array. `push` carries a stack of changes in one input, of shape (k, rows, columns),
forward to the output. `pull` carries a gradient from the output back to one input.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy.special import expit, logit, ndtr, ndtri, xlogy

from ordsem.arrays import Floats, Ints
from ordsem.numerics.linalg import Infeasible
from ordsem.numerics.normal import finite_part, log_density
from ordsem.records import record

Inputs = Sequence[Floats]
Shape = tuple[int, int]


class Operation(Protocol):
    def apply(self, inputs: Inputs) -> Floats: ...

    def push(self, which: int, changes: Floats, inputs: Inputs, output: Floats) -> Floats: ...

    def pull(self, which: int, gradient: Floats, inputs: Inputs, output: Floats) -> Floats: ...

    def is_linear(self, varying: Sequence[bool]) -> bool:
        """Whether the output is an affine function of the inputs that vary."""


@dataclass(frozen=True, slots=True, eq=False)
class Place:
    """Adds cells `sources[i]` of input i to cells `targets[i]` of a constant. Cells are flat positions.

    One input's targets are distinct. This builds, slices, transposes and joins matrices.
    """

    base: Floats
    sources: Sequence[Ints]
    targets: Sequence[Ints]

    def apply(self, inputs: Inputs) -> Floats:
        cells = self.base.flatten()
        for value, source, target in zip(inputs, self.sources, self.targets):
            cells[target] += value.ravel()[source]
        return cells.reshape(self.base.shape)

    def push(self, which: int, changes: Floats, inputs: Inputs, output: Floats) -> Floats:
        cells = np.zeros((len(changes), output.size))
        cells[:, self.targets[which]] = changes.reshape(len(changes), -1)[:, self.sources[which]]
        return cells.reshape(len(changes), *output.shape)

    def pull(self, which: int, gradient: Floats, inputs: Inputs, output: Floats) -> Floats:
        cells = np.bincount(self.sources[which], gradient.ravel()[self.targets[which]], inputs[which].size)
        return cells.reshape(inputs[which].shape).astype(float, copy=False)

    def is_linear(self, varying: Sequence[bool]) -> bool:
        return True


@record
class Cellwise:
    """A function of each cell, with NumPy's broadcasting. `slopes[i]` takes the inputs and then the output."""

    function: Callable[..., Floats]
    slopes: tuple[Callable[..., Floats | float], ...]
    linear_when: tuple[tuple[bool, ...], ...] = ()

    def apply(self, inputs: Inputs) -> Floats:
        return self.function(*inputs)

    def push(self, which: int, changes: Floats, inputs: Inputs, output: Floats) -> Floats:
        slope = self.slopes[which](*inputs, output)
        changed = changes if isinstance(slope, float) and slope == 1 else changes * slope
        if not isinstance(slope, float) and not np.isfinite(slope).all():
            # A cell that is always 0 stays put under `sqrt`, and an infinite limit stays infinite.
            changed = np.where((changes == 0) | np.isinf(output), 0, changed)
        return np.broadcast_to(changed, (len(changes), *output.shape))

    def pull(self, which: int, gradient: Floats, inputs: Inputs, output: Floats) -> Floats:
        stretched = tuple(axis for axis in (0, 1) if inputs[which].shape[axis] != output.shape[axis])
        slope = self.slopes[which](*inputs, output)
        if not isinstance(slope, float) and not np.isfinite(slope).all():
            slope = np.where(np.isfinite(slope), slope, 0)
        return (gradient * slope).sum(axis=stretched, keepdims=True)

    def is_linear(self, varying: Sequence[bool]) -> bool:
        return tuple(varying) in self.linear_when


_LEFT, _RIGHT, _BOTH = (True, False), (False, True), (True, True)
ADD = Cellwise(np.add, (lambda a, b, y: 1.0, lambda a, b, y: 1.0), (_LEFT, _RIGHT, _BOTH))
SUBTRACT = Cellwise(np.subtract, (lambda a, b, y: 1.0, lambda a, b, y: -1.0), (_LEFT, _RIGHT, _BOTH))
MULTIPLY = Cellwise(np.multiply, (lambda a, b, y: b, lambda a, b, y: a), (_LEFT, _RIGHT))
DIVIDE = Cellwise(np.divide, (lambda a, b, y: 1 / b, lambda a, b, y: -y / b), (_LEFT,))
POWER = Cellwise(np.power, (lambda a, b, y: b * a ** np.where(b == 0, 1, b - 1), lambda a, b, y: xlogy(y, a)))

FUNCTIONS = {
    "abs": Cellwise(np.abs, (lambda x, y: np.copysign(1, x),)),
    "sqrt": Cellwise(np.sqrt, (lambda x, y: 0.5 / y,)),
    "exp": Cellwise(np.exp, (lambda x, y: y,)),
    "log": Cellwise(np.log, (lambda x, y: 1 / x,)),
    "log2": Cellwise(np.log2, (lambda x, y: 1 / (x * np.log(2)),)),
    "log10": Cellwise(np.log10, (lambda x, y: 1 / (x * np.log(10)),)),
    "sin": Cellwise(np.sin, (lambda x, y: np.cos(x),)),
    "cos": Cellwise(np.cos, (lambda x, y: -np.sin(x),)),
    "tan": Cellwise(np.tan, (lambda x, y: 1 + y * y,)),
    "sinh": Cellwise(np.sinh, (lambda x, y: np.cosh(x),)),
    "cosh": Cellwise(np.cosh, (lambda x, y: np.sinh(x),)),
    "tanh": Cellwise(np.tanh, (lambda x, y: 1 - y * y,)),
    "atanh": Cellwise(np.arctanh, (lambda x, y: 1 / (1 - x * x),)),
    "dnorm": Cellwise(lambda x: np.exp(log_density(x)), (lambda x, y: -finite_part(x) * y,)),
    "pnorm": Cellwise(ndtr, (lambda x, y: np.exp(log_density(x)),)),
    "qnorm": Cellwise(ndtri, (lambda x, y: np.exp(-log_density(y)),)),
    "plogis": Cellwise(expit, (lambda x, y: y * (1 - y),)),
    "qlogis": Cellwise(logit, (lambda x, y: 1 / (x * (1 - x)),)),
}


class Product:
    def apply(self, inputs: Inputs) -> Floats:
        return inputs[0] @ inputs[1]

    def push(self, which: int, changes: Floats, inputs: Inputs, output: Floats) -> Floats:
        return inputs[0] @ changes if which else changes @ inputs[1]

    def pull(self, which: int, gradient: Floats, inputs: Inputs, output: Floats) -> Floats:
        return inputs[0].T @ gradient if which else gradient @ inputs[1].T

    def is_linear(self, varying: Sequence[bool]) -> bool:
        return not all(varying)


class Quadratic:
    """A S A', for a symmetric S."""

    def apply(self, inputs: Inputs) -> Floats:
        outer, inner = inputs
        return outer @ inner @ outer.T

    def push(self, which: int, changes: Floats, inputs: Inputs, output: Floats) -> Floats:
        outer, inner = inputs
        if which:
            return outer @ changes @ outer.T
        half = changes @ (inner @ outer.T)
        return half + half.swapaxes(1, 2)

    def pull(self, which: int, gradient: Floats, inputs: Inputs, output: Floats) -> Floats:
        outer, inner = inputs
        return outer.T @ gradient @ outer if which else (gradient + gradient.T) @ outer @ inner

    def is_linear(self, varying: Sequence[bool]) -> bool:
        return not varying[0]


@record
class Inverse:
    failure: str

    def apply(self, inputs: Inputs) -> Floats:
        try:
            return np.linalg.inv(inputs[0])
        except np.linalg.LinAlgError:
            raise Infeasible(self.failure) from None

    def push(self, which: int, changes: Floats, inputs: Inputs, output: Floats) -> Floats:
        return -output @ changes @ output

    def pull(self, which: int, gradient: Floats, inputs: Inputs, output: Floats) -> Floats:
        return -output.T @ gradient @ output.T

    def is_linear(self, varying: Sequence[bool]) -> bool:
        return False


@record
class Cholesky:
    """The lower factor. A hair is added to the diagonal, so that a variance of 0 or a correlation of 1 has one."""

    failure: str

    def apply(self, inputs: Inputs) -> Floats:
        try:
            return np.linalg.cholesky(inputs[0] + 1e-10 * np.eye(len(inputs[0])))
        except np.linalg.LinAlgError:
            raise Infeasible(self.failure) from None

    def push(self, which: int, changes: Floats, inputs: Inputs, output: Floats) -> Floats:
        inverse = np.linalg.inv(output)
        return output @ (_lower_half(len(output)) * (inverse @ changes @ inverse.T))

    def pull(self, which: int, gradient: Floats, inputs: Inputs, output: Floats) -> Floats:
        inverse = np.linalg.inv(output)
        return inverse.T @ (_lower_half(len(output)) * (output.T @ gradient)) @ inverse

    def is_linear(self, varying: Sequence[bool]) -> bool:
        return False


def _lower_half(size: int) -> Floats:
    return np.tri(size) - 0.5 * np.eye(size)


@record
class Lenient:
    """An operation that gives NaN where it has no value, for figures that are only reported."""

    operation: Operation
    shape: Shape

    def apply(self, inputs: Inputs) -> Floats:
        try:
            return self.operation.apply(inputs)
        except Infeasible:
            return np.full(self.shape, np.nan)

    def push(self, which: int, changes: Floats, inputs: Inputs, output: Floats) -> Floats:
        if np.isnan(output).all():
            return np.full((len(changes), *self.shape), np.nan)
        return self.operation.push(which, changes, inputs, output)

    def pull(self, which: int, gradient: Floats, inputs: Inputs, output: Floats) -> Floats:
        if np.isnan(output).all():
            return np.full(inputs[which].shape, np.nan)
        return self.operation.pull(which, gradient, inputs, output)

    def is_linear(self, varying: Sequence[bool]) -> bool:
        return self.operation.is_linear(varying)
