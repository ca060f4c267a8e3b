"""Documents in a format that is chosen by name."""

from collections.abc import Sequence

from ordsem.report.as_text import as_text
from ordsem.report.document import Document

FORMATS = ("text", "json", "html", "markdown", "latex", "csv")
"""Those of a whole report."""


def render(documents: Sequence[Document], format_name: str) -> str:
    """`format_name` is `text`, `markdown`, `latex` or `html`."""
    if format_name == "markdown":
        from ordsem.report.as_markdown import as_markdown

        return as_markdown(documents)
    if format_name == "latex":
        from ordsem.report.as_latex import as_latex

        return as_latex(documents)
    if format_name == "html":
        from ordsem.report.as_html import filled

        return filled("plain.html", documents=documents)
    assert format_name == "text"
    return as_text(documents)
