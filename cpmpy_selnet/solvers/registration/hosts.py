"""CPMpy's own SAT solvers as hosts of our networks, where they cannot have our search."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from importlib import import_module
from typing import Any, ClassVar

from cpmpy.solvers.pindakaas import CPM_pindakaas
from cpmpy.solvers.pysat import CPM_pysat
from cpmpy.transformations.get_variables import get_variables

from ...encoding.options import Options
from ...encoding.sink import Sink, collector_paused
from ...frontends import internals
from ...frontends.internals import Constraints
from ...frontends.savepoints import Savepoint
from .batch import Batch
from .reading import GuardedSum, guarded_sum
from .tally import Tally


class Host(ABC):
    """One of CPMpy's solvers, for the length of one call."""

    solver_class: ClassVar[type]
    private_names: ClassVar[tuple[str, ...]]  # We cannot work in a CPMpy that lacks one of these.

    def __init__(self, solver: Any, options: Options, tally: Tally) -> None:
        self.solver, self._options, self._tally = solver, options, tally

    def add(self, expression: Any, post: Callable[[Any], None]) -> None:
        """Do the work of the solver's ``add``. If a sum is refused, the solver stays as it was."""
        variables = get_variables(expression)
        with Savepoint(*internals.tables_of_sat_solver(self.solver)):
            batch, others = self._encoded(self.solver.transform(expression))
        self.solver.user_vars.update(variables)
        self._post(batch, others, post)

    def post(self, constraint: Any, post: Callable[[Any], None]) -> None:
        """Post one transformed constraint: as a network if it is a sum, and else by ``post``."""
        self._post(*self._encoded([constraint]), post)

    def _encoded(self, constraints: Constraints) -> tuple[Batch | None, Constraints]:
        """Encode the sums, if there are any, and return the other constraints beside them."""
        sums = [
            total if total and self._takes(total) else None
            for total in map(guarded_sum, constraints)
        ]
        if not any(sums):
            return None, constraints
        batch, others = Batch(), []
        for constraint, total in zip(constraints, sums, strict=True):
            if total:
                batch.take(total)
            else:
                batch.observe(constraint)
                others.append(constraint)
        self._tally.watcher()(batch.encode(self._options))
        return batch, others

    def _post(self, batch: Batch | None, others: Constraints, post: Callable[[Any], None]) -> None:
        if batch:
            with collector_paused():
                self._write(batch)
        for constraint in others:
            post(constraint)

    def _takes(self, total: GuardedSum) -> bool:
        return True

    @abstractmethod
    def _write(self, batch: Batch) -> None:
        """Give the solver the batch's variables and clauses."""


class PysatHost(Host):
    """``pysat``, and ``rc2``, which inherits from it."""

    solver_class = CPM_pysat
    private_names = internals.PYSAT_NAMES

    def _takes(self, total: GuardedSum) -> bool:
        """A subclass keeps an encoding of its own, and a subsolver keeps its native counts."""
        solver, is_count = self.solver, total.weights is None
        method = internals.SUM_METHODS[0 if is_count else 1]
        if getattr(type(solver), method) is not getattr(CPM_pysat, method):
            return False
        can_be_native = is_count and not total.guards and not internals.logs_proof(solver)
        return not (can_be_native and solver.pysat_solver.supports_atmost())

    def _write(self, batch: Batch) -> None:
        ids = [self.solver.solver_var(x) for x in batch.variables]
        ids += Sink(self.solver.pysat_vpool).new_variables(batch.auxiliaries).tolist()
        for clauses in batch.clauses(ids, [-variable for variable in ids]):
            internals.append_to_pysat(clauses, self.solver)


class PindakaasHost(Host):
    """``pindakaas``, through which ``to_cnf`` and CPMpy's DIMACS writer go too."""

    solver_class = CPM_pindakaas
    private_names = (internals.POST_METHOD,)

    def add(self, expression: Any, post: Callable[[Any], None]) -> None:
        pindakaas = import_module("pindakaas")  # The package is optional, but this solver has it.

        if not self.solver.unsatisfiable:
            try:
                super().add(expression, post)
            except pindakaas.Unsatisfiable:
                self.solver.unsatisfiable = True

    def _write(self, batch: Batch) -> None:
        database = self.solver.pdk_solver
        literals = [self.solver.solver_var(x) for x in batch.variables]
        literals += database.new_vars(batch.auxiliaries) if batch.auxiliaries else ()
        negations = [~literal for literal in literals]
        # This is each clause as an implication, which pindakaas takes far quicker than a clause.
        for negated_clauses in batch.clauses(negations, literals):
            for *conditions, last in negated_clauses:
                database.add_encoding(1 * last <= 0, conditions=conditions)


HOSTS: tuple[type[Host], ...] = (PysatHost, PindakaasHost)
