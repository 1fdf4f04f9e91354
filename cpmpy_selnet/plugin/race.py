"""``CPM_selnet_race``: our SAT search and native CP-SAT at once. The first proof ends both."""

from collections.abc import Callable
from contextlib import closing, suppress
from dataclasses import replace
from queue import Empty, SimpleQueue
from threading import Thread
from typing import Any

import cpmpy as cp
from cpmpy.transformations.normalize import toplevel_list

from ..search.reports import Report, Reports
from ..stopping import POLL, Stop, Stopped
from .expressions import has_global, variables_in
from .internals import fresh_names, set_value
from .ortools_exact import ExactOrtools
from .race_sides import CpSatSide, Found, SatSide, Side
from .reporting import Call, ReportingSolver
from .sat_solver import CPM_selnet

CONSTRAINTS_A_STEP = 100
PATIENCE = 0.2  # seconds for the loser to end, or else half of what the race has taken


class CPM_selnet_race(ReportingSolver):
    """Takes what either ``selnet`` or ``ortools`` takes. ``winner`` names the side that answered.

    ``subsolver`` and the options are those of ``selnet``. Other keywords of ``solve`` are CP-SAT's
    parameters.

    >>> x = cp.boolvar(shape=9)
    >>> solver = CPM_selnet_race(cp.Model(cp.sum(x) <= 4, maximize=cp.sum(x[2:])))
    >>> solver.solve(), solver.objective_value(), solver.winner in ("selnet", "ortools")
    (True, 4, True)
    """

    supported = staticmethod(CPM_selnet.supported)
    version = staticmethod(CPM_selnet.version)

    def __init__(self, cpm_model: Any = None, subsolver: str | None = None, **options: Any) -> None:
        subsolver = subsolver and subsolver.removeprefix("selnet_race").lstrip(":")
        self._sat = SatSide(CPM_selnet(None, subsolver or None, None, **options))
        self._cpsat = CpSatSide(ExactOrtools())
        if not (oracle := self._sat.solver._session.oracle).needs_worker:
            raise oracle.cannot("be stopped by a rival")
        self.winner: str | None = None
        self._objective: tuple[Any, bool] | None = None
        self._revision = 0
        self._threads: list[Thread] = []
        self._heat = Stop()  # of the race that is running
        super().__init__("selnet_race", cpm_model)

    def add(self, cpm_expr: Any) -> "CPM_selnet_race":
        """Add constraints. One side takes them now, and the other during the next race."""
        constraints = toplevel_list(cpm_expr)
        behind = self._give(constraints, lambda solver: solver.add(constraints))
        for start in range(0, len(constraints), CONSTRAINTS_A_STEP):
            behind.constraints.append(constraints[start : start + CONSTRAINTS_A_STEP])
        return self

    __add__ = add

    def objective(self, expr: Any, minimize: bool) -> None:
        behind = self._give([expr], lambda solver: solver.objective(expr, minimize))
        self._sat.objective = self._cpsat.objective = self._bound = None
        self._objective = behind.objective = expr, minimize

    def has_objective(self) -> bool:
        return self._objective is not None

    def _give(self, expressions: list[Any], post: Callable[[Any], Any]) -> Side:
        """Post to the side that is quicker at it, or else to the other. Returns the one left."""
        self._heat.request()
        self._join(Stop())
        first, second = (self._sat, self._cpsat)[:: -1 if has_global(expressions) else 1]
        try:
            post(first.solver)
        except Exception as refusal:
            try:
                post(second.solver)
            except Exception:
                raise refusal from None
            first, second = second, first
        self.user_vars.update(variables_in(expressions).values())
        self._revision += 1
        return second

    def _assign(self, solution: Found | None) -> None:
        for x, value in solution.values() if solution else [(x, None) for x in self.user_vars]:
            set_value(x, bool(value) if value is not None and x.is_bool() else value)

    def _search(self, call: Call) -> Reports:
        self._cpsat.check(call.options)
        self._sat.solver._session.options.updated(self._sat.options_in(call))
        return self._enumerate(call) if call.request.wants_all else self._solve(call)

    def _solve(self, call: Call) -> Reports:
        revision = None
        while revision is None or (revision != self._revision and self._objective):
            revision = self._revision  # a callback may add constraints
            yield from self._race(call)

    def _race(self, call: Call) -> Reports:
        stop, revision, self.winner = call.request.stop, self._revision, None
        self._join(stop)
        self._heat = heat = Stop()
        heat.deadline = stop.deadline
        call = call._replace(request=replace(call.request, stop=heat, wants_all=False))
        events: SimpleQueue[tuple[Side, Report | Exception | None]] = SimpleQueue()
        best, inbox, errors, running = Report(), list[Found](), list[Exception](), 2
        self._cpsat.reset()
        self._start(self._cpsat, call, events)
        self._start(self._sat, self._sat.listening(call, inbox, lambda: best.bound), events)
        try:
            while running and revision == self._revision:
                try:
                    side, event = events.get(timeout=POLL)
                except Empty:
                    stop.check()
                    side, event = self._cpsat, Report(bound=self._cpsat.solver.objective_bound())
                if not isinstance(event, Report):
                    errors, running = errors + ([event] if event else []), running - 1
                elif (merged := self._merged(best, event)) is not best:
                    if merged.solution is not best.solution or merged.is_complete:
                        self.winner = side.name
                    if merged.solution is not best.solution and side is self._cpsat:
                        inbox[:] = [merged.solution]
                    if is_over := merged.is_complete or not self._objective:
                        heat.request()
                    yield (best := merged)
                    if is_over:
                        return
        finally:
            heat.request()
            with suppress(Stopped):
                wait = Stop(PATIENCE if stop.is_due else max(PATIENCE, stop.elapsed / 2))
                self._join(wait)
                self._sat.solver._session.worker.join(wait)
        if len(errors) == 2:
            raise errors[0]

    def _start(self, side: Side, call: Call, events: SimpleQueue[Any]) -> None:
        variables = set(self.user_vars)

        def run() -> None:
            try:
                with suppress(Stopped):
                    side.run(call, variables, lambda report: events.put((side, report)))
                events.put((side, None))
            except Exception as error:
                events.put((side, error))

        self._threads.append(Thread(target=run, name="selnet"))
        self._threads[-1].start()

    def _join(self, stop: Stop) -> None:
        while self._threads:
            self._threads[-1].join(POLL)
            if self._threads[-1].is_alive():
                stop.check()
            else:
                self._threads.pop()

    def _merged(self, best: Report, news: Report) -> Report:
        """The better solution and the tighter bound. It is ``best`` itself if neither moves."""
        if not self._objective or (news.is_complete and news.solution is None):
            return news if news.solution or news.is_complete else best
        sign, merged = 1 if self._objective[1] else -1, best
        if news.value is not None and (best.value is None or sign * news.value < sign * best.value):
            merged = merged._replace(solution=news.solution, value=news.value)
        if news.bound is not None and (best.bound is None or sign * news.bound > sign * best.bound):
            merged = merged._replace(bound=news.bound)
        if news.is_complete or (merged.solution and merged.value == merged.bound):
            merged = merged._replace(bound=merged.value, is_complete=True)
        return merged

    def _enumerate(self, call: Call) -> Reports:
        """The race settles whether there is a solution, and the optimum. Then one side goes on."""
        *_, first = Report(), *self._solve(call)
        if first.solution is None or (self._objective and not first.is_complete):
            yield first._replace(solution=None, value=None)
            return
        self._join(call.request.stop)
        ours, found = self._sat.listening(call, [first.solution], lambda: first.bound), False
        try:
            with closing(self._sat.reports(ours, self.user_vars)) as reports:
                for report in reports:
                    found = True
                    yield report
                    self._sat.catch_up(call.request.stop)
        except Exception as error:
            if found or isinstance(error, Stopped):
                raise
            yield from self._enumerate_by_races(call, first)

    def _enumerate_by_races(self, call: Call, report: Report) -> Reports:
        """For a model that only CP-SAT takes. What is ruled out stays so only under a guard."""
        with fresh_names():
            active = cp.boolvar()
        call, optimum = call._replace(assumed=[*call.assumed, active]), report.value
        while True:
            yield report._replace(is_complete=False)
            self.add(active.implies(cp.any([x != v for x, v in report.solution.values()])))
            self.user_vars.discard(active)
            *_, after = Report(), *self._solve(call)
            if after.solution is None or after.value != optimum:
                yield report._replace(is_complete=after.is_complete)
                return
            report = after
