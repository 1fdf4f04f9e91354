"""Where clauses go, and where fresh variables come from."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

Clause = list[int]
Ids = NDArray[np.int64]
Clauses = list[Clause] | NDArray[np.int64]  # a network's come as a matrix, with a row for each

TRUE = 2**40  # constants among literals; they never reach a sink
FALSE = -TRUE


class ComparatorClauses(np.ndarray):
    """Marks the clauses that a sink may forget when the planned networks take over."""


def as_lists(clauses: Clauses) -> list[Clause]:
    return clauses if isinstance(clauses, list) else clauses.tolist()


class Sink(Protocol):
    def new_variables(self, count: int) -> Ids:
        """Ids that nothing else uses."""

    def add_clauses(self, clauses: Clauses) -> None:
        """Take a batch of clauses. A large network comes in many batches."""


class ClauseList:
    """A sink that numbers its variables from ``top + 1`` and keeps the clauses."""

    def __init__(self, top: int = 0) -> None:
        self.top = top
        self.clauses: list[Clause] = []

    def new_variables(self, count: int) -> Ids:
        self.top += count
        return np.arange(self.top - count + 1, self.top + 1, dtype=np.int64)

    def add_clauses(self, clauses: Clauses) -> None:
        self.clauses += as_lists(clauses)


@contextmanager
def collector_paused() -> Iterator[None]:
    """Clauses hold no cycles, yet making many sends the garbage collector over every object."""
    if was_running := gc.isenabled():  # or another thread has paused it, and may end that any time
        gc.disable()
    try:
        yield
    finally:
        if was_running:
            gc.enable()
