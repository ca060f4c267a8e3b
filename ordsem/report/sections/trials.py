"""Comparisons of arms, the rank tests beside them, and sample sizes."""

from ordsem.report.document import Section, paragraph, section, table
from ordsem.report.layout import number, p_value, percent, precise
from ordsem.result import Result, Trial

_METHODS = {"latent": "latent shift", "wmw": "Wilcoxon-Mann-Whitney", "whitehead": "Whitehead"}
_SIDES = {0: "two-sided", 1: "one-sided, for a higher location", -1: "one-sided, for a lower location"}


def trial_sections(result: Result) -> list[Section]:
    if result.trial is None:
        return []
    return [*_comparisons(result, result.trial), *_rank_tests(result, result.trial), *_sizes(result, result.trial)]


def _comparisons(result: Result, trial: Trial) -> list[Section]:
    if not result.comparisons:
        return []
    tests, limits = [], []
    for row in result.comparisons:
        name, estimate = f"{row.level} - {row.versus}", precise(row.estimate, row.se) or "?"
        p_values = map(p_value, (row.p, row.p_bonferroni, row.p_hochberg, row.p_dunnett, row.p_stepdown))
        tests.append((name, estimate, precise(row.se, row.se), number(row.z, 2), *p_values, number(row.critical)))
        limits.append((name, estimate, precise(row.lower, row.se), precise(row.upper, row.se)))
    header = ("", "estimate", "se", "z", "p", "Bonferroni", "Hochberg", "Dunnett", "step-down", "critical")
    title = f"Comparisons of {trial.treatment} on the location of {trial.outcome} ({_SIDES[trial.side]})"
    sections = section(title, [*table(header, tests, "<>>>>>>>>>"), *paragraph(" ".join(trial.notes))])
    if any(row.z is not None for row in result.comparisons):
        title = f"Simultaneous {percent(result.level)} {'bounds' if trial.side else 'intervals'}"
        sections += section(title, table(("", "estimate", "lower", "upper"), limits, "<>>>"))
    return sections


def _rank_tests(result: Result, trial: Trial) -> list[Section]:
    if not result.rank_tests:
        return []
    pairs: dict[tuple[str, str], list[str]] = {}
    for row in result.rank_tests:
        own = pairs.setdefault((row.level, row.versus), [f"{row.level} - {row.versus}"])
        own += [number(row.estimate) or "?", number(row.z, 2), p_value(row.p)]
    header = ("", "P(higher)", "WMW z", "p", "log odds ratio", "Whitehead z", "p")
    title = f"Rank tests ({_SIDES[trial.side]}; each pair alone, and not adjusted for their number)"
    return section(title, table(header, pairs.values(), "<>>>>>>"))


def _sizes(result: Result, trial: Trial) -> list[Section]:
    if not result.sample_sizes:
        return []
    first = result.sample_sizes[0]
    header = ("", "effect", "power", "n", *(f"n for {percent(power)}" for power in first.by_power))
    rows = [
        (
            _METHODS[row.method],
            number(row.effect) or "?",
            number(row.power) or "?",
            *map(_total, (row.n, *row.by_power.values())),
        )
        for row in result.sample_sizes
    ]
    title = (
        f"Total size of a new trial (two-sided at {1 - result.level:.3g}, "
        f"with {percent(first.allocation)} of it in arm {trial.reference})"
    )
    note = (
        "The effects are a shift of the latent location, the chance of a higher answer, and a log odds ratio. "
        "Each is the pilot's, and as unsure as the pilot leaves it, unless `effect` states the latent one. "
        "The latent size is for the z test of `compare:` under `estimator: two-step`."
    )
    return section(title, [*table(header, rows, "<" + ">" * (len(header) - 1)), *paragraph(note)])


def _total(n: int | None) -> str:
    return "?" if n is None else f"{n:,}"
