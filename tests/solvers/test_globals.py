"""Every global in every place, on every solver, against brute force on its own ``value()``.

``SELNET_GLOBALS=count:first`` sets how many seeds the slow run takes, and the first of them.
"""

import os
from itertools import product

import cpmpy as cp
import pytest
from cpmpy.exceptions import IncompleteFunctionError
from cpmpy.solvers.solver_interface import ExitStatus
from cpmpy.transformations.get_variables import get_variables
from helpers.random_globals import CONSTRAINTS, FUNCTIONS, PLACES, drawn
from helpers.truth import RELATIONS, brute_force, enumerated, slow, values_of

COUNT, _, FIRST = os.environ.get("SELNET_GLOBALS", "2").partition(":")
SEEDS = [0, *slow(*range(int(FIRST or 1), int(FIRST or 1) + int(COUNT)))]
each = pytest.mark.parametrize


@pytest.fixture
def new_solver(solver_for):
    def make(constraints, variables, rng):
        for x in variables:
            x._value = None
        options = {"full_encoding": rng.random() < 0.2}
        solver = solver_for(**options)
        if solver_for.name == "selnet":
            solver.encoding = rng.choice(["auto"] * 3 + ["direct", "order", "binary"])
        return solver.add([constraints, [x >= x.lb for x in variables]])

    make.winner = solver_for.winner
    return make


@each("seed", SEEDS)
@each("name", CONSTRAINTS | FUNCTIONS)
def test_in_each_place(new_solver, name, seed):
    for place, put in PLACES.items():
        expr, a = drawn(name, f"{seed}{place}")
        if name in FUNCTIONS:
            expr = a.rng.choice(list(RELATIONS.values()))(expr, a.number())
        constraint = put(expr, cp.boolvar(name="b"))
        variables = get_variables(constraint)
        expected = brute_force([constraint], variables)
        solver = new_solver([constraint], variables, a.rng)
        if not new_solver.winner:
            assert sorted(enumerated(solver, variables)) == sorted(expected), constraint
            continue
        # A race finds one solution, so ask it for the best by an objective that is drawn too.
        weights = [a.rng.randint(-9, 9) for _ in variables]
        solver.maximize(cp.sum([w * x for w, x in zip(weights, variables, strict=True)]))
        assert solver.solve(num_workers=a.rng.choice([1, 2, 8])) == bool(expected), constraint
        assert solver.winner == new_solver.winner
        if expected:
            best = max(sum(map(int.__mul__, weights, values)) for values in expected)
            assert values_of(variables) in expected, constraint
            assert solver.objective_value() == solver.objective_bound() == best, constraint


@each("seed", SEEDS)
@each("name", CONSTRAINTS | FUNCTIONS)
def test_in_an_objective(new_solver, name, seed):
    expr, a = drawn(name, seed)
    objective = 5 * expr + a.ints[0] - a.ints[1]
    variables, values = get_variables(objective), {}
    for point in product(*(range(x.lb, x.ub + 1) for x in variables)):
        for x, value in zip(variables, point, strict=True):
            x._value = bool(value) if x.is_bool() else value
        try:
            values[point] = objective.value()
        except IncompleteFunctionError:
            continue
    solver = new_solver([], variables, a.rng)
    for best in (min, max):
        solver.objective(objective, minimize=best is min)
        assert solver.solve() == bool(values), objective
        if values:
            assert solver.status().exitstatus is ExitStatus.OPTIMAL
            found = values[values_of(variables)]
            assert found == solver.objective_value() == best(values.values()), objective
