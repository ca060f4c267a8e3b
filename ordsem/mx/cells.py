"""Lists of cells: `A 1 1`, `A 2 1 1`, `A 1 1 to A 3 3`, `All`, and parameter numbers."""

from collections.abc import Sequence

from ordsem.diagnostics import refusal
from ordsem.mx.formulas import matrix_named
from ordsem.mx.job import Group, Job, Matrix
from ordsem.mx.lines import Piece
from ordsem.records import record


@record
class Stretch:
    """One cell, or a range of them. Rows and columns count from 0."""

    matrix: Matrix
    group: int
    letter: Piece
    first: tuple[int, int]
    last: tuple[int, int] | None = None

    def places(self, shape: tuple[int, int]) -> list[tuple[int, int]]:
        """A range runs by rows, over the cells that can be set; in a computed matrix, over all."""
        matrix, name, span = self.matrix, self.letter.text.upper(), self.letter.span
        for row, column in (self.first, self.last or self.first):
            if row >= shape[0] or column >= shape[1]:
                message = f"`{name}` is {shape[0]} by {shape[1]}, so it has no cell {row + 1} {column + 1}"
                raise refusal("bad-cell", message, span, "a cell is `A ROW COLUMN` or `A GROUP ROW COLUMN`")
        if self.last is None:
            return [self.first]
        if self.last < self.first:
            raise refusal("bad-cell", "this range runs backwards", span, "put the earlier cell first")
        every = ((row, column) for row in range(shape[0]) for column in range(shape[1]))
        return [place for place in (every if matrix.formula else matrix.open_cells) if self.first <= place <= self.last]

    def indices(self) -> list[int]:
        """Positions among the matrix's open cells."""
        matrix, name, span = self.matrix, self.letter.text.upper(), self.letter.span
        if matrix.kind == "unread":
            return []
        require_declared(matrix, self.letter)
        places = self.places((matrix.rows, matrix.columns))
        if matrix.is_mirrored:
            places = [(max(place), min(place)) for place in places]
        if self.last is None and places[0] not in matrix.open_cells:
            message = f"cell {self.first[0] + 1} {self.first[1] + 1} of `{name}` cannot be changed"
            raise refusal("bad-cell", message, span, f"its type, {matrix.kind}, fixes that cell")
        return [matrix.open_cells[place] for place in places]


@record
class Selection:
    stretches: Sequence[Stretch]
    numbers: Sequence[tuple[range, Piece]]
    has_all: bool


def require_declared(matrix: Matrix, letter: Piece) -> None:
    if matrix.formula:
        message = f"`{letter.text.upper()}` is computed, so its cells cannot be changed"
        raise refusal("bad-cell", message, letter.span, "name the declared matrices that it comes from")


def addressed(job: Job, current: Group | None, letter: Piece, number: Piece | None) -> Group:
    """The group that a command means. Between fits there is no current one."""
    stated = number.whole(1, "a group's number") if number else None if current else letter.line.defined.get("group")
    if stated is not None:
        if stated not in range(1, len(job.groups) + 1):
            hint = f"the groups so far are 1 to {len(job.groups)}"
            raise refusal("unknown-group", f"there is no group {stated:g}", (number or letter).span, hint)
        return job.groups[int(stated) - 1]
    if current:
        return current
    name = letter.text.upper()
    holders = [group for group in job.groups if name in group.matrices]
    if len({group.matrices[name] for group in holders}) > 1:
        hint = (
            f"add the group's number: `{name} {holders[0].number} ROW COLUMN`, or `Matrix {holders[0].number} {name}`"
        )
        raise refusal("bad-cell", f"several groups have a matrix `{name}` of their own", letter.span, hint)
    return holders[0] if holders else job.groups[-1]


def selection(words: Sequence[Piece], job: Job, current: Group | None) -> Selection:
    stretches: list[Stretch] = []
    numbers: list[tuple[range, Piece]] = []
    has_all, position = False, 0

    def is_figure(index: int) -> bool:
        return index < len(words) and words[index].value is not None and not words[index].text.startswith("-")

    def opens_cell(index: int) -> bool:
        """A letter may be a defined number too."""
        is_letter = index < len(words) and len(words[index].text) == 1 and words[index].text.isalpha()
        is_known = is_letter and any(words[index].text.upper() in group.matrices for group in job.groups)
        return is_letter and (not is_figure(index) or (is_known and is_figure(index + 1) and is_figure(index + 2)))

    def goes_to(index: int) -> bool:
        return index + 1 < len(words) and words[index].text.lower() in ("-", "to")

    def cell() -> Stretch:
        nonlocal position
        letter = words[position]
        if not (opens_cell(position) and is_figure(position + 1) and is_figure(position + 2)):
            for word in words[position + 1 : position + 3] if opens_cell(position) else ():
                word.real()
            hint = "a cell is `A ROW COLUMN` or `A GROUP ROW COLUMN`"
            raise refusal("bad-cell", f"`{letter.text}` does not start a cell", letter.span, hint)
        has_group = is_figure(position + 3) and not opens_cell(position + 3)
        group = addressed(job, current, letter, words[position + 1] if has_group else None)
        position += 3 + has_group
        row, column = (word.whole(1, "a row or column") - 1 for word in words[position - 2 : position])
        return Stretch(matrix_named(letter, group), group.number, letter, (row, column))

    while position < len(words):
        word = words[position]
        if word.text.lower() in ("al", "all"):
            has_all, position = True, position + 1
        elif is_figure(position) and not opens_cell(position):
            low = high = word.whole(1, "a parameter's number")
            position += 1
            if goes_to(position):
                high, position = words[position + 1].whole(low, "the end of this range"), position + 2
            elif position < len(words) and (end := words[position].value) is not None and -end >= low:
                high, position = int(-end), position + 1  # `4-7`
            numbers.append((range(low, high + 1), word))
        else:
            first = cell()
            if goes_to(position):
                position += 1
                last = cell()
                if last.matrix is not first.matrix:
                    message = "a range must stay within one matrix"
                    raise refusal("bad-cell", message, last.letter.span, "write a range for each")
                first = Stretch(first.matrix, first.group, first.letter, first.first, last.first)
            stretches.append(first)
    return Selection(stretches, numbers, has_all)
