"""A global that the user has redefined means what the user's decomposition says."""

from copy import copy
from functools import wraps

import cpmpy as cp
import pytest
from cpmpy.transformations.get_variables import get_variables
from helpers.random_globals import CONSTRAINTS, FUNCTIONS, drawn
from helpers.sides import make_win
from helpers.truth import brute_force

import cpmpy_selnet as sn

x, b = cp.intvar(0, 2, shape=3, name="v"), cp.boolvar(name="b")


def redefined(name):
    """Return a global as an instance of a subclass, and what that subclass says instead."""
    original = drawn(name, "redefined")[0]
    v = get_variables(original)[0]
    meaning = v != v.lb if original.is_bool() else v + 7

    def decompose(self):
        return [meaning] if self.is_bool() else meaning, []

    expr = copy(original)
    expr.__class__ = type(f"My{name}", (type(original),), {"decompose": decompose})
    if original.is_bool():
        return expr, meaning
    is_partial = name in ("Division", "Modulo", "Element", "NDElement")
    has_value = (original == original) if is_partial else True
    return expr > v.lb + 7, (meaning > v.lb + 7) & has_value


def count_with(way, constraint, folder):
    if way == "write_dimacs":
        sn.write_dimacs(cp.Model(constraint), folder / "m.cnf")
        solver = sn.CPM_selnet(sn.load(folder / "m.cnf"))
    elif way == "decompose_cardinality":
        solver = sn.CPM_selnet(cp.Model(sn.decompose_cardinality(constraint)))
    else:
        return cp.Model(constraint).solveAll(solver=way)
    names = {v.name for v in get_variables(constraint)}
    solver.user_vars = {v for v in solver.user_vars if v.name in names}
    return solver.solveAll()


WAYS = ["selnet", "selnet_ortools", "write_dimacs", "decompose_cardinality"]


@pytest.mark.parametrize("name", CONSTRAINTS | FUNCTIONS)
def test_a_subclass_of_each_global(name, tmp_path):
    expr, meaning = redefined(name)
    for put in (lambda c: c, lambda c: b.implies(~c)):
        expected = len(brute_force([put(meaning)], get_variables(put(expr))))
        for way in WAYS:
            assert count_with(way, put(expr), tmp_path) == expected, way


class FromOne(cp.LexLess):
    def decompose(self):
        value, definitions = super().decompose()
        return [*value, self.args[0][0] == 1], definitions


@pytest.mark.parametrize("winner", ["selnet", "ortools"])
def test_a_subclass_in_the_race(winner, monkeypatch):
    make_win(winner, monkeypatch)
    solver = sn.CPM_selnet_race(cp.Model(FromOne(x[:1], x[1:2]), minimize=x[0] + x[1]))
    assert (solver.solve(), solver.objective_value(), solver.winner) == (True, 3, winner)


@pytest.mark.parametrize("solver", WAYS[:2])
@pytest.mark.parametrize("is_on_class", [False, True])
def test_a_decomposition_that_is_assigned(solver, is_on_class, monkeypatch):
    @wraps(cp.Circuit.decompose)
    def decompose(*_):
        return [x[0] == 1], []

    circuit = cp.Circuit(x)
    monkeypatch.setattr(cp.Circuit if is_on_class else circuit, "decompose", decompose)
    assert cp.Model(circuit).solveAll(solver=solver) == 9


@pytest.mark.parametrize("solver", WAYS[:2])
def test_other_methods_that_a_subclass_may_replace(solver):
    class Early(cp.Cumulative):
        def _consistency_constraints(self):
            return [*super()._consistency_constraints(), self.args[0][0] == 0]

    class Positive(cp.AllDifferent):
        def decompose_positive(self):
            return [*self.decompose()[0], self.args[0] == 0], []

    assert cp.Model(Early(x, [1] * 3, demand=[1] * 3, capacity=1)).solveAll(solver=solver) == 2
    assert cp.Model(Positive(x)).solveAll(solver=solver) == 2


def test_a_subclass_that_redefines_nothing_stays_native():
    class Labelled(cp.AllDifferent):
        def __repr__(self):
            return "apart"

    assert [c.name for c in sn.CPM_selnet_ortools().transform(Labelled(x))] == ["alldifferent"]
