"""A result in plain words. It says what the tests and intervals show, and passes no verdict on fit indices."""

from collections.abc import Iterable, Iterator, Sequence

from ordsem.diagnostics import counted, listed, quoted
from ordsem.mx_result import MxResult, MxTest
from ordsem.report.document import Paragraph, Section, section
from ordsem.report.layout import degrees, number, p_value, percent, precise
from ordsem.result import Result, Test

_MOST = 8
_UNTRUSTED = (
    "This result is not to be trusted, for the reasons given above, so it is not summarised or plotted. "
    "Its tables are there to help find the cause."
)


def summary_section(result: Result, job: MxResult | None = None) -> list[Section]:
    """An Mx `job` has a fit and tests in its own terms."""
    sentences = [_model(result)]
    if any(notice.untrusted for notice in result.warnings):
        sentences.append(_UNTRUSTED)
    else:
        if result.warnings:
            sentences[0] += f" Read what follows with the warning{'s' * (len(result.warnings) > 1)} above in mind."
        rungs = {rung.name for rung in result.invariance[1:]}
        tests = job.tests if job else [test for test in result.tests if test.name not in rungs]
        sentences.append(" ".join(_mx_fit(job) if job else _fit(result)))
        sentences += _ladder(result)
        sentences += _some((_test(test, result) for test in tests), "test")
        sentences += _comparisons(result)
        sentences += _some(_intervals(result), "interval")
    return section("Summary", [Paragraph(text, "item") for text in sentences if text])


def _some(sentences: Iterable[str], noun: str) -> list[str]:
    found = list(sentences)
    if len(found) > _MOST:
        found[_MOST:] = [f"The tables have {counted(len(found) - _MOST, f'more {noun}')}."]
    return found


def _p(p: float) -> str:
    return "p < 0.001" if p < 0.001 else f"p = {p_value(p)}"


def _alpha(result: Result) -> str:
    return f"the {percent(round(1 - result.level, 12))} level"


def _model(result: Result) -> str:
    data = result.data
    if not data.variables:
        return "The script has no data."
    scales = [own.scale for own in data.variables if own.role == "response"]
    kinds = listed(counted(scales.count(scale), f"{scale} response") for scale in dict.fromkeys(scales))
    factors = list(dict.fromkeys(row.lhs for row in result.parameters if row.op == "=~"))
    predictors = [own.name for own in data.variables if own.role == "predictor"]
    parts = [
        f"the {noun}{'s' * (len(names) > 1)} {quoted(names, 6)}"
        for noun, names in (("factor", factors), ("predictor", predictors))
        if names
    ]
    if "Mixture" in result.method:
        parts.append(result.method["Mixture"])
    text = f"A model of {kinds}" + f", with {', and '.join(parts)}," * bool(parts)
    text += f" was fitted by {result.estimator} to {counted(data.n, 'subject')}"
    text += f" in {len(data.groups)} groups." if len(data.groups) > 1 else "."
    if data.reversed:
        text += f" The order of {quoted(data.reversed)} was reversed."
    if dropped := sum(own.rows for own in data.dropped if own.subjects):
        text += f" {counted(dropped, 'row')} of the data {'was' if dropped == 1 else 'were'} left out."
    return text


def _fit(result: Result) -> Iterator[str]:
    fit, subject = result.fit, "the configural model" if result.invariance else "the model"
    is_sparse = any(notice.code == "sparse-patterns" for notice in result.warnings)
    end = ".scaled" if fit.get("chisq.scaled") is not None else ""
    name, statistic, p = "scaled " * bool(end) + "chi-square", fit.get("chisq" + end), fit.get("pvalue" + end)
    df = fit.get("df" + end, fit.get("df"))
    if (is_sparse or p is None) and fit.get("m2.pvalue") is not None:
        name, statistic, df, p, is_sparse = "M2", fit["m2"], fit["m2.df"], fit["m2.pvalue"], False
    if df == 0:
        yield f"{subject.capitalize()} has no degrees of freedom, so its fit cannot be tested."
        return
    if is_sparse:
        yield f"The data are too sparse for a test of {subject} as a whole."
    elif p is None:
        yield f"There is no test of {subject} as a whole."
    else:
        figures = f"at {_alpha(result)} ({name} {number(statistic, 2)} on {degrees(df)} df, {_p(p)})"
        if p < 1 - result.level:
            yield f"The test of exact fit rejects {subject} {figures}."
        else:
            yield f"The test of exact fit does not reject {subject} {figures}, which does not show that it is true."
    indices = [(own.upper(), fit.get(own + end)) for own in ("cfi", "rmsea")] + [("SRMR", fit.get("srmr"))]
    if shown := [f"{'scaled ' * bool(end and own != 'SRMR')}{own} {number(x)}" for own, x in indices if x is not None]:
        yield f"It has {listed(shown)}."


def _mx_fit(job: MxResult) -> Iterator[str]:
    fit = job.fits[0]
    if fit.value is not None and fit.statistics:
        yield f"The fit function is {number(fit.value)}, with {counted(fit.parameters, 'parameter')} and {fit.df:,} df."


def _p_of(test: Test | MxTest) -> float | None:
    return test.p if test.p_mixture is None else test.p_mixture


def _figures(test: Test | MxTest, p: float) -> str:
    return f"{number(test.statistic, 2)} on {degrees(test.df)} df, {'mixture ' * (test.p_mixture is not None)}{_p(p)}"


def _test(test: Test | MxTest, result: Result) -> str:
    name = f"The hypothesis `{test.name}`"
    if isinstance(test, MxTest):
        name = f"Fit {test.name.split()[0]}, against {test.against},"
    if (p := _p_of(test)) is None:
        return f"{name} has no p value."
    verdict = "rejected" if p < 1 - result.level else "not rejected"
    text = f"{name} is {verdict} at {_alpha(result)} ({_figures(test, p)})."
    for own in result.bootstrap.tests if result.bootstrap else ():
        if own.name == test.name and own.p is not None:
            # A Monte Carlo test is exact if it rejects at p = alpha too.
            is_same = (own.p <= round(1 - result.level, 12)) == (p < 1 - result.level)
            text += f" The bootstrap {'agrees' if is_same else 'disagrees'} ({_p(own.p)})."
    return text + " See the test's note." * bool(test.note)


def _ladder(result: Result) -> Iterator[str]:
    """A rung is tested on the assumption that those before it hold, so the account stops at the first that fails."""
    by_name, passed = {test.name: test for test in result.tests}, list[str]()
    for rung in result.invariance[1:]:
        test = by_name[rung.name]
        if (p := _p_of(test)) is None:
            continue
        if p < 1 - result.level:
            yield f"Invariance is first rejected, at {_alpha(result)}, at equal {rung.name} ({_figures(test, p)})."
            return
        passed.append(rung.name)
    if passed:
        yield f"Equal {listed(passed)} are not rejected at {_alpha(result)}, which does not prove invariance."


def _comparisons(result: Result) -> Iterator[str]:
    tested = [own for own in result.comparisons if own.p_stepdown is not None]
    if not tested or result.trial is None:
        return
    found: Sequence[str] = [
        f"{'higher' if (own.estimate or 0) > 0 else 'lower'} in `{own.level}` than in `{own.versus}` ({_p(p)})"
        for own in tested
        if (p := own.p_stepdown) is not None and p < 1 - result.level
    ]
    how = f"At {_alpha(result)}, {'one' if result.trial.side else 'two'}-sided"
    how += f" and adjusted step-down for {len(tested)} comparisons" * (len(tested) > 1)
    if found:
        rest = " No other difference is shown." * (len(found) < len(tested))
        yield f"{how}, the location of `{result.trial.outcome}` is {listed(found, _MOST)}.{rest}"
    else:
        yield f"{how}, no difference in `{result.trial.outcome}` is shown, which does not show that there is none."


def _intervals(result: Result) -> Iterator[str]:
    for own in (own for own in result.intervals if own.estimate is not None):
        if own.lower is None or own.upper is None:
            yield f"`{own.name}` is estimated at {number(own.estimate)}, but its interval is not complete."
            continue
        estimate, lower, upper = (precise(x, (own.upper - own.lower) / 4) for x in (own.estimate, own.lower, own.upper))
        text = (
            f"`{own.name}` is estimated at {estimate} ({percent(own.level)} interval {lower} to {upper}, {own.method})."
        )
        yield text + " See the interval's note." * bool(own.note)
    verdicts = {True: "is shown", False: "is not shown", None: "could not be judged"}
    for test in result.equivalence:
        margins = f"between {test.within[0]:g} and {test.within[1]:g}"
        yield f"That `{test.name}` lies {margins} {verdicts[test.equivalent]} at {_alpha(result)}."
