"""A compact copy of the clauses that a solver has been given."""

from array import array
from collections.abc import Iterator
from itertools import accumulate, chain, pairwise

import numpy as np
from numpy.typing import NDArray

from ..encoding.outbox import BATCH
from ..encoding.sink import Clauses, ComparatorClauses


class ClauseLog:
    def __init__(self) -> None:
        self.size = 0  # in literals
        self._matrices: list[NDArray[np.int64]] = []
        self._literals, self._lengths = array("i"), array("i")  # of the other clauses

    def add(self, clauses: Clauses) -> None:
        if isinstance(clauses, list):
            self._literals.fromlist(literals := list(chain.from_iterable(clauses)))
            self._lengths.fromlist(list(map(len, clauses)))
            self.size += len(literals)
        else:
            self._matrices.append(clauses)
            self.size += clauses.size

    def end_to_end(self) -> tuple[NDArray[np.integer], NDArray[np.integer]]:
        """All the literals, and the length of each clause."""
        lengths = [
            np.asarray(self._lengths),
            *(np.full(*matrix.shape) for matrix in self._matrices),
        ]
        literals = [np.asarray(self._literals), *(matrix.ravel() for matrix in self._matrices)]
        return np.concatenate(literals), np.concatenate(lengths)

    def batches(self, with_comparators: bool = True) -> Iterator[Clauses]:
        start = 0
        for first in range(0, len(self._lengths), BATCH):
            ends = list(accumulate(self._lengths[first : first + BATCH], initial=0))
            literals = self._literals[start : start + ends[-1]].tolist()
            start += ends[-1]
            yield [literals[a:b] for a, b in pairwise(ends)]
        for matrix in self._matrices:
            if with_comparators or not isinstance(matrix, ComparatorClauses):
                yield matrix
