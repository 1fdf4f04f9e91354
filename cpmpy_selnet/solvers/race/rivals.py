"""Which rivals a race has."""

from collections.abc import Iterable
from functools import partial
from typing import Any

from cpmpy import SolverLookup
from cpmpy.exceptions import NotSupportedError

from ...backends.pysat.catalogue import why_unusable
from ...encoding.options import PLANNED
from ...frontends.expressions.packing import packed, unpacked
from ...search.reports import Request
from ...support.children import Parcel
from ...support.machine import usable_cores
from ..lookup import check_installed, sat_solver_in
from .guests import ask_other
from .sides import OURS, Rival
from .tasks import Question, ask_cp_sat

CP_SAT, KISSAT = "ortools", "kissat404"
CORES_FOR_KISSAT = 4  # Our side takes one core, CP-SAT two, and Kissat one.


def checked_names(rivals: str | Iterable[str] | None) -> list[str] | None:
    """Return the names without repeats, or raise for one that is unknown or cannot run here."""
    if rivals is None:
        return None
    names = (
        list(rivals) if isinstance(rivals, Iterable) and not isinstance(rivals, str) else [rivals]
    )
    return list(dict.fromkeys(map(_checked_name, names)))


def _checked_name(name: Any) -> str:
    if not isinstance(name, str):
        raise TypeError(f"each of the rivals is the name of a CPMpy solver, got {name!r}")
    if name.startswith("selnet_race"):
        raise ValueError("the race cannot be its own rival")
    check_installed(name, "rival")
    if (sat_solver := sat_solver_in(name)) and (reason := why_unusable(sat_solver)):
        raise NotSupportedError(f"the rival {name} cannot run: {sat_solver} {reason}")
    if ":" in name:  # Only the solver knows its subsolvers.
        SolverLookup.get(name)
    return name


def rivals_for(
    names: list[str] | None, question: Question, request: Request, parameters: dict[str, Any]
) -> list[Rival]:
    """Make the rivals of one race. ``parameters`` are those that the user has given to CP-SAT."""
    parcel, is_named = Parcel(question, packed, unpacked), names is not None

    def read(numbers: list[int]) -> Any:
        return lambda: list(zip(question.variables, numbers, strict=True))

    def rival(name: str, solver: str, **defaults: Any) -> Rival:
        if solver == CP_SAT:
            has_log = bool(parameters.get("log_search_progress"))
            return Rival(name, partial(ask_cp_sat, parcel, parameters), read, is_named, has_log)
        options = defaults | request.options.chosen if solver.startswith(OURS) else {}
        task = partial(ask_other, parcel, solver, options, request.stop)
        return Rival(name, task, read, is_named)

    rivals = [rival(name, name) for name in ([CP_SAT] if names is None else names)]
    if not is_named and _suits_kissat(question):
        rivals.append(rival(OURS, f"{OURS}:{KISSAT}", network=PLANNED))
    return rivals


def _suits_kissat(question: Question) -> bool:
    is_plain = not (question.objective or question.assumptions or question.hint)
    return is_plain and not why_unusable(KISSAT) and usable_cores() >= CORES_FOR_KISSAT
