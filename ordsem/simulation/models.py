"""A script's compiled models, made ready to be fitted to other samples."""

import math
from collections.abc import Iterator, Mapping, Sequence
from copy import copy
from dataclasses import field, replace

import numpy as np

from ordsem.analysis.preparation import Plan
from ordsem.arrays import Floats, Ints
from ordsem.data.dataset import Dataset, Sample
from ordsem.diagnostics import refusal
from ordsem.estimators.protocol import Fit
from ordsem.estimators.rough import rough_by_group
from ordsem.estimators.table import METHODS, Method
from ordsem.inference.fitting import set_up
from ordsem.inference.hypotheses import Nesting, Variant, nestings
from ordsem.inference.intervals import Target, targets_of
from ordsem.inference.ladder import LadderPlan, plan_ladder
from ordsem.inference.proportional import proportional_odds
from ordsem.inference.refits import Alternative, alternatives
from ordsem.language.syntax import Refit
from ordsem.model.compiler import Compiler
from ordsem.model.graph import ParameterGraph
from ordsem.model.identification import Identification
from ordsem.model.model import Model
from ordsem.model.moments import GroupMoments, Mixture
from ordsem.model.starting.signs import free_columns, if_equivalent, linked_factors, reversed_factors
from ordsem.model.starting.starts import Start
from ordsem.records import record

Name = tuple[str, str, str, str | None]
"""A row of the results: its lhs, op, rhs and group."""
Values = Mapping[Name, float]


@record
class Recipe:
    """All that another process needs to compile a script, with no file. `arms` are response, treatment and levels."""

    compiler: Compiler
    estimator: str
    dataset: Dataset
    arms: tuple[str, str, Sequence[str]] | None

    @staticmethod
    def of(plan: Plan) -> "Recipe":
        trial, model, arms = plan.trial, plan.main.model, None
        if trial.table:
            arms = trial.table.response, trial.table.treatment, trial.levels
        elif trial.contrasts and len(model.samples) == 1 and not model.table.is_marginal:
            own = trial.contrasts
            arms = (own.outcome, own.treatment, own.levels) if own.outcome in model.samples[0].categories else None
        return Recipe(plan.compiler, plan.method.name, plan.dataset, arms)

    @property
    def method(self) -> Method:
        return next(own for own in METHODS if own.name == self.estimator)


@record
class Pair:
    """The two models of a test. For a `refit`, `narrow` is the line's own model, whichever has more parameters."""

    name: str
    wide: Variant
    narrow: Variant
    refit: Refit | None = None


def pairs_of(tests: Sequence[Nesting], ladder: LadderPlan | None, refits: Sequence[Alternative]) -> list[Pair]:
    """In the order of a result's tests."""
    return [
        *(Pair(step.name, step.wide, step.narrow) for step in (ladder.steps if ladder else ())),
        *(Pair(own.hypothesis.name.text, own.wide, own.narrow) for own in tests),
        *(Pair(own.line.name.text, own.other, own.own, own.line) for own in refits),
    ]


def names_of(model: Model) -> list[Name]:
    """In the order of `model.estimates`."""
    rows = [(row.lhs, row.op, row.rhs, model.table.group_of(row)) for row in model.rows]
    return [*rows, *((name, ":=", model.scope.wording(name), None) for name in model.scope.defined)]


def values_of(model: Model, theta: Floats) -> dict[Name, float]:
    return dict(zip(names_of(model), model.estimates(theta).outputs[0][:, 0].tolist()))


def signature(samples: Sequence[Sample]) -> list[object]:
    """What a parameter table and its identification take from the data."""
    return [
        (
            [(counts > 0).tolist() for counts in own.category_counts.values()],
            (own.pair_counts > 0).tobytes(),
            [found.shape for found in own.collinearities] if own.regressors else [],
        )
        for own in samples
    ]


@record
class Models:
    """`originals` has, for a variant that was rebound to other samples, the one that was compiled."""

    main: Variant
    pairs: Sequence[Pair]
    targets: Sequence[Target]
    names: Sequence[Name]
    originals: Mapping[Variant, Variant] = field(default_factory=dict)
    _set_ups: dict[Variant, tuple[Start, Identification]] = field(default_factory=dict)
    _turns: list[tuple[Ints, Floats]] = field(default_factory=list)

    @staticmethod
    def compiled(compiler: Compiler, with_tests: bool) -> "Models":
        script, main, pairs = compiler.specification.script, Variant(compiler.model()), []
        if with_tests:
            tests = [*nestings(compiler, main), *proportional_odds(main, script.file)]
            pairs = pairs_of(tests, plan_ladder(compiler, main), alternatives(compiler, main, tests))
        return Models(main, pairs, targets_of(script, main.model), names_of(main.model), {}, {}, [*_turns(main.model)])

    def rebound(self, samples: Sequence[Sample]) -> "Models":
        """For samples with the same `signature`."""
        variants = dict.fromkeys([self.main, *(own for pair in self.pairs for own in (pair.wide, pair.narrow))])
        models = {model: _rebound(model, samples) for model in dict.fromkeys(own.model for own in variants)}
        new = {own: Variant(models[own.model], own.extra) for own in variants}
        pairs = [replace(pair, wide=new[pair.wide], narrow=new[pair.narrow]) for pair in self.pairs]
        return replace(self, main=new[self.main], pairs=pairs, originals={own: old for old, own in new.items()})

    def check_same_meaning(self, other: "Models") -> None:
        """Without one of its thresholds, a centred response has another origin."""
        sets = [[len(own) for own in models.main.model.table.centred] for models in (self, other)]
        if sets[0] != sets[1]:
            raise refusal("empty-category", "a category is empty, which moves the centre of its thresholds")

    def set_up(self, variant: Variant) -> tuple[Start, Identification]:
        variant = self.originals.get(variant, variant)
        if variant not in self._set_ups:
            self._set_ups[variant] = set_up(variant.model, variant.extra, rough_by_group(variant.model))[1:]
        return self._set_ups[variant]

    def theta(self, variant: Variant, known: Values) -> Floats:
        """The parameters at their known values, or else at their plain starts."""
        model, plain = variant.model, self.set_up(variant)[0].theta
        firsts = (model.graph.rows(index)[0] for index in range(model.size))
        return np.array([known.get((r.lhs, r.op, r.rhs, model.table.group_of(r)), at) for r, at in zip(firsts, plain)])

    def aligned(self, fit: Fit, known: Values) -> Fit:
        """With each factor or column of the main model turned the way that it has in `known`, if it is free to turn."""
        theta, towards = fit.theta, self.theta(self.main, known) / fit.start.units**2
        for loadings, signs in self._turns:
            if theta[loadings] @ towards[loadings] < 0:
                theta = if_equivalent(fit.model, fit.constraints, theta, theta * signs)
        return fit if theta is fit.theta else replace(fit, solution=replace(fit.solution, theta=theta))

    def in_order(self, names: Sequence[Name], figures: Floats, fills: bool = False) -> Floats:
        """Figures for the main model's rows, rearranged. One that was left out is NaN, unless this `fills` it in."""
        found = dict(zip(self.names, figures.tolist()))
        return np.array([found[name] if name in found else self._lost(name, found, fills) for name in names])

    def _lost(self, name: Name, found: Values, fills: bool) -> float:
        """Beside an empty category, the most likely threshold equals the one before it, or is infinite."""
        response, op, cut, group = name
        model = self.main.model
        if not fills or op != "|" or (response in model.table.links and model.table.links[response].name == "adjacent"):
            return math.nan
        k, answered = int(cut[1:]), model.samples[model.table.groups.index(group)].occupied(response)
        if not answered[0] < k <= answered[-1]:
            return -math.inf if k <= answered[0] else math.inf
        between = range(answered[answered < k][-1] + 1, answered[answered >= k][0] + 1)
        return next((found[own] for j in between if (own := (response, op, f"t{j}", group)) in found), math.nan)


def _turns(model: Model) -> Iterator[tuple[Ints, Floats]]:
    """For each set of factors and each column of a matrix: its loadings, and the changes of sign that turn it."""
    for factors in linked_factors(model):
        rows = (row for row in model.rows if row.op == "=~" and (row.group, row.lhs) in factors and row.free)
        loadings = np.array([model.graph.parameter(row) for row in rows], dtype=int)
        yield loadings, reversed_factors(model, np.ones(model.size), factors)
    for column in free_columns(model):
        yield np.array(column), np.where(np.isin(np.arange(model.size), column), -1.0, 1.0)


def _rebound(model: Model, samples: Sequence[Sample]) -> Model:
    """The same table and algebra, on other data. It has a graph of its own, since each fit adds nodes to that."""
    for shared in ("estimates", "statistics"):
        getattr(model, shared)
    found = copy(model)
    found.samples = samples
    found.groups = [_with_sample(group, sample) for group, sample in zip(model.groups, samples)]
    found.graph = ParameterGraph([model.graph.rows(index) for index in range(model.size)])
    vars(found).pop("standardised", None)
    return found


def _with_sample(moments: GroupMoments, sample: Sample) -> GroupMoments:
    classes = [copy(own) for own in moments.classes]
    for own in classes:
        own.sample = sample
        vars(own).pop("standardised", None)
    if moments.mixture:
        classes[0].mixture = Mixture(moments.mixture.weights, classes)
    return classes[0]
