"""`ordsem simulate`."""

from argparse import ArgumentParser, ArgumentTypeError, Namespace
from typing import TYPE_CHECKING

from ordsem.cli.flags import add_script, add_workers
from ordsem.cli.formats import add_output, chosen_format, set_encoding
from ordsem.cli.outcome import Outcome
from ordsem.cli.replicating import progress_bars, refuse_idle_scheduler
from ordsem.diagnostics import Problems, Span, unsupported
from ordsem.report.output import check_target

if TYPE_CHECKING:
    from ordsem.simulation.population import Population

_CSV_SUFFIXES = ("", ".csv", ".txt", ".dat")


def add_arguments(parser: ArgumentParser) -> None:
    add_script(parser)
    parser.add_argument(
        "--n", type=_sizes, metavar="N", help="subjects in all, or by group as 80:120; by default the data's"
    )
    parser.add_argument("--replications", type=int, metavar="R", help="fit R samples; report bias, coverage and power")
    parser.add_argument(
        "--values", type=str.lower, choices=("stated", "fitted"), help="by default fitted, if the script has data"
    )
    parser.add_argument("--seed", type=int, metavar="SEED", help="by default the script's `seed:`, or 1")
    add_output(parser)
    add_workers(parser)


def _sizes(text: str) -> int | list[int]:
    """A comma would not do, since `1,200` is one number to many."""
    parts = text.split(":")
    if not all(part.isdecimal() and len(part) < 19 for part in parts):
        raise ArgumentTypeError("give a whole number such as 1200, or one for each group, such as 80:120")
    return int(text) if len(parts) == 1 else list(map(int, parts))


def execute(options: Namespace) -> Outcome:
    return _data(options) if options.replications is None else _study(options)


def _data(options: Namespace) -> Outcome:
    from ordsem.report.spreadsheet import csv_text
    from ordsem.simulation.data_set import data_set

    refuse_idle_scheduler(options, "there is no `--replications`")
    suffix = options.output.suffix.lower() if options.output else ""
    if (asked := options.format or ("csv" if suffix in _CSV_SUFFIXES else suffix)) != "csv":
        hint = "data are written as CSV; for a report, add `--replications`"
        raise unsupported(f"writing data as `{asked}`", Span("ordsem"), hint)
    set_encoding(asked)
    drawn = data_set(_population(options), options.n, options.seed)
    columns = (own.tolist() for own in drawn.columns.values())
    return Outcome(csv_text(list(drawn.columns), zip(*columns)), options.output, drawn.notices, reports_notices=False)


def _study(options: Namespace) -> Outcome:
    from ordsem.report.study import study_report
    from ordsem.simulation.study import study
    from ordsem.simulation.workers import Workers

    chosen, workers = chosen_format(options.format, options.output), Workers(options.jobs, options.scheduler)
    population = _population(options)
    with progress_bars():
        found = study(population, options.n, options.replications, options.seed, workers)
    return Outcome(study_report(found, chosen), options.output, found.warnings, reports_notices=chosen != "csv")


def _population(options: Namespace) -> "Population":
    from ordsem.language.reader import read_script
    from ordsem.mx.recognition import is_mx
    from ordsem.simulation.population import population_of

    if options.output:
        check_target(options.output, [options.script], options.force)
    if is_mx(options.script):
        from ordsem.mx.loading import load
        from ordsem.mx.populations import mx_population

        jobs, inputs = load(options.script, options.data)
        found = mx_population(jobs, options.values)
    else:
        script = read_script(options.script, problems := Problems())
        found = population_of(script, problems, options.script.parent, options.data, options.values)
        inputs = list(found.plan.inputs)
    if options.output:
        check_target(options.output, inputs, options.force)
    return found
