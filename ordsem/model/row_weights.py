"""`row weight:` lines, worked out once and folded into the samples."""

from dataclasses import replace

import numpy as np

from ordsem.data.dataset import Sample
from ordsem.diagnostics import in_group, refusal
from ordsem.model.model import Model
from ordsem.model.nodes.lifting import Lifter, data_used
from ordsem.model.specifying.specification import GroupFormulas


def final_sample(model: Model, g: int, formulas: GroupFormulas) -> Sample:
    """With its row weights applied, and with only the definition variables that its moments use."""
    sample, used = model.samples[g], model.groups[g].definition_variables
    weights = np.ones(len(sample.counts))
    if formulas.row_weight:
        written, *more = formulas.row_weight
        node = model.scope.compile(written)
        if more or node.size > 1 or len(node.support) or not set(data_used(node)) <= sample.definitions.keys():
            message = f"a row weight{in_group(sample.group)} is one number, made of its definition variables"
            raise refusal("bad-weight", message, written.span, "it cannot hold a free parameter")
        weights = weights * np.asarray(Lifter(sample.definitions)(node).value)[:, 0]
        if not ((weights >= 0) & (weights < 1e12)).all() or np.count_nonzero(weights) < 2:
            raise refusal("bad-weight", "row weights must be 0 or more, and not all 0", written.span, "check the data")
    kept = weights > 0
    return replace(
        sample,
        values=sample.values[kept],
        design=sample.design[kept],
        counts=sample.counts[kept],
        weights=(sample.weights * weights)[kept],
        clusters=None if sample.clusters is None else sample.clusters[kept],
        definitions={name: sample.definitions[name][kept] for name in used},
    )
