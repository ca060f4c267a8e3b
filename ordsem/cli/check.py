"""`ordsem check`."""

from argparse import ArgumentParser, Namespace

from ordsem.cli.flags import add_script
from ordsem.cli.outcome import Outcome


def add_arguments(parser: ArgumentParser) -> None:
    add_script(parser)


def execute(options: Namespace) -> Outcome:
    from ordsem.mx.recognition import is_mx

    return (_check_mx if is_mx(options.script) else _check)(options)


def _check(options: Namespace) -> Outcome:
    from ordsem.analysis.check import check
    from ordsem.analysis.preparation import prepare
    from ordsem.report.check import render_check

    checked = check(prepare(options.script, options.data))
    return Outcome(render_check(checked), notices=checked.warnings)


def _check_mx(options: Namespace) -> Outcome:
    from ordsem.mx.loading import load
    from ordsem.mx.running import check_job
    from ordsem.report.mx import render_mx_check

    jobs, _ = load(options.script, options.data)
    checks = [check_job(job) for job in jobs]
    return Outcome(render_mx_check(checks), notices=[notice for own in checks for notice in own.warnings])
