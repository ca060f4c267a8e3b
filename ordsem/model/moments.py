"""One group's implied moments, as algebra in its table rows.

Responses and factors together follow v = alpha + B v + Gamma x + zeta, with cov(zeta) = Psi. With
A = (I - B)^-1, v has mean A alpha, slopes A Gamma on the predictors x, and covariance A Psi A' given x.
An ordinal response is its v cut at the thresholds. Its own zeta follows its link, and its cell of Psi is
then the square of a scale, which is a variance only under the probit.
"""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property

import networkx as nx
import numpy as np

from ordsem.arrays import Ints
from ordsem.data.dataset import Sample
from ordsem.language.syntax import Link
from ordsem.model.nodes.algebra import Node, constant, parameter_matrix, placed
from ordsem.model.nodes.lifting import data_used
from ordsem.model.table import Row
from ordsem.numerics.links import cumulative_link
from ordsem.records import record


@record
class Matrices:
    """The matrices that hold a group's rows."""

    paths: Node
    effects: Node
    residuals: Node
    intercepts: Node
    thresholds: Node
    scales: Node
    scale_effects: Node
    threshold_effects: Node
    associations: Node


Computed = Mapping[Row, tuple[Node, int]]
"""For each computed row, a node and the flat position there of its value."""


@record
class Mixture:
    weights: Node
    classes: Sequence["GroupMoments"]


class GroupMoments:
    """`covariance`, `means`, `slopes` and `thresholds` are what an estimator needs. They cover the responses."""

    def __init__(
        self,
        rows: Sequence[Row],
        factors: Sequence[str],
        sample: Sample,
        parameter: Callable[[Row], int | None],
        links: Mapping[str, Link],
        computed: Computed,
    ) -> None:
        self.rows = rows
        self._computed = computed
        self.mixture: Mixture | None = None
        """Set on the first class of a mixture, which stands for the group."""
        self.links = {name: links[name] for name in sample.categories if name in links}
        self.sample = sample
        self.variables = (*sample.responses, *factors)
        self.index = {name: i for i, name in enumerate(self.variables)}
        self._regressor = {regressor.name: i for i, regressor in enumerate(sample.regressors)}
        self._threshold = {row: i for i, row in enumerate(row for row in rows if row.op == "|")}
        self._cuts = {(row.lhs, row.threshold): i for row, i in self._threshold.items()}
        self.associations = {row: i for i, row in enumerate(row for row in rows if row.association)}
        self._responses = np.arange(len(sample.responses))
        self.paths = nx.DiGraph(row.path for row in rows if self.cell(row)[0] == "paths" and not row.is_zero)
        self.paths.add_nodes_from(self.variables)

        size = len(self.variables)
        shapes = {
            "paths": (size, size),
            "effects": (size, len(self._regressor)),
            "residuals": (size, size),
            "intercepts": (size, 1),
            "thresholds": (len(self._threshold), 1),
            "scales": (size, 1),
            "scale_effects": (size, len(self._regressor)),
            "threshold_effects": (len(self._threshold), len(self._regressor)),
            "associations": (len(self.associations), 1),
        }
        given = {name: self._matrix(name, shape, parameter) for name, shape in shapes.items()}
        self.total = self._total_effects(given["paths"])
        under_delta = any(row.derived and row.is_variance and not row.computed for row in rows)
        if under_delta:
            given["residuals"] = self._with_remainders(given["residuals"], given["scales"])
        self.joint_covariance = self.total.around(given["residuals"])
        if not under_delta:
            given["scales"] = self.joint_covariance.diagonal() ** -0.5
        self.matrices = Matrices(**given)

        to_responses = self.total.block(self._responses)
        self.covariance = self.joint_covariance.block(self._responses, self._responses)
        self.means = to_responses @ given["intercepts"]
        self.slopes = to_responses @ given["effects"]
        self.thresholds = given["thresholds"]

    @property
    def classes(self) -> Sequence["GroupMoments"]:
        return self.mixture.classes if self.mixture else [self]

    @property
    def definition_variables(self) -> list[str]:
        nodes = {node for own in self.classes for node, _ in own._computed.values()}
        return data_used(*nodes, *([self.mixture.weights] if self.mixture else []))

    def cell(self, row: Row) -> tuple[str, int, int]:
        """The field of `Matrices` that holds a row, and its position there."""
        if row.association:
            return "associations", self.associations[row], 0
        if row.effect and row.effect.form == "scale":
            return "scale_effects", self.index[row.subject], self._regressor[row.rhs]
        if row.effect:
            return "threshold_effects", self._cuts[row.subject, row.threshold], self._regressor[row.rhs]
        if row.op == "|":
            return "thresholds", self._threshold[row], 0
        if row.op in ("~1", "~*~"):
            return "intercepts" if row.op == "~1" else "scales", self.index[row.lhs], 0
        if row.op == "~~":
            return "residuals", self.index[row.lhs], self.index[row.rhs]
        cause, effect = row.path
        if cause in self.index:
            return "paths", self.index[effect], self.index[cause]
        return "effects", self.index[effect], self._regressor[cause]

    @cached_property
    def limits(self) -> dict[str, tuple[Ints, Ints]]:
        """For each category of each ordinal response, the positions of the thresholds below and above it, or -1."""
        found = {name: (np.full(len(c), -1), np.full(len(c), -1)) for name, c in self.sample.categories.items()}
        ascending = sorted(self._threshold, key=lambda row: row.threshold)
        for row in ascending:
            found[row.lhs][0][row.threshold + 1 :] = self._threshold[row]
        for row in reversed(ascending):
            found[row.lhs][1][: row.threshold + 1] = self._threshold[row]
        return found

    def latent_moments(self, rough: bool) -> tuple[Node, Node]:
        """The residual covariances and the intercepts, with each link's own variance and mean allowed for.

        A link that has neither gives NaN, or if `rough` the logit's.
        """
        given = self.matrices
        if not self.links:
            return given.residuals, given.intercepts
        variances, means = np.ones(len(self.variables)), np.zeros(len(self.variables))
        for name, line in self.links.items():
            link, i = cumulative_link(line.name, line.shape), self.index[name]
            if link is None or np.isnan(link.variance):
                variances[i], means[i] = (np.pi**2 / 3, 0) if rough else (np.nan, 0)
            else:
                variances[i], means[i] = link.variance, link.mean
        shifted = np.flatnonzero(means)
        shifts = (given.residuals.cells(shifted, shifted) + 1e-300).map("sqrt") * constant(means[shifted, None])
        intercepts = given.intercepts + placed(np.zeros((len(means), 1)), [(shifts, np.arange(len(shifted)), shifted)])
        return given.residuals * constant(1 + np.diag(variances - 1)), intercepts

    def _matrix(self, name: str, shape: tuple[int, int], parameter: Callable[[Row], int | None]) -> Node:
        fixed = np.zeros(shape)
        cells, parameters, moves = [], [], dict[Node, list[tuple[int, int]]]()
        for row in self.rows:
            matrix, i, j = self.cell(row)
            if matrix != name or (row.derived and not row.computed):
                continue
            for cell in {(i, j), (j, i)} if name == "residuals" else [(i, j)]:
                if row.computed:
                    node, source = self._computed[row]
                    moves.setdefault(node, []).append((source, cell[0] * shape[1] + cell[1]))
                elif (index := parameter(row)) is None:
                    fixed[cell] = row.value
                else:
                    cells.append(cell[0] * shape[1] + cell[1])
                    parameters.append(index)
        given = parameter_matrix(fixed, cells, parameters)
        pieces = [(node, np.array(own)[:, 0], np.array(own)[:, 1]) for node, own in moves.items()]
        return given + placed(np.zeros(shape), pieces) if pieces else given

    def _total_effects(self, paths: Node) -> Node:
        identity = constant(np.eye(len(self.variables)))
        if not any(self.paths.in_degree(name) and self.paths.out_degree(name) for name in self.variables):
            return identity + paths  # no path follows another, so B B = 0
        return (identity - paths).inverse("the paths form a loop that has no solution")

    def _with_remainders(self, residuals: Node, scales: Node) -> Node:
        """Delta: each ordinal residual variance is what brings the total variance to 1 / scale^2."""
        ordinal = np.flatnonzero(self.sample.is_ordinal)
        total = self.total.block(ordinal)
        remainders = scales.cells(ordinal) ** -2.0 - ((total @ residuals) * total).row_sums()
        if any(self.paths.out_degree(self.variables[i]) for i in ordinal):
            # One response's residual also adds to the variance of those that it predicts.
            reach = self.total.block(ordinal, ordinal)
            remainders = (reach * reach).inverse("the paths form a loop that has no solution") @ remainders
        diagonal = ordinal * (len(self.variables) + 1)
        return residuals + placed(np.zeros(residuals.shape), [(remainders, np.arange(len(ordinal)), diagonal)])

    @cached_property
    def standardised(self) -> Matrices:
        """Every variable at unit variance, the part due to the predictors included.

        NaN for a response that has no one latent variance: under `scale()`, `thresholds()`, or a link without one.
        """
        given, size = self.matrices, len(self.variables)
        residuals = self.latent_moments(rough=False)[0]
        slopes = self.total @ given.effects
        predictors = self.sample.design_covariance
        variances = self.joint_covariance.diagonal() + ((slopes @ constant(predictors)) * slopes).row_sums()
        if self.links:
            variances = variances + (residuals - given.residuals).diagonal()
        if varying := {row.subject for row in self.rows if row.effect}:
            variances = variances + constant([[np.nan if name in varying else 0] for name in self.variables])
        deviations = variances.map("sqrt")
        # A residual covariance becomes a correlation; a residual variance, a share of the whole.
        spreads = given.residuals.diagonal().map("abs").map("sqrt")
        diagonal = np.arange(size) * (size + 1)
        divisors = (spreads * spreads.transposed()) * constant(1 - np.eye(size))
        divisors = divisors + placed(np.zeros((size, size)), [(variances, np.arange(size), diagonal)])
        return Matrices(
            paths=given.paths * deviations.transposed() / deviations,
            effects=given.effects * constant(np.sqrt(np.diag(predictors))) / deviations,
            residuals=residuals / divisors,
            intercepts=given.intercepts / deviations,
            thresholds=given.thresholds / deviations.cells([self.index[row.lhs] for row in self._threshold]),
            scales=constant(np.ones((size, 1))),
            scale_effects=constant(np.full(given.scale_effects.shape, np.nan)),
            threshold_effects=constant(np.full(given.threshold_effects.shape, np.nan)),
            associations=constant(np.full(given.associations.shape, np.nan)),
        )

    def values(self, rows: Sequence[Row], standardised: bool = False) -> Node:
        """The column of these rows' values."""
        matrices = self.standardised if standardised else self.matrices
        pieces: dict[str, tuple[list[int], list[int]]] = {}
        for target, row in enumerate(rows):
            name, i, j = self.cell(row)
            sources, targets = pieces.setdefault(name, ([], []))
            sources.append(i * getattr(matrices, name).shape[1] + j)
            targets.append(target)
        return placed(np.zeros((len(rows), 1)), [(getattr(matrices, name), *piece) for name, piece in pieces.items()])
