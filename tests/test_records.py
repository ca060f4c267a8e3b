"""A record behaves as the frozen data class that it stands for."""

import pickle
from dataclasses import dataclass, field, replace

import pytest

from ordsem.records import record


@record
class Quick:
    name: str
    size: int = 1
    note: str = field(default="", compare=False, repr=False)


@dataclass(frozen=True, slots=True)
class Plain:
    name: str
    size: int = 1
    note: str = field(default="", compare=False, repr=False)


@pytest.mark.parametrize("other", [("a",), ("a", 1, "noted"), ("a", 2), ("b",)])
def test_equality_hash_and_text(other):
    assert (Quick("a") == Quick(*other)) == (Plain("a") == Plain(*other))
    assert hash(Quick(*other)) == hash(Plain(*other))
    assert repr(Quick(*other)) == repr(Plain(*other)).replace("Plain", "Quick")
    assert Quick(*other) != Plain(*other)


def test_copies():
    assert replace(Quick("a"), size=2) == pickle.loads(pickle.dumps(Quick("a", 2)))
