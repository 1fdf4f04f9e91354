"""Each wrong argument of a CPMpy solver is refused in words that name it."""

import cpmpy as cp
import pytest

import cpmpy_selnet as sn

x = cp.boolvar(shape=3, name="x")
each_solver = pytest.mark.parametrize(
    "kind", [sn.CPM_selnet, sn.CPM_selnet_ortools, sn.CPM_selnet_race]
)


@each_solver
@pytest.mark.parametrize(
    ("name", "value"),
    [("cpm_model", [x[0]]), ("subsolver", 3), ("proof", 3), ("network", 3), ("speed", 3)],
)
def test_of_a_constructor(kind, name, value):
    with pytest.raises((TypeError, ValueError), match=name):
        kind(**{name: value})


@each_solver
@pytest.mark.parametrize(
    ("method", "name", "value"),
    [
        ("solve", "time_limit", "3"),
        ("solve", "time_limit", float("nan")),
        ("solve", "assumptions", x[0]),
        ("solve", "assumptions", [x[0] | x[1]]),
        ("solve", "display", "x"),
        ("solve", "strategy", "quick"),
        ("solve", "solution_callback", print),
        ("solve", "stop", 3),
        ("solve", "num_workers", "many"),
        ("solve", "num_workers", 2**70),
        ("solve", "keep_linear", "yes"),
        ("solve", "speed", 3),
        ("solveAll", "solution_limit", "3"),
        ("solveAll", "solution_limit", -1),
        ("solveAll", "solution_limit", 1.5),
    ],
)
def test_of_a_search(kind, method, name, value):
    solver = kind(cp.Model(cp.sum(x) == 1))
    with pytest.raises((TypeError, ValueError), match=name):
        getattr(solver, method)(**{name: value})
    assert solver.solveAll() == 3


@each_solver
def test_of_an_objective_and_a_hint(kind):
    solver = kind(cp.Model(cp.sum(x) == 1))
    with pytest.raises(TypeError, match="minimize"):
        solver.objective(x[0], "max")
    with pytest.raises(TypeError, match="solution_hint"):
        solver.solution_hint(x, [None] * 3)
    assert solver.solveAll() == 3
