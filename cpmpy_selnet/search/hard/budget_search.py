"""Minimising a budget on a second solver, until that tells whether the budget can be kept."""

from ...backends.backend import Outcome
from ...encoding.options import TooManyClausesError
from ..history import BUDGET
from ..optimising.lns.neighbourhoods import Outline
from ..optimising.portfolio import portfolio
from ..optimising.state import State
from ..oracle import Oracle
from ..problem import Problem
from .budget import Budget, SecondSolver, budgets_in, dominant


class BudgetSearch:
    """One call's search on its budget. A solution passes to the main solver by ``shared``."""

    def __init__(
        self,
        main: Oracle,
        problem: Problem,
        second: SecondSolver,
        shared: list[int],
        budget: Budget,
        state: State,
    ) -> None:
        self._main, self._problem, self._second = main, problem, second
        self._shared, self._budget, self._state = shared, budget, state
        self._turns = portfolio(second.oracle, state, self._outline, is_greedy=False)
        self._start, self._conflicts = second.oracle.work, 0
        self.is_over = False

    @classmethod
    def of(cls, main: Oracle, problem: Problem) -> "BudgetSearch | None":
        """Set the search up, if one sum dominates and the rest of the model is easy without it."""
        written, backend, own = main.encoder.written, main.backend, problem.own_variables()
        linear = dominant((on_sum.constraints[0].linear for on_sum in written.values()), len(own))
        if linear is None or not backend.log.is_whole:
            return None
        constraints, left_out = written[linear.key]
        if not (budgets := budgets_in(constraints, set(main.assumptions))):
            return None
        shared = [*own, *map(abs, linear.literals)]
        needed, top = shared + main.assumptions, backend.pool.top
        second = SecondSolver(
            backend.log, top, left_out, needed, main.options, main.stop, problem.new_encoder
        )
        second.oracle.assumptions = second.numbered(main.assumptions)
        second.oracle.tuning = main.tuning
        if not (started := second.start(budgets)):
            return None
        main.history.steps[BUDGET] += 1
        return cls(main, problem, second, shared, *started)

    @property
    def work(self) -> float:
        return self._second.oracle.work - self._start

    def turn(self) -> Outcome:
        """Search on for a while. Once that settles the budget, the main solver answers."""
        state = self._state
        if state.best is not None and state.is_within_budget:
            self.is_over = True
            return self._second.hand_over(state.best, self._shared, self._main)
        if state.lower >= state.upper:
            self.is_over = True
            failed = self._second.original(sorted(self._second.oracle.failed_assumptions))
            return self._main.refute([*failed, *self._budget.guard])
        try:
            next(self._turns)
        except TooManyClausesError:  # The plain search needs no further network, and can go on.
            self.is_over = True
        finally:
            before, self._conflicts = self._conflicts, self._second.oracle.backend.effort[1]
            self._main.backend.conflicts_elsewhere += self._conflicts - before
        return Outcome.UNDECIDED

    def _outline(self) -> Outline:
        """The model may have variables that the second solver lacks. Their number there is 0."""
        variables, scopes = self._problem.outline(self._main.stop)
        return Outline([list(filter(None, self._second.numbered(x))) for x in variables], scopes)
