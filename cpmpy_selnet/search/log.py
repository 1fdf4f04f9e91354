"""A compact copy of the clauses that a solver has been given."""

from array import array
from collections.abc import Iterator
from itertools import accumulate, chain, pairwise

import numpy as np

from ..encoding.outbox import BATCH
from ..encoding.sink import Clause, Clauses


class ClauseLog:
    def __init__(self) -> None:
        self.literals = array("i")
        self.lengths = array("i")

    def add(self, clauses: Clauses) -> None:
        if isinstance(clauses, list):
            self.literals.fromlist(list(chain.from_iterable(clauses)))
            self.lengths.fromlist(list(map(len, clauses)))
        else:
            self.literals.frombytes(clauses.astype(np.intc).tobytes())
            self.lengths += array("i", clauses.shape[1:]) * len(clauses)

    def batches(self) -> Iterator[list[Clause]]:
        start = 0
        for first in range(0, len(self.lengths), BATCH):
            ends = list(accumulate(self.lengths[first : first + BATCH], initial=0))
            literals = self.literals[start : start + ends[-1]].tolist()
            start += ends[-1]
            yield [literals[a:b] for a, b in pairwise(ends)]
