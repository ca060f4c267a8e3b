"""From a script to its result."""

from functools import partial
from pathlib import Path

from ordsem.analysis.fitted import fit_plan
from ordsem.analysis.preparation import Plan, prepare, prepare_script
from ordsem.analysis.reporting import report
from ordsem.analysis.run import result_of
from ordsem.api.inputs import MODEL, Data, FileName, path_of, script_from, source_of
from ordsem.api.results import Result, Run
from ordsem.api.silence import quietly, warn_of
from ordsem.diagnostics import Problems, Span, unsupported
from ordsem.mx.recognition import is_mx
from ordsem.report.run import run_document
from ordsem.simulation.bootstrap import check_bootstrap, with_bootstrap
from ordsem.simulation.workers import Workers


def run(script: FileName, data: Data | None = None, *, jobs: int | None = None, scheduler: str | None = None) -> Result:
    """Fits a `.ord` or classic Mx file. `data` replaces the data that it names.

    A `bootstrap:` line runs in `jobs` processes, by default one for each core, or on the Dask cluster at `scheduler`.
    """
    with quietly(str(script)[:200]):
        path, source = path_of(script), source_of(data)
        if is_mx(path):
            result = _of_mx(path, data)
        else:
            result = _of_plan(prepare(path, source), path.parent, source, Workers(jobs, scheduler))
    warn_of(result.warnings)
    return result


def fit(model: str, data: Data | None = None, *, jobs: int | None = None, scheduler: str | None = None) -> Result:
    """Fits the text of a script to a pandas or Polars frame, a dict of columns, or a file. The rest is as for `run`."""
    with quietly(MODEL):
        problems, source = Problems(), source_of(data)
        plan = prepare_script(script_from(model, problems), problems, Path(), source)
        result = _of_plan(plan, Path(), source, Workers(jobs, scheduler))
    warn_of(result.warnings)
    return result


def _of_plan(plan: Plan, folder: Path, data: object, workers: Workers) -> Result:
    check_bootstrap(plan)
    fitted = fit_plan(plan)
    record = with_bootstrap(result_of(fitted), fitted, workers)
    written, warnings = partial(report, fitted, record), tuple(record.warnings)
    return Result(Run(record, fitted, warnings, written, lambda: [run_document(record)], folder.absolute(), data))


def _of_mx(path: Path, data: Data | None) -> Result:
    from ordsem.mx.loading import load
    from ordsem.mx.reporting import mx_report, run_jobs, warnings_of
    from ordsem.report.mx import mx_documents

    if data is not None:
        raise unsupported("`data` with an Mx script", Span(str(path)), "change the name after `File=`")
    jobs, inputs = load(path)
    runs = run_jobs(jobs)
    outcomes = [own.outcome for own in runs]
    written, warnings = partial(mx_report, runs, inputs), tuple(warnings_of(runs))
    return Result(Run(outcomes[0].result, None, warnings, written, partial(mx_documents, outcomes)))
