"""A PySAT program and a CP-SAT program on one formula, each without us and with us."""

import inspect
import time
from typing import NamedTuple

from cpmpy.expressions.core import Comparison
from cpmpy.expressions.variables import NegBoolView, _BoolVarImpl
from ortools.sat.python import cp_model
from pysat.card import CardEnc
from pysat.solvers import Solver

import cpmpy_selnet as sn

PYSAT, ON_OUR_SOLVER = "CardEnc on Glucose", "sn.Solver"
CP_SAT, BOOSTED_CP_SAT = "CP-SAT", "CP-SAT, boosted"
WORKERS = 2


class Row(NamedTuple):
    """The weights of the true literals add up to at most ``bound``, or to exactly that."""

    literals: list[int]
    weights: list[int]  # All are positive.
    bound: int
    is_exact: bool

    @property
    def is_count(self):
        return set(self.weights) == {1}

    def holds(self, true):
        total = sum(w for w, x in zip(self.weights, self.literals, strict=True) if x in true)
        return total == self.bound if self.is_exact else total <= self.bound


class Lists:
    """A model from ``sn.load``, of clauses and linear rows only, as lists of literals."""

    def __init__(self, model):
        if model.has_objective():
            raise ValueError("these programs take no objective")
        self._numbers, self.clauses, self.rows = {}, [], []
        for constraint in model.constraints:
            if isinstance(constraint, Comparison):
                self._add_row(constraint.name, *constraint.args)
            else:
                literals = constraint.args if constraint.name == "or" else [constraint]
                self.clauses.append(list(map(self._literal, literals)))
        self.top = len(self._numbers)

    def _literal(self, x):
        if isinstance(x, NegBoolView):
            return -self._literal(~x)
        if not isinstance(x, _BoolVarImpl):
            raise ValueError(f"these programs take only clauses and linear rows, but not {x}")
        return self._numbers.setdefault(x.name, len(self._numbers) + 1)

    def _add_row(self, relation, total, bound):
        weights, terms = total.args if total.name == "wsum" else ([1] * len(total.args), total.args)
        sign = {"<=": 1, "==": 1, ">=": -1}[relation]
        pairs = [(sign * w, self._literal(x)) for w, x in zip(weights, terms, strict=True) if w]
        bound = sign * bound - sum(w for w, _ in pairs if w < 0)
        literals = [x if w > 0 else -x for w, x in pairs]
        self.rows.append(Row(literals, [abs(w) for w, _ in pairs], bound, relation == "=="))

    def are_satisfied_by(self, true):
        return not any(map(true.isdisjoint, self.clauses)) and all(r.holds(true) for r in self.rows)


# Each of these prepares what is not timed, and returns the program. That in turn returns the true
# literals, or False if there is no solution, or None if it gave up. One that is late is killed.


def _with_cardenc(lists, limit, repeat):
    from pysat.pb import PBEnc

    def program():
        solver, top = Solver("glucose4", bootstrap_with=lists.clauses), lists.top
        for row in lists.rows:
            if row.is_count:
                encode = CardEnc.equals if row.is_exact else CardEnc.atmost
                cnf = encode(row.literals, row.bound, top_id=top)
            else:
                encode = PBEnc.equals if row.is_exact else PBEnc.atmost
                cnf = encode(row.literals, row.weights, row.bound, top_id=top)
            solver.append_formula(cnf.clauses)
            top = max(top, cnf.nv)
        return solver.solve() and solver.get_model()

    return program


def _with_native_counts(lists, limit, repeat):
    def program():
        solver = sn.Solver("glucose4", bootstrap_with=lists.clauses)
        for row in lists.rows:
            weights = None if row.is_count else row.weights
            solver.add_atmost(row.literals, row.bound, weights=weights)
            if row.is_exact:
                rest = sum(row.weights) - row.bound
                solver.add_atmost([-x for x in row.literals], rest, weights=weights)
        return solver.solve() and solver.get_model()

    return program


def _on_cp_sat(lists, limit, repeat, rewrite=lambda model: model):
    model, literals = cp_model.CpModel(), {}
    for number in range(1, lists.top + 1):
        literals[number] = model.new_bool_var("")
        literals[-number] = ~literals[number]
    for clause in lists.clauses:
        model.add_bool_or([literals[x] for x in clause])
    for row in lists.rows:
        total = cp_model.LinearExpr.weighted_sum([literals[x] for x in row.literals], row.weights)
        model.add(total == row.bound if row.is_exact else total <= row.bound)

    def program():
        deadline = time.perf_counter() + limit
        solver, rewritten = cp_model.CpSolver(), rewrite(model)
        solver.parameters.num_workers, solver.parameters.random_seed = WORKERS, repeat
        solver.parameters.max_time_in_seconds = max(deadline - time.perf_counter(), 1e-3)
        status = solver.solve(rewritten)
        if status == cp_model.MODEL_INVALID:
            raise ValueError(f"CP-SAT refuses: {solver.response_proto.solution_info}")
        if status in (cp_model.INFEASIBLE, cp_model.UNKNOWN):
            return False if status == cp_model.INFEASIBLE else None
        values = zip(range(1, lists.top + 1), solver.response_proto.solution, strict=False)
        return [number if value else -number for number, value in values]

    return program


def _on_boosted_cp_sat(lists, limit, repeat):
    return _on_cp_sat(lists, limit, repeat, lambda model: sn.rewrite_cpsat(model, boost=True))


PROGRAMS = {
    PYSAT: _with_cardenc,
    ON_OUR_SOLVER: _with_native_counts,
    CP_SAT: _on_cp_sat,
    BOOSTED_CP_SAT: _on_boosted_cp_sat,
}


def exists(label):
    """Whether this version of the package has the contender. An older one may be measured too."""
    if label == BOOSTED_CP_SAT:
        return "boost" in inspect.signature(sn.rewrite_cpsat).parameters
    return label != ON_OUR_SOLVER or hasattr(sn, "Solver")


def run_program(label, lists, limit, repeat, model, report):
    """The job of a run's own process. It has the lists, and so needs no ``model``."""
    program = PROGRAMS[label](lists, limit, repeat)
    report()  # This starts the time limit anew.
    start = time.perf_counter()
    answer = program()
    report(solve_time=time.perf_counter() - start)
    if answer and not lists.are_satisfied_by(set(answer)):
        report(status="wrong", note="the solution breaks a constraint", is_over=True)
    else:
        report(status="timeout" if answer is None else "sat" if answer else "unsat", is_over=True)
