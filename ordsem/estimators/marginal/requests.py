"""Refuses by name the lines that the marginal estimators cannot take, and those that only they can."""

from collections.abc import Collection

from ordsem.diagnostics import Span, refusal, unsupported
from ordsem.language.script import Script
from ordsem.language.syntax import Invariant

INVARIANT_TESTS = "tests of `invariant`"
SAMPLING_DESIGN = "weights and clusters"
_MARGINAL_ONLY = ("links", "power")


def check_requests(estimator: str, takes: Collection[str], is_marginal: bool, script: Script) -> None:
    shown = script.shown
    for word, span in shown.items():
        if word in _MARGINAL_ONLY and f"show: {word}" not in takes:
            message = f"`show: {word}` does not apply to {estimator}"
            raise refusal("wrong-estimator", message, span, "remove it, or use `estimator: GSK`")
    if not is_marginal:
        for link in (link for link in script.links if link.scores):
            hint = "it models a mean score alone; use `estimator: GSK`, `GEE` or `marginal-ML`"
            raise refusal("wrong-estimator", f"{estimator} cannot fit `link: mean`", link.span, hint)
        return
    for what, span, hint in _unfit(takes, script, shown):
        raise unsupported(f"{what} under {estimator}", span, hint)
    if "power" in shown and not script.tests:
        raise refusal("bad-value", "`show: power` needs a test", shown["power"], "add `test NAME: a == b`")
    for link in script.links:
        if "links" in shown and link.name in ("adjacent", "mean"):
            raise refusal("bad-value", "`show: links` compares cumulative links", link.span, "use one of those here")


def _unfit(takes: Collection[str], script: Script, shown: dict[str, Span]) -> list[tuple[str, Span, str]]:
    found = [("a table without rows", span, "give rows, with `frequency:`") for span in script.heads("table")]
    if script.has_matrices:
        found.append(("a matrix", script.settings["estimator"].span, "write formulas, or use `estimator: ML`"))
    found += [("`refit`", line.name.span, "write it as a `test`") for line in script.refits]
    if script.ladder:
        found.append(("`invariance:`", script.ladder.rungs[0].span, "write each comparison as a `test`"))
    for word, span in shown.items():
        if f"show: {word}" not in takes:
            found.append((f"`show: {word}`", span, "use `estimator: GSK`" if word == "residuals" else "remove it"))
    if INVARIANT_TESTS not in takes:
        clauses = (clause for test in script.tests for clause in test.clauses if isinstance(clause, Invariant))
        found += [("a test of `invariant`", own.classes[0].span, "write it as equalities") for own in clauses]
    if SAMPLING_DESIGN not in takes:
        words = (script.settings[role] for role in ("weight", "cluster") if role in script.settings)
        found += [("`weight:` or `cluster:`", word.span, "use `estimator: GEE`") for word in words]
    if "margins" in script.settings and "missing" in script.settings:
        found.append(("`missing:` with `margins: two-way`", script.settings["missing"].span, "remove it"))
    return found
