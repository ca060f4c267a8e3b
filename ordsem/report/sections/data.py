"""The data as read, and the warnings: the parts that a run and a check share."""

from collections.abc import Sequence
from dataclasses import replace

from ordsem.diagnostics import Notice, counted, listed
from ordsem.report.document import (
    Paragraph,
    Section,
    section,
    table,
)
from ordsem.result import DataSummary, VariableSummary


def data_section(data: DataSummary) -> list[Section]:
    if not data.variables:
        return []
    has_counts = "frequency" in data.columns
    rows = [("File", data.file), *[("Read", counted(data.rows_read, "row"))] * (data.rows_read > 0)]
    for dropped in data.dropped:
        subjects = f" ({counted(dropped.subjects, 'subject')})" if has_counts and dropped.subjects else ""
        rows.append(("Dropped", f"{counted(dropped.rows, 'row')}{subjects} with {dropped.reason}"))
    rows.append(
        ("Used", counted(data.n, "subject") + (f", counted by {data.columns['frequency']}" if has_counts else ""))
    )
    if data.groups:
        sizes = listed((f"{name} ({n:,})" for name, n in data.groups.items()), 20)
        rows.append(("Groups", f"by {data.columns['group']}: {sizes}" if "group" in data.columns else sizes))
    rows += [(f"{role.title()}s", data.columns[role]) for role in ("weight", "cluster") if role in data.columns]
    if "occasion" in data.columns:
        within = f" within {data.columns['subject']}" if "subject" in data.columns else ", one column for each"
        rows.append(("Repeated", f"by {data.columns['occasion']}{within}"))
    kinds: dict[str, list[str]] = {}
    for variable in data.variables:
        reference = f" (against {next(iter(variable.counts))})" if variable.scale == "nominal" else ""
        kinds.setdefault(f"{variable.scale.title()} {variable.role}s", []).append(variable.name + reference)
    rows += [(kind, listed(names, 12)) for kind, names in kinds.items()]
    rows += [("Reversed", listed(data.reversed, 50))] * bool(data.reversed)
    rows += [("Merged", f"{levels} in {listed(names, 50)}") for levels, names in data.merged]
    return section("Data", table((), rows, "<<"))


def variables_section(variables: Sequence[VariableSummary]) -> list[Section]:
    rows = [(v.name, f"{v.scale} {v.role}", f"{v.missing:,}" if v.missing else "", _values(v)) for v in variables]
    return section("Variables", table(("", "", "missing", "values (subjects)"), rows, "<<><"))


def _values(variable: VariableSummary) -> str:
    if variable.span:
        return f"{variable.span[0]:g} to {variable.span[1]:g}"
    return ", ".join(f"{level} ({count:,})" for level, count in variable.counts.items())


def warnings_section(title: str, notices: Sequence[Notice]) -> list[Section]:
    items = [Paragraph(f"{notice.message} [{notice.code}]", "item") for notice in notices]
    return [Section(title, items, "warning")] if items else []


def untrusted_section(notices: Sequence[Notice]) -> list[Section]:
    """Of `notices`, only the reasons not to trust the result."""
    found = warnings_section("DO NOT TRUST THIS RESULT", [notice for notice in notices if notice.untrusted])
    return [replace(own, tone="untrusted") for own in found]
