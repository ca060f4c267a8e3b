"""Looks over coded data for values that cannot, or should not, be fitted as they are."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence

import numpy as np

from ordsem.arrays import Floats
from ordsem.data.cells import Cells, Coded, as_written, is_alphabetical
from ordsem.data.dataset import Sample, Variable
from ordsem.data.numbers import number
from ordsem.data.table import folded
from ordsem.diagnostics import Notice, Problems, in_group, is_garbled, quoted, refusal

_USUAL_CODES = (-9999, -999, -99, -9, 99, 999, 9999)
_USUAL_ITEM_CODES = (*_USUAL_CODES, -98, -88, -77, -8, -7, -2, -1, 8, 9, 66, 77, 88, 97, 98, 777, 888, 997, 998)
_USUAL_WORDS = frozenset(("n/a", "na", "n.a.", "<na>", "null", "missing", "-", "?", "#value!", "#div/0!", "#ref!"))
_NO_ANSWER = re.compile(
    r"(don'?t|do not|can'?t|cannot) (know|say|remember)|dk\b|refus|declined?\b|prefer not|missing|skipped|inapplicable"
    r"|no (answer|response)$|not (answered|applicable|asked|stated|ascertained)|n/?a$"
)
_MANY_CATEGORIES = 20
_ITEM_VALUES = 12  # a scale of 0 to 10, and the missing value


def doubtful_numbers(name: str, values: Floats) -> Iterator[Notice]:
    is_code = np.isin(values, _USUAL_CODES)
    others = values[~is_code & ~np.isnan(values)]
    for code in np.unique(values[is_code]):
        # A code is suspect when it lies further from the other values than they spread, or alone below zero.
        if len(others) and (np.abs(others - code).min() > np.ptp(others) or code < 0 <= others.min()):
            yield _likely_code(name, f"{code:g}", ", far from its other values")


def doubtful_labels(cells: Cells, is_continuous: bool) -> Iterator[Notice]:
    name, labels = cells.name.text, cells.column.labels
    if misleading := cells.misleading_label():
        message = f"In `{name}`, the code {misleading[0]} has the label `{misleading[1]}`. The codes are used, and a "
        yield Notice("numeric-labels", message + "number in the script means a code unless it is in quotation marks.")
    if is_continuous:
        yield from _labelled_no_answer(cells, [code for code in labels if cells.holds(code)])


def _labelled_no_answer(cells: Cells, codes: Iterable[str]) -> Iterator[Notice]:
    for code in codes:
        if _NO_ANSWER.match(folded(label := cells.column.labels.get(code, ""))):
            yield _likely_code(cells.name.text, as_written(code), f", labelled `{label}`")


def _doubtful_order(cells: Cells, coded: Coded) -> Iterator[Notice]:
    """Programs number text in the order of the alphabet unless they are told another."""
    levels = coded.levels
    if cells.column.labels:
        is_text = all(level[:1].isalpha() for level in levels)
    else:
        numbers = [number(level) for level in levels]
        is_text = None in numbers or numbers != sorted(numbers, key=lambda value: value or 0)
    if len(levels) > 2 and is_text and is_alphabetical(levels):
        message = f"The stored order of `{cells.name.text}` is that of the alphabet: {quoted(levels)}. "
        yield Notice(
            "alphabetical-order", message + "List them from low to high after `levels`, to confirm or mend it."
        )


def doubtful_levels(cells: Cells, variable: Variable, coded: Coded) -> Iterator[Notice]:
    """For levels that were found in the data, and not declared."""
    name, levels = variable.name.text, coded.cells
    no_answers = {code: own for code in levels for own in _labelled_no_answer(cells, [code])}
    yield from no_answers.values()
    if variable.scale == "ordinal":
        yield from _doubtful_order(cells, coded)
        for level in (level for level in cells.column.order if level in levels and _NO_ANSWER.match(folded(level))):
            no_answers[level] = _likely_code(name, f'"{level}"', "")
            yield no_answers[level]
    if variable.scale == "ordinal" and len(levels) > _MANY_CATEGORIES:
        message = f"`{name}` is ordinal with {len(levels)} categories. If it is continuous, take it off `ordinal:`."
        yield Notice("many-categories", message)
    for level in levels:
        if folded(level) in _USUAL_WORDS:
            yield _likely_code(name, f'"{level}"', "")
    if garbled := next(filter(is_garbled, coded.levels), None):
        mend = "add a line such as `encoding: windows-1251`, or save the data as UTF-8"
        yield Notice("garbled-text", f"`{name}` holds `{garbled}`. If that is garbled, {mend}.")
    values = {k: value for k, level in enumerate(levels) if (value := number(level)) is not None}
    codes = _USUAL_ITEM_CODES if variable.scale == "ordinal" else _USUAL_CODES
    suspects = {k: value for k, value in values.items() if value in codes}
    if variable.scale == "ordinal" and len(values) > 2 and (coded.codes == len(levels) - 1).sum() == 1:
        suspects[len(levels) - 1] = values[len(levels) - 1]  # a slip such as 33 for 3
    others = np.array([value for k, value in values.items() if k not in suspects])
    for k, value in suspects.items():
        if len(others) < 2:
            is_apart = value in _USUAL_CODES
        else:
            is_far = np.abs(others - value).min() >= max(np.ptp(others), 3)
            is_apart = is_far or (value < 0 < others.min() and -others.max() not in suspects.values())
        if is_apart and levels[k] not in no_answers:
            yield _likely_code(name, levels[k], ", far from its other values")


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
            is_item[name] = is_item.get(name, True) and len(np.unique(column)) <= _ITEM_VALUES
    names = [name if name.replace(".", "_").isidentifier() else f"`{name}`" for name in is_item if is_item[name]]
    message = f"No response is ordinal, so {estimator} fits them all as continuous. If that is not meant, add "
    return Notice("nothing-ordinal", f"{message}`ordinal: {' '.join(names) or 'NAMES'}`.")


def _likely_code(name: str, code: str, where: str) -> Notice:
    message = f"`{name}` holds {code}{where}. If that means missing, add `missing codes: {code}`."
    return Notice("likely-missing-code", message)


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
