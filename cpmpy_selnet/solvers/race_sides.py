"""The two sides of a race. Each posts what it is behind on, and then reports on its search."""

import time
from collections import deque
from collections.abc import Callable
from contextlib import closing
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import cpmpy as cp
from cpmpy.expressions.core import Comparison, Operator
from cpmpy.solvers.solver_interface import ExitStatus
from ortools.sat.python.cp_model import CpSolverSolutionCallback

from ..encoding.options import KEYWORDS
from ..encoding.sink import collector_paused
from ..reading.expressions import Linear
from ..reading.internals import IntVar, fresh_names, named_literal, variable_of
from ..search.reports import Report, Reports
from ..support.stopping import Stop
from .ortools.exact import ExactOrtools
from .sat.solver import CPM_selnet
from .scaffold import Call, Values

CONSTRAINTS_A_STEP = 100
LONGEST_REST = 0.05  # seconds


class Found(NamedTuple):
    """A solution, whose values are read only if they are needed."""

    values: Callable[[], Values]


class Side:
    """A step that the solver refuses stays waiting, and keeps this side out of each race."""

    name: str

    def __init__(self, solver: Any) -> None:
        self.solver = solver
        self.constraints: deque[list[Any]] = deque()
        self.objective: tuple[Any, bool] | None = None

    def defer(self, constraints: list[Any]) -> None:
        for start in range(0, len(constraints), CONSTRAINTS_A_STEP):
            self.constraints.append(constraints[start : start + CONSTRAINTS_A_STEP])

    def catch_up(self, stop: Stop, is_polite: bool = False) -> None:
        """A polite side leaves the interpreter alone half of the time.

        Otherwise each of the rival's many short calls to its solver waits to get back in.
        """
        while self.constraints:
            stop.check()
            start, busy = time.perf_counter(), time.thread_time()
            self.solver.add(self.constraints[0])
            self.constraints.popleft()
            rest = 2 * (time.thread_time() - busy) - (time.perf_counter() - start)
            if is_polite and self.constraints:
                time.sleep(min(max(rest, 0), LONGEST_REST))
        if self.objective:
            stop.check()
            self.solver.objective(*self.objective)
            self.objective = None

    def run(self, call: Call, variables: set[IntVar], tell: Callable[[Report], None]) -> None:
        raise NotImplementedError


class SatSide(Side):
    name = "selnet"
    solver: CPM_selnet

    def __init__(self, solver: CPM_selnet) -> None:
        if not (backend := solver._session.backend).needs_worker:
            raise backend.cannot("be stopped by a rival")
        super().__init__(solver)

    def check(self, call: Call) -> None:
        self.solver._session.options.updated(self._options_in(call))

    def join(self, stop: Stop) -> None:
        self.solver._session.worker.join(stop)

    def run(self, call: Call, variables: set[IntVar], tell: Callable[[Report], None]) -> None:
        with closing(self.reports(call, variables)) as reports:
            for report in reports:
                tell(report)

    def reports(self, call: Call, variables: set[IntVar]) -> Reports:
        stop, solver = call.request.stop, self.solver
        self.join(stop)
        self.catch_up(stop)
        solver.user_vars = variables
        solution = found = None
        with closing(solver._search(call._replace(options=self._options_in(call)))) as reports:
            for report in reports:
                if report.solution is not solution:
                    solution = report.solution
                    found = Found(partial(solver._compiler.variables.values_in, solution))
                yield report._replace(solution=found)

    def _options_in(self, call: Call) -> dict[str, Any]:
        return {name: value for name, value in call.options.items() if name in KEYWORDS}

    def listening(self, call: Call, inbox: list[Found], bound: Callable[[], int | None]) -> Call:
        """The call, for a search that takes up the rival's solutions and bounds."""

        def hint() -> list[int]:
            return self.solver._compiler.variables.spelled(inbox.pop().values()) if inbox else []

        return call._replace(request=replace(call.request, hint=hint, bound=bound))


class CpSatSide(Side):
    name = "ortools"
    solver: ExactOrtools

    def reset(self) -> None:
        """Forget the last search's bound, which other assumptions may have given."""
        self.solver._latest = None

    def check(self, call: Call) -> None:
        for name in call.options:
            if name not in KEYWORDS and not hasattr(self.solver.ort_solver.parameters, name):
                raise TypeError(f"unknown keyword {name!r}: no option, and no parameter of CP-SAT")

    def run(self, call: Call, variables: set[IntVar], tell: Callable[[Report], None]) -> None:
        solver, stop = self.solver, call.request.stop
        self._split_objective()
        self.catch_up(stop, is_polite=True)
        indices = [(x, solver.solver_var(x).index) for x in variables]
        solver.user_vars.clear()  # or it would give them values behind the race's back

        def report(response: Any, is_complete: bool = False) -> Report:
            numbers = list(response.solution)
            found = Found(lambda: [(x, numbers[index]) for x, index in indices])
            return Report(found, solver.objective_value(), solver.objective_bound(), is_complete)

        self._prepare(call)
        found = solver.solve(
            assumptions=call.assumed or None,
            solution_callback=_Callback(lambda response: tell(report(response))),
            stop=stop,
            **{name: value for name, value in call.options.items() if name not in KEYWORDS},
        )
        status = solver.status().exitstatus
        if found:
            is_proved = status is ExitStatus.OPTIMAL and solver.has_objective()
            tell(report(solver.ort_solver.response_proto, is_proved))
        elif status is ExitStatus.UNSATISFIABLE:
            failed = {x.name for x in solver.get_core()} if call.assumed else set()
            core = [place for place, x in enumerate(call.assumed) if x.name in failed]
            tell(Report(is_complete=True, core=core))

    def _split_objective(self) -> None:
        """Name the soft clauses by constraints, as only those can be posted in steps."""
        linear = Linear.of(self.objective[0] if self.objective else 0)
        soft = [i for i, term in enumerate(linear.terms) if isinstance(term, Operator)]
        if self.objective and len(soft) > CONSTRAINTS_A_STEP:
            with fresh_names(), collector_paused():
                names = {i: cp.boolvar() for i in soft}
                self.defer([Comparison("==", linear.terms[i], x) for i, x in names.items()])
            terms = [names.get(i, term) for i, term in enumerate(linear.terms)]
            total = Operator("wsum", [linear.weights, terms]) + linear.constant
            self.objective = total, self.objective[1]

    def _prepare(self, call: Call) -> None:
        """CPMpy lets assumptions and hints outlast their call."""
        self.solver.ort_model.clear_assumptions()
        # Presolve would be free to drop the hinted solution.
        self.solver.ort_solver.parameters.keep_all_feasible_solutions_in_presolve = bool(call.hint)
        hint = {
            variable_of(x): value if not x.is_bool() else int(bool(value) == named_literal(x)[1])
            for x, value in call.hint
            if x.lb <= value <= x.ub
        }
        self.solver.solution_hint(list(hint), list(hint.values()))


class _Callback(CpSolverSolutionCallback):
    def __init__(self, take: Callable[[Any], None]) -> None:
        super().__init__()
        self._take = take

    def on_solution_callback(self) -> None:
        self._take(self.response_proto)
