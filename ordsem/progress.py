"""Lets a long computation say what it is doing, to whoever is watching."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar

Counter = Callable[[str, int], AbstractContextManager[Callable[[int], None]]]
"""Takes a task's name and its number of steps. Within it, the work reports how many more are done."""

_counter: ContextVar[Counter | None] = ContextVar("counter", default=None)
_watcher: ContextVar[Callable[[str], None] | None] = ContextVar("watcher", default=None)
_stage: ContextVar[str] = ContextVar("stage", default="working")


@contextmanager
def watched_by(watcher: Callable[[str], None]) -> Iterator[None]:
    token = _watcher.set(watcher)
    try:
        yield
    finally:
        _watcher.reset(token)


@contextmanager
def counted_by(counter: Counter) -> Iterator[None]:
    token = _counter.set(counter)
    try:
        yield
    finally:
        _counter.reset(token)


@contextmanager
def counting(name: str, total: int) -> Iterator[Callable[[int], None]]:
    """For work of many like steps. What happens within each step is not passed on."""
    with watched_by(lambda _: None):
        if counter := _counter.get():
            with counter(name, total) as advance:
                yield advance
        else:
            yield lambda _: None


@contextmanager
def stage(name: str) -> Iterator[None]:
    token = _stage.set(name)
    try:
        step()
        yield
    finally:
        _stage.reset(token)


def step(detail: str = "") -> None:
    if watcher := _watcher.get():
        watcher(f"{_stage.get()}: {detail}" if detail else _stage.get())
