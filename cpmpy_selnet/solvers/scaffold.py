"""CPMpy's ``solve`` and ``solveAll``, for solvers whose search is a stream of reports."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import closing, suppress
from typing import Any, NamedTuple

from cpmpy.expressions.utils import flatlist
from cpmpy.solvers.solver_interface import ExitStatus, SolverInterface, SolverStatus

from ..reading.internals import BoolVar, IntVar
from ..search.progress import announced
from ..search.reports import Report, Reports, Request
from ..support.stopping import Stop, Stopped

Values = Sequence[tuple[IntVar, int]]
_STATUSES = {  # by whether there is a solution, and whether the search is complete
    (False, False): ExitStatus.UNKNOWN,
    (False, True): ExitStatus.UNSATISFIABLE,
    (True, False): ExitStatus.FEASIBLE,
    (True, True): ExitStatus.OPTIMAL,
}


class Call(NamedTuple):
    """A request, and the part of it that is in CPMpy's terms."""

    request: Request
    assumed: Sequence[BoolVar]
    hint: Values
    options: dict[str, Any]


def _repeat_detector(variables: Iterable[IntVar]) -> Callable[[int | None], bool]:
    """After a callback has added a constraint, the search starts again from the same solution.

    Shown that again, a callback that always adds would keep the search from ever ending.
    """
    watched, last = list(variables), None

    def is_repeat(value: int | None) -> bool:
        nonlocal last
        before, last = last, [value, *(x.value() for x in watched)]
        return before == last

    return is_repeat


class ReportingSolver(SolverInterface):
    _hint: Values = ()
    _core: list[BoolVar] | None = None
    _bound: int | None = None
    _changes = 0  # for a subclass to raise with each new constraint or objective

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
        request = Request(Stop(time_limit), strategy, verbose)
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
        request = Request(Stop(time_limit), strategy, verbose, wants_all=True)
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
        variables, values = flatlist([cpm_vars]), flatlist([vals])
        if len(variables) != len(values) or not all(isinstance(x, IntVar) for x in variables):
            raise ValueError("solution_hint needs variables, and one value for each")
        self._hint = list(zip(variables, map(int, values), strict=True))

    def _search(self, call: Call) -> Reports:
        """Refuse the call, or return a search that has not started yet."""
        raise NotImplementedError

    def _assign(self, solution: Any) -> None:
        """Give the user's variables the values of a reported solution, or of None."""
        raise NotImplementedError

    def _run(
        self,
        request: Request,
        assumptions: Iterable[BoolVar] | None,
        options: dict[str, Any],
        display: Any,
        limit: int | None = None,
    ) -> int:
        assumed = [] if assumptions is None else flatlist(list(assumptions))
        for literal in assumed:
            if not isinstance(literal, BoolVar):
                raise TypeError(f"assumptions must be Boolean variables, got {literal}")
        reports = self._search(Call(request, assumed, self._hint, options))
        if assumptions is not None:
            self.assumption_vars = assumed
        latest, count, self._core = Report(), 0, None
        is_repeat = _repeat_detector([] if display is None or request.wants_all else self.user_vars)

        def displayed(report: Report) -> Report:
            """Returns what still stands: no best solution, once a callback changes the model."""
            changes = self._changes
            self._show(report._replace(is_complete=False), request.stop)
            if request.wants_all or not is_repeat(report.value):
                self.print_display(display)
            is_optimising = report.value is not None and not request.wants_all
            return Report() if is_optimising and changes != self._changes else report

        with request.stop.on_signals():
            try:
                with closing(reports), suppress(Stopped):
                    for report in announced(reports, request):
                        is_new = report.solution is not None and report.solution is not latest[0]
                        latest, count = report, count + is_new
                        if is_new and count == 1:
                            self._hint = ()
                        if is_new and display is not None:
                            latest = displayed(report)
                        if is_new and count == limit:
                            break
            finally:
                self._show(latest, request.stop)
        is_refuted = latest.is_complete and latest.solution is None and assumptions is not None
        self._core = [assumed[place] for place in latest.core] if is_refuted else None
        return count

    def _show(self, report: Report, stop: Stop) -> None:
        self._assign(report.solution)
        self.objective_value_, self._bound = report.value, report.bound
        self.cpm_status = SolverStatus(self.name)
        self.cpm_status.exitstatus = _STATUSES[report.solution is not None, report.is_complete]
        self.cpm_status.solve_time = stop.elapsed
