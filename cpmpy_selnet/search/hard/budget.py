"""A *budget* is a bound on a long sum. Minimising that sum tells whether the bound can be kept.

Near the least value that the other constraints allow, one network over all the literals makes a
slow proof, and small networks on the cores make a quick one. The cores have to come from the other
constraints, so they are sought on a second solver, which has the formula without the sum.
"""

from collections.abc import Callable, Collection, Iterable, Sequence
from heapq import nlargest
from typing import NamedTuple

import numpy as np

from ...backends.backend import Outcome, Solution
from ...backends.log import ClauseLog
from ...encoding.encoder import Encoder
from ...encoding.normal import Cost, LinearConstraint, LinearSum
from ...encoding.options import PLANNED, Options
from ...support.stopping import Stop
from ..optimising.lns.residual import ResidualFormula
from ..optimising.state import State, weight_in
from ..oracle import Oracle

# A sum dominates if it is so many times as long as any other, and has this part of the variables.
DOMINANCE, LEAST_PART = 2, 0.05


class Budget(NamedTuple):
    """If all of the ``guard`` holds, the true literals of ``linear`` weigh ``most`` at most."""

    linear: LinearSum
    most: int
    guard: tuple[int, ...]


def budgets_in(constraints: Iterable[LinearConstraint], assumed: Collection[int]) -> list[Budget]:
    """Return the bounds among these constraints that are in force under the assumptions."""
    budgets = []
    for linear, gaps, guard in constraints:
        for first, last in gaps if all(literal in assumed for literal in guard) else ():
            if first > 0 and last == linear.total:
                budgets.append(Budget(LinearSum(linear.literals, linear.weights), first - 1, guard))
            elif first == 0 and last < linear.total:
                budgets.append(Budget(linear.negated, linear.total - last - 1, guard))
    return budgets


def dominant(sums: Iterable[LinearSum], variables: int) -> LinearSum | None:
    """Return the sum that dominates a formula with so many variables, if there is one."""
    longest = nlargest(2, sums, key=lambda linear: len(linear.literals))
    first, second, *_ = [len(linear.literals) for linear in longest] + [0, 0]
    is_dominant = first > 0 and first >= max(DOMINANCE * second, LEAST_PART * variables)
    return longest[0] if is_dominant else None


class SecondSolver:
    """A SAT solver with those clauses of a log that have none of the ``left_out`` variables.

    What it proves holds for the whole formula, but its solutions need not. It numbers the variables
    anew, since a solver spends time even on those that are in no clause.
    """

    def __init__(
        self,
        log: ClauseLog,
        top: int,
        left_out: Iterable[range],
        needed: Sequence[int],
        options: Options,
        stop: Stop,
        new_encoder: Callable[..., Encoder] = Encoder,
    ) -> None:
        is_left_out = np.zeros(top + 1, bool)
        for variables in left_out:
            is_left_out[variables.start : variables.stop] = True
        literals, lengths = log.end_to_end()
        clause_of = np.repeat(np.arange(len(lengths)), lengths)
        is_kept = lengths > 0
        is_kept[clause_of[is_left_out[abs(literals)]]] = False
        literals = literals[is_kept[clause_of]]

        self._originals = np.union1d(abs(literals), abs(np.array(needed, np.intp)))
        self._numbers = np.zeros(2 * top + 1, np.intp)  # A negative literal counts from the end.
        self._numbers[self._originals] = np.arange(1, len(self._originals) + 1)
        self._numbers[-self._originals] = -self._numbers[self._originals]
        formula = ResidualFormula(self._numbers[literals], lengths[is_kept])
        backend = formula.solver(len(self._originals), stop)
        # The search is known to be hard, so it starts on the networks that re-encoding would give.
        options = options if options.is_pinned else options.updated({"network": PLANNED})
        self.oracle = Oracle(backend, new_encoder(backend, incremental=False), options, stop, [])

    def numbered(self, literals: Sequence[int]) -> list[int]:
        """Turn literals of the formula into this solver's."""
        return self._numbers[np.array(literals, np.intp)].tolist()

    def original(self, literals: Sequence[int]) -> list[int]:
        """Turn literals that came from ``numbered`` back into the formula's."""
        numbers = np.array(literals, np.intp)
        return (self._originals[abs(numbers) - 1] * np.sign(numbers)).tolist()

    def hand_over(self, solution: Solution, shared: Sequence[int], main: Oracle) -> Outcome:
        """Have the main solver confirm the values that a solution gives the shared variables."""
        values = self.original([solution[x - 1] for x in self.numbered(shared)])
        outcome = main.backend.solve(main.assumptions + values, main.stop, main.turn_conflicts)
        return outcome if outcome is Outcome.SATISFIABLE else Outcome.UNDECIDED

    def start(self, budgets: Sequence[Budget]) -> tuple[Budget, State] | None:
        """Find any solution. Returns the budget that it exceeds the most, and a search on that.

        Returns None if one turn finds no solution. Then it is not the sum that makes a search hard.
        """
        oracle = self.oracle
        sums = [LinearSum(tuple(self.numbered(x.literals)), x.weights) for x, _, _ in budgets]
        oracle.backend.aim_at(sums[0])
        if oracle.solve((), oracle.turn_conflicts) is not Outcome.SATISFIABLE:
            return None
        solution = oracle.solution()
        budget, linear = max(
            zip(budgets, sums, strict=True),
            key=lambda pair: weight_in(solution, pair[1]) - pair[0].most,
        )
        state = State(Cost(linear, True, {}), budget.most)
        state.offer(oracle)
        return budget, state
