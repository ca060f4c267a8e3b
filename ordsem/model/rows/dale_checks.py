"""What a Dale model cannot be combined with, and how large its tables may be."""

import math
from collections.abc import Sequence

import numpy as np

from ordsem import limits
from ordsem.data.dataset import Sample
from ordsem.data.panel import Panel
from ordsem.diagnostics import Problems, Span, counted, refusal, unsupported
from ordsem.model.ratio_design import strata_of
from ordsem.model.specifying.specification import GroupFormulas, Specification
from ordsem.model.table import ParameterTable
from ordsem.numerics.plackett import orthant_count

_WITHOUT = "without `association()`, ML relates the responses by latent correlations"


def check_dale_model(
    table: ParameterTable,
    specification: Specification,
    formulas: Sequence[GroupFormulas],
    samples: Sequence[Sample],
    span: Span,
) -> None:
    """`span` is that of an `association()`."""
    script, problems = specification.script, Problems()

    def refuse(what: str, where: Span | None, hint: str = _WITHOUT) -> None:
        problems.add(unsupported(f"{what} in a Dale model", where or span, hint))

    if script.has_matrices or script.heads("definition"):
        refuse("a matrix, a fit function or a definition variable", None)
    if any(own.summary and (own.summary.counts is None or own.summary.counts.min() < 0) for own in samples):
        refuse("a sample matrix, or a table with cells that were not sampled,", None, "give the rows of data")
    if script.ladder:
        refuse("`invariance:`", script.ladder.rungs[0].span, "write `test NAME: invariant associations`")
    if script.integration:
        refuse("`integration:`", script.integration.span, "remove it: the probabilities are exact")
    for section in sorted(script.shown.keys() & {"modifications", "residuals"}):
        refuse(f"`show: {section}`", None, "it is about latent correlations; write a `test` instead")
    for link in table.links.values():
        if link.name in ("adjacent", "mean"):
            refuse(f"`link: {link.name}`", link.span, "its margins take a cumulative link, such as `logit`")
    for group, sample in zip(formulas, samples):
        if group.factors:
            refuse("a factor", next(entry.lhs.span for entry in group.entries if entry.op == "=~"))
            continue
        for name in (name for name in sample.responses if name not in sample.categories):
            refuse(f"a continuous response (`{name}`)", specification.variables[name].name.span, "add `ordinal:`")
        for entry in group.entries:
            if entry.op == "~" and entry.names[0] in group.roles.responses:
                refuse("a response as a predictor", entry.span, "its odds ratios already relate the responses")
    for row in table.rows:
        if row.op == "~~" and row.span and not row.is_variance and not row.is_zero:
            refuse("a covariance", row.span, f"write `association({row.lhs}, {row.rhs}) ~ 1`")
    problems.raise_any()


def check_table_size(panels: Sequence[Panel], samples: Sequence[Sample], span: Span) -> None:
    """Each pattern of predictors and of missing answers has a table of its own."""
    orthants = cells = tables = 0
    for panel, sample in zip(panels, samples):
        sizes = np.array([len(sample.categories[slot.response]) for slot in panel.slots])
        masks, counts = np.unique(panel.answers[strata_of(panel)[0]] >= 0, axis=0, return_counts=True)
        for own, count in zip((sizes[mask].tolist() for mask in masks), counts.tolist()):
            orthants += count * orthant_count(own)
            cells, tables = max(cells, math.prod(own)), tables + count
    if orthants > limits.ORTHANTS:
        message = (
            f"a Dale model needs the full table of answers: here {_figure(cells)} cells, for "
            f"{counted(tables, 'pattern')} of predictors and missing answers. That takes {_figure(orthants)} orthant "
            f"probabilities, and the limit is {limits.ORTHANTS:,}"
        )
        hint = "`estimator: GEE` or `GSK`, with no `association()`, fits the same margins without the table"
        raise refusal("too-large", message, span, hint)


def _figure(count: int) -> str:
    return f"{count:,}" if count < 10**15 else f"about 10^{math.log10(count):.0f}"
