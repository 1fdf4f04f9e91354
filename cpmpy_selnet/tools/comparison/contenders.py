"""Who can take part, and how each kind of contender is set up and measured."""

import inspect
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import cpmpy as cp
from cpmpy.exceptions import NotSupportedError
from cpmpy.solvers.solver_interface import SolverInterface

from ...backends.pysat import PysatBackend
from ...encoding.options import NETWORKS, Options
from ...frontends.expressions.checking import check_solution
from ...search.reports import Request
from ...solvers.lookup import check_installed
from ...solvers.ortools.solver import CPM_selnet_ortools, encoded_model
from ...solvers.sat.solver import searched_model
from ...support.stopping import Stop
from .native import ON_CPSAT, OnNativeModel
from .peers import PEERS, peer_solver

CONTENDERS = (
    "selnet",
    *NETWORKS,
    "pysat",
    "pysat:gluecard4",
    *PEERS,
    "rc2",
    "ortools",
    "selnet_ortools",
    "selnet_race",
)
DEFAULT_CONTENDERS = tuple(c for c in CONTENDERS if c not in ("mtotalizer", "pindakaas"))
Entry = str | type[SolverInterface]


@dataclass(frozen=True)
class Settings:
    """What the contenders share. ``options`` has only the keywords that the user gave."""

    sat_solver: str
    options: dict[str, Any]
    workers: int | None = 1
    is_native: bool = False  # whether the model is one of CP-SAT's own


class Contender:
    """Any CPMpy solver, as it ships. The subclasses know more of theirs."""

    def __init__(self, name: str, solver: Entry, **options: Any) -> None:
        self.name = name
        self._solver = solver
        self._options = options

    @property
    def call(self) -> str:
        """How a user solves a model in this way. Empty if only ``compare`` can."""
        if not isinstance(self._solver, str):
            return f"{self.name}(model).solve()"
        keywords = {"solver": self._solver} | self._shown_keywords()
        words = ", ".join(f"{name}={value!r}" for name, value in keywords.items())
        return f"model.solve({words})".replace("'", '"')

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
        return {}

    def conflicts(self, solver: Any) -> int | None:
        return None

    def check(self, model: cp.Model) -> None:
        check_solution(model.constraints)

    def _shown_keywords(self) -> dict[str, Any]:
        return {
            name: value
            for name, value in self._options.items()
            if name == "network" or value != getattr(Options, name)
        }


class _OnPysat(Contender):
    def __init__(self, name: str, front: str, sat_solver: str, **options: Any) -> None:
        is_default = sat_solver == PysatBackend(None).name
        super().__init__(name, front if is_default else f"{front}:{sat_solver}", **options)
        self._sat_solver = sat_solver

    def conflicts(self, solver: Any) -> int | None:
        return int(solver.native_model.accum_stats()["conflicts"])


class _Selnet(_OnPysat):
    def build(self, model: cp.Model) -> Any:
        solver = self._unencoded(model)
        if not model.has_objective():  # or the search may choose what to encode
            session = searched_model(solver).session
            session.flush(Request(Stop(), Options().updated(self._options)))  # to time it apart
        return solver

    def conflicts(self, solver: Any) -> int | None:
        backend = searched_model(solver).backend
        return backend.effort[1] if backend.has_budget else None

    def keywords(self, solver: Any, seconds: float, repeat: int) -> dict[str, Any]:
        return {"time_limit": seconds} if PysatBackend(self._sat_solver).keeps_time else {}

    def size(self, solver: Any) -> dict[str, int]:
        backend = searched_model(solver).backend
        return {"variables": backend.pool.top, "clauses": backend.clause_count}

    def _unencoded(self, model: cp.Model) -> Any:
        return super().build(model)


class _Peer(_Selnet):
    call = ""

    def _unencoded(self, model: cp.Model) -> Any:
        return peer_solver(self.name, model, self._sat_solver)


class _Pysat(_OnPysat):
    """Counts the clauses on their way in, because the SAT solver drops those that it can."""

    _posted = 0

    def build(self, model: cp.Model) -> Any:
        if model.has_objective():
            raise NotSupportedError("pysat does not support an objective")
        solver = cp.SolverLookup.get(f"pysat:{self._sat_solver}")
        self._count_in(solver.native_model, "add_clause", lambda _: 1)
        self._count_in(solver.native_model, "append_formula", _constraints_in)
        return solver.add(model.constraints)

    def keywords(self, solver: Any, seconds: float, repeat: int) -> dict[str, Any]:
        return {"time_limit": seconds} if PysatBackend(self._sat_solver).has_interrupt else {}

    def size(self, solver: Any) -> dict[str, int]:
        return {"variables": solver.pysat_vpool.top, "clauses": self._posted}

    def _count_in(self, native: Any, method: str, count: Callable[[Any], int]) -> None:
        post = getattr(native, method)

        def counting(posted: Any, *more: Any, **keywords: Any) -> Any:
            self._posted += count(posted)
            return post(posted, *more, **keywords)

        setattr(native, method, counting)


def _constraints_in(formula: Any) -> int:
    """MiniCard and its kin take counts as they are, and each counts as a clause."""
    return len(getattr(formula, "clauses", formula)) + len(getattr(formula, "atmosts", ()))


class _Rc2(Contender):
    def build(self, model: cp.Model) -> Any:
        if not model.has_objective():
            raise NotSupportedError("rc2 needs an objective")
        return super().build(model)

    def size(self, solver: Any) -> dict[str, int]:
        formula = solver.native_model
        return {"variables": formula.nv, "clauses": len(formula.hard) + len(formula.soft)}


class _CpSat(Contender):
    def __init__(self, name: str, workers: int | None, **options: Any) -> None:
        super().__init__(name, name, **options)
        self._parameters = {"num_workers": workers} if workers else {}

    def keywords(self, solver: Any, seconds: float, repeat: int) -> dict[str, Any]:
        return {"time_limit": seconds, "random_seed": repeat} | self._parameters

    def size(self, solver: Any) -> dict[str, int]:
        is_ours = isinstance(solver, CPM_selnet_ortools)
        proto = (encoded_model(solver) if is_ours else solver.native_model).proto
        return {"variables": len(proto.variables), "clauses": len(proto.constraints)}

    def conflicts(self, solver: Any) -> int | None:
        return int(solver.ort_solver.num_conflicts)

    def _shown_keywords(self) -> dict[str, Any]:
        return super()._shown_keywords() | self._parameters


class _OnNative(_CpSat):
    @property
    def call(self) -> str:
        options = [f"{name}={value!r}".replace("'", '"') for name, value in self._options.items()]
        if self.name == "selnet_race":
            return f"cpmpy_selnet.CpSolver({', '.join(options)}).solve(model)"
        rewritten = f"rewrite_cpsat({', '.join(['model', *options])})"
        return f"cp_model.CpSolver().solve({'model' if self.name == 'ortools' else rewritten})"

    def build(self, model: Any) -> Any:
        return OnNativeModel(self.name, model, self._options)

    def check(self, model: cp.Model) -> None:
        """CP-SAT has checked the solution against the model as the user wrote it."""


def chosen(entries: Entry | Iterable[Entry] | None, settings: Settings) -> list[Contender]:
    """Make the contenders that the user has named. A string may hold several, between commas."""
    if entries is None:
        entries = DEFAULT_CONTENDERS
    elif isinstance(entries, str):
        entries = entries.replace(",", " ").split()
    elif isinstance(entries, type):
        entries = [entries]
    unique = dict.fromkeys(e.strip() if isinstance(e, str) else e for e in entries)
    contenders = [contender_named(entry, settings) for entry in unique or [""]]
    if len({c.name for c in contenders}) < len(contenders):
        raise ValueError("two contenders have the same name")
    return contenders


def contender_named(entry: Entry, settings: Settings) -> Contender:
    """Make one contender, or raise for a name that is unknown or not installed."""
    if isinstance(entry, type) and issubclass(entry, SolverInterface):
        return Contender(entry.__name__, entry)
    if not isinstance(entry, str):
        raise TypeError(f"a contender is a name or a CPMpy solver's class, got {entry!r}")
    options, (front, _, subsolver) = settings.options, entry.partition(":")
    if settings.is_native and entry in ON_CPSAT:
        return _OnNative(entry, settings.workers, **({} if entry == "ortools" else options))
    if entry in NETWORKS:
        return _Selnet(entry, "selnet", settings.sat_solver, **options | {"network": entry})
    if entry in PEERS:
        return _Peer(entry, "selnet", settings.sat_solver)
    if front in ("selnet", "pysat"):
        sat_solver = PysatBackend(subsolver or settings.sat_solver).name
        if front == "pysat":
            return _Pysat(entry, front, sat_solver)
        return _Selnet(entry, front, sat_solver, **options)
    if entry in ("ortools", "selnet_ortools"):
        return _CpSat(entry, settings.workers, **({} if entry == "ortools" else options))
    if front == "selnet_race":
        return Contender(entry, entry, **options)
    advice = f"choose from {', '.join(CONTENDERS)}, or name another installed CPMpy solver"
    check_installed(front, "contender", advice)
    return (_Rc2 if front == "rc2" else Contender)(entry, entry)
