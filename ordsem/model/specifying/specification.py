"""Checks a script against the data's header, and works out what role each variable plays."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

import networkx as nx

from ordsem import limits
from ordsem.data.dataset import Design, Roles, Variable
from ordsem.diagnostics import Notice, Problems, Span, Word, nearest, quoted, refusal, too_large, unsupported
from ordsem.language.groups import GroupLines
from ordsem.language.keywords import COLUMN_KEYWORDS, MOMENT_KEYWORDS
from ordsem.language.script import Script
from ordsem.language.syntax import Declaration, Expression, Link, Name, Run, parts
from ordsem.model.rows.effects import links_of
from ordsem.model.specifying.columns import Columns
from ordsem.model.specifying.formulas import DEFINITION, Entry, Expander, factor_names
from ordsem.model.specifying.repetition import check_repeated_model, repetition_of
from ordsem.model.specifying.roles import role_entries
from ordsem.records import record


@record
class GroupFormulas:
    """One group's entries, and its variables in lavaan's order."""

    entries: Sequence[Entry]
    factors: tuple[str, ...]
    roles: Roles
    algebra: Mapping[str, tuple[Expression, ...]] = field(default_factory=dict)
    """Its moments by keyword, if the script gives them so."""
    ordinal: tuple[str, ...] = ()
    row_weight: tuple[Expression, ...] = ()


@dataclass(slots=True)
class Specification:
    script: Script
    expander: Expander
    entries: list[Entry]
    variables: dict[str, Variable]
    design: Design
    notices: list[Notice] = field(default_factory=list)
    links: dict[str, Link] = field(default_factory=dict)

    def for_groups(self, groups: Sequence[str | None]) -> list[GroupFormulas]:
        """Formulas outside any `group:` block belong to every group."""
        owner = {block: _block_group(block, groups) for block in self.script.blocks}
        for g, name in enumerate(groups):
            if owner and g not in owner.values():
                hint = f"add `group: {name}`, or leave that group out with `levels`"
                raise refusal("bad-block", f"group `{name}` has no block", self.script.blocks[0].span, hint)
        if not owner:
            return [self._group(self.entries, self.script.lines_of(None))] * len(groups)
        found = []
        for g in range(len(groups)):
            lines = self.script.lines_of(None)
            for block in (block for block in owner if owner[block] == g):
                lines = self.script.block_lines[block].under(lines)
            found.append(
                self._group([own for own in self.entries if own.block is None or owner[own.block] == g], lines)
            )
        return found

    def _group(self, entries: list[Entry], lines: GroupLines) -> GroupFormulas:
        factors = tuple(dict.fromkeys(entry.lhs.text for entry in entries if entry.op == "=~"))
        indicators = [name for entry in entries if entry.op == "=~" for name in entry.names]
        outcomes = [entry.subject.text for entry in entries if entry.op == "~"]
        others = [entry.lhs.text for entry in entries if entry.op not in ("=~", "~", DEFINITION)]
        others += [entry.rhs for entry in entries if entry.op == "~~"]
        responses = tuple(name for name in dict.fromkeys(indicators + outcomes + others) if name not in factors)
        modelled = {*responses, *factors}
        if len(modelled) > limits.VARIABLES:
            raise too_large("responses and factors", len(modelled), limits.VARIABLES, Span(self.script.file))
        problems = Problems()
        for entry in entries:
            with problems.gathered():
                self._check_roles(entry, factors, modelled)
        problems.raise_any()
        if not responses:
            raise refusal("no-model", "a group has no observed response", Span(self.script.file), "add its formulas")
        _refuse_circular_factors(entries)
        if self.design.repetition:
            check_repeated_model(self.script, self.design.repetition, entries, responses, self.variables)
        terms: dict[tuple[str, ...], tuple[str, ...]] = {}
        for entry in entries:
            if entry.op == "~" and entry.names[0] not in modelled:
                terms.setdefault(tuple(sorted(entry.names)), entry.names)
        causes = {entry.rhs for entry in entries if entry.op == "~"}
        self._warn_of_predictors([n for n in responses if n in causes and n not in indicators + outcomes], terms)
        definitions = tuple(dict.fromkeys(entry.lhs.text for entry in entries if entry.op == DEFINITION))
        for variable in (self.variables[name] for name in definitions):
            if variable.name.text in modelled or variable.scale != "continuous":
                message = f"`{variable.name.text}` is a definition variable, so it is a plain number, and no response"
                raise refusal("bad-definition", message, variable.name.span, "give it one role")
        return GroupFormulas(
            entries,
            factors,
            Roles(responses, tuple(terms.values()), definitions),
            {keyword: lines.algebra[keyword] for keyword in MOMENT_KEYWORDS if keyword in lines.algebra},
            tuple(name for name in responses if self.variables[name].scale == "ordinal"),
            lines.algebra.get("row weight", ()),
        )

    def _check_roles(self, entry: Entry, factors: Sequence[str], modelled: set[str]) -> None:
        for word in (entry.subject, *(part.name for part in entry.parts if entry.op != "|")):
            name = word.text
            if name not in factors and name not in self.variables:
                raise refusal("bad-block", f"the factor `{name}` is not defined in this group", word.span, "add `=~`")
            if name in modelled and name not in factors and self.variables[name].scale == "nominal":
                message = f"`{name}` is nominal, so it can only be a predictor"
                raise refusal("nominal-response", message, word.span, "if its levels have an order, use `ordinal:`")
            if len(entry.parts) > 1 and word != entry.subject and name in modelled:
                what = f"an interaction with the {'factor' if name in factors else 'response'} `{name}`"
                raise unsupported(what, entry.span, "only observed predictors can interact")
        for part in entry.parts:
            if part.level and (part.name.text in factors or self.variables[part.name.text].scale != "nominal"):
                name = part.name.text
                raise refusal("bad-term", f"`{name}` is not nominal", part.name.span, f"add `nominal: {name}`")
        name, form = entry.subject.text, f"{entry.effect.form}()" if entry.effect else entry.op
        if entry.effect and entry.names[0] in modelled:
            raise unsupported(f"`{form}` on a response or a factor", entry.span, "it takes observed predictors")
        if (entry.effect or form in ("|", "~*~")) and (name in factors or self.variables[name].scale != "ordinal"):
            raise refusal("bad-term", f"`{form}` is for ordinal variables", entry.lhs.span, f"is `{name}` one?")

    def _warn_of_predictors(self, promoted: list[str], terms: dict[tuple[str, ...], tuple[str, ...]]) -> None:
        if promoted:
            message = (
                f"The script gives {quoted(promoted)} a variance, covariance, intercept or threshold, so each is "
                "modelled as a response and not conditioned on. It covaries only where a `~~` line says so."
            )
            self.notices.append(Notice("random-predictor", message))
        ordinal = [name for term in terms for name in term if self.variables[name].scale == "ordinal"]
        if ordinal:
            message = (
                f"Ordinal predictors enter by category number (1, 2, ...): {quoted(dict.fromkeys(ordinal))}. "
                "Declare one `nominal:` to give each level its own effect."
            )
            self.notices.append(Notice("ordinal-predictor", message))


def names_in(script: Script) -> set[str]:
    """Every name that may be a column: what the data's header is recognised by."""
    declarations = [*script.ordinal, *script.nominal, *filter(None, [script.group_by])]
    pending: list[Expression] = [formula.relation for formula in script.formulas]
    pending += [name for declaration in declarations for name in declaration.names]
    pending += [name for line in script.repeated for name in (*line.names, *line.columns)]
    found = {word.text for word in script.settings.values()}
    found.update(word.text for line in script.repeated for word in (line.occasion, line.subject) if word)
    for lines in (script.lines, *script.block_lines.values()):
        pending += [name for names in lines.names.values() for name in names]
        found.update(condition.column.text for condition in lines.select)
    while pending:
        node = pending.pop()
        found.update(
            [node.text] if isinstance(node, Name) else [node.first, node.last] if isinstance(node, Run) else []
        )
        pending += parts(node)
    return found


def specify(script: Script, columns: Columns, problems: Problems) -> Specification:
    """Mistakes are added to `problems`. The result is of no use if there are any."""
    factors = factor_names(script.formulas)
    expander = Expander(columns, factors)
    entries: list[Entry] = []
    for formula in script.formulas:
        with problems.gathered():
            entries += expander.entries(formula.relation, formula.block)
        if len(entries) > limits.TABLE_ROWS:
            raise too_large("terms in the model", len(entries), limits.TABLE_ROWS, formula.relation.span)
    entries += role_entries(script, columns, problems)
    declared = _declared(script, columns, factors, problems)
    repetition = None
    if script.repeated:
        with problems.gathered():
            levels = next((line.levels for line in script.repeated if line.levels), ())
            repetition = repetition_of(script.repeated, columns, declared, _levels(Declaration((), levels)))
    variables: dict[str, Variable] = {}
    for entry in entries:
        for word in (entry.subject, *(part.name for part in entry.parts if entry.op != "|")):
            if word.text not in factors and word.text not in variables:
                variables[word.text] = declared.get(word.text) or Variable(
                    word, at := columns.position(word), columns.scales.get(at, "continuous")
                )
        # As in lavaan, writing a variable's thresholds declares it ordinal.
        if entry.op == "|" and entry.lhs.text in variables and entry.lhs.text not in declared:
            variables[entry.lhs.text] = replace(variables[entry.lhs.text], scale="ordinal")
    design = replace(_design(script, columns, variables, problems), repetition=repetition)
    notices, links = list(_clashes(entries, factors, columns)), links_of(script.links, columns, variables, problems)
    return Specification(script, expander, entries, variables, design, notices, links)


def _clashes(entries: Sequence[Entry], factors: set[str], columns: Columns) -> Iterator[Notice]:
    if shadowed := sorted(name for name in factors if name in columns):
        yield Notice("name-clash", f"The data have a column named as a factor, which is not used: {quoted(shadowed)}.")
    definitions = {entry.lhs.text for entry in entries if entry.op == DEFINITION}
    for entry in entries:
        for label in (modifier.span.source for modifier in entry.modifiers if entry.op == "~"):
            if label in columns and label.isidentifier() and label not in definitions:
                message = (
                    f"`{entry.span.source}` (line {entry.span.line}) labels a coefficient `{label}`, which is also a "
                    f"column. For an interaction, write `{label} + {entry.rhs} + {label}:{entry.rhs}`."
                )
                yield Notice("name-clash", message)


def _declared(script: Script, columns: Columns, factors: set[str], problems: Problems) -> dict[str, Variable]:
    declared: dict[str, Variable] = {}
    for scale, declaration in [*(("ordinal", d) for d in script.ordinal), *(("nominal", d) for d in script.nominal)]:
        for name in declaration.names:
            with problems.gathered():
                for written in columns.expand([name]):
                    if written.text in factors:
                        message = f"`{written.text}` is a factor, so it cannot be {scale}"
                        raise refusal("conflicting-declarations", message, written.span, "rename the factor")
                    word = columns.variable(written)
                    variable = Variable(word, columns.position(word), scale, _levels(declaration))
                    first = declared.setdefault(word.text, variable)
                    if (first.scale, [w.text for w in first.levels]) != (scale, [w.text for w in variable.levels]):
                        message = f"`{word.text}` is declared differently on line {first.name.span.line}"
                        raise refusal("conflicting-declarations", message, word.span, "declare it once")
    return declared


def _levels(declaration: Declaration) -> tuple[Word, ...]:
    """The declared levels, with `1..5` written out."""
    levels: list[Word] = []
    for word in declaration.levels:
        run = re.fullmatch(r"(-?[0-9]{1,9})\.\.(-?[0-9]{1,9})", word.span.source)
        numbers = range(int(run[1]), int(run[2]) + 1) if run else range(0)
        if (size := len(levels) + len(numbers)) > limits.NOMINAL_LEVELS:
            raise too_large("levels", size, limits.NOMINAL_LEVELS, word.span)
        levels += [Word(str(number), word.span) for number in numbers] or [word]
    return tuple(levels)


def _design(script: Script, columns: Columns, variables: dict[str, Variable], problems: Problems) -> Design:
    wanted = {role: word for role, word in script.settings.items() if role in COLUMN_KEYWORDS}
    levels: tuple[Word, ...] = ()
    if script.group_by:
        with problems.gathered():
            wanted["group"], *more = columns.expand(script.group_by.names)
            levels = _levels(script.group_by)
            if more:
                raise refusal("syntax", "`group by:` takes one column", more[0].span, "list groups after `levels`")
    found: dict[str, Variable] = {}
    for role, written in wanted.items():
        with problems.gathered():
            word = columns.variable(written)
            if word.text in variables and role in ("group", "frequency"):
                message = f"`{word.text}` is the {role} column, so it cannot be in the model too"
                raise refusal("conflicting-declarations", message, word.span, "keep one of the two uses")
            found[role] = Variable(word, columns.position(word), levels=levels if role == "group" else ())
    return Design(found.get("group"), found.get("frequency"), found.get("weight"), found.get("cluster"))


def _block_group(block: Word, groups: Sequence[str | None]) -> int:
    """A block is named for its group, or numbered from 1."""
    names = [name for name in groups if name is not None]
    if block.text in names:
        return names.index(block.text)
    if block.text in [str(g + 1) for g in range(len(names))]:
        return int(block.text) - 1
    hint = nearest(block.text, names, "groups") if names else f"to split by a column, write `group by: {block.text}`"
    raise refusal("bad-block", f"there is no group `{block.text}`", block.span, hint)


def _refuse_circular_factors(entries: Sequence[Entry]) -> None:
    measures = nx.DiGraph((e.lhs.text, e.rhs, {"span": e.span}) for e in entries if e.op == "=~" and e.parts)
    if not nx.is_directed_acyclic_graph(measures):
        cycle = nx.find_cycle(measures)
        path = " =~ ".join([cycle[0][0], *(effect for _, effect in cycle)])
        span = measures.edges[cycle[-1]]["span"]
        raise refusal("cycle", f"these factors measure each other: {path}", span, "remove one of the loadings")
