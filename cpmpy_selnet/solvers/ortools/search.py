"""``ExactOrtools``: CPMpy's own CP-SAT solver, with exact values, bounds and statuses."""

import signal
from collections.abc import Callable
from contextlib import AbstractContextManager, closing, nullcontext
from dataclasses import dataclass, field
from typing import Any

from cpmpy.exceptions import NotSupportedError
from cpmpy.expressions.globalfunctions import FloatSum
from cpmpy.solvers.ortools import CPM_ortools
from cpmpy.solvers.solver_interface import SolverInterface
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
from ...cpsat.running import CpSatRun, StoppableSolver
from ...encoding.options import KEYWORDS, Options
from ...frontends.expressions.intake import accepted, check_objective, user_variables
from ...frontends.expressions.reading import conjuncts
from ...frontends.internals import (
    Constraints,
    IntVar,
    named_literal,
    parameter_for_ortools,
    share_tables,
    variable_of,
)
from ...frontends.savepoints import Savepoint
from ...frontends.translation.variables import Values
from ...search.reports import Report, Reports, Request, merged, with_solutions_as
from ...support.stopping import Stop
from ..arguments import check_sense, stop_after
from ..base import SolverBase
from .posting import Poster

# Enumeration takes one worker, since with several CP-SAT leaves solutions out.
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


@dataclass
class Listener:
    """The user's solution callback, to which several runs of CP-SAT look like one."""

    callback: Any = None
    last_cost: Any = None

    def hear(self, report: Report, call_back: Callable[[], None]) -> None:
        """Pass a solution on, unless an earlier run has shown one that is as good."""
        if report.value is None or self.last_cost is None or report.value < self.last_cost:
            self.last_cost = report.value
            call_back()


@dataclass(frozen=True)
class ListenedRequest(Request):
    """The request of a ``solve`` that has a solution callback."""

    listener: Listener = field(default_factory=Listener)


class ExactOrtools(SolverBase, CPM_ortools):
    """Searches with CP-SAT. Its parameters last from call to call, as in CPMpy."""

    def __init__(self, cpm_model: Any = None, subsolver: None = None) -> None:
        self._stops: list[Stop] = []  # Each search that is going on has one.
        self._poster, self.ort_solver = Poster(), StoppableSolver(self._stops)
        self.assumption_dict = self.objective_ = None
        self._offset: int | None = None  # CP-SAT holds this constant of the objective as a float.
        self._has_holes = False
        self._scanned = 0, 0  # So many variables and constraints were searched for holes.
        SolverInterface.__init__(self, "ortools", None, subsolver)
        share_tables(self, self._poster)
        self._take_model(cpm_model)

    @property
    def ort_model(self) -> Any:
        """The CP-SAT model."""
        return self._model

    def solver_var(self, cpm_var: Any) -> Any:
        """Return CP-SAT's variable for one of CPMpy's."""
        return self._poster.solver_var(cpm_var)

    def transform(self, cpm_expr: Any) -> Constraints:
        """Return the flat constraints that ``add`` would post."""
        return self._poster.flattened(cpm_expr)

    def add(self, cpm_expr: Any) -> "ExactOrtools":
        """Add constraints: all of them, or on an error or an interrupt none."""
        constraints = conjuncts(cpm_expr)
        variables = accepted(constraints, takes_direct=True).variables
        self._extend(variables, lambda _: self._poster.post(constraints))
        return self

    __add__ = add

    def objective(self, expr: Any, minimize: bool) -> None:
        """Set the objective. It stays a linear expression of CP-SAT's own."""
        check_sense(minimize)
        if isinstance(expr, FloatSum):
            variables = user_variables([expr.components()[1]])
        else:
            check_objective(expr)
            variables = accepted([expr]).variables

        def post(savepoint: Savepoint) -> None:
            savepoint.set(self, "_offset", self._poster.post_objective(expr, minimize, savepoint))
            savepoint.set(self, "objective_", expr)

        self._extend(variables, post)

    def has_objective(self) -> bool:
        return self._model.has_objective()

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

    def solution_hint(self, cpm_vars: Any, vals: Any) -> None:
        """Suggest values for later calls. A solution for all variables is the first one found."""
        super().solution_hint(cpm_vars, vals)
        self._write_hint(self._hint)
        self._hint = ()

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

    @property
    def _model(self) -> Any:
        """The CP-SAT model for our own use, which is not handing it out to the user."""
        return self._poster.ort_model

    def _extend(self, variables: dict[str, IntVar], post: Callable[[Savepoint], None]) -> None:
        """Make one change to the model, over these variables of the user's: all of it or none."""
        with self._poster.savepoint() as savepoint:
            self._change(variables, post, savepoint)
            savepoint.add_to(self.user_vars, variables.values())
            self._changes += 1

    def _change(
        self, variables: dict[str, IntVar], post: Callable[[Savepoint], None], savepoint: Savepoint
    ) -> None:
        """Write the change into the model. A subclass may add to that, or refuse it."""
        self._poster.declare(list(variables.values()))
        post(savepoint)
        self._look_for_holes()

    def _look_for_holes(self) -> None:
        self._has_holes = self._has_holes or has_holes(self._model, *self._scanned)
        self._scanned = sizes(self._model)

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
        """Copy the model, with its objective fixed at the best value."""
        if objective.is_float:
            raise NotSupportedError("the optimal solutions of a float objective cannot be listed")
        assert best.value is not None
        copy, cost = model.clone(), self._sign * (best.value - self._exact_offset(objective))
        copy.clear_objective()
        row = ProtoLinear(list(objective.variables), list(objective.weights), [cost, cost], [])
        row.write(copy.proto.constraints.add())
        return copy

    def _run_cpsat(self, model: Any, request: Request, settings: dict[str, Any]) -> Reports:
        """Run CP-SAT once with these settings, and report in CPMpy's terms."""
        shown = sorted(((x, self.solver_var(x).index) for x in self.user_vars), key=lambda p: p[1])
        assumed = [literal.index for literal in self.solver_vars(request.assumptions)]
        objective, parameters = ProtoObjective.of(model), self.ort_solver.parameters
        is_hinted = hint_covers(model, (index for _, index in shown))
        settings = self._preferred(objective, is_hinted) | settings
        if assumed:  # Presolve would take an assumption for a variable that it is free to fix.
            settings[SAFER_PRESOLVE] = True
        if parameters.num_search_workers and "num_workers" in settings:  # CP-SAT refuses both
            settings["num_search_workers"] = 0
        enumerates = settings.get("enumerate_all_solutions") or parameters.enumerate_all_solutions

        def values_in(solution: list[int]) -> Callable[[], Values]:
            return lambda: [(x, solution[index]) for x, index in shown]

        # A callback may add constraints, and CP-SAT must not see its model change.
        searched = assuming(model, assumed) if assumed or request.is_watched else model
        listener = request.listener if isinstance(request, ListenedRequest) else Listener()
        with self._ending_on_ctrl_c(request.stop):
            run = CpSatRun(self.ort_solver, searched, listener.callback, listener.hear)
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

    def _preferred(self, objective: ProtoObjective | None, is_hinted: bool) -> dict[str, Any]:
        """Return the parameters that keep a run exact, but for those that the user has set."""
        ours = objective.settings if objective else {}
        if self._has_holes or is_hinted:
            # Presolve may otherwise lose the optimum, or the hinted solution.
            ours[SAFER_PRESOLVE] = True
        theirs = names_set_in(self.ort_solver.parameters)
        return {name: value for name, value in ours.items() if name not in theirs}

    def _ending_on_ctrl_c(self, stop: Stop) -> AbstractContextManager[None]:
        """Unless the program handles signals itself, Ctrl-C ends a run as it does in CPMpy."""
        is_handled = callable(signal.getsignal(signal.SIGTERM))
        is_native = self.ort_solver.parameters.catch_sigint_signal and not is_handled
        return stop.on_ctrl_c() if is_native else nullcontext()

    def _failed(self, model: Any, assumed: list[int], stop: Stop) -> list[int]:
        """Return the places of the assumptions in CP-SAT's core.

        If presolve refutes an assumption, it may name its negation or an equivalent literal, so
        such a core is checked.
        """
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
        shown = objective.scaled(0)  # The user may have set another objective on the native model.
        if self._offset is not None and float(self._offset) == shown:
            return self._offset
        return round(shown)

    @property
    def _sign(self) -> int:
        return sign_of(self._model)

    def _write_hint(self, hint: Values) -> None:
        values: dict[int, int] = {}
        for x, value in hint:
            if x.lb <= value <= x.ub:
                is_negated = x.is_bool() and not named_literal(x)[1]
                index = self.solver_var(variable_of(x)).index
                values[index] = 1 - value if is_negated else int(value)
        set_hint(self._model, values)


def _is_easily_refuted(model: Any, stop: Stop) -> bool:
    run = CpSatRun(cp_model.CpSolver(), model)
    return any(r.is_complete and not r.solution for r in run.reports(Request(stop), _SHORT_CHECK))
