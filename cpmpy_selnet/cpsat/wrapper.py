"""What ``cp_model.CpSolver.solve`` does inside, for each release of OR-Tools that we support."""

from collections.abc import Sequence
from typing import Any

from ortools.sat.python.cp_model_helper import CpSatHelper, SolveWrapper

# Before 9.15, a solver reads its results through an object that cannot be changed.
_HAS_READER = hasattr(SolveWrapper, "solve_and_return_response_wrapper")


class Response:
    """A response whose ``proto`` can be corrected. It stands in for an older release's reader."""

    def __init__(self, result: Any) -> None:
        self.proto = result.response() if _HAS_READER else result
        self.values = result  # This evaluates expressions.

    def give_to(self, solver: Any) -> None:
        """Make this what all the methods of a ``cp_model.CpSolver`` report."""
        if _HAS_READER:
            solver._CpSolver__response_wrapper = self
        else:
            solver._CpSolver__response = self.proto

    def response(self) -> Any:
        return self.proto

    def response_stats(self) -> str:
        return CpSatHelper.solver_response_stats(self.proto)

    def sufficient_assumptions_for_infeasibility(self) -> list[int]:
        return list(self.proto.sufficient_assumptions_for_infeasibility)

    def __getattr__(self, name: str) -> Any:
        if name in ("value", "float_value", "boolean_value"):
            return getattr(self.values, name)
        field = getattr(self.proto, name)
        return lambda: field


def solved(wrapper: Any, model: Any, parameters: Any, callbacks: Sequence[Any]) -> Response:
    """Run CP-SAT in this thread. Unlike OR-Tools' own method, it takes several callbacks."""
    wrapper.set_parameters(parameters)
    for callback in callbacks:
        wrapper.add_solution_callback(callback)
    try:
        solve = wrapper.solve_and_return_response_wrapper if _HAS_READER else wrapper.solve
        return Response(solve(model.proto))
    finally:
        for callback in callbacks:
            wrapper.clear_solution_callback(callback)
