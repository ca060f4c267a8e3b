"""Runs `ordsem simulate` as a user would, and watches single replications."""

import csv
import io
import json
from contextlib import contextmanager

import numpy as np

from ordsem.simulation.workers import Workers
from tests.support import ROOT, Fitted, command


def example(name, without=("test", "interval", "predict", "show")):
    """An example's script, which can stand in any folder."""
    lines = (ROOT / "examples" / name).read_text(encoding="utf-8").splitlines()
    kept = "\n".join(line for line in lines if not line.startswith(without))
    return kept.replace(": data/", f": {ROOT.as_posix()}/examples/data/") + "\n"


def drawn_text(script, data, *options):
    outcome = command("simulate", script, data, *options)
    assert outcome.status == 0, outcome.err
    return outcome.out


def drawn(script, data, *options):
    """Columns of text."""
    header, *rows = csv.reader(io.StringIO(drawn_text(script, data, *options)))
    return dict(zip(header, np.array(rows).T))


def studied(script, data, *options, status=0):
    outcome = command("simulate", script, data, "--format", "json", "--jobs", 1, *options)
    assert outcome.status == status, outcome.err or outcome.out
    return Fitted(json.loads(outcome.out))


def refusal_of(script, data, *options):
    outcome = command("simulate", script, data, *options)
    assert (outcome.status, outcome.out) == (2, "")
    return outcome.err


def assert_share(events, probability):
    """Within four standard errors."""
    assert abs(np.mean(events) - probability) < 4 * np.sqrt(probability * (1 - probability) / len(events))


class Watching:
    """Stands for `Workers`, and keeps each job with its replications."""

    def __init__(self):
        self.runs = []

    @contextmanager
    def engaged(self):
        def watched(job, count, name):
            self.runs.append((job, run(job, count, name)))
            return self.runs[-1][1]

        with Workers(jobs=1).engaged() as run:
            yield watched
