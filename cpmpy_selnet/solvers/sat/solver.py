"""``CPM_selnet``: a model on a SAT solver, in the place of CPMpy's ``pysat``."""

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from itertools import islice
from typing import Any

from cpmpy import DirectConstraint
from cpmpy.exceptions import NotSupportedError
from cpmpy.expressions.core import Expression
from cpmpy.solvers.pysat import CPM_pysat
from cpmpy.solvers.solver_interface import SolverStatus
from pysat.formula import IDPool
from pysat.solvers import Solver

from ...backends.backend import Backend
from ...backends.external import ExternalBackend
from ...backends.pysat import PysatBackend
from ...encoding.encoder import Encoder
from ...encoding.options import Options, TooManyClausesError
from ...frontends.expressions.reading import conjuncts, variables_in
from ...frontends.internals import set_proof_prefix
from ...frontends.translation.variables import ENCODINGS
from ...search.reports import Reports, Request
from ...support.files import StrPath
from ...support.stopping import Stop, Stopped, Worker
from ...transformation import decompose_cardinality
from ..base import SolverBase
from .copies import NarrowedCopies
from .ivarmap import EncodingMap
from .model import NewEncoder, SatModel


class CPM_selnet(SolverBase, CPM_pysat):
    """A PySAT solver that encodes sums as selection networks, and that optimises.

    ``subsolver`` names one of PySAT's SAT solvers, and ``proof`` is a path prefix for a DRAT proof.
    The subsolver "external" runs ``command`` on a file in ``folder``. The options ``network``,
    ``full_encoding``, ``fuse`` and ``max_clauses`` can also be given to ``solve``, and then hold
    for all that has not been encoded yet.

    >>> import cpmpy as cp
    >>> x = cp.boolvar(shape=9)
    >>> solver = CPM_selnet(cp.Model(cp.sum(x) <= 4, maximize=cp.sum(x[2:])))
    >>> solver.solve(), solver.objective_value()
    (True, 4)
    """

    _new_encoder: NewEncoder = Encoder

    def __init__(
        self,
        cpm_model: Any = None,
        subsolver: str | None = None,
        proof: StrPath | None = None,
        **options: Any,
    ) -> None:
        if isinstance(subsolver, str):
            subsolver = None if subsolver == "selnet" else subsolver.removeprefix("selnet:")
        backend: Backend
        if subsolver == "external":
            backend = ExternalBackend(NotSupportedError)
            if proof is not None:
                raise backend.cannot("log proofs")
        else:
            backend = PysatBackend(
                subsolver, with_proof=proof is not None, refusal=NotSupportedError
            )
        model = SatModel(backend, lambda: self.user_vars, type(self)._new_encoder)
        self._copies, self._worker = NarrowedCopies(model), Worker()
        self._backend = backend  # to ask what it can do, for which nobody has to wait
        self._ivarmap = EncodingMap(lambda: self._model)
        self._options = self._configured(options)
        super().__init__()
        self.name = f"selnet:{backend.name}"
        self.cpm_status = SolverStatus(self.name)
        set_proof_prefix(self, None if proof is None else os.fspath(proof))
        if cpm_model is not None:
            self.add(cpm_model.constraints)
            if cpm_model.objective_ is not None:
                self.objective(cpm_model.objective_, cpm_model.objective_is_min)

    @staticmethod
    def supported() -> bool:
        """PySAT comes with this package. CPMpy's own check fails on some optional packages."""
        return True

    @property
    def encoding(self) -> str:
        """How new integer variables are encoded: "auto", "direct", "order" or "binary"."""
        return self._model.variables.encoding

    @encoding.setter
    def encoding(self, kind: str) -> None:
        if kind not in ENCODINGS:
            raise ValueError(f"unknown encoding {kind!r}: choose from {', '.join(ENCODINGS)}")
        self._model.variables.encoding = kind

    @property
    def pysat_solver(self) -> Solver:
        """PySAT's solver. From now on it gets every constraint as soon as that is added."""
        if not isinstance(backend := self._model.backend, PysatBackend):
            raise backend.cannot("hand out a PySAT solver")
        backend.is_held = True
        # Another thread may ask in the middle of a search, in order to interrupt it.
        if backend.solver.raw and not self._worker.is_awaited:
            with (stop := Stop()).on_signals():
                self._model.session.flush(Request(stop, self._options))
        return backend.solver

    @pysat_solver.setter
    def pysat_solver(self, solver: Solver) -> None:
        if self._can_replace("pysat_solver"):
            backend = self._model.backend
            if not isinstance(solver, Solver) or not solver.solver:
                raise TypeError(f"pysat_solver must be an open pysat.solvers.Solver, got {solver}")
            if not isinstance(backend, PysatBackend) or backend.logs_proof:
                raise NotSupportedError("pysat_solver cannot be set with a proof or a command")
            backend.use(solver)
            self.name, backend.is_held = f"selnet:{backend.name}", True

    @property
    def pysat_vpool(self) -> IDPool:
        return self._model.backend.pool

    @pysat_vpool.setter
    def pysat_vpool(self, pool: IDPool) -> None:
        if self._can_replace("pysat_vpool"):
            self._model.backend.pool = pool

    @property
    def ivarmap(self) -> Mapping[str, Any]:
        """CPMpy's Booleans for each integer variable, by its name."""
        return self._ivarmap

    @ivarmap.setter
    def ivarmap(self, encodings: Mapping[str, Any]) -> None:
        if self._can_replace("ivarmap") and encodings:
            raise NotSupportedError("selnet encodes integers itself, and takes no ivarmap")

    def transform(self, cpm_expr: Any) -> list[Expression]:
        """The counts as clauses, for inspection. ``add`` makes no such expressions."""
        return decompose_cardinality(cpm_expr, **self._options.keywords)

    def add(self, cpm_expr: Any) -> "CPM_selnet":
        """Add constraints. They are encoded by the next ``solve``."""
        given = conjuncts(cpm_expr)
        calls = [c for c in given if isinstance(c, DirectConstraint)]
        constraints = [c for c in given if not isinstance(c, DirectConstraint)] if calls else given
        with self._extending():
            self._try_out(calls)
            if self._options.limit_is_chosen:  # the default is left to solve, which may raise it
                self._model.check_size(constraints, self._options)
            self._model.add(constraints)
            self._model.variables.declare(variables_in(calls))
        for call in calls:
            call.callSolver(self, self.pysat_solver)
        return self

    __add__ = add

    def objective(self, expr: Expression, minimize: bool) -> None:
        """Set the objective, in place of any earlier one."""
        self._check_can_assume("optimise")
        with self._extending():
            self._model.set_objective(expr, minimize)
        self._bound = None

    def has_objective(self) -> bool:
        return self._copies.model.objective is not None

    def solution_hint(self, cpm_vars: Any, vals: Any) -> None:
        """Try these values first, for Boolean and integer variables."""
        if not self._backend.has_phases:
            raise self._backend.cannot("take hints")
        super().solution_hint(cpm_vars, vals)

    def statistics(self) -> dict[str, Any]:
        return self._copies.latest.encoder.statistics(self._options)

    @property
    def _changes(self) -> int:  # type: ignore[override]
        return self._copies.model.revision

    @property
    def _model(self) -> SatModel:
        """The way to the model outside a search. It waits for a search that is winding down."""
        self._worker.join()
        return self._copies.model

    def _try_out(self, calls: list[DirectConstraint]) -> None:
        """On a spare solver, since a call cannot be taken back."""
        if calls and not isinstance(self._model.backend, PysatBackend):
            raise self._model.backend.cannot("take a DirectConstraint")
        spare = calls and PysatBackend(self._model.backend.name).solver
        for call in calls:
            call.callSolver(self, spare)

    def _can_replace(self, attribute: str) -> bool:
        """Not for CPMpy's constructor, which sets these before there is a name."""
        if not hasattr(self, "name"):
            return False
        if self._changes:
            raise AttributeError(f"{attribute} can be replaced only while the solver is empty")
        return True

    def _configured(self, keywords: dict[str, Any]) -> Options:
        if isinstance(backend := self._backend, ExternalBackend):
            keywords = backend.configure(**keywords)
        return self._options.updated(keywords)

    @contextmanager
    def _extending(self) -> Iterator[None]:
        self._model.backend.check_usable()
        declared = self._model.variables.declared
        before = len(declared)
        yield
        self.user_vars.update(islice(reversed(declared.values()), len(declared) - before))
        if self._model.backend.is_held:
            with suppress(TooManyClausesError):  # solve will say so, unless it gets a higher limit
                _ = self.pysat_solver

    def _check_can_assume(self, action: str) -> None:
        backend = self._backend
        if not backend.is_incremental:
            raise backend.cannot(action)
        if backend.logs_proof:
            raise NotSupportedError(f"PySAT cannot {action} while it logs a proof")

    def _search(self, request: Request) -> Reports:
        if request.wants_all or request.assumptions:
            action = "solve under assumptions" if request.assumptions else "enumerate solutions"
            self._check_can_assume(action)
        self._backend.check_call(request.stop)
        return self._reports(request)

    def _reports(self, request: Request) -> Reports:
        search = self._search_in_worker if self._backend.needs_worker else self._copies.search
        with suppress(Stopped):
            yield from search(request) if request.wants_all else self._restarting(search, request)
        if self._backend.logs_proof and isinstance(backend := self._model.backend, PysatBackend):
            backend.write_proof(*self.get_proof_files())

    def _search_in_worker(self, request: Request) -> Reports:
        copies = self._copies
        return self._worker.relay(copies.search(request), request.stop, copies.interrupt)


def searched_model(solver: CPM_selnet) -> SatModel:
    """Return the model or the copy that the solver has searched last, in order to measure it."""
    return solver._copies.latest
