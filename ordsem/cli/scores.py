"""`ordsem scores`."""

import math
from argparse import ArgumentParser, Namespace
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from ordsem.cli.flags import add_script
from ordsem.cli.outcome import Outcome
from ordsem.diagnostics import Span, refusal, unsupported
from ordsem.report.output import check_target

if TYPE_CHECKING:
    from ordsem.arrays import Floats

_OTHER_FORMATS = ".xlsx .xls .ods .sav .dta .rds .rdata .parquet .json .html .md .tex .tsv .gz .pdf"
_DIGITS = 7


def add_arguments(parser: ArgumentParser) -> None:
    add_script(parser)
    parser.add_argument("--new", type=Path, metavar="FILE", help="score these rows, not those that were fitted")
    parser.add_argument("--group", metavar="NAME", help="the group of all the new rows")
    parser.add_argument(
        "--method", type=str.lower, choices=("mean", "mode"), default="mean", help="of the posterior; by default mean"
    )
    parser.add_argument(
        "--keep", action="append", metavar="COLUMNS", help="the columns to copy, with commas, or `all`; by default ids"
    )
    parser.add_argument("-o", "--output", type=Path, metavar="FILE", help="write the CSV here")
    parser.add_argument("--force", action="store_true", help="overwrite a file that may hold data")


def execute(options: Namespace) -> Outcome:
    from ordsem.analysis.fitted import fit_plan
    from ordsem.analysis.preparation import prepare
    from ordsem.analysis.score_rows import rows_to_score
    from ordsem.analysis.score_table import score_table
    from ordsem.mx.recognition import is_mx
    from ordsem.report.spreadsheet import csv_text

    if is_mx(options.script):
        message = "an Mx script names no factors, so there are none to score"
        hint = "write the model with `=~` lines; for a mixture's classes, score the script that `ordsem port` writes"
        raise refusal("no-scores", message, Span(str(options.script)), hint)
    if options.output and options.output.suffix.lower() in _OTHER_FORMATS.split():
        raise unsupported(f"writing scores as `{options.output.suffix}`", Span("ordsem"), "end the name in `.csv`")
    plan = prepare(options.script, options.data)
    if options.output:
        check_target(options.output, [*plan.inputs, *filter(None, [options.new])], options.force)
    keep = options.keep and [name.strip() for names in options.keep for name in names.split(",") if name.strip()]
    rows = rows_to_score(plan, options.script.parent, options.data, options.new, keep, options.group)
    table = score_table(
        fit_plan(replace(plan, tests=(), ladder=None, refits=())), rows, as_modes=options.method == "mode"
    )
    columns = table.kept | {name: _rounded(own) for name, own in table.figures.items()}
    text = csv_text(list(columns), zip(*columns.values()))
    return Outcome(text, options.output, table.notices, reports_notices=False)


def _rounded(column: "Floats") -> list[float]:
    """To some digits of the column's largest figure, since the integration leaves the rest to chance."""
    largest = abs(column[column == column]).max(initial=0) or 1
    return list((column.round(_DIGITS - 1 - math.floor(math.log10(largest))) + 0.0).tolist())
