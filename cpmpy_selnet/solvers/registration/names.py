"""Making the solvers known to CPMpy, whose ``SolverLookup`` has no hook for plugins."""

from typing import Any

from cpmpy import SolverLookup

from ..ortools.solver import CPM_selnet_ortools
from ..race.solver import CPM_selnet_race
from ..sat.solver import CPM_selnet

SOLVERS = {
    "selnet": CPM_selnet,
    "selnet_ortools": CPM_selnet_ortools,
    "selnet_race": CPM_selnet_race,
}


def register_solvers() -> None:
    """Append our solvers to CPMpy's list, whose first entry stays the default. Safe to repeat."""
    if SOLVERS.items() <= dict(SolverLookup.base_solvers()).items():
        return
    listed = SolverLookup.base_solvers

    def base_solvers(cls: type) -> list[tuple[str, Any]]:
        return list((dict(listed()) | SOLVERS).items())

    SolverLookup.base_solvers = classmethod(base_solvers)
