"""Core boosting: a bound on a long sum, rewritten as small sums on its cores and one on the rest.

The idea is from Berg, Demirović and Stuckey, "Core-Boosted Linear Search for Incomplete MaxSAT",
CPAIOR 2019. Here it makes a formula that any SAT solver can take.

The new constraints imply the bound by themselves, and propagate at least as much as one network on
it. That they cut off no solution follows from the other constraints, which therefore have to stay.
"""

from collections.abc import Iterable, Sequence
from functools import partial
from typing import NamedTuple

from ...backends.backend import Outcome
from ...backends.log import ClauseLog
from ...encoding.encoder import Encoder
from ...encoding.normal import LinearConstraint, LinearSum
from ...encoding.options import Options
from ...support.stopping import Stop
from ..optimising.cores import core_guided
from ..optimising.state import Reformulation, Threshold
from .budget import Budget, SecondSolver, budgets_in, dominant

BOOSTING_WORK = 400_000
_SMALLEST = Options().updated({"network": Options.network})

# Why nothing was boosted.
NO_BOUND = "no sum that needs a network has a bound without a condition"
NOT_DOMINANT = "no sum with a bound is much longer than the others"
TOO_LARGE = "the formula is too large"
HARD_ELSEWHERE = "a short search finds no solution even without the bound"
EASY = "a short search settles the bound"
NO_CORE = "a short search finds no core"


class Boosting(NamedTuple):
    """What boosting did, or why it did nothing. As text, it is a line for the user."""

    why_not: str = ""  # This is empty if a bound was replaced.
    literals: int = 0  # The sum has so many.
    cores: int = 0
    spare: int = 0  # The cores leave so much of the bound. If that is negative, they refute it.

    def __str__(self) -> str:
        if self.why_not:
            return f"not boosted: {self.why_not}"
        rest = "refuted" if self.spare < 0 else f"left to spare: {self.spare:,}"
        return f"boosted a bound on {self.literals:,} literals (cores: {self.cores:,}, {rest})"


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
    bounded = [on_sum[0].linear for on_sum in waiting.values() if budgets_in(on_sum, ())]
    linear = max(bounded, key=lambda linear: len(linear.literals), default=None)
    sums = (on_sum[0].linear for on_sum in waiting.values())
    if linear is None:
        boosting = Boosting(NO_BOUND)
    elif only_if_hard and linear is not dominant(sums, encoder.sink.pool.top):
        boosting = Boosting(NOT_DOMINANT)
    else:
        constraints = waiting.pop(linear.key)
        try:
            encoder.flush(options, stop)
            boosting = _replace(constraints, encoder, log, stop, only_if_hard, work)
        finally:
            for constraint in constraints:
                encoder.defer(partial(encoder.sort, constraint))
    encoder.flush(options, stop)
    return boosting


def _replace(
    constraints: list[LinearConstraint],
    encoder: Encoder,
    log: ClauseLog,
    stop: Stop,
    only_if_hard: bool,
    work: float,
) -> Boosting:
    """Among these constraints on one sum, replace a bound if that has any core."""
    if not log.is_whole:
        return Boosting(TOO_LARGE)
    literals, budgets = constraints[0].linear.literals, budgets_in(constraints, ())
    new_solver = partial(SecondSolver, log, encoder.sink.pool.top, (), literals, stop=stop)
    if only_if_hard and _is_easy(new_solver(_SMALLEST), budgets):
        return Boosting(EASY)
    solver = new_solver(Options())
    if not (started := solver.start(budgets)):
        return Boosting(HARD_ELSEWHERE)
    (budget, state), end = started, solver.oracle.work + work
    for _ in core_guided(solver.oracle, state):
        # Past a solution within the budget, or once it hardens, the search cuts off solutions.
        if solver.oracle.work > end or state.is_within_budget or state.guard:
            break
    if not (objective := state.unhardened).lower:
        return Boosting(EASY if state.is_within_budget else NO_CORE)
    new = _Rewriter(solver, encoder, objective).constraints(budget.most)
    constraints[:] = new + [_without(budget, constraint) for constraint in constraints]
    return Boosting("", len(literals), len(objective.cores), budget.most - objective.lower)


def _is_easy(solver: SecondSolver, budgets: Sequence[Budget]) -> bool:
    """Tell whether a short search settles the bound, or shows that something else is hard."""
    if not (started := solver.start(budgets)) or started[1].is_within_budget:
        return True
    oracle, state = solver.oracle, started[1]
    within = oracle.upper_bounds(state.penalties, state.budget)(state.budget)
    return (
        oracle.solve(within, oracle.tuning.hardness.reencoding_at(oracle.backend.clause_count))
        is not Outcome.UNDECIDED
    )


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
