"""A `compare:` line, as differences between the locations of a treatment's arms."""

from collections.abc import Iterable, Sequence

import numpy as np

from ordsem import limits
from ordsem.data.dataset import Dataset
from ordsem.data.table import folded
from ordsem.diagnostics import Word, nearest, quoted, refusal, too_large, unsupported
from ordsem.language.trials import Compare
from ordsem.model.arms import arm_names, coefficient_rows, coefficients, levels_of
from ordsem.model.model import Model
from ordsem.model.nodes.algebra import Node, constant
from ordsem.records import record

_BY_HAND = "define the differences that you want with `:=`"


@record
class Contrasts:
    """`pairs` holds each comparison's arm and the arm that it is set against. `node` is their differences."""

    treatment: str
    outcome: str
    levels: Sequence[str]
    pairs: Sequence[tuple[int, int]]
    side: int
    node: Node


def contrasts_of(line: Compare, model: Model, dataset: Dataset) -> Contrasts:
    treatment = _treatment(line.treatment, dataset)
    outcome, levels = _outcome(line, model, treatment), levels_of(dataset, treatment)
    arms = range(len(levels))
    if line.control:
        level = _matched(line.control, levels)
        if level is None:
            message = f"no subject has `{treatment}` = `{line.control.text}`"
            raise refusal("unknown-level", message, line.control.span, nearest(line.control.text, levels, "levels"))
        pairs = [(arm, levels.index(level)) for arm in arms if levels[arm] != level]
    else:
        pairs = [(later, earlier) for earlier in arms for later in arms[earlier + 1 :]]
    if len(pairs) > limits.COMPARISONS:
        raise too_large("comparisons", len(pairs), limits.COMPARISONS, line.span, "compare fewer arms")
    unit = np.eye(len(levels))
    differences = constant([unit[arm] - unit[other] for arm, other in pairs])
    locations = _locations(line, model, outcome, treatment, levels)
    if not len(locations.support):
        message = f"every effect of `{treatment}` on `{outcome}` is fixed, so there is nothing to compare"
        raise refusal("fixed-target", message, line.treatment.span, "free them")
    for bound in model.constraints:
        if not bound.is_equality and np.intersect1d(bound.node.support, locations.support).size:
            hint = "a bound can make an estimate far from normal; for one side, write `below` or `above`"
            raise unsupported(f"`compare:` with the inequality {bound.text}", bound.span or line.span, hint)
    return Contrasts(treatment, outcome, levels, pairs, line.side, differences @ locations)


def _matched(word: Word, names: Iterable[str]) -> str | None:
    loose = [name for name in names if folded(name) == folded(word.text)]
    return word.text if word.text in loose else loose[0] if len(loose) == 1 else None


def _treatment(word: Word, dataset: Dataset) -> str:
    scales = {own.name: own.scale for own in dataset.predictors}
    name = _matched(word, scales)
    if name and scales[name] == "nominal":
        return name
    if name:
        raise refusal("bad-term", f"`{name}` is not nominal, so it has no arms", word.span, f"add `nominal: {name}`")
    if dataset.design.group and _matched(word, [dataset.design.group.name.text]):
        raise unsupported("`compare:` of groups", word.span, f"make it a `nominal:` predictor, or {_BY_HAND}")
    hint = nearest(word.text, [own for own in scales if scales[own] == "nominal"], "nominal predictors")
    raise refusal("bad-term", f"`{word.text}` is not a predictor in this model", word.span, hint)


def _outcome(line: Compare, model: Model, treatment: str) -> str:
    rows = [row for row in model.rows if row.op == "~" and treatment in row.term]
    outcomes = list(dict.fromkeys(row.lhs for row in rows if row.lhs in model.groups[row.group].index))
    if not outcomes:
        message = f"`{treatment}` has no effect on a location in this model"
        raise refusal("bad-term", message, line.treatment.span, f"add a line such as `response ~ {treatment}`")
    if not line.outcome and len(outcomes) > 1:
        message = f"`{treatment}` has effects on {quoted(outcomes)}"
        raise refusal("ambiguous-parameter", message, line.treatment.span, f"end this line with `on {outcomes[0]}`")
    word = line.outcome or Word(outcomes[0], line.span)
    outcome = _matched(word, outcomes)
    if outcome is None:
        message = f"`{treatment}` has no effect on `{word.text}` in this model"
        raise refusal("bad-term", message, word.span, nearest(word.text, outcomes, "choices"))
    for row in rows:
        if row.lhs == outcome and len(row.term) > 1 and not row.is_zero:
            what = f"`compare:` with the interaction `{':'.join(row.term)}`"
            hint = f"the arms then differ by another amount at each value; drop it, use `select:`, or {_BY_HAND}"
            raise unsupported(what, line.treatment.span, hint)
        if row.effect and row.effect.form == "thresholds" and row.subject == outcome and not row.is_zero:
            hint = f"the arms then differ by another amount at each threshold; drop it, or {_BY_HAND}"
            raise unsupported(f"`compare:` with `thresholds({outcome}) ~ {treatment}`", line.treatment.span, hint)
    return outcome


def _locations(line: Compare, model: Model, outcome: str, treatment: str, levels: Sequence[str]) -> Node:
    """Groups must share the treatment's effects."""
    every = [coefficient_rows(model, outcome, treatment, group=g) for g in range(len(model.samples))]
    kinds = {
        tuple(
            row and (row.label if row.computed else (model.graph.parameter(row), row.free or row.value)) for row in own
        )
        for own in every
    }
    if len(kinds) > 1 or any(list(arm_names(own, treatment).values()) != levels[1:] for own in model.samples):
        what = f"`compare:` where each group has its own effects of `{treatment}`"
        raise unsupported(what, line.treatment.span, f"add `invariant: regressions`, or {_BY_HAND}")
    return coefficients(model, every[0])
