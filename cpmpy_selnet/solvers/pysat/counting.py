"""A PySAT solver that has counts. They wait, and our search encodes them when it solves."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from threading import RLock
from typing import Any

import numpy as np

from ...backends.backend import Outcome
from ...backends.pysat.calls import ctrl_c_restored
from ...encoding.normal import LinearConstraint
from ...encoding.options import TooManyClausesError
from ...encoding.sink import Clause, collector_paused
from ...search.literals import LiteralSolver
from ...search.reports import Report, Request
from ...support.stopping import Stop, Stopped
from .clauses import Bound, Poster
from .numbering import Numbering
from .settings import Settings, UsersBackend

LIGHT_SUMS = 1000  # Sums of this total weight are encoded too quickly to need a worker.
SAFE_LENGTH = 200_000  # No count of so many literals exceeds the default max_clauses.


class Counting:
    """Takes over a SAT solver that has had only clauses so far. It speaks the user's numbers."""

    def __init__(self, poster: Poster, settings: Settings) -> None:
        self.backend = UsersBackend(poster.raw, settings)
        top = max(np.abs(poster.literals).max(initial=0), poster.raw.nof_vars(), *settings.phases)
        self.numbering = Numbering(self.backend, int(top))
        self._poster, self._settings = poster, settings
        self._counts: list[LinearConstraint] = []
        self._solver = LiteralSolver(self.backend, self.numbering.variables, incremental=True)
        self._waiting_weight = 0  # This is more than 0 while any count is not encoded.
        self._halting = RLock()
        self._halt: Callable[[], None] | None = None  # This ends the call that is running.

    @property
    def size(self) -> dict[str, int]:
        """The variables and the clauses that the SAT solver has been given."""
        clauses = self.backend.clause_count + len(self._poster.ends) - 1
        return {"variables": self.backend.pool.top, "clauses": clauses}

    def statistics(self) -> dict[str, Any]:
        statistics = self._solver.session.statistics(self._settings.options)
        return statistics | {"counts": len(self._counts)}  # Those that still wait count too.

    def check_usable(self) -> None:
        """Raise if the SAT solver can take no further clause or call."""
        self._solver.worker.join()  # A second Ctrl-C leaves the worker behind.
        self.backend.check_usable()
        if self._poster.raw is not self.backend.solver.raw:  # Re-encoding has replaced it.
            self._poster.use(self.backend.solver.raw)

    def add(self, clauses: list[Clause], bounds: Sequence[Bound]) -> None:
        """Add all these constraints, or none if a bound needs too many clauses."""
        self.check_usable()
        options, encoder = self._settings.options, self._solver.encoder
        for bound in bounds:
            if options.limit_is_chosen or len(bound.literals) > SAFE_LENGTH:
                encoder.check_size([bound.in_normal_form(list)], options)
        inward = self.numbering.inward
        if clauses:
            self._poster.post(list(map(inward, clauses)))
        if bounds:
            counts = [bound.in_normal_form(inward) for bound in bounds]
            self._waiting_weight += sum(count.linear.total + 1 for count in counts)
            self._counts += counts
            encoder.add(counts)
            self._tell_watcher()

    def is_consistent(self) -> bool:
        """Encode the counts, and tell whether the SAT solver sees no contradiction yet."""
        self.encode()
        return self._poster.is_consistent()

    def encode(self) -> None:
        """Give the SAT solver the counts that are waiting."""
        self.check_usable()
        if self._waiting_weight:
            with self._encoding(stop := Stop()):
                self._solver.session.prepare(self._request(stop))
                self._waiting_weight = 0

    def solve_if_easy(self, assumptions: list[int]) -> bool | None:
        """Make the first try alone. It first encodes counts that take only a moment."""
        settings = self._settings
        if 0 < self._waiting_weight <= LIGHT_SUMS:
            self.encode()
        outcome = self._solver.session.solve_if_easy(assumptions, settings.options, settings.tuning)
        return None if outcome is Outcome.UNDECIDED else outcome is Outcome.SATISFIABLE

    def search(
        self, assumptions: list[int], stop: Stop, is_halted: Callable[[], bool] | None
    ) -> bool | None:
        """Solve by our own search. Without ``is_halted``, no other thread can end the call."""

        def halt() -> None:
            stop.request()
            self.backend.interrupt()

        report, reports = Report(), self._solver.search(self._request(stop, assumptions))
        with self._halted_by(halt if is_halted else None), self._encoding(stop), closing(reports):
            if not (is_halted and is_halted()):
                self._waiting_weight += LIGHT_SUMS + 1  # A stop may cut re-encoding short.
                [report] = reports
                self._waiting_weight = 0
        return None if report.is_blank else report.has_solution

    def search_natively(
        self, assumptions: list[int], is_halted: Callable[[], bool] | None
    ) -> bool | None:
        """Encode the counts, and leave the search and its limits to the SAT solver."""
        self.encode()
        raw = self.backend.solver.raw
        can_interrupt = is_halted is not None and self.backend.can.interrupt
        try:
            with self._halted_by(raw.interrupt if can_interrupt else None), ctrl_c_restored():
                if not is_halted:
                    return raw.solve(assumptions)
                return None if is_halted() else raw.solve_limited(assumptions, can_interrupt)
        finally:
            if can_interrupt:
                raw.clear_interrupt()

    def halt(self) -> None:
        """From another thread, end the running call."""
        with self._halting:
            if self._halt:
                self._halt()

    @contextmanager
    def _halted_by(self, halt: Callable[[], None] | None) -> Iterator[None]:
        try:
            self._halt = halt
            yield
        finally:
            with self._halting:
                self._halt = None

    def _request(self, stop: Stop, assumptions: Sequence[int] = ()) -> Request:
        settings = self._settings
        return Request(stop, settings.options, assumptions=assumptions, tuning=settings.tuning)

    @contextmanager
    def _encoding(self, stop: Stop) -> Iterator[None]:
        """Guard a block that may write clauses, and may replace the SAT solver."""
        with stop.on_signals():
            try:
                self._record_clauses()
                with suppress(Stopped):
                    yield
            except TooManyClausesError:
                raise
            except BaseException:
                # That may have struck in the middle of a count. The clauses that were written can
                # stay, since every solution extends to them.
                self._start_over()
                raise
            finally:
                self._solver.worker.join()
                self._tell_watcher()

    def _tell_watcher(self) -> None:
        if watcher := self._settings.watcher:
            watcher(self.statistics())

    def _start_over(self) -> None:
        old = self._solver
        self._solver = LiteralSolver(self.backend, self.numbering.variables, incremental=True)
        self._solver.worker, self._waiting_weight = old.worker, LIGHT_SUMS + 1
        self._solver.encoder.observe(old.encoder.stated.clauses)
        self._solver.encoder.add(self._counts)

    def _record_clauses(self) -> None:
        """Show the user's clauses to the log and to the encoder. The SAT solver has them."""
        with collector_paused():
            for clauses in self._poster.take():
                self.backend.log.add(clauses)
                self.backend.clause_count += len(clauses)
                self._solver.encoder.observe(clauses)
