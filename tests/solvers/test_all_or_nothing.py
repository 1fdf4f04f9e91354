"""An interrupt, an error or a callback leaves a solver with a model that the user has stated."""

import gc
from functools import partial
from itertools import count

import cpmpy as cp
import pytest
from helpers.clocks import TickingClock
from helpers.interrupts import is_interrupted
from helpers.truth import brute_force

import cpmpy_selnet as sn

x, y, p = cp.boolvar(shape=4, name="x"), cp.intvar(0, 2, name="y"), cp.boolvar(name="p")
SOLVERS = [sn.CPM_selnet, sn.CPM_selnet_ortools, sn.CPM_selnet_race]
each_solver = pytest.mark.parametrize("kind", SOLVERS)
# The quick tests take every thirteenth call.
each_call = pytest.mark.parametrize("stride", [13, pytest.param(1, marks=pytest.mark.slow)])
pytestmark = pytest.mark.filterwarnings("ignore::pytest.PytestUnraisableExceptionWarning")


def interrupted(make, change, stride):
    """Yield a new solver for each call within the change, which was interrupted there."""
    for place in count(0, stride):
        solver = make()
        if not is_interrupted(partial(change, solver), place):
            assert place > 10
            return
        assert gc.isenabled()
        yield solver


@each_call
@each_solver
def test_add(kind, stride):
    added = [cp.sum(x) == 2, ~p | x[0], abs(y - 1) == x[1]]
    expected = len(brute_force(added, [*x, y, p]))
    for solver in interrupted(lambda: kind(cp.Model(p | ~p)), lambda s: s.add(added), stride):
        assert (len(solver.user_vars), solver.solveAll()) in [(1, 2), (6, expected)]
        assert solver.add(added).solveAll() == expected


@each_call
@each_solver
def test_objective(kind, stride):
    def make():
        return kind(cp.Model(cp.sum(x) == 2, minimize=cp.sum(x[1:])))

    new = cp.max([y, 3 * x[0]]) + cp.sum(x)
    for solver in interrupted(make, lambda s: s.maximize(new), stride):
        assert solver.solve()
        assert (len(solver.user_vars), solver.objective_value()) in [(4, 1), (5, 5)]
        solver.maximize(new)
        assert (solver.solve(), solver.objective_value()) == (True, 5)


@each_call
def test_add_to_a_sat_solver_that_the_user_holds(stride):
    def make():
        solver = sn.CPM_selnet(cp.Model(x[0] | x[1], x[2] | ~x[2], x[3] | ~x[3]))
        solver.pysat_solver.add_clause([-solver.solver_var(x[0])])
        return solver

    added = [cp.sum(x) == 2, cp.DirectConstraint("add_clause", ([~x[2]],))]
    for solver in interrupted(make, lambda s: s.add(added), stride):
        assert solver.solveAll() in (4, 1)
        assert solver.add(added).solveAll() == 1


@pytest.mark.parametrize("kind", SOLVERS[:2])
def test_an_error_in_the_middle_of_encoding_loses_no_constraint(kind, monkeypatch):
    many = cp.boolvar(shape=7)
    constraints = [cp.sum(many) == y + 2, cp.sum(many[1:]) == 3, cp.sum(many[:6]) <= 3]
    expected = len(brute_force(constraints, [*many, y]))
    for place in count():
        solver, calls = kind(cp.Model(constraints[0])), count()
        assert solver.solve()
        solver += constraints[1:]
        sink = type(solver._rewriter._sink if kind is sn.CPM_selnet_ortools else solver._backend)

        def add_clauses(self, clauses, real=sink.add_clauses, calls=calls, place=place):
            if next(calls) == place:
                raise MemoryError
            real(self, clauses)

        with monkeypatch.context() as patch:
            patch.setattr(sink, "add_clauses", add_clauses)
            try:
                solver.solve()
                break
            except MemoryError:
                pass
        assert solver.solveAll() == expected
    assert place > 1


@each_solver
def test_a_display_that_adds_a_constraint_gets_the_new_optimum(kind):
    take, weights, values = cp.boolvar(shape=8), range(3, 11), [5, 7, 8, 11, 12, 15, 16, 19]
    fits, worth = cp.sum(take * list(weights)) <= 30, cp.sum(take * values)
    solver, few = kind(cp.Model(fits, maximize=worth)), cp.sum(take) <= 3
    assert solver.solve(display=lambda: solver.add(few))
    assert solver.status().exitstatus.name == "OPTIMAL"
    assert solver.objective_value() == max(brute_force([fits, few], list(take), worth).values())


@each_solver
def test_limits_assumptions_and_callbacks_end_with_their_call(kind, monkeypatch):
    solver, seen = kind(cp.Model(cp.sum(x) == 2)), []
    with monkeypatch.context() as patch:
        assert not solver.solve(time_limit=TickingClock(patch).tick / 2)
    assert solver.solveAll(lambda: seen.append(1), solution_limit=2, assumptions=[x[0]]) == 2
    with pytest.raises(ZeroDivisionError):
        solver.solveAll(display=lambda: 1 / 0)
    with pytest.raises(TypeError, match="speed"):
        solver.solve(max_clauses=1, speed=9)
    solver += cp.sum([*x, *cp.boolvar(shape=2)]) == 3
    assert (solver.solveAll(), seen) == (12, [1, 1])


def test_an_enumeration_leaves_the_parameters_of_cp_sat_alone():
    solver = sn.CPM_selnet_ortools(cp.Model(cp.sum(x) == 2))
    assert solver.solveAll(time_limit=600, assumptions=[x[0]]) == 3
    assert not str(solver.ort_solver.parameters).strip()
