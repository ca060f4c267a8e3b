"""Sends batches of replications to a Dask cluster. A job carries its script and data, so the workers read no file."""

import pkgutil
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from typing import Any, TypeVar

from ordsem import __version__
from ordsem.diagnostics import Span, refusal

_WAIT_SECONDS = 10
_WHERE = Span("ordsem")

_Batch = TypeVar("_Batch")


@contextmanager
def connected(
    address: str, work: Callable[[bytes, range], _Batch], batches: Callable[[range, float, int], list[range]]
) -> Iterator[Callable[[bytes, range, float], Generator[_Batch, None, None]]]:
    if not address.strip():
        # Dask would take the address from its own settings, or start a cluster.
        raise refusal("bad-value", "the scheduler's address is empty", _WHERE, "write it as `tcp://HOST:PORT`")
    try:
        import distributed
    except ImportError:
        hint = 'run `pip install ".[dask]"` in ordsem\'s folder'
        raise refusal("missing-extra", "a scheduler needs Dask, which is not installed", _WHERE, hint) from None
    dask: Any = distributed
    try:
        client = dask.Client(address, timeout=_WAIT_SECONDS, set_as_default=False)
    except (OSError, ValueError, RuntimeError):
        hint = "start one with `dask scheduler`, and give the address that it prints, as `tcp://HOST:PORT`"
        raise refusal("no-cluster", f"no Dask scheduler answers at `{address}`", _WHERE, hint) from None

    def spread(payload: bytes, indices: range, seconds: float) -> Generator[_Batch, None, None]:
        try:
            tasks = batches(indices, seconds, max(sum(client.nthreads().values()), 1))
            # As a task's result and not as scattered data, the job outlives the loss of a worker.
            job = client.submit(bytes, payload, pure=False)
            for _, batch in dask.as_completed(
                client.map(work, [job] * len(tasks), tasks, pure=False), loop=client.loop, with_results=True
            ):
                if isinstance(batch, BaseException):
                    raise batch
                yield batch
        except (OSError, CancelledError, dask.KilledWorker) as error:
            message = f"the cluster at `{address}` did not finish the work ({type(error).__name__})"
            raise refusal("no-cluster", message, _WHERE, "see the logs of its scheduler and workers") from None

    with client:
        _check_workers(client, address)
        yield spread


def _check_workers(client: Any, address: str) -> None:
    try:
        client.wait_for_workers(1, timeout=_WAIT_SECONDS)
    except TimeoutError:
        hint = f"start some with `dask worker {address} --nworkers auto --nthreads 1`"
        raise refusal("no-cluster", f"the scheduler at `{address}` has no workers", _WHERE, hint) from None
    versions = client.run(pkgutil.resolve_name, "ordsem:__version__", on_error="return")
    for worker, version in versions.items():
        if version != __version__:
            has = f"ordsem {version}" if isinstance(version, str) else "no ordsem"
            hint = f"install ordsem {__version__} for the scheduler and every worker"
            raise refusal("no-cluster", f"the worker at `{worker}` has {has}", _WHERE, hint)
