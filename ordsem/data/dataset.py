"""What is asked of a data file, and the coded samples that come back."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ordsem.arrays import Bools, Floats, Ints
from ordsem.diagnostics import Notice, Word, listed
from ordsem.numerics.linalg import redundancies
from ordsem.records import record
from ordsem.result import VariableSummary


class Merger(NamedTuple):
    """Levels of the data that are read as one, which is called `label`."""

    levels: tuple[Word, ...]
    label: Word


@record
class Variable:
    """A column, with its scale (`ordinal`, `nominal` or `continuous`) and any declared levels.

    Reversing an ordinal one turns the order of its levels. A continuous one is reflected between its `ends`.
    """

    name: Word
    position: int
    scale: str = "continuous"
    levels: tuple[Word, ...] = ()
    is_reversed: bool = False
    ends: tuple[float, float] | None = None
    mergers: tuple[Merger, ...] = ()
    missing_codes: tuple[Word, ...] = ()
    """Its own, beside those of every column."""


@record
class Repetition:
    """The variables that are measured at each occasion. Long data have a `subject`.

    For wide data, `stacks` maps each new variable's position to those of its columns.
    """

    names: tuple[str, ...]
    occasion: Variable
    subject: Variable | None
    stacks: Mapping[int, tuple[int, ...]]

    def to_read(self, positions: set[int]) -> set[int]:
        """The columns of the file that these variables need."""
        if self.subject:
            return positions | {self.occasion.position, self.subject.position}
        return positions.union(*self.stacks.values()) - {self.occasion.position, *self.stacks}


@record
class Repeats:
    """Each row's occasion, as a position in `levels`, and its subject, from 0. `firsts` has a row of each subject."""

    name: str
    levels: tuple[str, ...]
    occasions: Ints
    subjects: Ints
    firsts: Ints


@record
class Design:
    """The columns that say how rows are grouped and counted."""

    group: Variable | None = None
    frequency: Variable | None = None
    weight: Variable | None = None
    cluster: Variable | None = None
    repetition: Repetition | None = None


@record
class Roles:
    """One group's responses, and its predictor terms, each a product of one or more columns."""

    responses: tuple[str, ...]
    terms: tuple[tuple[str, ...], ...]
    definitions: tuple[str, ...] = ()


@record
class Selection:
    variable: Variable
    comparison: str
    values: tuple[Word, ...]

    @property
    def failure(self) -> str:
        """What the dropped rows have."""
        name, values = f"`{self.variable.name.text}`", listed((value.text for value in self.values), last="or")
        symbol = {"in": "==", "not in": "!="}.get(self.comparison, self.comparison)
        if values == "NA":
            return f"{'a' if symbol == '==' else 'no'} value of {name}"
        opposite = {"==": "other than", "!=": "equal to", "<": "at least", "<=": "over", ">": "at most", ">=": "under"}
        return f"{name} {opposite[symbol]} {values}{'' if symbol == '==' else ', or missing'}"


class Share(NamedTuple):
    """The rows that one group chose from a file, which other groups may read too. `source` tells files apart.

    Of the reasons for dropping rows, `skipped` are the file's own, and `unmet` those of the choice.
    """

    source: tuple[str, int]
    rows: Bools
    skipped: tuple[str, ...]
    unmet: tuple[str, ...]


@record
class Summary:
    """What a sample was made from, if not rows: a table's `counts`, or a `covariance` matrix.

    With weights, `root` is R such that |R (s - sigma)|^2 is the fit. If `is_efficient`, that is a chi-square.
    """

    counts: Floats | None
    covariance: Floats | None = None
    is_correlation: bool = False
    has_means: bool = False
    root: Floats | None = None
    is_efficient: bool = True

    @property
    def statistics(self) -> int:
        if self.covariance is None:
            return int(np.count_nonzero(np.asarray(self.counts) >= 0)) - 1
        size = len(self.covariance)
        return size * (size + 1) // 2 + size * self.has_means if self.root is None else len(self.root)


@record
class Regressor:
    """One column of the design matrix: a (variable, level) for each part of its term, the level None if numeric."""

    parts: tuple[tuple[str, str | None], ...]

    @property
    def name(self) -> str:
        return ":".join(name if level is None else f"{name}[{level}]" for name, level in self.parts)


@dataclass(frozen=True)
class Sample:
    """One group's rows.

    `values` has a column for each response: 0, 1, ... for an ordinal one, and NaN where it is missing.
    A row stands for `counts` subjects, each of sampling weight `weights`. With `repeats` it is one occasion of theirs.
    `predictors` has the variables behind the design: for one that has `levels`, the level's position.
    """

    group: str | None
    responses: tuple[str, ...]
    categories: Mapping[str, tuple[str, ...]]
    values: Floats
    regressors: tuple[Regressor, ...]
    design: Floats
    counts: Floats
    weights: Floats
    clusters: Ints | None = None
    absent: tuple[str, ...] = ()
    definitions: Mapping[str, Floats] = field(default_factory=dict)
    summary: Summary | None = None
    predictors: Mapping[str, Floats] = field(default_factory=dict)
    levels: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    repeats: Repeats | None = None
    two_way: int = 0
    """If the rows are the cells of two-way tables, how many responses or occasions those cross."""

    @property
    def tables(self) -> int:
        """How often each subject is counted."""
        return self.two_way * (self.two_way - 1) // 2 or 1

    @property
    def n(self) -> int:
        return round(float((self.counts[self.repeats.firsts] if self.repeats else self.counts).sum()) / self.tables)

    @property
    def has_unsampled_cells(self) -> bool:
        return bool(self.summary and self.summary.counts is not None and self.summary.counts.min() < 0)

    @cached_property
    def mass(self) -> Floats:
        """What each row adds to a sum over subjects."""
        return self.counts * self.weights

    @cached_property
    def is_ordinal(self) -> Bools:
        return np.array([name in self.categories for name in self.responses], dtype=bool)

    @cached_property
    def category_counts(self) -> dict[str, Floats]:
        found = {}
        for name, column in zip(self.responses, self.values.T):
            if name in self.categories:
                seen = ~np.isnan(column)
                found[name] = np.bincount(column[seen].astype(int), self.counts[seen], len(self.categories[name]))
        return found

    def occupied(self, name: str) -> Ints:
        return np.flatnonzero(self.category_counts[name])

    @cached_property
    def pair_counts(self) -> Floats:
        """How many subjects answered each pair of responses."""
        seen = ~np.isnan(self.values)
        partial = ~seen.all(axis=1)
        return self.counts[~partial].sum() + (seen[partial].T * self.counts[partial]) @ seen[partial]

    @cached_property
    def design_means(self) -> Floats:
        return self.mass @ self.design / self.mass.sum()

    @cached_property
    def design_ranges(self) -> Floats:
        return np.ptp(self.design, axis=0)

    @cached_property
    def collinearities(self) -> list[Floats]:
        """For each response, the combinations of the design's columns that are constant wherever it is answered."""
        overall = redundancies(self.design)
        return [redundancies(self.design[~gaps]) if gaps.any() else overall for gaps in np.isnan(self.values.T)]

    @cached_property
    def design_covariance(self) -> Floats:
        centred = self.design - self.design_means
        centred *= np.sqrt(self.mass)[:, None]
        return centred.T @ centred / self.mass.sum() * self.n / max(self.n - 1, 1)


@record
class Dataset:
    file: str
    rows_read: int
    samples: tuple[Sample, ...]
    design: Design
    dropped: dict[str, tuple[int, int]] = field(default_factory=dict)
    """For each reason, the rows dropped and the subjects that they stood for."""
    predictors: tuple[VariableSummary, ...] = ()
    notices: tuple[Notice, ...] = ()
    share: Share | None = None
    labels: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    """For each variable, the file's value labels by their codes."""

    @property
    def n(self) -> int:
        return sum(sample.n for sample in self.samples)

    @property
    def groups(self) -> tuple[str | None, ...]:
        return tuple(sample.group for sample in self.samples)
