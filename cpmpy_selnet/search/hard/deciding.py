"""The search for any solution. If that is hard, a search on the model's budget runs beside it."""

from collections.abc import Generator
from contextlib import closing, suppress
from dataclasses import dataclass

from ...backends.backend import Outcome
from ...encoding.options import TooManyClausesError
from ..optimising.lns.neighbourhoods import Outline
from ..optimising.portfolio import portfolio
from ..optimising.state import State
from ..oracle import Oracle
from ..problem import Problem
from ..reencoding import CLAUSES_A_CONFLICT, hard_conflicts
from .budget import Budget, SecondSolver, budgets_in, dominant

EASY_CONFLICTS = 50  # A search that needs no more is over before a second solver could pay.
# The budget gets so much work alone, which is about what re-encoding the sum's network takes.
HEAD_START, HEAD_START_A_CLAUSE = 30_000, 12
# After that, both searches get one share of the work. The budget gets EARLY_SHARES more, until the
# plain search has done EARLY_WORK.
EARLY_SHARES, EARLY_WORK = 3, 500_000


def decide(oracle: Oracle, problem: Problem) -> Outcome:
    """Solve under the user's assumptions. The answer always comes from the oracle's own solver."""
    backend, outcome = oracle.backend, Outcome.UNDECIDED
    if backend.has_budget and backend.log.is_whole and not (backend.logs_proof or backend.is_held):
        outcome = _solve_if_easy(oracle)
        if outcome is Outcome.UNDECIDED and (search := _budget_search(oracle, problem)):
            outcome = _take_turns(oracle, search)
    return oracle.solve() if outcome is Outcome.UNDECIDED else outcome


def _solve_if_easy(oracle: Oracle) -> Outcome:
    """On a new solver, this stops short of re-encoding, which the budget may make needless."""
    backend = oracle.backend
    other_clauses = max(backend.clause_count - oracle.encoder.sum_clauses, 0)
    conflicts = EASY_CONFLICTS + other_clauses // CLAUSES_A_CONFLICT
    if backend.effort[1] < hard_conflicts(backend):
        return backend.solve(oracle.assumptions, oracle.stop, conflicts)
    return oracle.solve((), conflicts)


def _budget_search(main: Oracle, problem: Problem) -> "_BudgetSearch | None":
    """Set a second solver up, if one sum dominates and the rest of the model is easy without it."""
    written, backend, own = main.encoder.written, main.backend, problem.own_variables()
    linear = dominant((on_sum.constraints[0].linear for on_sum in written.values()), len(own))
    if linear is None:
        return None
    constraints, left_out = written[linear.key]
    if not (budgets := budgets_in(constraints, set(main.assumptions))):
        return None
    shared = [*own, *map(abs, linear.literals)]
    second = SecondSolver(
        backend.log,
        backend.pool.top,
        left_out,
        shared + main.assumptions,
        main.options,
        main.stop,
        problem.new_encoder,
    )
    second.oracle.assumptions = second.numbered(main.assumptions)
    started = second.start(budgets)
    return _BudgetSearch(main, problem, second, shared, *started) if started else None


def _take_turns(main: Oracle, search: "_BudgetSearch") -> Outcome:
    """Cores mostly pay soon or not at all, so in the long run both searches get the same work."""
    head_start = HEAD_START + HEAD_START_A_CLAUSE * main.encoder.sum_clauses
    start, plain_work = main.work, 0.0
    with closing(search.turns()) as turns:
        for work in turns:
            while work > head_start + plain_work + EARLY_SHARES * min(plain_work, EARLY_WORK):
                if (outcome := main.solve((), main.turn_conflicts)) is not Outcome.UNDECIDED:
                    return outcome
                plain_work = main.work - start
    return search.conclusion()


@dataclass
class _BudgetSearch:
    """Minimises a sum on a second solver, until that tells whether its budget can be kept."""

    main: Oracle
    problem: Problem
    second: SecondSolver
    shared: list[int]  # A solution passes from one solver to the other by these variables.
    budget: Budget
    state: State

    def turns(self) -> Generator[float, None, None]:
        """Search turn by turn, and yield the work done so far."""
        oracle, state = self.second.oracle, self.state
        turns, start = portfolio(oracle, state, self._outline, is_greedy=False), oracle.work
        try:
            # The plain search needs no further network, so it can go on if one is refused here.
            with suppress(TooManyClausesError):
                while state.lower < state.upper and not state.is_within_budget:
                    yield oracle.work - start
                    next(turns)
        finally:
            self.main.backend.conflicts_elsewhere += oracle.backend.effort[1]

    def conclusion(self) -> Outcome:
        """Have the main solver confirm the solution, or give it the proof as a clause."""
        main, second, state = self.main, self.second, self.state
        if state.best is not None and state.is_within_budget:
            values = second.original([state.best[x - 1] for x in second.numbered(self.shared)])
            main.backend.prefer(values)
            outcome = main.backend.solve(main.assumptions + values, main.stop, main.turn_conflicts)
            return outcome if outcome is Outcome.SATISFIABLE else Outcome.UNDECIDED
        if state.lower < state.upper:
            return Outcome.UNDECIDED
        reasons = [*second.original(sorted(second.oracle.failed_assumptions)), *self.budget.guard]
        main.backend.add_clauses([[-literal for literal in reasons]])
        return main.backend.solve(main.assumptions, main.stop)

    def _outline(self) -> Outline:
        """The model may have variables that the second solver lacks. Their number there is 0."""
        variables, scopes = self.problem.outline(self.main.stop)
        return Outline([list(filter(None, self.second.numbered(x))) for x in variables], scopes)
