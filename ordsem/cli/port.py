"""`ordsem port`."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from ordsem.cli.outcome import Outcome
from ordsem.diagnostics import Span, refusal
from ordsem.report.output import check_port_target, write_whole


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("script", type=Path, metavar="SCRIPT", help="a classic Mx script")
    parser.add_argument("-o", "--output", type=Path, metavar="FILE", help="by default the script's name, with .ord")
    parser.add_argument("--force", action="store_true", help="overwrite the file if it exists")
    parser.add_argument("--verify", action="store_true", help="fit both and compare them; exit status 1 if they differ")


def execute(options: Namespace) -> Outcome:
    from ordsem.mx.loading import load
    from ordsem.mx.planning import planned
    from ordsem.mx.porter import port
    from ordsem.mx.recognition import is_mx
    from ordsem.mx.running import readied
    from ordsem.mx.verification import verify
    from ordsem.report.mx import render_port

    script: Path = options.script
    if script.suffix.lower() == ".ord" and not is_mx(script):
        raise refusal("not-mx", "this is a `.ord` script already", Span(str(script)), "`ordsem port` takes classic Mx")
    jobs, inputs = load(script)
    first: Path = options.output or script.with_suffix(".ord")
    targets = [first, *(first.parent / f"{first.stem}-{n}{first.suffix}" for n in range(2, len(jobs) + 1))]
    for target in targets:
        check_port_target(target, inputs, options.force)
    jobs = [readied(job) for job in jobs]
    for job in jobs:
        planned(job)  # what would be refused is refused now, with the Mx script's lines
    report, holds = "", True
    for job, target in zip(jobs, targets):
        write_whole(target, port(job, target.parent).text)
        agreements, faults = verify(job, target) if options.verify else ([], [])
        report += render_port(str(target), [*faults, *dict.fromkeys(job.job.notices)], agreements)
        holds = holds and not faults and all(own.agrees for own in agreements)
    return Outcome(report, holds=holds)
