"""Finds each group's data, whether rows in a file or a summary, and matches the script's names to them."""

from collections import Counter
from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from ordsem.analysis.recodings import add_recodings, selections_of
from ordsem.data.coding import Coder
from ordsem.data.dataset import Dataset, Design, Selection
from ordsem.data.readers.opening import Request, open_data
from ordsem.data.readers.streams import numbers_in
from ordsem.data.readers.texts import inline_text
from ordsem.data.repeated import RepeatedCoder
from ordsem.data.summaries import Numbers, moment_sample, table_sample
from ordsem.data.table import DataFile, Table
from ordsem.diagnostics import Notice, Problems, Span, Word, in_group, refusal, unsupported
from ordsem.language import keywords
from ordsem.language.script import Script
from ordsem.language.syntax import Declaration, Grid, Name
from ordsem.model.nodes.expressions import constant_value
from ordsem.model.specifying.columns import Columns
from ordsem.model.specifying.formulas import Expander, factor_names
from ordsem.model.specifying.repetition import with_new_names
from ordsem.model.specifying.specification import GroupFormulas, Specification, names_in, specify
from ordsem.records import record
from ordsem.textfiles import located

_SOURCES = ("data", "table", "sample covariance", "sample correlation")


@record
class Source:
    """One file or summary, checked against the script. `read` takes whether to drop incomplete rows."""

    specification: Specification
    names: Sequence[str]
    files: Sequence[Path]
    open: Callable[[], tuple[list[GroupFormulas], Callable[[bool], Dataset]]]
    selections: Sequence[Selection] = ()
    rows: DataFile | None = None


def sources_of(script: Script, folder: Path, data: object, problems: Problems) -> list[Source]:
    """Mistakes are added to `problems`. Nothing but headers and summaries is read yet."""
    has_own_data = not script.group_by and any(lines.has_own_data for lines in script.block_lines.values())
    scripts = [(block, script.for_block(block)) for block in script.blocks] if has_own_data else [(None, script)]
    for name, count in Counter(block.text for block in script.blocks if has_own_data).items():
        if count > 1:
            span = [block.span for block in script.blocks if block.text == name][1]
            raise refusal("bad-block", f"there is already a group `{name}`", span, "rename one of them")
    if data is not None and any("data" in lines.heads for lines in script.block_lines.values()):
        raise refusal(
            "bad-value", "`--data` replaces one file, and these groups have their own", script.heads("data")[-1]
        )
    found = []
    for block, own in scripts:
        with problems.gathered():
            if own.formulas or own.heads("covariance"):
                found.append(_source(own, block, folder, data, problems))
            elif unused := own.heads(*keywords.MOMENT_KEYWORDS) or (
                own.heads(*_SOURCES) if not own.heads("fit function") else []
            ):
                raise refusal(
                    "no-model",
                    f"there is no model{in_group(block.text if block else None)}",
                    unused[0],
                    "add `covariance:`",
                )
    return found


def _source(script: Script, block: Word | None, folder: Path, data: object, problems: Problems) -> Source:
    heads = script.lines.heads
    given = [keyword for keyword in _SOURCES if keyword in heads]
    if len(given) > 1 or (data is not None and given not in ([], ["data"])):
        raise refusal("bad-summary", "a group takes one kind of data", heads[given[-1]], "keep one")
    if not given and data is None:
        where = block.span if block else Span(script.file)
        raise refusal("no-data", "the script names no data", where, "add `data: FILE`, or use `--data FILE`")
    kind = given[0] if given else "data"
    for_rows: tuple[str, ...] = ("frequency", "layout", "select", "definition", "row weight", "missing codes")
    for_rows = (*for_rows, "sheet", "decimal", *keywords.RECODING_KEYWORDS)
    for_moments = ("n", "sample means", *keywords.WEIGHT_KEYWORDS)
    for keyword in for_moments if kind == "data" else (*for_rows, *for_moments) if kind == "table" else for_rows:
        if keyword in heads:
            raise refusal("bad-summary", f"`{keyword}:` does not go with `{kind}:`", heads[keyword], "remove it")
    group = block.text if block else None
    if kind == "data":
        return _from_rows(script, group, folder, data, problems)
    if script.repeated:
        raise unsupported("`repeated:` with summary data", script.repeated[0].span, "give rows, with `frequency:`")
    if script.group_by or {"weight", "cluster"} & script.settings.keys():
        raise unsupported("`group by:`, `weight:` or `cluster:` with summary data", heads[kind], "use `group:` blocks")
    return _from_summary(script, group, kind, folder, problems)


def _listed(script: Script, keyword: str) -> tuple[str, ...]:
    words = list(Columns([]).expand(script.lines.names.get(keyword, ())))
    for name, count in Counter(word.text for word in words).items():
        if count > 1:
            raise refusal("duplicate-column", f"`{name}` is listed twice", script.lines.heads[keyword], "rename one")
    return tuple(word.text for word in words)


def open_rows(script: Script, folder: Path, data: object = None) -> DataFile:
    """The rows that a script names or holds, or else `data`: a path, or a frame in memory."""
    word, rows, sheet = script.settings.get("data"), script.lines.rows, script.settings.get("sheet")
    columns, named_at = _listed(script, "columns"), word.span if word and data is None else None
    encoding, layout = script.setting("encoding", ""), script.setting("layout", "lines")
    if "layout" in script.settings and not columns:
        raise refusal("no-header", "such a file has no header", script.settings["layout"].span, "add `columns: NAMES`")
    own = inline_text(*rows) if rows else located(folder, word.text) if word else None
    file = open_data(
        own if data is None else data, Request(names_in(script), named_at, sheet, encoding, columns, layout)
    )
    # Data that replace the script's own may well be of another kind.
    if data is None or own is None:
        if sheet and not file.has_sheets:
            raise refusal("which-sheet", "these data have no sheets", sheet.span, "remove this line")
        if columns and file.names != columns:
            what = "`columns:` with data that store their own names"
            raise unsupported(what, script.lines.heads["columns"], "remove this line")
    return file


def read_table(script: Script, file: DataFile, positions: Collection[int]) -> Table:
    mark = {"point": ".", "comma": ","}.get(script.setting("decimal", ""), "")
    return replace(file.read(positions), stated_decimal_mark=mark)


def _from_rows(script: Script, group: str | None, folder: Path, data: object, problems: Problems) -> Source:
    file = open_rows(script, folder, data)
    columns = Columns(with_new_names(file.names, script.repeated))
    columns.scales = _stored_scales(script, file, columns)
    specification = specify(script, columns, problems)
    add_recodings(specification, columns, problems)
    selections = list(selections_of(script, columns))

    def opened() -> tuple[list[GroupFormulas], Callable[[bool], Dataset]]:
        design, variables = specification.design, specification.variables
        used = [*variables.values(), design.group, design.frequency, design.weight, design.cluster]
        positions = {variable.position for variable in [*used, *(own.variable for own in selections)] if variable}
        table = read_table(script, file, design.repetition.to_read(positions) if design.repetition else positions)
        coder = (RepeatedCoder if design.repetition else Coder)(table, design, script.missing_codes, selections, group)
        formulas = specification.for_groups(coder.groups)
        return formulas, lambda listwise: coder.dataset(variables, [own.roles for own in formulas], listwise)

    path = located(folder, script.settings["data"].text) if data is None and not script.lines.rows else data
    return Source(specification, columns.names, [path] if isinstance(path, Path) else [], opened, selections, file)


def _stored_scales(script: Script, file: DataFile, columns: Columns) -> dict[int, str]:
    """A variable that is stacked from wide data has the scale that its columns share."""
    scales = dict(file.scales)
    for line in (line for line in script.repeated if line.columns and scales):
        first, *others = {scales.get(columns.position(word)) for word in columns.expand(line.columns)}
        if first and not others:
            scales |= dict.fromkeys(map(columns.position, columns.expand(line.names)), first)
    return scales


def _from_summary(script: Script, group: str | None, kind: str, folder: Path, problems: Problems) -> Source:
    lines = script.lines
    names = _listed(script, "columns") or _listed(script, "responses")
    if not names or (kind == "table" and len(names) != 2):
        hint = "add `columns: ROWS COLUMNS`" if kind == "table" else "add `columns: NAMES`, in the matrix's order"
        raise refusal("bad-summary", "these data need their variables' names", lines.heads[kind], hint)
    if kind == "table":
        columns = Columns(names)
        declared = {word.text for own in script.ordinal for word in columns.expand(own.names)}
        others = tuple(Name(name, lines.heads[kind]) for name in names if name not in declared)
        script = replace(script, ordinal=[*script.ordinal, Declaration(others, ())])
    elif script.ordinal:
        hint = "a matrix of polychoric correlations is fitted as it is; remove `ordinal:`"
        raise refusal("bad-summary", "a sample matrix has no categories", script.ordinal[0].names[0].span, hint)
    specification = specify(script, Columns(names), problems)
    files = {keyword: located(folder, own.text) for keyword, own in lines.numbers.items() if isinstance(own, Word)}
    given = {keyword: _numbers(keyword, own, files.get(keyword)) for keyword, own in lines.numbers.items()}
    if len(given.keys() & keywords.WEIGHT_KEYWORDS) > 1:
        raise refusal(
            "bad-summary", "a group takes one set of weights", script.heads(*keywords.WEIGHT_KEYWORDS)[-1], "keep one"
        )

    def opened() -> tuple[list[GroupFormulas], Callable[[bool], Dataset]]:
        (formulas,), variables, notices = specification.for_groups([group]), specification.variables, []
        if kind == "table":
            roles = replace(
                formulas.roles,
                responses=tuple(sorted(formulas.roles.responses, key=lambda own: variables[own].position)),
            )
            sample = table_sample(group, given[kind], roles, variables)
        else:
            is_wishart = script.setting("likelihood", "normal") == "wishart"
            sample = moment_sample(
                group, given, _subjects(script, kind), len(names), formulas.roles, variables, is_wishart
            )
        if kind == "sample correlation" and given.keys().isdisjoint(keywords.WEIGHT_KEYWORDS):
            message = (
                f"The correlations{in_group(group)} are fitted as if they were covariances, which makes standard "
                "errors wrong, and tests too if they are polychoric. Give their `asymptotic covariance:`, or raw data."
            )
            notices.append(Notice("correlations-as-covariances", message))
        file = str(files.get(kind, f"{kind} in the script"))
        return [formulas], lambda _: Dataset(file, 0, (sample,), Design(), notices=tuple(notices))

    return Source(specification, names, list(files.values()), opened)


def _numbers(keyword: str, written: Word | Grid, path: Path | None) -> Numbers:
    if isinstance(written, Grid):
        values = np.array([constant_value(cell) for row in written.rows for cell in row])
        if not (np.abs(values) < 1e100).all():
            raise refusal("not-a-number", "a cell is not a usable number", written.span, "check the cells")
        return Numbers(keyword, values, list(map(len, written.rows)), written.span)
    assert path is not None
    return Numbers(keyword, *numbers_in(path, written.span), written.span)


def _subjects(script: Script, kind: str) -> int:
    word = script.settings.get("n")
    if word is None or not (word.text.isdecimal() and len(word.text) < 13 and int(word.text) > 1):
        where = word.span if word else script.lines.heads[kind]
        raise refusal("bad-summary", "a sample matrix needs its number of subjects", where, "write `n: 200`")
    return int(word.text)


def joint_specification(script: Script, sources: Sequence[Source]) -> Specification:
    """For the names in tests and constraints, which may come from any group."""
    if len(sources) == 1 and sources[0].specification.script is script:
        return sources[0].specification
    parts = [source.specification for source in sources]
    columns = Columns(list(dict.fromkeys(name for source in sources for name in source.names)))
    return Specification(
        script,
        Expander(columns, factor_names(script.formulas)),
        list(dict.fromkeys(entry for part in parts for entry in part.entries)),
        {name: variable for part in parts for name, variable in part.variables.items()},
        parts[0].design if parts else Design(),
        [notice for part in parts for notice in part.notices],
        {name: link for part in parts for name, link in part.links.items()},
    )


def joint_dataset(datasets: Sequence[Dataset]) -> Dataset:
    if len(datasets) == 1:
        return datasets[0]
    if any(own.design.cluster for own in datasets):
        raise unsupported("`cluster:` where groups have their own data", None, "put them in one file, with `group by:`")
    rows_read, dropped = _joint_counts(datasets)
    return Dataset(
        ", ".join(dict.fromkeys(own.file for own in datasets)),
        rows_read,
        tuple(sample for own in datasets for sample in own.samples),
        datasets[0].design if datasets else Design(),
        dropped,
        tuple(predictor for own in datasets for predictor in own.predictors),
        tuple(notice for own in datasets for notice in own.notices),
        labels={name: labels for own in datasets for name, labels in own.labels.items()},
    )


def _joint_counts(datasets: Sequence[Dataset]) -> tuple[int, dict[str, tuple[int, int]]]:
    """The rows read and dropped. A file counts once, and a row that one group selects is not dropped by the rest."""
    readers: dict[object, list[Dataset]] = {}
    for position, own in enumerate(datasets):
        readers.setdefault(own.share.source if own.share else position, []).append(own)
    dropped: dict[str, tuple[int, int]] = {}
    for sharers in readers.values():
        shares = [own.share for own in sharers if own.share and len(sharers) > 1]
        if shares:
            suffix = f" (in {sharers[0].file})" if len(readers) > 1 else ""
            dropped |= {reason + suffix: sharers[0].dropped[reason] for reason in shares[0].skipped}
            if unchosen := int(np.sum(~np.any([share.rows for share in shares], axis=0))):
                dropped[f"values that no group selects{suffix}"] = (unchosen, 0)
        for own in sharers:
            counted = (*own.share.skipped, *own.share.unmet) if own.share and shares else ()
            dropped |= {f"{why} (for {own.groups[0]})": n for why, n in own.dropped.items() if why not in counted}
    return sum(sharers[0].rows_read for sharers in readers.values()), dropped
