"""``CPM_selnet``: CPMpy's solver interface over the compiler and a SAT solver."""

import os
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import asdict
from itertools import islice
from pathlib import Path
from typing import Any

from cpmpy.exceptions import NotSupportedError
from cpmpy.expressions.core import Expression
from cpmpy.expressions.utils import flatlist
from cpmpy.solvers.pysat import CPM_pysat
from cpmpy.solvers.solver_interface import ExitStatus, SolverInterface, SolverStatus
from pysat.solvers import Solver

from ..encoding.normal import Tally
from ..encoding.options import Options
from ..search.engine import Engine, ctrl_c_deferred
from . import internals
from .compiler import Compiler
from .expressions import Linear
from .internals import BoolVar, IntVar
from .search import Search, Solution, holds, value_in
from .transformation import decompose_cardinality


class CPM_selnet(CPM_pysat):
    """A PySAT solver that encodes counts as selection networks, and that optimises.

    ``subsolver`` names one of PySAT's SAT solvers, and ``proof`` is a path prefix for a DRAT proof.
    The options ``network``, ``full_encoding``, ``fuse`` and ``max_clauses`` can also be given to
    ``solve``, and then hold for all that has not been encoded yet.

    >>> import cpmpy as cp
    >>> x = cp.boolvar(shape=9)
    >>> solver = CPM_selnet(cp.Model(cp.sum(x) <= 4, maximize=cp.sum(x[2:])))
    >>> solver.solve(), solver.objective_value()
    (True, 4)
    """

    _new_compiler: Callable[..., Compiler] = Compiler

    def __init__(
        self,
        cpm_model: Any = None,
        subsolver: str | None = None,
        proof: str | os.PathLike[str] | None = None,
        **options: Any,
    ) -> None:
        settings = Options().updated(options)
        if isinstance(subsolver, str):
            subsolver = None if subsolver == "selnet" else subsolver.removeprefix("selnet:")
        self._engine = Engine(subsolver, with_proof=proof is not None)
        self._compiler = type(self)._new_compiler(
            self._engine.add_clauses, settings, incremental=True
        )
        self._objective: Tally | None = None
        self._minimize = True
        self._phases: list[int] = []
        self._hints: list[tuple[IntVar, int]] = []
        self._core: list[BoolVar] | None = None
        self._spellings: dict[str, Tally] = {}
        self.pysat_vpool = self._compiler.pool
        self.ivarmap = self._compiler.integers.encodings
        internals.set_proof_prefix(self, None if proof is None else os.fspath(proof))
        SolverInterface.__init__(self, f"selnet:{self._engine.name}", cpm_model)

    @property
    def encoding(self) -> str:
        """How CPMpy encodes integer variables: "auto", "direct", "order" or "binary"."""
        return self._compiler.integers.kind

    @encoding.setter
    def encoding(self, kind: str) -> None:
        self._compiler.integers.kind = kind

    @property
    def pysat_solver(self) -> Solver:
        """PySAT's solver, with every constraint posted to it."""
        self._compiler.flush()
        return self._engine.solver

    def transform(self, cpm_expr: Any) -> list[Expression]:
        """The counts as clauses, for inspection. ``add`` makes no such expressions."""
        return decompose_cardinality(cpm_expr, **asdict(self._compiler.options))

    def add(self, cpm_expr: Any) -> "CPM_selnet":
        """Add constraints. They are encoded by the next ``solve``."""
        self._engine.check_usable()
        with self._noting_new_variables():
            self._compiler.add(cpm_expr)
        while self._compiler.direct_constraints:
            self._compiler.direct_constraints.pop(0).callSolver(self, self._engine.solver)
        return self

    __add__ = add

    def objective(self, expr: Expression, minimize: bool) -> None:
        """Set the objective, in place of any earlier one."""
        self._check_can_assume("optimise")
        with self._noting_new_variables():
            self._objective = self._compiler.add_objective(expr)
        self._minimize = minimize
        self._phases = [-literal for literal in self._cost.literals]

    def has_objective(self) -> bool:
        return self._objective is not None

    def solve(
        self,
        time_limit: float | None = None,
        assumptions: Iterable[BoolVar] | None = None,
        display: Any = None,
        **options: Any,
    ) -> bool:
        """Find a solution; with an objective, the best one.

        ``time_limit`` counts the encoding too. ``display`` is called, or printed if it is an
        expression, for each improving solution. On Ctrl-C the best so far keeps its values.
        """
        assumed = None if assumptions is None else flatlist(list(assumptions))
        with self._search(time_limit, assumed or [], options) as search:
            found = search.improving(self._cost) if self.has_objective() else search.first()
            for solution in found:
                self._show(solution, display)
            self._conclude(search, proves_optimum=self.has_objective())
        if assumed is not None and self.cpm_status.exitstatus == ExitStatus.UNSATISFIABLE:
            failed = set((self._engine.solver.get_core() or ()) if assumed else ())
            self._core = [x for x in assumed if self._compiler.literal(x) in failed]
        if self._engine.clauses is not None:
            self._engine.write_proof(*map(Path, self.get_proof_files()))
        return self.cpm_status.exitstatus in (ExitStatus.FEASIBLE, ExitStatus.OPTIMAL)

    def solveAll(
        self,
        display: Any = None,
        time_limit: float | None = None,
        solution_limit: int | None = None,
        call_from_model: bool = False,
        assumptions: Iterable[BoolVar] = (),
        **options: Any,
    ) -> int:
        """Count the solutions, each once; with an objective, the optimal ones.

        The status is OPTIMAL only if all were found. The solver can be used again afterwards.
        """
        self._check_can_assume("enumerate solutions")
        count = 0
        with self._search(time_limit, flatlist(list(assumptions)), options) as search:
            if self.has_objective():
                search.restrict_to_optimum(self._cost)
            for solution in islice(search.distinct(self._own_ids()), solution_limit or None):
                self._show(solution, display)
                count += 1
            self._conclude(search, proves_optimum=True)
        return count

    def get_core(self) -> list[BoolVar]:
        """The assumptions that the last ``solve`` found unsatisfiable together."""
        if self._core is None:
            raise ValueError("get_core needs an unsatisfiable solve(assumptions=[...]) before it")
        return list(self._core)

    def solution_hint(self, cpm_vars: Any, vals: Any) -> None:
        """Try these values first, for Boolean and integer variables."""
        if not self._engine.has_phases:
            raise self._engine.cannot("take hints")
        variables, values = flatlist([cpm_vars]), flatlist([vals])
        if len(variables) != len(values) or not all(isinstance(x, IntVar) for x in variables):
            raise ValueError("solution_hint needs variables, and one value for each")
        self._hints = list(zip(variables, map(int, values), strict=True))

    @property
    def _cost(self) -> Tally:
        """The literals that count against the objective when they are true."""
        assert self._objective is not None
        return self._objective if self._minimize else self._objective.negated

    @contextmanager
    def _noting_new_variables(self) -> Iterator[None]:
        variables = self._compiler.variables
        before = len(variables)
        yield
        self.user_vars.update(islice(reversed(variables.values()), len(variables) - before))

    def _check_can_assume(self, action: str) -> None:
        if not self._engine.is_incremental:
            raise self._engine.cannot(action)
        if self._engine.clauses is not None:
            raise NotSupportedError(f"PySAT cannot {action} while it logs a proof")

    @contextmanager
    def _search(
        self, time_limit: float | None, assumptions: list[BoolVar], options: dict[str, Any]
    ) -> Iterator[Search]:
        """Check the call, encode what is waiting, and time the search."""
        start = time.monotonic()
        self._check_call(time_limit, assumptions)
        compiler = self._compiler
        if len(self.user_vars) != len(compiler.variables):  # CPMpy lets people edit user_vars
            compiler.declare(self.user_vars)
        before, compiler.options = compiler.options, compiler.options.updated(options)
        try:
            compiler.flush()
        except Exception:
            compiler.options = before
            raise
        self._steer()
        self._forget_solution()
        deadline = None if time_limit is None else start + time_limit
        try:
            yield Search(self._engine, compiler, list(map(compiler.literal, assumptions)), deadline)
        finally:
            self.cpm_status.solve_time = time.monotonic() - start

    def _check_call(self, time_limit: float | None, assumptions: list[BoolVar]) -> None:
        self._engine.check_usable()
        if time_limit is not None and not time_limit > 0:
            raise ValueError(f"time_limit must be positive, got {time_limit}")
        if time_limit is not None and not self._engine.keeps_time:
            raise self._engine.cannot("keep a time limit")
        if assumptions:
            self._check_can_assume("solve under assumptions")
        for literal in assumptions:
            if not isinstance(literal, BoolVar):
                raise TypeError(f"assumptions must be Boolean variables, got {literal}")

    def _steer(self) -> None:
        """Start from the hints, and else from what is best for the objective."""
        integers, phases = self._compiler.integers, self._phases
        for x, value in self._hints:
            if x.is_bool():
                phases.append(self._compiler.literal(x if value else ~x))
            elif x.name in integers.encodings:
                phases += map(self._compiler.literal, integers.literals_for(x, value))
        if self._hints:  # CaDiCaL 1.9.5 repeats its last solution unless it sees a new variable
            self._compiler.new_variables(1)
        self._engine.declare_variables(self._compiler.pool.top)
        self._engine.start_on(self._branching_order)
        if phases and self._engine.has_phases:
            self._engine.solver.set_phases(phases)
        self._phases, self._hints = [], []

    def _branching_order(self) -> list[int]:
        """The objective comes last: fixing it at its best first can make any solution hard."""
        costly = set(map(abs, self._objective.literals)) if self._objective else set()
        return sorted(self._own_ids(), key=costly.__contains__)

    def _forget_solution(self) -> None:
        self.cpm_status = SolverStatus(self.name)
        self.cpm_status.exitstatus = ExitStatus.UNKNOWN
        self.objective_value_: int | None = None
        self._core = None
        for x in self._compiler.variables.values():
            internals.set_value(x, None)

    def _show(self, solution: Solution, display: Any) -> None:
        ids = self._compiler.pool.obj2id
        with ctrl_c_deferred():  # the values must not be a mix of two solutions
            for name, x in self._compiler.variables.items():
                if x.is_bool():
                    internals.set_value(x, holds(ids[name], solution))
                else:
                    internals.set_value(x, value_in(solution, self._spelling(x)))
            if self._objective is not None:
                self.objective_value_ = value_in(solution, self._objective)
            self.cpm_status.exitstatus = ExitStatus.FEASIBLE
        self.print_display(display)

    def _conclude(self, search: Search, proves_optimum: bool) -> None:
        if search.complete and self.cpm_status.exitstatus == ExitStatus.UNKNOWN:
            self.cpm_status.exitstatus = ExitStatus.UNSATISFIABLE
        elif search.complete and proves_optimum:
            self.cpm_status.exitstatus = ExitStatus.OPTIMAL

    def _spelling(self, x: IntVar) -> Tally:
        """A variable's value as weighted literals."""
        if x.name not in self._spellings:
            self._spellings[x.name] = self._compiler.tally(Linear([1], [x]))
        return self._spellings[x.name]

    def _own_ids(self) -> list[int]:
        """The SAT variables that spell out the values of the user's variables."""
        ids = self._compiler.pool.obj2id
        booleans = [ids[x.name] for x in self.user_vars if x.is_bool()]
        integers = [self._spelling(x) for x in self.user_vars if not x.is_bool()]
        return sorted([*booleans, *(abs(x) for tally in integers for x in tally.literals)])
