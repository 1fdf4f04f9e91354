"""The calls of one search to its solver and encoder, and the work that they have taken."""

from collections.abc import Sequence
from dataclasses import dataclass

from ..encoding.encoder import Encoder
from ..encoding.normal import Tally
from ..encoding.options import Options
from ..encoding.sums import AtMost
from ..stopping import Stop
from .oracle import Oracle, Outcome, Solution

# Work is counted, so that a run repeats itself. Its unit is about a microsecond.
PROPAGATION = 0.12
CALL = 25
LITERAL = 0.05  # that passes through a Python list
CLAUSE = 1.5


@dataclass
class Calls:
    oracle: Oracle
    encoder: Encoder
    options: Options
    stop: Stop
    assumptions: list[int]  # the user's
    overhead: float = 0

    @property
    def work(self) -> float:
        oracle = self.oracle
        return self.overhead + PROPAGATION * oracle.propagations + CLAUSE * oracle.clause_count

    def solve(self, assumptions: Sequence[int] = (), conflicts: int | None = None) -> Outcome:
        self.overhead += CALL + 3 * LITERAL * len(assumptions)
        return self.oracle.solve([*self.assumptions, *assumptions], self.stop, conflicts)

    def solution(self) -> Solution:
        self.overhead += LITERAL * self.oracle.pool.top
        return self.oracle.solution()

    def new_literal(self) -> int:
        return int(self.oracle.new_variables(1)[0])

    def upper_bounds(self, tally: Tally, ubound: int, is_plain: bool = False) -> AtMost:
        self.overhead += 10 * CALL
        return self.encoder.upper_bounds(tally, ubound, self.options, self.stop, is_plain)
