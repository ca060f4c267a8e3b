"""Reads a script's jobs: each one's groups, and then its later fits."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ordsem import limits
from ordsem.diagnostics import OrdsemError, Problems, Span, nearest, refusal, too_large, unsupported
from ordsem.mx.cells import Stretch
from ordsem.mx.data_commands import DATA_COMMANDS, DataCommands
from ordsem.mx.declarations import Declarations
from ordsem.mx.files import Files
from ordsem.mx.formulas import bound
from ordsem.mx.headings import Headings, is_kind_line
from ordsem.mx.job import Fit, Group, Job, Matrix, Node, State, Target, sources
from ordsem.mx.labels import read_labels
from ordsem.mx.lines import Piece
from ordsem.mx.options import read_options
from ordsem.mx.parameters import LIST_COMMANDS, MATRIX_COMMANDS, Parameters
from ordsem.mx.parser import Branch, parse
from ordsem.mx.preprocessor import preprocess
from ordsem.mx.reader import COMMANDS, Reader, key, keyword
from ordsem.mx.shapes import Shapes
from ordsem.mx.summaries import SummaryFiles

_ROLES = {"co": "covariance", "me": "means", "th": "thresholds", "we": "weight", "fr": "frequency"}


def read_jobs(path: Path, files: Files) -> list[tuple[Job, Shapes]]:
    reader = Reader(preprocess(path, files))
    jobs: list[tuple[Job, Shapes]] = []
    while (line := reader.peek()) and not _is_exit(line):
        if sum(len(job.fits) for job, _ in jobs) >= limits.MX_FITS:
            raise too_large("fits in a script", limits.MX_FITS + 1, limits.MX_FITS, line.span)
        jobs.append(_Interpreter(path, reader, files).read())
    if not jobs:
        raise refusal("no-model", "the script has no group", Span(str(path)), "a group is a title, `Data`, ..., `End`")
    if reader.peek() is None:
        jobs[-1][0].last_comments += reader.comments(to_the_end=True)
    return jobs


def _is_exit(line: Piece) -> bool:
    return line.text.lower().rstrip(" ;") in ("exit", "stop", "quit")


class _Interpreter:
    def __init__(self, path: Path, reader: Reader, files: Files) -> None:
        self._job = job = Job(path)
        self._reader = reader
        self._problems = Problems()
        self._summaries = SummaryFiles(files)
        self._parameters = Parameters(job, reader, self._summaries)
        self._declarations = Declarations(job, reader, self._parameters, self._problems)
        self._data = DataCommands(reader, files, self._summaries)
        self._headings = Headings(job, reader)
        self._formulas: dict[str, tuple[Piece, Branch, list[str]]] = {}
        self._has_matrices = False
        self._saved: dict[str, State] = {}
        self._to_save: list[str] = []
        self._intervals: list[list[tuple[Stretch, float]]] = []

    def read(self) -> tuple[Job, Shapes]:
        with self._problems.gathered():
            self._groups()
            self._later_fits()
        self._problems.raise_any()
        self._summaries.require_all_read()
        shapes = Shapes(self._job, self._problems)
        self._problems.raise_any()
        self._check_sizes(shapes)
        self._problems.raise_any()
        return self._job, shapes

    def _groups(self) -> None:
        job, first = self._job, self._reader.peek()
        assert first is not None
        fit = Fit(1, first.span)
        while not job.groups or self._headings.job_goes_on():
            self._group(fit)
        # A matrix whose name was taken over, and that nothing uses, is gone with its parameters.
        kept = sources([own for group in job.groups for own in (*group.matrices.values(), *group.formulas.values())])
        job.matrices = [matrix for matrix in job.matrices if matrix in kept]
        if not any(matrix.formula is None for matrix in kept):
            self._problems.raise_any()
            raise refusal("no-model", "this job declares no matrix", first.span, "add a `Begin Matrices;` block")
        state = self._parameters.state
        state.cells = {matrix: cells for matrix, cells in state.cells.items() if matrix in kept}
        self._close(fit)
        self._saved |= {name: self._parameters.snapshot(state, fit.span) for name in self._to_save}

    def _group(self, fit: Fit) -> None:
        group = self._headings.read()
        self._job.groups.append(group)
        self._formulas, self._has_matrices = {}, False
        group.comments += self._reader.comments()
        self._commands(group, fit)
        for role, (word, tree, comments) in self._formulas.items():
            with self._problems.gathered():
                sides = [bound(side, group) for side in tree.branches]
                if tree.leaves and group.kind != "constraint":
                    hint = "constraints go in a group whose second line is `Constraint`"
                    raise refusal("syntax", f"did not expect `{tree.leaves[0].text}` here", tree.leaves[0].span, hint)
                if tree.leaves:
                    group.relation = tree.leaves[0].text
                    sides = [Node("chain", sides[0].span, sides, [("-", tree.leaves[0].span)])]
                group.formulas[role] = Matrix(role, group.number, word.span, formula=sides[0], comments=comments)
                self._job.matrices.append(group.formulas[role])

    def _commands(self, group: Group | None, fit: Fit) -> None:
        """As far as `End`. The script's last one may be left out."""
        reader = self._reader
        while (line := reader.peek()) and not _is_exit(line):
            word = keyword(reader.take())
            rest = line.part(len(word.text))
            if key(word) == "en":
                if key(reader.command(rest)) in ("ma", "al"):
                    continue
                (group or fit).comments += reader.comments()
                return
            subject = None
            with self._recovering():
                subject = self._command(word, rest, group, fit) if group else self._between_fits(word, rest, fit)
            if not group and key(word) not in ("sa", "op", "ou"):
                fit.commands.append(" ".join(line.trimmed(";").text.split()))
            (fit if group is None else subject or group).comments += reader.comments()

    @contextmanager
    def _recovering(self) -> Iterator[None]:
        """After a mistake, the rest of a list is passed over."""
        try:
            yield
        except OrdsemError as error:
            self._problems.add(error)
        else:
            if not any(matrix.kind == "unread" for matrix in self._job.groups[-1].matrices.values()):
                return
        while (line := self._reader.peek()) and not re.match(r"[A-Za-z]{2}", line.text):
            self._reader.take()

    def _command(self, word: Piece, rest: Piece, group: Group, fit: Fit) -> Matrix | None:
        """Returns the matrix that the command is about, if there is one."""
        name, text = key(word), word.text.lower()
        if name == "be":
            word = keyword(rest.trimmed())
            rest, text = rest.part(word.stop - rest.start), "matrices" if key(word) == "ma" else key(word)
            if text not in ("matrices", "al"):
                raise refusal("syntax", "cannot tell what begins", word.span, "write `Matrices` or `Algebra`")
        is_early = not self._has_matrices
        if text == "al":
            self._declarations.algebra(rest, group)
        elif text.startswith("matrice") or (name == "ma" and is_early):
            self._has_matrices = True
            self._declarations.matrices(rest, group)
        elif name == "la" and not is_early and re.match(r"(?i)\s+(r|c)\w*\s+(\d+\s+)?[a-z]\b", rest.text):
            return read_labels(rest, self._reader, self._job, group)
        elif name in DATA_COMMANDS and (is_early or name not in ("me", "va")):
            self._data.read(word, rest, group.data)
        elif name in _ROLES and (name != "fr" or text.startswith("freq")):
            tree = parse(self._reader.formula(rest), "formula")
            self._formulas[_ROLES[name]] = word, tree, self._reader.comments()
        elif name == "sa":
            self._to_save.append(self._reader.command(rest).text.lower())
        else:
            return self._change(word, rest, group, fit)
        return None

    def _change(self, word: Piece, rest: Piece, group: Group | None, fit: Fit) -> Matrix | None:
        """The commands that may also stand between fits."""
        name = key(word)
        if name in MATRIX_COMMANDS:
            return self._parameters.whole_matrix(word, rest, group)
        if name in LIST_COMMANDS:
            return self._parameters.listed(word, rest, group)
        if name in ("op", "ou"):
            read_options(self._reader.command(rest), self._job, group, fit, self._parameters.state)
            return None
        if name == "sy":
            raise unsupported("`System`", word.span, "a script never runs a command; remove this line")
        if name in ("sk", "ku", "ic"):
            raise unsupported(f"`{word.text}`", word.span, "remove it")
        if group and is_kind_line(self._reader.peek()):
            self._reader.take()
            raise refusal("syntax", f"group {group.number} has no `End`", word.span, "add one before this title")
        word = word if word.text else rest.words()[0] if rest.words() else rest
        hint = nearest(word.text, COMMANDS, "commands")
        if len(word.text) == 1 and word.text.isalpha():
            hint = "declarations follow `Begin Matrices;`, and algebra `Begin Algebra;`"
        raise refusal("unknown-command", f"there is no command `{word.text}`", word.span, hint)

    def _later_fits(self) -> None:
        job = self._job
        while (line := self._reader.peek()) and not _is_exit(line):
            if self._headings.new_job_starts(line):
                return
            if len(job.fits) >= limits.MX_FITS:
                raise too_large("fits in a script", len(job.fits) + 1, limits.MX_FITS, line.span)
            last = job.fits[-1]
            fit = Fit(len(job.fits) + 1, line.span)
            fit.against = last.number if last.is_reference == "saturated" else last.against
            fit.submodel = last.number if last.is_reference == "submodel" else last.submodel
            self._commands(None, fit)
            if fit.commands:
                self._close(fit)
            else:
                # Nothing was changed, so this is the last fit again.
                last.is_reference = fit.is_reference or last.is_reference
                job.last_comments += fit.comments
                if isinstance(fit.against, tuple):
                    last.against = fit.against

    def _between_fits(self, word: Piece, rest: Piece, fit: Fit) -> Matrix | None:
        name, parameters = key(word), self._parameters
        if name in ("sa", "ge"):
            file = self._reader.command(rest)
            if name == "sa":
                self._saved[file.text.lower()] = parameters.snapshot(parameters.state, word.span)
            elif file.text.lower() in self._saved:
                parameters.state = parameters.snapshot(self._saved[file.text.lower()], word.span)
            else:
                hint = "`Get` restores what this job saved, and never reads a file"
                raise refusal("not-saved", f"no `Save {file.text}` comes before this line", file.span, hint)
            return None
        if name == "la":
            return read_labels(rest, self._reader, self._job, None)
        if name not in LIST_COMMANDS and (name in _ROLES or name in DATA_COMMANDS or name == "be"):
            hint = "a later fit can change only values, parameters and bounds"
            raise refusal("syntax", f"`{word.text}` cannot follow the last group", word.span, hint)
        return self._change(word, rest, None, fit)

    def _close(self, fit: Fit) -> None:
        parameters = self._parameters
        fit.state = parameters.snapshot(parameters.state, fit.span)
        if (count := len(fit.state.parameters)) > limits.PARAMETERS:
            raise too_large("free parameters", count, limits.PARAMETERS, fit.span)
        self._job.fits.append(fit)
        self._intervals.append(parameters.intervals)
        parameters.intervals = []
        parameters.take_estimates(fit.number)

    def _check_sizes(self, shapes: Shapes) -> None:
        for matrix, size, source in self._declarations.sizes:
            if matrix in shapes.known and (shape := shapes.of(matrix)) != size:
                message = f"`{source.text}` is {shape[0]} by {shape[1]}, and not {size[0]} by {size[1]}"
                self._problems.add(refusal("bad-shape", message, source.span, "correct the sizes on this line"))
        for fit, asked in zip(self._job.fits, self._intervals):
            for stretch, level in asked:
                letter, matrix = stretch.letter, stretch.matrix
                with self._problems.gathered():
                    for row, column in stretch.places(shapes.of(matrix)) if matrix in shapes.known else ():
                        fit.targets.append(
                            Target(matrix, letter.text.upper(), stretch.group, row, column, level, letter.span)
                        )
                        if len(fit.targets) > limits.PARAMETERS:
                            raise too_large("intervals", len(fit.targets), limits.PARAMETERS, letter.span)
