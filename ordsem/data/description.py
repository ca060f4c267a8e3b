"""The data as they were read, for the report."""

from collections.abc import Mapping, Sequence

import numpy as np

from ordsem.data.dataset import Dataset, Sample, Variable
from ordsem.diagnostics import listed
from ordsem.result import DataSummary, Dropped, VariableSummary


def summarise(dataset: Dataset, variables: Mapping[str, Variable]) -> DataSummary:
    merged: dict[str, list[str]] = {}
    for name, variable in variables.items():
        for merger in variable.mergers:
            merged.setdefault(listed(level.text for level in merger.levels), []).append(name)
    design, samples = dataset.design, dataset.samples
    roles = {"group": design.group, "frequency": design.frequency, "weight": design.weight, "cluster": design.cluster}
    if design.repetition:
        roles |= {"occasion": design.repetition.occasion, "subject": design.repetition.subject}
    responses = dict.fromkeys(name for sample in samples for name in sample.responses)
    return DataSummary(
        file=dataset.file,
        rows_read=dataset.rows_read,
        n=dataset.n,
        dropped=[Dropped(reason, *amounts) for reason, amounts in dataset.dropped.items()],
        columns={role: variable.name.text for role, variable in roles.items() if variable},
        groups={sample.group: sample.n for sample in samples if sample.group is not None},
        variables=[*(_response(name, samples) for name in responses), *dataset.predictors],
        reversed=[name for name, variable in variables.items() if variable.is_reversed],
        merged=list(merged.items()),
    )


def _response(name: str, samples: Sequence[Sample]) -> VariableSummary:
    holders = [sample for sample in samples if name in sample.responses]
    columns = [sample.values[:, sample.responses.index(name)] for sample in holders]
    missing = round(sum(sample.counts[np.isnan(column)].sum() for sample, column in zip(holders, columns)))
    if slots := holders[0].two_way:
        totals = np.sum([sample.category_counts[name] for sample in holders], axis=0) / (slots - 1)
        levels = dict(zip(holders[0].categories[name], map(round, totals.tolist())))
        return VariableSummary(name, "response", "ordinal", 0, levels, None)
    if holders[0].repeats:
        possible = sum(sample.n * len(np.unique(sample.repeats.occasions)) for sample in holders if sample.repeats)
        missing += possible - round(sum(sample.counts.sum() for sample in holders))
    if name in holders[0].categories:
        # Blocks with data of their own may give one name different levels.
        counts: dict[str, float] = {}
        for sample in (sample for sample in holders if name in sample.categories):
            for level, count in zip(sample.categories[name], sample.category_counts[name]):
                counts[level] = counts.get(level, 0) + float(count)
        return VariableSummary(name, "response", "ordinal", missing, {k: round(n) for k, n in counts.items()}, None)
    if holders[0].summary:
        return VariableSummary(name, "response", "continuous", 0, {}, None)
    span = float(min(map(np.nanmin, columns))), float(max(map(np.nanmax, columns)))
    return VariableSummary(name, "response", "continuous", missing, {}, span)
