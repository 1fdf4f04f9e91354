"""What the user has told a PySAT solver besides clauses, and a back end that remembers it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

from pysat.solvers import Solver

from ...backends.pysat import PysatBackend
from ...backends.pysat.catalogue import solver_name
from ...backends.pysat.patient import PatientSolver
from ...encoding.options import Options
from ...encoding.sink import Ids
from ...search.tuning import TUNED, Tuning


@dataclass
class Settings:
    """A fresh SAT solver has to be told all this again."""

    name: str
    keywords: dict[str, Any]
    options: Options
    tuning: Tuning = TUNED
    watcher: Callable[[dict[str, Any]], None] | None = None  # It is shown new statistics.
    parameters: dict[str, Any] = field(default_factory=dict)
    # These two are by the solver's own variables.
    phases: dict[int, int] = field(default_factory=dict)
    activities: dict[int, float] = field(default_factory=dict)


class UsersBackend(PysatBackend):
    """The back end on the user's SAT solver, whose settings outlast re-encoding."""

    def __init__(self, raw: Any, settings: Settings) -> None:
        self._settings = settings
        solver = PatientSolver.around(raw)
        super().__init__(settings.name, refusal=NotImplementedError, solver=solver)
        self._has_searched = raw.status is not None and not self.can.solve_incrementally

    def cannot(self, action: str) -> Exception:
        return self.refusal(f"{self.name} cannot {action}; glucose4 can")

    def start_on(self, variables: Callable[[], Sequence[int]]) -> None:
        if not self._settings.activities:
            super().start_on(variables)

    def renew(self, retired: Ids) -> int:
        dropped, settings = super().renew(retired), self._settings
        if settings.phases:
            self.solver.set_phases(list(settings.phases.values()))
        if settings.activities:
            self.solver.set_activities(settings.activities)
        return dropped

    def _new_solver(self) -> Solver:
        solver = PatientSolver(solver_name(self._settings.name), **self._settings.keywords)
        if self._settings.parameters:
            solver.configure(self._settings.parameters)
        return solver
