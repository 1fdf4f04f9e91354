"""Where clauses go, and where fresh variables come from."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
from numpy.typing import NDArray
from pysat.formula import IDPool

Clause = list[int]
Ids = NDArray[np.int64]
# A network's clauses come as a matrix, with a row for each clause.
Clauses = list[Clause] | NDArray[np.int64]

TRUE = 2**40  # These constants may stand among literals, but they never reach a sink.
FALSE = -TRUE


def as_lists(clauses: Clauses) -> list[Clause]:
    """A batch of clauses as lists of Python integers, whichever form it has."""
    return clauses if isinstance(clauses, list) else clauses.tolist()


class Sink:
    """Receives an encoder's clauses, and gives it fresh variables from a pool.

    The user may share the pool. This base class only counts the clauses.
    """

    def __init__(self, pool: IDPool | None = None) -> None:
        self.pool = IDPool() if pool is None else pool
        self.clause_count = 0

    def new_variables(self, count: int) -> Ids:
        """Ids that nothing else uses."""
        pool = self.pool
        if getattr(pool, "_occupied", True):  # Only the pool knows how to skip its occupied ranges.
            return np.array([pool.id() for _ in range(count)], np.int64)
        pool.top += count
        return np.arange(pool.top - count + 1, pool.top + 1, dtype=np.int64)

    def add_clauses(self, clauses: Clauses) -> None:
        """Take a batch of clauses. A large network comes in many batches."""
        self.clause_count += len(clauses)


@contextmanager
def collector_paused() -> Iterator[None]:
    """Pause the garbage collector, as making many clauses has it scan every object repeatedly."""
    # If it is paused already, whoever paused it will start it again.
    was_running = gc.isenabled()
    try:
        if was_running:
            gc.disable()
        yield
    finally:
        if was_running:
            gc.enable()
