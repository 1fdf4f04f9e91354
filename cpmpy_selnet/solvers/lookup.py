"""Finding and calling any CPMpy solver, for the race's rivals and for a comparison."""

from typing import Any

from cpmpy import SolverLookup
from cpmpy.exceptions import NotSupportedError

from ..backends.pysat.catalogue import solver_name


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
    """Call ``solve``. A solver that refuses the time limit runs without, and has to be killed."""
    try:
        return bool(solver.solve(**keywords))
    except (NotImplementedError, NotSupportedError) as error:
        if "time" not in str(error).lower() or keywords.pop("time_limit", None) is None:
            raise
    return bool(solver.solve(**keywords))
