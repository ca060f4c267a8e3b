"""Frozen data classes that are quick to define.

`dataclass(frozen=True)` compiles six methods for each class, which for all of ours is a fifth of a small run. A record
compiles only `__init__`. That nothing assigns to its fields is checked by mypy, and not as it runs.
"""

from dataclasses import dataclass, field, fields
from operator import attrgetter
from typing import Any, TypeVar, dataclass_transform

_Class = TypeVar("_Class", bound=type)


@dataclass_transform(frozen_default=True, field_specifiers=(field,))
def record(cls: _Class) -> _Class:
    """As `dataclass(frozen=True, slots=True)`: equal, and hashed, by its fields."""
    cls.__doc__ = cls.__doc__ or cls.__name__  # or `dataclass` would make one, by inspecting the signature
    made: Any = dataclass(repr=False, eq=False, slots=True)(cls)
    key = attrgetter("__class__", *(own.name for own in fields(made) if own.compare))
    made.__eq__ = lambda self, other: key(self) == key(other) if type(other) is type(self) else NotImplemented
    made.__hash__ = lambda self: hash(key(self)[1:])
    made.__repr__ = _shown
    return made


def _shown(self: Any) -> str:
    shown = ", ".join(f"{own.name}={getattr(self, own.name)!r}" for own in fields(self) if own.repr)
    return f"{type(self).__qualname__}({shown})"
