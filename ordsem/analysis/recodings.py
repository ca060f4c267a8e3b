"""Puts a script's `select:`, `reverse:`, `merge:` and `missing codes NAMES:` lines on the variables that they name."""

from collections.abc import Iterator
from dataclasses import replace

from ordsem.data.dataset import Merger, Selection, Variable
from ordsem.diagnostics import Notice, Problems, Word, refusal, unsupported
from ordsem.language.data_lines import written_out
from ordsem.language.script import Script
from ordsem.model.specifying.columns import Columns
from ordsem.model.specifying.specification import Specification


def selections_of(script: Script, columns: Columns) -> Iterator[Selection]:
    """A column has the levels that it is declared with, even if it is not in the model."""
    declarations = [*(("ordinal", own) for own in script.ordinal), *(("nominal", own) for own in script.nominal)]
    own_codes = _own_missing_codes(script, columns) if script.lines.select else {}
    codes = {position: own.missing_codes for position, own in own_codes.items()}
    for line in (line for line in script.repeated if line.columns and codes):  # a wide variable and its columns are one
        positions = [columns.position(word) for word in columns.expand([*line.names, *line.columns])]
        codes |= dict.fromkeys(positions, tuple(code for position in positions for code in codes.get(position, ())))
    for condition in script.lines.select:
        position, levels = columns.position(condition.column), tuple[Word, ...]()
        scale = "continuous"
        for kind, own in declarations:
            if own.levels and position in map(columns.position, columns.expand(own.names)):
                scale, levels = kind, tuple(written_out(own.levels))
        name = columns.variable(condition.column)
        variable = Variable(name, position, scale, levels, missing_codes=codes.get(position, ()))
        yield Selection(variable, condition.comparison, condition.values)


def add_recodings(specification: Specification, columns: Columns, problems: Problems) -> None:
    """A column that the model does not use may be named, as it may after `ordinal:`."""
    with problems.gathered():
        specification.notices += _shared_lines(specification.script)
    found = _recodings(specification.script, columns, problems)
    if not found:
        return
    design = specification.design
    with problems.gathered():
        for stacked, sources in design.repetition.stacks.items() if design.repetition else ():
            _pass_on(found, stacked, sources)
        others = [design.frequency, design.weight, design.cluster]
        others += [design.repetition.occasion, design.repetition.subject] if design.repetition else []
        for own in (found[other.position] for other in others if other and other.position in found):
            what = f"recoding `{own.name.text}`, which counts the rows or tells them apart,"
            raise unsupported(what, own.name.span, "recode it in the data")
    for name, variable in specification.variables.items():
        with problems.gathered():
            specification.variables[name] = _recoded(variable, found.get(variable.position))
    if design.group:
        with problems.gathered():
            own_group = _recoded(replace(design.group, scale="nominal"), found.get(design.group.position))
            specification.design = replace(design, group=replace(own_group, scale=design.group.scale))


def _shared_lines(script: Script) -> Iterator[Notice]:
    mend = "To treat the groups differently, give each block its own `data:` and `select:`, without `group by:`"
    selecting = {block.text: head for block, head in script.shared_lines if head.source.lower() == "select"}
    if len(selecting) > 1:
        message = "each group has a `select:`, and all of them would apply to every group"
        raise refusal("bad-block", message, [*selecting.values()][1], mend[0].lower() + mend[1:])
    for block, head in script.shared_lines[:1]:
        message = f"Line {head.line} follows `group: {block.text}`, but applies to every group. If that is meant, move "
        yield Notice("shared-line", f"{message}it above the first `group:` line. {mend}.")


def _recodings(script: Script, columns: Columns, problems: Problems) -> dict[int, Variable]:
    found: dict[int, Variable] = {}
    for reverse in script.lines.reverse:
        with problems.gathered():
            for word in columns.expand(reverse.names):
                if (position := columns.position(word)) in found:
                    raise refusal("bad-reverse", f"`{word.text}` is reversed twice", word.span, "name it once")
                found[position] = Variable(word, position, is_reversed=True, ends=reverse.ends)
    for merge in script.lines.merge:
        with problems.gathered():
            for position, word in {columns.position(word): word for word in columns.expand(merge.names)}.items():
                own = found.get(position) or Variable(word, position)
                found[position] = replace(own, mergers=(*own.mergers, Merger(merge.levels, merge.label)))
    with problems.gathered():
        for position, own in _own_missing_codes(script, columns).items():
            found[position] = replace(found.get(position, own), missing_codes=own.missing_codes)
    return found


def _own_missing_codes(script: Script, columns: Columns) -> dict[int, Variable]:
    found: dict[int, Variable] = {}
    for line in script.lines.own_missing_codes:
        for word in columns.expand(line.names):
            own = found.setdefault(position := columns.position(word), Variable(word, position))
            found[position] = replace(own, missing_codes=(*own.missing_codes, *line.levels))
    return found


def _pass_on(found: dict[int, Variable], stacked: int, sources: tuple[int, ...]) -> None:
    """The columns of wide data become one variable, which has one coding."""
    if named := [found[position] for position in sources if position in found]:
        kinds = {(own.is_reversed, own.ends, own.mergers, own.missing_codes) for own in named}
        if stacked in found or len(named) < len(sources) or len(kinds) > 1:
            what = "recoding some of a repeated variable's columns"
            raise unsupported(what, named[0].name.span, "name the repeated variable alone, or all its columns alike")
        found[stacked] = named[0]


def _recoded(variable: Variable, recoding: Variable | None) -> Variable:
    if recoding is None:
        return variable
    name, span = variable.name.text, recoding.name.span
    if recoding.mergers and variable.scale == "continuous":
        message = f"`{name}` is continuous, so it has no levels to merge"
        raise refusal(
            "bad-merge", message, recoding.mergers[0].levels[0].span, f"add `ordinal: {name}` or `nominal: {name}`"
        )
    if recoding.is_reversed and variable.scale == "nominal":
        raise refusal(
            "bad-reverse", f"`{name}` has no order to reverse", span, "list its `levels` in the order you want"
        )
    if recoding.is_reversed and variable.scale == "continuous" and recoding.ends is None:
        hint = f"give them, as in `reverse: {name} within 1 5`, or add `ordinal: {name}`"
        raise refusal("bad-reverse", f"`{name}` is continuous, and the ends of its scale are not stated", span, hint)
    ends = recoding.ends if variable.scale == "continuous" else None
    return replace(
        recoding,
        name=variable.name,
        position=variable.position,
        scale=variable.scale,
        levels=variable.levels,
        ends=ends,
    )
