"""Finding and calling any CPMpy solver, for the race's rivals and for a comparison."""

import re
from math import inf
from typing import Any

from cpmpy import SolverLookup
from cpmpy.exceptions import NotSupportedError
from cpmpy.solvers.rc2 import CPM_rc2
from cpmpy.solvers.solver_interface import ExitStatus, SolverStatus

from ..backends.pysat.catalogue import solver_name
from ..support.stopping import Stop

_ABOUT_TIME = re.compile(r"(?<![a-z])time", re.IGNORECASE)
_RAN_OUT = re.compile("exceeded|reached|expired|timed out|status", re.IGNORECASE)


def check_installed(name: str, role: str, advice: str = "") -> None:
    """Raise ``ValueError`` unless CPMpy can run the solver. ``role`` says what it was to be."""
    solvers, front = dict(SolverLookup.base_solvers()), name.partition(":")[0]
    if front not in solvers:
        advice = advice or f"choose from CPMpy's solvers {', '.join(solvers)}"
        raise ValueError(f"unknown {role} {name!r}: {advice}")
    if not solvers[front].supported():
        raise ValueError(f"the {role} {front} is a CPMpy solver that is not installed")


def sat_solver_in(name: str) -> str | None:
    """Return the full name of the PySAT solver that a name such as "pysat:kissat" asks for."""
    front, _, subsolver = name.partition(":")
    try:
        return solver_name(subsolver) if front in ("pysat", "rc2", "selnet") else None
    except ValueError:  # There is no subsolver, or one whose name the interface has to judge.
        return None


def solve_in_time(solver: Any, keywords: dict[str, Any]) -> bool:
    """Call ``solve``, so that running out of time gives the status UNKNOWN, and never an error.

    A solver that refuses the time limit runs without, and has to be killed.
    """
    clock, limit = Stop(), keywords.get("time_limit") or inf
    try:
        is_found = _solve(solver, keywords)
    except (NotImplementedError, NotSupportedError) as error:
        if not _ABOUT_TIME.search(str(error)):
            raise
        # CPMpy raises NotImplementedError for a status that it does not know, as for CPLEX's
        # "time limit exceeded".
        if clock.elapsed >= limit or _RAN_OUT.search(str(error)):
            return _timed_out(solver)
        if keywords.pop("time_limit", None) is None:
            raise
        return _solve(solver, keywords)
    # RC2 may forget that it was interrupted, and then says that there is no solution.
    is_cut_short = isinstance(solver, CPM_rc2) and not is_found and clock.elapsed >= limit
    return _timed_out(solver) if is_cut_short else is_found


def _solve(solver: Any, keywords: dict[str, Any]) -> bool:
    before = solver.cpm_status if isinstance(solver, CPM_rc2) else None
    try:
        return bool(solver.solve(**keywords))
    except TypeError:
        # Once it has set its status, CPMpy's rc2 evaluates the objective even without a solution.
        has_ended = before is not None and solver.cpm_status is not before
        if has_ended and solver.cpm_status.exitstatus is not ExitStatus.OPTIMAL:
            return False
        raise


def _timed_out(solver: Any) -> bool:
    solver.cpm_status = SolverStatus(solver.name)
    solver.cpm_status.exitstatus = ExitStatus.UNKNOWN
    return False
