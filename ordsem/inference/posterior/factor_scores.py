"""Factor scores: the mean or mode of the factors' posterior given a row's responses, with its standard deviation.

Continuous responses are conditioned on, in closed form. The ordinal ones then fall into independent blocks. In each,
latent responses are L z plus independent noise, with z standard normal, and the factors are K z plus a normal part
that the answers say nothing of. So the factors' posterior moments follow from those of z.
"""

from dataclasses import replace

import networkx as nx
import numpy as np

from ordsem import progress
from ordsem.arrays import Bools, Floats, Ints
from ordsem.data.new_rows import Cases
from ordsem.diagnostics import Span, quoted, unsupported
from ordsem.inference.posterior.latent_law import Law, batches, distinct_cases, law_of, law_values, made_proper
from ordsem.model.model import Model
from ordsem.model.moments import GroupMoments
from ordsem.numerics.answers import Answers
from ordsem.numerics.links import PROBIT
from ordsem.numerics.posterior import Evidence, Posterior, modes
from ordsem.numerics.posterior_means import posterior_means

# Each is a share of a variable's variance.
_NOTHING, _NO_NOISE, _LITTLE_NOISE = 1e-10, 1e-6, 0.03


def factor_scores(
    model: Model, theta: Floats, group: int, cases: Cases, as_modes: bool, file: str
) -> tuple[Floats, Floats, Floats]:
    """Scores and standard errors, NaN for a row that the model holds impossible; and the integration's error."""
    moments = model.groups[group]
    patterns, kinds = distinct_cases(moments, cases)
    shape = len(patterns.rows), len(model.table.factors[group])
    centres, variances, errors, done = np.full(shape, np.nan), np.full(shape, np.nan), np.zeros(shape[0]), 0
    values: list[Floats] = []
    with np.errstate(all="ignore"):
        for rows in batches(moments, patterns):
            progress.step(f"{done:,} of {shape[0]:,} patterns")
            batch, done = patterns.of(rows), done + len(rows)
            values = values if values and not batch.definitions else law_values(model, theta, moments, batch)
            law = law_of(moments, values, batch)
            if not len(usable := np.flatnonzero(law.is_defined())):
                continue
            (law, is_proper), rows = made_proper(moments, law.of(usable), file), rows[usable]
            if len(usable := np.flatnonzero(np.broadcast_to(is_proper, len(rows)))):
                rows = rows[usable]
                given = _Given(moments, law.of(usable), patterns.values[rows], as_modes, file)
                centres[rows], variances[rows], errors[rows] = given.posterior()
    return centres[kinds], np.sqrt(variances)[kinds], errors[kinds]


def _regressed(covariance: Floats, on: Ints) -> tuple[Floats, Floats]:
    """Every variable's slopes on these, which may be collinear, and the covariance matrix that is left."""
    sizes, directions = np.linalg.eigh(covariance[:, on[:, None], on])
    root = directions / np.sqrt(np.where(sizes > _NOTHING, sizes, np.inf))[:, None]
    half = covariance[:, :, on] @ root
    return half @ root.swapaxes(1, 2), covariance - half @ half.swapaxes(1, 2)


def _components(covariance: Floats, members: Ints) -> list[Ints]:
    linked = (np.abs(covariance[:, members[:, None], members]) > 100 * _NOTHING).any(axis=0)
    return [members[sorted(part)] for part in nx.connected_components(nx.from_numpy_array(linked))]


class _Given:
    """The law given the continuous responses, the same ones in each row. Covariances are in units of `_units`."""

    def __init__(self, moments: GroupMoments, law: Law, values: Floats, as_modes: bool, file: str) -> None:
        self._moments, self._law, self._as_modes, self._file = moments, law, as_modes, file
        covariance, sample = law.covariance, moments.sample
        spreads = np.sqrt(np.maximum(np.einsum("nii->ni", covariance), 0))
        self._units = np.where(spreads > 0, spreads, 1)
        seen = np.flatnonzero(~sample.is_ordinal & ~np.isnan(values[0]))
        slopes, self._covariance = _regressed(covariance / self._units[:, :, None] / self._units[:, None], seen)
        gaps = (values[:, seen] - law.means[:, seen]) / self._units[:, seen]
        self._means = law.means + self._units * (slopes @ gaps[:, :, None])[:, :, 0]
        self._factors = np.arange(len(sample.responses), len(moments.variables))
        self._unexplained = _regressed(self._covariance, self._factors)[1]

    def posterior(self) -> tuple[Floats, Floats, Floats]:
        """The factors' centres and variances, and the integration's error."""
        factors, count = self._factors, len(self._means)
        shifts, errors = np.zeros((count, len(factors))), np.zeros(count)
        variances = shifts + self._covariance[:, factors, factors]
        for block in _components(self._covariance, np.flatnonzero(self._moments.sample.is_ordinal)):
            cross = self._covariance[:, factors[:, None], block]
            if np.abs(cross).max() > _NOTHING:
                evidence, inverse = self._evidence(block)
                found, effects = self._solved(evidence, block), cross @ inverse
                shifts += (effects @ found.centres[:, :, None])[:, :, 0]
                variances += ((effects @ (found.covariances - np.eye(evidence.dimensions))) * effects).sum(axis=2)
                errors = np.maximum(errors, found.errors)
        units = self._units[:, factors]
        variances[variances < _NOTHING * 1e-3] = 0
        return self._means[:, factors] + units * shifts, units**2 * variances, errors

    def _solved(self, evidence: Evidence, block: Ints) -> Posterior:
        if not self._as_modes:
            return posterior_means(evidence)
        starts = [np.zeros((evidence.rows, evidence.dimensions))]
        lines = (self._moments.links.get(self._moments.variables[i]) for i in block)
        if any(line and line.name == "cauchit" for line in lines):  # the one link that can give several modes
            centres = posterior_means(evidence).centres
            starts += [centres, 2 * centres, -centres]
        return modes(evidence, starts)

    def _has_own_noise(self, i: int) -> bool:
        """Whether a response's residual is not normal, or `scale()` stretches it and not the rest of the response."""
        answers, name = self._law.answers[i], self._moments.variables[i]
        is_scaled = any(row.effect and row.lhs == f"scale({name})" for row in self._moments.rows)
        return answers.link is not PROBIT or (is_scaled and self._moments.paths.degree(name) > 0)

    def _noise(self, block: Ints, is_own: Bools) -> Floats:
        """As much of the variance that the factors leave as is independent from one response to another."""
        noise = np.zeros(self._units.shape)
        for part in _components(self._unexplained, block):
            if is_own[np.isin(block, part)].any():
                # Such a model has a likelihood only if its ordinal residuals are independent, and predict nothing.
                noise[:, part] = self._law.residuals[:, part, part] / self._units[:, part] ** 2
            else:
                left = self._unexplained[:, part[:, None], part]
                spreads = np.sqrt(np.maximum(np.einsum("nii->ni", left), _NOTHING**2))
                least = np.linalg.eigvalsh(left / spreads[:, :, None] / spreads[:, None])[:, :1]
                noise[:, part] = np.maximum(least, 0) * spreads**2
        return noise[:, block]

    def _sharp(self, block: Ints, noise: Floats, is_own: Bools) -> Bools:
        """The responses whose noise is better made a part of z: there is little, or it adds no dimension."""
        covariance = self._covariance[:, block[:, None], block]
        least = (noise / np.maximum(np.einsum("nii->ni", covariance), _NOTHING)).min(axis=0)
        if self._as_modes:
            self._refuse_modes(block, noise, least < _NO_NOISE)
            return np.zeros(len(block), dtype=bool)
        rank = (np.linalg.eigvalsh(covariance - noise[:, None] * np.eye(len(block))) > _NOTHING).sum(axis=1).max()
        if rank == len(block) > 1 and not is_own.any():
            return ~is_own
        is_few = 1 < rank >= np.count_nonzero((least > _NO_NOISE) & (least < _LITTLE_NOISE))
        return ~is_own & (least < (_LITTLE_NOISE if is_few else _NO_NOISE))

    def _refuse_modes(self, block: Ints, noise: Floats, is_noiseless: Bools) -> None:
        names, hint = np.array(self._moments.variables)[block], "use the posterior means, which allow for it"
        if (is_shared := (self._unexplained[:, block, block] - noise > _NO_NOISE).any(axis=0)).any():
            what = (
                f"a posterior mode, where more than the factors and a residual lie behind {quoted(names[is_shared])},"
            )
            raise unsupported(what, Span(self._file), hint)
        if is_noiseless.any():
            what = f"a posterior mode with a residual variance of 0 for {quoted(names[is_noiseless])}"
            raise unsupported(what, Span(self._file), hint)

    def _evidence(self, block: Ints) -> tuple[Evidence, Floats]:
        """And the matrix that takes covariances with the latent responses to covariances with z."""
        is_own = np.array([self._has_own_noise(i) for i in block])
        noise = self._noise(block, is_own)
        is_sharp = self._sharp(block, noise, is_own)
        noise[:, is_sharp] = 0
        common = self._covariance[:, block[:, None], block] - noise[:, None] * np.eye(len(block))
        sizes, directions = np.linalg.eigh(common)
        rank = max(1, int((sizes > _NOTHING).sum(axis=1).max()))
        roots = np.sqrt(np.where(sizes > _NOTHING, sizes, 0))[:, None, ::-1][:, :, :rank]
        directions = directions[:, :, ::-1][:, :, :rank]
        answers = [self._centred(i, np.sqrt(noise[:, j]), is_own[j]) for j, i in enumerate(block)]
        soft, sharp = np.flatnonzero(~is_sharp), np.flatnonzero(is_sharp)
        loadings = (directions * roots)[:, np.concatenate([soft, sharp])]
        evidence = Evidence([answers[j] for j in soft], [answers[j] for j in sharp], loadings)
        return evidence, directions / np.where(roots > 0, roots, np.inf)

    def _centred(self, i: int, spreads: Floats, is_own: bool) -> Answers:
        answers, means = self._law.answers[i], self._means[:, i, None]
        cuts = (answers.cuts - (means if np.ptp(means) else means[:1])) / self._units[:, i, None]
        if is_own:
            return replace(answers, cuts=cuts, scales=answers.scales * spreads)
        return replace(answers, cuts=cuts / answers.scales[:, None], scales=spreads)
