"""All solutions, each once.

A clause rules out each solution that has been found, and every such clause slows the later calls
down. So the solutions are found part by part. Assumptions mark a part out, and its clauses are
deleted when it is done. A part that turns out to be large is split in two, unless
one half would keep nearly all of its solutions.
"""

from array import array
from collections import Counter, deque
from collections.abc import Callable, Generator
from itertools import chain
from typing import NamedTuple

from ..backends.backend import Outcome, Solution
from ..encoding.sink import Clause
from ..support.stopping import in_steps
from .oracle import Oracle
from .problem import Problem

SAMPLED_CLAUSES = 40  # So many show well enough which variable halves a part.
LEAST_HALF = 1 / 8  # A split has to leave this part of the solutions on each side.
LITERALS_AT_ONCE = 100_000
MOST_AHEAD = 256  # So many solutions are found in a row, before the first of them is passed on.
AHEAD_WORK = 40_000  # Fewer are found in a row if that takes more work than this.
AHEAD_CONFLICTS = 20  # A solution that has been found does not wait for a harder one.


class _Part(NamedTuple):
    fixed: list[int]  # All of its solutions have these literals.
    shown: list["array[int]"]  # These rule out the solutions that have been passed on.


class Enumeration:
    """Finds the solutions that differ in a problem's own variables.

    The caller may add constraints between two solutions. ``flush`` is then called to encode them.
    """

    def __init__(self, oracle: Oracle, problem: Problem, flush: Callable[[], None]) -> None:
        self._oracle, self._problem, self._flush = oracle, problem, flush
        self._own, self._seen = problem.own_variables(), self._version()
        self._ahead = deque[tuple[Solution, Clause]]()  # These are found, but not passed on yet.
        self._reach = 1  # This is how many to find in a row. It grows while the problem stays.

    @property
    def has_one_ready(self) -> bool:
        """Whether the next solution takes no search."""
        return bool(self._ahead) and self._seen == self._version()

    def solutions(self, first: Solution) -> Generator[Solution, None, None]:
        """Yield ``first``, and then all the others."""
        waiting, guards = [_Part([], [array("i", self._against(first))])], 0
        yield first
        while waiting:
            # Each guard is a variable that all later solutions carry, so parts have to grow.
            largest, guards = self._oracle.tuning.largest_part + guards, guards + 1
            waiting += yield from self._search(waiting.pop(), largest)

    def _search(self, part: _Part, largest: int) -> Generator[Solution, None, list[_Part]]:
        """Yield new solutions of a part, under a guard of its own. Returns what is left of it."""
        backend, guard = self._oracle.backend, self._oracle.new_literal()
        try:
            for some in in_steps(part.shown, self._oracle.stop, self._at_once):
                backend.add_clauses([[-guard, *clause] for clause in some])
            while True:
                if len(part.shown) >= largest:
                    if halves := _halves(part):
                        return halves
                    largest = 2 * len(part.shown)
                self._take_in_changes()
                if not self._find_ahead(guard, part.fixed):
                    return []
                while self.has_one_ready:
                    solution, clause = self._ahead.popleft()
                    part.shown.append(array("i", clause))
                    yield solution
                if self._ahead:  # These may be solutions no more, so their clauses have to go.
                    return [part]
        finally:
            self._ahead.clear()
            if backend.is_usable:
                backend.add_clauses([[-guard]])

    @property
    def _at_once(self) -> int:
        """So many solutions may be held as lists, which take ten times the room of arrays."""
        return max(LITERALS_AT_ONCE // (self._oracle.backend.pool.top + 1), 1)

    def _version(self) -> tuple[int, bool]:
        """Whoever takes the SAT solver may change it too, and without notice."""
        return self._problem.revision, self._oracle.backend.is_held

    def _take_in_changes(self) -> None:
        if self._seen != self._version():
            self._flush()
            self._own, self._seen = self._problem.own_variables(), self._version()
            self._reach = 1

    def _find_ahead(self, guard: int, fixed: list[int]) -> bool:
        """Find a solution, and further ones while they are easy. Returns whether there is one."""
        oracle, assumptions = self._oracle, [guard, *fixed]
        reach = min(self._reach, self._at_once) if oracle.backend.takes_turns else 1
        start, outcome = oracle.work, oracle.solve(assumptions)
        assumptions = [*oracle.assumptions, *assumptions]
        while outcome is Outcome.SATISFIABLE:
            solution = oracle.solution()
            self._ahead.append((solution, clause := self._against(solution)))
            oracle.backend.add_clauses([[-guard, *clause]])
            if len(self._ahead) >= reach:
                break
            outcome = oracle.backend.solve(assumptions, oracle.stop, AHEAD_CONFLICTS)
        was_quick = oracle.work - start < AHEAD_WORK
        self._reach = min(2 * self._reach, MOST_AHEAD) if was_quick else max(self._reach // 2, 1)
        return bool(self._ahead)

    def _against(self, solution: Solution) -> Clause:
        return [-solution[x - 1] for x in self._own]


def _halves(part: _Part) -> list[_Part]:
    """Split on the variable that divides the solutions found so far most evenly, if any does."""
    sample = part.shown[:: max(len(part.shown) // SAMPLED_CLAUSES, 1)]
    counts = Counter(chain.from_iterable(sample))
    literal = max(counts, key=lambda x: min(counts[x], counts[-x]), default=0)
    if min(counts[literal], counts[-literal]) < LEAST_HALF * len(sample):
        return []
    return [
        _Part([*part.fixed, x], [clause for clause in part.shown if x not in clause])
        for x in (literal, -literal)
    ]
