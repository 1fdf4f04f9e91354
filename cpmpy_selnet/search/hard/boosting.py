"""Core boosting: a bound on a long sum, rewritten as small sums on its cores and one on the rest.

The idea is from Berg, Demirović and Stuckey, "Core-Boosted Linear Search for Incomplete MaxSAT",
CPAIOR 2019. Here it makes a formula that any SAT solver can take.

The new constraints imply the bound by themselves, and propagate at least as much as one network on
it. That they cut off no solution follows from the other constraints, which therefore have to stay.
"""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from functools import partial
from math import inf
from typing import NamedTuple

import numpy as np

from ...backends.backend import Outcome
from ...backends.log import ClauseLog
from ...encoding.encoder import Encoder
from ...encoding.normal import LinearConstraint, LinearSum
from ...encoding.options import Options, TooManyClausesError
from ...support.stopping import Stop
from ..optimising.cores import core_guided
from ..optimising.state import Reformulation, Threshold
from .budget import Budget, SecondSolver, budgets_in, dominant

BOOSTING_WORK, LONG_SUM = 400_000, 3000  # A longer sum gets more work, in proportion.
MOST_LITERALS, MOST_RINGS = 300_000, 12  # Of the clauses on other variables, no more are searched.
TURN_EFFORT = 100_000_000  # This limits the conflicts of a turn, times the formula's literals.
_FOR_CORES = Options(max_clauses=100_000)
_SMALLEST = Options().updated({"network": Options.network})

# Why nothing was boosted.
NO_BOUND = "no sum that needs a network has a bound without a condition"
NOT_DOMINANT = "no sum with a bound is much longer than the others"
TOO_LARGE = "the formula is too large"
HARD_ELSEWHERE = "a short search finds no solution even without the bound"
EASY = "a short search settles the bound"
NO_CORE = "a short search finds no core"
TOO_LOOSE = "the cores leave so much slack that the networks would be large"


class Boosting(NamedTuple):
    """What boosting did, or why it did nothing. As text, it is a line for the user."""

    why_not: str = ""  # This is empty if a bound was replaced.
    literals: int = 0  # The sum has so many.
    most: int = 0  # The bound allows so much weight, in the normal form.
    forced: int = 0  # The cores use up so much. If that is more, they refute the bound.

    def __str__(self) -> str:
        if self.why_not:
            return f"not boosted: {self.why_not}"
        cores = f"it allows {self.most:,}, and its cores need {self.forced:,}"
        return f"boosted a bound on {self.literals:,} literals ({cores})"


def flush_boosted(
    encoder: Encoder,
    log: ClauseLog,
    options: Options,
    stop: Stop,
    only_if_hard: bool = False,
    work: float = BOOSTING_WORK,
) -> Boosting:
    """Write all that is waiting, with small sums in place of the longest one that has a bound.

    ``log`` has to receive the clauses that the encoder writes. With ``only_if_hard``, the sum also
    has to dominate the others, and has to resist a short search. The cores get so much ``work``.
    """
    waiting = encoder.waiting_sums(options, stop)
    linear = longest_bounded(waiting.values())
    sums = (on_sum[0].linear for on_sum in waiting.values())
    if linear is None:
        boosting = Boosting(NO_BOUND)
    elif only_if_hard and linear is not dominant(sums, encoder.sink.pool.top):
        boosting = Boosting(NOT_DOMINANT)
    else:
        constraints = waiting.pop(linear.key)
        try:
            encoder.flush(options, stop)
            new, rest, boosting = replace_bound(constraints, encoder, log, stop, only_if_hard, work)
            constraints = new + rest
        finally:
            for constraint in constraints:
                encoder.defer(partial(encoder.sort, constraint))
    encoder.flush(options, stop)
    return boosting


def flush_for_cores(encoder: Encoder, stop: Stop) -> None:
    """Write constraints that only serve to find cores: the clauses, and the shortest sums."""
    with suppress(TooManyClausesError):  # Leaving constraints out only loses some cores.
        waiting, start = encoder.waiting_sums(_FOR_CORES, stop), encoder.sum_clauses
        sums = sorted(waiting.items(), key=lambda item: len(item[1][0].linear.literals))
        waiting.clear()
        for key, constraints in sums:
            if encoder.sum_clauses - start > _FOR_CORES.max_clauses:
                break
            waiting[key] = constraints
            encoder.flush(_FOR_CORES, stop)


def longest_bounded(by_sum: Iterable[list[LinearConstraint]]) -> LinearSum | None:
    """Return the sum to boost, given the constraints on each."""
    bounded = (on_sum[0].linear for on_sum in by_sum if budgets_in(on_sum, ()))
    return max(bounded, key=lambda linear: len(linear.literals), default=None)


def replace_bound(
    constraints: list[LinearConstraint],
    encoder: Encoder,
    log: ClauseLog,
    stop: Stop,
    only_if_hard: bool = False,
    work: float = BOOSTING_WORK,
    most_slack: float = inf,
) -> tuple[list[LinearConstraint], list[LinearConstraint], Boosting]:
    """Of these constraints on one sum, replace a bound if that has cores in ``log``.

    Returns the new constraints, what is left of each given one, and what was done. The log needs
    to share only the sum's variables with the encoder, which gives the new literals. The cores may
    leave ``most_slack`` of the bound unused.
    """
    if not log.is_whole:
        return [], constraints, Boosting(TOO_LARGE)
    literals, budgets = constraints[0].linear.literals, budgets_in(constraints, ())
    near, top, size = _clauses_near(literals, log)

    def new_solver(options: Options) -> SecondSolver:
        solver = SecondSolver(near, top, (), literals, options, stop)
        oracle = solver.oracle  # A conflict takes longer in a larger formula.
        oracle.turn_conflicts = min(oracle.turn_conflicts, 1 + TURN_EFFORT // max(size, 1))
        return solver

    if only_if_hard and _is_easy(new_solver(_SMALLEST), budgets):
        return [], constraints, Boosting(EASY)
    solver = new_solver(Options())
    if not (started := solver.start(budgets)):
        return [], constraints, Boosting(HARD_ELSEWHERE)
    (budget, state), end = started, solver.oracle.work + work * max(len(literals) / LONG_SUM, 1)
    for _ in core_guided(solver.oracle, state):
        # Past a solution within the budget, or once it hardens, the search cuts off solutions.
        if solver.oracle.work > end or state.is_within_budget or state.guard:
            break
    if not (objective := state.unhardened).lower:
        return [], constraints, Boosting(EASY if state.is_within_budget else NO_CORE)
    if budget.most - objective.lower > most_slack:
        return [], constraints, Boosting(TOO_LOOSE)
    new = _Rewriter(solver, encoder, objective).constraints(budget.most)
    rest = [_without(budget, constraint) for constraint in constraints]
    return new, rest, Boosting("", len(literals), budget.most, objective.lower)


def _clauses_near(sum_literals: Sequence[int], log: ClauseLog) -> tuple[ClauseLog, int, int]:
    """Return the clauses to seek cores in, their highest variable, and their number of literals.

    A large formula gives those on the sum's variables alone, and then ring after ring around them.
    """
    literals, lengths = log.end_to_end()
    variables, counted = abs(literals), abs(np.array(sum_literals, np.intp))
    top = int(max(variables.max(initial=0), counted.max()))
    if len(literals) <= MOST_LITERALS:
        return log, top, len(literals)
    clause_of = np.repeat(np.arange(len(lengths)), lengths)
    is_near, is_taken = np.zeros(top + 1, bool), np.ones(len(lengths), bool)
    is_near[counted] = True
    is_taken[clause_of[~is_near[variables]]] = False
    room = MOST_LITERALS
    for _ in range(MOST_RINGS):
        is_touched = np.zeros(len(lengths), bool)
        is_touched[clause_of[is_near[variables]]] = True
        ring = np.flatnonzero(is_touched & ~is_taken)
        is_taken[ring[lengths[ring].cumsum() <= room]] = True
        if not len(ring) or (room := room - lengths[ring].sum()) <= 0:
            break
        is_near[variables[is_taken[clause_of]]] = True
    near, starts = ClauseLog(inf), lengths.cumsum() - lengths
    for length in np.unique(lengths[is_taken]):
        near.add(literals[starts[is_taken & (lengths == length), None] + np.arange(length)])
    return near, top, int(lengths[is_taken].sum())


def _is_easy(solver: SecondSolver, budgets: Sequence[Budget]) -> bool:
    """Tell whether a short search settles the bound, or shows that something else is hard."""
    if not (started := solver.start(budgets)) or started[1].is_within_budget:
        return True
    oracle, state = solver.oracle, started[1]
    within = oracle.upper_bounds(state.penalties, state.budget)(state.budget)
    hard = oracle.tuning.hardness.reencoding_at(oracle.backend.clause_count)
    return oracle.solve(within, min(hard, oracle.turn_conflicts)) is not Outcome.UNDECIDED


def _without(budget: Budget, constraint: LinearConstraint) -> LinearConstraint:
    """The constraint without the gap that this budget stands for."""
    others = [
        gap
        for gap in constraint.gaps
        if budgets_in([constraint._replace(gaps=(gap,))], ()) != [budget]
    ]
    return constraint._replace(gaps=tuple(others))


class _Rewriter:
    """Spells a reformulation that a second solver has found in the literals of an encoder."""

    def __init__(self, solver: SecondSolver, encoder: Encoder, objective: Reformulation) -> None:
        self._solver, self._encoder, self._objective = solver, encoder, objective
        self._literals: dict[int, int] = {}  # These stand for the second solver's new penalties.
        self._definitions: list[LinearConstraint] = []

    def constraints(self, most: int) -> list[LinearConstraint]:
        """The new literals' definitions, the cores, and the bound on what they leave."""
        objective, gap = self._objective, most - self._objective.lower
        for penalty, threshold in objective.meanings.items():  # Each follows those in its sum.
            self._literals[penalty] = self._define(threshold)
        literals, weights = self._spelled(objective.weights), list(objective.weights.values())
        for core_sum in objective.unpaid_sums:
            for threshold in core_sum.thresholds(max(gap, 0)):
                literals.append(self._define(threshold))
                weights.append(core_sum.weight)
        cores = [LinearSum.of(self._spelled(core)).compared(">=", 1) for core in objective.cores]
        return [*self._definitions, *cores, LinearSum.of(literals, weights).compared("<=", gap)]

    def _spelled(self, penalties: Iterable[int]) -> list[int]:
        return [self._literals.get(x) or self._solver.original([x])[0] for x in penalties]

    def _define(self, threshold: Threshold) -> int:
        """Return a literal that is true if the threshold is reached."""
        encoder, linear = self._encoder, LinearSum.of(self._spelled(threshold.linear.literals))
        [reached] = encoder.outbox.new_literals(1)
        self._definitions.append(linear.compared("<", threshold.least, [-reached]))
        converse = linear.compared(">=", threshold.least, [reached])
        encoder.defer(partial(encoder.sort, converse), is_converse=True)
        return reached
