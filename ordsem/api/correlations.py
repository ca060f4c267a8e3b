"""The polychoric matrix."""

from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from ordsem.analysis.correlations import polychorics
from ordsem.api.frames import threshold_frame
from ordsem.api.inputs import Data, script_from, source_of
from ordsem.api.silence import quietly
from ordsem.diagnostics import Notice, Problems


@dataclass(frozen=True, slots=True, eq=False)
class Polychorics:
    """The first three are items by items; `n` counts the subjects who answered both. `thresholds` has a row an item."""

    correlations: pd.DataFrame
    se: pd.DataFrame
    n: pd.DataFrame
    thresholds: pd.DataFrame
    warnings: tuple[Notice, ...]


def polychoric(data: Data, items: Sequence[str] | None = None, *, options: str = "") -> Polychorics:
    """The polychoric correlations of these columns, or of all, each pair from the rows that have both answers.

    `options` holds lines of a script that say how to read the data, such as `frequency: count`.
    """
    with quietly("polychoric"):
        problems = Problems()
        names = None if items is None else [items] if isinstance(items, str) else list(map(str, items))
        found = polychorics(script_from(options, problems), problems, source_of(data), names)
    matrices = (found.estimates, found.errors, found.counts.round().astype(int))
    correlations, errors, counts = (pd.DataFrame(own, list(found.items), list(found.items)) for own in matrices)
    return Polychorics(correlations, errors, counts, threshold_frame(found.thresholds), tuple(found.notices))
