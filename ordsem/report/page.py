"""A whole report as a page of HTML, or as Markdown or LaTeX."""

from collections.abc import Sequence
from dataclasses import field
from pathlib import PurePath
from typing import Any

from ordsem import __version__
from ordsem.mx_result import MxResult
from ordsem.plots import Plots
from ordsem.records import record
from ordsem.report.document import Document, Section
from ordsem.report.formats import render
from ordsem.report.methods import Provenance, methods_sections
from ordsem.report.summary import summary_section
from ordsem.result import Result

_MOST_LINES = 1000
"""Of the script, which may hold its data."""


@record
class Analysis:
    """A script's run, or one `job` of an Mx script. `diagram` is SVG in which users' text is escaped already."""

    document: Document
    result: Result
    provenance: Provenance
    job: MxResult | None = None
    plots: Plots = field(default_factory=Plots)
    diagram: str = ""


def publish(analyses: Sequence[Analysis], format_name: str) -> str:
    if format_name != "html":
        documents = [Document(own.document.title, [s for part in _parts(own) for s in part]) for own in analyses]
        return render(documents, format_name)
    from ordsem.report.as_html import filled

    return filled(
        "page.html",
        name=PurePath(analyses[0].result.script).name,
        version=__version__,
        most_lines=_MOST_LINES,
        jobs=[_on_page(own, f"job{k}") for k, own in enumerate(analyses, 1)],
    )


def _parts(analysis: Analysis) -> tuple[list[Section], list[Section], list[Section]]:
    """What opens the report, its tables, and what ends it."""
    sections = analysis.document.sections
    return (
        [own for own in sections if own.tone != "plain"] + summary_section(analysis.result, analysis.job),
        [own for own in sections if own.tone == "plain"],
        methods_sections(analysis.result, analysis.provenance),
    )


def _on_page(analysis: Analysis, prefix: str) -> dict[str, Any]:
    from markupsafe import Markup

    from ordsem.report.charts.gallery import drawn

    opening, tables, ending = _parts(analysis)
    is_trusted = not any(notice.untrusted for notice in analysis.result.warnings)
    return {
        "id": prefix,
        "opening": opening,
        "script": analysis.provenance.script.expandtabs(4).rstrip().splitlines(),
        "diagram": Markup(analysis.diagram),
        "charts": drawn(analysis.plots, analysis.result, prefix) if is_trusted else [],
        "tables": tables,
        "ending": ending,
    }
