"""Extending a hint to the auxiliary variables. CP-SAT keeps it as a solution if it covers all."""

from collections.abc import Iterable
from typing import Any

from ortools.sat.python.cp_model import CpSolver

from ..search.reports import Report, Request
from ..support.stopping import Stop
from .proto import is_kind
from .running import CpSatRun

# CP-SAT turns to a hint only after presolve, which takes seconds on large networks.
STRAIGHT_TO_THE_HINT = {
    "cp_model_presolve": False,
    "cp_model_probing_level": 0,
    "symmetry_level": 0,
    "linearization_level": 0,
    "num_workers": 1,
    "max_number_of_conflicts": 100,
    "stop_after_first_solution": True,
}


def hint_covers(model: Any, variables: Iterable[int]) -> bool:
    """Tell whether there is a hint, with a value for each of ``variables`` that is not fixed."""
    hinted, declared = hint_of(model), model.proto.variables
    return bool(hinted) and all(x in hinted or len(set(declared[x].domain)) == 1 for x in variables)


def with_hint_completed(model: Any, stop: Stop) -> Any:
    """Copy the model, and extend its hint to a whole solution if that is easy to find."""
    question = model.clone()
    question.clear_objective()
    question.clear_assumptions()
    settings = STRAIGHT_TO_THE_HINT | {"fix_variables_to_their_hinted_value": True}
    *_, report = Report(), *CpSatRun(CpSolver(), question).reports(Request(stop), settings)
    copy = model.clone()
    if report.has_solution:
        set_hint(copy, dict(enumerate(report.solution)))
    return copy


def hint_of(model: Any) -> dict[int, int]:
    """Return the model's hint, keyed by the variables' indices."""
    if not is_kind(model.proto, "solution_hint"):
        return {}
    return dict(zip(model.proto.solution_hint.vars, model.proto.solution_hint.values, strict=True))


def set_hint(model: Any, values: dict[int, int]) -> None:
    """Replace the model's hint by these values, which are keyed by the variables' indices."""
    model.clear_hints()
    model.proto.solution_hint.vars.extend(list(values))
    model.proto.solution_hint.values.extend(list(values.values()))
