"""Groups whose data are a sample covariance matrix: subjects to draw for, and the matrix of those drawn."""

from dataclasses import replace

import numpy as np

from ordsem.data.dataset import Roles, Sample
from ordsem.data.summaries import Numbers, moment_sample
from ordsem.diagnostics import Span
from ordsem.model.specifying.specification import Specification
from ordsem.simulation.template import POOL, standard_normals


def is_matrix(sample: Sample) -> bool:
    return sample.summary is not None and sample.summary.covariance is not None


def as_subjects(sample: Sample) -> Sample:
    """Any predictors are normal, with the matrix's means and covariances."""
    if not is_matrix(sample):
        return sample
    assert sample.summary is not None and sample.summary.covariance is not None
    count, ones = len(sample.responses), np.ones(POOL)
    root = np.linalg.cholesky(sample.summary.covariance[count:, count:])
    design = sample.design_means + standard_normals(POOL, len(root), np.random.default_rng(0)) @ root.T
    predictors = {own.name: column for own, column in zip(sample.regressors, design.T)}
    values = np.zeros((POOL, count))
    return replace(sample, values=values, design=design, counts=ones, weights=ones, predictors=predictors, summary=None)


def in_form_of(original: Sample, drawn: Sample, specification: Specification) -> Sample:
    """The drawn subjects as the script gives its own: as a matrix, if that is what it gives."""
    if original.summary is None or not is_matrix(original):
        return drawn
    rows, span = np.hstack([drawn.values, drawn.design]), Span(specification.script.file)
    names = [*drawn.responses, *(own.name for own in drawn.regressors)]
    size, kinds = len(names), {"sample covariance": np.atleast_2d(np.cov(rows.T))}
    if original.summary.has_means:
        kinds["sample means"] = rows.mean(axis=0)[None]
    return moment_sample(
        drawn.group,
        {kind: Numbers(kind, own.ravel(), [size] * len(own), span) for kind, own in kinds.items()},
        len(rows),
        size,
        Roles(drawn.responses, tuple((own.name,) for own in drawn.regressors)),
        {name: replace(specification.variables[name], position=k) for k, name in enumerate(names)},
        specification.script.setting("likelihood", "normal") == "wishart",
    )
