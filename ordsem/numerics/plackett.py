"""The multivariate Plackett table: cells from cumulative margins and global odds ratios of every order.

Position (j1, ..., jm) of a table stands for F = P(Y1 <= j1, ..., Ym <= jm). A response at its last category drops
out of that event, and the number that remain is the position's order. At order k, the 2^k orthants around the cuts
are each a sum of lower-order F, plus or minus this one; so F is the one root, between the Frechet bounds, of
sum(sign * log orthant) = log odds ratio (Molenberghs and Lesaffre 1994, section 4).

Arrays have positions first, and then any number of tables.
"""

import math
from collections.abc import Sequence
from functools import cache

import numpy as np
from scipy.special import expit

from ordsem.arrays import Floats, Ints
from ordsem.numerics.linalg import Infeasible
from ordsem.records import record

# Cells are differences of larger numbers, so a negative one this small is taken for rounding.
ROUNDING = 1e-12
CONTRADICTION = "the odds ratios and margins give a cell of the table a negative probability"
_TINY = 1e-100
_FURTHEST = 100


@record
class _Order:
    """The positions of one order. Bit i of a row of `corners` says that the i-th response has dropped out."""

    corners: Ints
    signs: Floats
    sorting: Ints
    starts: Ints
    sources: Ints
    """With `sorting` and `starts`, the distinct lower corners, and where each occurs."""


class Shape:
    """What all tables of one size share. `members` says which responses each position involves, and `cuts` where."""

    def __init__(self, sizes: Sequence[int]) -> None:
        self.sizes, self.cells = tuple(sizes), math.prod(sizes)
        self.cuts = np.indices(self.sizes).reshape(len(sizes), -1).T
        gaps = np.array(self.sizes) - 1 - self.cuts
        self.members = gaps > 0
        strides = np.array([math.prod(self.sizes[j + 1 :]) for j in range(len(sizes))])
        jumps = gaps * strides
        # How far each cell, and each position, moves when one response's categories are reversed.
        self.cell_moves = (gaps - self.cuts) * strides
        self.position_moves = (self.cell_moves - strides) * self.members
        self.margins = [self.positions([j]) for j in range(len(sizes))]
        self.orders: list[_Order] = []
        for k in range(2, len(sizes) + 1):
            own = np.flatnonzero(self.members.sum(axis=1) == k)
            bits = np.indices((2,) * k).reshape(k, -1).T
            corners = own + bits @ jumps[own][self.members[own]].reshape(-1, k).T
            sorting = np.argsort(corners[1:].ravel(), kind="stable")
            sources, starts = np.unique(corners[1:].ravel()[sorting], return_index=True)
            self.orders.append(_Order(corners, (-1.0) ** bits.sum(axis=1), sorting, starts, sources))

    def positions(self, members: Sequence[int]) -> Ints:
        """Those that involve just these responses, the last one's cut running fastest."""
        return np.flatnonzero((self.members == np.isin(np.arange(len(self.sizes)), members)).all(axis=1))


@cache
def shape_of(sizes: tuple[int, ...]) -> Shape:
    return Shape(sizes)


def orthant_count(sizes: Sequence[int]) -> int:
    """How many orthant probabilities one table takes."""
    return math.prod(2 * size - 1 for size in sizes)


class Tables:
    """`given` holds a cumulative probability at each position of order 1, and a log odds ratio at each higher one.

    `above` has each response's upper tails, cuts by tables. Where that is the thinner end, the response is reversed
    while the table is made, so that rare cells keep their digits. Raises Infeasible if there is no such distribution.
    """

    def __init__(self, shape: Shape, given: Floats, above: Sequence[Floats]) -> None:
        self._shape = shape
        self._partials: list[Floats] = []
        is_reversed = np.array([tails[-1] < given[own[0]] for own, tails in zip(shape.margins, above)])
        self._signs = 1.0 - 2 * (shape.members @ is_reversed.astype(int) % 2)
        self._cells, self._positions = (
            np.arange(given.size).reshape(given.shape) + moves @ is_reversed * given.shape[1]
            for moves in (shape.cell_moves, shape.position_moves)
        )
        signed = given * self._signs
        for own, tails, chosen in zip(shape.margins, above, is_reversed):
            signed[own] = np.where(chosen, tails, given[own])
        given = _moved(signed, self._positions)
        cumulative = given.copy()
        cumulative[-1] = 1
        for order in shape.orders:
            own, halves = order.corners[0], (2,) * round(math.log2(len(order.signs)))
            cumulative[own] = 0
            cumulative[own], orthants = _root(_differenced(cumulative[order.corners], halves), order.signs, given[own])
            slopes = _differenced(order.signs[:, None, None] / orthants, halves, transposed=True)
            # Implicit derivatives: by the log odds ratio in the first place, and then by each lower corner.
            partials = -slopes / slopes[0]
            partials[0] = 1 / slopes[0]
            self._partials.append(partials)
        self.probabilities = _moved(_differenced(cumulative, shape.sizes), self._cells)
        if not self.probabilities.min() > -ROUNDING:
            raise Infeasible(CONTRADICTION)

    def push(self, changes: Floats) -> Floats:
        """The cells' derivatives, from those of `given`. The last axis is for parameters."""
        changes = _moved(changes * self._signs[..., None], self._positions)
        for order, partials in zip(self._shape.orders, self._partials):
            changes[order.corners[0]] = sum(own[..., None] * changes[at] for own, at in zip(partials, order.corners))
        return _moved(_differenced(changes, self._shape.sizes), self._cells)

    def pull(self, by_cells: Floats) -> Floats:
        """The derivatives by `given` of a function with these derivatives by the cells."""
        found = _differenced(_moved(by_cells, self._cells), self._shape.sizes, transposed=True)
        for order, partials in zip(self._shape.orders[::-1], self._partials[::-1]):
            shares = partials * found[order.corners[0]]
            found[order.corners[0]] = shares[0]
            found[order.sources] += np.add.reduceat(shares[1:].reshape(-1, found.shape[1])[order.sorting], order.starts)
        return _moved(found, self._positions) * self._signs


def _moved(values: Floats, sources: Ints) -> Floats:
    """`sources` are flat positions in the first two axes."""
    return values.reshape(sources.size, *values.shape[2:]).take(sources, axis=0)


def _differenced(values: Floats, sizes: tuple[int, ...], transposed: bool = False) -> Floats:
    """Cumulative sums undone along each of `sizes`, into which the first axis folds. `values` may be overwritten."""
    folded = values.reshape(*sizes, *values.shape[1:])
    for axis in range(len(sizes)):
        along = folded.swapaxes(axis, 0)[:: -1 if transposed else 1]
        for k in range(len(along) - 1, 0, -1):
            along[k] -= along[k - 1]
    return folded.reshape(values.shape)


def _root(offsets: Floats, signs: Floats, log_ratios: Floats) -> tuple[Floats, Floats]:
    """F, and the orthants `offsets + signs * F`."""
    rising, falling = offsets[signs > 0], offsets[signs < 0]
    lower, upper = -rising.min(axis=0), falling.min(axis=0)
    if not (upper - lower).min() > -ROUNDING:
        raise Infeasible(CONTRADICTION)
    width, rising, falling = np.maximum(upper - lower, _TINY), rising + lower, falling - upper
    flat = (len(rising), width.size)
    t = _solve(rising.reshape(flat), falling.reshape(flat), width.ravel(), log_ratios.ravel()).reshape(width.shape)
    left, orthants = width * expit(t), np.empty(offsets.shape)
    orthants[signs > 0], orthants[signs < 0] = rising + left, falling + width * expit(-t)
    return lower + left, orthants


def _solve(rising: Floats, falling: Floats, width: Floats, target: Floats) -> Floats:
    """The t at which F = lower + width * expit(t) has the target's log odds ratio.

    That ratio rises in t with a slope of at least 1. So Newton's method is quick, and each residual brackets the root.
    """
    found, pending = np.zeros(len(width)), np.arange(len(width))
    t, below, above = found.copy(), found - _FURTHEST, found + _FURTHEST
    for iteration in range(100):
        odds = np.exp(t)
        right = width / (1 + odds)
        plus, minus = rising + right * odds, falling + right
        residual = np.log(plus / minus).sum(axis=0) - target
        step = residual * (1 + odds) / ((1 / plus + 1 / minus).sum(axis=0) * right * odds)
        below, above = np.maximum(below, t - np.maximum(residual, 0)), np.minimum(above, t - np.minimum(residual, 0))
        moved = np.clip(t - step, below, above)
        if iteration > 5:
            moved = np.where(np.abs(moved - t) > 0.5, (below + above) / 2, moved)
        # Newton's next step would be about the square of this one.
        is_open = np.abs(moved - t) > 1e-7
        found[pending] = t = moved
        if not is_open.any():
            break
        if is_open.mean() < 0.5:
            rising, falling = rising[:, is_open], falling[:, is_open]
            pending, width, target, t, below, above = (
                own[is_open] for own in (pending, width, target, t, below, above)
            )
    return found
