"""Runs a job's replications: here, in a pool of processes, or on a cluster. The figures are the same in each case."""

import math
import pickle
import signal
import threading
import time
import warnings
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import BrokenExecutor
from contextlib import closing, contextmanager
from functools import partial

import numpy as np

from ordsem import progress
from ordsem.diagnostics import Span, refusal
from ordsem.records import record
from ordsem.simulation.replication import Job, Replication, attempted, generator

# Starting a pool takes about a second, so shorter work is done here.
LEAST_POOLED_SECONDS = 3.0
_BATCH_SECONDS = 0.25
_BATCHES_FOR_EACH_WORKER = 4

Batch = tuple[range, list[Replication]]
Spread = Callable[[bytes, range, float], Generator[Batch, None, None]]
"""Takes a pickled job, the replications that are wanted, and the seconds that each takes."""

_ready = threading.local()


@record
class Workers:
    """At most `jobs` processes, or one for each core; or else those of the Dask scheduler at this address."""

    jobs: int | None = None
    scheduler: str | None = None

    def __post_init__(self) -> None:
        where = Span("ordsem")
        if self.jobs is not None and self.jobs < 1:
            raise refusal("bad-value", "the number of jobs must be 1 or more", where, "leave it out to use every core")
        if self.jobs is not None and self.scheduler is not None:
            message = "a cluster has its own workers, so it takes no number of jobs"
            raise refusal("bad-value", message, where, "give the scheduler or the jobs, not both")

    @contextmanager
    def engaged(self) -> Iterator[Callable[[Job, int, str], list[Replication]]]:
        """Gives a function that takes a job, its number of replications, and a name for the progress bar."""
        try:
            if self.scheduler is None:
                yield partial(_replicate, None, self.jobs)
            else:
                from ordsem.simulation.cluster import connected

                with connected(self.scheduler, work, batches) as spread:
                    yield partial(_replicate, spread, None)
        finally:
            vars(_ready).clear()


def work(payload: bytes, indices: range) -> Batch:
    """Each thread compiles a job once, and keeps it for the next batch."""
    from threadpoolctl import ThreadpoolController

    with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
        if getattr(_ready, "payload", None) != payload:
            _ready.payload, _ready.job, _ready.libraries = None, pickle.loads(payload), ThreadpoolController()
        # More threads would change the order of sums, and so the last digits.
        with _ready.libraries.limit(limits=1):
            if _ready.payload is None:
                _ready.replicator, _ready.payload = _ready.job.replicator(), payload
            randoms = (generator(_ready.job.seed, _ready.job.stream, index) for index in indices)
            return indices, [attempted(_ready.replicator, random) for random in randoms]


def batches(indices: range, seconds: float, workers: int) -> list[range]:
    """Long enough to be worth sending, and short enough to keep every worker busy to the end."""
    most = math.ceil(len(indices) / (_BATCHES_FOR_EACH_WORKER * workers))
    size = max(1, min(most, int(_BATCH_SECONDS / max(seconds, 1e-4))))
    return [indices[start : start + size] for start in range(0, len(indices), size)]


def _replicate(cluster: Spread | None, jobs: int | None, job: Job, count: int, name: str) -> list[Replication]:
    payload, found = pickle.dumps(job), dict[int, Replication]()
    with progress.counting(name, count) as advance, closing(_all_batches(cluster, jobs, payload, count)) as finished:
        for indices, replications in finished:
            found.update(zip(indices, replications))
            advance(len(indices))
    return [found[index] for index in range(count)]


def _all_batches(cluster: Spread | None, jobs: int | None, payload: bytes, count: int) -> Generator[Batch, None, None]:
    """Works here for as long as the rest promises to be quicker so."""
    work(payload, range(0))
    started = time.perf_counter()
    for done in range(1, count + 1):
        yield work(payload, range(done - 1, done))
        rest, spent = range(done, count), time.perf_counter() - started
        if cluster and rest:
            yield from cluster(payload, rest, spent)
            return
        # The first replication is slower than the others, since it imports what it needs.
        is_measured = done > 2 or spent > LEAST_POOLED_SECONDS
        if jobs != 1 and len(rest) > 1 and is_measured and spent / done * len(rest) > LEAST_POOLED_SECONDS:
            if (workers := min(jobs or len(rest), len(rest), cores())) > 1:
                yield from _pooled(payload, batches(rest, spent / done, workers), workers)
                return
            jobs = 1


def cores() -> int:
    from joblib import cpu_count

    return int(cpu_count())


def _pooled(payload: bytes, tasks: Sequence[range], workers: int) -> Generator[Batch, None, None]:
    from joblib import Parallel, delayed, parallel_config

    with parallel_config("loky", inner_max_num_threads=1), warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="joblib")  # it remarks on the tasks that an interruption cancels
        with _unheeding():
            pool = Parallel(workers, return_as="generator_unordered", batch_size=1)
            finished = pool(delayed(work)(payload, indices) for indices in tasks)
        try:
            yield from finished
        except BrokenExecutor:
            hint = "it may have run out of memory; try fewer with `--jobs`"
            raise refusal("lost-worker", "a worker process was stopped from outside", Span("ordsem"), hint) from None


@contextmanager
def _unheeding() -> Iterator[None]:
    """Processes that start now ignore Ctrl-C, and so print no traceback. This one takes it, and ends them."""
    if threading.current_thread() is not threading.main_thread() or signal.getsignal(signal.SIGINT) is None:
        yield
        return
    before = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, before)
