"""Core boosting: a bound on a long sum, rewritten as small sums on its cores and one on the rest.

The idea is from Berg, Demirović and Stuckey, "Core-Boosted Linear Search for Incomplete MaxSAT",
CPAIOR 2019. Here it makes a formula that any SAT solver can take.

The new constraints imply the bound by themselves, and propagate at least as much as one network on
it. That they cut off no solution follows from the other constraints, which therefore have to stay.
"""

from collections.abc import Iterable, Sequence
from functools import partial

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


def boost(
    encoder: Encoder, log: ClauseLog, options: Options, stop: Stop, only_if_hard: bool = False
) -> None:
    """Write all that is waiting but the longest sum with a bound, and queue that sum's replacement.

    ``log`` has to receive the clauses that the encoder writes. With ``only_if_hard``, the sum also
    has to dominate the others, and has to resist a short search.
    """
    waiting = encoder.waiting_sums(options, stop)
    bounded = [on_sum[0].linear for on_sum in waiting.values() if budgets_in(on_sum, ())]
    linear = max(bounded, key=lambda linear: len(linear.literals), default=None)
    if linear is None:
        return
    sums = (on_sum[0].linear for on_sum in waiting.values())
    if only_if_hard and linear is not dominant(sums, encoder.sink.pool.top):
        return
    constraints = waiting.pop(linear.key)
    try:
        encoder.flush(options, stop)
        if log.is_whole:
            top, budgets = encoder.sink.pool.top, budgets_in(constraints, ())
            new_solver = partial(SecondSolver, log, top, (), linear.literals, stop=stop)
            if not (only_if_hard and _is_easy(new_solver(_SMALLEST), budgets)):
                constraints = _boosted(constraints, budgets, new_solver(Options()), encoder)
    finally:
        for constraint in constraints:
            encoder.defer(partial(encoder.sort, constraint))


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


def _boosted(
    constraints: list[LinearConstraint],
    budgets: Sequence[Budget],
    solver: SecondSolver,
    encoder: Encoder,
) -> list[LinearConstraint]:
    """The same constraints, but with one of the budgets replaced if that has any core."""
    if not (started := solver.start(budgets)):
        return constraints
    (budget, state), end = started, solver.oracle.work + BOOSTING_WORK
    for _ in core_guided(solver.oracle, state):
        # Past a solution within the budget, or once it hardens, the search cuts off solutions.
        if solver.oracle.work > end or state.is_within_budget or state.guard:
            break
    if not state.unhardened.lower:
        return constraints
    new = _Rewriter(solver, encoder, state.unhardened).constraints(budget.most)
    return new + [_without(budget, constraint) for constraint in constraints]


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
