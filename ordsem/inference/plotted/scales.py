"""Each latent response's distribution with its thresholds, and each item's categories along its factor."""

from collections.abc import Iterator

import numpy as np

from ordsem.arrays import Floats
from ordsem.estimators.likelihood.blocks import mean_coefficients
from ordsem.estimators.protocol import Fit
from ordsem.inference.plotted.margins import parts_allowed
from ordsem.inference.plotted.responses import Response, Responses
from ordsem.inference.plotted.subgroups import TypicalDesign, dividing, subgroups
from ordsem.model.moments import GroupMoments
from ordsem.numerics.links import Cumulative
from ordsem.plots import CategoryCurves, LatentScale

_POINTS = 81
_FACTOR_VALUES = np.linspace(-3.5, 3.5, 57)
_FEWEST_ITEMS = 3


def latent_scales(fit: Fit, responses: Responses, typical: TypicalDesign) -> list[LatentScale]:
    found = []
    for g, sample in enumerate(fit.model.samples):
        parts = [subgroup for subgroup, _ in subgroups(sample, dividing(sample, parts_allowed(fit)))]
        for response in _unmixed(fit, responses, g):
            for subgroup in parts if (link := response.link) else ():
                design = typical(sample, subgroup.levels)[None]
                assert link
                cuts, (x, density) = response.cuts(design)[0], _density(response, link, design)
                if np.isfinite(density).all() and (np.diff(cuts) >= 0).all():
                    names, segments = sample.categories[response.name], response.segments.tolist()
                    found.append(LatentScale(response.name, subgroup, names, segments, cuts, x, density))
    return found


def _unmixed(fit: Fit, responses: Responses, g: int) -> list[Response]:
    classes = responses.at(g, fit.theta)
    return classes[0][1] if len(classes) == 1 else []


def _density(response: Response, link: Cumulative, design: Floats) -> tuple[Floats, Floats]:
    nodes, weights, (scale,) = response.mixture(design)
    location, cuts = response.locations(design)[0], response.cuts(design)[0]
    mean, variance = (link.mean, link.variance) if np.isfinite(link.variance) else (0, 4)
    reach = 3.3 * np.sqrt(variance * scale**2 + weights @ nodes**2)
    x = np.union1d(location + mean * scale + np.linspace(-reach, reach, _POINTS), cuts)
    return x, np.exp(link.log_density((x[:, None] - location - nodes) / scale)) @ weights / scale


def category_curves(fit: Fit, responses: Responses, typical: TypicalDesign) -> list[CategoryCurves]:
    """Given one factor, the rest of what an item shares with others is normal, and is averaged over."""
    found, metrics, chosen = [], dict[str, tuple[float, float]](), dict[str, str]()
    for g, moments in enumerate(fit.model.groups):
        if not (items := [own for own in _unmixed(fit, responses, g) if any(_factors_of(moments, own.name))]):
            continue
        nodes = [mean_coefficients(moments), moments.joint_covariance]
        coefficients, covariance = fit.model.graph.program(nodes, lenient=True)(fit.theta).outputs
        design = typical(moments.sample, {})
        means, variances = coefficients @ np.append(1, design), np.diag(covariance)
        for item in items:
            shared = covariance[moments.index[item.name]]
            explained = {
                name: shared[f] ** 2 / variances[f]
                for name in _factors_of(moments, item.name)
                if variances[f := moments.index[name]] > 1e-10
            }
            if (
                not explained
                or chosen.setdefault(item.name, max(explained, key=explained.__getitem__)) not in explained
            ):
                continue
            f = moments.index[factor := chosen[item.name]]
            origin, unit = metrics.setdefault(factor, (means[f], np.sqrt(variances[f])))
            shifts = shared[f] / variances[f] * (origin + unit * _FACTOR_VALUES - means[f])
            p = item.probabilities(np.tile(design, (len(shifts), 1)), shifts, explained[factor])
            if np.isfinite(p).all():
                categories = moments.sample.categories[item.name]
                found.append(CategoryCurves(item.name, moments.sample.group, factor, categories, _FACTOR_VALUES, p))
    return found


def _factors_of(moments: GroupMoments, item: str) -> Iterator[str]:
    for name in moments.paths.predecessors(item):
        if name not in moments.sample.responses and moments.paths.out_degree(name) >= _FEWEST_ITEMS:
            yield name
