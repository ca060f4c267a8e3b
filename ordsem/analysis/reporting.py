"""Gathers what a whole report needs, and has it written in one format."""

from ordsem.analysis.fitted import Fitted
from ordsem.report.as_json import render_json
from ordsem.report.formats import render
from ordsem.report.run import run_document
from ordsem.result import Result


def report(fitted: Fitted, result: Result, format_name: str) -> str:
    if format_name == "json":
        return render_json(result)
    return render([run_document(result)], format_name)
