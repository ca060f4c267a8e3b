"""Matches `repeated:` lines to the data's columns, and keeps the model to what repeated responses allow."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

from ordsem.data.dataset import Repetition, Variable
from ordsem.diagnostics import Word, counted, refusal, unsupported
from ordsem.language.script import Script
from ordsem.language.syntax import Repeated
from ordsem.model.specifying.columns import Columns
from ordsem.model.specifying.formulas import Entry


def with_new_names(names: Sequence[str], lines: Sequence[Repeated]) -> list[str]:
    """The header, and after it the variables that stacking wide data makes."""
    header, made = Columns(names), dict[str, Word]()
    for line in lines:
        first = lines[0]
        if (line.occasion.text, line.subject and line.subject.text) != (
            first.occasion.text,
            first.subject and first.subject.text,
        ):
            message = f"this differs in its occasions or subjects from line {first.span.line}"
            raise refusal("conflicting-declarations", message, line.occasion.span, "end every `repeated:` line alike")
        if line.subject is None:
            for word in [*header.expand(line.names), *([line.occasion] if line is first else [])]:
                if word.text in header or made.setdefault(word.text, word) is not word:
                    message = f"this line makes a new variable, and there is already a `{word.text}`"
                    raise refusal("conflicting-declarations", message, word.span, "choose another name")
    return [*names, *made]


def repetition_of(
    lines: Sequence[Repeated], columns: Columns, declared: dict[str, Variable], levels: tuple[Word, ...]
) -> Repetition:
    """Adds the variables that the lines declare to `declared`. `levels` are those that they give the occasions."""
    word, subject = columns.variable(lines[0].occasion), lines[0].subject
    occasion = declared.get(word.text) or Variable(word, columns.position(word), "nominal")
    if levels and occasion.levels and [own.text for own in levels] != [own.text for own in occasion.levels]:
        message = f"`{word.text}` has other levels on line {occasion.name.span.line}"
        raise refusal("conflicting-declarations", message, levels[0].span, "list them once")
    levels, stacks = levels or occasion.levels, {}
    for line in lines if subject is None else ():
        (name,), sources = columns.expand(line.names), [columns.variable(own) for own in columns.expand(line.columns)]
        levels = levels or tuple(sources)
        stacks[columns.position(name)] = _sources(line, sources, len(levels), columns)
        _inherit(columns.variable(name), sources, columns, declared)
    for source in (own for line in lines for own in columns.expand(line.columns)):
        if columns.position(source) in stacks:
            message = f"`{source.text}` is made by `repeated:`, and is no column of the data"
            raise refusal("bad-repeated", message, source.span, "list the column of each occasion")
    declared[word.text] = occasion = replace(occasion, levels=levels)
    names = tuple(columns.variable(own).text for line in lines for own in columns.expand(line.names))
    return Repetition(names, occasion, Variable(subject, columns.position(subject)) if subject else None, stacks)


def _sources(line: Repeated, sources: Sequence[Word], occasions: int, columns: Columns) -> tuple[int, ...]:
    positions = tuple(map(columns.position, sources))
    if len(positions) != occasions or occasions < 2:
        message = f"this has {counted(len(positions), 'column')} for {counted(occasions, 'occasion')}"
        raise refusal("bad-repeated", message, line.span, "list one column for each of two or more occasions")
    for k, source in enumerate(sources):
        if positions[k] in positions[:k] or source.text == line.occasion.text:
            raise refusal("bad-repeated", f"`{source.text}` is listed twice", source.span, "list each column once")
    return positions


def _inherit(name: Word, sources: Sequence[Word], columns: Columns, declared: dict[str, Variable]) -> None:
    """A stacked variable has the scale and levels that it or its columns are declared with."""
    known = [declared[word.text] for word in (name, *sources) if word.text in declared]
    if not known:
        return
    model = max(known, key=lambda own: bool(own.levels))
    for own in known:
        if own.scale != model.scale or [w.text for w in own.levels] not in ([], [w.text for w in model.levels]):
            message = f"`{own.name.text}` and `{model.name.text}` are declared differently, and are one variable"
            raise refusal("conflicting-declarations", message, own.name.span, "declare them on one line")
    declared[name.text] = Variable(name, columns.position(name), model.scale, model.levels)


def check_repeated_model(
    script: Script,
    repetition: Repetition,
    entries: Sequence[Entry],
    responses: Collection[str],
    variables: Mapping[str, Variable],
) -> None:
    wide_form = "leave out `repeated:`, and model one column for each occasion"
    if script.has_matrices or script.heads("definition"):
        raise unsupported("`repeated:` with matrices or definition variables", script.repeated[0].span, wide_form)
    for entry in entries:
        if entry.op == "=~":
            hint = f"{wide_form}; a random subject effect is then `subject =~ 1*first + 1*second`"
            raise unsupported("a factor with `repeated:`", entry.span, hint)
    stacked = {position for own in repetition.stacks.values() for position in own}
    for name, word in ((name, variables[name].name) for name in responses):
        if name not in repetition.names:
            is_source = variables[name].position in stacked
            hint = f"model `{repetition.names[0]}`" if is_source else f"list it on a `repeated:` line, or {wide_form}"
            raise refusal("bad-repeated", f"the response `{name}` is not a repeated one", word.span, hint)
        if variables[name].scale != "ordinal":
            raise unsupported(f"a repeated response that is not ordinal (`{name}`)", word.span, "add `ordinal:`")
