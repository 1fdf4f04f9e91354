"""Putting the result of our search into CP-SAT's response, once CP-SAT has checked it."""

from collections.abc import Sequence
from typing import Any

from ortools.sat.python.cp_model import FEASIBLE, INFEASIBLE, OPTIMAL
from ortools.sat.python.cp_model_helper import SolveWrapper

from ...cpsat.hints import STRAIGHT_TO_THE_HINT, set_hint
from ...cpsat.parameters import parameters_with
from ...cpsat.proto import listed, refill
from ...cpsat.wrapper import Response, solved
from ..race.sides import OURS
from .companion import Companion

# The parameters of the run in which CP-SAT checks our solution.
_CHECKING = STRAIGHT_TO_THE_HINT | {
    "cp_model_presolve": True,
    "fix_variables_to_their_hinted_value": True,
    "catch_sigint_signal": False,
}
# The parameters of the run that only shows our solution to the user's callback.
_SHOWING = STRAIGHT_TO_THE_HINT | {
    "hint_conflict_limit": 2**31 - 1,
    "max_number_of_conflicts": 2**63 - 1,
    "catch_sigint_signal": False,
}


def corrected(
    response: Response, companion: Companion, callbacks: Sequence[Any], takes_solution: bool
) -> bool:
    """Improve a response without a proof. Returns whether our solution or our proof is in it."""
    proto, ours, objective = response.proto, companion.race.best, companion.objective
    has_theirs = proto.status == FEASIBLE
    if ours.is_unsatisfiable and not has_theirs:
        assumed = listed(companion.model.proto.assumptions)
        refill(proto, "sufficient_assumptions_for_infeasibility", [assumed[i] for i in ours.core])
        proto.status = INFEASIBLE
        return True
    cost = objective.cost(listed(proto.solution)) if objective and has_theirs else None
    is_better = ours.has_solution and (
        not has_theirs or (cost is not None and ours.value is not None and ours.value < cost)
    )
    if is_ours := is_better and takes_solution:
        question, cost = _checked(response, companion), ours.value
    if objective and cost is not None:
        bound = objective.final_bound(proto, cost)
        bound = min(bound if ours.bound is None else max(bound, ours.bound), cost)
        proto.inner_objective_lower_bound = bound
        proto.best_objective_bound = objective.scaled(bound)
        # As in CP-SAT, the gap limits that the user has set say what counts as optimal.
        proto.status = OPTIMAL if companion.is_within_gap(cost, bound) else FEASIBLE
    if is_ours and callbacks:
        if objective:  # The callback has to see the bound, and the status that follows from it.
            refill(question.proto.objective, "domain", [bound, cost])
        solved(SolveWrapper(), question, parameters_with(_SHOWING), callbacks)
    return is_ours or (proto.status == OPTIMAL and companion.race.winner == OURS)


def _checked(response: Response, companion: Companion) -> Any:
    """Have CP-SAT find our solution again, and take that. Returns the model with it as a hint."""
    question, ours, objective = companion.model, companion.race.best, companion.objective
    set_hint(question, dict(enumerate(ours.solution)))
    check = solved(SolveWrapper(), question, parameters_with(_CHECKING), [])
    is_right = (
        check.proto.status in (FEASIBLE, OPTIMAL) and listed(check.proto.solution) == ours.solution
    )
    if not is_right or (objective and objective.cost(ours.solution) != ours.value):
        raise RuntimeError("CP-SAT rejects a solution that selnet has found")
    refill(response.proto, "solution", ours.solution)
    response.proto.objective_value, response.proto.status = check.proto.objective_value, OPTIMAL
    response.values = check.values
    return question
