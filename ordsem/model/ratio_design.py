"""The design of the log odds ratios. A coefficient's multiplier is a weight for the cuts times a covariate."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations, product

import numpy as np

from ordsem.arrays import Floats, Ints
from ordsem.data.panel import Panel, Slot, panel_of
from ordsem.model.graph import ParameterGraph
from ordsem.model.moments import GroupMoments
from ordsem.model.table import Association, AssociationEffect
from ordsem.numerics.kinds import distinct_rows


def strata_of(panel: Panel) -> tuple[Ints, Ints]:
    """A subject for each pattern of predictors and of missing answers, and each subject's pattern."""
    answered = panel.answers >= 0
    columns = [np.where(answered, own[panel.rows], 0) for own in panel.predictors.values()]
    return distinct_rows(np.hstack([answered, *columns]))


def slot_sets(association: Association, slots: Sequence[Slot]) -> list[list[int]]:
    """The sets of slots that an association is about. Different responses are taken at the same occasion."""
    own = [i for i, slot in enumerate(slots) if slot.response in association.responses]
    if association.spans_occasions:
        return list(map(list, combinations(own, association.order)))
    sets = ([i for i in own if slots[i].occasion == when] for when in dict.fromkeys(slot.occasion for slot in slots))
    return [members for members in sets if len(members) == association.order]


def answered_sets(association: Association, panel: Panel) -> Iterator[tuple[list[int], Ints]]:
    """Each set that anyone answered in full, with those subjects' rows of the sample."""
    answered = panel.answers >= 0
    sets = {
        tuple(seen[members].tolist())
        for seen in map(np.flatnonzero, np.unique(answered, axis=0))
        for members in slot_sets(association, [panel.slots[i] for i in seen])
    }
    for members in map(list, sorted(sets)):
        yield members, panel.rows[answered[:, members].all(axis=1)][:, members]


def effects_of(moments: GroupMoments) -> dict[Association, dict[int, AssociationEffect]]:
    """Each association's coefficients, by their positions in `matrices.associations`."""
    found: dict[Association, dict[int, AssociationEffect]] = {}
    for row, position in moments.associations.items():
        assert row.association
        found.setdefault(row.association.of, {})[position] = row.association
    return found


def cut_weights(effects: Sequence[AssociationEffect], moments: GroupMoments, responses: Sequence[str]) -> Floats:
    """Combinations of cuts, the last running fastest, by coefficients. Each occasion at a cut adds its effect."""
    kept = [sorted(row.threshold for row in moments.rows if row.op == "|" and row.lhs == name) for name in responses]
    cuts = np.array(list(product(*kept)))
    weights = np.ones((len(cuts), len(effects)))
    for column, effect in zip(weights.T, effects):
        for name, cut in effect.cuts:
            column *= (cuts[:, np.array(responses) == name] == cut).sum(axis=1)
    return weights


def covariates(
    effects: Sequence[AssociationEffect], values: Mapping[str, Floats], levels: Mapping[str, Sequence[str]], count: int
) -> Floats:
    """Subjects by coefficients. `values` has each predictor as subjects by the set's slots."""
    found = np.ones((count, len(effects)))
    for column, effect in zip(found.T, effects):
        for name, chosen in effect.predictors:
            if chosen:
                column *= (np.sort(values[name], axis=1) == [levels[name].index(own) for own in chosen]).all(axis=1)
            else:
                # An ordinal predictor enters by its category number, from 1.
                column *= values[name][:, 0] + (name in levels)
    return found


def association_jacobians(groups: Sequence[GroupMoments], graph: ParameterGraph, theta: Floats) -> list[Floats]:
    """With the rank of the derivatives of every log odds ratio that the data can show."""
    found = []
    for moments in (group for group in groups if group.associations):
        panel = panel_of(moments.sample)
        jacobian = graph.program([moments.matrices.associations])(theta).jacobians()[0]
        for association, by_position in effects_of(moments).items():
            effects, roots = list(by_position.values()), []
            for members, rows in answered_sets(association, panel):
                values = {name: own[rows] for name, own in panel.predictors.items()}
                weights = cut_weights(effects, moments, [panel.slots[i].response for i in members])
                x = covariates(effects, values, panel.levels, len(rows))
                left, right = (np.linalg.qr(own).R / np.sqrt(len(own)) for own in (weights, x))
                roots.append(np.linalg.qr((left[:, None] * right).reshape(-1, len(effects))).R)
            found += [np.vstack(roots) / np.sqrt(len(roots)) @ jacobian[list(by_position)]] if roots else []
    return found
