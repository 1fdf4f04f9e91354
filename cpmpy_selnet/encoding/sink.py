"""Where clauses go, and where fresh variables come from."""

import gc
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Protocol

import numpy as np
from numpy.typing import NDArray
from pysat.formula import CNF

Clause = list[int]
Ids = NDArray[np.int64]
Clauses = list[Clause] | NDArray[np.int64]  # a network's come as a matrix, with a row for each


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


def renumbered(cnf: CNF, inputs: Sequence[int], unless: Clause, sink: Sink) -> list[Clause]:
    """A formula over 1..n moved onto ``inputs`` and fresh variables, with ``unless`` all over."""
    table = [0, *inputs, *sink.new_variables(max(cnf.nv - len(inputs), 0)).tolist()]
    table += [-literal for literal in table[:0:-1]]  # so that a negative index reads backwards
    return [unless + [table[literal] for literal in clause] for clause in cnf.clauses]


@contextmanager
def collector_paused() -> Iterator[None]:
    """Clauses hold no cycles, yet making many sends the garbage collector over every object."""
    was_running = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_running:
            gc.enable()
