"""`ordsem diagram`."""

from argparse import ArgumentParser, Namespace
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from ordsem.cli.flags import add_script
from ordsem.cli.outcome import Outcome
from ordsem.diagnostics import Notice, OrdsemError, Span, refusal, unsupported
from ordsem.report.output import check_target

if TYPE_CHECKING:
    from ordsem.analysis.preparation import Plan
    from ordsem.diagram.description import Diagram
    from ordsem.result import Result

_FORMATS = {".svg": "svg", ".png": "png", ".pdf": "pdf", ".dot": "dot", ".gv": "dot"}


def add_arguments(parser: ArgumentParser) -> None:
    add_script(parser)
    parser.add_argument(
        "-o", "--output", type=Path, metavar="FILE", required=True, help="a .svg, .png, .pdf or .dot file"
    )
    parser.add_argument("--graph", action="store_true", help="draw the parameter graph, with its equality classes")
    figures = parser.add_mutually_exclusive_group()
    figures.add_argument("--standardised", "--standardized", action="store_true", help="show standardised estimates")
    figures.add_argument("--no-fit", action="store_true", help="show labels and fixed values, without fitting")
    parser.add_argument("--no-key", action="store_true", help="leave out the small print under the picture")
    parser.add_argument("--force", action="store_true", help="overwrite a file that may hold data")


def execute(options: Namespace) -> Outcome:
    from ordsem.diagram.formats import rendered
    from ordsem.mx.recognition import is_mx

    if (suffix := _FORMATS.get(options.output.suffix.lower())) is None:
        hint = "end the name in `.svg`, `.png`, `.pdf` or `.dot`"
        raise refusal("bad-output", "this is no format that a diagram is written in", Span(str(options.output)), hint)
    if options.graph and options.standardised:
        raise unsupported("`--standardised` with `--graph`", Span("ordsem"), "leave one of them out")
    diagram, notices = (_of_mx if is_mx(options.script) else _of_script)(options)
    content, remarks = rendered(replace(diagram, key="") if options.no_key else diagram, suffix)
    return Outcome(content, options.output, [*notices, *remarks], reports_notices=False)


def _result(plan: "Plan", options: Namespace) -> "Result | None":
    """Intervals and predictions are not drawn, and change no estimate."""
    from ordsem.analysis.run import run

    return None if options.no_fit else run(replace(plan, targets=(), scenarios=()))


def _of_script(options: Namespace) -> tuple["Diagram", list[Notice]]:
    from ordsem.analysis.diagrams import graph_diagram
    from ordsem.analysis.parameter_graph import parameter_graph
    from ordsem.analysis.path_diagram import check_drawable, path_diagram
    from ordsem.analysis.preparation import prepare

    plan = prepare(options.script, options.data)
    check_target(options.output, plan.inputs, options.force)
    if not options.graph:
        check_drawable(plan, options.standardised)
    result = _result(plan, options)
    notices = list(result.warnings if result else plan.notices)
    if options.graph:
        return graph_diagram([parameter_graph(plan, result)], notices), notices
    return path_diagram(plan, result, options.standardised), notices


def _of_mx(options: Namespace) -> tuple["Diagram", list[Notice]]:
    """The first fit of each job."""
    from ordsem.analysis.diagrams import graph_diagram
    from ordsem.analysis.parameter_graph import parameter_graph
    from ordsem.mx.loading import load
    from ordsem.mx.planning import at_origins, planned, with_fits
    from ordsem.mx.results import mx_warnings

    if not options.graph:
        raise unsupported("a path diagram of an Mx script", Span(str(options.script)), "draw it with `--graph`")
    jobs, inputs = load(options.script, options.data)
    check_target(options.output, inputs, options.force)
    graphs, notices = [], []
    for job in jobs:
        first = with_fits(job, [replace(job.job.fits[0], targets=[])])
        ported, plan = planned(first)
        try:
            result = _result(plan, options)
        except OrdsemError as error:
            raise at_origins(error, ported) from None
        graphs.append(parameter_graph(plan, result))
        notices += mx_warnings(first, ported.names, result.warnings if result else plan.notices)
    return graph_diagram(graphs, notices), notices
