"""Every plot that a result has figures for, in the order of the page."""

from collections.abc import Iterator

from markupsafe import Markup

from ordsem import progress
from ordsem.plots import Plots
from ordsem.records import record
from ordsem.report.charts.categories import curve_charts, margin_charts, threshold_charts
from ordsem.report.charts.drawing import Chart, house_style, inline_svg
from ordsem.report.charts.effects import forest_charts, growth_charts, profile_charts
from ordsem.report.charts.residuals import residual_charts
from ordsem.result import Result


@record
class Drawn:
    chart: Chart
    svg: Markup


def drawn(plots: Plots, result: Result, prefix: str) -> list[Drawn]:
    with house_style(), progress.stage("drawing the plots"):
        return [Drawn(own, Markup(inline_svg(own, f"{prefix}-{k}"))) for k, own in enumerate(_charts(plots, result))]


def _charts(plots: Plots, result: Result) -> Iterator[Chart]:
    variables, conditions = result.data.variables, ""
    subgroups = [own.subgroup for own in plots.scales] + [own.subgroup for own in plots.growth]
    divided = {name for own in subgroups for name in own.levels}
    predictors = {own.name for own in variables if own.role == "predictor"}
    if "Definition variables" in result.method:
        conditions = f" Definition variables are {result.method['Definition variables']}."
    others = conditions + " Other predictors stand at their means." * bool(predictors - divided)
    has_gaps = any(own.missing for own in variables if own.role == "response")
    yield from forest_charts(result)
    yield from growth_charts(plots.growth, result.level, others)
    yield from profile_charts(plots.profiles, len(result.intervals) + len(result.equivalence))
    yield from threshold_charts(plots.scales, others)
    yield from curve_charts(plots.curves, conditions + " Predictors stand at their means." * bool(predictors))
    yield from margin_charts(plots.margins, has_gaps)
    yield from residual_charts(plots.residuals)
