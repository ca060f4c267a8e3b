"""A model seen as a trial: the arms of a nominal predictor, and the table of counts if that is all there is."""

from collections.abc import Iterator, Sequence

import numpy as np

from ordsem.arrays import Floats
from ordsem.data.dataset import Dataset, Sample
from ordsem.diagnostics import Span
from ordsem.model.model import Model
from ordsem.model.nodes.algebra import Node, constant, stacked
from ordsem.model.table import Row
from ordsem.numerics.links import cumulative_link
from ordsem.numerics.location_scale import LocationScale
from ordsem.records import record


@record
class ArmTable:
    """The reference arm comes first. Only the categories that somebody answered are kept.

    `point` is what `law` takes: the thresholds, the arms' locations and their log scales.
    """

    response: str
    treatment: str
    categories: Sequence[str]
    counts: Floats
    law: LocationScale
    point: Node

    @property
    def sizes(self) -> Floats:
        return self.counts.sum(axis=1)


def levels_of(dataset: Dataset, treatment: str) -> list[str]:
    return list(next(own for own in dataset.predictors if own.name == treatment).counts)


def arm_names(sample: Sample, treatment: str) -> dict[int, str]:
    """Each arm but the reference, by its column of the design."""
    single = {i: own.parts[0] for i, own in enumerate(sample.regressors) if len(own.parts) == 1}
    return {i: level for i, (name, level) in single.items() if name == treatment and level is not None}


def arm_counts(sample: Sample, response: str, treatment: str) -> Floats:
    """Arms by the categories that somebody answered."""
    columns = list(arm_names(sample, treatment))
    answers = sample.values[:, sample.responses.index(response)]
    seen = ~np.isnan(answers)
    arms = sample.design[seen][:, columns] @ np.arange(1, len(columns) + 1)
    counts = np.zeros((len(columns) + 1, len(sample.categories[response])))
    np.add.at(counts, (arms.astype(int), answers[seen].astype(int)), sample.counts[seen])
    return counts[:, sample.occupied(response)]


def coefficient_rows(model: Model, outcome: str, treatment: str, form: str = "", group: int = 0) -> list[Row | None]:
    """Each arm's effect on the location, or on `form`. None stands for 0, as in the reference arm."""
    sample, lhs = model.samples[group], f"{form}({outcome})" if form else outcome
    rows = {row.rhs: row for row in model.groups[group].rows if row.op == "~" and row.lhs == lhs}
    return [None, *(rows.get(sample.regressors[i].name) for i in arm_names(sample, treatment))]


def coefficients(model: Model, rows: Sequence[Row | None]) -> Node:
    return stacked([model.value(row) if row else constant(0.0) for row in rows])


def beyond_a_table(model: Model) -> tuple[str, Span | None] | None:
    """The first thing that makes this more than one ordinal response by the arms of one treatment."""
    return next(_extras(model), None)


def arm_table(model: Model) -> ArmTable:
    """For a model with nothing `beyond_a_table`."""
    (sample,), (group,) = model.samples, model.groups
    response, treatment = sample.responses[0], sample.regressors[0].parts[0][0]
    occupied, line = sample.occupied(response), group.links.get(response)
    link = cumulative_link(line.name, line.shape) if line else cumulative_link("probit")
    effects = [coefficients(model, coefficient_rows(model, response, treatment, form)) for form in ("", "scale")]
    return ArmTable(
        response,
        treatment,
        [sample.categories[response][k] for k in occupied],
        arm_counts(sample, response, treatment),
        LocationScale(link, np.diff(occupied).astype(float)),
        stacked([*map(model.value, threshold_rows(model)), *effects]),
    )


def threshold_rows(model: Model) -> list[Row]:
    return sorted((row for row in model.rows if row.op == "|"), key=lambda row: row.threshold)


def _extras(model: Model) -> Iterator[tuple[str, Span | None]]:
    if model.table.cells or model.fit_functions or model.data or any(own.algebra for own in model.formulas):
        yield "matrices or definition variables", None
    if len(model.samples) != 1:
        yield "groups", None
    (sample,) = model.samples
    if model.table.factors[0]:
        yield "a factor", next((row.span for row in model.rows if row.op == "=~"), None)
    if len(sample.responses) > 1:
        yield "several responses", None
    if sample.repeats:
        yield "a repeated response", None
    if model.table.is_marginal:
        yield "a marginal estimator", None
    if not sample.categories:
        yield "a response that is not ordinal", None
    if sample.clusters is not None or np.ptp(sample.weights) > 0:
        yield "weights or clusters", None
    if not sample.regressors:
        yield "a model with no treatment", None
    nominal = [own.parts[0][0] for own in sample.regressors if len(own.parts) == 1 and own.parts[0][1] is not None]
    for row in model.rows:
        if row.op == "~" and row.effect and row.effect.form != "scale":
            yield f"`{row.effect.form}()`", row.span
        if row.op == "~" and row.term != tuple(nominal[:1]):
            kind = "covariate" if nominal else "numeric predictor"
            yield f"the {kind} `{':'.join(row.term) or row.rhs}`", row.span
        if row.op == "|":
            index = model.graph.parameter(row)
            if index is None or len(model.graph.rows(index)) > 1:
                yield "thresholds that are fixed or tied", row.span
        elif row.op != "~" and (row.free or row.computed or not (row.derived or row.value == float(row.op != "~1"))):
            yield f"a value of its own for `{row.name}`", row.span
    line = model.table.links.get(sample.responses[0])
    if (line and line.name == "mean") or len(threshold_rows(model)) != len(sample.occupied(sample.responses[0])) - 1:
        yield "a model without thresholds", None
