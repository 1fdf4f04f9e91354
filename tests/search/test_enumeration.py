"""Enumeration part by part, against brute force."""

from math import comb

import cpmpy as cp
import pytest
from helpers.tight_models import TightModel, holds
from helpers.truth import enumerated, seeds, values_of
from helpers.tuning import tuned

import cpmpy_selnet as sn
from cpmpy_selnet.search.tuning import Tuning
from cpmpy_selnet.solvers.sat.solver import searched_model

TINY_PARTS = Tuning(largest_part=3)


@pytest.mark.parametrize("name", ["selnet", "selnet:cadical195", "selnet_race"])
def test_each_solution_comes_once_from_many_parts(name):
    x, y = cp.boolvar(shape=8), cp.intvar(0, 2)
    solver = cp.SolverLookup.get(name, cp.Model(cp.sum(x) == 3 + y))
    found = enumerated(tuned(solver, TINY_PARTS), [*x, y])
    assert len(found) == len(set(found)) == comb(8, 3) + comb(8, 4) + comb(8, 5)
    assert all(sum(point[:8]) == 3 + point[8] for point in found)


@pytest.mark.parametrize("way", ["add", "native"])
@pytest.mark.parametrize("seed", seeds(6, 60))
def test_a_clause_from_a_callback_holds_for_the_very_next_solution(seed, way):
    case, found = TightModel(seed, n=10), []
    solver, left = sn.CPM_selnet(cp.Model(case.others, [x | ~x for x in case.x])), set(case.costs)

    def cut():
        left.remove(point := values_of(case.x))
        found.append(point)
        if len(found) % 13 == 0:
            terms = [case.rng.choice([t, -t]) for t in case.rng.sample(case.terms, 3)]
            literals = list(map(case.literal, terms))
            if way == "add":
                solver.add(cp.any(literals))
            else:
                solver.native_model.add_clause(solver.solver_vars(literals))
            left.difference_update([p for p in left if not any(holds(t, p) for t in terms)])

    assert tuned(solver, TINY_PARTS).solveAll(display=cut) == len(found)
    assert not left


def test_a_variable_from_a_callback_tells_the_later_solutions_apart():
    x, y, calls = cp.boolvar(shape=6), cp.boolvar(), []
    solver = sn.CPM_selnet(cp.Model(cp.sum(x) <= 5))

    def extend():
        calls.append(1)
        if len(calls) == 20:
            solver.add(y | ~y)

    assert solver.solveAll(display=extend) == 20 + 2 * (63 - 20)


def test_the_solver_never_holds_more_than_a_part():
    solver, sizes = sn.CPM_selnet(cp.Model(cp.sum(cp.boolvar(shape=14)) == 7)), []
    native = tuned(solver, Tuning(largest_part=50)).native_model
    assert solver.solveAll(display=lambda: sizes.append(native.nof_clauses())) == comb(14, 7)
    assert max(sizes) < sizes[0] + 600


def test_lopsided_solutions_are_not_posted_again_and_again():
    solver = sn.CPM_selnet(cp.Model(cp.sum(cp.boolvar(shape=300)) == 1))
    assert tuned(solver, Tuning(largest_part=20)).solveAll() == 300
    posted = searched_model(solver).backend.clause_count - solver.statistics()["clauses"]
    assert posted < 2 * 300


def test_calls_that_end_early_leave_no_clauses():
    solver = sn.CPM_selnet(cp.Model(cp.sum(cp.boolvar(shape=12)) == 6))
    assert [solver.solveAll(solution_limit=900) for _ in range(5)] == [900] * 5
    assert solver.solve()
    assert solver.native_model.nof_clauses() < 600
    assert solver.solveAll() == comb(12, 6)
