"""The search for any solution, and what happens when that turns out to be hard.

1. The *first try* is a few conflicts on the networks that were written first.
2. If one bound on a long sum dominates, a second solver minimises that *budget* (``budget.py``).
   It takes turns with the plain search.
3. The linear *relaxation* adds the counts up (``relaxation.py``). It runs once: just before step 4,
   or else when the other searches have done about the work that it takes.
4. The plain search *re-encodes* when it has met enough conflicts (``Oracle.solve``), and goes on.

These steps need a solver that ``takes_turns``, such as Glucose, MiniSat or CaDiCaL. One that cannot
rest, such as Kissat or another program, gets the budget's cores as clauses before it starts
(``boosting.py``). A solver that logs a proof, or that the user holds, gets none of this.

Every answer comes from the main solver. A step gives it a solution to confirm, or a proved clause.
"""

from math import inf

from ...backends.backend import Outcome
from ..history import BUDGET, RELAXATION
from ..oracle import Oracle
from ..problem import Problem
from .budget_search import BudgetSearch
from .relaxation import relax, relaxation_wait


def decide(oracle: Oracle, problem: Problem, with_budget: bool) -> Outcome:
    """Solve under the user's assumptions."""
    if not oracle.backend.takes_turns:
        return oracle.solve()
    history, first_conflict = oracle.history, oracle.backend.effort[1]
    outcome = Outcome.UNDECIDED if with_budget and _is_huge_sum(oracle) else _first_try(oracle)
    if outcome is Outcome.UNDECIDED:
        outcome, step = _take_turns(oracle, problem, with_budget)
        if step:
            history.answered_by = step
            history.excused_conflicts += oracle.backend.effort[1] - first_conflict
    return outcome


def _is_huge_sum(oracle: Oracle) -> bool:
    """Glucose stops only at a restart, so on a huge network a first try is dearer than a budget."""
    encoder, hardness = oracle.encoder, oracle.tuning.hardness
    if encoder.sum_clauses < hardness.huge_sum or len(encoder.written) > 1 or oracle.history.steps:
        return False
    return 0 < len(encoder.stated.clauses) < hardness.small_rest * encoder.sum_clauses


def _first_try(oracle: Oracle) -> Outcome:
    """This stops short of re-encoding, unless earlier calls have shown the need for it."""
    backend, hardness = oracle.backend, oracle.tuning.hardness
    if earlier := oracle.history.solution:
        if backend.solve(oracle.assumptions + earlier, oracle.stop, 1) is Outcome.SATISFIABLE:
            return Outcome.SATISFIABLE
        oracle.history.solution = []
    if not hardness.first_try_conflicts:
        return Outcome.UNDECIDED
    other_clauses = max(backend.clause_count - oracle.encoder.sum_clauses, 0)
    conflicts = hardness.first_try_conflicts + other_clauses // hardness.clauses_a_conflict
    if oracle.conflicts_to_reencoding > 0:
        return backend.solve(oracle.assumptions, oracle.stop, conflicts)
    return oracle.solve((), conflicts)


def _plain_turn(oracle: Oracle) -> Outcome:
    """A turn ends where re-encoding falls due, and the next one begins with that."""
    if 0 < (left := oracle.conflicts_to_reencoding) < inf:
        conflicts = min(int(left), oracle.turn_conflicts)
        return oracle.backend.solve(oracle.assumptions, oracle.stop, conflicts)
    return oracle.solve((), oracle.turn_conflicts)


def _take_turns(oracle: Oracle, problem: Problem, with_budget: bool) -> tuple[Outcome, str | None]:
    """Return the answer, and the step that gave it unless that was the plain search."""
    has_budget = with_budget and oracle.rest_left(BUDGET) <= 0
    budget = BudgetSearch.of(oracle, problem) if has_budget else None
    start, turns = oracle.work, oracle.tuning.budget
    wait = relaxation_wait(oracle) * (turns.relaxation_patience if budget else 1)
    outcome, step, sum_clauses = Outcome.UNDECIDED, None, oracle.encoder.sum_clauses
    while outcome is Outcome.UNDECIDED and oracle.backend.takes_turns:
        plain_work = oracle.work - start
        budget = None if budget and budget.is_over else budget
        has_waited = plain_work + (budget.work if budget else 0) >= wait
        # Re-encoding takes about as long as the relaxation, which may make it needless.
        if has_waited or (wait < inf and not budget and oracle.conflicts_to_reencoding <= 0):
            outcome, step, wait = relax(oracle, problem), RELAXATION, inf
        elif budget and budget.work <= turns.allowance(sum_clauses, plain_work):
            outcome, step = budget.turn(), BUDGET
        elif budget or wait < inf:
            outcome, step = _plain_turn(oracle), None
        else:
            break
    return (oracle.solve(), None) if outcome is Outcome.UNDECIDED else (outcome, step)
