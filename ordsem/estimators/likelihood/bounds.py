"""Inequalities beyond which there is no likelihood, given to the optimiser so that it can stop on them."""

from collections.abc import Iterator
from itertools import combinations

import numpy as np

from ordsem.diagnostics import in_group
from ordsem.estimators.likelihood.blocks import Structure
from ordsem.model.constraints import Constraint
from ordsem.model.model import Model
from ordsem.model.moments import GroupMoments
from ordsem.model.nodes.algebra import Node, constant
from ordsem.model.nodes.lifting import data_used
from ordsem.model.signature import thresholds_of
from ordsem.numerics.kinds import distinct_rows

_MOST_PATTERNS = 50
_MOST_PAIRED = 5
_LEAST_CLASS_VARIANCE = 1e-6
# A test may hold a correlation at exactly 1, and must not meet this bound as well.
_JUST_OVER_ONE = 1 + 1e-7
# At a correlation of exactly 1 the likelihood has a crease along equal thresholds.
_LARGEST_SQUARE = 1 - 1e-8


def likelihood_bounds(model: Model) -> list[Constraint]:
    found: list[Constraint] = []
    for group in model.groups:
        found += [
            *_proper_factors(model, group),
            *_proper_pairs(group),
            *ordered_thresholds(group),
            *_ordered_algebra(group),
            *_class_weights(group),
            *(Constraint(spread - 1.0, False, f"{name} > 0", None) for name, spread in class_spreads(group)),
        ]
    return [bound for bound in found if bound.node.value is None]


def _proper_factors(model: Model, group: GroupMoments) -> Iterator[Constraint]:
    """Normal responses need only a proper covariance matrix of their own. Under other links the factors need one."""
    factors = Structure(group).needed_factors()
    variances = {row.lhs: row for row in group.rows if row.is_variance}
    for row in group.rows:
        if row.op == "~~" and {row.lhs, row.rhs} <= factors and row.free:
            value, name = model.value(row), model.table.describe(row)
            if row.is_variance:
                yield Constraint(value, False, f"{name} > 0", None)
            else:
                product = model.value(variances[row.lhs]) * model.value(variances[row.rhs])
                yield Constraint(
                    product * _JUST_OVER_ONE - value * value, False, f"{name} as a correlation within 1", None
                )


def monotone_pairs(group: GroupMoments) -> list[tuple[int, int]]:
    """Among a few dependent probit responses, the pairs whose table is fitted best by a correlation of 1 or -1."""
    sample, found = group.sample, []
    for part in Structure(group).components:
        members = [i for i in part.tolist() if sample.is_ordinal[i] and group.variables[i] not in group.links]
        for i, j in combinations(members if len(members) <= _MOST_PAIRED else (), 2):
            answers = sample.values[:, [i, j]]
            answers = answers[~np.isnan(answers).any(axis=1)]
            cells = answers[distinct_rows(answers)[0]] if len(answers) else answers
            agreement = (cells[:, None] - cells).prod(axis=2)
            if (agreement > 0).any() != (agreement < 0).any():
                found.append((i, j))
    return found


def _proper_pairs(group: GroupMoments) -> Iterator[Constraint]:
    for i, j in monotone_pairs(group):
        first, second, shared = (group.covariance.cells([a], [b]) for a, b in ((i, i), (j, j), (i, j)))
        text = f"the correlation of `{group.variables[i]}` with `{group.variables[j]}` within 1"
        yield Constraint(first * second * _LARGEST_SQUARE - shared * shared, False, text, None)


def ordered_thresholds(group: GroupMoments) -> Iterator[Constraint]:
    """An answer in a category keeps its thresholds apart. Where `thresholds()` leaves it empty, a bound must."""
    sample = group.sample
    for name in sample.categories:
        columns = sorted({group.cell(row)[2] for row in group.rows if row.lhs.startswith(f"thresholds({name})")})
        if not columns or (name in group.links and group.links[name].name == "adjacent"):
            continue
        firsts, kinds = distinct_rows(sample.design[:, columns])
        design = sample.design[firsts][:, columns]
        corners = (
            np.arange(len(design)) if len(design) <= _MOST_PATTERNS else np.unique([design.argmin(0), design.argmax(0)])
        )
        cuts, answers = thresholds_of(group, name), sample.values[:, sample.responses.index(name)]
        limits = group.thresholds.cells(cuts) - group.matrices.threshold_effects.block(cuts, columns) @ constant(
            design[corners].T
        )
        for k, cut in enumerate(cuts[:-1]):
            categories = np.flatnonzero(group.limits[name][0] == cut)
            answered = kinds[np.isin(answers, categories)]
            for place in np.flatnonzero(~np.isin(corners, answered)):
                level = sample.categories[name][categories[0]]
                text = f"the chance of `{name}` = `{level}` is not negative at any predictor value"
                yield Constraint(limits.cells([k + 1], [place]) - limits.cells([k], [place]), False, text, None)


def _ordered_algebra(group: GroupMoments) -> Iterator[Constraint]:
    """Thresholds that algebra gives cannot be left out around an empty category, and nothing else keeps their order."""
    for name in dict.fromkeys(row.lhs for row in group.rows if row.op == "|" and row.computed):
        below, above = group.limits[name]
        for k in np.flatnonzero((group.sample.category_counts[name] == 0) & (below >= 0) & (above >= 0)):
            text = f"the chance of `{name}` = `{group.sample.categories[name][k]}` is not negative"
            for own in group.classes:
                yield Constraint(own.thresholds.cells([above[k]]) - own.thresholds.cells([below[k]]), False, text, None)


def _class_weights(group: GroupMoments) -> Iterator[Constraint]:
    if group.mixture and not data_used(group.mixture.weights):
        weights = group.mixture.weights.reshaped(len(group.classes), 1)
        for k in range(weights.size):
            yield Constraint(weights.cells([k]), False, f"the weight of class {k + 1} > 0", None)


def class_spreads(group: GroupMoments) -> Iterator[tuple[str, Node]]:
    """Each class's variances over the least allowed, since a class around one value has an infinite likelihood."""
    sample = group.sample
    for k, own in enumerate(group.classes if group.mixture else (), 1):
        for i in np.flatnonzero(~sample.is_ordinal).tolist():
            least = _LEAST_CLASS_VARIANCE * float(np.nanvar(sample.values[:, i]))
            name = f"the variance of `{sample.responses[i]}` in class {k}{in_group(sample.group)}"
            yield name, own.covariance.cells([i], [i]) / least
