"""Looks over coded data for values that cannot, or should not, be fitted as they are."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from ordsem.data.cells import Cells, Coded, is_alphabetical
from ordsem.data.dataset import Sample, Variable
from ordsem.data.likely_codes import ITEM_VALUES, codes_among_levels, labelled_no_answer
from ordsem.data.numbers import number
from ordsem.diagnostics import Notice, Problems, in_group, is_garbled, listed, quoted, refusal

_CONFIRM = "List them from low to high after `levels`, to confirm or mend it."
_MANY_CATEGORIES = 20


def labelled_predictor(cells: Cells) -> Iterator[Notice]:
    """A label for every value is the mark of a variable with categories."""
    name, values = cells.name.text, cells.numbers("")
    held = set(np.unique(values[~np.isnan(values)]).tolist())
    if len(held) > 2 and held <= set(map(number, cells.column.labels)):
        message = f"Every value of `{name}` has a label, and it is fitted as a number. For an effect of each level, "
        yield Notice("labelled-predictor", message + f"add `nominal: {name}`.")


def doubtful_labels(cells: Cells, is_continuous: bool) -> Iterator[Notice]:
    name, labels = cells.name.text, cells.column.labels
    if misleading := cells.misleading_label():
        message = f"In `{name}`, the code {misleading[0]} has the label `{misleading[1]}`. The codes are used, and a "
        yield Notice("numeric-labels", message + "number in the script means a code unless it is in quotation marks.")
    if is_continuous:
        yield from labelled_no_answer(cells, [code for code in labels if cells.holds(code)])


def doubtful_levels(cells: Cells, variable: Variable, coded: Coded) -> Iterator[Notice]:
    """For levels that were found in the data, and not declared."""
    name, levels = variable.name.text, coded.cells
    yield from codes_among_levels(cells, variable.scale == "ordinal", coded)
    if variable.scale == "ordinal":
        yield from _doubtful_order(cells, coded)
        yield from _fractions(name, levels)
        if len(levels) > _MANY_CATEGORIES:
            message = f"`{name}` is ordinal with {len(levels)} categories. If it is continuous, take it off `ordinal:`."
            yield Notice("many-categories", message)
    if garbled := next(filter(is_garbled, coded.levels), None):
        mend = "add a line such as `encoding: windows-1251`, or save the data as UTF-8"
        yield Notice("garbled-text", f"`{name}` holds `{garbled}`. If that is garbled, {mend}.")


def _doubtful_order(cells: Cells, coded: Coded) -> Iterator[Notice]:
    """Unless they are told another order, programs number text by the alphabet, or as it first appears."""
    name, column, levels = cells.name.text, cells.column, coded.levels
    if column.labels:
        is_text = all(level[:1].isalpha() for level in levels)
    else:
        numbers = [number(level) for level in levels]
        is_text = None in numbers or numbers != sorted(numbers, key=lambda value: value or 0)
    if len(levels) < 3 or not is_text:
        return
    if is_alphabetical(levels):
        message = f"The stored order of `{name}` is that of the alphabet: {quoted(levels)}. "
        yield Notice("alphabetical-order", message + _CONFIRM)
    elif column.order and not column.is_ordered and levels == tuple(filter(levels.__contains__, column.cells)):
        message = f"`{name}` is an unordered factor, whose levels stand as they first appear: {quoted(levels)}. "
        yield Notice("unordered-factor", message + _CONFIRM)


def _fractions(name: str, levels: Sequence[str]) -> Iterator[Notice]:
    """As when a mean was put in place of a missing answer. Halves may be a scale's own steps."""
    values = {level: value for level in levels if (value := number(level)) is not None}
    odd = [level for level, value in values.items() if value % 0.5]
    if odd and len(odd) < sum(value.is_integer() for value in values.values()):
        message = f"`{name}` holds {listed(odd)} among whole numbers, and each is fitted as a category. If they "
        yield Notice("fractional-category", message + "were imputed, make them missing again.")


def undeclared_items(sample: Sample) -> Iterator[Notice]:
    """Continuous responses with the very codes of an ordinal one, as if left off the `ordinal:` line."""
    codes = {tuple(map(number, levels)) for levels in sample.categories.values()}
    if not codes:
        return
    continuous = (own for own in zip(sample.responses, sample.values.T) if own[0] not in sample.categories)
    if found := [name for name, column in continuous if tuple(np.unique(column[~np.isnan(column)])) in codes]:
        message = f"Fitted as continuous, though coded like an ordinal response: {quoted(found)}. "
        yield Notice("undeclared-item", message + "If that is not meant, complete the `ordinal:` line.")


def nothing_ordinal(estimator: str, samples: Sequence[Sample]) -> Notice:
    """For an estimator of polychoric correlations that has been given none to estimate."""
    is_item: dict[str, bool] = {}
    for sample in samples:
        for name, column in zip(sample.responses, sample.values.T):
            is_item[name] = is_item.get(name, True) and len(np.unique(column)) <= ITEM_VALUES
    names = [name if name.replace(".", "_").isidentifier() else f"`{name}`" for name in is_item if is_item[name]]
    message = f"No response is ordinal, so {estimator} fits them all as continuous. If that is not meant, add "
    return Notice("nothing-ordinal", f"{message}`ordinal: {' '.join(names) or 'NAMES'}`.")


def check_variation(samples: Sequence[Sample], variables: Mapping[str, Variable]) -> None:
    """Refuses a response that takes one value in some group, or none in any."""
    problems = Problems()
    answered = {name for sample in samples for name in sample.responses}
    for sample in samples:
        for name in sample.absent:
            if name not in answered:
                span = variables[name].name.span
                problems.add(refusal("constant-variable", f"`{name}` has no values", span, "take it out of the model"))
        for name, column in zip(sample.responses, sample.values.T):
            if (value := np.nanmin(column)) == np.nanmax(column):
                shown = sample.categories[name][int(value)] if name in sample.categories else f"{value:g}"
                message = f"`{name}` is always `{shown}`{in_group(sample.group)}"
                hint = "take it out of the model" + (", or merge or leave out that group" if sample.group else "")
                problems.add(refusal("constant-variable", message, variables[name].name.span, hint))
    problems.raise_any()
