"""The methods paragraph: what was computed, by which version, and from which data."""

from collections.abc import Iterator, Mapping

from ordsem import __version__
from ordsem.diagnostics import counted, listed
from ordsem.records import record
from ordsem.report.document import Section, paragraph, section
from ordsem.report.layout import percent
from ordsem.report.references import cited_in
from ordsem.result import Result

_SOURCES = {
    "thresholds and latent correlations": "Muthén 1984",
    "least squares on means and covariances": "Browne 1984",
    "Dale model": "Dale 1986; Molenberghs and Lesaffre 1994",
    "least squares on the margins": "Grizzle, Starmer and Koch 1969",
    "estimating equations": "Liang and Zeger 1986",
    "from the reference arm": "Lu 2011",
    "scaled and shifted difference": "Satorra 2000",
    "scaled likelihood ratio": "Rao and Scott 1984",
    "pairwise likelihood ratio": "Katsikatsou and Moustaki 2016",
}
# A line of the method that is not here is given as it stands, so none is ever lost.
_SENTENCES = {
    "Link": "The link was {}.",
    "Links": "The links were {}.",
    "Association": "Associations were {}.",
    "Margins": "The margins gave {}.",
    "Adjustment": "Empty cells were adjusted for by {}.",
    "Rows": "The rows of the data were {}.",
    "Parameterization": "The {} parameterization was used.",
    "Integration": "The likelihood was computed by {}.",
    "Error in -2 log L": "The numerical error in -2 log L was {}.",
    "Definition variables": "Figures that depend on definition variables are {}.",
    "AIC and BIC": "AIC and BIC {}.",
}
_TESTS = {"Wald": "Wald statistic", "scaled and shifted difference": "scaled and shifted difference in chi-square"}
_WHOLE_SENTENCES = {
    "none": "There are no standard errors.",
    "listwise deletion": "Only subjects with every response were used (listwise deletion).",
    "pairwise": "Each statistic used everyone who gave the answers that it needs (pairwise deletion).",
    "every observed value is used": "Every observed response was used.",
    "sandwich": "Standard errors are sandwich estimates.",
    "from the weight matrix": "Standard errors come from the weight matrix.",
    "from the objective's curvature": "Standard errors come from the curvature of the fit function.",
}


@record
class Provenance:
    """`checksums` are by file. `coded` is that of the data as analysed, if some of them came from no file."""

    script: str
    checksums: Mapping[str, str]
    coded: str | None


def methods_sections(result: Result, provenance: Provenance) -> list[Section]:
    text = " ".join([*_estimation(result), *_tests(result), *_intervals(result), *_bootstrap(result), *_trial(result)])
    checksums = [f"The SHA-256 checksum of `{file}` is `{own}`." for file, own in provenance.checksums.items()]
    if provenance.coded:
        checksums.append(f"The SHA-256 checksum of the data, as coded for this analysis, is `{provenance.coded}`.")
    return [
        *section("Methods", paragraph(text) + paragraph(" ".join(checksums))),
        *section("References", [block for work in cited_in(text) for block in paragraph(work)]),
    ]


def _cited(words: str) -> str:
    return words + "".join(f" ({source})" for phrase, source in _SOURCES.items() if phrase in words)


def _estimation(result: Result) -> Iterator[str]:
    data, method = result.data, dict(result.method)
    yield f"The analysis was run in ordsem {__version__}."
    if (estimator := method.pop("Estimator")).startswith("none"):
        yield "Nothing was estimated."
        return
    yield f"The estimator was {result.estimator}: {_cited(estimator)}."
    if not result.converged:
        yield "The search did not reach a proper solution."
    if data.n:
        yield f"It used {counted(data.n, 'subject')}" + f" in {len(data.groups)} groups" * (len(data.groups) > 1) + "."
    if data.dropped:
        reasons = (f"{counted(own.rows, 'row')} with {own.reason}" for own in data.dropped)
        yield f"The data left out were {listed(reasons)}."
    if "weight" in data.columns:
        yield f"Subjects had the sampling weights `{data.columns['weight']}`."
    if "cluster" in data.columns:
        yield f"Standard errors and tests allow for clustering by `{data.columns['cluster']}`."
    last = ("Missing responses", "Standard errors", "Test of fit", "Limited-information test")
    if _has_ordinal(result) and not method.keys() & {"Link", "Links"}:
        yield "Each ordinal response was taken as a normal variable cut at thresholds (the probit link)."
    keys = [*(key for key in method if key not in last), *(key for key in last if key in method)]
    yield from filter(None, (_sentence(key, method[key]) for key in keys))
    if result.fit.get("rmsea.robust") is not None:
        yield "The robust fit indices are those for categorical data (Savalei 2021)."
    if any(own.omega is not None for own in result.reliability):
        scored = ", an ordinal item counting by its category number (Green and Yang 2009)" * _has_ordinal(result)
        yield f"Omega is the reliability of the items' sum{scored}."


def _has_ordinal(result: Result) -> bool:
    return any(own.scale == "ordinal" and own.role == "response" for own in result.data.variables)


def _sentence(key: str, value: str) -> str:
    if key in ("Missing responses", "Standard errors") and value in _WHOLE_SENTENCES:
        return _WHOLE_SENTENCES[value]
    if key in ("Test of fit", "Limited-information test"):
        return _test_of_fit(key.lower(), value)
    if key == "Integration":
        value = value.replace("Gauss-Hermite over", "Gauss-Hermite quadrature over")
    if key == "Standard errors" and value.startswith(("observed", "expected")):
        return f"Standard errors come from the {value}."
    if key == "Standard errors" and value.startswith("sandwich"):
        return f"Standard errors are {value.replace('sandwich', 'sandwich estimates', 1)}."
    return _SENTENCES[key].format(value) if key in _SENTENCES else f"{key}: {_cited(value)}."


def _test_of_fit(name: str, value: str) -> str:
    """The text report's advice on what to run next is left out."""
    if value.startswith("none") or "`" in value or "too large" in value:
        return "There was no test of exact fit against the whole data." if name == "test of fit" else ""
    if value.startswith("scaled and shifted"):
        return f"The chi-square of fit was {value}."
    statistic, _, proviso = value.partition("; ")
    article = "" if statistic.startswith(("the ", "G-", "M2")) else "the "
    return f"The {name} was {article}{_cited(statistic)}" + ", for which no p value is given" * bool(proviso) + "."


def _tests(result: Result) -> Iterator[str]:
    if result.tests:
        methods = listed(dict.fromkeys(_cited(_TESTS.get(test.method, test.method)) for test in result.tests))
        yield f"Hypotheses were tested by the {methods}, with no adjustment for their number."
    if any(test.p_mixture is not None for test in result.tests):
        yield "On a boundary, the mixture p is from two chi-squares in equal shares (Self and Liang 1987)."
    if result.invariance:
        yield (
            "Each model of invariance was tested against the one before, and freed what its equalities identify"
            + " (Wu and Estabrook 2016)" * _has_ordinal(result)
            + "; the estimates are those of the configural model."
        )
    if result.anova:
        yield "Terms have type III Wald tests."
    if result.modifications or any(rung.strains for rung in result.invariance):
        yield "Score tests of further parameters are not adjusted for the search among them."


def _intervals(result: Result) -> Iterator[str]:
    if any(row.se for row in result.parameters):
        yield f"A parameter's z, two-sided p and {percent(result.level)} limits, where given, are Wald's."
    if any(row.se and not row.free for row in result.parameters) or any(row.std_all_se for row in result.parameters):
        yield "Standard errors of derived quantities are by the delta method."
    kinds: dict[tuple[float, str], list[str]] = {}
    for own in result.intervals:
        kinds.setdefault((own.level, own.method), []).append(f"`{own.name}`")
    for (level, method), names in kinds.items():
        yield f"For {listed(names)}, {percent(level)} intervals were found by {_by(method)}."
    for level, method in dict.fromkeys((own.level, own.method) for own in result.equivalence):
        yield f"Equivalence was judged by two one-sided tests, as the {percent(level)} interval by {_by(method)}."
    if result.predictions:
        yield "Predicted probabilities have delta-method intervals, found on the logit scale."


def _by(method: str) -> str:
    return f"the {method}" if method.endswith("method") else method


def _bootstrap(result: Result) -> Iterator[str]:
    if (found := result.bootstrap) is None:
        return
    failed = sum(own.count for own in found.failures)
    yield (
        f"Bootstrap standard errors and {percent(found.level)} percentile intervals come from "
        f"{counted(found.replications, 'sample')} of {found.resampled}, drawn with replacement (seed {found.seed})"
        + (f"; the fit failed in {failed:,}, which were left out." if failed else "; no fit failed.")
    )
    if tested := [own for own in found.tests if own.p is not None]:
        lost = [f"{found.replications - own.replications:,} for `{own.name}`" for own in tested if own.failures]
        yield (
            f"For {listed(f'`{own.name}`' for own in tested)}, the bootstrap p value sets the likelihood ratio against "
            "its values in as many samples drawn from the fitted null model, at the observed predictors"
            + (f"; those that failed ({listed(lost)}) were left out." if lost else ".")
        )


def _trial(result: Result) -> Iterator[str]:
    if result.comparisons and result.trial:
        yield (
            f"Arms were compared on their locations by {'one' if result.trial.side else 'two'}-sided z tests, adjusted "
            "by Bonferroni's method, a step-up method (Hochberg 1988), and single-step and step-down methods that use "
            "the statistics' own correlations (Dunnett 1955; Dunnett and Tamhane 1991). Their limits are simultaneous."
        )
        if result.estimator == "two-step":
            yield "Those tests use the variance under the null, with the thresholds taken as known (Lu 2011)."
    if result.rank_tests:
        yield (
            "Each pair of arms also has the Wilcoxon-Mann-Whitney test, corrected for ties, and a score test under "
            "proportional odds (Whitehead 1993), neither adjusted for multiplicity."
        )
    if result.sample_sizes:
        yield "Sample sizes are from normal approximations, with these data as the pilot (Lu 2011; Whitehead 1993)."
