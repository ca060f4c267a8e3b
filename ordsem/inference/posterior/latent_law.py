"""A fitted group's model as plain arrays, for some rows: the normal law of its responses and factors together."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ordsem import limits
from ordsem.arrays import Bools, Floats, Ints
from ordsem.data.new_rows import Cases
from ordsem.diagnostics import OrdsemError, Span, in_group, quoted, refusal
from ordsem.estimators.likelihood.blocks import mean_coefficients
from ordsem.model.model import Model
from ordsem.model.moments import GroupMoments
from ordsem.model.nodes.algebra import Node
from ordsem.model.nodes.lifting import Lifter, upstream
from ordsem.model.signature import thresholds_of
from ordsem.numerics.answers import Answers, of_rows
from ordsem.numerics.kinds import distinct_rows, rows_by_kind
from ordsem.numerics.links import PROBIT, cumulative_link
from ordsem.records import record

_CELLS = 4_000_000
# An estimate at a bound may pass it by rounding. This is in units of the responses' variances.
_SLACK = 1e-5


@record
class Law:
    """v = means + total zeta, with cov(zeta) = residuals. Each array has a first axis of rows, or of 1 for all.

    `answers` has each ordinal response by its position, with the scale that `scale()` gives it.
    """

    means: Floats
    total: Floats
    residuals: Floats
    answers: dict[int, Answers]

    def of(self, rows: Ints) -> "Law":
        arrays = (of_rows(own, rows) for own in (self.means, self.total, self.residuals))
        return Law(next(arrays), next(arrays), next(arrays), {i: own.of(rows) for i, own in self.answers.items()})

    @property
    def covariance(self) -> Floats:
        return self.total @ self.residuals @ self.total.swapaxes(1, 2)

    def is_defined(self) -> Bools:
        """Algebra may have no value, and thresholds may cross, far from the data that were fitted."""
        found = np.isfinite(self.means).all(axis=1) & np.isfinite(self.covariance).all(axis=(1, 2))
        for own in self.answers.values():
            found &= np.isfinite(own.cuts).all(axis=1) & np.isfinite(np.log(own.scales))
            if own.link:
                found &= (np.diff(own.cuts) > -1e-9).all(axis=1)
        return np.asarray(found)


def distinct_cases(moments: GroupMoments, cases: Cases) -> tuple[Cases, Ints]:
    """One row of each kind, and each row's kind. Answers are packed into a few numbers, which sort much faster."""
    sample, size = moments.sample, 2.0**53
    keys: list[Floats] = []
    for name, column in zip(sample.responses, cases.values.T):
        if base := name in sample.categories and len(sample.categories[name]) + 1:
            if size * base >= 2.0**53:
                keys, size = [*keys, np.zeros(len(column))], 1
            keys[-1], size = keys[-1] * base + np.nan_to_num(column + 1), size * base
    rest = cases.values[:, ~sample.is_ordinal], cases.design, *cases.definitions.values()
    matrix = np.column_stack([*keys, *rest])
    if matrix.shape[1] == 1:
        _, firsts, kinds = np.unique(matrix[:, 0], return_index=True, return_inverse=True)
    else:
        firsts, kinds = distinct_rows(matrix)
    return cases.of(firsts), kinds


def batches(moments: GroupMoments, cases: Cases) -> Iterator[Ints]:
    """Sets of rows that have the same continuous responses, and are few enough to hold at once."""
    most = _CELLS // len(moments.variables)
    if cases.definitions:
        nodes = upstream(node for own in moments.classes for node in _nodes(own))
        widest = max(node.size * max(len(node.support), 10) for node in nodes)
        most = min(most // (4 * len(moments.variables)), limits.ROWWISE_CELLS // widest) or 1
    for rows in rows_by_kind(distinct_rows(np.isnan(cases.values[:, ~moments.sample.is_ordinal]))[1]):
        yield from np.array_split(rows, -(-len(rows) // most))


def values_for(model: Model, theta: Floats, nodes: list[Node], cases: Cases) -> list[Floats]:
    """Each node's value, with a first axis of 1, or of rows where it depends on a definition variable."""
    lifted = list(map(Lifter(cases.definitions), nodes)) if cases.definitions else nodes
    outputs = model.graph.program(lifted, lenient=True)(theta).outputs
    return [own.reshape(-1 if node.size else 1, *node.shape) for own, node in zip(outputs, nodes)]


def _nodes(moments: GroupMoments) -> list[Node]:
    given = moments.matrices
    shared = [mean_coefficients(moments), moments.total, given.residuals]
    return [*shared, given.thresholds, given.threshold_effects, given.scale_effects]


def law_of(moments: GroupMoments, values: list[Floats], cases: Cases) -> Law:
    """`values` are those of `law_values`."""
    coefficients, total, residuals, thresholds, threshold_effects, scale_effects = values
    means = coefficients[:, :, 0] + (coefficients[:, :, 1:] @ cases.design[:, :, None])[:, :, 0]
    answers = {}
    for name in moments.sample.categories:
        i, own = moments.index[name], thresholds_of(moments, name)
        cuts, scales = thresholds[:, own, 0], np.ones(1)
        if threshold_effects[0, own].any():
            cuts = cuts - cases.design @ threshold_effects[0, own].T
        if scale_effects[0, i].any():
            scales = np.exp(cases.design @ scale_effects[0, i])
        answers[i] = _answers(moments, name, cases.values[:, i], cuts, scales)
    return Law(means, total, residuals, answers)


def law_values(model: Model, theta: Floats, moments: GroupMoments, cases: Cases) -> list[Floats]:
    return values_for(model, theta, _nodes(moments), cases)


def _answers(moments: GroupMoments, name: str, categories: Floats, cuts: Floats, scales: Floats) -> Answers:
    """Categories that no kept threshold divides are one segment, and the one with answers stands for it."""
    above, line = moments.limits[name][1], moments.links.get(name)
    segment_of = np.concatenate([[0], np.cumsum(above[1:] != above[:-1])])
    segments = np.append(segment_of, -1)[np.nan_to_num(categories, nan=-1).astype(int)]
    if link := cumulative_link(line.name, line.shape) if line else PROBIT:
        return Answers(segments, cuts, scales, link)
    answered = moments.sample.category_counts[name] > 0
    steps = np.diff([max(own, key=answered.__getitem__) for own in rows_by_kind(segment_of)])
    return Answers(segments, cuts, scales, None, steps)


def known_categories(moments: GroupMoments, name: str) -> Bools:
    """Those that the fit gives a probability: someone answered them, or their thresholds are fixed or tied."""
    above = moments.limits[name][1]
    return (moments.sample.category_counts[name] > 0) | ((above == above[:, None]).sum(axis=1) == 1)


def made_proper(moments: GroupMoments, law: Law, file: str) -> tuple[Law, Bools]:
    """With residuals that are a covariance matrix, and the rows for which they were one but for rounding.

    If all rows share the matrix and it is not one, there is no posterior, and the scores are refused.
    """
    count = len(moments.sample.responses)
    spreads = np.sqrt(np.abs(np.einsum("nii->ni", law.covariance)))
    reach = np.nan_to_num(np.abs(law.total[:, :count]) / spreads[:, :count, None], posinf=0).max(axis=1)
    reach = np.where(reach > 0, reach, 1 / np.where(spreads > 0, spreads, 1))
    units = reach[:, :, None] * reach[:, None]
    sizes, directions = np.linalg.eigh(law.residuals * units)
    is_proper = sizes[:, 0] > -_SLACK
    if len(sizes) == 1 and not is_proper[0] and not moments.definition_variables:
        raise _improper(moments, (law.residuals * units)[0], directions[0, :, 0], file)
    excess = (directions * np.minimum(sizes, 0)[:, None]) @ directions.swapaxes(1, 2)
    return replace(law, residuals=law.residuals - np.where(np.abs(excess) > 1e-14, excess, 0) / units), is_proper


def _improper(moments: GroupMoments, residuals: Floats, worst: Floats, file: str) -> OrdsemError:
    where, names = in_group(moments.sample.group), np.array(moments.variables)
    if len(negative := names[np.diag(residuals) < -_SLACK]):
        fault = f"{quoted(negative)} {'has' if len(negative) == 1 else 'each have'} a negative variance{where}"
        hint = f"fix it at 0 or bound it, as in `{negative[0]} ~~ lower(0)*{negative[0]}`"
        if negative[0] in moments.sample.categories:
            hint += ", under `parameterization: theta`"
    else:
        involved = names[np.abs(worst) > 0.2 * np.abs(worst).max()]
        fault = f"the covariances of {quoted(involved)}{where} are too large for their variances"
        hint = "merge factors that cannot be told apart, or bound their covariance"
    return refusal("no-scores", f"{fault}, so the model gives the factors no distribution", Span(file), hint)
