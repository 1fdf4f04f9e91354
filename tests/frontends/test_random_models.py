"""Random nested models against brute force, through every CPMpy entry point."""

import os

import cpmpy as cp
import pytest
from helpers.random_models import RandomModel
from helpers.truth import NETWORKS, brute_force, enumerated, seeds, values_of

import cpmpy_selnet as sn

SEEDS = seeds(10, int(os.environ.get("SELNET_SEEDS", 100)))


def options_for(seed):
    return {"network": NETWORKS[seed % 6], "fuse": seed % 5 > 0, "full_encoding": seed % 7 == 0}


def mentioning(variables):
    return [x >= x.lb for x in variables]


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("solver_class", [sn.CPM_selnet, sn.CPM_selnet_ortools])
def test_solution_sets_with_a_solve_after_each_constraint(solver_class, seed):
    case = RandomModel(seed)
    solver = solver_class(cp.Model(mentioning(case.variables)), **options_for(seed))
    for constraint in case.constraints:
        solver += constraint
        if seed % 2:
            solver.solve()
    expected = brute_force(case.constraints, case.variables)
    assert sorted(enumerated(solver, case.variables)) == sorted(expected)


@pytest.mark.parametrize("seed", SEEDS)
def test_decompose_cardinality(seed):
    case = RandomModel(-1 - seed)
    before = repr(case.constraints)
    options = options_for(seed) | {"full_encoding": seed % 2 == 0}
    decomposed = sn.decompose_cardinality(case.constraints, **options)
    assert repr(case.constraints) == before
    model = cp.Model(decomposed, mentioning(case.variables))
    expected = sorted(brute_force(case.constraints, case.variables))
    if options["full_encoding"]:
        solver = cp.SolverLookup.get("ortools", model)
    else:
        solver = sn.CPM_selnet(model)
        solver.user_vars = set(case.variables)
    assert sorted(enumerated(solver, case.variables)) == expected


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("solver_class", [sn.CPM_selnet, sn.CPM_selnet_ortools])
def test_optima_in_both_directions_on_one_solver(solver_class, seed):
    case = RandomModel(10**6 + seed)
    expected = brute_force(case.constraints, case.variables, case.objective)
    model = cp.Model(case.constraints, mentioning(case.variables))
    solver = solver_class(model, **options_for(seed))
    for best in (min, max):
        solver.objective(case.objective, minimize=best is min)
        assert solver.solve() == bool(expected)
        if expected:
            assert solver.objective_value() == best(expected.values())
            assert expected[values_of(case.variables)] == solver.objective_value()
