"""From a group's parameters to its tables of probabilities, one for each pattern of predictors."""

from collections.abc import Mapping, Sequence

import numpy as np

from ordsem.arrays import Floats, Ints
from ordsem.data.panel import Slot
from ordsem.estimators.likelihood.items import Inputs
from ordsem.model.moments import GroupMoments
from ordsem.model.nodes.algebra import constant
from ordsem.model.ratio_design import covariates, cut_weights, effects_of, slot_sets
from ordsem.model.signature import thresholds_of
from ordsem.numerics.linalg import Infeasible
from ordsem.numerics.links import PROBIT, Cumulative, cumulative_link
from ordsem.numerics.plackett import ROUNDING, Tables, shape_of
from ordsem.records import record


@record
class Margin:
    """Positions in phi of the coefficients of 1 and the predictors: for each threshold less the location, and for
    the log scale. `segments` numbers the categories; those that no kept threshold divides are one.
    """

    name: str
    link: Cumulative
    cuts: Ints
    log_scale: Ints
    segments: Ints


class Coefficients:
    """`node` is phi: all of one group's coefficients in a column."""

    def __init__(self, moments: GroupMoments) -> None:
        self.moments, self.margins, inputs = moments, dict[str, Margin](), Inputs()
        given, unit = moments.matrices, np.eye(1 + len(moments.sample.regressors))
        first, others = constant(unit[:1]), constant(unit[1:])
        for name in moments.sample.categories:
            i, own, line = moments.index[name], thresholds_of(moments, name), moments.links.get(name)
            cuts = (moments.thresholds.cells(own) - moments.means.cells([i])) @ first
            log_scale = (moments.covariance.cells([i], [i]).map("log") * 0.5) @ first
            if moments.sample.regressors:
                cuts = cuts - (given.threshold_effects.block(own) + moments.slopes.block([i])) @ others
                log_scale = log_scale + given.scale_effects.block([i]) @ others
            link, above = cumulative_link(line.name, line.shape) if line else PROBIT, moments.limits[name][1]
            assert link is not None
            segments = np.append(0, np.cumsum(above[1:] != above[:-1]))
            self.margins[name] = Margin(name, link, inputs.add(cuts), inputs.add(log_scale)[0], segments)
        self.associations = inputs.add(given.associations)[:, 0]
        self.node = inputs.column()


@record
class _Ratios:
    """The log odds ratios of one set of slots: `weights * phi[coefficients] @ covariates'`, at `positions`."""

    positions: Ints
    coefficients: Ints
    weights: Floats
    covariates: Floats


class TableDesign:
    """For tables of the same slots. `designs` is slots by tables by regressors; `values` are tables by slots."""

    def __init__(
        self, coefficients: Coefficients, slots: Sequence[Slot], designs: Floats, values: Mapping[str, Floats]
    ) -> None:
        moments, self.count = coefficients.moments, designs.shape[1]
        self.margins = [coefficients.margins[slot.response] for slot in slots]
        self.shape = shape_of(tuple(len(margin.cuts) + 1 for margin in self.margins))
        self.designs = np.concatenate([np.ones((len(slots), self.count, 1)), designs], axis=2)
        self.ratios = []
        for association, by_position in effects_of(moments).items():
            effects, own = list(by_position.values()), coefficients.associations[list(by_position)]
            for members in slot_sets(association, slots):
                weights = cut_weights(effects, moments, [slots[j].response for j in members])
                chosen = {name: matrix[:, members] for name, matrix in values.items()}
                x = covariates(effects, chosen, moments.sample.levels, self.count)
                self.ratios.append(_Ratios(self.shape.positions(members), own, weights, x))

    def cells_of(self, answers: Ints) -> Ints:
        """The cell of each row of categories."""
        segments = [margin.segments[column] for margin, column in zip(self.margins, answers.T)]
        return np.asarray(np.ravel_multi_index(segments, self.shape.sizes))


class Fitted:
    """The tables at one phi. `probabilities` is cells by tables."""

    def __init__(self, design: TableDesign, phi: Floats) -> None:
        if not np.isfinite(phi).all():
            raise Infeasible("a response's scale is not positive")
        self._design, self._size = design, len(phi)
        self._slopes: list[tuple[Floats, Floats]] = []
        given, above = np.zeros((design.shape.cells, design.count)), []
        for margin, x, positions in zip(design.margins, design.designs, design.shape.margins):
            inverse_scale = np.exp(-x @ phi[margin.log_scale])
            arguments = phi[margin.cuts] @ x.T * inverse_scale
            given[positions] = np.exp(margin.link.log_below(arguments))
            above.append(np.exp(margin.link.log_above(arguments)))
            if np.diff(arguments, axis=0).min(initial=0) < -ROUNDING:
                raise Infeasible(f"the thresholds of `{margin.name}` are out of order")
            density = np.exp(margin.link.log_density(arguments))
            self._slopes.append((density * inverse_scale, -density * arguments))
        for own in design.ratios:
            given[own.positions] = own.weights * phi[own.coefficients] @ own.covariates.T
        self._tables = Tables(design.shape, given, above)
        self.probabilities = self._tables.probabilities

    def gradient(self, by_cells: Floats) -> Floats:
        """By phi, of a function with these derivatives by the probabilities."""
        design, by_given, found = self._design, self._tables.pull(by_cells), np.zeros(self._size)
        for margin, x, positions, (by_cut, by_scale) in zip(
            design.margins, design.designs, design.shape.margins, self._slopes
        ):
            found[margin.cuts] += (by_given[positions] * by_cut) @ x
            found[margin.log_scale] += (by_given[positions] * by_scale).sum(axis=0) @ x
        for own in design.ratios:
            found[own.coefficients] += (own.weights * (by_given[own.positions] @ own.covariates)).sum(axis=0)
        return found

    def changes(self, jacobian: Floats) -> Floats:
        """The probabilities' derivatives, as cells by tables by the columns of phi's Jacobian."""
        design = self._design
        found = np.zeros((*self.probabilities.shape, jacobian.shape[1]))
        for margin, x, positions, (by_cut, by_scale) in zip(
            design.margins, design.designs, design.shape.margins, self._slopes
        ):
            found[positions] = by_cut[..., None] * (x @ jacobian[margin.cuts])
            found[positions] += by_scale[..., None] * (x @ jacobian[margin.log_scale])
        for own in design.ratios:
            found[own.positions] = own.covariates @ (own.weights[:, :, None] * jacobian[own.coefficients])
        return self._tables.push(found)
