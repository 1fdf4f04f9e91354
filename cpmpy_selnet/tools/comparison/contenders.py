"""The contenders, and how each one is set up, run and measured."""

import time
from collections.abc import Callable
from dataclasses import asdict, dataclass
from typing import Any

import cpmpy as cp
from cpmpy.exceptions import NotSupportedError
from cpmpy.solvers.solver_interface import ExitStatus

from ...encoding.options import NETWORKS, Options
from ...plugin.ortools_solver import CPM_selnet_ortools
from ...plugin.sat_solver import CPM_selnet
from ...search.engine import Engine
from ..checking import check_solution, exact_value
from .peers import PEERS, peer_solver

CONTENDERS = (*NETWORKS, "pysat", *PEERS, "ortools", "selnet_ortools")
DEFAULT_CONTENDERS = tuple(c for c in CONTENDERS if c not in ("mtotalizer", "pindakaas"))
Report = Callable[..., None]  # takes fields of a Run as keywords

_STATUSES = {
    ExitStatus.OPTIMAL: "optimal",
    ExitStatus.UNSATISFIABLE: "unsat",
    ExitStatus.UNKNOWN: "timeout",
}


@dataclass(frozen=True)
class Job:
    contender: str
    sat_solver: str
    time_limit: float
    options: Options
    workers: int = 1
    repeat: int = 0

    def __call__(self, model: cp.Model, report: Report) -> None:
        """Reports as it goes, so that a run that has to be killed still tells what it reached."""
        start = time.perf_counter()
        solver = self._solver(model)
        report(**_size(solver), encode_time=time.perf_counter() - start)

        def improved() -> None:
            report(status="feasible", objective=exact_value(model.objective_))

        solving = time.perf_counter()
        keywords = self._keywords(solver, max(self.time_limit - (solving - start), 1e-3))
        if model.has_objective():
            keywords["display"] = improved
        found = solver.solve(**keywords)
        report(solve_time=time.perf_counter() - solving, **_size(solver))
        report(conflicts=_conflicts(solver))
        if found:
            check_solution(model)
            if model.has_objective():
                improved()
        unproved = "feasible" if model.has_objective() else "sat"
        report(status=_STATUSES.get(solver.status().exitstatus, unproved))

    def _solver(self, model: cp.Model) -> Any:
        if self.contender in NETWORKS:
            options = self.options.updated({"network": self.contender})
            return CPM_selnet(model, self.sat_solver, **asdict(options))
        if self.contender in PEERS:
            return peer_solver(self.contender, model, self.sat_solver)
        if self.contender == "selnet_ortools":
            return CPM_selnet_ortools(model, **asdict(self.options))
        if self.contender == "pysat":
            return cp.SolverLookup.get(f"pysat:{self.sat_solver}", model)
        return cp.SolverLookup.get("ortools", model)

    def _keywords(self, solver: Any, seconds: float) -> dict[str, Any]:
        if "ortools" in self.contender:
            return {"time_limit": seconds, "num_workers": self.workers, "random_seed": self.repeat}
        engine = Engine(self.sat_solver)
        # The others are stopped from outside.
        can_stop = engine.keeps_time if isinstance(solver, CPM_selnet) else engine.has_interrupt
        return {"time_limit": seconds} if can_stop else {}


def _size(solver: Any) -> dict[str, int | None]:
    native = solver.native_model  # for our solvers, this also encodes what is waiting
    if isinstance(solver, CPM_selnet):
        return {"variables": solver.pysat_vpool.top, "clauses": solver._compiler.clause_count}
    if hasattr(native, "proto"):
        return {"variables": len(native.proto.variables), "clauses": len(native.proto.constraints)}
    if solver.status().exitstatus != ExitStatus.NOT_RUN:
        return {}  # the SAT solver has simplified its clauses by now
    return {"variables": native.nof_vars(), "clauses": _if_offered(native.nof_clauses)}


def _conflicts(solver: Any) -> int | None:
    if hasattr(solver, "ort_solver"):
        return int(solver.ort_solver.num_conflicts)
    return _if_offered(lambda: solver.native_model.accum_stats()["conflicts"])


def _if_offered(ask: Callable[[], int]) -> int | None:
    try:
        return ask()
    except (NotImplementedError, NotSupportedError):
        return None
