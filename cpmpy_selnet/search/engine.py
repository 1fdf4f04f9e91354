"""PySAT's solvers behind one face: time limits, Ctrl-C, and plain words on what they cannot do."""

import signal
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, wait
from contextlib import contextmanager
from functools import cache, partial
from math import inf
from pathlib import Path
from threading import Thread, current_thread, main_thread
from typing import Any

import pysolvers
from cpmpy.exceptions import NotSupportedError
from pysat.solvers import NoSuchSolverError, Solver, SolverNames

from ..encoding.sink import Clause, Clauses, as_lists

DEFAULT_SOLVER = "glucose4"
FIRST_SLICE = 500  # conflicts
LONGEST_WAIT = 0.1  # seconds; Ctrl-C does not wake a waiting thread on every system
_C_ADDERS = {
    "glucose4": ("glucose41_add_cl", "glucose"),
    "cadical195": ("cadical195_add_cl", "cadical"),
}
_NAMES = {name: aliases for name, aliases in vars(SolverNames).items() if name[0] != "_"}


def solver_name(name: str | None) -> str:
    """PySAT's full name for a SAT solver, given any of its aliases."""
    if name is None:
        return DEFAULT_SOLVER
    for full_name, aliases in _NAMES.items():
        if str(name).lower() in (full_name, *aliases):
            return full_name
    raise ValueError(f"unknown SAT solver {name!r}: choose from {', '.join(_NAMES)}")


def _open(name: str, **keywords: Any) -> Solver:
    try:
        return Solver(name=_NAMES[name][-1], **keywords)
    except (AssertionError, NoSuchSolverError) as error:  # PySAT's words for a missing package
        raise NotSupportedError(f"the SAT solver {name} is not installed: {error}") from None


def _clause_adder(name: str, backend: Any) -> Callable[[Sequence[int]], Any]:
    """Skips PySAT's Python wrapper where we know what it calls: a quarter of the time to post."""
    function, handle = _C_ADDERS.get(name, ("", ""))
    if hasattr(pysolvers, function) and hasattr(backend, handle):
        return partial(getattr(pysolvers, function), getattr(backend, handle))
    return backend.add_clause


@cache
def _has(name: str, method: str, *arguments: Any) -> bool:
    """Whether a method works. Asked of a spare solver, because some of them change settings."""
    try:
        with _open(name) as spare:
            getattr(spare, method)(*arguments)
    except (NotImplementedError, AttributeError):
        return False
    return True


@contextmanager
def ctrl_c_deferred() -> Iterator[None]:
    """Hold Ctrl-C back until the block has run."""
    if current_thread() is not main_thread() or not callable(signal.getsignal(signal.SIGINT)):
        yield
        return
    received: list[int] = []
    handler = signal.signal(signal.SIGINT, lambda number, frame: received.append(number))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)
    if received:
        signal.raise_signal(signal.SIGINT)


class Engine:
    """One SAT solver."""

    def __init__(self, name: str | None, with_proof: bool = False) -> None:
        self.name = solver_name(name)
        self.is_incremental = not self.name.startswith("kissat")
        if with_proof and self.name.startswith(("kissat", "mini", "merge", "crypto")):
            raise self.cannot("log proofs")
        self.solver = _open(self.name, use_timer=True, with_proof=with_proof)
        self.clauses: list[Clause] | None = [] if with_proof else None
        self._add_clause = _clause_adder(self.name, self.solver.solver)
        self._known_variables = 0
        self._has_searched = False
        self._spent: str | None = None  # why the solver can take no further call

    def cannot(self, action: str) -> NotSupportedError:
        return NotSupportedError(f"{self.name} cannot {action}; selnet:{DEFAULT_SOLVER} can")

    @property
    def has_phases(self) -> bool:
        return _has(self.name, "set_phases", ())

    @property
    def has_interrupt(self) -> bool:
        return _has(self.name, "clear_interrupt")

    @property
    def keeps_time(self) -> bool:
        return self.has_interrupt or self._has_budget

    def check_usable(self) -> None:
        if self._spent:
            raise self.cannot(self._spent)

    def add_clauses(self, clauses: Clauses) -> None:
        if self.clauses is not None:
            self.clauses += as_lists(clauses)
        # zip reuses one tuple, so no object is made for a clause.
        rows = clauses if isinstance(clauses, list) else zip(*clauses.T.tolist(), strict=True)
        deque(map(self._add_clause, rows), maxlen=0)

    def declare_variables(self, top: int) -> None:
        """Make room for variables that no clause has yet. With none at all, MapleSAT crashes."""
        if top > self._known_variables:
            self.add_clauses([[top, -top]])
            self._known_variables = top

    def start_on(self, own_variables: Callable[[], Sequence[int]]) -> None:
        """Have the first search branch on these until it meets conflicts, where that can be set.

        Left alone, Glucose starts deep inside a network, and then struggles even with a lone
        equality, which arc-consistency solves from the inputs without one conflict.
        """
        if self._has_searched or not _has(self.name, "set_activities", ()):
            return
        if variables := own_variables():
            slight = 1e-3 / len(variables)  # a conflict adds 1
            ranks = enumerate(reversed(variables), len(variables))
            self.solver.set_activities({variable: slight * rank for rank, variable in ranks})

    def solve(
        self, assumptions: Sequence[int], deadline: float | None, conflicts: int | None = None
    ) -> bool | None:
        """None means that the time ran out, or the ``conflicts``, where a solver can count them."""
        if deadline is not None and time.monotonic() >= deadline:
            return None
        self._has_searched = True
        if not self.is_incremental:
            self._spent = "be used again after solving"
        assumptions = list(assumptions)
        conflicts = conflicts if self._has_budget else None
        if self.has_interrupt:
            return self._solve_in_thread(assumptions, deadline, conflicts)
        if conflicts is not None:
            return self._solve_within(assumptions, conflicts)
        if deadline is not None:
            return self._solve_in_slices(assumptions, deadline)
        return self._blocking(self.solver.solve, assumptions)

    def write_proof(self, formula: Path, proof: Path) -> None:
        clauses = self.clauses or []
        with formula.open("w") as file:
            file.write(f"p cnf {self._known_variables} {len(clauses)}\n")
            file.writelines(" ".join(map(str, [*clause, 0])) + "\n" for clause in clauses)
        with proof.open("w") as file:
            file.writelines(line + "\n" for line in self.solver.get_proof() or ())

    @property
    def _has_budget(self) -> bool:
        # A budget is of use only if the search can go on afterwards.
        return self.is_incremental and _has(self.name, "conf_budget", 1)

    def _solve_in_thread(
        self, assumptions: list[int], deadline: float | None, conflicts: int | None
    ) -> bool | None:
        """The calling thread stays free to watch the clock and to receive Ctrl-C."""
        answer: Future[bool | None] = Future()

        def search() -> None:
            if not answer.set_running_or_notify_cancel():
                return
            try:
                answer.set_result(self.solver.solve_limited(assumptions, expect_interrupt=True))
            except Exception as error:
                answer.set_exception(error)

        self.solver.clear_interrupt()
        self.solver.conf_budget(conflicts or -1)
        try:
            Thread(target=search, daemon=True).start()
            while not answer.done() and (left := (deadline or inf) - time.monotonic()) > 0:
                wait([answer], min(left, LONGEST_WAIT))
        finally:
            if not answer.cancel():
                self.solver.interrupt()
                wait([answer])
                self.solver.clear_interrupt()
        return None if answer.cancelled() else answer.result()

    def _solve_in_slices(self, assumptions: list[int], deadline: float) -> bool | None:
        """CaDiCaL cannot be interrupted, so it gets budgets that should end before the deadline."""
        conflicts, now = FIRST_SLICE, time.monotonic()
        while now < deadline:
            if (answer := self._solve_within(assumptions, conflicts)) is not None:
                return answer
            before, now = now, time.monotonic()
            rate = conflicts / max(now - before, 1e-6)
            conflicts = max(100, int(min(4 * conflicts, rate * (deadline - now) / 3, 2**30)))
        return None

    def _solve_within(self, assumptions: list[int], conflicts: int) -> bool | None:
        self.solver.conf_budget(conflicts)
        return self._blocking(self.solver.solve_limited, assumptions)

    def _blocking(self, solve: Callable[..., bool | None], assumptions: list[int]) -> bool | None:
        try:
            return solve(assumptions)
        except pysolvers.error:
            # On Ctrl-C, PySAT jumps out of the search and leaves the signal blocked and rerouted.
            self._spent = "be used again after Ctrl-C"
            signal.signal(signal.SIGINT, signal.getsignal(signal.SIGINT))
            if hasattr(signal, "pthread_sigmask"):
                signal.pthread_sigmask(signal.SIG_UNBLOCK, [signal.SIGINT])
            raise KeyboardInterrupt from None
