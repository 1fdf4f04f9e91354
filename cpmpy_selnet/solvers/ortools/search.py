"""``ExactOrtools``: CPMpy's own CP-SAT solver, with exact values, bounds and statuses."""

import signal
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, closing, contextmanager, nullcontext
from typing import Any

from cpmpy.exceptions import NotSupportedError
from ortools.sat.python import cp_model

from ...cpsat.hints import hint_covers, set_hint
from ...cpsat.objective import ProtoObjective, is_within_gap, sign_of
from ...cpsat.parameters import (
    SAFER_PRESOLVE,
    assign,
    check_parameters,
    complaint_of,
    has_holes,
    names_set_in,
)
from ...cpsat.proto import ProtoLinear, assuming, sizes
from ...cpsat.running import CpSatRun, overridden
from ...encoding.options import KEYWORDS, Options
from ...frontends.internals import IntVar, named_literal, parameter_for_ortools, variable_of
from ...frontends.translation.variables import Values
from ...search.reports import Report, Reports, Request, merged, with_solutions_as
from ...support.stopping import Stop
from ..base import SolverBase
from .posting import PostingOrtools

# With several workers, CP-SAT leaves solutions out.
_EVERY_SOLUTION = {
    "enumerate_all_solutions": True,
    SAFER_PRESOLVE: True,
    "stop_after_first_solution": False,
    "num_workers": 1,
}

_SHORT_CHECK = {
    SAFER_PRESOLVE: True,
    "max_number_of_conflicts": 100,
    "num_workers": 1,
    "stop_after_first_solution": True,
}


class ExactOrtools(SolverBase, PostingOrtools):
    """Searches with CP-SAT. Its parameters last from call to call, as in CPMpy."""

    _callback: Any = None
    _last_shown: Any = None  # the cost of the last solution that the callback has seen
    _has_holes, _scanned = False, (0, 0)  # in so many of the model's variables and constraints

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
        if solution_callback is not None:  # so that it finds the solver's values up to date
            display = _nothing
        request = Request(stop or Stop(time_limit), verbose=verbose)
        with overridden(self, {"_callback": solution_callback, "_last_shown": None}):
            self._run(request, assumptions, parameters, display)
        return self._solve_return(self.cpm_status)

    def solution_hint(self, cpm_vars: Any, vals: Any) -> None:
        """Suggest values, for this and later calls of ``solve``."""
        super().solution_hint(cpm_vars, vals)
        self._write_hint(self._hint)
        self._hint = ()

    def statistics(self) -> dict[str, Any]:
        return {"network": "none", "counts": 0, "variables": 0, "clauses": 0}

    def is_enough(self, report: Report) -> bool:
        """Whether the user's parameters let the search end at this report."""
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

    @contextmanager
    def _extending(self, variables: dict[str, IntVar]) -> Iterator[None]:
        yield
        self._look_for_holes()
        self._changes += 1

    def _look_for_holes(self) -> None:
        self._has_holes = self._has_holes or has_holes(self.ort_model, *self._scanned)
        self._scanned = sizes(self.ort_model)

    def _search(self, request: Request) -> Reports:
        def on_stop() -> None:
            request.stop.request()
            stop_search()

        stop_search = self.ort_solver.stop_search
        self.ort_status = cp_model.UNKNOWN
        self._look_for_holes()  # the user may have added to the native model
        with overridden(self.ort_solver, {"stop_search": on_stop}):
            if request.wants_all:
                yield from self._enumerate(request)
            elif self._callback:
                yield from self._best(request)
            else:
                yield from self._restarting(self._best, request)

    def _prepare(self, request: Request) -> Any:
        """For a subclass: finish the model, and return it."""
        return self.ort_model

    def _runs(self, request: Request) -> Reports:
        """For a subclass: one search may take several runs of CP-SAT."""
        yield from self._run_cpsat(self._prepare(request), request, {})

    def _best(self, request: Request) -> Reports:
        if hint := request.hint():
            self._write_hint(hint)
        objective = ProtoObjective.of(self.ort_model)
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
        seen: set[tuple[int, ...]] = set()  # CP-SAT tells auxiliary variables apart too
        last = Report()

        def new_solutions(request: Request) -> Reports:
            nonlocal last
            model = self._prepare(request)
            if objective := ProtoObjective.of(model):
                model = self._at_value(model, objective, best)
            with closing(self._run_cpsat(model, request, _EVERY_SOLUTION)) as reports:
                for report in reports:
                    values = report.solution and tuple(value for _, value in report.solution())
                    if values is not None and values not in seen:
                        seen.add(values)
                        yield (last := Report(report.solution, best.value, best.bound))
                    if report.is_complete:
                        yield last._replace(is_complete=True, core=report.core)

        yield from self._restarting(new_solutions, request)

    def _at_value(self, model: Any, objective: ProtoObjective, best: Report) -> Any:
        if objective.is_float:
            raise NotSupportedError("the optimal solutions of a float objective cannot be listed")
        assert best.value is not None
        copy, cost = model.clone(), self._sign * (best.value - self._exact_offset(objective))
        copy.clear_objective()
        row = ProtoLinear(list(objective.variables), list(objective.weights), [cost, cost], [])
        row.write(copy.proto.constraints.add())
        return copy

    def _run_cpsat(self, model: Any, request: Request, settings: dict[str, Any]) -> Reports:
        """Reports in CPMpy's terms."""
        shown = sorted(((x, self.solver_var(x).index) for x in self.user_vars), key=lambda p: p[1])
        assumed = [literal.index for literal in self.solver_vars(request.assumptions)]
        objective, parameters = ProtoObjective.of(model), self.ort_solver.parameters
        ours = objective.settings if objective else {}
        if self._has_holes or hint_covers(model, (index for _, index in shown)):
            ours[SAFER_PRESOLVE] = True  # or it may lose the optimum, or the hinted solution
        theirs = names_set_in(parameters)
        settings = {name: value for name, value in ours.items() if name not in theirs} | settings
        if assumed:  # presolve would take an assumption for a variable that it is free to fix
            settings[SAFER_PRESOLVE] = True
        if parameters.num_search_workers and "num_workers" in settings:  # CP-SAT refuses both
            settings = settings | {"num_search_workers": 0}
        enumerates = settings.get("enumerate_all_solutions") or parameters.enumerate_all_solutions

        def values_in(solution: list[int]) -> Callable[[], Values]:
            return lambda: [(x, solution[index]) for x, index in shown]

        # A callback may add constraints, and CP-SAT must not see its model change.
        searched = assuming(model, assumed) if assumed or request.is_watched else model
        with self._listening(request.stop):
            run = CpSatRun(self.ort_solver, searched, self._callback, self._call_back)
            with closing(with_solutions_as(values_in, run.reports(request, settings))) as reports:
                for report in reports:
                    self.ort_status = run.status
                    if run.status == cp_model.INFEASIBLE:
                        report = report._replace(core=self._failed(searched, assumed, request.stop))
                    elif run.status == cp_model.OPTIMAL and enumerates and not objective:
                        report = report._replace(is_complete=True)
                    yield self._in_own_terms(report, objective)
        if run.status == cp_model.MODEL_INVALID:
            problem = complaint_of(self.ort_solver)
            raise ValueError(f"CP-SAT refuses the model or its parameters: {problem}")

    def _listening(self, stop: Stop) -> AbstractContextManager[None]:
        """Unless the program handles signals itself, Ctrl-C ends a run as it does in CPMpy."""
        is_handled = callable(signal.getsignal(signal.SIGTERM))
        is_native = self.ort_solver.parameters.catch_sigint_signal and not is_handled
        return stop.on_ctrl_c() if is_native else nullcontext()

    def _call_back(self, report: Report, call_back: Callable[[], None]) -> None:
        """Several runs look like one, so a later run's worse solutions are not shown."""
        if report.value is None or self._last_shown is None or report.value < self._last_shown:
            self._last_shown = report.value
            call_back()

    def _failed(self, model: Any, assumed: list[int], stop: Stop) -> list[int]:
        """If presolve refutes an assumption, it may name its negation, or an equivalent literal."""
        named = set(assumed and self.ort_solver.sufficient_assumptions_for_infeasibility())
        places = [place for place, index in enumerate(assumed) if {index, ~index} & named]
        if len(named) == 1 < len(assumed) and not self.ort_solver.num_conflicts:
            core = [assumed[place] for place in places]
            if not core or not _is_easily_refuted(assuming(model, core), stop):
                return list(range(len(assumed)))
        return places

    def _in_own_terms(self, report: Report, objective: ProtoObjective | None) -> Report:
        def own(cost: Any) -> Any:
            if cost is None or objective is None:
                return None
            if objective.is_float:
                return objective.scaled(cost)
            return self._sign * cost + self._exact_offset(objective)

        return report._replace(value=own(report.value), bound=own(report.bound))

    def _exact_offset(self, objective: ProtoObjective) -> int:
        shown = objective.scaled(0)  # the user may have set another objective on the native model
        if self._offset is not None and float(self._offset) == shown:
            return self._offset
        return round(shown)

    @property
    def _sign(self) -> int:
        return sign_of(self.ort_model)

    def _write_hint(self, hint: Values) -> None:
        values: dict[int, int] = {}
        for x, value in hint:
            if x.lb <= value <= x.ub:
                is_negated = x.is_bool() and not named_literal(x)[1]
                index = self.solver_var(variable_of(x)).index
                values[index] = 1 - value if is_negated else int(value)
        set_hint(self.ort_model, values)


def _nothing() -> None:
    return


def _is_easily_refuted(model: Any, stop: Stop) -> bool:
    run = CpSatRun(cp_model.CpSolver(), model)
    return any(r.is_complete and not r.solution for r in run.reports(Request(stop), _SHORT_CHECK))
