"""Gathers what a whole report needs, and has it written in one format."""

from ordsem.analysis.fitted import Fitted
from ordsem.report.as_json import render_json
from ordsem.report.formats import render
from ordsem.report.run import run_document
from ordsem.result import Result


def report(fitted: Fitted, result: Result, format_name: str) -> str:
    """`format_name` is one of `report.formats.FORMATS`. Each format imports only what it needs."""
    if format_name == "text":
        return render([run_document(result)], format_name)
    if format_name == "json":
        return render_json(result)
    if format_name == "csv":
        from ordsem.report.as_csv import json_as_csv

        return json_as_csv(render_json(result), [result.warnings])
    return _published(fitted, result, format_name)


def _published(fitted: Fitted, result: Result, format_name: str) -> str:
    from ordsem.analysis.checksums import coded_checksum
    from ordsem.report.methods import Provenance
    from ordsem.report.page import Analysis, publish

    plan = fitted.plan
    is_all_filed = plan.checksums.keys() >= set(plan.dataset.file.split(", "))
    provenance = Provenance(plan.script.text, plan.checksums, None if is_all_filed else coded_checksum(plan.dataset))
    if format_name != "html":
        return publish([Analysis(run_document(result), result, provenance)], format_name)
    from ordsem.analysis.diagrams import path_svg
    from ordsem.analysis.plots import plots_of

    plots, diagram = plots_of(fitted, result), path_svg(fitted, result) or ""
    return publish([Analysis(run_document(result), result, provenance, None, plots, diagram)], format_name)
