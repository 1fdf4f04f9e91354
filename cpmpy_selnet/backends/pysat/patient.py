"""A PySAT solver that is safe to use while another thread's search on it is still ending."""

from functools import cache
from threading import RLock
from typing import Any

from pysat.solvers import Solver

from ..backend import Abilities
from .catalogue import ALIASES


class PatientSolver(Solver):
    """Makes each of PySAT's methods wait until no search holds the lock ``in_use``.

    All of them go through the attribute ``solver``. ``raw`` is the same object, without the wait.
    """

    def __init__(self, name: str, **keywords: Any) -> None:
        self.in_use = RLock()
        super().__init__(ALIASES[name][-1], **keywords)

    @classmethod
    def around(cls, raw: Any) -> "PatientSolver":
        """Take over one of PySAT's inner solvers, such as a ``Glucose4``."""
        solver = cls.__new__(cls)
        solver.in_use, solver.raw = RLock(), raw
        return solver

    @classmethod
    def made_of(cls, solver: Any) -> "PatientSolver":
        """Make a solver that the user has built wait too. Ours are patient from the start.

        It has to change in place: the user keeps the object, so a wrapper would be bypassed, and
        PySAT tests the exact type of its inner solver, so that cannot be wrapped either.
        """
        if not isinstance(solver, cls):
            solver.in_use, solver.raw, solver.__class__ = RLock(), solver.solver, cls
        return solver

    @property
    def solver(self) -> Any:
        with self.in_use:
            return self.raw

    @solver.setter
    def solver(self, raw: Any) -> None:
        self.raw = raw

    def interrupt(self) -> None:
        if self.raw:
            self.raw.interrupt()


@cache
def abilities_of(name: str) -> Abilities:
    """Find out by trial what this kind of solver can do."""
    is_incremental = not name.startswith("kissat")
    can_count = is_incremental and has_method(name, "accum_stats")
    return Abilities(
        solve_incrementally=is_incremental,
        limit_conflicts=can_count and has_method(name, "conf_budget", 1),
        interrupt=has_method(name, "clear_interrupt"),
        set_phases=has_method(name, "set_phases", ()),
        give_cores=True,
    )


@cache
def has_method(name: str, method: str, *arguments: Any) -> bool:
    """Tell whether a method works on this kind of solver.

    It is tried on a spare solver, because some methods change the solver's settings.
    """
    try:
        with PatientSolver(name) as spare:
            getattr(spare, method)(*arguments)
    except (NotImplementedError, AttributeError):
        return False
    return True
