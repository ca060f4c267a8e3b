"""Finds the copies that `invariance:` compares, and refuses a script on which its rungs would not be nested."""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import pairwise

from ordsem.diagnostics import OrdsemError, Span, Word, in_group, nearest, quoted, refusal, unsupported
from ordsem.language.keywords import RUNGS
from ordsem.language.script import Script
from ordsem.language.syntax import Ladder, Name, Run
from ordsem.model.model import Model
from ordsem.model.moments import GroupMoments
from ordsem.model.rows.ladder import Copies, Copy, place_of
from ordsem.model.specifying.columns import numbered_run
from ordsem.model.table import Row

_BY_HAND = "remove it, or state the models yourself with `invariant:`, labels and `test`"


def copies_of(ladder: Ladder, model: Model, script: Script) -> Copies:
    span = ladder.rungs[0].span
    if script.invariant:
        hint = "the ladder starts from a model with no ties; keep one of the two lines"
        raise unsupported("`invariant:` beside `invariance:`", script.invariant[0].classes[0].span, hint)
    series = _occasions(ladder, model) if ladder.over else [_groups(model, span)]
    _check_rungs(ladder, any(copy.thresholds for copies in series for copy in copies))
    ordinal = [(copy.group, item) for own in series for copy in own for item, _ in copy.thresholds]
    copies = Copies(series, {(g, item): len(model.samples[g].occupied(item)) for g, item in ordinal})
    for problem in _obstacles(copies, model, span):
        raise problem
    return copies


def _check_rungs(ladder: Ladder, has_ordinal: bool) -> None:
    for before, word in pairwise(ladder.rungs):
        if RUNGS.index(word.text) <= RUNGS.index(before.text):
            message = f"`{word.text}` cannot follow `{before.text}`"
            raise refusal("bad-ladder", message, word.span, f"the order is `{' '.join(RUNGS)}`")
    names = [word.text for word in ladder.rungs]
    if has_ordinal and "thresholds" not in names:
        message = "until their thresholds are equal, ordinal items have no common scale to compare on"
        raise refusal("bad-ladder", message, ladder.rungs[0].span, "begin with `thresholds`")
    if "loadings" not in names and names != ["thresholds"]:
        message = f"equal {names[-1]} say nothing about the factors unless the loadings are equal"
        raise refusal("bad-ladder", message, ladder.rungs[-1].span, "put `loadings` before it")


def _loadings(model: Model, group: int) -> list[Row]:
    """Those of observed items, the items that nobody in the group answered included."""
    rows = [*model.table.of_group(group), *(row for row in model.table.left_out if row.group == group)]
    return [row for row in rows if row.op == "=~" and row.rhs not in model.table.factors[group] and not row.is_zero]


def _copy(model: Model, group: int, loadings: Sequence[Row]) -> Copy:
    sample = model.samples[group]
    for row in loadings:
        if row.rhs in sample.absent:
            what = f"`invariance:` when nobody{in_group(sample.group)} answered `{row.rhs}`"
            raise unsupported(what, row.span, "leave out the item or the group")
    items = tuple(dict.fromkeys(row.rhs for row in loadings))
    thresholds = tuple((item, f"t{k}") for item in items for k in range(1, len(sample.categories.get(item, ()))))
    factors = tuple(dict.fromkeys(row.lhs for row in loadings))
    return Copy(group, factors, items, tuple((row.lhs, row.rhs) for row in loadings), thresholds)


def _groups(model: Model, span: Span) -> list[Copy]:
    if len(model.samples) < 2:
        hint = "add `group by: COLUMN`, or end the line with `over f1 f2`"
        raise refusal("needs-groups", "`invariance` compares groups or occasions", span, hint)
    loadings = [{row.key: row for row in _loadings(model, g)} for g in range(len(model.samples))]
    every = {key: row for own in loadings for key, row in own.items()}
    if not every:
        raise refusal("bad-ladder", "`invariance` compares factors, and the model has none", span, "add a `=~` line")
    for sample, own in zip(model.samples, loadings):
        if lacking := [row for key, row in every.items() if key not in own]:
            message = f"`invariance` needs the same loadings in every group, and `{sample.group}` lacks this one"
            raise refusal("bad-ladder", message, lacking[0].span, "give each group the same `=~` lines")
    return [_copy(model, g, [own[key] for key in every]) for g, own in enumerate(loadings)]


def _spelled_out(name: Name | Run) -> list[str]:
    return [name.text] if isinstance(name, Name) else numbered_run(name) or [name.span.source]


def _occasions(ladder: Ladder, model: Model) -> list[list[Copy]]:
    words = [Word(text, name.span) for name in ladder.over for text in _spelled_out(name)]
    if len(words) < 2:
        raise refusal("bad-ladder", "`over` needs two or more factors", words[0].span, "name one for each occasion")
    series = []
    for g, sample in enumerate(model.samples):
        loadings, seen = _loadings(model, g), set[str]()
        copies: list[Copy] = []
        for word in words:
            copy = _copy(model, g, [row for row in loadings if row.lhs == word.text])
            if not copy.items:
                message = f"`{word.text}` is not a factor with observed items{in_group(sample.group)}"
                raise refusal(
                    "bad-ladder", message, word.span, nearest(word.text, (r.lhs for r in loadings), "factors")
                )
            if shared := [item for item in copy.items if item in seen]:
                message = f"an earlier occasion also has {quoted(shared)}"
                raise refusal("bad-ladder", message, word.span, "each occasion needs its own columns")
            seen.update(copy.items)
            copies.append(copy)
            if len(copy.items) != len(copies[0].items):
                message = f"`{word.text}` has {len(copy.items)} items, and `{words[0].text}` has {len(copies[0].items)}"
                raise refusal("bad-ladder", message, word.span, "items are matched by position")
            for pair in zip(copies[0].items, copy.items):
                _check_alike(pair, model.groups[g], word.span)
        series.append(copies)
    return series


def _check_alike(pair: tuple[str, str], group: GroupMoments, span: Span) -> None:
    matched = f"{quoted(pair)} are matched by position, but their"
    if len({group.sample.categories.get(item) for item in pair}) > 1:
        hint = "declare both `ordinal:` with the same `levels`"
        raise refusal("bad-ladder", f"{matched} categories differ", span, hint)
    if len({link and (link.name, link.shape) for link in map(group.links.get, pair)}) > 1:
        raise refusal("bad-ladder", f"{matched} links differ", span, "give them the same link")


def _obstacles(copies: Copies, model: Model, span: Span) -> Iterator[OrdsemError]:
    """The rungs change the origins and units of the items and factors, so nothing else may depend on those."""
    table, every = model.table, [copy for series in copies.series for copy in series]
    items = {(copy.group, name) for copy in every for name in copy.items}
    moved = items | {(copy.group, name) for copy in every for name in copy.factors}
    compared = {place for kind in RUNGS for places in copies.matched(kind) for place in places}
    tied = {row for pair in table.ties for row in pair}
    rows = [row for row in table.rows if {(row.group, row.subject), (row.group, row.rhs)} & moved]
    anchors = Counter((row.group, row.lhs) for row in table.rows if _sets_unit(row, model))
    for row in rows:
        is_ordinal = row.lhs in model.samples[row.group].categories
        if row in tied or (row.label and place_of(row) in compared):
            what = "the label on"
        elif row.effect:
            what = "the effect"
        elif row.op == "~" and (row.group, row.rhs) in items:
            what = "an item as the predictor in"
        elif row.op == "=~" and (row.group, row.lhs) in moved and row.rhs in table.factors[row.group]:
            what = "a factor among the items in"
        elif _sets_unit(row, model):
            what = "a second fixed value for one factor's unit," if anchors[row.group, row.lhs] > 1 else ""
        elif row.op == "~1" and (is_ordinal or row.lhs in table.factors[row.group]):
            what = "" if row.is_zero else "a setting for"
        elif is_ordinal and (row.is_variance or row.op == "~*~"):
            what = "" if row.derived or (not row.free and row.value == 1) else "a setting for"
        elif row.op in ("=~", "~", "~~") and not row.is_variance:
            what = "" if row.free or row.is_zero else "the fixed value of"
        else:
            what = "" if row.free or not row.span else "the fixed value of"
        if what and row.span:
            yield unsupported(f"`invariance:` with {what} `{row.name}`", row.span, _BY_HAND)
    parameters = {model.graph.parameter(row) for row in rows}
    for constraint in model.constraints:
        if parameters.intersection(constraint.node.support.tolist()):
            yield unsupported(f"`invariance:` with the constraint {constraint.text}", constraint.span or span, _BY_HAND)


def _sets_unit(row: Row, model: Model) -> bool:
    is_factor = row.lhs in model.table.factors[row.group]
    return is_factor and (row.op == "=~" or row.is_variance) and not row.free and not row.is_zero
