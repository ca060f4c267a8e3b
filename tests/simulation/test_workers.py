"""One seed gives the same figures here, in a pool of processes, and on a cluster."""

import io
import os
import socket
import sys
from contextlib import contextmanager

import pytest

from ordsem import progress
from ordsem.cli.replicating import progress_bars
from ordsem.diagnostics import OrdsemError
from ordsem.report.errors import render_error
from ordsem.simulation import workers
from tests.simulation.support import example, refusal_of
from tests.support import command

BOOTSTRAP = ("run", example("retinopathy.ord", ("sample size", "compare")) + "bootstrap: 8", None)
FACTOR = "identify: variance\nf =~ 0.8?a + 0.7?b + 0.6?c\na + b + c | -0.3?t1 + 2.2?t2"
STUDY = ("simulate", FACTOR, None, "--n", 100, "--replications", 8)


def figures(*options):
    outcomes = [command(*own, "--format", "json", *options) for own in (BOOTSTRAP, STUDY)]
    assert [(own.status, own.err) for own in outcomes] == [(0, "")] * 2
    return [own.out for own in outcomes]


@pytest.fixture(scope="module")
def alone():
    return figures("--jobs", 1)


def test_a_pool_gives_every_digit_of_one_process(alone, monkeypatch):
    pools, pooled = [], workers._pooled
    monkeypatch.setattr(workers, "LEAST_POOLED_SECONDS", 0)
    monkeypatch.setattr(workers, "cores", lambda: 2)
    monkeypatch.setattr(workers, "_pooled", lambda *given: pools.append(given[2]) or pooled(*given))
    assert figures("--jobs", 2) == alone
    assert pools == [2, 2, 2]


def die(payload, indices):
    os._exit(1)


def test_a_worker_that_dies_is_named(monkeypatch):
    monkeypatch.setattr(workers, "work", die)
    with pytest.raises(OrdsemError) as caught:
        list(workers._pooled(b"", [range(1), range(1)], 2))
    assert "a worker process was stopped from outside [lost-worker]" in render_error(caught.value, "model")


@pytest.mark.filterwarnings("ignore")
def test_a_cluster_gives_every_digit_of_one_process(alone):
    distributed = pytest.importorskip("distributed")
    settings = {"host": "127.0.0.1", "scheduler_port": 0, "dashboard_address": None, "protocol": "tcp://"}
    settings["scheduler_kwargs"] = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(n_workers=2, threads_per_worker=1, processes=False, **settings) as cluster:
        assert figures("--scheduler", cluster.scheduler_address) == alone
        assert sum(own.state.executed_count for own in cluster.workers.values()) > 6


@pytest.mark.filterwarnings("ignore")
def test_a_scheduler_that_does_not_answer_is_named(monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr("ordsem.simulation.cluster._WAIT_SECONDS", 0.2)
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{ours.getsockname()[1]}"
        assert f"no Dask scheduler answers at `{address}` [no-cluster]" in refusal_of(
            *STUDY[1:], "--scheduler", address
        )


def test_without_dask_the_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert 'pip install ".[dask]"' in refusal_of(*STUDY[1:], "--scheduler", "unused")


def test_a_scheduler_is_not_passed_over():
    assert "takes no number of jobs" in refusal_of(*STUDY[1:], "--scheduler", "unused", "--jobs", 2)
    assert "has no `bootstrap:` line" in command("run", example("lsat.ord"), None, "--scheduler", "unused").err


@pytest.mark.parametrize(("count", "seconds", "size"), [(1, 9, 1), (97, 0.001, 3), (1000, 0.05, 2), (50, 9, 64)])
def test_batches_hold_each_replication_once(count, seconds, size):
    assert [k for own in workers.batches(range(3, 3 + count), seconds, size) for k in own] == [*range(3, 3 + count)]


def test_progress_counts_every_replication():
    steps = {}

    @contextmanager
    def counter(name, total):
        yield steps.setdefault((name, total), []).append

    with progress.counted_by(counter):
        command(*BOOTSTRAP, "--jobs", 1)
    assert {key: sum(own) for key, own in steps.items()} == {("bootstrap", 8): 8, ("test equal_dispersion", 8): 8}


def test_a_terminal_gets_a_bar(monkeypatch):
    class Terminal(io.StringIO):
        def isatty(self):
            return True

    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(sys, "stderr", terminal := Terminal())
    with progress_bars(), progress.counting("[b]test", 7) as advance:
        advance(7)
    assert "[b]test" in terminal.getvalue()
    assert "7/7" in terminal.getvalue()
