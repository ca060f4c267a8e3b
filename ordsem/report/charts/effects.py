"""Plots of estimates with their uncertainty: growth, comparisons of arms, and profile likelihoods."""

from collections.abc import Iterator, Sequence

import numpy as np
from matplotlib.axes import Axes

from ordsem.diagnostics import listed
from ordsem.plots import ProfileCurve, Trajectory
from ordsem.report.charts.drawing import FAINT, GREY, INK, PALETTE, Chart, ladder, named, sheet, shortened
from ordsem.report.layout import number, percent
from ordsem.result import Result

_MARKERS = "osD^vP"
_MOST_PROCESSES, _MOST_LINES, _COMPARISONS_A_PAGE = 6, 30, 40


def growth_charts(trajectories: Sequence[Trajectory], level: float, conditions: str) -> Iterator[Chart]:
    for process in list(dict.fromkeys(own.process for own in trajectories))[:_MOST_PROCESSES]:
        every = [own for own in trajectories if own.process == process]
        lines, names = every[:_MOST_LINES], [named("", own.subgroup) for own in every]
        is_one_panel = len(lines) <= len(PALETTE)
        figure, panels = sheet(1, 1, 2.6) if is_one_panel else sheet(len(lines), 5, 0.9, gap=0.15)
        ticks = dict(sorted({time: name for own in lines for time, name in zip(own.times, own.occasions)}.items()))
        extent = max(ticks) - min(ticks) or 1
        values = np.concatenate([part for own in lines for part in (own.lower, own.estimates, own.upper)])
        low, high = np.nanmin(values), np.nanmax(values)
        pad = 0.06 * (high - low) or 0.5
        for k, own in enumerate(lines):
            axes, look = (panels[0], k) if is_one_panel else (panels[k], 0)
            x = own.times + is_one_panel * 0.012 * extent * (k - (len(lines) - 1) / 2)
            axes.plot(x, own.estimates, color=PALETTE[look], marker=_MARKERS[look])
            axes.vlines(x, own.lower, own.upper, PALETTE[look], linewidths=0.9)
            shown = [*ticks][:: -(-len(ticks) // 12)] if is_one_panel else [min(ticks), max(ticks)]
            axes.set_xticks(shown, [shortened(ticks[time], 96 // len(shown) if is_one_panel else 8) for time in shown])
            axes.set(xlim=(min(ticks) - 0.18 * extent, max(ticks) + 0.18 * extent), ylim=(low - pad, high + pad))
            if not is_one_panel:
                axes.set_title(shortened(names[k], 20), y=1)
            axes.set(ylabel="location") if axes in panels[::5] else axes.set_yticks(())
        caption = f"The fitted location at each occasion, with pointwise {percent(level)} Wald intervals. Higher means "
        caption += "higher answers. A latent scale's origin is a convention, so an interval can have no width there, "
        caption += f"and overlap is no test of a difference.{conditions}"
        caption += f" Only the first {len(lines)} of {len(every)} lines are drawn." * (len(every) > len(lines))
        key = list(zip(PALETTE, names)) if is_one_panel and len(lines) > 1 else []
        description = f"Lines of the fitted location over {listed(lines[0].occasions)}."
        yield Chart(f"Change over time: {process}", caption, description, figure, key)


def forest_charts(result: Result) -> Iterator[Chart]:
    every = [own for own in result.comparisons if own.estimate is not None]
    if not every or result.trial is None:
        return
    values = [0, *(value for own in every for value in (own.estimate, own.lower, own.upper) if value is not None)]
    pad = 0.08 * (max(values) - min(values)) or 1
    low, high = min(values) - pad, max(values) + pad
    kind = "one-sided bounds" if result.trial.side else "intervals"
    caption = f"Differences in the location of `{result.trial.outcome}`, with simultaneous {percent(result.level)} "
    caption += f"{kind}. A positive difference means higher answers in the first arm named."
    for start in range(0, len(every), _COMPARISONS_A_PAGE):
        rows = every[start : start + _COMPARISONS_A_PAGE]
        labels = [f"{own.level} − {own.versus}" for own in rows]
        figure, axes = ladder(labels, 0.32 if len(rows) < 12 else 0.19)
        axes.axvline(0, color=GREY, linewidth=0.7, linestyle="dashed")
        for y, own in enumerate(rows):
            if own.lower is not None or own.upper is not None:
                ends = [low if own.lower is None else own.lower, high if own.upper is None else own.upper]
                axes.plot(ends, [y, y], color=PALETTE[0], solid_capstyle="butt")
                if None in (own.lower, own.upper):
                    end, arrow = (low, "<") if own.lower is None else (high, ">")
                    axes.plot(end, y, arrow, color=PALETTE[0], clip_on=False)
        axes.plot([own.estimate or 0 for own in rows], range(len(rows)), "s", color=PALETTE[0], markersize=5)
        axes.set(xlim=(low, high), xlabel="difference in location")
        description = "A forest plot: " + listed(f"{name}, {number(own.estimate)}" for name, own in zip(labels, rows))
        yield Chart(f"Comparisons of {result.trial.treatment}", caption, description, figure)


def profile_charts(profiles: Sequence[ProfileCurve], intervals: int) -> Iterator[Chart]:
    if not profiles:
        return
    columns = 2 if len(profiles) in (1, 2, 4) else 3
    figure, panels = sheet(len(profiles), columns, 1.6, gap=0.4)
    for k, (own, axes) in enumerate(zip(profiles, panels)):
        _profile(own, axes)
        axes.set_ylabel("" if k % columns else "rise in −2 log L")
        axes.set_title(f"{shortened(own.interval.name, 72 // columns)} ({percent(own.interval.level)})", y=1)
    caption = "How much worse the model fits with a quantity held at each value. Dots are refits, and the curve is "
    caption += (
        "interpolated. The interval (upright lines) ends where the curve meets the dashed cut-off, or at a bound."
    )
    caption += " The shaded band lies between the margins of equivalence." * any(own.margins for own in profiles)
    caption += f" Only {len(profiles)} of the {intervals} intervals are drawn." * (len(profiles) < intervals)
    description = f"Profile likelihoods of {listed(own.interval.name for own in profiles)}."
    yield Chart("Profile likelihoods", caption, description, figure)


def _profile(own: ProfileCurve, axes: Axes) -> None:
    from scipy.interpolate import PchipInterpolator

    # The signed root is nearly a straight line, and a monotone curve through it cannot overshoot.
    roots = np.sqrt(own.rises) * np.sign(own.values - own.values[own.rises.argmin()])
    x = np.linspace(own.values[0], own.values[-1], 121)
    axes.plot(x, PchipInterpolator(own.values, roots)(x) ** 2, color=PALETTE[0])
    axes.plot(own.values, own.rises, "o", color=PALETTE[0], markersize=3, clip_on=False)
    axes.axhline(own.cutoff, color=GREY, linewidth=0.7, linestyle="dashed")
    limits = [limit for limit in (own.interval.lower, own.interval.upper) if limit is not None]
    axes.vlines(limits, 0, own.cutoff, INK, linewidths=0.7)
    if own.margins:
        axes.axvspan(*own.margins, color=FAINT, alpha=0.6, linewidth=0, zorder=0)
    axes.set_ylim(0, 1.08 * max(own.rises.max(), 1.3 * own.cutoff))
    axes.locator_params(nbins=5)
