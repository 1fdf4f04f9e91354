"""``CPM_selnet``: CPMpy's solver interface over the compiler and a search session."""

import os
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import asdict, replace
from itertools import islice
from typing import Any

from cpmpy.exceptions import NotSupportedError
from cpmpy.expressions.core import Expression
from cpmpy.solvers.pysat import CPM_pysat
from cpmpy.solvers.solver_interface import SolverStatus
from pysat.formula import IDPool
from pysat.solvers import Solver

from ...backends.backend import Backend, Solution
from ...backends.external import ExternalBackend
from ...backends.proofs import write_proof
from ...backends.pysat import PysatBackend
from ...encoding.encoder import Encoder
from ...encoding.options import Options, TooManyClausesError
from ...formats.files import StrPath
from ...reading.compiler import Compiler
from ...reading.internals import set_proof_prefix, set_value
from ...reading.variables import ENCODINGS, EncodingMap
from ...search.reports import Reports
from ...search.session import Session
from ...support.stopping import Stop, Stopped
from ...transformation import decompose_cardinality
from ..scaffold import Call, ReportingSolver


class CPM_selnet(ReportingSolver, CPM_pysat):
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

    _new_encoder: Callable[..., Encoder] = Encoder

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
        encoder = type(self)._new_encoder(backend, incremental=True)
        self._compiler = Compiler(encoder, backend.pool)
        self._session = Session(
            backend, encoder, Options(), self._own_variables, self._compiler.outline
        )
        self._session.options = self._configured(options)
        self._is_handed_out = False
        super().__init__()
        self.name = f"selnet:{backend.name}"
        self.cpm_status = SolverStatus(self.name)
        set_proof_prefix(self, None if proof is None else os.fspath(proof))
        if cpm_model is not None:
            self.add(cpm_model.constraints)
            if cpm_model.objective_ is not None:
                self.objective(cpm_model.objective_, cpm_model.objective_is_min)

    @property
    def encoding(self) -> str:
        """How new integer variables are encoded: "auto", "direct", "order" or "binary"."""
        return self._compiler.variables.encoding

    @encoding.setter
    def encoding(self, kind: str) -> None:
        if kind not in ENCODINGS:
            raise ValueError(f"unknown encoding {kind!r}: choose from {', '.join(ENCODINGS)}")
        self._compiler.variables.encoding = kind

    @property
    def pysat_solver(self) -> Solver:
        """PySAT's solver. From now on it gets every constraint as soon as that is added."""
        if not isinstance(backend := self._session.backend, PysatBackend):
            raise backend.cannot("hand out a PySAT solver")
        self._session.worker.join()
        self._is_handed_out = True
        # Another thread may ask in the middle of a search, in order to interrupt it.
        if backend.solver.raw and not self._session.worker.is_awaited:
            with (stop := Stop()).on_signals():
                self._session.flush(stop)
        return backend.solver

    @pysat_solver.setter
    def pysat_solver(self, solver: Solver) -> None:
        if self._can_replace("pysat_solver"):
            backend = self._session.backend
            if not isinstance(solver, Solver) or not solver.solver:
                raise TypeError(f"pysat_solver must be an open pysat.solvers.Solver, got {solver}")
            if not isinstance(backend, PysatBackend) or backend.needs_log:
                raise NotSupportedError("pysat_solver cannot be set with a proof or a command")
            backend.use(solver)
            self.name, self._is_handed_out = f"selnet:{backend.name}", True

    @property
    def pysat_vpool(self) -> IDPool:
        self._session.worker.join()
        return self._session.backend.pool

    @pysat_vpool.setter
    def pysat_vpool(self, pool: IDPool) -> None:
        if self._can_replace("pysat_vpool"):
            self._session.backend.pool = self._compiler.variables.pool = pool

    @property
    def ivarmap(self) -> Mapping[str, Any]:
        """CPMpy's Booleans for each integer variable, by its name."""
        self._session.worker.join()
        return EncodingMap(self._compiler.variables)

    @ivarmap.setter
    def ivarmap(self, encodings: Mapping[str, Any]) -> None:
        if self._can_replace("ivarmap") and encodings:
            raise NotSupportedError("selnet encodes integers itself, and takes no ivarmap")

    def transform(self, cpm_expr: Any) -> list[Expression]:
        """The counts as clauses, for inspection. ``add`` makes no such expressions."""
        return decompose_cardinality(cpm_expr, **asdict(self._session.options))

    def add(self, cpm_expr: Any) -> "CPM_selnet":
        """Add constraints. They are encoded by the next ``solve``."""
        with self._extending():
            direct_constraints = self._compiler.add(cpm_expr, self._session.options)
        for constraint in direct_constraints:
            constraint.callSolver(self, self.pysat_solver)
        return self

    __add__ = add

    def objective(self, expr: Expression, minimize: bool) -> None:
        """Set the objective, in place of any earlier one."""
        self._check_can_assume("optimise")
        session = self._session
        with self._extending():
            session.cost = self._compiler.add_objective(expr, minimize, session.options)
        self._bound = None

    def has_objective(self) -> bool:
        return self._session.cost is not None

    def solution_hint(self, cpm_vars: Any, vals: Any) -> None:
        """Try these values first, for Boolean and integer variables."""
        if not self._session.backend.has_phases:
            raise self._session.backend.cannot("take hints")
        super().solution_hint(cpm_vars, vals)

    def _can_replace(self, attribute: str) -> bool:
        """Not for CPMpy's constructor, which sets these before there is a name."""
        if not hasattr(self, "name"):
            return False
        if self._changes:
            raise AttributeError(f"{attribute} can be replaced only while the solver is empty")
        return True

    def _configured(self, keywords: dict[str, Any]) -> Options:
        if isinstance(backend := self._session.backend, ExternalBackend):
            keywords = backend.configure(**keywords)
        return self._session.options.updated(keywords)

    @contextmanager
    def _extending(self) -> Iterator[None]:
        self._session.worker.join()
        self._session.backend.check_usable()
        declared = self._compiler.variables.declared
        before = len(declared)
        yield
        self._session.revision = self._changes = self._changes + 1
        self.user_vars.update(islice(reversed(declared.values()), len(declared) - before))
        if self._is_handed_out:
            with suppress(TooManyClausesError):  # solve will say so, unless it gets a higher limit
                _ = self.pysat_solver

    def _check_can_assume(self, action: str) -> None:
        backend = self._session.backend
        if not backend.is_incremental:
            raise backend.cannot(action)
        if isinstance(backend, PysatBackend) and backend.needs_log:
            raise NotSupportedError(f"PySAT cannot {action} while it logs a proof")

    def _search(self, call: Call) -> Reports:
        if call.request.wants_all or call.assumed:
            self._check_can_assume(
                "solve under assumptions" if call.assumed else "enumerate solutions"
            )
        options = self._configured(call.options)
        self._session.backend.check_call(call.request.stop)
        return self._reports(call, options)

    def _reports(self, call: Call, options: Options) -> Reports:
        session, variables = self._session, self._compiler.variables
        session.worker.join(call.request.stop)
        if any(x.name not in variables.declared for x in self.user_vars):  # people edit user_vars
            variables.declare(self.user_vars)
        hints = [variables.spelled(call.hint)]
        request = replace(
            call.request,
            assumptions=list(map(variables.literal, call.assumed)),
            hint=lambda: (hints and hints.pop()) or call.request.hint(),
        )
        before, session.options = session.options, options
        try:
            with suppress(Stopped):
                yield from session.search(request)
        except TooManyClausesError:
            session.options = before
            raise
        if isinstance(session.backend, PysatBackend) and session.backend.needs_log:
            session.worker.join()
            write_proof(session.backend, *self.get_proof_files())

    def _assign(self, solution: Solution | None) -> None:
        variables = self._compiler.variables
        if solution is None:
            for x in variables.declared.values():
                set_value(x, None)
        for x, value in variables.values_in(solution) if solution else ():
            set_value(x, value)

    def _own_variables(self) -> list[int]:
        spelling = self._compiler.variables.spelling
        return sorted(number for x in self.user_vars for number in spelling(x))
