"""Independent truth for the tests: brute force, and enumeration on chosen variables."""

import operator
from itertools import product
from unittest.mock import patch

import cpmpy as cp
import pytest
from cpmpy.expressions.core import Operator
from cpmpy.expressions.utils import argval, argvals
from pysat.solvers import Solver

import cpmpy_selnet as sn

NETWORKS = ["pw_hbit", "pw", "pw_bit", "bitonic", "odd_even", "auto"]
SAMPLED_NETWORKS = [
    name if name in ("pw_hbit", "auto") else pytest.param(name, marks=pytest.mark.slow)
    for name in NETWORKS
]
RELATIONS = {
    "<=": operator.le,
    "<": operator.lt,
    ">=": operator.ge,
    ">": operator.gt,
    "==": operator.eq,
    "!=": operator.ne,
}
ENCODERS = {"<=": sn.atmost, ">=": sn.atleast, "==": sn.equals}


def slow(*values):
    """Parameters of a test that the default run leaves out."""
    return [pytest.param(value, marks=pytest.mark.slow) for value in values]


def seeds(quick, total):
    return [*range(quick), *slow(*range(quick, total))]


def values_of(variables):
    return tuple(int(x.value()) for x in variables)


def _exact_value(expr, inexact=Operator.value):
    """CPMpy adds a weighted sum up in 64 bits."""
    if expr.name != "wsum":
        return inexact(expr)
    weights, values = expr.args[0], argvals(expr.args[1])
    return sum(int(weight) * int(value) for weight, value in zip(weights, values, strict=True))


@patch.object(Operator, "value", _exact_value)
def brute_force(constraints, variables, objective=None):
    """Every solution, with its objective value."""
    solutions = {}
    for values in product(*(range(x.lb, x.ub + 1) for x in variables)):
        for x, value in zip(variables, values, strict=True):
            x._value = bool(value) if x.is_bool() else value
        if all(argval(constraint) for constraint in constraints):
            solutions[values] = None if objective is None else int(objective.value())
    return solutions


def enumerated(solver, variables):
    """The solutions in the order of ``solveAll``, repeats included."""
    found = []
    solver.solveAll(display=lambda: found.append(values_of(variables)))
    return found


def projected(constraints, variables, solver="ortools"):
    """The solutions on ``variables``, by one of CPMpy's own solvers."""
    native = cp.SolverLookup.get(solver, cp.Model(constraints, [x >= x.lb for x in variables]))
    found = set()
    while native.solve(**({"num_workers": 1} if solver == "ortools" else {})):
        found.add(values_of(variables))
        native += cp.any([x != x.value() for x in variables])
    return found


def accepted(cnf, n, assumptions=()):
    """The assignments to the variables 1..n that ``cnf`` lets through, as sets of literals."""
    with Solver(name="glucose4", bootstrap_with=list(cnf)) as solver:
        return {chosen for chosen in assignments(n) if solver.solve([*chosen, *assumptions])}


def assignments(n):
    return [frozenset(chosen) for chosen in product(*((v, -v) for v in range(1, n + 1)))]


def true_count(literals, chosen):
    return sum(literal in chosen for literal in literals)


def pigeons(count):
    """One pigeon too many, as clauses, which takes any SAT solver long."""
    x = cp.boolvar(shape=(count, count - 1))
    apart = [~hole[p] | ~hole[q] for hole in x.T for p in range(count) for q in range(p)]
    return [cp.any(row) for row in x] + apart
