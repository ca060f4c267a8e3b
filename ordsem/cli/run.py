"""`ordsem run`."""

from argparse import ArgumentParser, Namespace
from collections.abc import Sequence

from ordsem.cli.flags import add_script, add_workers
from ordsem.cli.formats import add_output, chosen_format
from ordsem.cli.outcome import Outcome
from ordsem.cli.replicating import bootstrap_step, refuse_idle_scheduler
from ordsem.diagnostics import Notice
from ordsem.report.output import check_target


def add_arguments(parser: ArgumentParser) -> None:
    add_script(parser)
    add_output(parser)
    add_workers(parser)


def execute(options: Namespace) -> Outcome:
    from ordsem.mx.recognition import is_mx

    chosen = chosen_format(options.format, options.output)
    text, notices = (_run_mx if is_mx(options.script) else _run)(options, chosen)
    return Outcome(text, options.output, notices, reports_notices=chosen != "csv")


def _run(options: Namespace, chosen: str) -> tuple[str, Sequence[Notice]]:
    from ordsem.analysis.fitted import fit_plan
    from ordsem.analysis.preparation import prepare
    from ordsem.analysis.reporting import report
    from ordsem.analysis.run import result_of

    plan = prepare(options.script, options.data)
    if options.output:
        check_target(options.output, plan.inputs, options.force)
    with_bootstrap = bootstrap_step(plan, options)
    fitted = fit_plan(plan)
    result = with_bootstrap(result_of(fitted), fitted)
    return report(fitted, result, chosen), result.warnings


def _run_mx(options: Namespace, chosen: str) -> tuple[str, Sequence[Notice]]:
    from ordsem.mx.loading import load
    from ordsem.mx.reporting import mx_report, run_jobs, warnings_of

    refuse_idle_scheduler(options, "an Mx script has none")
    jobs, inputs = load(options.script, options.data)
    if options.output:
        check_target(options.output, inputs, options.force)
    runs = run_jobs(jobs)
    return mx_report(runs, inputs, chosen), warnings_of(runs)
