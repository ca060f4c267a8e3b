"""`ordsem run`."""

import io
import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Sequence
from pathlib import Path

from ordsem.cli.flags import add_script, add_workers
from ordsem.cli.outcome import Outcome
from ordsem.cli.replicating import bootstrap_step, refuse_idle_scheduler
from ordsem.diagnostics import Notice, Span, nearest, refusal, unsupported
from ordsem.report.formats import FORMATS
from ordsem.report.output import check_target

HELP = "fit a script and report the result"

_SUFFIXES = {"json": "json", "html": "html", "htm": "html", "md": "markdown", "markdown": "markdown"}
_SUFFIXES |= {"tex": "latex", "csv": "csv"}
_INSTEAD = {
    "pdf": "write `.html` and print it from a browser, or write `.tex`",
    **dict.fromkeys(("docx", "doc", "odt", "rtf"), "write `.html`, and copy from the page"),
    **dict.fromkeys(("xlsx", "xls", "ods"), "write `.csv`, which a spreadsheet opens"),
    **dict.fromkeys(("png", "svg"), "write `.html` for the plots, or use `ordsem diagram`"),
}


def add_arguments(parser: ArgumentParser) -> None:
    add_script(parser)
    choices = "|".join(FORMATS)
    parser.add_argument("--format", type=str.lower, metavar=choices, help="by default text, or as the suffix of -o")
    parser.add_argument("-o", "--output", type=Path, metavar="FILE", help="write the report here")
    parser.add_argument("--force", action="store_true", help="overwrite a file that may hold data")
    add_workers(parser)


def execute(options: Namespace) -> Outcome:
    from ordsem.mx.recognition import is_mx

    chosen = _format(options.format, options.output)
    text, notices = (_run_mx if is_mx(options.script) else _run)(options, chosen)
    if chosen != "text" and isinstance(sys.stdout, io.TextIOWrapper):
        # These formats are UTF-8, whatever the terminal's encoding is.
        sys.stdout.reconfigure(encoding="utf-8")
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


def _format(asked: str | None, output: Path | None) -> str:
    suffix = output.suffix.lower()[1:] if output else ""
    chosen = asked or _SUFFIXES.get(suffix, suffix if suffix in _INSTEAD else "text")
    if chosen in _INSTEAD:
        raise unsupported(f"the format `{chosen}`", Span("ordsem"), _INSTEAD[chosen])
    if chosen not in FORMATS:
        hint = f"did you mean `{_SUFFIXES[chosen]}`?" if chosen in _SUFFIXES else nearest(chosen, FORMATS, "formats")
        raise refusal("bad-value", f"there is no format `{chosen}`", Span("ordsem"), hint)
    return chosen
