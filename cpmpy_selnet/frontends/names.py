"""Keeping variables apart. CPMpy and all its solvers know a variable only by its name.

CPMpy numbers unnamed variables by a counter, which starts at 0 in each process. A model that came
from another process may therefore hold the very name that CPMpy gives out next. So each auxiliary
variable gets its name from here: ours from ``auxiliary``, and CPMpy's within ``fresh_names``.
"""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import count
from secrets import randbits
from threading import RLock, get_ident

from .internals import BoolVar, IntVar, quick_boolean, quick_integer


class NameClashError(ValueError):
    """Two of the user's variables have one name, but different domains."""


def check_namesakes(one: IntVar, other: IntVar) -> None:
    """Raise unless two variables of one name are alike, so that they can count as one."""
    if (one.is_bool(), one.lb, one.ub) != (other.is_bool(), other.lb, other.ub):
        a, b = ("Boolean" if x.is_bool() else f"in {x.lb}..{x.ub}" for x in (one, other))
        raise NameClashError(f"two variables are named {one.name!r}: one is {a}, and one is {b}")


class _Names:
    """Gives out names that no other process gives out, so that they can be pickled."""

    def __init__(self) -> None:
        self.threads: dict[object, int] = {}  # Each open ``fresh_names`` block has its thread.
        self.renew()

    def renew(self) -> None:
        """Start afresh, as a fork must: it has no thread that could release its parent's lock."""
        self.lock = RLock()
        self._prefix, self._numbers = f"selnet_{randbits(64):016x}_", count()

    def new(self) -> str:
        return f"{self._prefix}{next(self._numbers)}"

    def chosen(self, name: str | None) -> str | None:
        """Return the name for a variable that CPMpy is making. None leaves it to CPMpy."""
        return self.new() if name is None and get_ident() in list(self.threads.values()) else name


_names = _Names()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_names.renew)


def auxiliary(bounds: tuple[int, int] | None = None) -> IntVar:
    """Make a new variable, which is Boolean unless it has bounds."""
    return quick_integer(_names.new(), *bounds) if bounds else quick_boolean(_names.new())


@contextmanager
def fresh_names() -> Iterator[None]:
    """Name the unnamed variables that this thread makes in the block, as ``auxiliary`` does.

    CPMpy has no hook for that, so its two constructors are wrapped while any such block is open.
    Its counters do not move, and other threads get their usual names.
    """
    block = object()
    try:
        with _names.lock:
            _names.threads[block] = get_ident()
            IntVar.__init__, BoolVar.__init__ = _init_integer, _init_boolean
        yield
    finally:
        with _names.lock:
            _names.threads.pop(block, None)
            if not _names.threads:
                IntVar.__init__, BoolVar.__init__ = _INIT_INTEGER, _INIT_BOOLEAN


_INIT_INTEGER, _INIT_BOOLEAN = IntVar.__init__, BoolVar.__init__


def _init_integer(self: IntVar, lb: int, ub: int, name: str | None = None) -> None:
    _INIT_INTEGER(self, lb, ub, _names.chosen(name))


def _init_boolean(self: BoolVar, lb: int = 0, ub: int = 1, name: str | None = None) -> None:
    _INIT_BOOLEAN(self, lb, ub, _names.chosen(name))
