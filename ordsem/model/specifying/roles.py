"""`responses:` and `definition:` lines, as entries that give a variable its role and add no parameter."""

from collections.abc import Iterator

from ordsem.diagnostics import Problems, Word, refusal
from ordsem.language import keywords
from ordsem.language.groups import GroupLines
from ordsem.language.script import Script
from ordsem.model.specifying.columns import Columns
from ordsem.model.specifying.formulas import DEFINITION, RESPONSE, Entry


def role_entries(script: Script, columns: Columns, problems: Problems) -> list[Entry]:
    found: list[Entry] = []
    blocks: list[Word | None] = [*script.blocks]
    for block in blocks or [None]:
        with problems.gathered():
            found += _of_block(script, script.lines_of(block), block, columns)
    return found


def _of_block(script: Script, lines: GroupLines, block: Word | None, columns: Columns) -> Iterator[Entry]:
    definitions = [columns.variable(word) for word in columns.expand(lines.names.get("definition", ()))]
    yield from (Entry(word, DEFINITION, (), (), word.span, block) for word in definitions)
    paths = [formula for formula in script.formulas if formula.block in (None, block) or not script.blocks]
    if "covariance" not in lines.algebra:
        for keyword in (*keywords.MOMENT_KEYWORDS, "responses"):
            if keyword in lines.heads:
                hint = "add that line; path lines name their own responses, means and thresholds"
                raise refusal("no-model", f"`{keyword}:` needs a `covariance:` line", lines.heads[keyword], hint)
        return
    if paths:
        hint = "to use algebra in a path, define it with `:=` and give the path that label"
        raise refusal("conflicting-declarations", "this group already has `covariance:`", paths[0].relation.span, hint)
    if "responses" in lines.names:
        words = list(columns.expand(lines.names["responses"]))
    else:
        others = [script.settings[role] for role in keywords.COLUMN_KEYWORDS if role in script.settings]
        others += [*definitions, *(own.column for own in lines.select)]
        others += columns.expand(script.group_by.names if script.group_by else ())
        taken = set(map(columns.position, others))
        words = [
            Word(name, lines.heads["covariance"]) for i, name in enumerate(columns.names) if name and i not in taken
        ]
    seen = {word.text for word in definitions}
    for word in map(columns.variable, words):
        if word.text in seen:
            raise refusal("conflicting-declarations", f"`{word.text}` is listed twice", word.span, "give it one role")
        seen.add(word.text)
        yield Entry(word, RESPONSE, (), (), word.span, block)
