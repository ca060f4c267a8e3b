"""A population's marginal functions and their covariance, which need only its two-way tables."""

from collections.abc import Sequence

import numpy as np

from ordsem.arrays import Floats
from ordsem.data.dataset import Sample
from ordsem.diagnostics import OrdsemError, Span, counted, quoted, refusal
from ordsem.estimators.marginal.laws import MeanLaw
from ordsem.estimators.marginal.margin import Margin
from ordsem.estimators.marginal.strata import Stratum
from ordsem.records import record

_SUBJECTS_AT_ONCE = 16_384
_SINGULAR = 1e-10


@record
class Proportions:
    """Of each slot's categories in turn, with their sampling covariance."""

    slots: list[Floats]
    covariance: Floats


@record
class Functions:
    """`root` is R such that R' R is the inverse of `covariance`."""

    values: Floats
    covariance: Floats
    root: Floats


def proportions_of(stratum: Stratum, margins: Sequence[Margin], is_adjusted: bool, is_two_way: bool) -> Proportions:
    """The adjustment is one more subject, spread evenly over each table; the covariance still divides by n."""
    own = [margins[m] for m in stratum.margins]
    sizes = np.array([len(margin.categories) for margin in own])
    tables = np.zeros((sizes.sum(), sizes.sum()))
    for start in range(0, len(stratum.counts), _SUBJECTS_AT_ONCE):
        part = slice(start, start + _SUBJECTS_AT_ONCE)
        # An answer of -1 takes the last row, which is empty.
        codes = [np.eye(size + 1, size)[np.append(margin.merged, -1)] for size, margin in zip(sizes, own)]
        indicators = np.hstack([code[answers] for code, answers in zip(codes, stratum.answers[part].T)])
        tables += (indicators.T * stratum.counts[part]) @ indicators
    if is_two_way:
        np.fill_diagonal(tables, tables.diagonal() / (len(own) - 1))
    if is_adjusted:
        even, slot = np.repeat(1 / sizes, sizes), np.repeat(np.arange(len(own)), sizes)
        tables += np.diag(even) + np.outer(even, even) * (slot[:, None] != slot)
    tables /= stratum.n + is_adjusted
    p = tables.diagonal()
    return Proportions(np.split(p, np.cumsum(sizes)[:-1]), (tables - np.outer(p, p)) / stratum.n)


def functions_of(stratum: Stratum, margins: Sequence[Margin], proportions: Proportions, span: Span) -> Functions:
    parts = [margins[m].law.functions(p) for m, p in zip(stratum.margins, proportions.slots)]
    values = np.concatenate([own for own, _ in parts])
    jacobian, row, column = np.zeros((len(values), len(proportions.covariance))), 0, 0
    for _, block in parts:
        jacobian[row : row + len(block), column : column + block.shape[1]] = block
        row, column = row + len(block), column + block.shape[1]
    covariance = jacobian @ proportions.covariance @ jacobian.T
    deviations = np.sqrt(covariance.diagonal())
    sizes, axes = np.linalg.eigh(covariance / np.outer(deviations, deviations))
    if sizes[0] < _SINGULAR:
        slots = np.repeat(np.arange(len(parts)), [len(own) for own, _ in parts])[np.abs(axes[:, 0]) > 1e-3]
        names = quoted(str(stratum.slots[s]) for s in np.unique(slots))
        if sizes[0] < -_SINGULAR:
            message = f"no set of subjects has these two-way tables of {names}{stratum.where}"
            raise refusal("bad-margins", message, span, "check the tables against each other")
        raise _singular(f"the margins of {names} determine each other{stratum.where}", stratum, span)
    return Functions(values, covariance, (axes / np.sqrt(sizes)).T / deviations)


def check_occupied(stratum: Stratum, margins: Sequence[Margin], sample: Sample, span: Span) -> None:
    """Without the adjustment, a function of an empty category is infinite, or the same as its neighbour."""
    for slot, m, answers in zip(stratum.slots, stratum.margins, stratum.answers.T):
        levels, law = sample.categories[slot.response], margins[m].law
        counts = np.bincount(answers[answers >= 0], stratum.counts[answers >= 0], len(levels))
        if isinstance(law, MeanLaw):
            if np.ptp(law.scores[counts > 0]) == 0:
                raise _singular(f"`{slot}` always has one score{stratum.where}", stratum, span)
        elif empty := [level for level, count in zip(levels, counts) if not count]:
            raise _singular(f"nobody has `{slot}` = {quoted(empty, last='or')}{stratum.where}", stratum, span)


def _singular(cause: str, stratum: Stratum, span: Span) -> OrdsemError:
    message = f"the covariance of the margins is singular: {cause} ({counted(round(stratum.n), 'subject')})"
    return refusal("singular-margins", message, span, "add `adjust: zeros`, merge categories, or use `estimator: GEE`")
