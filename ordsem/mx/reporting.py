"""Runs an Mx script's jobs, and has their report written in one format."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from ordsem.analysis.fitted import Fitted
from ordsem.diagnostics import Notice
from ordsem.mx.loading import Loaded
from ordsem.mx.porter import port
from ordsem.mx.running import fitted_job, readied, run_job
from ordsem.mx_result import MxResult
from ordsem.plots import Plots
from ordsem.report.as_json import render_mx_json
from ordsem.report.mx import mx_documents, render_mx
from ordsem.textfiles import open_text


def mx_report(jobs: Sequence[Loaded], inputs: Sequence[Path], format_name: str) -> tuple[str, list[Notice]]:
    """With every job's warnings. `inputs` are the files that were read."""
    if format_name in ("html", "markdown", "latex"):
        text, results = _published(jobs, inputs, format_name)
    else:
        results = [run_job(readied(job)) for job in jobs]
        text = render_mx(results) if format_name == "text" else render_mx_json(results)
    if format_name == "csv":
        from ordsem.report.as_csv import json_as_csv

        text = json_as_csv(text, [own.warnings for own in results])
    return text, [notice for own in results for notice in own.warnings]


def _published(jobs: Sequence[Loaded], inputs: Sequence[Path], format_name: str) -> tuple[str, list[MxResult]]:
    from ordsem.analysis.checksums import file_checksums
    from ordsem.report.methods import Provenance
    from ordsem.report.page import Analysis, publish

    # The script may hold data itself, so it has a checksum too.
    with open_text(jobs[0].job.script) as stream:
        provenance = Provenance(stream.read(), file_checksums(filter(Path.is_file, inputs)), None)
    results, plots = [], []
    for job in map(readied, jobs):
        outcome, fitted = fitted_job(job)
        results.append(outcome)
        plots.append(_plots(job, outcome, fitted) if format_name == "html" else Plots())
    analyses = [
        Analysis(document, own.result, replace(provenance, script="") if k else provenance, own, plots[k])
        for k, (document, own) in enumerate(zip(mx_documents(results), results))
    ]
    return publish(analyses, format_name), results


def _plots(job: Loaded, outcome: MxResult, fitted: Fitted) -> Plots:
    """Of the job's first fit, with Mx's names for its intervals."""
    from ordsem.analysis.plots import plots_of

    spelled = {name.replace(" ", ""): own.name for own, name in port(job, job.job.script.parent).targets.items()}
    names = {own.name: spelled.get(own.name.replace(" ", ""), "") for own in fitted.plan.targets}
    return plots_of(fitted, outcome.result, names)
