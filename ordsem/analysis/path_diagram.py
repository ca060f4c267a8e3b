"""Describes a model's path diagram: which rows are drawn, and with what figures."""

from collections.abc import Iterator, Sequence
from itertools import chain

from ordsem.analysis.preparation import Plan
from ordsem.diagnostics import Notice, Span, unsupported
from ordsem.diagram.description import Diagram, Edge, Kind, Node, Panel, figure
from ordsem.model.model import Model
from ordsem.model.table import Key, Row
from ordsem.records import record
from ordsem.result import Estimate, Result

# No variable has either of these names.
_CONSTANT, _ITEM_CONSTANT = "\n1", "\n1 for indicators"
_MOST_TIES = 4  # more would only hide the paths, and a hexagon's name says whose it is


def has_paths(plan: Plan) -> bool:
    model = plan.main.model
    return bool(model.formulas) and not any(formulas.algebra for formulas in model.formulas)


def check_drawable(plan: Plan, standardised: bool) -> None:
    where, table = Span(plan.script.file), plan.main.model.table
    if not has_paths(plan):
        raise unsupported("a path diagram of a model that is given as matrix algebra", where, "draw it with `--graph`")
    if standardised and (table.is_dale or table.is_marginal):
        what = "a standardised diagram of a marginal or Dale model"
        raise unsupported(what, where, "it has no latent responses to standardise; draw its estimates")


def path_diagram(plan: Plan, result: Result | None = None, standardised: bool = False) -> Diagram:
    """With no `result`, paths have their labels and fixed values."""
    check_drawable(plan, standardised)
    model = plan.main.model
    figures = _Figures(model, estimates_of(result) if result else None, standardised)
    # A path that is 0 in one group alone is drawn there too, for comparison.
    keys = {row.key for g in range(len(model.samples)) for row in _telling(model, g)}
    panels = []
    for g, sample in enumerate(model.samples):
        rows = [row for row in model.groups[g].rows if row.key in keys and figures.has(row)]
        title = "" if sample.group is None else f"{sample.group} (n = {sample.n:,.0f})"
        panels.append(_panel(model, g, rows, figures, title))
    key = " ".join(_key(model, panels, keys, result, standardised))
    return Diagram("Path diagram", panels, key, alert(result.warnings if result else plan.notices))


def estimates_of(result: Result) -> dict[tuple[str, str, str, str | None], Estimate]:
    return {(own.lhs, own.op, own.rhs, own.group): own for own in result.parameters}


def alert(notices: Sequence[Notice]) -> str:
    faults = list(dict.fromkeys(notice.code for notice in notices if notice.untrusted))
    return f"Do not trust this fit: {', '.join(code.replace('-', ' ') for code in faults)}." if faults else ""


@record
class _Figures:
    model: Model
    estimates: dict[tuple[str, str, str, str | None], Estimate] | None
    standardised: bool

    def has(self, row: Row) -> bool:
        return row.is_shown if self.estimates is None else self._place(row) in self.estimates

    def text(self, row: Row) -> str:
        is_fixed = not row.free and not row.derived
        if self.estimates is None:
            value = figure(row.value, is_exact=True) if is_fixed else ""
            return " = ".join(filter(None, [row.label, value]))
        found = self.estimates[self._place(row)]
        if self.standardised:
            return figure(found.std_all and round(found.std_all, 2))
        return figure(found.estimate, is_exact=is_fixed)

    def _place(self, row: Row) -> tuple[str, str, str, str | None]:
        return row.lhs, row.op, row.rhs, self.model.table.group_of(row)


def _telling(model: Model, g: int) -> Iterator[Row]:
    """The rows of a group that are worth an arrow."""
    rows, sample, factors = model.groups[g].rows, model.samples[g], model.table.factors[g]
    indicators = {row.rhs for row in rows if row.op == "=~"}
    estimated = {row.lhs for row in rows if row.op == "=~" and (row.free or row.derived)}
    modelled = {*factors, *sample.responses}
    explained = indicators | {row.lhs for row in rows if row.op == "~" and row.rhs in modelled}
    for row in rows:
        if row.op in ("|", "~*~") or row in model.saturated_means:
            continue
        if row.is_zero:
            is_telling = row.op == "=~" and row.lhs not in estimated  # the origin of time, in a growth model
        elif row.op == "~1":
            is_telling = bool(row.span) or row.lhs in factors or row.lhs not in indicators
        elif row.is_variance and row.lhs in sample.categories and not (row.span or row.free):
            is_telling = row.lhs in explained and row.lhs not in model.table.links
        else:
            is_telling = True
        if is_telling:
            yield row


def _panel(model: Model, g: int, rows: Sequence[Row], figures: _Figures, title: str) -> Panel:
    sample, factors = model.samples[g], model.table.factors[g]
    nodes = {name: Node(name, name, "ellipse") for name in factors}
    nodes |= {name: Node(name, name, "box", name in sample.categories) for name in sample.responses}
    items = {row.rhs for row in rows if row.op == "=~"} - {*factors}
    edges, ties = [], []
    for row in rows:
        source, target = row.path
        kind: Kind = "loading" if row.op == "=~" else "covariance" if row.op == "~~" else "path"
        if row.op == "~1":
            source, kind = (_ITEM_CONSTANT, "loading") if target in items else (_CONSTANT, "path")
            nodes.setdefault(source, Node(source, "1", "triangle"))
        if row.effect or row.association:
            nodes.setdefault(target, Node(target, target, "hexagon"))
            responses = row.association.of.responses if row.association else [row.subject]
            ties += [Edge(name, target, "tie") for name in responses if name in nodes]
        nodes.setdefault(source, Node(source, source, "box"))
        edges.append(Edge(source, target, kind, figures.text(row), not row.free and not row.derived))
    ties = list(dict.fromkeys(ties))
    return Panel(title, list(nodes.values()), [*edges, *(ties if len(ties) <= _MOST_TIES else ())])


def _key(
    model: Model, panels: Sequence[Panel], drawn: set[Key], result: Result | None, standardised: bool
) -> Iterator[str]:
    if result:
        yield f"{'Standardised' if standardised else 'Unstandardised'} {result.estimator} estimates."
        if result.invariance:
            yield "This is the configural model."
        if shown_at := result.method.get("Definition variables"):
            yield f"Paths that vary are {shown_at}."
    nodes = list(chain.from_iterable(panel.nodes for panel in panels))
    if any(edge.is_fixed for panel in panels for edge in panel.edges):
        yield "Dashed: fixed before standardising." if standardised else "Dashed: fixed."
    if any(node.is_shaded for node in nodes):
        links = dict.fromkeys(
            model.table.links[n.key].name if n.key in model.table.links else "probit" for n in nodes if n.is_shaded
        )
        yield f"Shaded: ordinal ({', '.join(links)} link)."
    if any(row.effect and row.effect.form == "scale" for row in model.rows):
        yield "Paths to scale() act on its logarithm."
    if any(row.effect and row.effect.form == "thresholds" for row in model.rows):
        yield "Paths to thresholds() lower them."
    if any(row.association for row in model.rows):
        yield "Paths to association() act on the log odds ratio."
    omitted = {row.op for row in model.rows if row.free and row.key not in drawn and row not in model.saturated_means}
    kinds = {"|": "thresholds", "~1": "indicators' intercepts", "~*~": "scale factors"}
    if left_out := [name for op, name in kinds.items() if op in omitted]:
        yield f"Not drawn: {', '.join(left_out)}."
