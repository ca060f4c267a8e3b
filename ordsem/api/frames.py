"""Rows of a result as data frames. Their columns are the keys of the JSON."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from ordsem.report.layout import formula

_TEXT = ("group", "occasion", "population", "equivalent")


def row_name(lhs: str, op: str, rhs: str, group: str | None) -> str:
    """`f =~ x2`, `f =~ x2 (male)` or a definition's own name."""
    name = lhs if op == ":=" else formula(lhs, op, rhs) if op != "[]" else f"{lhs}[{rhs}]" if rhs else lhs
    return name if group is None else f"{name} ({group})"


def frame_of(rows: Sequence[Mapping[str, Any]], columns: Sequence[str] | None = None) -> pd.DataFrame:
    """A figure that is not defined is NaN, even where the whole column is."""
    frame = pd.DataFrame(list(rows), columns=columns)
    undefined = [name for name in frame if name not in _TEXT and len(frame) and frame[name].isna().all()]
    return frame.astype(dict.fromkeys(undefined, float))


def threshold_frame(thresholds: Mapping[str, Mapping[str, float]]) -> pd.DataFrame:
    names = sorted({name for own in thresholds.values() for name in own}, key=lambda name: int(name[1:]))
    return pd.DataFrame(list(thresholds.values()), list(thresholds), names, dtype=float)
