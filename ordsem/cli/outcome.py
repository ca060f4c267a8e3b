"""What a command hands back, to be written once the progress line is cleared."""

from collections.abc import Sequence
from pathlib import Path

from ordsem.cli.console import FITTED, UNTRUSTED, say, show
from ordsem.diagnostics import Notice
from ordsem.records import record
from ordsem.report.layout import joined
from ordsem.report.output import write_whole


@record
class Outcome:
    """`content` goes to `target`, or else to standard output. `reports_notices` says whether it holds the warnings."""

    content: str | bytes
    target: Path | None = None
    notices: Sequence[Notice] = ()
    reports_notices: bool = True
    holds: bool = True

    def deliver(self, script: Path) -> int:
        """Returns the exit status."""
        if self.target:
            write_whole(self.target, self.content)
        else:
            assert isinstance(self.content, str)
            show(self.content)
        faults = [f"{notice.message} [{notice.code}]" for notice in self.notices if notice.untrusted]
        if self.target or not self.reports_notices:
            say(joined(f"{script}: do not trust this result. {fault}" for fault in faults))
        if not self.reports_notices:
            say(joined(f"{script}: warning: {n.message} [{n.code}]" for n in self.notices if not n.untrusted))
        return FITTED if self.holds and not faults else UNTRUSTED
