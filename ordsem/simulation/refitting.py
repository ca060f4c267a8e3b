"""Fits a script's models to one new sample after another, from solutions that are known to be near."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from ordsem.arrays import Floats
from ordsem.data.dataset import Sample
from ordsem.data.screening import check_variation
from ordsem.diagnostics import Notice, in_group, refusal
from ordsem.estimators.protocol import Estimator, Fit
from ordsem.inference.family import Family
from ordsem.inference.fitting import carried_over, fit_model, improved, refit
from ordsem.inference.hypotheses import Variant
from ordsem.inference.uncertainty import Uncertainty, uncertainty_of
from ordsem.inference.verdict import verdict
from ordsem.model.constraints import ConstraintSet
from ordsem.model.existence import inestimable_arms
from ordsem.model.nodes.branches import branches
from ordsem.model.starting.signs import with_positive_loadings
from ordsem.numerics.linalg import Infeasible
from ordsem.numerics.optimiser import minimise
from ordsem.records import record
from ordsem.simulation.models import Models, Pair, Recipe, Values, signature

_REFINEMENTS = 20
_NUDGE = 0.01
_ITERATIONS = 200


class Refitter:
    """Compiles the script once. Only a sample with other empty categories, or the like, has it compiled again."""

    def __init__(self, recipe: Recipe, with_tests: bool) -> None:
        self._recipe, self._with_tests = recipe, with_tests
        self.models = Models.compiled(recipe.compiler, with_tests)
        self._signature = signature(recipe.compiler.samples)

    def session(self, samples: Sequence[Sample]) -> "Refits":
        recipe, script = self._recipe, self._recipe.compiler.specification.script
        for sample in samples:
            for name in np.array(sample.responses)[np.isnan(sample.values).all(axis=0)]:
                raise refusal("absent-item", f"nobody{in_group(sample.group)} answered `{name}`")
        check_variation(samples, recipe.compiler.specification.variables)
        if signature(samples) == self._signature:
            models = self.models.rebound(samples)
        else:
            models = Models.compiled(replace(recipe.compiler, samples=samples), self._with_tests)
            models.check_same_meaning(self.models)
        if recipe.method.admit:
            recipe.method.admit(script, replace(recipe.dataset, samples=tuple(samples)), models.main.model, ())
        return Refits(recipe, models, recipe.method.make(models.main.model, script))


@record
class Judged:
    """`uncertainty` is None if it was not wanted, and nothing called for it."""

    fit: Fit
    uncertainty: Uncertainty | None
    notices: Sequence[Notice]


class Refits:
    """The fits to one sample."""

    def __init__(self, recipe: Recipe, models: Models, estimator: Estimator) -> None:
        self._recipe, self.models, self.estimator = recipe, models, estimator

    def main(self, known: Values, with_errors: bool) -> Judged:
        """A quick search that ends badly is made again as `ordsem run` makes it, so that it fails no more often."""
        variant = self.models.main
        if lost := list(self._inestimable()):
            raise refusal(lost[0].code, lost[0].message)
        if fit := self._quick(variant, self.models.theta(variant, known)):
            (fit,) = self._refined([fit])
            if not with_errors and _is_plainly_sound(fit):
                return Judged(self.models.aligned(fit, known), None, ())
            found = self._judged(self.models.aligned(fit, known))
            if not any(notice.untrusted for notice in found.notices):
                return found
        family = Family(self.estimator, variant)
        family.settle()
        return self._judged(self.models.aligned(family.fits[variant], known))

    def nested(self, pairs: Sequence[Pair], fits: Mapping[Variant, Fit]) -> dict[Variant, Fit]:
        """Adds each model of these pairs to `fits`, which has the main one. Each starts from the model above it."""
        found = dict(fits)
        for pair in pairs:
            for variant, above in ((pair.wide, self.models.main), (pair.narrow, pair.wide)):
                if variant not in found:
                    near = found[above]
                    theta = carried_over(near, variant.model, self.models.theta(variant, {}))
                    found[variant] = self._thorough(variant, theta, near)
        return self._reconciled(pairs, found)

    def pair(self, pair: Pair, wide: Values, narrow: Values) -> tuple[Fit, Fit]:
        null = self._thorough(pair.narrow, self.models.theta(pair.narrow, narrow), None)
        fits = {pair.narrow: null, pair.wide: self._thorough(pair.wide, self.models.theta(pair.wide, wide), null)}
        fits = self._reconciled([pair], fits)
        return fits[pair.wide], fits[pair.narrow]

    def _inestimable(self) -> Iterator[Notice]:
        if self._recipe.arms:
            yield from (arm.notice for arm in inestimable_arms(self.models.main.model, *self._recipe.arms))

    def _judged(self, fit: Fit) -> Judged:
        uncertainty = uncertainty_of(fit)
        return Judged(fit, uncertainty, list(verdict(fit, uncertainty)))

    def _quick(self, variant: Variant, theta: Floats) -> Fit | None:
        """One search. None if it fails, or if the constraints have several branches to choose among."""
        model = variant.model
        choices = branches([*model.constraints, *variant.extra, *self.estimator.bounds(model)])
        if len(choices) != 1:
            return None
        start, identification = self.models.set_up(variant)
        constraints, objective = ConstraintSet(choices[0], model.graph), self.estimator.objective(model)
        # A path that only enters by its square has a saddle at 0.
        theta = np.where(np.abs(theta) < 0.1 * _NUDGE * start.units, _NUDGE * start.units, theta)
        try:
            solution = minimise(objective, constraints.restrictions, theta, start.units, _ITERATIONS)
        except Infeasible:
            return None
        solution = replace(solution, theta=with_positive_loadings(model, constraints, solution.theta))
        return Fit(model, objective, constraints, start, identification, solution) if solution.converged else None

    def _thorough(self, variant: Variant, theta: Floats, near: Fit | None) -> Fit:
        """For a test. A mixture has many minima, and its statistic must come from as wide a search as the data's."""
        is_mixture = any(group.mixture for group in variant.model.groups)
        fit = None if is_mixture else self._quick(variant, theta)
        return fit or fit_model(self.estimator, variant.model, variant.extra, near)

    def _refined(self, fits: list[Fit]) -> list[Fit]:
        for _ in range(_REFINEMENTS):
            if not self.estimator.refine(fits):
                break
            fits = list(map(refit, fits))
        return fits

    def _reconciled(self, pairs: Sequence[Pair], fits: dict[Variant, Fit]) -> dict[Variant, Fit]:
        """On one rule of integration, and with no model worse than one nested in it."""
        fits = dict(zip(fits, self._refined(list(fits.values()))))
        for pair in reversed(pairs):
            wide, narrow = fits[pair.wide], fits[pair.narrow]
            if narrow.npar <= wide.npar and narrow.solution.value < wide.solution.value - 1e-6:
                fits[pair.wide] = improved(wide, carried_over(narrow, wide.model, wide.theta))
        return fits


def _is_plainly_sound(fit: Fit) -> bool:
    """Whether the data bound every parameter well. If so, the standard errors would show nothing to object to."""
    if fit.identification.deficit or not fit.solution.converged:
        return False
    moves, units = fit.directions, fit.start.units
    curvatures = np.linalg.eigvalsh(moves.T @ fit.objective.information(fit.theta) @ moves)
    return bool(curvatures.min(initial=1) > 0.05 and (np.abs(fit.theta - fit.start.theta) < 20 * units).all())
