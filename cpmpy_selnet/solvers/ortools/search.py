"""``ExactOrtools``: CPMpy's own CP-SAT solver, with exact values, bounds and statuses."""

from collections.abc import Callable
from contextlib import closing
from typing import Any

from cpmpy.exceptions import NotSupportedError
from ortools.sat.python import cp_model

from ...cpsat.hints import hint_covers
from ...cpsat.objective import ProtoObjective, is_within_gap
from ...cpsat.parameters import (
    assign,
    check_parameters,
    complaint_of,
)
from ...cpsat.proto import assuming
from ...cpsat.running import CpSatRun, StoppableSolver
from ...encoding.options import KEYWORDS, Options
from ...frontends.internals import (
    parameter_for_ortools,
)
from ...frontends.translation.variables import Values
from ...search.reports import Report, Reports, Request, merged, with_solutions_as
from ...support.stopping import Stop
from ..arguments import stop_after
from .cores import core_places
from .enumeration import EVERY_SOLUTION, Listing, at_cost
from .listening import ListenedRequest, Listener
from .model import PostedModel
from .parameters import ending_on_ctrl_c, preferred, required


class ExactOrtools(PostedModel):
    """Searches with CP-SAT. Its parameters last from call to call, as in CPMpy."""

    def __init__(self, cpm_model: Any = None, subsolver: None = None) -> None:
        self._stops: list[Stop] = []  # Each search that is going on has one.
        self.ort_solver = StoppableSolver(self._stops)
        super().__init__(cpm_model, subsolver)

    def solve(  # type: ignore[override]
        self,
        time_limit: float | None = None,
        assumptions: Any = None,
        solution_callback: Any = None,
        display: Any = None,
        *,
        verbose: bool = False,
        stop: Stop | None = None,
        **parameters: Any,
    ) -> bool:
        """As ``CPM_ortools.solve``. Keywords that are not our options are CP-SAT's parameters.

        ``stop`` takes the place of ``time_limit``, and lets another thread end the search.
        """
        if stop is not None and not isinstance(stop, Stop):
            raise TypeError(f"stop must be a Stop, got {stop!r}")
        stop = stop or stop_after(time_limit)
        if solution_callback is None:
            self._run(Request(stop, verbose=verbose), assumptions, parameters, display)
        elif isinstance(solution_callback, cp_model.CpSolverSolutionCallback):
            request = ListenedRequest(stop, verbose=verbose, listener=Listener(solution_callback))
            # With a display, the variables have their values by the time that the callback runs.
            self._run(request, assumptions, parameters, lambda: None)
        else:
            kind = type(solution_callback).__name__
            raise TypeError(f"solution_callback must be a CpSolverSolutionCallback, got {kind}")
        return self._solve_return(self.cpm_status)

    def statistics(self) -> dict[str, Any]:
        return {"network": "none", "counts": 0, "variables": 0, "clauses": 0}

    def is_enough(self, report: Report) -> bool:
        """Tell whether the user's parameters let the search end at this report."""
        parameters = self.ort_solver.parameters
        return parameters.stop_after_first_solution or is_within_gap(
            parameters, report.value, report.bound
        )

    def set_parameters(self, parameters: dict[str, Any]) -> None:
        """Set CP-SAT's parameters for all later calls: all of them, or on an error none."""
        if given := {k: parameter_for_ortools(k, v, self) for k, v in parameters.items()}:
            check_parameters(given)
            assign(self.ort_solver.parameters, given)

    def search(self, request: Request) -> Reports:
        """Search without setting the variables' values or the status, as a side of a race does."""
        return self._search(request)

    def _configured(self, keywords: dict[str, Any]) -> Options:
        options = self._options.updated({k: v for k, v in keywords.items() if k in KEYWORDS})
        self.set_parameters({k: v for k, v in keywords.items() if k not in KEYWORDS})
        return options

    def _search(self, request: Request) -> Reports:
        self._poster.check_names(request.assumptions)
        return self._reports(request)

    def _reports(self, request: Request) -> Reports:
        self.ort_status = cp_model.UNKNOWN
        self._look_for_holes()  # The user may have added to the native model.
        self._stops.append(request.stop)
        try:
            if request.wants_all:
                yield from self._enumerate(request)
            elif isinstance(request, ListenedRequest):
                yield from self._best(request)
            else:
                yield from self._restarting(self._best, request)
        finally:
            self._stops.remove(request.stop)

    def _prepare(self, request: Request) -> Any:
        """Return the model to search. A subclass finishes it here."""
        return self._model

    def _runs(self, request: Request) -> Reports:
        """Search for a solution, or for the best. A subclass may take several runs for that."""
        yield from self._run_cpsat(self._prepare(request), request, {})

    def _best(self, request: Request) -> Reports:
        if hint := request.hint():
            self._write_hint(hint)
        objective = ProtoObjective.of(self._model)
        best = self._in_own_terms(Report(bound=objective.least if objective else None), objective)
        yield best
        with closing(self._runs(request)) as reports:
            for report in reports:
                if best is not (best := merged(best, report, self._sign)):
                    yield best

    def _enumerate(self, request: Request) -> Reports:
        best = Report()
        if self._sign:
            *_, best = best, *self._best(request)
            if not best.has_solution or not best.is_complete:
                yield best._replace(solution=None, value=None)
                return
        listing = Listing(best)

        def new_solutions(request: Request) -> Reports:
            model = self._prepare(request)
            if objective := ProtoObjective.of(model):
                if objective.is_float:
                    raise NotSupportedError(
                        "the optimal solutions of a float objective cannot be listed"
                    )
                assert best.value is not None
                model = at_cost(model, objective, self._cost_of(best.value, objective))
            yield from listing.new_among(self._run_cpsat(model, request, EVERY_SOLUTION))

        yield from self._restarting(new_solutions, request)

    def _run_cpsat(self, model: Any, request: Request, settings: dict[str, Any]) -> Reports:
        """Run CP-SAT once with these settings, and report in CPMpy's terms."""
        shown = sorted(((x, self.solver_var(x).index) for x in self.user_vars), key=lambda p: p[1])
        assumed = [literal.index for literal in self.solver_vars(request.assumptions)]
        objective, parameters = ProtoObjective.of(model), self.ort_solver.parameters
        is_hinted = hint_covers(model, (index for _, index in shown))
        settings = preferred(parameters, objective, self._has_holes or is_hinted) | settings
        settings = required(parameters, settings, bool(assumed))
        enumerates = settings.get("enumerate_all_solutions") or parameters.enumerate_all_solutions

        def values_in(solution: list[int]) -> Callable[[], Values]:
            return lambda: [(x, solution[index]) for x, index in shown]

        # A callback may add constraints, and CP-SAT must not see its model change.
        searched = assuming(model, assumed) if assumed or request.is_watched else model
        listener = request.listener if isinstance(request, ListenedRequest) else Listener()
        with ending_on_ctrl_c(parameters, request.stop):
            run = CpSatRun(self.ort_solver, searched, listener.callback, listener.hear)
            with closing(with_solutions_as(values_in, run.reports(request, settings))) as reports:
                for report in reports:
                    self.ort_status = run.status
                    if run.status == cp_model.INFEASIBLE:
                        core = core_places(self.ort_solver, searched, assumed, request.stop)
                        report = report._replace(core=core)
                    elif run.status == cp_model.OPTIMAL and enumerates and not objective:
                        report = report._replace(is_complete=True)
                    yield self._in_own_terms(report, objective)
        if run.status == cp_model.MODEL_INVALID:
            problem = complaint_of(self.ort_solver)
            raise ValueError(f"CP-SAT refuses the model or its parameters: {problem}")
