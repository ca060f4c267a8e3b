"""One ordinal response within a block. Its distinct pairs of answer and predictor values are its cells.

A route's inputs are one vector, phi. At a node z of the factors, a cell's arguments to the link are
(threshold - threshold effects - location - loadings z) / exp(log scale), all linear in phi but for that division.
"""

import numpy as np

from ordsem.arrays import Floats, Ints
from ordsem.estimators.likelihood.blocks import Block
from ordsem.model.nodes.algebra import Node, stacked
from ordsem.model.signature import thresholds_of
from ordsem.numerics import normal
from ordsem.numerics.kinds import distinct_rows
from ordsem.numerics.linalg import Infeasible
from ordsem.numerics.links import PROBIT, Adjacent, Cumulative, cumulative_link
from ordsem.records import record


class Inputs:
    """Lays nodes end to end, as phi."""

    def __init__(self) -> None:
        self._nodes: list[Node] = []
        self._size = 0

    def add(self, node: Node) -> Ints:
        """The positions of its cells, in its shape."""
        self._nodes.append(node)
        self._size += node.size
        return np.arange(self._size - node.size, self._size).reshape(node.shape)

    def column(self) -> Node:
        return stacked(self._nodes)


def items_of(block: Block, inputs: Inputs, loadings: Node | None, residuals: Node | None) -> list["Item"]:
    """Without `residuals`, the route takes the scales from a covariance matrix instead."""
    none = np.zeros((len(block.names), 0), dtype=int)
    cuts, locations = inputs.add(block.moments.thresholds)[:, 0], inputs.add(block.locations)
    log_scales = none if residuals is None else inputs.add(residuals.map("log") * 0.5)
    slopes = none if loadings is None else inputs.add(loadings)
    firsts, kinds = distinct_rows(block.design)
    design = block.design[firsts]
    return [
        Item(block, j, inputs, design, kinds, _Shared(cuts, locations[j], log_scales[j], slopes[j]))
        for j in range(len(block.names))
    ]


@record
class _Shared:
    """Positions in phi: of all the group's thresholds, and of one item's rows of the block's matrices."""

    cuts: Ints
    location: Ints
    log_scale: Ints
    loadings: Ints


class Item:
    def __init__(self, block: Block, j: int, inputs: Inputs, design: Floats, kinds: Ints, shared: _Shared) -> None:
        moments, self.name = block.moments, block.names[j]
        own_cuts = thresholds_of(moments, self.name)
        count = len(own_cuts)
        # Categories that no kept threshold divides are one segment.
        above = moments.limits[self.name][1]
        segment_of = np.concatenate([[0], np.cumsum(above[1:] != above[:-1]), [-1]])
        segments = segment_of[np.nan_to_num(block.values[:, j], nan=-1).astype(int)]
        cells, self.cell_of = np.unique(kinds * (count + 2) + segments + 1, return_inverse=True)
        self._kind, self._segment = cells // (count + 2), cells % (count + 2) - 1
        self.cells = len(cells)

        line = moments.links.get(self.name)
        self._cumulative = cumulative_link(line.name, line.shape) if line else PROBIT
        if self._cumulative:
            # -2 and -1 pick the infinite limits.
            lower = np.where(self._segment > 0, self._segment - 1, -2)
            self._slots = np.column_stack([lower, np.where(self._segment < count, self._segment, -1)])
        else:
            self._slots = np.broadcast_to(np.arange(count), (self.cells, count))
            answered = moments.sample.category_counts[self.name] > 0
            self._steps = np.diff(
                [max(np.flatnonzero(segment_of[:-1] == s), key=answered.__getitem__) for s in range(count + 1)]
            )

        effects = [row for row in moments.rows if row.effect and row.subject == self.name]
        at_cuts, on_scale = (
            np.array(sorted({moments.cell(row)[2] for row in effects if row.lhs.startswith(form)}), dtype=int)
            for form in ("thresholds", "scale")
        )
        self._design, self._cut_design = design, design[:, 1 + at_cuts]
        self._scale_design = np.hstack([design[:, 1 + on_scale], np.ones((len(design), len(shared.log_scale)))])
        self._cuts, self._location, self.loadings = shared.cuts[own_cuts], shared.location, shared.loadings
        self._cut_effects = inputs.add(moments.matrices.threshold_effects.block(own_cuts, at_cuts))
        scale_effects = inputs.add(moments.matrices.scale_effects.block([moments.index[self.name]], on_scale))
        self._log_scale = np.concatenate([scale_effects.ravel(), shared.log_scale])
        self.positions = np.concatenate(
            [self._cuts, self._cut_effects.ravel(), self._location, self._log_scale, self.loadings]
        )

    def check(self, phi: Floats) -> None:
        if not np.isfinite(phi[self._log_scale]).all():
            raise Infeasible(f"the residual variance of `{self.name}` is not positive")
        cuts = phi[self._cuts] - self._cut_design[: None if self._cut_effects.size else 1] @ phi[self._cut_effects].T
        if self._cumulative and (np.diff(cuts) < -1e-9).any():
            raise Infeasible(f"the thresholds of `{self.name}` are out of order")
        inner = (self._segment > 0) & (self._segment < len(self._cuts))
        if self._cumulative and (np.diff(cuts)[self._kind[inner] % len(cuts), self._segment[inner] - 1] <= 1e-12).any():
            raise Infeasible(f"two thresholds of `{self.name}` meet, around a category that someone answered")

    def link(self, cells: Ints) -> Cumulative | Adjacent:
        return self._cumulative or Adjacent(self._steps, self._segment[cells])

    def limits(self, phi: Floats, cells: Ints) -> tuple[Floats, Floats]:
        """The arguments at z = 0 before scaling, as slots by cells; and 1 over each cell's scale."""
        kinds, slots = self._kind[cells], self._slots[cells].T
        limits = np.append(phi[self._cuts], [-np.inf, np.inf])[slots] - self._design[kinds] @ phi[self._location]
        if self._cut_effects.size:
            limits -= (phi[self._cut_effects].take(slots, axis=0, mode="clip") * self._cut_design[kinds]).sum(axis=2)
        return limits, np.exp(-self._scale_design[kinds] @ phi[self._log_scale])

    def scale_design(self, cells: Ints) -> Floats:
        """Each cell's derivative of the log scale, by all of `positions`."""
        found = np.zeros((len(cells), len(self.positions)))
        stop = len(self.positions) - len(self.loadings)
        found[:, stop - len(self._log_scale) : stop] = self._scale_design[self._kind[cells]]
        return found

    def pull(self, cells: Ints, by_limits: Floats, by_log_scale: Floats, by_loadings: Floats) -> Floats:
        """Derivatives by `positions`. Every array is cells by nodes, and then by slots or by factors."""
        kinds = self._kind[cells]
        by_cuts = by_limits @ (1.0 * (self._slots[cells][:, :, None] == np.arange(len(self._cuts))))
        by_effects = -by_cuts[..., None] * self._cut_design[kinds][:, None, None]
        by_location = -by_limits.sum(axis=2, keepdims=True) * self._design[kinds][:, None]
        by_scale = by_log_scale[..., None] * self._scale_design[kinds][:, None]
        return np.concatenate(
            [by_cuts, by_effects.reshape(*by_cuts.shape[:2], -1), by_location, by_scale, by_loadings], axis=2
        )


class Terms:
    """Some of an item's cells at some nodes of the factors. `nodes` is (cells or 1, factors, nodes)."""

    def __init__(self, item: Item, phi: Floats, cells: Ints, nodes: Floats) -> None:
        self.item, self.cells, self._nodes, self._loadings = item, cells, nodes, phi[item.loadings]
        self._limits, self.inverse_scale = item.limits(phi, cells)
        self.arguments = (self._limits[:, :, None] - self._loadings @ nodes) * self.inverse_scale[:, None]
        self.log_p, self.derivatives = item.link(cells).scores(self.arguments)

    def bends(self) -> list[tuple[int, int, Floats]]:
        return self.item.link(self.cells).bends(self.arguments, self.derivatives)

    def expected_scores(self, weights: Floats) -> Floats:
        """Each cell's score, summed over the nodes with these weights."""
        weighted = self.derivatives * weights
        by_limits = weighted.sum(axis=2) * self.inverse_scale
        by_loadings = -(self._nodes @ weighted.sum(axis=0)[:, :, None])[:, :, 0] * self.inverse_scale[:, None]
        by_log_scale = -(normal.finite_part(self._limits) * by_limits).sum(axis=0) - by_loadings @ self._loadings
        return self.item.pull(self.cells, by_limits.T[:, None], by_log_scale[:, None], by_loadings[:, None])[:, 0]

    def node_scores(self) -> Floats:
        """Each cell's score at each node."""
        return self._through(self.derivatives)

    def expected_bends(self, weights: Floats, scores: Floats) -> Floats:
        """The weighted sum of the probabilities' second derivatives, each over its probability."""
        slots, size = len(self.arguments), len(self.item.positions)
        slopes = [self._through(np.eye(slots)[:, s, None, None]).reshape(-1, size) for s in range(slots)]
        total = sum((slopes[i].T * (weights * bend).ravel()) @ slopes[j] for i, j, bend in self.bends())
        # The arguments themselves curve, through the division by the scale.
        design = self.item.scale_design(self.cells)
        cross = (weights[:, None] @ scores)[:, 0].T @ design
        stretch = (weights * self.derivatives * normal.finite_part(self.arguments)).sum(axis=(0, 2))
        return total - cross - cross.T - (design.T * stretch) @ design

    def _through(self, by_arguments: Floats) -> Floats:
        by_limits = np.broadcast_to(by_arguments * self.inverse_scale[:, None], self.arguments.shape)
        by_log_scale = -(by_arguments * normal.finite_part(self.arguments)).sum(axis=0)
        by_loadings = -by_limits.sum(axis=0)[:, :, None] * self._nodes.swapaxes(1, 2)
        return self.item.pull(self.cells, by_limits.transpose(1, 2, 0), by_log_scale, by_loadings)
