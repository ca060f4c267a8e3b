"""A variable's values after `merge:` and `reverse:`. Merging goes by the levels as they are in the data."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ordsem.arrays import Floats, Ints
from ordsem.data.cells import MISSING, UNLISTED, Cells, Coded
from ordsem.data.dataset import Variable
from ordsem.diagnostics import Word, quoted, refusal


def raw_levels(variable: Variable) -> tuple[Word, ...]:
    """The declared levels, where a merged one stands for its members unless they are listed too."""
    listed = {level.text for level in variable.levels}
    members = {
        own.label.text: own.levels
        for own in variable.mergers
        if all(word.text not in listed or word.text == own.label.text for word in own.levels)
    }
    return tuple(word for level in variable.levels for word in members.get(level.text, [level]))


def raw_values(variable: Variable, level: str) -> list[str]:
    """The values that are read as this level."""
    listed = {word.text for word in raw_levels(variable)}
    members = [word.text for own in variable.mergers if own.label.text == level for word in own.levels]
    return [member for member in members if member in listed] or members or [level]


def recoded(cells: Cells, variable: Variable, coded: Coded) -> Coded:
    """`coded` is by `raw_levels`, or by the levels that were found."""
    if not (variable.mergers or variable.is_reversed):
        return coded
    names, declared, taken = list(coded.levels), raw_levels(variable), set[int]()
    for merger in variable.mergers:
        members = {k for word in merger.levels for k in cells.positions(word, coded, declared)}
        name, span = variable.name.text, merger.levels[0].span.through(merger.levels[-1].span)
        if twice := members & taken:
            message = f"the level `{coded.levels[min(twice)]}` of `{name}` is merged twice"
            raise refusal("bad-merge", message, span, "list all that belong together on one line")
        between = [coded.levels[k] for k in range(min(members), max(members)) if k not in members] if members else []
        if between and variable.scale == "ordinal":
            message = f"these levels of `{name}` are not neighbours: they have {quoted(between)} between them"
            raise refusal("bad-merge", message, span, "an ordinal variable can merge only neighbours")
        if any(own == merger.label.text for k, own in enumerate(names) if k not in members):
            message = f"`{name}` already has a level `{merger.label.text}`"
            raise refusal("bad-merge", message, merger.label.span, "merge that one too, or choose another name")
        names = [merger.label.text if k in members else own for k, own in enumerate(names)]
        taken |= members
    levels = tuple(dict.fromkeys(names))[:: -1 if variable.is_reversed else 1]
    return replace(coded, levels=levels, codes=_moved(coded.codes, list(map(levels.index, names))), cells=())


def as_fitted(cells: Cells, variable: Variable, fitted: Sequence[str]) -> Coded:
    """Any rows, coded by the levels that a fit ended with. Other values are UNLISTED."""
    written = {word.text: word for word in variable.levels}
    members = {own.label.text: own.levels for own in variable.mergers}
    words = [members.get(level) or [written.get(level) or Word(level, variable.name.span)] for level in fitted]
    coded = cells.coded([word for own in words for word in own], selecting=True)
    return Coded(tuple(fitted), _moved(coded.codes, [k for k, own in enumerate(words) for _ in own]))


def numbers_of(cells: Cells, variable: Variable, hint: str) -> Floats:
    """A continuous variable. `hint` is the mend if it holds text."""
    values = cells.numbers(hint)
    if variable.ends is None:
        return values
    low, high = variable.ends
    if (outside := (values < low) | (values > high)).any():
        what = f"which is outside the scale of {low:g} to {high:g} that `reverse:` gives it"
        raise cells.refusal("bad-reverse", outside, what, "correct the value or the scale, or add `missing codes:`")
    return low + high - values


def _moved(codes: Ints, positions: list[int]) -> Ints:
    return np.array([*positions, UNLISTED, MISSING], dtype=np.int32)[codes]
