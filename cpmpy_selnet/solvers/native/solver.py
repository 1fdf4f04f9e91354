"""``CpSolver``: OR-Tools' own solve, with our search beside it."""

import signal
from typing import Any
from warnings import warn

from ortools.sat.python import cp_model
from ortools.sat.python.cp_model import FEASIBLE, MODEL_INVALID, UNKNOWN
from ortools.sat.python.cp_model_helper import SolutionCallback, SolveWrapper

from ...cpsat.wrapper import Response, solved
from ...encoding.options import Options
from ...frontends.native.refusals import objective_refusal, refusal_of
from ...support.signals import handling
from ...support.stopping import Stop
from ..race.own_side import OwnSide
from ..race.proofs import parameter_for_cp_sat_alone
from .companion import Companion
from .handover import corrected

# Parameters that ask for something that only CP-SAT's own search gives.
_ALONE_WITH = (
    "enumerate_all_solutions",
    "fill_additional_solutions_in_response",
    "fill_tightened_domains_in_response",
    "interleave_search",
    "stop_after_presolve",
    "stop_after_root_propagation",
)
EARLIEST_END = 0.95  # After this share of its time limit, CP-SAT may stop because of it.


class CpSolver(cp_model.CpSolver):
    """OR-Tools' solver, helped by our networks and search. ``winner`` names the side that answered.

    The options are ``network``, ``full_encoding``, ``fuse`` and ``max_clauses``. All else is as in
    OR-Tools. What our side cannot honour exactly is solved by CP-SAT alone, and the log says why.

    >>> model = cp_model.CpModel()
    >>> x = [model.new_bool_var(f"x{i}") for i in range(8)]
    >>> _ = model.add(sum(x) <= 3)
    >>> model.maximize(sum(x))
    >>> solver = CpSolver()
    >>> solver.status_name(solver.solve(model)), solver.objective_value
    ('OPTIMAL', 3.0)
    """

    def __init__(self, **options: Any) -> None:
        super().__init__()
        self.winner: str | None = None  # "selnet" or "ortools"
        self._options = Options().updated(options)
        self._statistics: dict[str, Any] | None = None
        self._wrapper: Any = None
        self._stop = Stop()

    def solve(self, model: cp_model.CpModel, solution_callback: Any = None) -> Any:
        """As ``cp_model.CpSolver.solve``. The model is not changed."""
        _check_arguments(model, solution_callback)
        self.winner, self._statistics, self._stop = None, None, Stop()
        self._wrapper = wrapper = SolveWrapper()
        if self.log_callback is not None:
            wrapper.add_log_callback(self.log_callback)
        if self.best_bound_callback is not None:
            wrapper.add_best_bound_callback(self.best_bound_callback)
        callbacks = [] if solution_callback is None else [solution_callback]
        companion = Companion(model, self.parameters, self._options)
        if reason := self._reason_to_go_alone(model):
            self._log(f"cpmpy_selnet: CP-SAT solves this model alone: {reason}")
        else:
            companion.start(wrapper)
        try:
            # CP-SAT sets a handler for Ctrl-C, and would not put Python's back.
            with handling([signal.SIGINT], signal.getsignal(signal.SIGINT)):
                listeners = callbacks if reason else [*callbacks, companion]
                response = solved(wrapper, model, self.parameters, listeners)
        finally:
            self._wrapper = None
            if not reason:
                companion.finish()
        self._conclude(response, companion, callbacks)
        return response.proto.status

    def stop_search(self) -> None:
        """End the search from another thread, or from a callback."""
        self._stop.request()
        if wrapper := self._wrapper:
            wrapper.stop_search()

    def statistics(self) -> dict[str, Any]:
        """Our side's statistics, as on ``selnet``. An encoding that was cut short adds nothing."""
        return self._statistics or OwnSide(None, self._options.chosen).statistics()

    def status_name(self, status: Any = None) -> str:
        """As in OR-Tools, but it also works without the argument, which fails in 9.15."""
        return super().status_name(self.response_proto.status if status is None else status)

    def _reason_to_go_alone(self, model: Any) -> str | None:
        parameters = self.parameters
        name = next((name for name in _ALONE_WITH if getattr(parameters, name)), None)
        if name := name or parameter_for_cp_sat_alone(parameters):
            return f"{name} is set"
        if parameters.search_branching in (cp_model.FIXED_SEARCH, cp_model.PARTIAL_FIXED_SEARCH):
            return "the search order is fixed"
        # Reading the constraints takes time, so we leave that to the child unless a log needs it.
        is_logged = parameters.log_search_progress and not model.validate()
        return refusal_of(model) if is_logged else objective_refusal(model.proto)

    def _conclude(self, response: Response, companion: Companion, callbacks: list[Any]) -> None:
        proto, self._statistics = response.proto, companion.race.statistics
        bound, is_open = proto.best_objective_bound, proto.status in (UNKNOWN, FEASIBLE)
        self.winner = None if proto.status in (UNKNOWN, MODEL_INVALID) else "ortools"
        # A callback stops CP-SAT without our knowing, so an early end counts as the user's.
        is_late = self._stop.elapsed >= EARLIEST_END * self.parameters.max_time_in_seconds
        may_show = (companion.has_stopped_cp_sat or is_late) and not self._stop.is_requested
        if is_open and corrected(response, companion, callbacks, may_show or not callbacks):
            self.winner, proto.solution_info = "selnet", "selnet"
            proto.wall_time = proto.user_time = self._stop.elapsed
            news = "cpmpy_selnet: our search has a better result than CP-SAT's above"
            self._log(lines := f"{news}\n{response.response_stats()}")
            proto.solve_log += f"{lines}\n" * bool(proto.solve_log)
        response.give_to(self)
        if self.best_bound_callback is not None and proto.best_objective_bound != bound:
            self.best_bound_callback(proto.best_objective_bound)
        if companion.warnings and proto.status != MODEL_INVALID:
            warn("; ".join(companion.warnings), RuntimeWarning, 3)

    def _log(self, lines: str) -> None:
        if self.parameters.log_search_progress:
            if self.log_callback is not None:
                self.log_callback(lines)
            if self.parameters.log_to_stdout:
                print(lines, flush=True)


def _check_arguments(model: Any, solution_callback: Any) -> None:
    if not hasattr(model, "proto"):
        raise TypeError(f"model must be OR-Tools' CpModel, got a {type(model).__name__}")
    if solution_callback is not None and not isinstance(solution_callback, SolutionCallback):
        raise TypeError(
            f"solution_callback must be a CpSolverSolutionCallback, got {solution_callback!r}"
        )
