"""What our three CPMpy solvers share: options, clock, hints, status, ``solve`` and ``solveAll``."""

from collections.abc import Callable, Iterable
from contextlib import closing
from dataclasses import replace
from typing import Any

from cpmpy.solvers.solver_interface import ExitStatus, SolverInterface, SolverStatus

from ..encoding.options import Options, TooManyClausesError
from ..encoding.sink import collector_paused
from ..frontends.internals import BoolVar, IntVar, set_value
from ..frontends.translation.variables import Values
from ..search.progress import announced
from ..search.reports import Report, Reports, Request, once
from ..support.stopping import Stop
from .arguments import (
    assumed_literals,
    check_display,
    check_model,
    check_solution_limit,
    hinted_values,
    stop_after,
)

_STATUSES = {  # The key says whether there is a solution, and whether the search is complete.
    (False, False): ExitStatus.UNKNOWN,
    (False, True): ExitStatus.UNSATISFIABLE,
    (True, False): ExitStatus.FEASIBLE,
    (True, True): ExitStatus.OPTIMAL,
}


class SolverBase(SolverInterface):
    """A CPMpy solver made of one generator: a subclass gives ``_search``, which yields reports."""

    _options = Options()
    _hint: Values = ()
    _core: list[BoolVar] | None = None
    _bound: int | None = None
    _changes = 0  # A subclass raises this with each new constraint or objective.

    def solve(
        self,
        time_limit: float | None = None,
        assumptions: Iterable[BoolVar] | None = None,
        display: Any = None,
        *,
        strategy: str = "auto",
        verbose: bool = False,
        **options: Any,
    ) -> bool:
        """Find a solution; with an objective, the best one.

        ``time_limit`` counts the encoding too. ``display`` is called, or printed if it is an
        expression, for each improving solution. On Ctrl-C the best so far keeps its values.
        """
        request = Request(stop_after(time_limit), strategy=strategy, verbose=verbose)
        self._run(request, assumptions, options, display)
        return self._solve_return(self.cpm_status)

    def solveAll(
        self,
        display: Any = None,
        time_limit: float | None = None,
        solution_limit: int | None = None,
        call_from_model: bool = False,
        assumptions: Iterable[BoolVar] | None = None,
        *,
        strategy: str = "auto",
        verbose: bool = False,
        **options: Any,
    ) -> int:
        """Count the solutions, each once; with an objective, the optimal ones.

        The status is OPTIMAL only if all were found. The solver can be used again afterwards.
        """
        check_solution_limit(solution_limit)
        stop = stop_after(time_limit)
        request = Request(stop, strategy=strategy, verbose=verbose, wants_all=True)
        return self._run(request, assumptions, options, display, solution_limit)

    def objective_bound(self) -> int | None:
        """The best bound on the objective that the last ``solve`` has proved."""
        return self._bound

    def get_core(self) -> list[BoolVar]:
        """The assumptions that the last ``solve`` found unsatisfiable together."""
        if self._core is None:
            raise ValueError("get_core needs an unsatisfiable solve(assumptions=[...]) before it")
        return list(self._core)

    def solution_hint(self, cpm_vars: Any, vals: Any) -> None:
        """Try these values first, for Boolean and integer variables."""
        self._hint = hinted_values(cpm_vars, vals)

    def statistics(self) -> dict[str, Any]:
        """The ``network`` in use, how many ``counts`` it has encoded, and at what cost.

        The cost is in ``variables`` and ``clauses``.
        """
        raise NotImplementedError

    def _take_model(self, cpm_model: Any) -> None:
        """Add the constraints and the objective of the model that the constructor was given."""
        check_model(cpm_model)
        if cpm_model is not None:
            self.add(cpm_model.constraints)
            if cpm_model.objective_ is not None:
                self.objective(cpm_model.objective_, cpm_model.objective_is_min)

    def _configured(self, keywords: dict[str, Any]) -> Options:
        """Return the options as a call's keywords change them. A subclass takes out its own."""
        return self._options.updated(keywords)

    def _search(self, request: Request) -> Reports:
        """Refuse the request, or return a search that has not started yet."""
        raise NotImplementedError

    def _restarting(self, search: Callable[[Request], Reports], request: Request) -> Reports:
        """Start the search again, from its last solution, when a callback changes the model."""
        while True:
            changes = self._changes
            with closing(search(request)) as reports:
                for report in reports:
                    yield report
                    if changes != self._changes and (request.wants_all or report.value is not None):
                        break
                else:
                    return
            request = replace(request, hint=once(report.solution() if report.solution else ()))

    def _run(
        self,
        request: Request,
        assumptions: Iterable[BoolVar] | None,
        keywords: dict[str, Any],
        display: Any,
        limit: int | None = None,
    ) -> int:
        check_display(display)
        assumed = assumed_literals(assumptions)
        request = replace(
            request,
            options=self._configured(keywords),
            is_watched=display is not None or request.wants_all,
            assumptions=assumed,
            hint=once(self._hint),
        )
        reports = self._search(request)
        if assumptions is not None:
            self.assumption_vars = assumed
        before, self._options, self._core = self._options, request.options, None
        try:
            with request.stop.on_signals():
                latest, count = self._follow(reports, request, display, limit)
        except TooManyClausesError:
            self._options = before
            raise
        if latest.is_unsatisfiable and assumptions is not None:
            self._core = [assumed[place] for place in latest.core]
        return count

    def _follow(
        self, reports: Reports, request: Request, display: Any, limit: int | None
    ) -> tuple[Report, int]:
        """Show each new solution. Returns the last report that stands, and how many there were."""
        latest, count = Report(), 0
        is_repeat = _repeat_detector([] if display is None or request.wants_all else self.user_vars)

        def displayed(report: Report) -> Report:
            """Show a solution. If the callback changes the model, it is no longer the best."""
            changes = self._changes
            self._show(report._replace(is_complete=False), request.stop)
            if request.wants_all or not is_repeat(report.value):
                self.print_display(display)
            is_optimising = report.value is not None and not request.wants_all
            return Report() if is_optimising and changes != self._changes else report

        try:
            with closing(reports):
                for report in announced(reports, request, self.statistics):
                    is_new = report.has_new_solution(latest)
                    latest, count = report, count + is_new
                    if is_new and count == 1:
                        self._hint = ()
                    if is_new and display is not None:
                        latest = displayed(report)
                    if is_new and count == limit:
                        break
        finally:
            self._show(latest, request.stop)
        return latest, count

    def _show(self, report: Report, stop: Stop) -> None:
        with collector_paused():
            for x, value in report.solution() if report.solution else ():
                set_value(x, bool(value) if x.is_bool() else value)
        for x in () if report.solution else self.user_vars:
            set_value(x, None)
        # As in CPMpy, a float objective has a value here only if that is a whole number.
        value = report.value
        self.objective_value_ = int(value) if value is not None and value == int(value) else None
        self._bound = report.bound
        self.cpm_status = SolverStatus(self.name)
        self.cpm_status.exitstatus = _STATUSES[report.has_solution, report.is_complete]
        self.cpm_status.solve_time = stop.elapsed


def _repeat_detector(variables: Iterable[IntVar]) -> Callable[[int | None], bool]:
    """Make a function that tells whether a solution is the same as the one before it.

    After a callback has added a constraint, the search starts again from the same solution. If
    that were shown again, a callback that always adds something would never let the search end.
    """
    watched, last = list(variables), None

    def is_repeat(value: int | None) -> bool:
        nonlocal last
        before, last = last, [value, *(x.value() for x in watched)]
        return before == last

    return is_repeat
