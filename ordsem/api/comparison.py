"""The test between two results."""

from dataclasses import dataclass

from ordsem.analysis.nested import compare_nested
from ordsem.api.results import Result, fits_behind
from ordsem.api.silence import quietly, warn_of


@dataclass(frozen=True, slots=True)
class Comparison:
    """`statistic` and `p` are None where the test has no result, and `note` then says why."""

    method: str
    statistic: float | None
    df: float
    p: float | None
    note: str


def compare(first: Result, second: Result, /) -> Comparison:
    """Tests the model with fewer parameters against the other, by their estimator's own test.

    They must be fits to the same data, and one must be a special case of the other. Both are checked.
    """
    with quietly():
        test, notices = compare_nested(*(fits_behind(own, "`compare`") for own in (first, second)))
    warn_of([*first.warnings, *second.warnings, *notices])
    note = test.note or " ".join(notice.message for notice in notices)
    return Comparison(test.method, test.statistic, test.df, test.p, note)
