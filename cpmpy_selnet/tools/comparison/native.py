"""A native model in a comparison. CP-SAT gets it as it is, and the others in CPMpy's terms."""

from collections.abc import Callable, Iterable
from typing import Any

import cpmpy as cp
from cpmpy.exceptions import NotSupportedError
from cpmpy.solvers.solver_interface import ExitStatus, SolverInterface
from ortools.sat.python import cp_model

from ...cpsat.proto import parcel_of
from ...cpsat.rewrite import rewrite_cpsat
from ...frontends.internals import set_value
from ...frontends.native.reader import NativeReader
from ...solvers.native.solver import CpSolver

_STATUSES = {
    cp_model.OPTIMAL: ExitStatus.OPTIMAL,
    cp_model.FEASIBLE: ExitStatus.FEASIBLE,
    cp_model.INFEASIBLE: ExitStatus.UNSATISFIABLE,
}


class NativeModel(cp.Model):
    """A CP-SAT model in CPMpy's terms, which also carries the original."""

    def __init__(self, native: cp_model.CpModel) -> None:
        super().__init__()
        self.native = parcel_of(native)
        self.refusal: str | None = None  # This says why only CP-SAT can take the model.
        reader = NativeReader(native, keeps_names=True)
        self.variables = reader.variables
        reader.set_objective_of(self)
        try:
            self.constraints = reader.all_constraints()
        except NotSupportedError as refusal:
            self.refusal = str(refusal)


class OnNativeModel(SolverInterface):
    """As much of a CPMpy solver as a run needs."""

    def __init__(self, name: str, model: NativeModel, options: dict[str, Any]) -> None:
        super().__init__(name)
        self._variables, self._model = model.variables, model.native.contents
        if name == "selnet_ortools":
            self._model = rewrite_cpsat(self._model, **options)
        self.ort_solver = CpSolver(**options) if name == "selnet_race" else cp_model.CpSolver()

    @property
    def native_model(self) -> cp_model.CpModel:
        return self._model

    def solve(
        self, time_limit: float, display: Callable[[], None] | None = None, **parameters: Any
    ) -> bool:
        for name, value in (parameters | {"max_time_in_seconds": time_limit}).items():
            setattr(self.ort_solver.parameters, name, value)
        listener = display and _Listener(self._variables, display)
        status = self.ort_solver.solve(self._model, listener)
        if status == cp_model.MODEL_INVALID:
            raise ValueError(f"CP-SAT refuses: {self.ort_solver.response_proto.solution_info}")
        self.cpm_status.exitstatus = _STATUSES.get(status, ExitStatus.UNKNOWN)
        _set_values(self._variables, self.ort_solver.response_proto.solution)
        return self._solve_return(self.cpm_status)


class _Listener(cp_model.CpSolverSolutionCallback):
    """Gives each solution to the CPMpy variables, and then calls ``display``."""

    def __init__(self, variables: list[Any], display: Callable[[], None]) -> None:
        super().__init__()
        self._variables, self._display = variables, display

    def on_solution_callback(self) -> None:
        _set_values(self._variables, self.response_proto.solution)
        self._display()


def _set_values(variables: list[Any], solution: Iterable[int]) -> None:
    # A rewritten model has its auxiliary variables after the user's own.
    for x, value in zip(variables, solution, strict=False):
        set_value(x, value)
