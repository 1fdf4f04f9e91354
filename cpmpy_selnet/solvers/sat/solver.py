"""``CPM_selnet``: a model on a SAT solver, in the place of CPMpy's ``pysat``."""

import os
from collections.abc import Callable, Mapping
from contextlib import suppress
from itertools import islice
from math import inf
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
from ...backends.pysat import PysatBackend, usable_solvers
from ...encoding.encoder import Encoder
from ...encoding.options import Options, TooManyClausesError
from ...formats.variable_map import map_lines
from ...frontends.expressions.intake import user_variables
from ...frontends.expressions.reading import conjuncts
from ...frontends.internals import set_proof_prefix
from ...frontends.translation.mapping import mapped
from ...frontends.translation.variables import ENCODINGS
from ...search.reports import Report, Reports, Request
from ...support.files import StrPath
from ...support.stopping import Stop, Stopped, Worker
from ...transformation import decompose_cardinality
from ..arguments import check_sense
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
        if proof is not None and not (isinstance(proof, str | os.PathLike) and os.fspath(proof)):
            raise TypeError(f"proof must be a path, got {proof!r}")
        if subsolver is not None:
            if not isinstance(subsolver, str):
                raise TypeError(f"subsolver must be the name of a SAT solver, got {subsolver!r}")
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
        self._backend = backend  # Asking what it can do needs no wait for the worker.
        self._calls: list[DirectConstraint] = []  # These are accepted, but not made yet.
        self._ivarmap = EncodingMap(lambda: self._model)
        self._options = self._configured(options)
        super().__init__()
        self.name = f"selnet:{backend.name}"
        self.cpm_status = SolverStatus(self.name)
        set_proof_prefix(self, None if proof is None else os.fspath(proof))
        self._take_model(cpm_model)

    @staticmethod
    def supported() -> bool:
        """PySAT comes with this package. CPMpy's own check fails on some optional packages."""
        return True

    @staticmethod
    def solvernames(**keywords: Any) -> list[str]:
        """List the SAT solvers that can run here."""
        return usable_solvers()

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
        return self._hand_out()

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
        """Return the counts as clauses, for inspection. ``add`` makes no such expressions."""
        return decompose_cardinality(cpm_expr, **self._options.keywords)

    def add(self, cpm_expr: Any) -> "CPM_selnet":
        """Add constraints. They are encoded by the next ``solve``."""
        given = conjuncts(cpm_expr)
        calls = [c for c in given if isinstance(c, DirectConstraint)]
        constraints = [c for c in given if not isinstance(c, DirectConstraint)] if calls else given
        self._try_out(calls)

        def change(model: SatModel) -> None:
            if self._options.limit_is_chosen:  # The default is left to solve, which may raise it.
                model.check_size(constraints, self._options)
            model.add(constraints)
            if calls:
                model.variables.declare(user_variables(calls))
                self._calls += calls

        self._extend(change)
        return self

    __add__ = add

    def objective(self, expr: Expression, minimize: bool) -> None:
        """Set the objective, in place of any earlier one."""
        self._check_can_assume("optimise")
        check_sense(minimize)
        self._extend(lambda model: model.set_objective(expr, minimize))
        self._bound = None

    def has_objective(self) -> bool:
        return self._copies.model.objective is not None

    def solution_hint(self, cpm_vars: Any, vals: Any) -> None:
        """Try these values first, for Boolean and integer variables."""
        if not self._backend.can.set_phases:
            raise self._backend.cannot("take hints")
        super().solution_hint(cpm_vars, vals)

    def statistics(self) -> dict[str, Any]:
        return self._copies.latest.session.statistics(self._options)

    @property
    def _changes(self) -> int:  # type: ignore[override]
        return self._copies.model.revision

    @property
    def _model(self) -> SatModel:
        """Return the model, after waiting for any search that is still winding down."""
        self._worker.join()
        return self._copies.model

    def _try_out(self, calls: list[DirectConstraint]) -> None:
        """Make the calls on a spare solver, since on the real one they cannot be taken back."""
        if calls and not isinstance(self._model.backend, PysatBackend):
            raise self._model.backend.cannot("take a DirectConstraint")
        spare = calls and PysatBackend(self._model.backend.name).solver
        for call in calls:
            call.callSolver(self, spare)

    def _can_replace(self, attribute: str) -> bool:
        """Tell whether to accept an assignment. Those of CPMpy's constructor are ignored."""
        if not hasattr(self, "name"):  # That constructor sets the name after these.
            return False
        if self._changes:
            raise AttributeError(f"{attribute} can be replaced only while the solver is empty")
        return True

    def _configured(self, keywords: dict[str, Any]) -> Options:
        if isinstance(backend := self._backend, ExternalBackend):
            keywords = backend.configure(**keywords)
        return self._options.updated(keywords)

    def _extend(self, change: Callable[[SatModel], None]) -> None:
        """Make a change to the model: all of it, or on an error or an interrupt none."""
        model = self._model
        model.backend.check_usable()
        declared = model.variables.declared
        before = len(declared)
        with model.savepoint(self._calls) as savepoint:
            change(model)
            if new := len(declared) - before:
                savepoint.add_to(self.user_vars, islice(reversed(declared.values()), new))
        if self._calls or model.backend.is_held:
            # ``solve`` will say so, unless it gets a higher limit.
            with suppress(TooManyClausesError):
                self._hand_out()

    def _hand_out(self) -> Solver:
        """Encode what is waiting, and give up the steps that need the SAT solver to ourselves."""
        if not isinstance(backend := self._model.backend, PysatBackend):
            raise backend.cannot("hand out a PySAT solver")
        backend.is_held = True
        # Another thread may ask in the middle of a search, in order to interrupt it.
        if backend.solver.raw and not self._worker.is_awaited:
            with (stop := Stop()).on_signals(), self._copies.encoding():
                self._model.session.flush(Request(stop, self._options))
            self._make_calls()
        return backend.solver

    def _make_calls(self) -> None:
        """Make the calls of the accepted direct constraints. An interrupted one is made again."""
        while self._calls:
            backend = self._model.backend
            assert isinstance(backend, PysatBackend)
            backend.is_held = True
            # It leaves the list first, since it may ask for pysat_solver.
            call = self._calls.pop(0)
            try:
                call.callSolver(self, backend.solver)
            except BaseException:
                self._calls.insert(0, call)
                raise

    def _check_can_assume(self, action: str) -> None:
        backend = self._backend
        if not backend.can.solve_incrementally:
            raise backend.cannot(action)
        if backend.logs_proof:
            raise NotSupportedError(f"PySAT cannot {action} while it logs a proof")

    def _search(self, request: Request) -> Reports:
        if request.wants_all or request.assumptions:
            action = "solve under assumptions" if request.assumptions else "enumerate solutions"
            self._check_can_assume(action)
        self._backend.check_call(request.stop)
        self._make_calls()
        return self._reports(request)

    def _reports(self, request: Request) -> Reports:
        if not (request.wants_all or self._hint) and (report := self._report_if_easy(request)):
            yield report
            return
        search = self._search_in_worker if self._backend.needs_worker else self._copies.search
        with suppress(Stopped):
            yield from search(request) if request.wants_all else self._restarting(search, request)
        if self._backend.logs_proof and isinstance(backend := self._model.backend, PysatBackend):
            formula, proof = self.get_proof_files()
            backend.write_proof(formula, proof, map_lines(*mapped(self._model.variables)))

    def _report_if_easy(self, request: Request) -> Report | None:
        copies = self._copies
        is_free = request.stop.deadline == inf and not self._worker.is_busy
        return (
            copies.model.report_if_easy(request)
            if is_free and copies.latest is copies.model
            else None
        )

    def _search_in_worker(self, request: Request) -> Reports:
        copies = self._copies
        return self._worker.relay(
            copies.search(request),
            request.stop,
            copies.interrupt,
            lambda: copies.latest.session.has_report_ready,
        )


def searched_model(solver: CPM_selnet) -> SatModel:
    """Return the model or the copy that the solver has searched last, in order to measure it."""
    return solver._copies.latest
