"""A compact copy of the clauses that a solver has been given."""

from array import array
from collections.abc import Iterator
from itertools import accumulate, chain, pairwise

import numpy as np
from numpy.typing import NDArray
from pysat.formula import IDPool

from ..encoding.outbox import BATCH
from ..encoding.sink import Clause, Clauses, Ids, Sink


class ClauseLog:
    """Keeps clauses until they hold more than ``limit`` literals, and from then on keeps none."""

    def __init__(self, limit: float) -> None:
        self._room = limit
        # The clauses of networks come as matrices. The others are kept end to end.
        self._matrices: list[Ids] = []
        self._literals, self._lengths = array("i"), array("i")

    @property
    def is_whole(self) -> bool:
        """Whether it still has every clause that it was given."""
        return self._room >= 0

    def add(self, clauses: Clauses) -> None:
        if not self.is_whole:
            return
        if isinstance(clauses, list):
            self._literals.fromlist(literals := list(chain.from_iterable(clauses)))
            self._lengths.fromlist(list(map(len, clauses)))
            self._room -= len(literals)
        else:
            self._matrices.append(clauses)
            self._room -= clauses.size
        if not self.is_whole:
            self.discard()

    def discard(self) -> None:
        """Free the clauses, and keep no later ones."""
        self._room, self._matrices, self._literals, self._lengths = -1, [], array("i"), array("i")

    def end_to_end(self) -> tuple[NDArray[np.integer], NDArray[np.integer]]:
        """Return all the literals, and the length of each clause."""
        literals = [np.asarray(self._literals), *(matrix.ravel() for matrix in self._matrices)]
        lengths = [np.asarray(self._lengths), *(np.full(*rows.shape) for rows in self._matrices)]
        return np.concatenate(literals), np.concatenate(lengths)

    def batches(self) -> Iterator[Clauses]:
        """Yield the clauses, in batches that are small enough to turn into lists."""
        yield from in_batches(self._literals, self._lengths)
        yield from self._matrices


def in_batches(literals: "array[int]", lengths: "array[int]") -> Iterator[list[Clause]]:
    """Turn clauses that stand end to end into lists, a batch at a time."""
    start = 0
    for first in range(0, len(lengths), BATCH):
        ends = list(accumulate(lengths[first : first + BATCH], initial=0))
        some = literals[start : start + ends[-1]].tolist()
        start += ends[-1]
        yield [some[a:b] for a, b in pairwise(ends)]


class LoggingSink(Sink):
    """A sink that only keeps its clauses in a log."""

    def __init__(self, log: ClauseLog, pool: IDPool) -> None:
        super().__init__(pool)
        self._log = log

    def add_clauses(self, clauses: Clauses) -> None:
        self._log.add(clauses)
