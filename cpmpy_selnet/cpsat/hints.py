"""Extending a hint to the auxiliary variables. CP-SAT keeps it as a solution if it covers all."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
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
    """Whether there is a hint, with a value for each of ``variables`` that is not fixed."""
    hinted, declared = set(hint_of(model)[0]), model.proto.variables
    return bool(hinted) and all(x in hinted or len(set(declared[x].domain)) == 1 for x in variables)


def complete_hint(model: Any, stop: Stop) -> None:
    """If the hint is part of a solution that is easy to find, add the rest of that to it."""
    question = model.clone()
    question.clear_objective()
    question.clear_assumptions()
    settings = STRAIGHT_TO_THE_HINT | {"fix_variables_to_their_hinted_value": True}
    *_, report = Report(), *CpSatRun(CpSolver(), question).reports(Request(stop), settings)
    if report.solution is not None:
        set_hint(model, list(range(len(report.solution))), report.solution)


@contextmanager
def hint_completed(model: Any, stop: Stop) -> Iterator[None]:
    """For the block alone, since CP-SAT would refuse a variable that the user hints once more."""
    given = hint_of(model)
    complete_hint(model, stop)
    completed = hint_of(model)
    try:
        yield
    finally:
        if hint_of(model) == completed:  # else a callback has given a new one
            set_hint(model, *given)


def hint_of(model: Any) -> tuple[list[int], list[int]]:
    if not is_kind(model.proto, "solution_hint"):
        return [], []
    return list(model.proto.solution_hint.vars), list(model.proto.solution_hint.values)


def set_hint(model: Any, variables: list[int], values: list[int]) -> None:
    model.clear_hints()
    model.proto.solution_hint.vars.extend(variables)
    model.proto.solution_hint.values.extend(values)
