"""`ordsem run`."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from ordsem.cli.flags import add_script
from ordsem.cli.outcome import Outcome
from ordsem.diagnostics import Span, refusal, unsupported
from ordsem.report.output import check_target

HELP = "fit a script and report the result"

_FORMATS = ("text", "json")
_SUFFIXES = {".json": "json", ".html": "html", ".htm": "html", ".md": "markdown", ".tex": "latex", ".csv": "csv"}
_SUFFIXES |= {f".{name}": name for name in ("pdf", "docx", "xlsx", "rtf", "png", "svg")}


def add_arguments(parser: ArgumentParser) -> None:
    add_script(parser)
    parser.add_argument("--format", type=str.lower, metavar="text|json", help="by default text, or as the suffix of -o")
    parser.add_argument("-o", "--output", type=Path, metavar="FILE", help="write the report here")


def execute(options: Namespace) -> Outcome:
    from ordsem.mx.recognition import is_mx

    chosen = _format(options.format, options.output)
    return (_run_mx if is_mx(options.script) else _run)(options, chosen)


def _run(options: Namespace, chosen: str) -> Outcome:
    from ordsem.analysis.fitted import fit_plan
    from ordsem.analysis.preparation import prepare
    from ordsem.analysis.reporting import report
    from ordsem.analysis.run import result_of

    plan = prepare(options.script, options.data)
    if options.output:
        check_target(options.output, plan.inputs)
    fitted = fit_plan(plan)
    result = result_of(fitted)
    return Outcome(report(fitted, result, chosen), options.output, result.warnings)


def _run_mx(options: Namespace, chosen: str) -> Outcome:
    from ordsem.mx.loading import load
    from ordsem.mx.running import readied, run_job
    from ordsem.report.as_json import render_mx_json
    from ordsem.report.mx import render_mx

    jobs, inputs = load(options.script, options.data)
    if options.output:
        check_target(options.output, inputs)
    results = [run_job(readied(job)) for job in jobs]
    report = {"text": render_mx, "json": render_mx_json}[chosen](results)
    return Outcome(report, options.output, [notice for own in results for notice in own.warnings])


def _format(asked: str | None, output: Path | None) -> str:
    chosen = asked or _SUFFIXES.get(output.suffix.lower() if output else "", "text")
    if chosen in _FORMATS:
        return chosen
    if chosen in _SUFFIXES.values():
        raise unsupported(f"the format `{chosen}`", Span("ordsem"), "use `--format text` or `--format json`")
    raise refusal("bad-value", f"there is no format `{chosen}`", Span("ordsem"), "the formats are `text` and `json`")
