"""What is left of a formula once most variables have values, worked out on whole arrays."""

import numpy as np
from numpy.typing import NDArray

from ....backends.pysat import PysatBackend
from ....encoding.outbox import BATCH
from ....support.stopping import Stop

Ints = NDArray[np.integer]
Assignment = NDArray[np.int8]  # Each literal has 1, -1 or 0. A negative one counts from the end.
# For many short calls under assumptions, MiniSat is quicker than Glucose. It also keeps to a limit
# on conflicts, which Glucose looks at only when it restarts.
HELPING_SOLVER = "minisat22"
PURE_ROUNDS = 12  # Each removes one layer of a network, and costs a pass over all the clauses.
LEAST_REMOVED = 0.03  # If a round removes a smaller part of the clauses, it is the last.


def assign(assignment: Assignment, literals: Ints) -> None:
    """Make these literals true in the assignment, and their negations false."""
    assignment[literals], assignment[-literals] = 1, -1


class ResidualFormula:
    """Holds clauses end to end, none of them empty, and simplifies them under an assignment."""

    def __init__(self, literals: Ints, lengths: Ints) -> None:
        self.literals, self.lengths = literals.astype(np.intp, copy=False), lengths
        self.starts = lengths.cumsum() - lengths

    def under(self, assignment: Assignment) -> "ResidualFormula":
        """Return the formula without the clauses that hold, and without the false literals."""
        if not len(self.lengths):
            return self
        is_open = np.maximum.reduceat(assignment.take(self.literals), self.starts) == 0
        literals, lengths = self.literals[np.repeat(is_open, self.lengths)], self.lengths[is_open]
        rest, is_free = ResidualFormula(literals, lengths), assignment.take(literals) == 0
        if is_free.all():
            return rest
        lengths = np.add.reduceat(is_free, rest.starts, dtype=np.intp)
        return ResidualFormula(literals[is_free], lengths)

    def without_pure_literals(self, assignment: Assignment, penalties: Ints) -> "ResidualFormula":
        """Assign each literal that can do no harm. Half-encoded networks fall away like this."""
        rest = self
        for _ in range(PURE_ROUNDS):
            is_wanted = np.zeros(len(assignment), bool)
            is_wanted[rest.literals] = is_wanted[-penalties] = True
            assign(assignment, rest.literals[~is_wanted[-rest.literals]])
            before, rest = len(rest.lengths), rest.under(assignment)
            if len(rest.lengths) >= (1 - LEAST_REMOVED) * before:
                break
        return rest

    def solver(self, variables: int, stop: Stop) -> PysatBackend:
        """Return a new SAT solver that has these clauses, over so many variables."""
        backend = PysatBackend(HELPING_SOLVER)
        backend.pool.top = variables
        backend.search_log.discard()
        with backend.taking_the_model():
            for length in np.unique(self.lengths):
                starts = self.starts[self.lengths == length]
                for first in range(0, len(starts), BATCH):
                    stop.check()
                    rows = self.literals[starts[first : first + BATCH, None] + np.arange(length)]
                    backend.add_clauses(rows if len(rows) > length else rows.tolist())
        return backend
