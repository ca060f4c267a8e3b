"""Splits a group's ordinal responses into independent blocks, and writes each given the continuous ones.

Given continuous responses c, the others have mean M x + K (c - M_c x) with K = V_.c V_cc^-1, and covariance
V - K V_c. So c simply joins the predictors, and no route ever sees a continuous response.
"""

from collections.abc import Iterator, Sequence
from functools import cached_property

import networkx as nx
import numpy as np

from ordsem.arrays import Bools, Floats, Ints
from ordsem.diagnostics import OrdsemError, refusal, unsupported
from ordsem.estimators.likelihood.patterns import Patterns
from ordsem.model.moments import GroupMoments
from ordsem.model.nodes.algebra import Node, constant, placed
from ordsem.model.table import Row
from ordsem.numerics.kinds import distinct_rows, rows_by_kind
from ordsem.records import record

_ROOM = 1e-6
_NOT_DEFINITE = "the factors' covariance matrix is not positive definite (a variance of 0 needs covariances of 0)"


@record
class Factors:
    """Standard normal factors, given which the responses are independent, with these squared scales.

    `specific` maps each factor that can be integrated by itself to its responses, which no other such factor has.
    """

    loadings: Node
    residuals: Node
    specific: dict[int, Ints]

    @property
    def count(self) -> int:
        return self.loadings.shape[1]

    @property
    def depth(self) -> int:
        """The dimension of the integral, once the specific factors are taken one at a time."""
        return self.count - len(self.specific) + bool(self.specific)


@record
class Block:
    """`locations` has a column for each of `design`. At least one of `covariance` and `factors` is given."""

    moments: GroupMoments
    names: Sequence[str]
    rows: Ints
    values: Floats
    design: Floats
    mass: Floats
    locations: Node
    covariance: Node | None
    factors: Factors | None
    is_planar: bool = False
    """Whether just two disturbances lie behind the responses."""


def mean_coefficients(moments: GroupMoments) -> Node:
    """Each variable's mean, as coefficients of 1 and of the predictors."""
    return moments.total @ _side_by_side(moments.matrices.intercepts, moments.matrices.effects)


class Structure:
    """Which variables can depend on which, whatever the parameters' values."""

    def __init__(self, moments: GroupMoments) -> None:
        self.moments, index = moments, moments.index
        size = len(moments.variables)
        self._reach = np.eye(size)
        for name, i in index.items():
            self._reach[[index[later] for later in nx.descendants(moments.paths, name)], i] = 1
        self._disturbed = np.zeros((size, size))
        for row in moments.rows:
            if row.op == "~~" and not row.is_zero:
                self._disturbed[index[row.lhs], index[row.rhs]] = self._disturbed[index[row.rhs], index[row.lhs]] = 1
        self._covaries = self._reach @ self._disturbed @ self._reach.T > 0

    @cached_property
    def components(self) -> list[Ints]:
        """Sets of responses that are independent of one another, given the predictors."""
        count = len(self.moments.sample.responses)
        parts = nx.connected_components(nx.from_numpy_array(self._covaries[:count, :count]))
        return [np.array(sorted(part)) for part in parts]

    def blocks(self, patterns: Patterns) -> Iterator[Block]:
        """One for each component, and for each set of its continuous responses that some row has."""
        is_ordinal = self.moments.sample.is_ordinal
        for members in self.components:
            ordinal, continuous = members[is_ordinal[members]], members[~is_ordinal[members]]
            rows = np.flatnonzero(~np.isnan(patterns.values[:, ordinal]).all(axis=1))
            if len(rows):
                seen = ~np.isnan(patterns.values[np.ix_(rows, continuous)])
                for own in rows_by_kind(distinct_rows(seen)[1]):
                    yield self._block(ordinal, continuous[seen[own[0]]], patterns, rows[own])

    def marginal_blocks(self, ordinal: Sequence[int], patterns: Patterns) -> Iterator[Block]:
        """For these responses alone, whatever the others are."""
        for members in self.components:
            if len(chosen := np.intersect1d(members, ordinal)):
                yield self._block(chosen, chosen[:0], patterns, np.arange(len(patterns.mass)))

    def is_singular(self, names: Sequence[str]) -> bool:
        """Whether fewer disturbances than responses lie behind these."""
        return len(self._sources([self.moments.index[name] for name in names])) < len(names)

    def needed_factors(self) -> set[str]:
        """The factors behind each component that cannot do without them."""
        names, count = self.moments.variables, len(self.moments.sample.responses)
        bound = [part for part in self.components if any(self._needs_factors(names[i]) for i in part)]
        return {names[i] for part in bound for i in self._sources(part) if i >= count}

    def _sources(self, responses: Sequence[int] | Ints) -> Ints:
        return np.flatnonzero(self._reach[responses].any(axis=0) & (np.diag(self._disturbed) > 0))

    def _block(self, ordinal: Ints, given: Ints, patterns: Patterns, rows: Ints) -> Block:
        moments = self.moments
        names = [moments.variables[i] for i in ordinal]
        means, covariance = mean_coefficients(moments), moments.joint_covariance
        if len(given):
            failure = "the continuous responses' covariance matrix is singular"
            cross = covariance.block(np.arange(len(moments.variables)), given)
            slopes = cross @ covariance.block(given, given).inverse(failure)
            means = _side_by_side(means - slopes @ means.block(given), slopes)
            covariance = covariance - slopes @ cross.transposed()
        obstacle = next(filter(None, map(self._not_a_leaf, names)), self._baseless_covariance(ordinal, given))
        needs_factors = next(filter(None, map(self._needs_factors, names)), None)
        if obstacle and needs_factors:
            if obstacle is self._baseless_covariance(ordinal, given):
                message = f"`{obstacle.name}` has no likelihood under {needs_factors[1]}, since one has a variance of 0"
                span = obstacle.span or next(
                    (row.span for row in moments.rows if row.is_variance and row.is_zero), None
                )
                raise refusal("no-likelihood", message, span, f"add `{obstacle.lhs} ~~ 0*{obstacle.rhs}`")
            # Prefer a response that the row itself is about: only then is there no likelihood at all.
            own = [obstacle.path[0]] if obstacle.op != "~~" else [obstacle.lhs, obstacle.rhs]
            at_fault = next((self._needs_factors(name) for name in own if name in moments.links), None)
            raise _no_likelihood(obstacle, *(at_fault or needs_factors), is_final=bool(at_fault))
        design = np.hstack([patterns.design[rows], patterns.values[np.ix_(rows, given)]])
        return Block(
            moments,
            names,
            rows,
            patterns.values[np.ix_(rows, ordinal)],
            design,
            patterns.mass[rows],
            means.block(ordinal),
            None if needs_factors else covariance.block(ordinal, ordinal),
            None if obstacle else self._factors(ordinal, given, covariance),
            len(self._sources(ordinal)) == 2 and not len(given),
        )

    def _not_a_leaf(self, name: str) -> Row | None:
        """The row, if any, that stops a response from being independent of the rest given its causes."""
        for row in self.moments.rows:
            if row.op == "~~" and name in (row.lhs, row.rhs) and row.is_zero == row.is_variance:
                return row
            if row.op in ("=~", "~") and row.path[0] == name and not row.is_zero:
                return row
        return None

    def _baseless_covariance(self, ordinal: Ints, given: Ints) -> Row | None:
        """A covariance with something that has no variance. The responses' matrix can hold it, but no factors can."""
        index, is_behind = self.moments.index, self._reach[np.append(ordinal, given)].any(axis=0)
        for row in self.moments.rows:
            if row.op == "~~" and not row.is_zero:
                ends = [index[row.lhs], index[row.rhs]]
                if is_behind[ends].all() and not self._disturbed[ends, ends].all():
                    return row
        return None

    def _needs_factors(self, name: str) -> tuple[str, str] | None:
        """A response and the reason, if it is not jointly normal with the rest under one covariance matrix."""
        if name in self.moments.links:
            return name, f"the {self.moments.links[name]} link"
        is_scaled = any(row.lhs == f"scale({name})" and row.effect for row in self.moments.rows)
        return (name, "`scale()`") if is_scaled and self.moments.paths.degree(name) else None

    def _factors(self, ordinal: Ints, given: Ints, covariance: Node) -> Factors:
        """The responses' direct causes; or the disturbances behind those, if that makes a smaller integral."""
        moments = self.moments
        names = [moments.variables[i] for i in ordinal]
        causes = {moments.index[cause] for name in names for cause in moments.paths.predecessors(name)}
        parents = np.array(sorted(i for i in causes - {*given.tolist()} if self._covaries[i, i]), dtype=int)
        residuals = moments.matrices.residuals.cells(ordinal, ordinal)
        loadings = moments.matrices.paths.block(ordinal, parents)
        direct = loadings @ self._root(covariance.block(parents, parents))
        if len(given):
            return Factors(direct, residuals, {})
        loads = np.array(
            [[moments.paths.has_edge(moments.variables[i], name) for i in parents] for name in names], bool
        )
        sources = np.setdiff1d(self._sources(ordinal), ordinal)
        root = self._root(moments.matrices.residuals.block(sources, sources))
        apart = _specific(self._reach[np.ix_(ordinal, sources)] > 0, self._disturbed[np.ix_(sources, sources)] > 0)
        forms = [
            Factors(direct, residuals, _specific(loads, self._covaries[np.ix_(parents, parents)])),
            Factors(moments.total.block(ordinal, sources) @ root, residuals, apart),
        ]
        return min(forms, key=lambda form: (form.depth if form.depth <= 3 else form.count, form.count))

    def _root(self, covariance: Node) -> Node:
        """A fit that needs factors may end on a correlation of 1, and differences must be able to step past that."""
        if self.needed_factors() and covariance.shape[0] > 1:
            covariance = covariance * constant(1 + _ROOM * np.eye(covariance.shape[0]))
        return covariance.cholesky(_NOT_DEFINITE)


def _specific(loads: Bools, covaries: Bools) -> dict[int, Ints]:
    found: dict[int, Ints] = {}
    taken = np.zeros(len(loads), dtype=bool)
    for k in np.argsort(loads.sum(axis=0), kind="stable").tolist():
        if covaries[k].sum() == 1 and not (taken & loads[:, k]).any():
            found[k] = np.flatnonzero(loads[:, k])
            taken |= loads[:, k]
    return found if len(found) > 1 else {}


def _side_by_side(left: Node, right: Node) -> Node:
    cells = np.arange(left.size + right.size).reshape(left.shape[0], -1)
    targets = np.hsplit(cells, [left.shape[1]])
    return placed(
        np.zeros(cells.shape), [(node, np.arange(node.size), to.ravel()) for node, to in zip((left, right), targets)]
    )


def _no_likelihood(row: Row, name: str, reason: str, is_final: bool) -> OrdsemError:
    if row.is_variance:
        what, hint = "a residual variance of 0", "free it or fix it at 1"
    elif row.op == "~~":
        what, hint = "a residual covariance", "fix it at 0, and let the two share a factor"
    else:
        what, hint = "an ordinal response as a predictor", "predict from a factor, or from a copy of the column"
    what = f"{what} (`{row.name}`) together with {reason} for `{name}`"
    if not is_final:
        return unsupported(what, row.span, hint)
    message = f"{what} has no likelihood: only normal residuals have a joint law that covariances define"
    return refusal("no-likelihood", message, row.span, f"{hint}; or use the probit link")
