"""The heat map of residual correlations."""

from collections.abc import Iterator, Sequence

import matplotlib
import numpy as np
from matplotlib.figure import Figure

from ordsem.diagnostics import in_group
from ordsem.plots import ResidualMap
from ordsem.report.charts.drawing import INK, WIDTH, Chart, room_for, shortened

_MOST_GROUPS = 4
_LEAST_REACH = 0.2
"""The colours span at least this, so that small residuals look small."""


def _largest(own: ResidualMap) -> float:
    return float(np.nanmax(np.abs(own.residuals)))


def residual_charts(maps: Sequence[ResidualMap]) -> Iterator[Chart]:
    """There is none for a model that reproduces every correlation."""
    if not maps or (worst := max(map(_largest, maps))) < 0.0005:
        return
    least = sorted(map(_largest, maps))[-_MOST_GROUPS:][0]
    for own in [own for own in maps if _largest(own) >= least][:_MOST_GROUPS]:
        i, j = divmod(int(np.nanargmax(np.abs(own.residuals))), len(own.names))
        kind = "the category numbers" if own.of_scores else "the responses (latent, if ordinal) given any predictors"
        finding = f"The largest is {own.residuals[i, j]:.3f}, of `{own.names[i]}` with `{own.names[j]}`."
        caption = f"Observed less fitted correlations of {kind}. {finding}"
        if len(maps) > _MOST_GROUPS:
            caption += f" Of {len(maps)} groups, the {_MOST_GROUPS} with the largest residuals are drawn."
        title = f"Residual correlations{in_group(own.group)}"
        yield Chart(title, caption, f"A heat map of residuals. {finding}", _map(own, max(worst, _LEAST_REACH)))


def _map(own: ResidualMap, reach: float) -> Figure:
    size, labels = len(own.names) - 1, [shortened(name, 22) for name in own.names]
    cells = np.where(np.tri(size, dtype=bool), own.residuals[1:, :-1], np.nan)
    room = room_for(labels)
    side = min(0.38 * size + 0.6, WIDTH - room - 1)
    height, left = side + room + 0.1, max(room, (WIDTH - side - 0.6) / 2)
    figure = Figure((WIDTH, height))
    axes = figure.add_axes((left / WIDTH, room / height, side / WIDTH, side / height))
    scale = matplotlib.colormaps["RdBu_r"]
    image = axes.imshow(cells, scale, vmin=-reach, vmax=reach, interpolation="none")
    step = int(np.ceil(0.058 * size / side))
    font = min(8, 66 * step * side / size)
    axes.set_xticks(range(0, size, step), labels[:-1:step], rotation=90, size=font)
    axes.set_yticks(range(0, size, step), labels[1::step], size=font)
    axes.tick_params(length=0)
    axes.spines[:].set_visible(False)
    for i, j in np.argwhere(np.isfinite(cells)).tolist() if side / size > 0.3 else ():
        text, shade = f"{cells[i, j]:z.2f}".replace("-", "−"), "white" if abs(cells[i, j]) > 0.6 * reach else INK
        axes.text(j, i, text, color=shade, size=7, ha="center", va="center_baseline")
    tall = min(side, 2.0)
    bar = figure.add_axes(((left + side + 0.25) / WIDTH, (room + side - tall) / height, 0.1 / WIDTH, tall / height))
    bar.imshow(np.linspace(reach, -reach, 64)[:, None], image.cmap, aspect="auto", extent=(0, 1, -reach, reach))
    bar.set_xticks(())
    bar.yaxis.tick_right()
    bar.spines[:].set_visible(False)
    return figure
