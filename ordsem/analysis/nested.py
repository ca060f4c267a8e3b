"""Tests one script's model against another's. Both are fitted again, with one set of statistics and one integral."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ordsem.analysis.fitted import Fitted
from ordsem.data.dataset import Sample
from ordsem.diagnostics import Notice, OrdsemError, quoted, refusal, unsupported
from ordsem.inference.comparison import compare, unusable
from ordsem.inference.family import Family
from ordsem.inference.hypotheses import Variant
from ordsem.inference.nesting import is_nested
from ordsem.inference.trials.known_thresholds import inflated_test
from ordsem.result import Test

_AS_A_TEST = "write the hypothesis as a `test` line of the wider script"


def compare_nested(first: Fitted, second: Fitted) -> tuple[Test, list[Notice]]:
    """The one with fewer parameters is the hypothesis."""
    narrow, wide = sorted((first, second), key=lambda own: own.fit.npar)
    _check_methods(narrow, wide)
    samples = wide.plan.dataset.samples
    by_group = dict(zip(narrow.plan.dataset.groups, zip(narrow.plan.dataset.samples, narrow.plan.compiler.formulas)))
    if by_group.keys() != set(wide.plan.dataset.groups):
        raise _incomparable("have different groups", "give both the same `group by:`")
    for sample in samples:
        _check_data(by_group[sample.group][0], sample)
    if wide.plan.dataset.groups != narrow.plan.dataset.groups:
        raise _incomparable("have their groups in different orders", "give both the same `levels`")
    restricted = Variant(replace(narrow.plan.compiler, samples=samples).model())
    # Matrices need the more general kind of likelihood, which fits path lines too.
    if isinstance(wide.estimator, type(narrow.estimator)):
        estimator = wide.plan.method.make(wide.plan.main.model, wide.plan.script)
    else:
        estimator = narrow.plan.method.make(restricted.model, narrow.plan.script)
    family = Family(estimator, wide.plan.main)
    family.add(restricted, wide.plan.main, "the narrower model")
    family.settle()
    inner, outer = family.fits[restricted], family.fits[wide.plan.main]
    if not unusable({"one": inner, "the other": outer}) and not is_nested(inner, outer):
        message = "the model with more parameters cannot reproduce the other's fit, so they are not nested"
        raise refusal("not-nested", message, None, f"compare their `aic` or `bic`, or {_AS_A_TEST}")
    test, notices = compare(estimator, "comparison", "the model with fewer parameters holds", outer, inner)
    return test, [*notices, *inflated_test(test, outer, inner)]


def _incomparable(difference: str, hint: str) -> OrdsemError:
    return refusal("not-comparable", f"the two fits {difference}", None, hint)


def _check_methods(narrow: Fitted, wide: Fitted) -> None:
    names = narrow.plan.method.name, wide.plan.method.name
    if names[0] != names[1]:
        raise _incomparable(f"are by {names[0]} and {names[1]}", "give both the same `estimator:`")
    if names[0] == "GEE":
        raise unsupported("comparing two fits by GEE, which has no likelihood,", None, _AS_A_TEST)
    if narrow.fit.model.fit_functions or wide.fit.model.fit_functions:
        raise unsupported("comparing two fits with a `fit function:`", None, _AS_A_TEST)
    if narrow.fit.model.table.is_dale != wide.fit.model.table.is_dale:
        raise _incomparable("are not both Dale models", _AS_A_TEST)
    for keyword, default in (("likelihood", "normal"), ("adjust", "")):
        if narrow.plan.script.setting(keyword, default) != wide.plan.script.setting(keyword, default):
            raise _incomparable(f"differ in `{keyword}:`", "give both the same line")
    links = [{name: str(link) for name, link in own.fit.model.table.links.items()} for own in (narrow, wide)]
    if links[0] != links[1]:
        raise _incomparable("have different links", "compare their `aic` or `bic`")


def _check_data(narrow: Sample, wide: Sample) -> None:
    """The narrower model may leave out predictors, and name things in another order."""
    if unshared := set(narrow.responses) ^ set(wide.responses):
        raise _incomparable(f"do not both model {quoted(sorted(unshared))}", "give both the same responses")
    if extra := [own.name for own in narrow.regressors if own not in wide.regressors]:
        message = f"only the model with fewer parameters has {quoted(extra)}, so they are not nested"
        raise refusal("not-nested", message, None, "give the wider model every predictor, with the same `levels`")
    if narrow.n != wide.n:
        hint = "drop the rows with missing values before fitting either"
        raise _incomparable(f"use {narrow.n:,} and {wide.n:,} subjects", hint)
    order = [wide.responses.index(name) for name in narrow.responses]
    pairs: list[tuple[object, object]] = [
        (narrow.values, wide.values[:, order]),
        (narrow.design, wide.design[:, [wide.regressors.index(own) for own in narrow.regressors]]),
        *((getattr(narrow, name), getattr(wide, name)) for name in ("counts", "weights", "clusters")),
        *((values, wide.definitions.get(name)) for name, values in narrow.definitions.items()),
        *zip(_further_data(narrow), _further_data(wide)),
    ]
    is_alike = dict(narrow.categories) == dict(wide.categories) and all(_same(*pair) for pair in pairs)
    if not is_alike:
        raise _incomparable("are not to the same data", "give both the same rows, coded in the same way")


def _further_data(sample: Sample) -> Sequence[object]:
    summary, repeats = sample.summary, sample.repeats
    return [summary and summary.root, repeats and repeats.subjects, repeats and repeats.occasions]


def _same(first: object, second: object) -> bool:
    if isinstance(first, np.ndarray) and isinstance(second, np.ndarray):
        return first.shape == second.shape and np.allclose(first, second, rtol=1e-12, atol=0, equal_nan=True)
    return first is second
