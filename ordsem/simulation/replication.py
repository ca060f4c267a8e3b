"""One replication: its random numbers, its figures or its failure; and what many of them add up to."""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from typing import Protocol

import numpy as np

from ordsem import limits
from ordsem.arrays import Floats
from ordsem.diagnostics import Notice, OrdsemError, Span, counted, listed, refusal, too_large
from ordsem.language.script import Script
from ordsem.numerics.linalg import Infeasible
from ordsem.records import record
from ordsem.replicated import Tally

DEFAULT_SEED = 1
_FAILURES_THAT_MATTER = 0.01
_FAILURES_THAT_SPOIL = 0.5


@record
class Replication:
    """One that failed has no `figures`, and the reason as its only notice."""

    figures: Floats | None
    notices: Sequence[Notice] = ()


Replicator = Callable[[np.random.Generator], Replication]


class Job(Protocol):
    """Plain data, which can be sent to another process. Jobs with one seed are told apart by their `stream`."""

    @property
    def seed(self) -> int: ...

    @property
    def stream(self) -> int: ...

    def replicator(self) -> Replicator:
        """What it returns must depend on the generator alone, and not on the replications before."""


def seed_of(script: Script, chosen: int | None = None) -> int:
    if chosen is not None and chosen < 0:
        raise refusal("bad-value", "the seed must be 0 or more", Span("ordsem"))
    return int(script.setting("seed", str(DEFAULT_SEED))) if chosen is None else chosen


def generator(seed: int, stream: int, index: int) -> np.random.Generator:
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(stream, index)))


def attempted(replicator: Replicator, random: np.random.Generator) -> Replication:
    try:
        return replicator(random)
    except OrdsemError as error:
        return Replication(None, [Notice(error.problems[0].code, error.problems[0].message)])
    except (Infeasible, np.linalg.LinAlgError) as reason:
        return Replication(None, [Notice("no-solution", str(reason))])


def failure(notices: Iterable[Notice]) -> Replication | None:
    """If a result with these warnings is not to be trusted."""
    return next((Replication(None, [notice]) for notice in notices if notice.untrusted), None)


def check_count(count: int, figures: int, span: Span) -> None:
    if count < 2:
        raise refusal("bad-value", "there must be at least 2 replications", span, "1000 is usual")
    if count > limits.REPLICATIONS:
        raise too_large("replications", count, limits.REPLICATIONS, span)
    if count * figures > limits.REPLICATED_FIGURES:
        raise too_large("replications times parameters", count * figures, limits.REPLICATED_FIGURES, span)


def figures_of(replications: Sequence[Replication], width: int) -> Floats:
    """A row for each that succeeded."""
    found = [own.figures for own in replications if own.figures is not None]
    return np.array(found).reshape(len(found), width)


def tallies(replications: Sequence[Replication], failed: bool) -> list[Tally]:
    """The commonest first."""
    counts, firsts = Counter[str](), dict[str, str]()
    for own in (own for own in replications if (own.figures is None) == failed):
        counts.update(dict.fromkeys((notice.code for notice in own.notices), 1))
        firsts = {notice.code: notice.message for notice in reversed(own.notices)} | firsts
    return [Tally(code, count, firsts[code]) for code, count in counts.most_common()]


def too_many_failures(what: str, failures: Sequence[Tally], total: int, effect: str) -> list[Notice]:
    failed = sum(own.count for own in failures)
    if failed <= _FAILURES_THAT_MATTER * total:
        return []
    reasons = listed(f"{own.code} in {own.count:,}" for own in failures)
    message = f"{failed:,} of the {counted(total, 'replication')} of {what} failed ({reasons}). {effect}"
    return [Notice("failed-replications", message, untrusted=failed > _FAILURES_THAT_SPOIL * total)]


def mean(values: Floats) -> float | None:
    """Of those that are finite."""
    finite = values[np.isfinite(values)]
    return float(finite.mean()) if len(finite) else None


def deviation(values: Floats) -> float | None:
    finite = values[np.isfinite(values)]
    return float(finite.std(ddof=1)) if len(finite) > 1 else None


def share_error(share: float | None, count: int) -> float | None:
    return None if share is None else math.sqrt(share * (1 - share) / count)
