"""Documents as HTML. The templates escape all that they are given."""

import re
from collections.abc import Sequence
from functools import cache, partial
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from ordsem.report.document import Document, Subtitle, Table, panels, spans
from ordsem.report.layout import printable, with_minus

_ROOM, _WRAPPED = 124, 26
_ASIDE = re.compile(r"(.+?) (\(.*\))")


def as_fragment(documents: Sequence[Document]) -> str:
    """For a notebook: one element, whose styles reach nothing outside it."""
    return filled("fragment.html", documents=documents)


def filled(template: str, **values: Any) -> str:
    return _environment().get_template(template).render(values)


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader("ordsem.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        keep_trailing_newline=True,
        finalize=lambda value: printable(value) if isinstance(value, str) and not isinstance(value, Markup) else value,
    )
    environment.globals.update(
        zip=zip, spans=spans, wrapped=_WRAPPED, panels=partial(panels, most=_ROOM, wrapped=_WRAPPED)
    )
    environment.filters.update(minus=with_minus, title_and_aside=_title_and_aside)
    environment.tests.update(table=lambda own: isinstance(own, Table), subtitle=lambda own: isinstance(own, Subtitle))
    return environment


def _title_and_aside(title: str) -> tuple[str, str]:
    found = _ASIDE.fullmatch(title)
    return (found[1], found[2]) if found else (title, "")
