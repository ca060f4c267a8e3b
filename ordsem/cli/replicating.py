"""What the commands that replicate share: the choice of workers, and progress bars."""

import sys
from argparse import Namespace
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from typing import TYPE_CHECKING

from ordsem import progress
from ordsem.diagnostics import Span, refusal
from ordsem.report.layout import printable

if TYPE_CHECKING:
    from ordsem.analysis.fitted import Fitted
    from ordsem.analysis.preparation import Plan
    from ordsem.result import Result


def bootstrap_step(plan: "Plan", options: Namespace) -> Callable[["Result", "Fitted"], "Result"]:
    """Makes its refusals now, before the fit. What it returns adds any bootstrap to the result."""
    if "bootstrap" not in plan.script.settings:
        refuse_idle_scheduler(options, "the script has no `bootstrap:` line")
        return lambda result, _: result
    from ordsem.simulation.bootstrap import check_bootstrap, with_bootstrap
    from ordsem.simulation.workers import Workers

    check_bootstrap(plan)
    workers = Workers(options.jobs, options.scheduler)

    def step(result: "Result", fitted: "Fitted") -> "Result":
        with progress_bars():
            return with_bootstrap(result, fitted, workers)

    return step


def refuse_idle_scheduler(options: Namespace, why: str) -> None:
    if options.scheduler is not None:
        raise refusal("bad-value", f"`--scheduler` runs replications, and {why}", Span("ordsem"), "leave it out")


def progress_bars() -> AbstractContextManager[None]:
    return progress.counted_by(_bar) if sys.stderr and sys.stderr.isatty() else nullcontext()


@contextmanager
def _bar(name: str, total: int) -> Iterator[Callable[[int], None]]:
    from rich import progress as bars
    from rich.console import Console
    from rich.control import Control
    from rich.segment import ControlType

    console = Console(file=sys.stderr)
    # The status line of the fit may still be there.
    console.control(Control(ControlType.CARRIAGE_RETURN, (ControlType.ERASE_IN_LINE, 2)))
    title = bars.TextColumn("{task.description}", markup=False)
    columns = title, bars.BarColumn(), bars.MofNCompleteColumn(), bars.TimeRemainingColumn()
    with bars.Progress(
        *columns,
        console=console,
        transient=True,
        refresh_per_second=4,
        redirect_stdout=False,
        redirect_stderr=False,
        disable=not console.is_interactive,
    ) as shown:
        task = shown.add_task(printable(name), total=total)
        yield lambda steps: shown.advance(task, steps)
