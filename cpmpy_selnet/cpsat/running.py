"""CP-SAT as a search: a stream of reports, within reach of a ``Stop``."""

from collections.abc import Callable, Iterator
from concurrent.futures import wait
from contextlib import ExitStack, contextmanager
from queue import Empty, Queue
from threading import Event
from typing import Any

from ortools.sat.python import cp_model
from ortools.sat.python.cp_model import CpSolver

from ..search.reports import Report, Reports, Request
from ..support.stopping import POLL, Stop, in_background
from ..support.threads import are_greenlets
from .objective import ProtoObjective
from .parameters import passing
from .proto import listed

_HAS_SOLUTION = (cp_model.FEASIBLE, cp_model.OPTIMAL)


@contextmanager
def overridden(holder: Any, settings: dict[str, Any]) -> Iterator[None]:
    """Set attributes for the block alone. They may hide methods, which come back afterwards."""
    own = getattr(holder, "__dict__", {})
    methods = [name for name in settings if name not in own and callable(getattr(holder, name))]
    before = {name: getattr(holder, name) for name in settings if name not in methods}
    try:
        for name, value in settings.items():
            setattr(holder, name, value)
        yield
    finally:
        for name, value in before.items():
            setattr(holder, name, value)
        for name in methods:
            own.pop(name, None)


class StoppableSolver(CpSolver):
    """A ``CpSolver`` whose ``stop_search`` also requests the stops that are in a list just then.

    So it ends a search that is still encoding, or that is between two runs.
    """

    def __init__(self, stops: list[Stop]) -> None:
        super().__init__()
        self._stops = stops

    def stop_search(self) -> None:
        for stop in list(self._stops):
            stop.request()
        super().stop_search()


class CpSatRun:
    """One call of ``solver.solve``, in a thread. Reports hold CP-SAT's list of values, and costs.

    ``on_solution`` is called in CP-SAT's thread, after each solution has been reported, with that
    report and with the method by which ``callback`` would have heard of it.
    """

    def __init__(
        self,
        solver: Any,
        model: Any,
        callback: Any = None,
        on_solution: Callable[[Report, Callable[[], None]], object] | None = None,
    ) -> None:
        self.status: Any = cp_model.UNKNOWN
        self._solver, self._model, self.objective = solver, model, ProtoObjective.of(model)
        self._callback = callback or cp_model.CpSolverSolutionCallback()
        self._on_solution = on_solution if callback else None
        self._news: Queue[tuple[Report, Event] | None] = (
            Queue()
        )  # None means that the run has ended
        self._is_left, self._last = False, Report()
        self._errors: list[BaseException] = []

    def reports(self, request: Request, settings: dict[str, Any]) -> Reports:
        """Run CP-SAT with ``settings`` as parameters for this run alone, and report on it."""
        if request.is_watched and are_greenlets():  # The caller could not run to look.
            raise RuntimeError("CP-SAT cannot show solutions once gevent has patched threading")
        solver, stop, callback = self._solver, request.stop, self._callback
        # CP-SAT's own handler of Ctrl-C works only in the thread that the signal goes to.
        settings = {"catch_sigint_signal": False} | settings
        seconds = settings.get("max_time_in_seconds", stop.seconds_left)
        settings["max_time_in_seconds"] = min(seconds, solver.parameters.max_time_in_seconds)
        with ExitStack() as stack:
            stack.enter_context(passing(solver.parameters, settings))
            stack.enter_context(overridden(callback, self._hooks(request)))
            if self.objective:
                stack.enter_context(overridden(solver, {"best_bound_callback": self._on_bound()}))
            result = in_background(
                lambda: solver.solve(self._model, callback), lambda: self._halt(stop)
            )
            result.add_done_callback(lambda _: self._news.put(None))
            try:
                yield from self._listen(request)
            finally:
                self._is_left = True
                while not result.done():  # CP-SAT misses a request that comes before it has started
                    self._end_run()
                    wait([result], POLL / 10)
                self.status = result.result()
        if self._errors:
            raise self._errors[0]
        if self.status != cp_model.MODEL_INVALID:
            yield self._final_report()

    def _end_run(self) -> None:
        """End this run only. The caller may start another, as after a change to the model."""
        CpSolver.stop_search(self._solver)

    def _halt(self, stop: Stop) -> None:
        """End the whole search, because Python is exiting."""
        self._is_left = True
        stop.request()
        self._end_run()

    def _listen(self, request: Request) -> Reports:
        while True:
            if request.stop.is_requested or self._errors:
                self._end_run()
            try:
                news = self._news.get(timeout=POLL)
            except Empty:
                continue
            if news is None:
                return
            report, seen = news
            yield report
            seen.set()

    def _hooks(self, request: Request) -> dict[str, Any]:
        call_back, stop_search = self._callback.OnSolutionCallback, self._callback.StopSearch

        def on_solution() -> None:
            report = self._report(self._callback.Response())
            self._news.put((report, seen := Event()))
            while request.is_watched and not seen.wait(POLL):
                if self._is_left:
                    return
            try:
                if self._on_solution and not self._errors:
                    self._on_solution(report, call_back)
            except BaseException as error:  # In CP-SAT's thread, it would abort the process.
                self._errors.append(error)

        def on_stop() -> None:
            request.stop.request()
            stop_search()

        return {"OnSolutionCallback": on_solution, "StopSearch": on_stop}

    def _on_bound(self) -> Callable[[float], None]:
        users, objective = self._solver.best_bound_callback, self.objective
        assert objective

        def on_bound(shown: float) -> None:
            self._news.put((Report(bound=objective.bound_from(shown)), Event()))
            if users:
                users(shown)

        return on_bound

    def _report(self, response: Any) -> Report:
        if (solution := listed(response.solution)) != self._last.solution:
            self._last = Report(solution, self.objective.cost(solution) if self.objective else None)
        return self._last

    def _final_report(self) -> Report:
        if self.status == cp_model.INFEASIBLE:
            return Report(is_complete=True)
        response = self._solver.response_proto
        report = self._report(response) if self.status in _HAS_SOLUTION else Report()
        if not self.objective or not report.has_solution:  # Its bounds were reported as they came.
            return report
        bound = self.objective.final_bound(response, report.value)
        return report._replace(bound=bound, is_complete=bound == report.value)
