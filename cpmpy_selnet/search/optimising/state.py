"""What the strategies share: the best solution, the lower bound and the reformulated objective.

Every objective is a sum of *penalties* here: literals that each cost a weight when they are true.
"""

from collections.abc import Iterator
from copy import copy
from dataclasses import dataclass, field
from itertools import chain, compress
from operator import eq
from typing import NamedTuple

from ...backends.backend import Solution
from ...encoding.normal import Cost, LinearSum
from ..oracle import LITERAL, Oracle

Turns = Iterator[None]  # A strategy yields often, and at once when it has improved a bound.
FEWEST_OUTPUTS = 4  # A core's network starts with so many, as growing means rebuilding it.


def weight_in(solution: Solution, linear: LinearSum) -> int:
    """Add up the weights of those literals of a sum that are true in the solution."""
    values = [solution[abs(literal) - 1] for literal in linear.literals]
    return sum(compress(linear.weights, map(eq, linear.literals, values)))


class Threshold(NamedTuple):
    """The statement that ``least`` or more literals of a sum are true."""

    linear: LinearSum
    least: int


class CoreSum(NamedTuple):
    """OLL's sum over a core: each of its outputs from the ``first`` on costs ``weight``."""

    core: LinearSum
    first: int
    weight: int

    def output(self, oracle: Oracle, count: int) -> int:
        """Return the literal for ``count`` or more true ones. A network grows by doubling."""
        outputs = max(FEWEST_OUTPUTS, 1 << (count - 1).bit_length())
        return -oracle.upper_bounds(self.core, outputs - 1, is_plain=True)(count - 1)[0]

    def thresholds(self, gap: int) -> list[Threshold]:
        """Return those that a solution within ``gap`` can reach, and the one after them."""
        last = min(self.core.total, self.first + gap // self.weight)
        return [Threshold(self.core, count) for count in range(self.first, last + 1)]


@dataclass
class Reformulation:
    """The objective after the cores so far: ``lower``, plus the true ``weights``, plus the sums."""

    weights: dict[int, int]
    lower: int = 0
    delayed: list[CoreSum] = field(default_factory=list)  # None of their outputs has a weight yet.
    # An output in ``weights`` maps to the rest of its sum, which is free while it is false.
    next_outputs: dict[int, tuple[CoreSum, ...]] = field(default_factory=dict)
    has_at_most_ones: bool = False  # They have been looked for.
    # With these two, the reformulation can be written again for another solver.
    cores: list[list[int]] = field(default_factory=list)
    meanings: dict[int, Threshold] = field(default_factory=dict)  # Each new penalty has one.

    def copy(self) -> "Reformulation":
        return Reformulation(**{name: copy(value) for name, value in vars(self).items()})

    def add_weight(self, literal: int, weight: int) -> None:
        """Change a literal's weight by so much, and drop the literal if none is left."""
        if total := self.weights.get(literal, 0) + weight:
            self.weights[literal] = total
        else:
            self.weights.pop(literal, None)

    @property
    def unpaid_sums(self) -> Iterator[CoreSum]:
        """The sums whose outputs cost something, but are not among the ``weights`` yet."""
        return chain(self.delayed, *self.next_outputs.values())

    def terms(self, oracle: Oracle, gap: int) -> dict[int, int]:
        """Return all but ``lower`` as weighted literals, whose sum is exact up to ``gap``."""
        terms = dict(self.weights)
        for core_sum in self.unpaid_sums:
            counts = [threshold.least for threshold in core_sum.thresholds(gap)]
            core_sum.output(oracle, counts[-1])  # The highest comes first, to build one network.
            for count in counts:
                literal = core_sum.output(oracle, count)
                terms[literal] = terms.get(literal, 0) + core_sum.weight
        return terms


class State:
    """What is known of the optimum under ``assumptions``. New constraints leave its bound true.

    With a ``budget``, only the solutions whose penalty is within that are wanted.
    """

    def __init__(self, cost: Cost, budget: int | None = None) -> None:
        self.cost = cost
        self.penalties = penalties = cost.penalties
        self.budget = penalties.total if budget is None else min(budget, penalties.total)
        self.assumptions = frozenset[int]()
        self.best: Solution | None = None
        self.paid = penalties.total + 1  # This is the penalty of the best solution.
        # A solution is wanted only if it pays less than this.
        self.upper = self.budget + 1
        self.proved = 0 if cost.bound is None else max(cost.penalty(cost.bound), 0)
        weights = dict(zip(penalties.literals, penalties.weights, strict=True))
        self.objective = self.unhardened = Reformulation(weights)
        # What holds only for solutions better than the best is posted under this assumption.
        self.guard: list[int] = []

    @property
    def lower(self) -> int:
        """The least penalty that a solution can have."""
        return min(max(self.proved, self.objective.lower), self.upper)

    @property
    def is_within_budget(self) -> bool:
        """Whether the best solution keeps to the budget."""
        return self.paid <= self.budget

    @property
    def gap(self) -> int:
        """How much a better solution can have to pay beyond what the cores have shown."""
        return self.upper - 1 - self.objective.lower

    def offer(self, oracle: Oracle) -> Solution:
        """Return the oracle's solution, and keep it if it is the best so far."""
        solution = oracle.solution()
        for relaxation, clause in self.cost.relaxed.items():  # It may be true without need.
            if solution[relaxation - 1] > 0 and any(solution[abs(x) - 1] == x for x in clause):
                solution[relaxation - 1] = -relaxation
        oracle.count(4 * LITERAL * len(self.penalties.literals))  # weight_in makes four passes.
        if (penalty := weight_in(solution, self.penalties)) < self.paid:
            self.best, self.paid, self.upper = solution, penalty, min(self.upper, penalty)
        if oracle.is_optimal:
            self.prove(penalty)
        return solution

    def prove(self, bound: int) -> None:
        """Record that no solution that is better than the best pays less than this."""
        self.proved = max(self.proved, min(bound, self.upper))

    def harden(self, oracle: Oracle) -> None:
        """Rule out each penalty that alone costs more than the gap."""
        gap = self.gap
        if dear := [x for x, weight in self.objective.weights.items() if weight > gap]:
            if not self.guard:
                self.guard, self.unhardened = [oracle.new_literal()], self.objective.copy()
            oracle.backend.add_clauses([[-self.guard[0], -literal] for literal in dear])
            for literal in dear:
                del self.objective.weights[literal]
                self.objective.next_outputs.pop(literal, None)

    def restart(self, oracle: Oracle) -> None:
        """Go on from the oracle's solution, as the best so far may be a solution no more."""
        self.proved, upper = self.lower, self.upper
        self.paid = self.upper = self.penalties.total + 1
        self.offer(oracle)
        if self.upper > upper:
            self.guard, self.objective = [], self.unhardened
