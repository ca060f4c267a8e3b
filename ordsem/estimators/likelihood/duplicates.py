"""Responses that others determine exactly, which leaves the likelihood without a maximum."""

from collections.abc import Iterator
from itertools import combinations

import numpy as np

from ordsem.diagnostics import Notice, in_group, quoted, refusal
from ordsem.estimators.likelihood.blocks import Structure
from ordsem.estimators.likelihood.patterns import Patterns
from ordsem.model.model import Model
from ordsem.model.moments import GroupMoments
from ordsem.numerics.linalg import redundancies

# Among fewer subjects, two items may agree by chance.
_ENOUGH_SUBJECTS = 30


def check_copies(model: Model, moments: GroupMoments, patterns: Patterns) -> None:
    """Refuses an ordinal item that repeats another, if the model lets the two correlate perfectly.

    Two responses alone can be fitted at that bound. With a third, the search would creep along a crease.
    """
    if model.constraints or moments.sample.n < _ENOUGH_SUBJECTS:
        return
    sample, names = moments.sample, moments.variables
    answers = [hash(column.tobytes()) for column in patterns.values.T]
    for part in Structure(moments).components:
        items = [i for i in part.tolist() if sample.is_ordinal[i]]
        for i, j in combinations(items if len(part) > 2 else (), 2):
            if answers[i] == answers[j]:
                pair = {names[i], names[j]}
                rows = [row for row in moments.rows if row.op == "=~" and row.rhs in pair and not row.is_zero]
                if rows and sum(not row.free or bool(row.label) for row in rows) < 2:
                    message = (
                        f"`{names[i]}` and `{names[j]}` hold the same answers{in_group(sample.group)}, "
                        "so the likelihood has no maximum short of a correlation of 1"
                    )
                    raise refusal("copied-item", message, rows[-1].span, "leave one of the two out")


def exact_dependence(moments: GroupMoments) -> Iterator[Notice]:
    """For a fit that failed: continuous responses that are linear functions of other columns."""
    sample = moments.sample
    continuous = np.flatnonzero(~sample.is_ordinal)
    columns = np.hstack([sample.values[:, continuous], sample.design])
    columns = columns[~np.isnan(columns).any(axis=1)]
    if not len(continuous) or len(columns) <= columns.shape[1]:
        return
    involved = np.abs(redundancies(columns)).sum(axis=1) > 0
    if involved[: len(continuous)].any():
        names = np.array([*(sample.responses[i] for i in continuous), *(own.name for own in sample.regressors)])
        message = (
            f"One of {quoted(names[involved])}{in_group(sample.group)} is an exact linear function of the rest, so "
            "a variance falls to 0 and the likelihood has no maximum. Leave one of them out."
        )
        yield Notice("exact-dependence", message, untrusted=True)
