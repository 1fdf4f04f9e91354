"""The assumptions that CP-SAT has found unsatisfiable together."""

from typing import Any

from ortools.sat.python import cp_model

from ...cpsat.parameters import (
    SAFER_PRESOLVE,
)
from ...cpsat.proto import assuming
from ...cpsat.running import CpSatRun
from ...search.reports import Request
from ...support.stopping import Stop

_SHORT_CHECK = {
    SAFER_PRESOLVE: True,
    "max_number_of_conflicts": 100,
    "num_workers": 1,
    "stop_after_first_solution": True,
}


def core_places(solver: Any, model: Any, assumed: list[int], stop: Stop) -> list[int]:
    """Return the places of the assumptions in the core of the solver's last run on this model.

    If presolve refutes an assumption, it may name its negation or an equivalent literal, so such a
    core is checked.
    """
    named = set(assumed and solver.sufficient_assumptions_for_infeasibility())
    places = [place for place, index in enumerate(assumed) if {index, ~index} & named]
    if len(named) == 1 < len(assumed) and not solver.num_conflicts:
        core = [assumed[place] for place in places]
        if not core or not _is_easily_refuted(assuming(model, core), stop):
            return list(range(len(assumed)))
    return places


def _is_easily_refuted(model: Any, stop: Stop) -> bool:
    run = CpSatRun(cp_model.CpSolver(), model)
    return any(r.is_complete and not r.solution for r in run.reports(Request(stop), _SHORT_CHECK))
