"""Names for the port. Mx's letters are local to a group, and `.ord` has one set of names for the whole script."""

import math
import re
from collections import Counter
from collections.abc import Collection
from itertools import chain, count

from ordsem.mx.checks import definition_slots
from ordsem.mx.job import Group, Matrix, sources
from ordsem.mx.loading import Loaded
from ordsem.textfiles import NAME_PART

_RESERVED = ("NA", "Inf", "NaN", "levels")
_TITLE_HEAD = re.compile(r"(?i)(title\b)?[\s:]*((g|group)\s*[0-9]+\b)?")
_SMALL_WORDS = ("a", "an", "and", "by", "for", "in", "of", "on", "the", "to", "with")


def written(value: float) -> str:
    """The shortest text that reads back as this number."""
    return repr(float(value) + 0.0).removesuffix(".0")


def _identifier(text: str, fallback: str) -> str:
    name = re.sub(rf"[^{NAME_PART}]+", "_", text).strip("_")
    return fallback if not name else name if name[0].isalpha() else f"{fallback[0]}{name}"


def _unique(name: str, taken: Collection[str]) -> str:
    """Columns are matched without regard to case, so case alone tells no names apart."""
    folded = {own.casefold() for own in taken}
    return next(new for n in range(1, len(folded) + 2) if (new := name + f"_{n}" * (n > 1)).casefold() not in folded)


class Names:
    """`numbers` are matrices that are written as plain numbers, and `counts` those that `frequency:` replaces."""

    def __init__(self, loaded: Loaded) -> None:
        self._loaded, job = loaded, loaded.job
        self.groups: dict[Group, str] = {}
        for group in job.groups:
            self.groups[group] = _unique(_group_name(group), self.groups.values())
        self.columns = {group: self._columns(group) for group in job.groups}
        self._unify_definitions()
        self._uses = Counter(used for own in job.matrices if own.formula for used in own.formula.matrices())
        self.counts = self._counts()
        self.numbers = {matrix: value for matrix in job.matrices if (value := self._number(matrix)) is not None}
        if all(matrix.formula or matrix in self.numbers for matrix in job.matrices):
            self.numbers = {}  # a script with no matrix would be taken for a path model
        self._taken = {*_RESERVED, *(name for names in self.columns.values() for name in names)}
        prefixes = chain(["p"], ("par" + "_" * n for n in count()))
        self.prefix = next(p for p in prefixes if not any(re.fullmatch(rf"{p}[0-9]+(_\w*)?", n) for n in self._taken))
        self.matrices: dict[Matrix, str] = {}
        self._name_letters()
        self._name_formulas()

    def _name_letters(self) -> None:
        """Where groups reuse a letter, all but the first group's take Mx's own form: `M2`."""
        job = self._loaded.job
        lettered = [m for m in job.matrices if len(m.name) == 1 and m not in self.numbers and m not in self.counts]
        copies = Counter(matrix.name for matrix in lettered)
        for matrix in lettered:
            is_plain = (copies[matrix.name] == 1 or matrix.group == 1) and matrix.name not in self._taken
            self.matrices[matrix] = self.fresh(matrix.name if is_plain else f"{matrix.name}{matrix.group}")

    def _name_formulas(self) -> None:
        """A group's formula needs a name if another group uses it, or if no line of a model holds it."""
        job = self._loaded.job
        bound = {matrix for group in job.groups for matrix in group.matrices.values()}
        for matrix in job.matrices:
            group = job.groups[matrix.group - 1]
            is_shown = not group.fits_data and group.kind != "constraint" and group.method != "user"
            if len(matrix.name) > 1 and (self._uses[matrix] or matrix in bound or is_shown):
                role = "result" if matrix.name == "covariance" and not group.data.kind else matrix.name
                self.matrices[matrix] = self.fresh(f"{role}_{group.number}")

    def fresh(self, wanted: str) -> str:
        name = next(n for i in range(1, len(self._taken) + 2) if (n := wanted + f"_{i}" * (i > 1)) not in self._taken)
        self._taken.add(name)
        return name

    def label(self, number: int) -> str:
        return f"{self.prefix}{number}"

    def _columns(self, group: Group) -> list[str]:
        data, records = group.data, self._loaded.records.get(group)
        names: dict[str, str] = {name.casefold(): "" for name in _RESERVED}
        for variable in range(records.values.shape[1] if records else data.inputs * bool(data.kind)):
            name = _identifier(data.label(variable) if variable < data.inputs else "", f"v{variable + 1}")
            name = _unique(f"{name}_{variable + 1}", names) if name.casefold() in names else name
            names[name.casefold()] = name
        return list(filter(None, names.values()))

    def _unify_definitions(self) -> None:
        """A cell that holds definition variable k means each group's own kth, so those need one name."""
        job = self._loaded.job
        self.users: dict[tuple[Matrix, int], list[Group]] = {}
        for group in self._loaded.records:
            for matrix in sources([*group.formulas.values(), *group.matrices.values()]):
                for slot in definition_slots([matrix], job) if matrix.formula is None else ():
                    if slot <= len(group.data.definitions):
                        self.users.setdefault((matrix, slot), []).append(group)
        clashes = {
            slot
            for (_, slot), groups in self.users.items()
            if len({self.columns[group][group.data.definitions[slot - 1]] for group in groups}) > 1
        }
        for slot in sorted(clashes):
            name = _unique(f"definition{slot}", [name for names in self.columns.values() for name in names])
            for group in self._loaded.records:
                if slot <= len(group.data.definitions):
                    self.columns[group][group.data.definitions[slot - 1]] = name

    def definition(self, matrix: Matrix, slot: int) -> str:
        """Empty if no group that has this matrix has such a variable."""
        groups = self.users.get((matrix, slot))
        return self.columns[groups[0]][groups[0].data.definitions[slot - 1]] if groups else ""

    def _counts(self) -> dict[Matrix, int]:
        job, found = self._loaded.job, {}
        frequencies = {group: group.formulas.get("frequency") for group in self._loaded.records}
        plain = {group: own.formula.matrix for group, own in frequencies.items() if own and own.formula}
        for matrix in filter(None, plain.values()):
            groups = [group for group in plain if plain[group] is matrix]
            slots = {-cell.number for fit in job.fits for cell in fit.state.cells.get(matrix, ())}
            if len(slots) != 1 or (slot := slots.pop()) < 1 or self._uses[matrix] != len(groups):
                continue
            is_shared = any(own is not matrix and k == slot for own, k in self.users)
            if not is_shared and all(g.data.definitions[slot - 1] in self._loaded.records[g].counts for g in groups):
                found[matrix] = slot
        return found

    def _number(self, matrix: Matrix) -> float | None:
        """A fixed 0 keeps its name, since it is usually a path that is there to be freed."""
        known = self._loaded.shapes.known[matrix]
        if matrix.formula or known.shape != (1, 1) or not self._uses[matrix] or math.isnan(value := known[0, 0]):
            return None
        return float(value) if len(written(value)) <= 5 and (value or not matrix.open_cells) else None


def _group_name(group: Group) -> str:
    head = _TITLE_HEAD.match(group.title)
    clause = re.split(r"[:;(]", group.title[head.end() if head else 0 :].strip(" :-"))[0]
    words = [word for word in _identifier(clause, "G").split("_") if word.casefold() not in _SMALL_WORDS][:4]
    while len(name := "_".join(words)) > 24:
        words.pop()
    return name if len(name) > 1 and name[0].isalpha() and name not in _RESERVED else f"G{group.number}"
