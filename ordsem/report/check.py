"""The report of `ordsem check`."""

from ordsem import __version__
from ordsem.report.as_text import as_text
from ordsem.report.document import (
    Document,
    Paragraph,
    section,
    table,
)
from ordsem.report.sections.data import data_section, variables_section, warnings_section
from ordsem.report.sections.ladder import planned_ladder_section
from ordsem.result import Check


def render_check(check: Check) -> str:
    rows = [
        (
            row.name,
            row.group or "",
            row.label,
            row.status,
            str(row.number or ""),
            f"line {row.line}" if row.line else "default",
        )
        for row in check.rows
    ]
    counts = [("Estimator", check.estimator), ("Free parameters", f"{check.parameters:,}")]
    if check.statistics is not None:
        counts.insert(1, ("Sample statistics", f"{check.statistics:,} ({check.kinds})"))
        counts.append(("Degrees of freedom", f"{check.statistics - check.parameters:,}"))
    verdict = "as far as can be told without fitting" if check.statistics is None else "yes"
    counts.append(("Identified", verdict if check.identified else "NO"))
    sections = [
        *data_section(check.data),
        *variables_section(check.data.variables),
        *section("Parameter table", table(("", "group", "label", "", "parameter", "from"), rows, "<<<<><")),
        *section("Constraints", [Paragraph(text, "line") for text in check.constraints]),
        *section(
            "Tests",
            table(("", "df"), [(name, str(df)) for name, df in check.tests.items()], "<>"),
        ),
        *planned_ladder_section(check.invariance),
        *section("Model", table((), counts, "<<")),
        *warnings_section("Warnings", check.warnings),
    ]
    return as_text([Document(f"ordsem {__version__}: check of {check.script}", sections)])
