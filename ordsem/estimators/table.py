"""The estimators by name. Each is imported only by the runs that use it."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

from ordsem.data.dataset import Dataset
from ordsem.diagnostics import nearest, refusal, unsupported
from ordsem.estimators.closed_categories import check_categories
from ordsem.estimators.marginal.requests import INVARIANT_TESTS, SAMPLING_DESIGN, check_requests
from ordsem.estimators.protocol import Estimator
from ordsem.estimators.two_step import admission
from ordsem.language.keywords import WEIGHT_KEYWORDS
from ordsem.language.script import Script
from ordsem.language.syntax import Call, Expression, parts
from ordsem.model.constraints import Constraint
from ordsem.model.model import Model
from ordsem.records import record

_FOR_LIKELIHOOD = (
    "class weights",
    "definition",
    "row weight",
    "fit function",
    "sample covariance",
    "sample correlation",
)
Check = Callable[[Script, Dataset, Model, Sequence[Constraint]], None]
_UNSUPPORTED = ("MLR", "MLM", "MLMV", "MML", "WLSM", "ULSM", "GLS", "DLS")


@record
class Method:
    """`listwise` is the default for incomplete rows. `takes` holds the lines that only some estimators take."""

    name: str
    make: Callable[[Model, Script], Estimator]
    listwise: bool
    takes: tuple[str, ...]
    admit: Check | None = None
    """Refuses a model, under further constraints, that the estimator cannot fit."""

    @property
    def is_marginal(self) -> bool:
        return _REPEATED in self.takes

    def is_listwise(self, script: Script) -> bool:
        if "margins" in script.settings:
            return False
        return script.setting("missing", "listwise" if self.listwise else "") == "listwise"


def _least_squares(weighting: str, model: Model, script: Script) -> Estimator:
    from ordsem.estimators.least_squares.estimator import LeastSquares

    return LeastSquares(weighting, model)


def _pairwise(model: Model, script: Script) -> Estimator:
    from ordsem.estimators.pairwise.estimator import PairwiseLikelihood

    return PairwiseLikelihood(model)


def _two_step(model: Model, script: Script) -> Estimator:
    from ordsem.estimators.two_step.estimator import TwoStep

    return TwoStep(model)


def _likelihood(model: Model, script: Script) -> Estimator:
    if model.table.is_dale:
        from ordsem.estimators.dale.estimator import Dale

        return Dale(model, script)
    from ordsem.estimators.likelihood.estimator import MaximumLikelihood
    from ordsem.estimators.likelihood.summed import SummedLikelihood

    is_plain = not (script.has_matrices or script.heads(*_FOR_LIKELIHOOD, "table") or model.reported_fits)
    return (MaximumLikelihood if is_plain else SummedLikelihood)(model, script)


def _gsk(model: Model, script: Script) -> Estimator:
    from ordsem.estimators.marginal.gsk import WeightedMargins

    return WeightedMargins(model, script)


def _gee(model: Model, script: Script) -> Estimator:
    from ordsem.estimators.marginal.gee import EstimatingEquations

    return EstimatingEquations(model)


def _marginal_likelihood(model: Model, script: Script) -> Estimator:
    from ordsem.estimators.marginal.constrained import MarginalLikelihood

    return MarginalLikelihood(model, script)


def _check_table_size(script: Script, dataset: Dataset, model: Model, extra: Sequence[Constraint]) -> None:
    from ordsem.estimators.marginal.constrained import check_size

    check_size(model, script.settings["estimator"].span)


def _all_of(*checks: Check) -> Check:
    def admit(script: Script, dataset: Dataset, model: Model, extra: Sequence[Constraint]) -> None:
        for check in checks:
            check(script, dataset, model, extra)

    return admit


_ANY_LINK = "links, scale() and thresholds()"
_REPEATED = "repeated responses"
_ASSOCIATIONS = "association()"
_GIVEN_WEIGHTS = "summaries with their weights"
_TWO_STAGE = ("missing: pairwise",)
_FULL = ("information", "integration", "likelihood", _ANY_LINK, _ASSOCIATIONS, _GIVEN_WEIGHTS, *_FOR_LIKELIHOOD)
_MARGINAL = (_ANY_LINK, _REPEATED, "show: power")
_WLSMV = Method("WLSMV", partial(_least_squares, "diagonal"), True, _TWO_STAGE)
_ML = Method("ML", _likelihood, False, _FULL, check_categories)
METHODS = (
    _WLSMV,
    Method("DWLS", partial(_least_squares, "diagonal"), True, (*_TWO_STAGE, _GIVEN_WEIGHTS)),
    Method("WLS", partial(_least_squares, "full"), True, (*_TWO_STAGE, _GIVEN_WEIGHTS)),
    Method("ULSMV", partial(_least_squares, "unit"), True, _TWO_STAGE),
    Method("ULS", partial(_least_squares, "unit"), True, _TWO_STAGE),
    Method("PML", _pairwise, True, _TWO_STAGE, check_categories),
    _ML,
    Method("GSK", _gsk, True, (*_MARGINAL, "adjust", "margins", "show: links", "show: residuals", INVARIANT_TESTS)),
    Method("GEE", _gee, False, (*_MARGINAL, "missing: pairwise", SAMPLING_DESIGN), check_categories),
    Method(
        "marginal-ML",
        _marginal_likelihood,
        True,
        (*_MARGINAL, "information", INVARIANT_TESTS),
        _all_of(_check_table_size, check_categories),
    ),
    Method(
        "two-step", _two_step, True, ("information: expected", _ANY_LINK), _all_of(admission.admit, check_categories)
    ),
)


def named_method(script: Script) -> Method | None:
    """The estimator that the script asks for, if it asks."""
    word = script.settings.get("estimator")
    if word is None:
        return None
    for method in METHODS:
        if method.name.lower() == word.text.lower().replace(" ", "-"):
            return method
    names = [method.name for method in METHODS]
    if word.text.lower() in map(str.lower, _UNSUPPORTED):
        raise unsupported(f"`estimator: {word.text}`", word.span, f"the estimators are {', '.join(names)}")
    raise refusal("bad-value", f"there is no estimator `{word.text}`", word.span, nearest(word.text, names, "choices"))


def chosen_method(named: Method | None, script: Script, responses: int, has_ordinal: bool) -> Method:
    if script.heads(*WEIGHT_KEYWORDS) and (named is None or _GIVEN_WEIGHTS in named.takes):
        return replace(_ML, name="DWLS" if script.heads("asymptotic variances") else "WLS")
    needs = script.heads(*_FOR_LIKELIHOOD)
    if needs and named and not set(_FOR_LIKELIHOOD).issubset(named.takes):
        raise refusal(
            "wrong-estimator", f"{named.name} cannot take `{needs[0].source}:`", needs[0], "use `estimator: ML`"
        )
    is_plain = not (needs or script.heads("table") or script.repeated)
    return named or (_WLSMV if responses > 1 and has_ordinal and is_plain else _ML)


def check_settings(method: Method, script: Script) -> None:
    """Refuses a line that belongs to another estimator."""
    check_requests(method.name, method.takes, method.is_marginal, script)
    _check_repeated(method, script)
    if _ANY_LINK not in method.takes:
        needs = [(f"`link: {link}`", link.span) for link in script.links if link.name != "probit"]
        for formula in script.formulas:
            needs += [(f"`{call.function}()`", call.span) for call in _calls(formula.relation.left)]
        for own in script.predictions:
            raise refusal("wrong-estimator", f"{method.name} cannot take `predict:`", own.span, "use `estimator: ML`")
        for what, span in needs:
            raise refusal("wrong-estimator", f"{method.name} cannot fit {what}", span, "add `estimator: ML`")
    for keyword, word in script.settings.items():
        line = {keyword, f"{keyword}: {word.text}"}
        kindred = sorted(METHODS, key=lambda other: other.is_marginal != method.is_marginal)
        takers = [other.name for other in kindred if line.intersection(other.takes)]
        if takers and line.isdisjoint(method.takes):
            message = f"`{keyword}: {word.text}` does not apply to {method.name}"
            raise refusal("wrong-estimator", message, word.span, f"remove this line, or use `estimator: {takers[0]}`")


def _check_repeated(method: Method, script: Script) -> None:
    """No estimator may take a subject's occasions for different subjects unawares."""
    calls = {call.function: call.span for formula in script.formulas for call in _calls(formula.relation.left)}
    if "association" in calls and _ASSOCIATIONS not in method.takes:
        message = f"{method.name} cannot fit `association()`"
        raise refusal("wrong-estimator", message, calls["association"], "a Dale model takes `estimator: ML`")
    if not script.repeated or _REPEATED in method.takes or "association" in calls:
        return
    if _ASSOCIATIONS not in method.takes or all(link.name == "probit" for link in script.links):
        hint = (
            "use `estimator: GEE`, `GSK` or `marginal-ML`, or add an `association()` line; for latent correlations, "
            "leave out `repeated:` and tie the columns: `first + second | a*t1 + b*t2`, `second ~ time*1`, "
            "`first + second ~ effect*x`"
        )
        what = f"`repeated:` with latent correlations between the occasions ({method.name} under the probit link)"
        raise unsupported(what, script.repeated[0].span, hint)


def _calls(side: Expression) -> list[Call]:
    return [side] if isinstance(side, Call) else [call for part in parts(side) for call in _calls(part)]
