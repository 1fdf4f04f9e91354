"""What our three CPMpy solvers share: options, clock, hints, status, ``solve`` and ``solveAll``."""

from collections.abc import Callable, Iterable
from contextlib import closing, nullcontext
from dataclasses import replace
from inspect import currentframe
from traceback import walk_stack
from typing import Any

from cpmpy import Model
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
_CALLS_OF_A_MODEL = Model.solve.__code__, Model.solveAll.__code__
MANY_VARIABLES = 500  # Reading the values of more would set the garbage collector off.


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
        request = Request(stop_after(time_limit), self._options, strategy=strategy, verbose=verbose)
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

        The cost is in ``variables`` and ``clauses``. ``steps`` says how often each step for a
        hard search has run, and ``answered_by`` names the one that gave the latest answer.
        """
        raise NotImplementedError

    def _take_model(self, cpm_model: Any) -> None:
        """Add the constraints and the objective of the model that the constructor was given."""
        check_model(cpm_model)
        if cpm_model is None:
            return
        try:
            self.add(cpm_model.constraints)
            if cpm_model.objective_ is not None:
                self.objective(cpm_model.objective_, cpm_model.objective_is_min)
        except (KeyboardInterrupt, SystemExit):
            self._set_status(ExitStatus.UNKNOWN)
            _tell_model(self.status(), cpm_model)
            raise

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
        """Make one call, and return the number of solutions. Bad arguments change no status."""
        earlier = self.cpm_status
        try:
            return self._call(request, assumptions, keywords, display, limit)
        except BaseException as error:
            if self.cpm_status is earlier and not isinstance(error, Exception):
                self._set_status(ExitStatus.UNKNOWN, request.stop.elapsed)
            if self.cpm_status is not earlier:
                _tell_model(self.status(), self)
            raise

    def _call(
        self,
        request: Request,
        assumptions: Iterable[BoolVar] | None,
        keywords: dict[str, Any],
        display: Any,
        limit: int | None,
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
        displayed = None if display is None else self._displaying(display, request)
        try:
            with closing(reports):
                for report in announced(reports, request, self.statistics):
                    is_new, latest = report.has_new_solution(latest), report
                    if not is_new:
                        continue
                    if (count := count + 1) == 1:
                        self._hint = ()
                    if displayed:
                        latest = displayed(report)
                    if count == limit:
                        break
        finally:
            self._show(latest, request.stop, latest.is_complete)
        return latest, count

    def _displaying(self, display: Any, request: Request) -> Callable[[Report], Report]:
        """Make a function that shows a solution, and returns the report that stands afterwards.

        If the callback changes the model, the solution is no longer the best.
        """
        is_repeat = _repeat_detector([] if request.wants_all else self.user_vars)

        def displayed(report: Report) -> Report:
            changes = self._changes
            self._show(report, request.stop, is_complete=False)
            if request.wants_all or not is_repeat(report.value):
                self.print_display(display)
            is_optimising = report.value is not None and not request.wants_all
            return Report() if is_optimising and changes != self._changes else report

        return displayed

    def _show(self, report: Report, stop: Stop, is_complete: bool) -> None:
        """Set the values and the status. Until all the values are there, that claims nothing."""
        status = self._set_status(ExitStatus.UNKNOWN)
        if report.solution:
            with collector_paused() if len(self.user_vars) > MANY_VARIABLES else nullcontext():
                for x, value in report.solution():
                    set_value(x, bool(value) if isinstance(x, BoolVar) else value)
        else:
            for x in self.user_vars:
                set_value(x, None)
        # As in CPMpy, a float objective has a value here only if that is a whole number.
        value = report.value
        self.objective_value_ = int(value) if value is not None and value == int(value) else None
        self._bound = report.bound
        status.exitstatus = _STATUSES[report.has_solution, is_complete]
        status.solve_time = stop.elapsed

    def _set_status(self, exit_status: ExitStatus, seconds: float = 0) -> SolverStatus:
        self.cpm_status = status = SolverStatus(self.name)
        status.exitstatus, status.solve_time = exit_status, seconds
        return status


def _tell_model(status: SolverStatus, held: object) -> None:
    """Give a status to the model whose ``solve`` or ``solveAll`` has ``held`` among its locals.

    Those methods take the solver's status only if it returns. After an exception, the model would
    keep the status of an earlier call, beside the values of this one.
    """
    for frame, _ in walk_stack(currentframe()):
        if frame.f_code in _CALLS_OF_A_MODEL and any(x is held for x in frame.f_locals.values()):
            frame.f_locals["self"].cpm_status = status
            return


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
