"""`predict:` lines, matched to a model: which tables are wanted, and the design at each choice of predictors."""

import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import product

import numpy as np

from ordsem import limits
from ordsem.arrays import Floats
from ordsem.data.dataset import Sample
from ordsem.data.panel import Slot, panel_of
from ordsem.data.table import folded
from ordsem.diagnostics import Notice, Problems, Span, Word, nearest, quoted, refusal, too_large, unsupported
from ordsem.language.predict import Predict
from ordsem.language.syntax import Expression
from ordsem.model.model import Model
from ordsem.model.ratio_design import answered_sets, effects_of, slot_sets
from ordsem.model.specifying.formulas import Expander, Part
from ordsem.records import record

_Choices = dict[tuple[str, str | None], list[float]]
"""The values of a predictor, or of a predictor at one occasion. A level is given by its position."""


@record
class Scenarios:
    """One table of one group, at each point in `at`. `values` has each predictor as points by slots."""

    group: int
    slots: tuple[Slot, ...]
    at: Sequence[dict[str, str | float]]
    values: Mapping[str, Floats]

    @property
    def name(self) -> str:
        return ":".join(map(str, self.slots))

    def designs(self, sample: Sample) -> Floats:
        """Slots by points by regressors. An ordinal predictor enters by its category number, from 1."""
        found = np.ones((len(sample.regressors), len(self.at), len(self.slots)))
        for column, regressor in zip(found, sample.regressors):
            for name, level in regressor.parts:
                own, levels = self.values[name], sample.levels.get(name, ())
                column *= own + bool(levels) if level is None else own == levels.index(level)
        return found.T

    def part(self, points: slice) -> "Scenarios":
        values = {name: own[points] for name, own in self.values.items()}
        return Scenarios(self.group, self.slots, self.at[points], values)


def scenarios_of(lines: Sequence[Predict], model: Model, expander: Expander) -> list[Scenarios]:
    found: list[Scenarios] = []
    problems, cells = Problems(), 0
    for line in lines:
        if any(group.mixture or group.sample.definitions for group in model.groups):
            raise unsupported("`predict:` with a mixture or definition variables", line.span, "define it with `:=`")
        with problems.gathered():
            tables = [_slots(parts, model) for table in line.tables for parts in expander.terms(table)]
            chosen = _settings(line, model, expander, tables)
            for slots, (g, sample) in product(tables, enumerate(model.samples)):
                if all(slot.response in sample.categories for slot in slots):
                    choices = _choices(chosen, slots, sample, model.samples, line.span)
                    size = math.prod(len(sample.categories[slot.response]) for slot in slots)
                    if (cells := cells + size * math.prod(map(len, choices.values()))) > limits.PREDICTIONS:
                        hint = "ask for smaller tables, or fewer values"
                        raise too_large("probabilities to predict", cells, limits.PREDICTIONS, line.span, hint)
                    found.append(_grid(g, slots, choices, sample))
                    _check_sets(found[-1], model, line.span)
    problems.raise_any()
    return found


def extrapolations(wanted: Sequence[Scenarios], model: Model) -> Iterator[Notice]:
    beyond = [
        name
        for own in wanted
        for name, seen in model.samples[own.group].predictors.items()
        if name not in model.samples[own.group].levels
        and (own.values[name].min() < seen.min() or own.values[name].max() > seen.max())
    ]
    if beyond:
        message = f"Some predictions are for values of {quoted(dict.fromkeys(beyond))} beyond those in the data."
        yield Notice("extrapolation", message)


def _level(word: Word, levels: Sequence[str], of: str) -> int:
    for own in (list(levels), list(map(folded, levels))):
        for text in (word.text, folded(word.text)):
            if text in own:
                return own.index(text)
    raise refusal(
        "unknown-level", f"`{of}` has no level `{word.text}`", word.span, nearest(word.text, levels, "levels")
    )


def _occasion(part: Part, model: Model) -> str | None:
    if part.level is None:
        return None
    if (repeats := model.samples[0].repeats) is None:
        hint = "brackets here name an occasion of `repeated:`; every category is predicted"
        raise refusal("bad-term", f"`{part.name.text}` has no occasions", part.name.span, hint)
    used = np.unique(np.concatenate([own.repeats.occasions for own in model.samples if own.repeats]))
    levels = [repeats.levels[k] for k in used]
    return levels[_level(Word(part.level.strip(), part.name.span), levels, repeats.name)]


def _slots(parts: Sequence[Part], model: Model) -> tuple[Slot, ...]:
    ordinal = dict.fromkeys(name for sample in model.samples for name in sample.categories)
    span = parts[0].name.span
    for part in parts:
        if part.is_cut or part.name.text not in ordinal:
            hint = nearest(part.stem, ordinal, "ordinal responses")
            raise refusal("bad-term", f"`{part.stem}` is not an ordinal response", part.name.span, hint)
        if (link := model.table.links.get(part.name.text)) and link.name == "mean":
            raise unsupported("`predict:` under `link: mean`", span, "that link gives no probabilities")
    slots = tuple(Slot(part.name.text, _occasion(part, model)) for part in parts)
    if len(set(slots)) < len(slots) or len({slot.occasion is None for slot in slots}) > 1:
        hint = "write `y1:y2`, or for a repeated response `y[first]:y[second]`"
        raise refusal("bad-term", "a joint table takes different responses or occasions", span, hint)
    if len(slots) > 1 and (model.table.is_marginal or (model.samples[0].repeats and not model.table.is_dale)):
        hint = "this model has margins alone; `estimator: ML` with `association()` gives joint probabilities"
        raise unsupported("a joint table without a model of the association", span, hint)
    if not any(all(slot.response in sample.categories for slot in slots) for sample in model.samples):
        raise refusal("bad-term", "no group has all of these responses", span, "predict each by itself")
    return slots


def _predictor(written: Expression, model: Model, expander: Expander) -> tuple[Part, Sequence[str]]:
    """With its levels, if it has any."""
    known = {name: sample.levels.get(name, ()) for sample in model.samples for name in sample.predictors}
    part, *others = (part for parts in expander.terms(written) for part in parts)
    if others or part.stem not in known:
        hint = nearest(part.stem, known, "predictors")
        raise refusal("bad-term", f"`{written.span.source}` is not a predictor of the model", written.span, hint)
    return part, known[part.stem]


def _settings(line: Predict, model: Model, expander: Expander, tables: Sequence[Sequence[Slot]]) -> _Choices:
    found: _Choices = {}
    repeats, occasions = model.samples[0].repeats, {slot.occasion for slots in tables for slot in slots}
    for written, words in line.settings:
        part, levels = _predictor(written, model, expander)
        key = part.stem, _occasion(part, model)
        if key in found:
            raise refusal("repeated-line", f"`{part}` is given twice", written.span, "list all its values once")
        if repeats and part.stem == repeats.name and (key[1] or None not in occasions):
            raise refusal("bad-term", "the brackets already give the occasions", written.span, "remove this")
        if key[1] and key[1] not in occasions:
            raise refusal("bad-term", f"no table on this line has the occasion `{key[1]}`", written.span, "remove this")
        if key[1] and not _varies(part.stem, model.samples):
            message = f"`{part.stem}` is the same at all of a subject's occasions"
            raise refusal("bad-term", message, written.span, f"write `{part.stem} = ...`")
        found[key] = [*dict.fromkeys(_level(word, levels, part.stem) if levels else _number(word) for word in words)]
    return found


def _number(word: Word) -> float:
    try:
        if abs(value := float(word.text)) < 1e100:
            return value
    except ValueError:
        pass
    raise refusal("not-a-number", f"`{word.text}` is not a number", word.span, "list the values: `age = 30 40 50`")


def _varies(name: str, samples: Sequence[Sample]) -> bool:
    return any(name in sample.predictors and panel_of(sample).varies_within(name) for sample in samples)


def _choices(chosen: _Choices, slots: Sequence[Slot], sample: Sample, every: Sequence[Sample], span: Span) -> _Choices:
    """A predictor that is not given takes each of its levels in turn, or else its mean over all groups."""
    found: _Choices = {}
    occasions = list(dict.fromkeys(slot.occasion for slot in slots))
    for name in sample.predictors:
        if sample.repeats and name == sample.repeats.name and occasions != [None]:
            continue
        for key in ((name, own) if (name, own) in chosen else (name, None) for own in occasions):
            if key in chosen:
                found[key] = chosen[key]
            elif len(occasions) > 1 and _varies(name, every):
                hint = "add " + ", ".join(f"`{name}[{own}] = ...`" for own in occasions) + " after `at`"
                raise refusal("bad-term", f"`{name}` varies within a subject, so it needs values", span, hint)
            elif name in sample.levels:
                found[key] = list(range(len(sample.levels[name])))
            else:
                values, mass = np.hstack([(own.predictors[name], own.mass) for own in every if name in own.predictors])
                found[key] = [float(np.average(values, weights=mass))]
    return found


def _grid(group: int, slots: tuple[Slot, ...], choices: _Choices, sample: Sample) -> Scenarios:
    points = [dict(zip(choices, own)) for own in product(*choices.values())]

    def value(point: dict[tuple[str, str | None], float], name: str, occasion: str | None) -> float:
        for key in ((name, occasion), (name, None)):
            if key in point:
                return point[key]
        return sample.levels[name].index(occasion or "")

    def shown(name: str, own: float) -> str | float:
        return sample.levels[name][int(own)] if name in sample.levels else own

    values = {
        name: np.array([[value(point, name, slot.occasion) for slot in slots] for point in points], dtype=float)
        for name in sample.predictors
    }
    at = [{str(Slot(*key)): shown(key[0], own) for key, own in point.items()} for point in points]
    return Scenarios(group, slots, at, values)


def _check_sets(wanted: Scenarios, model: Model, span: Span) -> None:
    """A set of levels that no subject had has no coefficient, and would pass for the reference."""
    for association, effects in effects_of(model.groups[wanted.group]).items():
        varying = {name for own in effects.values() for name, levels in own.predictors if len(levels) > 1}
        for name, members in product(sorted(varying), slot_sets(association, wanted.slots)):
            seen = {
                tuple(own)
                for sample in model.samples
                for _, rows in (answered_sets(association, panel_of(sample)) if name in sample.predictors else ())
                for own in np.unique(np.sort(sample.predictors[name][rows]), axis=0).tolist()
            }
            if unseen := {*map(tuple, np.sort(wanted.values[name][:, members]).tolist())} - seen:
                levels = ", ".join(model.samples[wanted.group].levels[name][int(k)] for k in min(unseen))
                message = f"no subject has `{name}[{levels}]`, so the model has no odds ratio for it"
                raise refusal("unknown-level", message, span, "choose levels that occur together")
