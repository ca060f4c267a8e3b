"""Sampling covariances, as sums of outer products of what each subject or cluster contributes."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from ordsem import limits
from ordsem.arrays import Bools, Floats, Ints
from ordsem.data.dataset import Sample
from ordsem.diagnostics import refusal, too_large
from ordsem.records import record

Contributions = Iterable[tuple[Ints, Floats]]
"""Runs of a sample's rows, and what one unweighted subject in each contributes: quantities by rows."""
_COLUMNS_AT_ONCE = 512


@record
class Gram:
    """F F', kept as itself or as F (`is_factor`), whichever is smaller. `units` is its largest possible rank."""

    matrix: Floats
    is_factor: bool
    units: int

    @property
    def diagonal(self) -> Floats:
        return np.einsum("ij,ij->i", self.matrix, self.matrix) if self.is_factor else self.matrix.diagonal()

    @property
    def dense(self) -> Floats:
        return self.matrix @ self.matrix.T if self.is_factor else self.matrix

    def times(self, columns: Floats) -> Floats:
        used = columns.any(axis=tuple(range(1, columns.ndim)))
        rows = used if used.mean() < 0.5 else slice(None)
        product = self.matrix[rows].T @ columns[rows]
        return self.matrix @ product if self.is_factor else product

    def form(self, columns: Floats) -> Floats:
        """C' F F' C."""
        half = self.matrix.T @ columns
        return half.T @ (half if self.is_factor else columns)

    def squared_traces(self, weights: Floats, kept: Bools) -> Floats:
        """tr (W F F')^2 for a diagonal W, and the same with weights of 0 for the few quantities that are not `kept`."""
        if not self.is_factor:
            return np.array(
                [own @ np.einsum("ij,ij,j->i", self.matrix, self.matrix, own) for own in (weights, weights * kept)]
            )
        others, total = self.matrix[~kept], np.zeros(2)
        # The sum of the squared cells of F' W F, a strip of its upper triangle at a time.
        for start in range(0, self.matrix.shape[1], _COLUMNS_AT_ONCE):
            left = self.matrix[:, start : start + _COLUMNS_AT_ONCE] * weights[:, None]
            whole = left.T @ self.matrix[:, start:]
            for i, strip in enumerate((whole, whole - left[~kept].T @ others[:, start:])):
                squares = np.einsum("ij,ij->j", strip, strip)
                total[i] += squares.sum() + squares[_COLUMNS_AT_ONCE:].sum()
        return total


@record
class SamplingCovariance:
    """Block diagonal: one block for each group, or one for them all if clusters may span groups."""

    blocks: Sequence[tuple[slice, Gram]]

    @property
    def diagonal(self) -> Floats:
        return np.concatenate([gram.diagonal for _, gram in self.blocks])

    def times(self, columns: Floats) -> Floats:
        return np.concatenate([gram.times(columns[part]) for part, gram in self.blocks])

    def form(self, columns: Floats) -> Floats:
        return sum((gram.form(columns[part]) for part, gram in self.blocks), np.zeros((columns.shape[1],) * 2))

    def squared_traces(self, weights: Floats, kept: Bools) -> Floats:
        return sum((gram.squared_traces(weights[part], kept[part]) for part, gram in self.blocks), np.zeros(2))

    def squared_trace(self, weights: Floats) -> float:
        return float(self.squared_traces(weights, np.ones(len(weights), dtype=bool))[0])

    def part(self, start: int, stop: int) -> Gram:
        """That of some quantities within one group."""
        block, gram = next((block, gram) for block, gram in self.blocks if block.start <= start < block.stop)
        rows = slice(start - block.start, stop - block.start)
        return replace(gram, matrix=gram.matrix[rows] if gram.is_factor else gram.matrix[rows, rows])


def sampling_covariance(
    samples: Sequence[Sample], sizes: Sequence[int], contributions: Sequence[Contributions]
) -> SamplingCovariance:
    """The covariance of the groups' weighted totals, stacked. `sizes` counts each group's quantities."""
    starts = np.cumsum([0, *sizes]).tolist()
    parts = [slice(start, stop) for start, stop in pairwise(starts)]
    if samples[0].clusters is not None:
        return SamplingCovariance([(slice(0, starts[-1]), _by_cluster(samples, parts, contributions))])
    return SamplingCovariance(list(zip(parts, map(_by_subject, samples, sizes, contributions))))


def _by_subject(sample: Sample, size: int, contributions: Contributions) -> Gram:
    rows_in_all = len(sample.counts)
    total, is_first = _zeros(size, min(size, rows_in_all)), True
    for rows, effects in contributions:
        effects *= np.sqrt(sample.counts[rows]) * sample.weights[rows]
        if rows_in_all < size:
            total[:, rows] = effects
        elif is_first:
            np.matmul(effects, effects.T, out=total)
        else:
            total += effects @ effects.T
        is_first = False
    return Gram(total, rows_in_all < size, sample.n)


def _by_cluster(samples: Sequence[Sample], parts: Sequence[slice], contributions: Sequence[Contributions]) -> Gram:
    """With the usual factor C / (C - 1) for C clusters."""
    codes = [np.asarray(sample.clusters) for sample in samples]
    distinct = np.unique(np.concatenate(codes))
    if any(np.ptp(own) == 0 for own in codes):
        raise refusal("one-cluster", "a group has only one cluster", None, "check the `cluster:` column")
    totals = _zeros(len(distinct), parts[-1].stop)
    for sample, part, own, runs in zip(samples, parts, codes, contributions):
        for rows, effects in runs:
            order = np.argsort(own[rows], kind="stable")
            found, firsts = np.unique(own[rows][order], return_index=True)
            sums = np.add.reduceat((effects * sample.mass[rows])[:, order], firsts, axis=1)
            totals[np.searchsorted(distinct, found), part] += sums.T
    totals *= np.sqrt(len(distinct) / (len(distinct) - 1))
    is_factor = len(distinct) < parts[-1].stop
    return Gram(totals.T if is_factor else totals.T @ totals, is_factor, len(distinct))


def _zeros(rows: int, columns: int) -> Floats:
    if rows * columns > limits.COVARIANCE_CELLS:
        hint = "use fewer responses or predictors"
        raise too_large("cells in the statistics' covariance", rows * columns, limits.COVARIANCE_CELLS, None, hint)
    return np.zeros((rows, columns))
