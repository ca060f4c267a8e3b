"""What every way of integrating a block shares: runs of rows, rules of rising size, and the rule's error."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from copy import copy
from typing import Self

import numpy as np

from ordsem.arrays import Bools, Floats, Ints
from ordsem.estimators.likelihood.blocks import Block
from ordsem.estimators.likelihood.items import Inputs, items_of
from ordsem.model.nodes.algebra import Node
from ordsem.numerics.linalg import Infeasible
from ordsem.numerics.threads import in_order

# Array sizes that stay in the processor's cache.
CELLS_AT_ONCE = 24_000
_IMPOSSIBLE = -1e6
_COSTLY_WORK, _MOST_WORK = 5e6, 6e8
_GAP_FOR_HESSIAN = 1e-4


class Route(ABC):
    """`level` picks the rule from `sizes`. The user's own number of `points` replaces them all."""

    error_wanted, error_allowed = 0.002, 0.01
    is_sampled = False
    _moving: Bools | None = None

    def __init__(
        self,
        block: Block,
        inputs: Inputs,
        loadings: Node | None,
        residuals: Node | None,
        sizes: Sequence[int],
        points: int | None,
    ) -> None:
        self.block, self.rows, self.mass = block, block.rows, block.mass
        self.items = items_of(block, inputs, loadings, residuals)
        self.node = inputs.column()
        self.level = 0
        self._sizes = [points] if points else [sizes[0], *(size for size in sizes[1:] if self.work(size) < _MOST_WORK)]

    @property
    def size(self) -> int:
        return self._sizes[min(self.level, len(self._sizes) - 1)]

    @property
    def is_finest(self) -> bool:
        return self.level >= len(self._sizes) - 1

    @property
    @abstractmethod
    def description(self) -> str: ...

    @abstractmethod
    def work(self, size: int) -> float:
        """Roughly, how many probabilities one pass over the rows takes."""

    @abstractmethod
    def runs(self) -> list[Ints]: ...

    @abstractmethod
    def run(self, phi: Floats, rows: Ints, with_scores: bool) -> tuple[Floats, Floats]:
        """The rows' log probabilities and, if asked for, their derivatives by phi."""

    def adapt(self, phi: Floats) -> None:  # noqa: B027
        """Suits the rule to this point. Between calls, the likelihood is a smooth function."""

    def anchor(self, phi: Floats) -> None:  # noqa: B027
        """Lets a costly rule be applied only here, and carried to points nearby by a cheaper one."""

    def reach(self, phi: Floats) -> bool:
        """Makes that cheaper rule good enough at this point too. False if it was left as it was."""
        return False

    def hessian(self, phi: Floats) -> Floats | None:
        """Of the log likelihood, if the route has a formula for it."""
        return None

    def check(self, phi: Floats) -> None:
        for item in self.items:
            item.check(phi)
        if not np.isfinite(phi).all():
            raise Infeasible("the implied moments are not defined")

    def run_total(self, phi: Floats, rows: Ints) -> tuple[Floats, Floats]:
        """As `run`, with the derivatives summed over the subjects."""
        log_p, scores = self.run(phi, rows, True)
        return log_p, self.mass[rows] @ scores

    def evaluate(self, phi: Floats) -> tuple[float, Floats]:
        self.check(phi)
        log_p, gradient = self.log_p_and_gradient(phi)
        if not log_p.min() > _IMPOSSIBLE:
            raise Infeasible("an observed pattern of answers is impossible")
        return float((self.mass * log_p).sum()), gradient

    def log_p_and_gradient(self, phi: Floats) -> tuple[Floats, Floats]:
        found, gradient, runs = np.empty(len(self.mass)), np.zeros(len(phi)), self.runs()
        for rows, (log_p, own) in zip(runs, in_order(lambda rows: self.run_total(phi, rows), runs)):
            found[rows] = log_p
            gradient += own
        return found, gradient

    def log_p(self, phi: Floats) -> Floats:
        found, runs = np.empty(len(self.mass)), self.runs()
        for rows, (own, _) in zip(runs, in_order(lambda rows: self.run(phi, rows, False), runs)):
            found[rows] = own
        return found

    def scores(self, phi: Floats) -> Iterator[tuple[Ints, Floats]]:
        runs = self.runs()
        return zip(runs, in_order(lambda rows: self.run(phi, rows, True)[1], runs))

    def information(self, phi: Floats, jacobian: Floats) -> Floats:
        """The scores' cross-products (Berndt, Hall, Hall and Hausman 1974), by the columns of the Jacobian."""
        is_wide = jacobian.shape[0] > jacobian.shape[1]
        total = np.zeros((min(jacobian.shape), min(jacobian.shape)))
        for rows, scores in self.moved_by(jacobian).scores(phi):
            scaled = (scores @ jacobian if is_wide else scores) * np.sqrt(self.mass[rows, None])
            total += scaled.T @ scaled
        return total if is_wide else jacobian.T @ total @ jacobian

    def error(self, phi: Floats) -> float:
        """In -2 log L, against a finer rule. The second term guards against gaps that happen to cancel."""
        finer = self.resized(self.size + max(2, self.size // 3))
        finer.adapt(phi)
        gaps = 2 * self.mass * (finer.log_p(phi) - self.log_p(phi))
        return float(abs(gaps.sum()) + np.linalg.norm(gaps))

    def moved_by(self, jacobian: Floats) -> Self:
        """A copy that may skip the derivatives by those cells of phi that no parameter moves."""
        other = copy(self)
        other._moving = np.count_nonzero(jacobian, axis=1) > 0
        return other

    def wanted(self, phi: Floats) -> Bools:
        return np.ones(len(phi), dtype=bool) if self._moving is None else self._moving

    def resized(self, size: int) -> Self:
        other = copy(self)
        other._sizes = [size]
        return other

    def for_curvature(self) -> Self:
        """The rule for the scores' cross-products, which need fewer digits than the likelihood does."""
        return self

    def for_hessian(self, phi: Floats) -> Self:
        """The rule for standard errors: where passes are costly, the smallest that all but agrees with this one."""
        if not self.level or self.work(self.size) < _COSTLY_WORK:
            return self.for_curvature()
        log_p = self.log_p(phi)
        for smaller in map(self.resized, self._sizes[: self.level]):
            if np.average(np.abs(smaller.log_p(phi) - log_p), weights=self.mass) < _GAP_FOR_HESSIAN:
                return smaller
        return self

    def split(self, rows: Ints, cells_per_row: int, at_once: int = CELLS_AT_ONCE) -> list[Ints]:
        return np.array_split(rows, min(len(rows), 1 + len(rows) * cells_per_row // at_once))
