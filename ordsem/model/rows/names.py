"""Finds the rows that a label, a lavaan name or a bracketed formula refers to."""

import re
from collections import defaultdict
from collections.abc import Collection, Sequence

from ordsem.data.dataset import Sample
from ordsem.diagnostics import Span, nearest, refusal, unsupported
from ordsem.language.syntax import Expression, Indexed, Name, Relation
from ordsem.model.nodes.expressions import Reference
from ordsem.model.rows.associations import association_keys, association_rows, has_term
from ordsem.model.rows.defaults import by_threshold, coefficients
from ordsem.model.specifying.formulas import Entry, Expander, summands
from ordsem.model.table import Key, ParameterTable, Row, row_key, spelled


class RowNames:
    def __init__(self, table: ParameterTable, expander: Expander, samples: Sequence[Sample]) -> None:
        self._table = table
        self._expander = expander
        self._samples = samples
        self._regressors = list(dict.fromkeys(regressor for sample in samples for regressor in sample.regressors))
        self.labelled: dict[str, list[Row]] = defaultdict(list)
        self._by_key: dict[Key, list[Row]] = defaultdict(list)
        self._lavaan: dict[str, Row] = {}
        for label, row in [*((row.label, row) for row in table.all_rows), *table.aliases.items()]:
            if label and not row.computed:
                self.labelled[label].append(row)
        for position, row in enumerate(table.rows):
            self._by_key[row.key].append(row)
            suffix = f".g{row.group + 1}" if row.group else ""
            self._lavaan[f"{row.lhs}{row.op}{row.rhs}{suffix}"] = row
            if row.op == "~~":
                self._lavaan[f"{row.rhs}~~{row.lhs}{suffix}"] = row
            # Only among the written rows of the first group is our order sure to be lavaan's.
            if row.span and not row.group:
                self._lavaan[f".p{position + 1}."] = row

    def lavaan_row(self, name: str, span: Span | None) -> Row | None:
        """The row that lavaan calls `f=~x2`, `f=~x2.g2` or `.p2.`, if the name has such a form."""
        if name in self._lavaan:
            return self._lavaan[name]
        if re.fullmatch(r"\.p[0-9]+\.", name):
            raise unsupported(f"`{name}`, the number of a default or of a later group,", span, "use a label")
        if re.search(r"[~|]", name):
            hint = nearest(name, self._lavaan, "parameters")
            raise refusal("unknown-parameter", f"the model has no `{name}`", span, hint)
        return None

    def rows(self, reference: Reference, other_names: Collection[str] = ()) -> list[Row]:
        """The rows referred to: one for each group, unless a group is named. `other_names` are for the hint."""
        if isinstance(reference, Name):
            if row := self.lavaan_row(reference.text, reference.span):
                return self._estimated([row], reference.span)
            if reference.text not in self.labelled:
                hint = nearest(reference.text, [*self.labelled, *other_names], "labels")
                if not hint.startswith("did you mean"):
                    hint += "; label a term as in `a*x`, or name a parameter as in `(y ~ x)`"
                raise refusal("unknown-label", f"there is no label `{reference.text}`", reference.span, hint)
            return self._estimated(self.labelled[reference.text], reference.span)
        relation, group = (reference.base, reference.level) if isinstance(reference, Indexed) else (reference, None)
        if not isinstance(relation, Relation):
            raise refusal("syntax", "this names no parameter", reference.span, "write it as in `(y ~ x[level])`")
        keys = self._keys(relation)
        if len(keys) > 1:
            message = f"this names {len(keys)} parameters"
            raise refusal("ambiguous-parameter", message, reference.span, f"name one, such as `({spelled(keys[0])})`")
        rows = [row for row in self._by_key[keys[0]] if group in (None, self._table.groups[row.group])]
        if not rows:
            hint = nearest(group or "", filter(None, self._table.groups), "groups")
            raise refusal("unknown-parameter", f"no group `{group}` has this parameter", reference.span, hint)
        return self._estimated(rows, reference.span)

    def dropped(self, target: Expression) -> list[Row]:
        """The rows that `drop` sets to 0: those of a formula, or a term's coefficients wherever it stands."""
        if isinstance(target, Relation):
            return self._estimated([row for key in self._keys(target) for row in self._by_key[key]], target.span)
        found = []
        regressions = [row for row in self._table.rows if row.op == "~"]
        for term in summands(target):
            if members := self._expander.association(term):
                found += association_rows(members[0][1], self._table.rows, term.span)
                continue
            for parts in self._expander.terms(term):
                rows = [row for row in regressions if has_term(row, parts)]
                if not rows:
                    written = ":".join(map(str, parts))
                    hint = nearest(written, {":".join(r.term): r for r in regressions}, "predictors")
                    raise refusal("unknown-parameter", f"`{written}` is not a predictor", term.span, hint)
                found += rows
        return found

    def _keys(self, relation: Relation) -> list[Key]:
        if relation.operator.text not in ("=~", "~", "~~", "|", "~*~"):
            raise refusal("syntax", "this names no parameter", relation.span, "write it as in `(f =~ x2)`")
        keys = []
        for entry in (own for whole in self._expander.entries(relation) for own in self._by_threshold(whole)):
            if entry.modifiers:
                raise refusal("syntax", "a parameter is named without modifiers", entry.span, "remove the modifier")
            if entry.association:
                keys += association_keys(entry, self._table.rows)
                continue
            for rhs in coefficients(entry, self._regressors):
                keys.append(key := row_key(entry.lhs.text, entry.op, rhs))
                if key not in self._by_key:
                    hint = nearest(spelled(key), map(spelled, self._by_key), "parameters")
                    raise refusal("unknown-parameter", f"the model has no `{spelled(key)}`", entry.span, hint)
        return keys

    def _by_threshold(self, entry: Entry) -> list[Entry]:
        """`thresholds(y)` stands for those of its thresholds that have effects."""
        every = by_threshold(entry, self._samples)
        return [own for own in every if any(key[0] == own.lhs.text for key in self._by_key)] or every

    def _estimated(self, rows: list[Row], span: Span) -> list[Row]:
        kept = [row for row in rows if row not in self._table.left_out]
        if not kept:
            message = f"`{rows[0].name}` cannot be estimated: {self._table.left_out[rows[0]]}"
            raise refusal("unknown-parameter", message, span, "leave it out of this line")
        return kept
