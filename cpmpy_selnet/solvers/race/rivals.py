"""Which rivals a race has."""

from collections.abc import Iterable
from functools import partial
from typing import Any

from cpmpy import SolverLookup

from ...encoding.options import PLANNED
from ...frontends.expressions.packing import packed, unpacked
from ...search.reports import Request
from ...support.children import Parcel
from ...support.machine import usable_cores
from ..lookup import check_installed
from .referee import OURS, Rival
from .tasks import Question, ask_cp_sat, ask_other

CP_SAT, KISSAT = "ortools", "selnet:kissat404"
CORES_FOR_KISSAT = 4  # one for our side, two for CP-SAT, and one for it


def checked_names(rivals: str | Iterable[str] | None) -> list[str] | None:
    """Return the names without repeats, or raise for one that is unknown or not installed."""
    if rivals is None:
        return None
    names = list(dict.fromkeys([rivals] if isinstance(rivals, str) else rivals))
    for name in names:
        if not isinstance(name, str):
            raise TypeError(f"a rival is the name of a CPMpy solver, got {name!r}")
        if name.startswith("selnet_race"):
            raise ValueError("the race cannot be its own rival")
        check_installed(name, "rival")
        if ":" in name:  # only the solver knows its subsolvers
            SolverLookup.get(name)
    return names


def rivals_for(
    names: list[str] | None, question: Question, request: Request, parameters: dict[str, Any]
) -> list[Rival]:
    """Make the rivals of one race. ``parameters`` are those that the user has given to CP-SAT."""
    parcel = Parcel(question, packed, unpacked)

    def read(numbers: list[int]) -> Any:
        return lambda: list(zip(question.variables, numbers, strict=True))

    def rival(name: str, solver: str, **defaults: Any) -> Rival:
        if solver == CP_SAT:
            has_log = bool(parameters.get("log_search_progress"))
            return Rival(name, partial(ask_cp_sat, parcel, parameters), read, has_log)
        options = defaults | request.options.chosen if solver.startswith(OURS) else {}
        return Rival(name, partial(ask_other, parcel, solver, options, request.stop), read)

    rivals = [rival(name, name) for name in ([CP_SAT] if names is None else names)]
    suits_kissat = not (question.objective or question.assumptions or question.hint)
    if names is None and suits_kissat and usable_cores() >= CORES_FOR_KISSAT:
        rivals.append(rival(OURS, KISSAT, network=PLANNED))
    return rivals
