"""Optimisation by incremental strengthening, and enumeration. Both leave the solver usable."""

from collections.abc import Iterator, Sequence

from ..encoding.normal import Tally
from ..search.engine import Engine
from .compiler import Compiler

Solution = Sequence[int]  # as PySAT gives it: the true literal of variable v at v - 1
LEAP_CONFLICTS = 1000


def holds(literal: int, solution: Solution) -> bool:
    variable = abs(literal)
    return (variable <= len(solution) and solution[variable - 1] > 0) == (literal > 0)


def weight_in(solution: Solution, tally: Tally) -> int:
    terms = zip(tally.literals, tally.weights, strict=True)
    return sum(weight for literal, weight in terms if holds(literal, solution))


def value_in(solution: Solution, tally: Tally) -> int:
    return tally.offset + tally.scale * weight_in(solution, tally)


class Search:
    """One call's work. When a generator ends, ``complete`` tells a proof from a time-out."""

    def __init__(
        self, engine: Engine, compiler: Compiler, assumptions: list[int], deadline: float | None
    ) -> None:
        self.complete = False
        self._engine = engine
        self._compiler = compiler
        self._assumptions = assumptions
        self._deadline = deadline

    def first(self) -> Iterator[Solution]:
        answer = self._solve([])
        self.complete = answer is not None
        if answer:
            yield self._engine.solver.get_model()

    def improving(self, cost: Tally) -> Iterator[Solution]:
        """Solutions with ever less weight on the true literals of ``cost``."""
        solution = next(self.first(), None)
        if solution is None:
            return
        self.complete = False
        yield solution
        best, floor, stride = weight_in(solution, cost), 0, 1
        at_most = self._compiler.upper_bounds(cost, best - 1) if best else None
        while at_most and best > floor:
            # While answers come easily, ask for more: a poor start may be millions of steps off.
            bound = max(best - stride, floor)
            answer = self._solve(at_most(bound), LEAP_CONFLICTS if bound < best - 1 else None)
            if answer:
                solution = self._engine.solver.get_model()
                yield solution
                best, stride = weight_in(solution, cost), 2 * stride
            elif answer is None and bound == best - 1:
                return
            else:
                floor = bound + 1 if answer is False else floor
                stride = 1 if answer is None else max(1, (best - floor) // 2)
        self.complete = True

    def restrict_to_optimum(self, cost: Tally) -> None:
        """Let only optimal solutions through from here on, if the time suffices to prove one."""
        best = min((weight_in(solution, cost) for solution in self.improving(cost)), default=None)
        if best is not None and self.complete:
            self._assumptions = self._assumptions + self._compiler.upper_bounds(cost, best)(best)

    def distinct(self, variables: Sequence[int]) -> Iterator[Solution]:
        """Every solution that differs on ``variables``."""
        self.complete = False
        # The clauses that rule out earlier solutions hold only while this variable is assumed.
        active = int(self._compiler.new_variables(1)[0])
        while answer := self._solve([active]):
            solution = self._engine.solver.get_model()
            yield solution
            others = [-x if holds(x, solution) else x for x in variables]
            self._engine.add_clauses([[-active, *others]])
        self.complete = answer is False

    def _solve(self, extra: list[int], conflicts: int | None = None) -> bool | None:
        self._engine.declare_variables(max(self._compiler.pool.top, 1))
        return self._engine.solve(self._assumptions + extra, self._deadline, conflicts)
