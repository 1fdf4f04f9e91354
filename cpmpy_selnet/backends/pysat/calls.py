"""Three ways to call a PySAT solver so that the call can be ended early, from best to worst."""

import signal
from abc import ABC, abstractmethod
from threading import Lock

import pysolvers

from ...support.stopping import Stop, handling
from .patient import PatientSolver

FIRST_SLICE = 100  # conflicts
SLICE_PROPAGATIONS = 300_000  # A slice of this many takes some hundredths of a second.


class Caller(ABC):
    """Runs the searches of one solver."""

    was_aborted = False  # Ctrl-C has broken into a search, and left the solver in an unknown state.

    def __init__(self, solver: PatientSolver) -> None:
        self.solver = solver

    @abstractmethod
    def solve(self, assumptions: list[int], stop: Stop, conflicts: int | None) -> bool | None:
        """Tell whether there is a solution, or return None if the search was cut short."""

    def interrupt(self) -> None:
        """From another thread, cut the running search short, if that is how it ends."""
        return


class InterruptibleCaller(Caller):
    """Calls a solver that another thread can interrupt, such as Glucose."""

    def __init__(self, solver: PatientSolver, has_budget: bool) -> None:
        super().__init__(solver)
        self._has_budget = has_budget
        self._interrupting, self._is_searching = Lock(), False

    def solve(self, assumptions: list[int], stop: Stop, conflicts: int | None) -> bool | None:
        raw = self.solver.raw
        try:
            self._is_searching = True
            stop.check()  # An interrupt that came before the line above was ignored.
            if self._has_budget:
                raw.conf_budget(conflicts or -1)  # The user may have left a budget behind.
            return raw.solve_limited(assumptions, expect_interrupt=True)
        finally:
            with self._interrupting:
                self._is_searching = False
                raw.clear_interrupt()
            if conflicts and self._has_budget:
                raw.conf_budget(-1)

    def interrupt(self) -> None:
        with self._interrupting:
            if self._is_searching:
                self.solver.interrupt()


class SlicingCaller(Caller):
    """Calls a solver that only takes budgets of conflicts, such as CaDiCaL.

    The search runs in slices that take about equally long, and looks at the stop between them.
    """

    _slice = FIRST_SLICE

    def solve(self, assumptions: list[int], stop: Stop, conflicts: int | None) -> bool | None:
        while conflicts is None or conflicts > 0:
            stop.check()
            before, budget = self._propagations(), min(self._slice, conflicts or self._slice)
            self.solver.conf_budget(budget)
            if (answer := self.solver.solve_limited(assumptions)) is not None:
                return answer
            affordable = budget * SLICE_PROPAGATIONS // max(self._propagations() - before, 1)
            self._slice = max(FIRST_SLICE // 2, min(2 * self._slice, affordable))
            conflicts = conflicts and conflicts - budget
        return None

    def _propagations(self) -> int:
        return self.solver.accum_stats()["propagations"]


class BlockingCaller(Caller):
    """Calls a solver that only a signal can stop, such as Kissat."""

    def solve(self, assumptions: list[int], stop: Stop, conflicts: int | None) -> bool:
        # Python runs no handler during the call, so SIGTERM would have no effect.
        handled = [signal.SIGTERM] if callable(signal.getsignal(signal.SIGTERM)) else []
        try:
            with handling(handled, signal.SIG_DFL):
                return self.solver.solve(assumptions)
        except pysolvers.error:
            # On Ctrl-C, PySAT jumps out of the search and leaves the signal blocked and rerouted.
            self.was_aborted = True
            signal.signal(signal.SIGINT, signal.getsignal(signal.SIGINT))
            if hasattr(signal, "pthread_sigmask"):
                signal.pthread_sigmask(signal.SIG_UNBLOCK, [signal.SIGINT])
            raise KeyboardInterrupt from None
