"""From a script's file to its jobs, with their data read and everything checked."""

from pathlib import Path

from ordsem.diagnostics import Problems, Span, unsupported
from ordsem.mx.checks import check_group
from ordsem.mx.files import Files
from ordsem.mx.interpreter import read_jobs
from ordsem.mx.job import RAW, Group, Job, Target
from ordsem.mx.records import Records, read_records
from ordsem.mx.shapes import Shapes
from ordsem.records import record


@record
class Loaded:
    """Only the compiled model can tell the parameters that are `idle`, and the cells that have no interval."""

    job: Job
    shapes: Shapes
    records: dict[Group, Records]
    idle: frozenset[int] = frozenset()
    fixed_targets: frozenset[Target] = frozenset()


def load(path: Path, data: Path | None = None) -> tuple[list[Loaded], list[Path]]:
    """The jobs, and every file that they read. `data` is what the user gave as `--data`."""
    if data:
        raise unsupported("`--data` with an Mx script", Span(str(path)), "change the name after `File=`")
    files, problems, jobs = Files(path), Problems(), []
    for job, shapes in read_jobs(path, files):
        job.notices[:0] = files.notices
        records = {}
        for group in job.groups:
            with problems.gathered():
                if group.fits_data and group.data.kind in RAW:
                    records[group] = read_records(group.data, job)
                check_group(group, job, shapes, records.get(group))
        jobs.append(Loaded(job, shapes, records))
    problems.raise_any()
    return jobs, files.read
