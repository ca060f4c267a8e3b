"""Refusals as where, what, and the likely mend."""

from ordsem import limits
from ordsem.diagnostics import OrdsemError, Problem, Span
from ordsem.report.layout import joined, printable, width

_CONTEXT = 70
_LONGEST = 600


def render_error(error: OrdsemError, script: str) -> str:
    """A problem with no place of its own is put down to the `script`."""
    lines = [line for problem in error.problems for line in _problem(problem, problem.span or Span(script))]
    if len(error.problems) >= limits.PROBLEMS_SHOWN:
        lines.append("There may be more. Mend these first.")
    return joined(lines)


def _shortened(text: str) -> str:
    """A message may quote a name of any length."""
    return text if len(text) <= _LONGEST else f"{text[: _LONGEST // 2]} ... {text[-_LONGEST // 2 :]}"


def _problem(problem: Problem, span: Span) -> list[str]:
    place = span.file + (f":{span.line}" if span.line else "") + (f":{span.start + 1}" if span.text else "")
    lines = [f"{place}: error: {_shortened(problem.message)} [{problem.code}]"]
    if not span.text:
        return [*lines, f"  {_shortened(problem.hint)}"] if problem.hint else lines
    text, hint = printable(span.text), _shortened(problem.hint)
    before, marked, after = text[: span.start], text[span.start : span.stop], text[span.stop :].rstrip()
    if len(before) > _CONTEXT:
        before = "..." + before[-_CONTEXT:]
    if len(marked) > _CONTEXT:
        marked, after = marked[:_CONTEXT], "..."
    if len(after) > _CONTEXT:
        after = after[:_CONTEXT] + "..."
    gutter = " " * len(str(span.line))
    carets = " " * width(before) + "^" * max(width(marked), 1)
    return [*lines, f"  {span.line} | {before}{marked}{after}", f"  {gutter} | {carets} {hint}".rstrip()]
