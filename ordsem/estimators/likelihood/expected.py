"""Expected information: a formula for continuous responses, and a sum over every possible pattern for ordinal ones."""

import math
from collections.abc import Sequence
from itertools import product

import numpy as np

from ordsem import limits
from ordsem.arrays import Floats
from ordsem.diagnostics import Span, too_large, unsupported
from ordsem.estimators.likelihood.continuous import NormalDensity
from ordsem.estimators.likelihood.parts import Integrator, Parts
from ordsem.estimators.likelihood.patterns import Patterns
from ordsem.estimators.likelihood.route import Route
from ordsem.model.model import Model
from ordsem.model.moments import GroupMoments
from ordsem.numerics.kinds import distinct_rows


def possible_answers(moments: GroupMoments) -> list[list[int]]:
    """For each ordinal response, one category from each stretch between its kept thresholds."""
    uppers = (moments.limits[name][1].tolist() for name in moments.sample.categories)
    return [[above.index(position) for position in dict.fromkeys(above)] for above in uppers]


def check_expected(model: Model, patterns: Sequence[Patterns], span: Span) -> None:
    if not any(sample.categories for sample in model.samples):
        return
    hint = "use `information: observed`"
    if not all(sample.is_ordinal.all() for sample in model.samples):
        raise unsupported("expected information for ordinal and continuous responses together", span, hint)
    cells = 0
    for moments, own in zip(model.groups, patterns):
        sizes = list(map(len, possible_answers(moments)))
        for row in own.values[_strata(own)[0]]:
            cells += math.prod(size for size, value in zip(sizes, row) if not np.isnan(value))
    if cells > limits.TABLE_CELLS:
        raise too_large("patterns that expected information must sum over", cells, limits.TABLE_CELLS, span, hint)


def expected_information(model: Model, parts: Parts, integrator: Integrator, theta: Floats) -> Floats:
    """Given the predictors, and given which answers are missing."""
    total = np.zeros((len(theta), len(theta)))
    if not any(sample.categories for sample in model.samples):
        for part, phi, jacobian in zip(parts.parts, parts.inputs(theta), parts.program(theta).jacobians()):
            assert isinstance(part, NormalDensity)
            total += part.expected_information(phi, jacobian)
        return total
    tables = Parts(model, list(map(_every_pattern, model.groups, parts.patterns)), integrator)
    level = max(part.level for part in parts.parts if isinstance(part, Route))
    for route, phi in tables.routes(theta):
        route.level = min(level, 2) if route.is_sampled else level
        route.adapt(phi)
    for table, log_p, scores in zip(tables.patterns, tables.log_probabilities(theta), tables.scores(theta)):
        counts = table.mass * np.exp(log_p)
        kept = counts > 1e-12 * table.mass
        total += (scores[kept].T * counts[kept]) @ scores[kept]
    return total


def _strata(patterns: Patterns) -> tuple[Floats, Floats]:
    return distinct_rows(np.hstack([patterns.design, np.isnan(patterns.values)]))


def _every_pattern(moments: GroupMoments, patterns: Patterns) -> Patterns:
    """Each has the mass of its whole stratum."""
    firsts, kinds = _strata(patterns)
    answers = possible_answers(moments)
    tables = [
        np.array(
            list(product(*([np.nan] if np.isnan(value) else own for value, own in zip(row, answers)))), dtype=float
        )
        for row in patterns.values[firsts]
    ]
    stratum = np.repeat(np.arange(len(tables)), list(map(len, tables)))
    return Patterns(
        np.vstack(tables), patterns.design[firsts][stratum], np.bincount(kinds, patterns.mass)[stratum], stratum
    )
