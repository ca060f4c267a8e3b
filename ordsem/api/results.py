"""A result as Python users hold it."""

import json
import math
from collections.abc import Callable
from dataclasses import dataclass, fields
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import pandas as pd

from ordsem import result as plain
from ordsem.analysis.fitted import Fitted
from ordsem.analysis.implied import covariance_of, implied_moments
from ordsem.api.frames import frame_of, row_name, threshold_frame
from ordsem.api.inputs import Data, one_of, source_of
from ordsem.api.silence import quietly, warn_of
from ordsem.diagnostics import Notice, nearest, refusal, unsupported
from ordsem.report.document import Document
from ordsem.report.formats import FORMATS

if TYPE_CHECKING:
    import networkx as nx

Format = Literal["text", "json", "html", "markdown", "latex", "csv"]


@dataclass(frozen=True, slots=True, eq=False)
class Moments:
    """Of the latent responses, where every predictor is 0. `slopes` is how their means move with each predictor."""

    covariance: pd.DataFrame
    means: pd.Series
    slopes: pd.DataFrame
    thresholds: pd.DataFrame


@dataclass(frozen=True, slots=True)
class Run:
    """What lies behind a result. An Mx script has no `fitted` of its own, and the warnings of all its jobs."""

    record: plain.Result
    fitted: Fitted | None
    warnings: tuple[Notice, ...]
    report: Callable[[str], str]
    documents: Callable[[], list[Document]]
    folder: Path = Path()
    data: object = None


class Result:
    """A fitted script, as `run` and `fit` return it. Every data frame is the caller's own copy."""

    def __init__(self, run: Run) -> None:
        self._run = run

    @property
    def estimator(self) -> str:
        return self._run.record.estimator

    @property
    def n(self) -> int:
        """The number of subjects used."""
        return self._run.record.data.n

    @property
    def converged(self) -> bool:
        return self._run.record.converged

    @property
    def trusted(self) -> bool:
        """False where the command would exit with status 1. `warnings` then has the reason."""
        return not any(notice.untrusted for notice in self.warnings)

    @property
    def warnings(self) -> tuple[Notice, ...]:
        """Each has a `code` and a `message`."""
        return self._run.warnings

    @property
    def fit(self) -> dict[str, float]:
        """The measures of fit, by lavaan's names. One that is not defined is NaN."""
        return {name: math.nan if value is None else value for name, value in self._run.record.fit.items()}

    @property
    def parameters(self) -> pd.DataFrame:
        """Indexed as `f =~ x2`, or with groups `f =~ x2 (male)`. A definition goes by its name."""
        frame = self.table("parameters")
        frame.index = self._names
        return frame

    @property
    def tests(self) -> pd.DataFrame:
        """Indexed by name."""
        columns = [own.name for own in fields(plain.Test) if own.metadata.get("json", True)]
        rows = self.to_dict()["tests"]
        return frame_of(rows, None if rows else columns).set_index("name")

    def table(self, name: str) -> pd.DataFrame:
        """Any section of the JSON that is a list of rows, such as `intervals` or `modifications`."""
        tables = {key: rows for key, rows in self.to_dict().items() if isinstance(rows, list) and key != "jobs"}
        with quietly():
            if name not in tables:
                hint = nearest(name, tables, "tables")
                raise refusal("bad-value", f"this result has no table `{name}`", None, hint)
        return frame_of(tables[name])

    def to_dict(self) -> dict[str, Any]:
        """The JSON result."""
        return json.loads(self._json)

    def covariance(self) -> pd.DataFrame:
        """The sampling covariance of the free parameters and the definitions, named as in `parameters`."""
        kept = [
            (name, row) for name, row in zip(self._names, self._run.record.parameters) if row.free or row.op == ":="
        ]
        names = [name for name, _ in kept]
        with quietly():
            return pd.DataFrame(
                covariance_of(fits_behind(self, "`covariance`"), [row for _, row in kept]), names, names
            )

    def implied(self, group: str | None = None, *, factors: bool = False) -> Moments:
        """The moments that the model implies in one group. With `factors`, theirs follow those of the responses."""
        with quietly():
            found = implied_moments(fits_behind(self, "`implied`"), None if group is None else str(group))
        names = list(found.variables if factors else found.responses)
        kept = slice(len(names))
        return Moments(
            pd.DataFrame(found.covariance[kept, kept], names, names, copy=True),
            pd.Series(found.means[kept], names, copy=True),
            pd.DataFrame(found.slopes[kept], names, list(found.predictors), copy=True),
            threshold_frame(found.thresholds),
        )

    def scores(
        self, new: Data | None = None, *, method: Literal["mean", "mode"] = "mean", group: str | None = None
    ) -> pd.DataFrame:
        """Factor scores and their standard errors, a row for each row of the data, or of `new`, in their order.

        A pandas frame's index is kept, and from any other data the id columns. `group` is that of every new row.
        `attrs["warnings"]` says which rows have no score, and why.
        """
        from ordsem.analysis.score_rows import rows_to_score
        from ordsem.analysis.score_table import score_table

        run, source = self._run, self._run.data if new is None else new
        index = source.index if isinstance(source, pd.DataFrame) else None
        with quietly():
            fitted = fits_behind(self, "`scores`")
            keep: list[str] | None = None if index is None else []
            as_modes, name = one_of(method, ("mean", "mode"), "method") == "mode", None if group is None else str(group)
            rows = rows_to_score(fitted.plan, run.folder, run.data, source_of(new), keep, name)
            table = score_table(fitted, rows, as_modes)
        frame = pd.DataFrame(table.kept | table.figures, index)
        frame.attrs["warnings"] = [notice.message for notice in table.notices]
        warn_of(table.notices)
        return frame

    def graph(self) -> "nx.DiGraph":
        """The parameter graph, with the estimates."""
        from ordsem.analysis.parameter_graph import parameter_graph

        with quietly():
            return parameter_graph(fits_behind(self, "`graph`").plan, self._run.record)

    def diagram(self, format: Literal["svg", "png", "pdf", "dot"] = "svg", *, standardised: bool = False) -> bytes:
        """The path diagram, as the content of a file."""
        from ordsem.analysis.path_diagram import path_diagram
        from ordsem.diagram.formats import rendered

        with quietly():
            one_of(format, ("svg", "png", "pdf", "dot"), "format")
            plan = fits_behind(self, "`diagram`").plan
            return rendered(path_diagram(plan, self._run.record, standardised), format)[0]

    def report(self, format: Format = "text") -> str:
        """What `ordsem run --format` would print."""
        with quietly():
            return self._run.report(one_of(format, FORMATS, "format"))

    def __str__(self) -> str:
        return self.report()

    def __repr__(self) -> str:
        state = "" if self.trusted else ", NOT TO BE TRUSTED"
        return f"<ordsem.Result: {self.estimator}, {self.n:,} subjects, {len(self.warnings)} warnings{state}>"

    def _repr_html_(self) -> str:
        from ordsem.report.as_html import as_fragment

        return as_fragment(self._run.documents())

    @cached_property
    def _json(self) -> str:
        return self.report("json")

    @cached_property
    def _names(self) -> list[str]:
        return [row_name(row.lhs, row.op, row.rhs, row.group) for row in self._run.record.parameters]


def fits_behind(result: Result, purpose: str) -> Fitted:
    if not isinstance(result, Result):
        raise refusal("bad-value", f"{purpose} takes results", None, "make them with `ordsem.fit` or `ordsem.run`")
    if result._run.fitted is None:
        raise unsupported(f"{purpose} for an Mx script", None, "rewrite it with `ordsem port`, and run that")
    return result._run.fitted
