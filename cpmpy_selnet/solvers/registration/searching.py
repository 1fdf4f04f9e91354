"""Our search behind CPMpy's ``pysat``: it gets the sums as they are, and CPMpy does the rest."""

from collections.abc import Callable
from typing import Any

from cpmpy.solvers.pysat import CPM_pysat
from cpmpy.transformations.get_variables import get_variables

from ...encoding.options import Options
from ...encoding.sink import Clause, collector_paused
from ...frontends import internals
from ...frontends.expressions.reading import conjuncts
from ...frontends.savepoints import Savepoint
from ..pysat.clauses import Bound
from ..pysat.solver import Solver
from .reading import guarded_clause, guarded_sum
from .tally import Tally


class HostedSolver(Solver):
    """The ``pysat_solver`` of a ``CPM_pysat`` that was made while ``register`` held."""

    def __init__(self, name: str, options: Options, tally: Tally) -> None:
        super().__init__(name, use_timer=True, **options.chosen)
        self.tally, self._settings.watcher = tally, tally.watcher()

    def supports_atmost(self) -> bool:
        """Once ``register`` has ended, CPMpy has to use its own encodings."""
        return False

    def get_core(self) -> list[int] | None:
        """CPMpy needs a list, also where the formula has no solution under any assumptions."""
        return super().get_core() or []

    def size(self) -> dict[str, int]:
        """Encode what is waiting, and return the variables and the clauses of the SAT solver."""
        (counting := self._with_counts()).encode()
        return counting.size

    def take(self, clauses: list[Clause], bounds: list[Bound]) -> None:
        self._add(clauses, bounds, no_return=True)


def give_our_solver(host: Any, options: Options, tally: Tally) -> None:
    """Replace the SAT solver of a new, empty ``CPM_pysat``, unless that needs it as it is."""
    has_own_way = any(
        getattr(type(host), name) is not getattr(CPM_pysat, name)
        for name in internals.POSTING_METHODS
    )
    if not (has_own_way or internals.logs_proof(host) or host.pysat_solver.supports_atmost()):
        host.pysat_solver = HostedSolver(host.name.removeprefix("pysat:"), options, tally)


def serves(host: Any, tally: Tally) -> bool:
    """Tell whether the host has our solver from the registration with this tally."""
    solver = getattr(host, "pysat_solver", None)
    return isinstance(solver, HostedSolver) and solver.tally is tally


def add(host: Any, expression: Any, post: Callable[[Any], None]) -> None:
    """Do the work of the host's ``add``. If a sum is refused, the host stays as it was."""
    clauses: list[Clause] = []
    bounds: list[Bound] = []
    numbers = host.solver_vars

    def rest_of(constraints: list[Any]) -> list[Any]:
        """Take the clauses and the sums, and return the other constraints."""
        rest = []
        for constraint in constraints:
            if (literals := guarded_clause(constraint, numbers)) is not None:
                clauses.append(literals)
            elif total := guarded_sum(constraint):
                guards, terms, weights, relation, k = total
                bounds.append(Bound(numbers(terms), weights, relation, k, numbers(guards)))
            else:
                rest.append(constraint)
        return rest

    with collector_paused(), Savepoint(*internals.tables_of_sat_solver(host)):
        variables = get_variables(expression)
        # CPMpy's transformation takes longer than many a search, and these need none.
        is_plain = type(host).transform is CPM_pysat.transform
        if rest := rest_of(conjuncts(expression)) if is_plain else [expression]:
            rest = rest_of(host.transform(rest))
        host.pysat_solver.take(clauses, bounds)
        host.user_vars.update(variables)
    for constraint in rest:
        post(constraint)
