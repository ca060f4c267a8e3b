"""What a model implies for its ordinal responses one and two at a time, whatever route fitted it.

A response's cuts divide its possible answers. Its score is the number of cuts below the answer.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cache

import numpy as np
from scipy.special import ndtr

from ordsem.arrays import Floats, Ints
from ordsem.estimators.likelihood.blocks import Block, Structure
from ordsem.estimators.likelihood.expected import possible_answers
from ordsem.estimators.likelihood.items import Inputs, Item, Terms, items_of
from ordsem.estimators.likelihood.patterns import Patterns
from ordsem.model.moments import GroupMoments
from ordsem.model.nodes.algebra import stacked
from ordsem.numerics.kinds import distinct_rows
from ordsem.numerics.linalg import correlations
from ordsem.numerics.normal import bivariate_excess

_HERMITE_TERMS = 200


class Law(ABC):
    """One block's responses. `below` has, for each, the chance of an answer below each cut, as strata by cuts.

    They are independent given `dimensions` standard normal factors.
    """

    below: Sequence[Floats]

    @property
    @abstractmethod
    def dimensions(self) -> int: ...

    @abstractmethod
    def excess(self, i: int, j: int) -> Floats:
        """The chance of answers below two cuts, less the product of the two chances, as strata by cuts by cuts."""

    @abstractmethod
    def covariances(self) -> Floats:
        """Of the scores in the first stratum, above the diagonal."""

    @abstractmethod
    def below_given(self, nodes: Floats) -> list[Floats]:
        """`below` in the first stratum, as nodes by cuts, for nodes that are factors by nodes."""


class _NormalLaw(Law):
    def __init__(self, items: Sequence[Item], cells: Sequence[Ints], phi: Floats, covariance: Floats) -> None:
        self._correlations = np.clip(correlations(covariance), -1, 1)
        self._cuts = []
        for item, own, variance in zip(items, cells, np.diag(covariance)):
            limits, inverse_scale = item.limits(phi, own[:, :-1].ravel())
            self._cuts.append((limits[1] * inverse_scale / np.sqrt(variance)).reshape(len(own), -1))
        self.below = list(map(ndtr, self._cuts))

    @property
    def dimensions(self) -> int:
        return len(self._cuts) - 1

    def excess(self, i: int, j: int) -> Floats:
        x, y = np.broadcast_arrays(self._cuts[i][:, :, None], self._cuts[j][:, None])
        return bivariate_excess(x, y, self._correlations[i, j])

    def covariances(self) -> Floats:
        count, cuts = len(self._cuts), np.concatenate([own[0] for own in self._cuts])
        owners = np.repeat(np.arange(count), [own.shape[1] for own in self._cuts])
        a, b = np.nonzero(owners[:, None] < owners)
        excess = bivariate_excess(cuts[a], cuts[b], self._correlations[owners[a], owners[b]])
        return np.bincount(owners[a] * count + owners[b], excess, count**2).reshape(count, count)

    def below_given(self, nodes: Floats) -> list[Floats]:
        """The least eigenvalue serves as every residual variance, and the rest of the matrix as factors."""
        sizes, axes = np.linalg.eigh(self._correlations)
        axes = axes * np.copysign(1, np.cos(np.arange(len(axes))) @ axes)  # the same signs on every machine
        locations = (axes * np.sqrt(sizes - sizes[0]))[:, :0:-1] @ nodes
        spread = np.sqrt(max(sizes[0], 1e-12))
        return [ndtr((cuts[0] - own[:, None]) / spread) for cuts, own in zip(self._cuts, locations)]


class _FactorLaw(Law):
    """Each response depends on one combination of the factors. Write its chances as a series in that combination's
    Hermite polynomials. Then E f(x) g(y) is the sum of r^k f_k g_k, where r is the correlation (Mehler's formula).
    """

    def __init__(self, items: Sequence[Item], cells: Sequence[Ints], phi: Floats) -> None:
        self._items, self._cells, self._phi = items, cells, phi
        loadings = phi[np.array([item.loadings for item in items])]
        self._axes = loadings / np.maximum(np.linalg.norm(loadings, axis=1, keepdims=True), 1e-150)
        nodes, transform = _hermite_transform()
        self._series = [
            self._below(item, own, np.outer(axis, nodes)) @ transform
            for item, own, axis in zip(items, cells, self._axes)
        ]
        self.below = [own[:, :, 0] for own in self._series]

    def _below(self, item: Item, cells: Ints, nodes: Floats) -> Floats:
        """Strata by cuts by nodes."""
        log_p = Terms(item, self._phi, cells[:, :-1].ravel(), nodes[None]).log_p
        return np.exp(log_p).reshape(len(cells), -1, nodes.shape[1]).cumsum(axis=1)

    @property
    def dimensions(self) -> int:
        return self._axes.shape[1]

    def excess(self, i: int, j: int) -> Floats:
        powers = (self._axes[i] @ self._axes[j]) ** np.arange(1, _HERMITE_TERMS)
        return (self._series[i][:, :, 1:] * powers) @ self._series[j][:, :, 1:].swapaxes(1, 2)

    def covariances(self) -> Floats:
        related = self._axes @ self._axes.T
        total = np.zeros_like(related)
        for terms in np.transpose([own[0].sum(axis=0) for own in self._series])[:0:-1]:
            total = (total + terms[:, None] * terms) * related
        return np.triu(total, 1)

    def below_given(self, nodes: Floats) -> list[Floats]:
        return [self._below(item, own[:1], nodes)[0].T for item, own in zip(self._items, self._cells)]


@cache
def _hermite_transform() -> tuple[Floats, Floats]:
    """Nodes, and the matrix from values there to coefficients of orthonormal polynomials (Golub and Welsch 1969)."""
    nodes, polynomials = np.linalg.eigh(np.diag(np.sqrt(np.arange(1, _HERMITE_TERMS)), -1))
    kept = np.abs(polynomials[0]) > 1e-13
    return nodes[kept], (polynomials * polynomials[0]).T[kept]


class _BlockMargins:
    def __init__(self, block: Block, strata: int, sizes: Sequence[int]) -> None:
        inputs = Inputs()
        self._covariance = None if block.covariance is None else inputs.add(block.covariance)
        if block.covariance is None and block.factors:
            self._items = items_of(block, inputs, block.factors.loadings, block.factors.residuals)
        else:
            self._items = items_of(block, inputs, None, None)
        self._cells = [item.cell_of.reshape(strata, -1)[:, :size] for item, size in zip(self._items, sizes)]
        self.node = inputs.column()

    def law(self, phi: Floats, strata: Ints) -> Law:
        cells = [own[strata] for own in self._cells]
        if self._covariance is None:
            return _FactorLaw(self._items, cells, phi)
        return _NormalLaw(self._items, cells, phi, phi[self._covariance])


class Margins:
    """One group's ordinal responses, block by block, with any continuous ones left out of account.

    A stratum is a distinct row of predictors. `scores` and `stratum_of` describe the patterns, and `node` gives phi.
    """

    def __init__(self, moments: GroupMoments, patterns: Patterns) -> None:
        responses = moments.sample.responses
        answers = dict(zip(moments.sample.categories, possible_answers(moments)))
        firsts, self.stratum_of = distinct_rows(patterns.design)
        self.strata, self.mass = len(firsts), patterns.mass
        most = max(map(len, answers.values()))
        # These made-up rows have every answer to each response, in each stratum.
        rows = np.column_stack([np.resize(answers.get(name, np.nan), most) for name in responses]).astype(float)
        design = np.repeat(patterns.design[firsts], most, axis=0)
        made_up = Patterns(np.tile(rows, (self.strata, 1)), design, np.ones(len(design)), np.zeros(0, dtype=int))
        blocks = list(Structure(moments).blocks(made_up))
        self._blocks = [_BlockMargins(own, self.strata, [len(answers[name]) for name in own.names]) for own in blocks]
        self.node = stacked([own.node for own in self._blocks])
        self.names = [name for own in blocks for name in own.names]
        self.cuts = np.array([len(answers[name]) - 1 for name in self.names])
        values = patterns.values[:, [responses.index(name) for name in self.names]]
        self.seen = ~np.isnan(values)
        self.scores = np.column_stack(
            [np.searchsorted(answers[name], own, "right") - 1 for name, own in zip(self.names, values.T)]
        )

    def laws(self, phi: Floats, strata: Ints) -> list[Law]:
        """Their responses follow `names`, and those of different laws are independent."""
        inputs = np.split(phi, np.cumsum([own.node.size for own in self._blocks[:-1]], dtype=int))
        return [block.law(own, strata) for block, own in zip(self._blocks, inputs)]
