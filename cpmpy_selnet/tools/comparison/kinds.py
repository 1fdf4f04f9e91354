"""How each kind of contender is set up, called and measured."""

import inspect
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from math import ceil, floor
from typing import Any

import cpmpy as cp
from cpmpy.exceptions import NotSupportedError
from cpmpy.solvers.ortools import CPM_ortools
from cpmpy.solvers.solver_interface import ExitStatus
from pysat.examples.rc2 import RC2

from ...backends.backend import Backend
from ...backends.pysat import PysatBackend
from ...encoding.counts.foreign import AtMostFunction
from ...encoding.options import Options
from ...frontends.expressions.checking import check_solution
from ...search.reports import Request
from ...solvers.base import SolverBase
from ...solvers.ortools.solver import CPM_selnet_ortools, encoded_model
from ...solvers.race.solver import CPM_selnet_race, own_side_of
from ...solvers.registration.searching import HostedSolver
from ...solvers.registration.switch import register, suspended
from ...solvers.sat.solver import CPM_selnet, searched_model
from ...support.stopping import Stop
from .native import OnNativeModel
from .peers import peer_solver

EXACT_IN_A_FLOAT = 2**53
_ON_CP_SAT = (CPM_ortools, CPM_selnet_ortools, OnNativeModel)


class Contender:
    """Any CPMpy solver, as it ships. The subclasses know more of theirs."""

    def __init__(self, name: str, solver: str | type, **options: Any) -> None:
        self.name = self.label = name
        self.parameters: dict[str, Any] = {}  # These go to ``solve``, and show in ``call``.
        self.registered: dict[str, Any] | None = None  # The options, if it runs under ``register``.
        self._solver = solver
        self._options = options

    @property
    def call(self) -> str:
        """How a user solves a model in this way. Empty if only ``compare`` can."""
        if not isinstance(self._solver, str):
            return f"{self.name}(model).solve({_arguments(self.parameters)})"
        options = {
            k: v for k, v in self._options.items() if k == "network" or v != getattr(Options, k)
        }
        call = f"model.solve({_arguments({'solver': self._solver} | options | self.parameters)})"
        if self.registered is None:
            return call
        return f"with cpmpy_selnet.register({_arguments(self.registered)}): {call}"

    def running(self) -> AbstractContextManager[object]:
        """The context of a run, in which the caller's own ``register`` does not hold."""
        return suspended() if self.registered is None else register(**self.registered)

    def build(self, model: cp.Model) -> Any:
        if isinstance(self._solver, str):
            return cp.SolverLookup.get(self._solver, model, **self._options)
        return self._solver(model)

    def keywords(self, solver: Any, seconds: float, repeat: int) -> dict[str, Any]:
        """For ``solve``. A solver that gets no time limit is stopped from outside."""
        parameters = inspect.signature(solver.solve).parameters
        takes_any = any(p.kind is p.VAR_KEYWORD for p in parameters.values())
        return {"time_limit": seconds} if takes_any or "time_limit" in parameters else {}

    def size(self, solver: Any) -> dict[str, int]:
        """Known for our solvers, CP-SAT and their subclasses. A race gives that of our side."""
        if backend := _backend_of(solver):
            return {"variables": backend.pool.top, "clauses": backend.clause_count}
        return _size_of_cp_sat(solver) if isinstance(solver, _ON_CP_SAT) else {}

    def conflicts(self, solver: Any) -> int | None:
        if (backend := _backend_of(solver)) and backend.can.limit_conflicts:
            return backend.effort[1] + backend.conflicts_elsewhere
        return int(solver.ort_solver.num_conflicts) if isinstance(solver, _ON_CP_SAT) else None

    def bound(self, solver: Any, minimize: bool) -> int | None:
        """The value that the solver has proved no solution to beat, if it tells."""
        return solver.objective_bound() if isinstance(solver, SolverBase) else None

    def check(self, model: cp.Model) -> None:
        check_solution(model.constraints)


def _backend_of(solver: Any) -> Backend | None:
    ours = own_side_of(solver) if isinstance(solver, CPM_selnet_race) else solver
    return searched_model(ours).backend if isinstance(ours, CPM_selnet) else None


def _size_of_cp_sat(solver: Any) -> dict[str, int]:
    is_ours = isinstance(solver, CPM_selnet_ortools)
    proto = (encoded_model(solver) if is_ours else solver.native_model).proto
    return {"variables": len(proto.variables), "clauses": len(proto.constraints)}


def _arguments(keywords: dict[str, Any]) -> str:
    return ", ".join(f"{name}={_quoted(value)}" for name, value in keywords.items())


def _quoted(value: Any) -> str:
    """The value as Python source, in double quotes if it is a text that has none."""
    source = repr(value)
    is_simple_text = isinstance(value, str) and '"' not in source
    return f'"{source[1:-1]}"' if is_simple_text else source


class OnClass(Contender):
    """A solver's class. Its ``solve`` may choose the encoding, so it is measured after that."""

    def size(self, solver: Any) -> dict[str, int]:
        return {} if solver.status().exitstatus == ExitStatus.NOT_RUN else super().size(solver)


class _OnPysat(Contender):
    def __init__(self, name: str, front: str, sat_solver: str, **options: Any) -> None:
        is_default = sat_solver == PysatBackend(None).name
        super().__init__(name, front if is_default else f"{front}:{sat_solver}", **options)
        self._sat_solver = sat_solver


class OnSelnet(_OnPysat):
    def build(self, model: cp.Model) -> Any:
        solver = self._unencoded(model)
        if not model.has_objective():  # With an objective, the search may choose what to encode.
            session = searched_model(solver).session
            # Encoding now keeps its time apart from that of the search.
            session.flush(Request(Stop(), Options().updated(self._options)))
        return solver

    def keywords(self, solver: Any, seconds: float, repeat: int) -> dict[str, Any]:
        return {"time_limit": seconds} if PysatBackend(self._sat_solver).keeps_time else {}

    def _unencoded(self, model: cp.Model) -> Any:
        return super().build(model)


class OnBoostedClauses(OnSelnet):
    """The SAT solver alone, on the clauses that ``write_dimacs`` writes with ``boost``."""

    call = ""

    def build(self, model: cp.Model) -> Any:
        solver = self._unencoded(model)
        request = Request(Stop(), Options().updated(self._options))
        searched_model(solver).session.flush(request, must_boost=True)
        _ = solver.native_model  # A solver that has been handed out keeps its clauses as they are.
        return solver


class OnPeer(OnSelnet):
    """``selnet`` with another encoding of counts: one of the ``PEERS``, or a user's function."""

    call = ""

    def __init__(self, name: str, peer: str | AtMostFunction, sat_solver: str) -> None:
        super().__init__(name, "selnet", sat_solver)
        self._peer = peer

    def _unencoded(self, model: cp.Model) -> Any:
        return peer_solver(self._peer, model, self._sat_solver)


class OnCpmpysPysat(_OnPysat):
    """Counts the clauses on their way in, because the SAT solver drops those that it can."""

    _posted = 0

    def build(self, model: cp.Model) -> Any:
        if model.has_objective():
            raise NotSupportedError("pysat does not support an objective")
        solver = cp.SolverLookup.get(f"pysat:{self._sat_solver}")
        self._count_in(solver.native_model, "add_clause", lambda _: 1)
        self._count_in(solver.native_model, "append_formula", _constraints_in)
        solver.add(model.constraints)
        self.size(solver)  # Under ``register`` this encodes, which keeps that time apart.
        return solver

    def keywords(self, solver: Any, seconds: float, repeat: int) -> dict[str, Any]:
        return {"time_limit": seconds} if PysatBackend(self._sat_solver).can.interrupt else {}

    def size(self, solver: Any) -> dict[str, int]:
        if isinstance(solver.native_model, HostedSolver):
            return solver.native_model.size()
        return {"variables": solver.pysat_vpool.top, "clauses": self._posted}

    def conflicts(self, solver: Any) -> int | None:
        return int(solver.native_model.accum_stats()["conflicts"])

    def _count_in(self, native: Any, method: str, count: Callable[[Any], int]) -> None:
        post = getattr(native, method)

        def counting(posted: Any, *more: Any, **keywords: Any) -> Any:
            self._posted += count(posted)
            return post(posted, *more, **keywords)

        setattr(native, method, counting)


def _constraints_in(formula: Any) -> int:
    """MiniCard and its kin take counts as they are, and each counts as a clause."""
    return len(getattr(formula, "clauses", formula)) + len(getattr(formula, "atmosts", ()))


class OnRc2(Contender):
    _conflicts: int | None = None

    @contextmanager
    def running(self) -> Iterator[None]:
        """CPMpy drops its RC2 once it has asked for the time, so we read the conflicts then."""
        oracle_time = RC2.oracle_time

        def noting_conflicts(rc2: Any) -> float:
            self._conflicts = rc2.oracle.accum_stats()["conflicts"]
            return float(oracle_time(rc2))

        RC2.oracle_time = noting_conflicts
        try:
            with super().running():
                yield
        finally:
            RC2.oracle_time = oracle_time

    def conflicts(self, solver: Any) -> int | None:
        return self._conflicts

    def build(self, model: cp.Model) -> Any:
        if not model.has_objective():
            raise NotSupportedError("rc2 needs an objective")
        return super().build(model)

    def size(self, solver: Any) -> dict[str, int]:
        formula = solver.native_model
        return {"variables": formula.nv, "clauses": len(formula.hard) + len(formula.soft)}


class OnCpSat(Contender):
    def keywords(self, solver: Any, seconds: float, repeat: int) -> dict[str, Any]:
        return {"time_limit": seconds, "random_seed": repeat}

    def bound(self, solver: Any, minimize: bool) -> int | None:
        if isinstance(solver, SolverBase):
            return solver.objective_bound()
        # Before its first solution, CP-SAT may report a bound of 0 that it has not proved.
        response = solver.ort_solver.response_proto
        if (
            not len(response.solution)
            or abs(bound := response.best_objective_bound) >= EXACT_IN_A_FLOAT
        ):
            return None
        return int(floor(bound) if minimize else ceil(bound))


class OnNative(OnCpSat):
    @property
    def call(self) -> str:
        solver, model = "cp_model.CpSolver()", "model"
        if self.name == "selnet_race":
            solver = f"cpmpy_selnet.CpSolver({_arguments(self._options)})"
        elif self.name == "selnet_ortools":
            model = f"rewrite_cpsat({', '.join(filter(None, [model, _arguments(self._options)]))})"
        if not self.parameters:
            return f"{solver}.solve({model})"
        settings = [f"solver.parameters.{k} = {_quoted(v)}" for k, v in self.parameters.items()]
        return "; ".join([f"solver = {solver}", *settings, f"solver.solve({model})"])

    def build(self, model: Any) -> Any:
        return OnNativeModel(self.name, model, self._options)

    def check(self, model: cp.Model) -> None:
        """CP-SAT has checked the solution against the model as the user wrote it."""
