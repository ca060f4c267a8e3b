"""The reports on an Mx script: its run, its check, and its port."""

from collections.abc import Sequence

from ordsem import __version__
from ordsem.diagnostics import Notice, counted
from ordsem.mx_result import Agreement, MxCheck, MxFit, MxResult
from ordsem.report.as_text import as_text
from ordsem.report.document import (
    Document,
    Section,
    line,
    notes,
    section,
    table,
)
from ordsem.report.layout import degrees, number, p_value, percent, precise
from ordsem.report.sections.data import untrusted_section, warnings_section
from ordsem.report.sections.mx_matrices import group_sections, matrix_blocks
from ordsem.result import Interval


def _title(text: str, job: int, jobs: int) -> str:
    return f"ordsem {__version__}: {text}" + f", job {job} of {jobs}" * (jobs > 1)


def _warnings(notices: Sequence[Notice]) -> list[Section]:
    return untrusted_section(notices) + warnings_section("Warnings", [own for own in notices if not own.untrusted])


def render_mx(jobs: Sequence[MxResult]) -> str:
    return as_text(mx_documents(jobs))


def mx_documents(jobs: Sequence[MxResult]) -> list[Document]:
    return [Document(_title(job.result.script, count, len(jobs)), _sections(job)) for count, job in enumerate(jobs, 1)]


def _sections(job: MxResult) -> list[Section]:
    return [
        *_warnings(job.warnings),
        *_fit_section(job),
        *_submodels(job),
        *_parameters(job),
        *_intervals(job.result.intervals),
        *group_sections(job.groups, job.decimals),
        *(own for fit in job.fits[1:] for own in _later_fit(fit, job.decimals)),
    ]


def _counts(fit: MxFit) -> list[tuple[str, str]]:
    return [
        ("Observed statistics", f"{fit.statistics:,}"),
        ("Estimated parameters", f"{fit.parameters:,}"),
        ("Degrees of freedom", f"{fit.df:,}"),
    ]


def _fit_section(job: MxResult) -> list[Section]:
    fit, result = job.fits[0], job.result
    if not fit.statistics and not fit.parameters and not fit.value:
        return []
    rows = [("Fit function", number(fit.value)), *_counts(fit)]
    # A p value belongs here only if the fit function is itself the test statistic, on these df.
    chisq = result.fit.get("chisq")
    if chisq is not None and fit.value is not None and abs(chisq - fit.value) < 1e-3 and result.fit.get("df") == fit.df:
        rows += [("p", p_value(result.fit.get("pvalue"))), ("RMSEA", number(result.fit.get("rmsea")))]
    rows += [("AIC, fit - 2 df", number(fit.aic)), ("BIC, (fit - df ln N) / 2", number(fit.bic))]
    rows.append(("Converged", "yes" if result.converged else "NO"))
    blocks = table((), [row for row in rows if row[1]], "<>")
    return section("Fit, as Mx counts it", blocks + line(f"Power: {fit.power}") * bool(fit.power))


def _submodels(job: MxResult) -> list[Section]:
    if not job.tests:
        return []
    rows = []
    for fit in job.fits:
        own = (str(fit.number), number(fit.value), str(fit.df), number(fit.aic))
        compared = [
            (test.against, number(test.statistic), degrees(test.df), p_value(test.p), p_value(test.p_mixture))
            for test in job.tests
            if test.name.split()[0] == own[0]
        ]
        changes = fit.commands if len(fit.commands) <= 40 else fit.commands[:37] + "..."
        rows += [(*own, *figures, changes) for figures in compared or [("",) * 5]]
    header = ("fit", "function", "df", "AIC", "against", "difference", "df", "p", "mixture p", "commands")
    warned = {notice.message for notice in job.warnings}
    remarks = notes((f"Fit {t.name}", t.note) for t in job.tests if f"Fit {t.name}: {t.note}" not in warned)
    return section("Submodels", table(header, rows, "<>>><>>>><") + remarks)


def _parameters(job: MxResult) -> list[Section]:
    first = {}
    for row in reversed(job.result.parameters):
        if row.label.isdigit():
            first[int(row.label)] = row
    rows = [
        (
            str(label),
            f"{row.lhs} {row.group} {row.rhs.replace(',', ' ')}",
            number(row.estimate, job.decimals) if (row.se or 1) > 0.001 else precise(row.estimate, row.se),
            number(row.se, job.decimals) if (row.se or 1) > 0.001 else precise(row.se, row.se),
            row.note,
        )
        for label, row in sorted(first.items())
    ]
    return section("Parameters", table(("number", "first cell", "estimate", "se", ""), rows, "><>><"))


def _intervals(intervals: Sequence[Interval]) -> list[Section]:
    rows = [
        (own.name, percent(own.level), *(number(v, 4) or "none" for v in (own.estimate, own.lower, own.upper)))
        for own in intervals
    ]
    blocks = table(("cell", "level", "estimate", "lower", "upper"), rows, "<>>>>")
    methods = ", ".join(dict.fromkeys(own.method for own in intervals))
    return section(f"Intervals ({methods})", blocks + notes((own.name, own.note) for own in intervals))


def _later_fit(fit: MxFit, decimals: int) -> list[Section]:
    rows = [(str(label), number(value, decimals)) for label, value in fit.estimates.items()]
    blocks = table(("parameter", "estimate"), rows, ">>")
    blocks += line(f"Power: {fit.power}") * bool(fit.power)
    for matrix in fit.computed:
        blocks += matrix_blocks(f"{matrix.name} of group {matrix.home}", matrix, decimals)
    return section(f"Fit {fit.number}: {fit.commands}", blocks)


def render_mx_check(jobs: Sequence[MxCheck]) -> str:
    documents = []
    for count, job in enumerate(jobs, 1):
        later = [(str(fit.number), str(fit.parameters), str(fit.df), fit.commands) for fit in job.fits[1:]]
        counts = [*_counts(job.fits[0]), ("Identified", "yes" if job.check.identified else "NO")]
        sections = [
            *_warnings(job.warnings),
            *section("Model, as Mx counts it", table((), counts, "<>")),
            *section("Later fits", table(("fit", "parameters", "df", "commands"), later, "<>><")),
            *group_sections(job.groups, 4),
        ]
        documents.append(Document(_title(f"check of {job.check.script}", count, len(jobs)), sections))
    return as_text(documents)


def render_port(file: str, notices: Sequence[Notice], agreements: Sequence[Agreement]) -> str:
    def shown(value: float | None) -> str:
        return "none" if value is None else degrees(value) if value == round(value) else number(value, 5)

    rows = [(own.name, shown(own.original), shown(own.ported), "" if own.agrees else "DIFFERS") for own in agreements]
    differing = sum(not own.agrees for own in agreements)
    verdict = f"The two differ in {counted(differing, 'figure')}." if differing else "The two agree."
    blocks = [*table(("", "Mx script", "port", ""), rows, "<>><"), *line(verdict)] if rows else []
    return as_text([Document(f"Wrote {file}", [*_warnings(notices), *section("Both, fitted", blocks)])])
