"""The back end on one of PySAT's solvers."""

from collections import Counter, deque
from collections.abc import Callable, Sequence
from itertools import chain

import numpy as np
from pysat.solvers import Solver

from ...encoding.sink import Clauses, Ids
from ...support.files import StrPath, replacing
from ...support.stopping import Stop, Stopped
from ..backend import Backend, Outcome, Solution
from .calls import BlockingCaller, Caller, ConflictLimit, InterruptibleCaller, SlicingCaller
from .catalogue import can_log_proofs, solver_name, why_unusable
from .patient import PatientSolver, abilities_of, has_method
from .posting import post, rows_of, with_long_ones_split

_OUTCOMES = {True: Outcome.SATISFIABLE, False: Outcome.UNSATISFIABLE, None: Outcome.UNDECIDED}


class PysatBackend(Backend):
    """A back end on one of PySAT's solvers, which finds out by trial what that one can do."""

    def __init__(
        self,
        name: str | None,
        with_proof: bool = False,
        refusal: type[Exception] = ValueError,
        solver: Solver | None = None,
    ) -> None:
        super().__init__(refusal, writes_formula=with_proof)
        self.name, self.logs_proof = self._usable_name(name), with_proof
        if with_proof and not can_log_proofs(self.name):
            raise self.cannot("log proofs")
        self.use(solver or self._new_solver())

    def use(self, solver: Solver) -> None:
        """Work with this solver, which has none of our clauses yet."""
        self.name = self._usable_name(type(solver.solver).__name__)
        self.can = abilities_of(self.name)
        self.solver = PatientSolver.made_of(solver)
        self._caller = self._best_caller()
        self._declared = 0  # The solver knows the variables up to this one.
        self._has_searched = False
        # What follows is kept so that ``renew`` can pass it on to the next solver.
        self._order: Sequence[int] = ()
        # It holds the phases of a solution, and of the objective.
        self._preferred: deque[Sequence[int]] = deque(maxlen=2)
        self.earlier_statistics = Counter[str]()

    @property
    def is_usable(self) -> bool:
        is_spent = self._caller.was_aborted or (
            self._has_searched and not self.can.solve_incrementally
        )
        return self.solver.raw is not None and not is_spent

    def check_usable(self) -> None:
        if self._caller.was_aborted:
            raise self.cannot("be used again after Ctrl-C")
        if self._has_searched and not self.can.solve_incrementally:
            raise self.cannot("be used again after solving")
        if self.solver.raw is None:
            raise self.refusal("the native SAT solver has been deleted")

    def add_clauses(self, clauses: Clauses) -> None:
        self.check_usable()
        # Only the model's clauses are split: the pieces of one clause for each solution pile up.
        if isinstance(clauses, list) and self._open_log is self.log:
            clauses = with_long_ones_split(clauses, self)
        super().add_clauses(clauses)
        post(self.solver.solver, rows_of(clauses))

    def renew(self, retired: Ids) -> int:
        order, preferred, earlier = self._order, self._preferred, self.earlier_statistics
        earlier.update(self.solver.accum_stats())
        self.use(self._new_solver())
        self.earlier_statistics, self.earlier_clauses = earlier, self.clause_count
        self.clause_count = 0
        is_kept = np.ones(self.pool.top + 1, bool)
        is_kept[retired] = False
        for batch in chain(self.log.batches(), self.search_log.batches()):
            kept = batch if isinstance(batch, list) else batch[is_kept[abs(batch)].all(axis=1)]
            post(self.solver.solver, rows_of(kept))
            self.clause_count += len(kept)
        self.start_on(lambda: order)
        for literals in preferred:
            self.prefer(literals)
        return self.earlier_clauses - self.clause_count

    def solve(self, assumptions: list[int], stop: Stop, conflicts: int | None = None) -> Outcome:
        self._declare_variables()
        with self.solver.in_use:
            stop.check()
            self._has_searched = True
            if isinstance(stop, ConflictLimit):
                before = self.effort[1]
                answer = self._caller.solve(assumptions, stop, stop.allowed(conflicts))
                stop.spend(self.effort[1] - before)
            else:
                answer = self._caller.solve(assumptions, stop, conflicts)
        if answer is None and (conflicts is None or stop.is_due):
            raise Stopped
        return _OUTCOMES[answer]

    def solve_briefly(self, assumptions: list[int], conflicts: int) -> Outcome:
        return _OUTCOMES[self._caller.solve_briefly(assumptions, conflicts)]

    def solution(self) -> Solution:
        solution = self.solver.get_model()
        solution += range(-len(solution) - 1, -self.pool.top - 1, -1)
        return solution

    def core(self) -> list[int]:
        # Lingeling names a literal twice if it was assumed twice.
        return list(dict.fromkeys(self.solver.get_core() or ()))

    def write_proof(self, formula: StrPath, proof: StrPath, comments: bytes = b"") -> None:
        """Write the two files that a DRAT checker takes. The formula starts with ``comments``."""
        with replacing(formula) as file:
            file.write(comments)
            self.write(file, Stop())
        with replacing(proof) as file:
            file.writelines(f"{line}\n".encode() for line in self.solver.get_proof() or ())

    def interrupt(self) -> None:
        self._caller.interrupt()

    def prefer(self, literals: Sequence[int]) -> None:
        if self.can.set_phases:
            self._declare_variables()
            self.solver.set_phases(literals)
            self._preferred.append(literals)

    def start_on(self, variables: Callable[[], Sequence[int]]) -> None:
        # Left alone, Glucose starts deep inside a network. It then struggles even with a single
        # equality, which it solves without a conflict if it starts on the inputs.
        if not self._has_searched and has_method(self.name, "set_activities", ()):
            self._declare_variables()
            order = self._order = variables()
            slight = 1e-3 / (len(order) + 1)  # One conflict adds 1, and so outweighs this order.
            ranks = enumerate(reversed(order), len(order))
            self.solver.set_activities({variable: slight * rank for rank, variable in ranks})

    def implied_by(self, literals: list[int]) -> list[int] | None:
        if not self.can.interrupt or not has_method(self.name, "propagate", ()):
            return []
        self._declare_variables()
        is_consistent, implied = self._caller.propagate(literals)
        return implied if is_consistent else None

    @property
    def effort(self) -> tuple[int, int]:
        if not self.can.limit_conflicts:
            return 0, 0
        now, earlier = self.solver.accum_stats(), self.earlier_statistics
        return (
            now["propagations"] + earlier.get("propagations", 0),
            now["conflicts"] + earlier.get("conflicts", 0),
        )

    def _new_solver(self) -> Solver:
        return PatientSolver(self.name, use_timer=True, with_proof=self.logs_proof)

    def _usable_name(self, alias: str | None) -> str:
        name = solver_name(alias)
        if reason := why_unusable(name):
            raise self.refusal(f"the SAT solver {name} {reason}")
        return name

    def _best_caller(self) -> Caller:
        if self.can.interrupt:
            return InterruptibleCaller(self.solver, self.can.limit_conflicts)
        return (SlicingCaller if self.can.limit_conflicts else BlockingCaller)(self.solver)

    def _declare_variables(self) -> None:
        """Mention the newest variable in a clause that is always true.

        MapleSAT crashes if it has no variable. Lingeling has to be told of every variable.
        """
        self.check_usable()
        if (top := self.pool.top or self.pool.id()) > self._declared:
            first = self._declared + 1 if self.name == "lingeling" else top
            post(self.solver.solver, ([x, -x] for x in range(first, top + 1)))
            self._declared = top
