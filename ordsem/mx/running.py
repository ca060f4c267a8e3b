"""Runs and checks an Mx job, by way of its port."""

from collections.abc import Sequence
from dataclasses import replace

from ordsem.analysis.check import check
from ordsem.analysis.fitted import Fitted, fit_plan
from ordsem.analysis.run import result_of
from ordsem.diagnostics import OrdsemError, refusal
from ordsem.mx.counting import counted_fit
from ordsem.mx.job import Cell, Estimated, Fit
from ordsem.mx.loading import Loaded
from ordsem.mx.planning import at_origins, planned, probed, with_fits
from ordsem.mx.porter import Port
from ordsem.mx.results import mx_intervals, mx_result, mx_warnings
from ordsem.mx.sheets import Sheets
from ordsem.mx_result import MxCheck, MxFit, MxResult
from ordsem.result import Result


def _run(loaded: Loaded) -> tuple[Port, Result, Fitted]:
    ported, plan = planned(loaded)
    try:
        fitted = fit_plan(plan)
        return ported, result_of(fitted, with_refitted_matrices=True), fitted
    except OrdsemError as error:
        raise at_origins(error, ported) from None


def _fitted(loaded: Loaded) -> tuple[MxResult, Fitted]:
    ported, result, fitted = _run(loaded)
    return mx_result(loaded, ported, result), fitted


def _holds_an_estimate(fit: Fit) -> bool:
    return any(c.number <= 0 and isinstance(c.value, Estimated) for own in fit.state.cells.values() for c in own)


def _settled(fit: Fit, earlier: Sequence[MxFit]) -> Fit:
    def known(cell: Cell) -> Cell:
        if not isinstance(cell.value, Estimated):
            return cell
        if (value := earlier[cell.value.fit - 1].estimates.get(cell.value.number)) is None:
            message = f"fit {cell.value.fit} gave parameter {cell.value.number} no value to carry on from"
            raise refusal("no-estimate", message, fit.span, "give it one with `Value`")
        return replace(cell, value=value)

    cells = {matrix: list(map(known, own)) for matrix, own in fit.state.cells.items()}
    values = {number: known(fit.state.values[number]) for number in fit.state.parameters}
    return replace(fit, state=replace(fit.state, cells=cells, values=values))


def readied(loaded: Loaded) -> Loaded:
    """Ready to be ported. `Fix` between fits holds a cell at its estimate, which takes a fit to find."""
    loaded = probed(loaded)
    fits = list(loaded.job.fits)
    for index, fit in enumerate(fits):
        if _holds_an_estimate(fit):
            earlier, _ = _fitted(with_fits(loaded, [replace(own, targets=[]) for own in fits[:index]]))
            fits[index] = _settled(fit, earlier.fits)
            fits[index].comments = [*fit.comments, "Cells that Mx fixes where they stand have their last estimates."]
    return with_fits(loaded, fits)


def run_job(loaded: Loaded) -> MxResult:
    return fitted_job(loaded)[0]


def fitted_job(loaded: Loaded) -> tuple[MxResult, Fitted]:
    """The result, and the fits behind it. The job must have been `readied`."""
    outcome, fitted = _fitted(loaded)
    intervals, warnings = list(outcome.result.intervals), list(outcome.warnings)
    for fit in loaded.job.fits[1:]:
        if fit.targets:
            # Intervals belong to a script's main model, so this fit becomes one.
            alone = with_fits(loaded, [replace(_settled(fit, outcome.fits), number=1, against=1, submodel=None)])
            ported, result, _ = _run(probed(alone))
            intervals += mx_intervals(fit, ported, result, f" (fit {fit.number})")
            found = [n for n in mx_warnings(alone, ported.names, result.warnings) if n not in warnings]
            warnings += [replace(notice, message=f"Fit {fit.number}: {notice.message}") for notice in found]
    return replace(outcome, result=replace(outcome.result, intervals=intervals, warnings=warnings)), fitted


def check_job(loaded: Loaded) -> MxCheck:
    """Later fits are checked as far as the first that needs an estimate."""
    job = loaded.job
    known = next((index for index, fit in enumerate(job.fits) if _holds_an_estimate(fit)), len(job.fits))
    ported, plan = planned(probed(with_fits(loaded, job.fits[:known])))
    try:
        checked = check(plan)
    except OrdsemError as error:
        raise at_origins(error, ported) from None
    return MxCheck(
        replace(checked, warnings=mx_warnings(loaded, ported.names, checked.warnings)),
        Sheets(loaded, ported.names, job.fits[0].state, ()).groups({}),
        [counted_fit(fit, loaded) for fit in job.fits],
    )
