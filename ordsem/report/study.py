"""The report of `ordsem simulate --replications`."""

import math
from collections.abc import Sequence

from ordsem import __version__
from ordsem.diagnostics import counted, listed
from ordsem.replicated import Rejections, Study
from ordsem.report.as_csv import json_as_csv
from ordsem.report.as_json import render_study_json
from ordsem.report.document import Block, Document, paragraph, section, table
from ordsem.report.formats import render
from ordsem.report.layout import degrees, number, percent, precise
from ordsem.report.sections.bootstrap import row_name, tally_notes
from ordsem.report.sections.data import untrusted_section, warnings_section

_POPULATIONS = {"stated": "the values that the script states", "fitted": "the estimates from the script's data"}
_FIT_TESTS = {"chisq": "chi-square", "m2": "M2"}
_KEY = (
    "`error` is the Monte Carlo error of the bias. `sd` is the spread of the estimates, which `mean se` should match. "
    "`power` is that of the z test of 0."
)


def study_report(study: Study, format_name: str) -> str:
    if format_name == "json":
        return render_study_json(study)
    if format_name == "csv":
        return json_as_csv(render_study_json(study), [study.warnings])
    return render([study_document(study)], format_name)


def study_document(study: Study) -> Document:
    successes = study.replications - sum(own.count for own in study.failures)
    groups = listed((f"{n:,} in {name}" for name, n in study.groups.items()), 20)
    design = {
        "Population": _POPULATIONS[study.population],
        "Samples": f"{study.replications:,} of {counted(study.n, 'subject')}" + (f" ({groups})" if groups else ""),
        "Seed": str(study.seed),
        "Estimator": study.estimator,
        "Fitted": f"{successes:,}; the figures are of these" if study.failures else "all",
    }
    alpha, fit = f"{round(1 - study.level, 12):g}", _rejections(study.fit, "rejected", successes, _FIT_TESTS)
    intervals = [
        (
            r.name,
            percent(r.level),
            *map(number, (r.population, r.coverage, r.coverage_se)),
            _from(r.replications, successes),
        )
        for r in study.intervals
    ]
    return Document(
        f"ordsem {__version__}: simulation of {study.script}",
        [
            *untrusted_section(study.warnings),
            *section("Study", table((), design.items(), "<<")),
            *warnings_section("Warnings", [notice for notice in study.warnings if not notice.untrusted]),
            *section("Failed replications", tally_notes(study.failures)),
            *section("Warnings in the replications that were kept", tally_notes(study.cautions)),
            *section(f"Parameters (coverage of {percent(study.level)} Wald limits)", _parameters(study, successes)),
            *section(f"Tests (at {alpha})", _rejections(study.tests, "power", successes, {})),
            *section(f"Tests of fit (at {alpha})", fit),
            *section("Intervals", table(("", "level", "population", "coverage", "error", "from"), intervals, "<>>>>>")),
            *section("Equivalence", _rejections(study.equivalence, "shown", successes, {})),
        ],
    )


def _from(count: int, successes: int) -> str:
    return "" if count == successes else f"{count:,}"


def _parameters(study: Study, successes: int) -> list[Block]:
    rows = [
        (
            row_name(r.lhs, r.op, r.rhs),
            r.group or "",
            "" if r.label == r.lhs else r.label,
            *(precise(value, r.sd) for value in (r.population, r.mean, r.bias, r.bias_se, r.sd, r.mean_se)),
            number(r.coverage),
            number(r.power),
            _from(r.replications, successes),
        )
        for r in study.parameters
    ]
    header = ("", "group", "label", "population", "mean", "bias", "error", "sd", "mean se", "coverage", "power", "from")
    if not successes:
        return []
    chance = math.sqrt(study.level * (1 - study.level) / successes)
    key = f"{_KEY} A true coverage of {study.level:g} has a Monte Carlo error of {number(chance)}."
    return table(header, rows, "<<<" + ">" * 9) + paragraph(key)


def _rejections(tests: Sequence[Rejections], share: str, successes: int, names: dict[str, str]) -> list[Block]:
    rows = [
        (
            names.get(own.name, own.name),
            number(own.power) or "no p value",
            *map(number, (own.power_se, own.power_mixture, own.mean_statistic)),
            degrees(own.df),
            _from(own.replications, successes),
        )
        for own in tests
    ]
    return table(("", share, "error", "by mixture p", "mean statistic", "df", "from"), rows, "<>>>>>>")
