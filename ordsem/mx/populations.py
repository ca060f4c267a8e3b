"""An Mx script's first fit as a population to simulate from. Its parameters and tests have the port's names."""

from collections.abc import Sequence

from ordsem.diagnostics import OrdsemError, Span, unsupported
from ordsem.mx.loading import Loaded
from ordsem.mx.planning import at_origins, planned
from ordsem.mx.running import readied
from ordsem.simulation.population import Population, planned_population


def mx_population(jobs: Sequence[Loaded], values: str | None = None) -> Population:
    if len(jobs) > 1:
        where = Span(str(jobs[0].job.script))
        raise unsupported(
            "simulating a script of several jobs", where, "put the one that you want in a file of its own"
        )
    ported, plan = planned(readied(jobs[0]))
    try:
        return planned_population(plan, values)
    except OrdsemError as error:
        raise at_origins(error, ported) from None
