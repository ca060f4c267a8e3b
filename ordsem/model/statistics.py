"""The statistics that a sample can give, in one order, and the model's values for them.

For each response in turn: its cut points if ordinal or else its intercept, its slopes, and if
continuous its variance. Then the covariance of each pair that anyone answered. An ordinal response
is taken at unit variance given the predictors, so its covariances are polychoric or polyserial.
"""

import numpy as np

from ordsem.arrays import Floats, Ints
from ordsem.data.dataset import Sample
from ordsem.model.moments import GroupMoments
from ordsem.model.nodes.algebra import Node, placed
from ordsem.records import record


@record
class Layout:
    """Positions in one group's vector of statistics."""

    locations: list[Ints]
    slopes: Ints
    variances: Ints
    """Those of the continuous responses."""
    pairs: Ints
    """The two responses of each covariance."""
    margins: int
    """How many statistics come before the covariances."""

    @property
    def size(self) -> int:
        return self.margins + len(self.pairs)

    def deviations(self, sample: Sample, statistics: Floats) -> Floats:
        """Each response's standard deviation given the predictors."""
        deviations = np.ones(len(sample.responses))
        deviations[~sample.is_ordinal] = np.sqrt(statistics[self.variances])
        return deviations

    def matrix(self, statistics: Floats, diagonal: float = 1) -> Floats:
        """The pairs' statistics as a symmetric matrix, NaN for a pair that nobody answered."""
        matrix = np.full((len(self.locations), len(self.locations)), np.nan)
        first, second = self.pairs.T
        matrix[first, second] = matrix[second, first] = statistics[self.margins :]
        np.fill_diagonal(matrix, diagonal)
        return matrix

    def units(self, sample: Sample, deviations: Floats) -> Floats:
        """The natural size of each statistic, given each response's standard deviation."""
        units = np.empty(self.size)
        for positions, deviation in zip(self.locations, deviations):
            units[positions] = deviation
        units[self.slopes] = deviations[:, None] / predictor_ranges(sample)
        units[self.variances] = deviations[~sample.is_ordinal] ** 2
        units[self.margins :] = deviations[self.pairs].prod(axis=1)
        return units


def predictor_ranges(sample: Sample) -> Floats:
    ranges = sample.design_ranges
    return np.where(ranges > 0, ranges, np.maximum(np.abs(sample.design[0]), 1))


def layout_of(sample: Sample) -> Layout:
    locations, slopes, variances, position = [], [], [], 0
    for name in sample.responses:
        count = len(sample.occupied(name)) - 1 if name in sample.categories else 1
        locations.append(position + np.arange(count))
        slopes.append(position + count + np.arange(len(sample.regressors)))
        position += count + len(sample.regressors)
        if name not in sample.categories:
            variances.append(position)
            position += 1
    pairs = np.argwhere(np.triu(sample.pair_counts > 0, 1))
    return Layout(locations, np.array(slopes), np.array(variances, dtype=int), pairs, position)


def response_units(sample: Sample, covariance: Node) -> Node:
    """What each response is divided by: its standard deviation if it is ordinal, else 1."""
    ordinal = np.flatnonzero(sample.is_ordinal)
    deviations = covariance.cells(ordinal, ordinal).map("sqrt")
    return placed(1.0 * ~sample.is_ordinal[:, None], [(deviations, np.arange(len(ordinal)), ordinal)])


def implied_statistics(moments: GroupMoments, layout: Layout) -> Node:
    """Under a link other than the probit these are only approximate, which is enough for starts and for ranks."""
    sample, covariance, means = moments.sample, moments.covariance, moments.means
    if moments.links:
        residuals, intercepts = moments.latent_moments(rough=True)
        to_responses = moments.total.block(np.arange(len(sample.responses)))
        covariance, means = to_responses.around(residuals), to_responses @ intercepts
    units = response_units(sample, covariance)
    owners, above, below, positions = [], [], [], []
    for i, name in enumerate(sample.responses):
        if name in sample.categories:
            occupied = sample.occupied(name)
            owners += [i] * (len(occupied) - 1)
            above += moments.limits[name][1][occupied[:-1]].tolist()
            below += moments.limits[name][0][occupied[1:]].tolist()
            positions += layout.locations[i].tolist()
    # Where an empty category lies between two thresholds, the sample's one cut point estimates their middle.
    thresholds = moments.thresholds.cells(above)
    if above != below:
        thresholds = (thresholds + moments.thresholds.cells(below)) * 0.5
    continuous = np.flatnonzero(~sample.is_ordinal)
    first, second = layout.pairs.T
    pieces: list[tuple[Node, Ints | list[int]]] = [
        ((thresholds - means.cells(owners)) / units.cells(owners), positions),
        (means.cells(continuous), [layout.locations[i][0] for i in continuous]),
        (moments.slopes / units, layout.slopes.ravel()),
        (covariance.cells(continuous, continuous), layout.variances),
        (
            (covariance / units / units.transposed()).cells(first, second),
            np.arange(layout.margins, layout.size),
        ),
    ]
    return placed(np.zeros((layout.size, 1)), [(node, np.arange(node.size), targets) for node, targets in pieces])
