"""The search for any solution. If that is hard, a search on the model's budget runs beside it."""

from collections.abc import Generator
from contextlib import closing, suppress

from ..backends.backend import Outcome
from ..encoding.options import TooManyClausesError
from .budget import Budget, SecondSolver, budgets_in, dominant
from .lns.neighbourhoods import Outline
from .oracle import Oracle
from .portfolio import portfolio
from .problem import Problem
from .reencoding import hard_conflicts

EASY_CONFLICTS = 50  # A search that needs no more is over before a second solver could pay.
# The budget gets so much work alone, which is about what re-encoding the plain search takes.
HEAD_START, HEAD_START_A_CLAUSE = 30_000, 12
EARLY_WORK = 1_000_000  # It then gets twice the work of the plain search, until that has had this.


def decide(oracle: Oracle, problem: Problem) -> Outcome:
    """Solve under the user's assumptions. The answer always comes from the oracle's own solver."""
    backend, written = oracle.backend, oracle.encoder.written
    if not backend.has_budget or backend.logs_proof or backend.is_held:
        return oracle.solve()
    if (outcome := _solve_if_easy(oracle)) is not Outcome.UNDECIDED:
        return outcome
    linear = dominant(on_sum.constraints[0].linear for on_sum in written.values())
    if linear is None or not backend.log.is_whole:
        return oracle.solve()
    constraints, variables = written[linear.key]
    if budgets := budgets_in(constraints, set(oracle.assumptions)):
        search, start = _BudgetSearch(oracle, problem, budgets, variables), oracle.work
        head_start = HEAD_START + HEAD_START_A_CLAUSE * backend.clause_count
        with closing(search.turns()) as turns:
            for work in turns:
                while work > head_start + _fair_share(oracle.work - start):
                    if (
                        outcome := oracle.solve((), oracle.turn_conflicts)
                    ) is not Outcome.UNDECIDED:
                        return outcome
        if (outcome := search.conclusion()) is not Outcome.UNDECIDED:
            return outcome
    return oracle.solve()


def _fair_share(plain_work: float) -> float:
    """Cores mostly pay soon or not at all, so in the long run both searches get the same."""
    return plain_work + min(plain_work, EARLY_WORK)


def _solve_if_easy(oracle: Oracle) -> Outcome:
    """On a new solver, this stops short of re-encoding, which the budget may make needless."""
    if oracle.backend.effort[1] < hard_conflicts(oracle.backend):
        return oracle.backend.solve(oracle.assumptions, oracle.stop, EASY_CONFLICTS)
    return oracle.solve((), EASY_CONFLICTS)


class _BudgetSearch:
    """Minimises a sum on a second solver, until that tells whether its budget can be kept."""

    def __init__(
        self, main: Oracle, problem: Problem, budgets: list[Budget], left_out: list[range]
    ) -> None:
        self._main, self._problem = main, problem
        self._own = [*problem.own_variables(), *map(abs, budgets[0].linear.literals)]
        self._second = second = SecondSolver(
            main.backend.log,
            main.backend.pool.top,
            left_out,
            self._own + main.assumptions,
            main.options,
            main.stop,
            problem.new_encoder,
        )
        second.oracle.assumptions = second.numbered(main.assumptions)
        self._started = second.start(budgets)

    def turns(self) -> Generator[float, None, None]:
        """Search turn by turn, and yield the work done so far."""
        if not self._started:
            return
        oracle, state = self._second.oracle, self._started[1]
        turns, start = portfolio(oracle, state, self._outline, is_greedy=False), oracle.work
        # The plain search needs no further network, so it can go on if one is refused here.
        try:
            with suppress(TooManyClausesError):
                while state.lower < state.upper and not state.is_within_budget:
                    yield oracle.work - start
                    next(turns)
        finally:
            self._main.backend.conflicts_elsewhere += oracle.backend.effort[1]

    def conclusion(self) -> Outcome:
        """Have the main solver confirm the solution, or give it the proof as a clause."""
        if not self._started:
            return Outcome.UNDECIDED
        main, second, (budget, state) = self._main, self._second, self._started
        backend, assumptions = main.backend, main.assumptions
        if state.best is not None and state.is_within_budget:
            values = second.original([state.best[x - 1] for x in second.numbered(self._own)])
            backend.prefer(values)
            outcome = backend.solve(assumptions + values, main.stop, main.turn_conflicts)
            return outcome if outcome is Outcome.SATISFIABLE else Outcome.UNDECIDED
        if state.lower < state.upper:
            return Outcome.UNDECIDED
        reasons = [*second.original(sorted(second.oracle.failed_assumptions)), *budget.guard]
        backend.add_clauses([[-literal for literal in reasons]])
        return backend.solve(assumptions, main.stop)

    def _outline(self) -> Outline:
        variables, scopes = self._problem.outline(self._main.stop)
        return Outline([list(filter(None, self._second.numbered(x))) for x in variables], scopes)
