"""Plots of an ordinal response's categories: its thresholds, its curves and its margins."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np
from matplotlib.collections import LineCollection, PolyCollection

from ordsem.diagnostics import counted, listed
from ordsem.plots import CategoryCurves, LatentScale, Margin
from ordsem.report.charts.drawing import (
    FAINT,
    GREY,
    INK,
    PALETTE,
    Chart,
    category_key,
    ladder,
    named,
    ordered_colours,
    sheet,
    shortened,
)
from ordsem.report.layout import width

_MOST_ROWS = 30
_ITEMS_A_PAGE, _CURVES_A_PAGE, _MOST_ITEMS = 60, 30, 120


def _row_names(rows: Sequence[Margin | LatentScale]) -> tuple[list[str], str]:
    """And a sentence that says what the names are made of, if they need one."""
    parts = dict.fromkeys(name for own in rows for name in own.subgroup.levels)
    words = ["group"] * any(own.subgroup.group for own in rows) + [f"`{name}`" for name in parts]
    return [named(own.response, own.subgroup) for own in rows], f" Rows are by {listed(words)}." * bool(words)


def _by_response(rows: Sequence[Margin | LatentScale | CategoryCurves]) -> list[int]:
    firsts = {name: k for k, name in enumerate(dict.fromkeys(own.response for own in rows))}
    return sorted(range(len(rows)), key=lambda k: firsts[rows[k].response])


def threshold_charts(scales: Sequence[LatentScale], conditions: str) -> Iterator[Chart]:
    if len(scales) > _MOST_ROWS:
        yield from _threshold_dots(scales, conditions)
    elif scales:
        yield _densities([scales[k] for k in _by_response(scales)], conditions)


def _densities(scales: Sequence[LatentScale], conditions: str) -> Chart:
    labels, rows_by = _row_names(scales)
    figure, axes = ladder(labels, float(np.clip(3.6 / len(scales), 0.27, 0.8)))
    stretch = 0.86 / max(own.density.max() for own in scales)
    shapes, colours, cuts = [], [], []
    for y, own in enumerate(scales):
        edges, palette, floor = [-np.inf, *own.thresholds, np.inf], ordered_colours(len(own.categories)), y + 0.42
        for lower, upper, category in zip(edges, edges[1:], own.segments):
            x, density = (values[(own.x >= lower) & (own.x <= upper)] for values in (own.x, own.density))
            shapes.append([(x[0], floor), *zip(x, floor - stretch * density), (x[-1], floor)])
            colours.append(palette[category])
        cuts += [[(cut, floor), (cut, floor - 0.9)] for cut in own.thresholds]
    axes.add_collection(PolyCollection(shapes, facecolors=colours, alpha=0.85, linewidths=0))
    axes.add_collection(LineCollection(cuts, colors=INK, linewidths=0.7))
    axes.set(xlabel="latent response", xlim=(min(own.x[0] for own in scales), max(own.x[-1] for own in scales)))
    caption = "Each shape is the fitted distribution of a latent response. The thresholds (upright lines) cut it into "
    caption += f"the categories.{rows_by}{conditions}"
    description = f"Fitted latent distributions cut at their thresholds, for {listed(labels)}."
    key = category_key([own.categories for own in scales])
    return Chart("Thresholds on the latent scale", caption, description, figure, key)


def _threshold_dots(scales: Sequence[LatentScale], conditions: str) -> Iterator[Chart]:
    items = list(dict.fromkeys(own.response for own in scales))
    caption = "Each mark is a threshold, in the colour of the category below it."
    caption += " Each group has its own marks, which coincide where thresholds are equal." * (len(scales) > len(items))
    for chosen in _pages(items, _ITEMS_A_PAGE):
        figure, axes = ladder(chosen, 0.135)
        marks = {
            (round(cut, 3), chosen.index(own.response)): ordered_colours(len(own.categories))[category]
            for own in scales
            if own.response in chosen
            for cut, category in zip(own.thresholds.tolist(), own.segments)
        }
        axes.hlines(range(len(chosen)), 0, 1, FAINT, linewidths=0.5, transform=axes.get_yaxis_transform(), zorder=0)
        x, y = zip(*marks)
        axes.scatter(x, y, s=14, c=list(marks.values()), linewidths=0)
        every = np.concatenate([own.thresholds for own in scales])
        axes.set(xlabel="latent response", xlim=(every.min() - 0.2, every.max() + 0.2))
        description = f"The thresholds of {listed(chosen)}."
        key = category_key([own.categories for own in scales])
        yield Chart("Thresholds on the latent scale", caption + conditions + _cut(items), description, figure, key)


def _pages(items: Sequence[str], most: int) -> Iterator[Sequence[str]]:
    shown = items[:_MOST_ITEMS]
    return (shown[start : start + most] for start in range(0, len(shown), most))


def _cut(items: Sequence[str]) -> str:
    return f" Only the first {_MOST_ITEMS} of {len(items):,} items are drawn." * (len(items) > _MOST_ITEMS)


def curve_charts(curves: Sequence[CategoryCurves], conditions: str) -> Iterator[Chart]:
    by_item: dict[str, list[CategoryCurves]] = {}
    for own in curves:
        by_item.setdefault(own.response, []).append(own)
    groups = [group for group in dict.fromkeys(own.group for own in curves) if group is not None]
    caption = "The chance of each category of an item along its factor, which is named in brackets and measured in "
    caption += "standard deviations from its mean"
    if len(groups) > 1:
        caption += f" in group `{groups[0]}`. Solid lines are that group's, and dashed ones those of `{groups[1]}`"
        caption += f"; the other {counted(len(groups) - 2, 'group')} are not drawn" * (len(groups) > 2)
    caption += f". Any other factors are averaged over.{conditions}{_cut([*by_item])}"
    for chosen in _pages([*by_item], _CURVES_A_PAGE):
        columns = 3 if len(chosen) in (1, 2, 3, 5, 6, 9) else 4 if len(chosen) in (4, 7, 8, 11, 12, 16) else 5
        figure, panels = sheet(len(chosen), columns, 4.4 / columns, gap=0.15)
        for k, (name, axes) in enumerate(zip(chosen, panels)):
            drawn = [own for own in by_item[name] if own.group in groups[:2] or own.group is None] or by_item[name][:1]
            for own in drawn:
                lines = [np.column_stack([own.x, p]) for p in own.probabilities.T]
                style = "dashed" if own.group in groups[1:] else "solid"
                axes.add_collection(LineCollection(lines, colors=ordered_colours(len(lines)), linestyles=style))
            title = f"{shortened(name, 54 // columns)} ({shortened(own.factor, 42 // columns)})"
            axes.set(xlim=(own.x[0], own.x[-1]), ylim=(-0.02, 1.02), xticks=(-2, 0, 2))
            axes.set_title(title, y=1)  # a stated height saves measuring the whole panel
            axes.set(yticks=() if k % columns else (0, 0.5, 1), ylabel="" if k % columns else "probability")
        key = category_key([by_item[name][0].categories for name in chosen])
        yield Chart("Category curves", caption, f"Category probability curves of {listed(chosen)}.", figure, key)


def margin_charts(margins: Sequence[Margin], has_gaps: bool) -> Iterator[Chart]:
    if not margins:
        return
    margins = [margins[k] for k in _by_response(margins)]
    worst = max(margins, key=lambda own: np.abs(own.observed - own.fitted).max())
    gap = float(np.abs(worst.observed - worst.fitted).max())
    verdict = f" The largest difference in a share is {gap:.3f}, at `{named(worst.response, worst.subgroup)}`."
    if gap < 0.0005:
        verdict = (
            " The two agree to three decimals. That is no evidence of fit where each margin has its own parameters."
        )
    if has_gaps:
        verdict += " Both are of those who answered, so they can differ under a true model unless answers are missing "
        verdict += "completely at random."
    yield (_margin_points if len(margins) > _MOST_ROWS else _margin_bars)(margins, verdict)


def _margin_bars(margins: Sequence[Margin], verdict: str) -> Chart:
    labels, rows_by = _row_names(margins)
    figure, axes = ladder(labels, 0.27 if len(margins) > 10 else 0.36)
    key = category_key([own.categories for own in margins])
    is_keyed = [label for _, label in key] == list(margins[0].categories)
    shapes, colours = [], []
    for y, own in enumerate(margins):
        for shares, top, bottom in ((own.observed, y - 0.4, y + 0.1), (own.fitted, y + 0.15, y + 0.34)):
            edges = np.append(0, np.cumsum(shares))
            shapes += [[(a, top), (b, top), (b, bottom), (a, bottom)] for a, b in pairwise(edges)]
            colours += ordered_colours(len(shares))
        for k, (label, share) in enumerate(() if is_keyed else zip(own.categories, own.observed)):
            if share > 0.014 * (width(label := shortened(label, 16)) + 1):
                shade = "white" if k < 0.6 * (len(own.categories) - 1) else INK
                middle = own.observed[:k].sum() + share / 2
                axes.text(middle, y - 0.15, label, color=shade, size=7, ha="center", va="center_baseline")
    axes.add_collection(PolyCollection(shapes, facecolors=colours, edgecolors="white", linewidths=0.5))
    axes.set(xlim=(0, 1), xlabel="cumulative share of answers")
    caption = f"The thick bars are the observed shares, and the thin ones the model's for the same subjects.{rows_by}"
    description = f"Stacked bars of observed and fitted shares, for {listed(labels)}.{verdict}"
    return Chart("Observed and fitted margins", caption + verdict, description, figure, key)


def _margin_points(margins: Sequence[Margin], verdict: str) -> Chart:
    fitted = np.concatenate([own.fitted for own in margins])
    gaps = np.concatenate([own.observed for own in margins]) - fitted
    figure, (axes,) = sheet(1, 1, 2.4, left=0.75)
    axes.axhline(0, color=GREY, linewidth=0.6)
    axes.plot(fitted, gaps, "o", color=PALETTE[0], alpha=0.5, markersize=3, markeredgewidth=0)
    reach = max(1.1 * np.abs(gaps).max(), 0.02)
    axes.set(xlabel="fitted share", ylabel="observed less fitted", ylim=(-reach, reach))
    caption = f"Each point is a category of one of {len(margins):,} margins.{verdict}"
    return Chart("Observed and fitted margins", caption, f"Observed less fitted shares.{verdict}", figure)
