"""Three ways to call a PySAT solver so that the call can be ended early, from best to worst."""

import signal
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from threading import Lock
from typing import Any, NoReturn

import pysolvers

from ...support.stopping import Stop, handling
from .patient import PatientSolver
from .posting import c_function

FIRST_SLICE = 100  # conflicts
SLICE_PROPAGATIONS = 300_000  # A slice of this many takes some hundredths of a second.


class ConflictLimit(Stop):
    """A stop that is also due once all the solvers under it have met so many conflicts."""

    def __init__(self, conflicts: int) -> None:
        super().__init__()
        self.left = conflicts
        self.spend(0)

    def allowed(self, conflicts: int | None) -> int:
        """Return how many of these conflicts a call may have."""
        return min(self.left, conflicts or self.left)

    def spend(self, conflicts: int) -> None:
        self.left -= conflicts
        if self.left <= 0:
            self.request()


def raise_ctrl_c() -> NoReturn:
    """On Ctrl-C, PySAT jumps out of its call and leaves the signal blocked and rerouted."""
    signal.signal(signal.SIGINT, signal.getsignal(signal.SIGINT))
    if hasattr(signal, "pthread_sigmask"):
        signal.pthread_sigmask(signal.SIG_UNBLOCK, [signal.SIGINT])
    raise KeyboardInterrupt from None


@contextmanager
def ctrl_c_restored() -> Iterator[None]:
    """Within the block, Ctrl-C in one of PySAT's calls is a plain ``KeyboardInterrupt``."""
    try:
        yield
    except pysolvers.error:
        raise_ctrl_c()


class Caller(ABC):
    """Runs the searches of one solver."""

    was_aborted = False  # Ctrl-C has broken into a search, and left the solver in an unknown state.

    def __init__(self, solver: PatientSolver) -> None:
        self.solver = solver

    @abstractmethod
    def solve(self, assumptions: list[int], stop: Stop, conflicts: int | None) -> bool | None:
        """Tell whether there is a solution, or return None if the search was cut short."""

    def solve_briefly(self, assumptions: list[int], conflicts: int) -> bool | None:
        """Search for so few conflicts that nobody has to end the call."""
        raw = self.solver.raw
        raw.conf_budget(conflicts)
        try:
            return self._call(raw.solve_limited, assumptions, True)
        finally:
            raw.conf_budget(-1)

    def interrupt(self) -> None:
        """From another thread, cut the running search short, if that is how it ends."""
        return

    def propagate(self, literals: list[int]) -> tuple[bool, list[int] | None]:
        """Call PySAT's ``propagate``. It is short, so Ctrl-C is left to Python if that can be."""
        if propagate := c_function(self.solver.solver, "propagate"):
            return propagate(literals, 0, False)
        return self._call(self.solver.propagate, literals)

    def _call(self, method: Callable[..., Any], *arguments: Any) -> Any:
        try:
            return method(*arguments)
        except pysolvers.error:
            self.was_aborted = True
            raise_ctrl_c()


class InterruptibleCaller(Caller):
    """Calls a solver that another thread can interrupt, such as Glucose."""

    def __init__(self, solver: PatientSolver, limits_conflicts: bool) -> None:
        super().__init__(solver)
        self._limits_conflicts = limits_conflicts
        self._interrupting, self._is_searching = Lock(), False

    def solve(self, assumptions: list[int], stop: Stop, conflicts: int | None) -> bool | None:
        raw = self.solver.raw
        try:
            self._is_searching = True
            stop.check()  # An interrupt that came before the line above was ignored.
            if self._limits_conflicts:
                raw.conf_budget(conflicts or -1)  # The user may have left a limit behind.
            return self._call(raw.solve_limited, assumptions, True)
        finally:
            with self._interrupting:
                self._is_searching = False
                raw.clear_interrupt()
            if conflicts and self._limits_conflicts:
                raw.conf_budget(-1)

    def interrupt(self) -> None:
        with self._interrupting:
            if self._is_searching:
                self.solver.interrupt()


class SlicingCaller(Caller):
    """Calls a solver that only takes limits on conflicts, such as CaDiCaL.

    The search runs in slices that take about equally long, and looks at the stop between them.
    """

    _slice = FIRST_SLICE

    def solve(self, assumptions: list[int], stop: Stop, conflicts: int | None) -> bool | None:
        while conflicts is None or conflicts > 0:
            stop.check()
            before, limit = self._propagations(), min(self._slice, conflicts or self._slice)
            self.solver.conf_budget(limit)
            if (answer := self._call(self.solver.solve_limited, assumptions)) is not None:
                return answer
            affordable = limit * SLICE_PROPAGATIONS // max(self._propagations() - before, 1)
            self._slice = max(FIRST_SLICE // 2, min(2 * self._slice, affordable))
            conflicts = conflicts and conflicts - limit
        return None

    def _propagations(self) -> int:
        return self.solver.accum_stats()["propagations"]


class BlockingCaller(Caller):
    """Calls a solver that only a signal can stop, such as Kissat."""

    def solve(self, assumptions: list[int], stop: Stop, conflicts: int | None) -> bool:
        # Python runs no handler during the call, so SIGTERM would have no effect.
        handled = [signal.SIGTERM] if callable(signal.getsignal(signal.SIGTERM)) else []
        with handling(handled, signal.SIG_DFL):
            return self._call(self.solver.solve, assumptions)
