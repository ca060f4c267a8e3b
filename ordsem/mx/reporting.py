"""Runs an Mx script's jobs, and has their report written in one format."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from ordsem.analysis.fitted import Fitted
from ordsem.diagnostics import Notice
from ordsem.mx.loading import Loaded
from ordsem.mx.porter import port
from ordsem.mx.running import fitted_job, readied
from ordsem.mx_result import MxResult
from ordsem.plots import Plots
from ordsem.report.as_json import render_mx_json
from ordsem.report.mx import mx_documents, render_mx
from ordsem.textfiles import open_text


class MxRun(NamedTuple):
    job: Loaded
    outcome: MxResult
    fitted: Fitted


def run_jobs(jobs: Sequence[Loaded]) -> list[MxRun]:
    return [MxRun(job, *fitted_job(job)) for job in map(readied, jobs)]


def warnings_of(runs: Sequence[MxRun]) -> list[Notice]:
    return [notice for own in runs for notice in own.outcome.warnings]


def mx_report(runs: Sequence[MxRun], inputs: Sequence[Path], format_name: str) -> str:
    """`inputs` are the files that were read."""
    results = [own.outcome for own in runs]
    if format_name == "text":
        return render_mx(results)
    if format_name == "json":
        return render_mx_json(results)
    if format_name == "csv":
        from ordsem.report.as_csv import json_as_csv

        return json_as_csv(render_mx_json(results), [own.warnings for own in results])
    return _published(runs, inputs, format_name)


def _published(runs: Sequence[MxRun], inputs: Sequence[Path], format_name: str) -> str:
    from ordsem.analysis.checksums import file_checksums
    from ordsem.report.methods import Provenance
    from ordsem.report.page import Analysis, publish

    # The script may hold data itself, so it has a checksum too.
    with open_text(runs[0].job.job.script) as stream:
        provenance = Provenance(stream.read(), file_checksums(filter(Path.is_file, inputs)), None)
    results = [own.outcome for own in runs]
    plots = [_plots(*own) if format_name == "html" else Plots() for own in runs]
    analyses = [
        Analysis(document, own.result, replace(provenance, script="") if k else provenance, own, plots[k])
        for k, (document, own) in enumerate(zip(mx_documents(results), results))
    ]
    return publish(analyses, format_name)


def _plots(job: Loaded, outcome: MxResult, fitted: Fitted) -> Plots:
    """Of the job's first fit, with Mx's names for its intervals."""
    from ordsem.analysis.plots import plots_of

    spelled = {name.replace(" ", ""): own.name for own, name in port(job, job.job.script.parent).targets.items()}
    names = {own.name: spelled.get(own.name.replace(" ", ""), "") for own in fitted.plan.targets}
    return plots_of(fitted, outcome.result, names)
