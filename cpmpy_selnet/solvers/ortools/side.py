"""One ``solve`` on CP-SAT: its runs, and the best solution and bound that they reach."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import partial
from math import inf
from threading import current_thread, main_thread
from typing import Any

from cpmpy.solvers.ortools import CPM_ortools
from cpmpy.solvers.solver_interface import ExitStatus, SolverStatus
from ortools.sat.python.cp_model import FEASIBLE, INFEASIBLE, MODEL_INVALID, UNKNOWN

from ...cpsat.running import intercepted, overridden, watched
from ...reading.internals import IntVar, set_value
from ...search.progress import announce
from ...support.stopping import Stop, Stopped
from .objective import ExactObjective

TOLERANCE = 0.2  # the share of the time limit by which an answer may be late


@dataclass
class Search:
    """Several runs look like one: a callback sees only improvements, and stopping one ends all."""

    solver: Any
    objective: ExactObjective | None
    stop: Stop
    is_watched: bool  # if not, callbacks stay in the caller's thread, as they do natively
    assumptions: list[Any] | None
    callback: Any
    verbose: bool
    parameters: dict[str, Any]  # the user's, which persist
    bound: Any = None
    _best: int | None = None  # the objective's value in the runs that have ended
    _values: list[tuple[IntVar, Any]] | None = None

    def setting(self, name: str) -> Any:
        return self.parameters.get(name, getattr(self.solver.ort_solver.parameters, name))

    @contextmanager
    def listening(self) -> Iterator[None]:
        """Hear of solutions, bounds, signals and requests to stop."""
        native, callback = self.solver.ort_solver, self.callback
        with self.stop.on_signals(), ExitStack() as stack:
            stack.enter_context(intercepted(native, "stop_search", self._on_stop))
            if callback and self.objective:
                stack.enter_context(intercepted(callback, "StopSearch", self._on_stop))
                stack.enter_context(intercepted(callback, "OnSolutionCallback", self._on_solution))
                on_bound = partial(self._on_bound, native.best_bound_callback)
                stack.enter_context(overridden(native, {"best_bound_callback": on_bound}))
            yield

    def run(self, settings: dict[str, Any], lag: float = 0) -> bool:
        """Run CP-SAT with these passing parameters. It may end ``lag`` seconds after its limit."""
        solver, native, seconds = self.solver, self.solver.ort_solver, self.stop.seconds_left
        reserve = max(lag - TOLERANCE * (self.stop.deadline - self.stop.start), 0)
        if seconds <= reserve:
            raise Stopped
        settings = settings | ({"max_time_in_seconds": seconds - reserve} if seconds < inf else {})
        if current_thread() is not main_thread():
            settings["catch_sigint_signal"] = False
        if self.setting("num_search_workers"):  # CP-SAT refuses to be given both
            settings.pop("num_workers", None)
        ours = {name: value for name, value in settings.items() if name not in self.parameters}
        arguments = solver, None, self.assumptions, self.callback
        solve = partial(CPM_ortools.solve, *arguments, **self.parameters)
        solver.ort_status = None
        try:
            with overridden(native.parameters, ours):
                found = watched(solve, native, self.stop) if self.is_watched else solve()
        except Exception:
            if solver.ort_status != MODEL_INVALID:
                raise
            problem = native.response_proto.solution_info.partition("\n")[0]
            raise ValueError(f"CP-SAT refuses the model or its parameters: {problem}") from None
        return self._concluded(found)

    def fall_back(self) -> bool:
        """Give the solver the best solution of the runs so far, or none."""
        solver, found = self.solver, self._values is not None
        solver.ort_status = FEASIBLE if found else UNKNOWN
        solver.cpm_status = SolverStatus(solver.name)
        solver.cpm_status.exitstatus = ExitStatus.FEASIBLE if found else ExitStatus.UNKNOWN
        solver.objective_value_ = self._best
        for variable, value in self._values or [(x, None) for x in solver.user_vars]:
            set_value(variable, value)
        return found

    def _concluded(self, found: bool) -> bool:
        solver, native = self.solver, self.solver.ort_solver
        if solver.ort_status == INFEASIBLE:
            self.bound = None
            return False
        if self.objective:
            value = self.objective.value(native.value) if found else None
            found = value is not None and (value == self._best or self._improves(value))
            solver.objective_value_ = self._best = value if found else self._best
            self._tighten(self.objective.final_bound(native.response_proto))
        elif found and solver.has_objective():
            self.bound = native.best_objective_bound
        if found:
            self._values = [(x, x.value()) for x in solver.user_vars]
        return found or self.fall_back()

    def _improves(self, value: int) -> bool:
        assert self.objective
        return self._best is None or self.objective.is_better(value, self._best)

    def _on_stop(self, stop_search: Callable[[], None]) -> None:
        self.stop.request()
        stop_search()

    def _on_solution(self, call_back: Callable[[], None]) -> None:
        assert self.objective
        if self._improves(value := self.objective.value(self.callback.value)):
            self.solver.objective_value_ = value
            self._report()
            call_back()

    def _on_bound(self, users: Callable[[float], None] | None, bound: float) -> None:
        assert self.objective
        self._tighten(self.objective.bound_from(bound))
        if users:
            users(bound)

    def _tighten(self, bound: int) -> None:
        if self.objective and self.objective.is_better(self.bound, bound):
            self.bound = bound
            self._report()

    def _report(self) -> None:
        if self.verbose:
            announce(self.stop, self.solver.objective_value_, self.bound)
