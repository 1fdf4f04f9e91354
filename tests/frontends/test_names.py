"""No auxiliary variable has the name of one of the user's, and the user's own stay apart."""

import threading

import cpmpy as cp
import pytest
from cpmpy.exceptions import NotSupportedError
from helpers.sides import make_win
from helpers.truth import brute_force

import cpmpy_selnet as sn
from cpmpy_selnet.frontends.internals import BoolVar, IntVar
from cpmpy_selnet.frontends.names import fresh_names

SOLVERS = [sn.CPM_selnet, sn.CPM_selnet_ortools, sn.CPM_selnet_race]


def as_in_a_new_process(monkeypatch):
    monkeypatch.setattr(BoolVar, "counter", 0)
    monkeypatch.setattr(IntVar, "counter", 0)


@pytest.mark.parametrize("kind", SOLVERS[:2])
def test_another_thread_keeps_its_names_during_a_decomposition(kind):
    made = []

    def make():
        made.extend([cp.boolvar(), cp.intvar(0, 1)])

    class Slow(cp.Increasing):
        def decompose(self):
            (thread := threading.Thread(target=make)).start()
            thread.join()
            return super().decompose()

    constructors, x = (BoolVar.__init__, IntVar.__init__), cp.intvar(0, 2, shape=3)
    b, i = BoolVar.counter, IntVar.counter
    assert kind(cp.Model(Slow(x))).solve()
    make()
    assert [v.name for v in made] == [f"BV{b}", f"IV{i}", f"BV{b + 1}", f"IV{i + 1}"]
    assert constructors == (BoolVar.__init__, IntVar.__init__)


def test_blocks_of_two_threads_may_end_in_any_order():
    has_begun, may_end, made = threading.Event(), threading.Event(), []

    def outlast():
        with fresh_names():
            has_begun.set()
            may_end.wait()
            made.append(cp.boolvar())

    with fresh_names():
        (thread := threading.Thread(target=outlast)).start()
        has_begun.wait()
        made += [cp.intvar(0, 1), cp.boolvar(name="chosen")]
    made.append(cp.boolvar())
    may_end.set()
    thread.join()
    assert [x.name[:2] for x in made] == ["se", "ch", "BV", "se"]


def unnamed_model(monkeypatch):
    """A model that has the names which CPMpy gives out next, as in a worker of a spawn pool."""
    as_in_a_new_process(monkeypatch)
    bits, y = cp.boolvar(shape=3), cp.intvar(0, 3, shape=2)
    constraints = [~bits[0], ~bits[1], (y[0] > 1) | (y[1] > 2) & bits[2], cp.max(y) + y[0] < 5]
    as_in_a_new_process(monkeypatch)
    return cp.Model(constraints), len(brute_force(constraints, [*bits, *y]))


@pytest.mark.parametrize("kind", SOLVERS)
def test_a_model_from_another_process(kind, monkeypatch):
    model, solutions = unnamed_model(monkeypatch)
    assert kind(model).solveAll() == solutions
    assert (BoolVar.counter, IntVar.counter) == (0, 0)


def test_a_model_from_another_process_in_a_file(monkeypatch, tmp_path):
    model, solutions = unnamed_model(monkeypatch)
    sn.write_dimacs(model, tmp_path / "m.cnf", full_encoding=True)
    assert sn.load(tmp_path / "m.cnf").solveAll(solver="selnet") == solutions


@pytest.mark.parametrize("rival", ["pysat", "exact", "z3"])
def test_a_model_from_another_process_in_a_rival(rival, monkeypatch):
    if not cp.SolverLookup.lookup(rival).supported():
        pytest.skip(f"{rival} is not installed")
    as_in_a_new_process(monkeypatch)
    bits = cp.boolvar(shape=6)
    model = cp.Model(~bits[:4], (bits[4] & bits[5]) | (bits[0] & bits[1]))
    as_in_a_new_process(monkeypatch)
    make_win(rival, monkeypatch)
    solver = sn.CPM_selnet_race(model, rivals=rival)
    assert (solver.solve(), solver.winner) == (True, rival)


wide, narrow = cp.intvar(0, 9, name="cargo"), cp.intvar(0, 3, name="cargo")
flag = cp.boolvar(name="cargo")
CLASHES = {
    "two domains": (wide >= 1, narrow >= 6),
    "a Boolean in a clause": (wide >= 2, ~flag | cp.boolvar()),
    "a Boolean first": (flag | cp.boolvar(), wide >= 2),
}


@pytest.mark.parametrize("clash", CLASHES)
@pytest.mark.parametrize("kind", SOLVERS)
def test_two_variables_of_one_name_are_refused(kind, clash):
    first, second = CLASHES[clash]
    with pytest.raises(ValueError, match="two variables are named 'cargo'"):
        kind(cp.Model(first, second))
    solver = kind(cp.Model(first))
    before = solver.solveAll()
    with pytest.raises(ValueError, match="cargo"):
        solver.add(second)
    with pytest.raises(ValueError, match="cargo"):
        solver.maximize(narrow)
    assert solver.solveAll() == before


@pytest.mark.parametrize("kind", SOLVERS[:2])
def test_an_assumption_with_the_name_of_an_integer_is_refused(kind):
    with pytest.raises(ValueError, match="cargo"):
        kind(cp.Model(wide >= 2)).solve(assumptions=[~flag])


@pytest.mark.parametrize("clash", CLASHES)
def test_exports_refuse_two_variables_of_one_name(clash, tmp_path):
    with pytest.raises(ValueError, match="cargo"):
        sn.write_dimacs(cp.Model(CLASHES[clash]), tmp_path / "m.cnf")
    with pytest.raises(ValueError, match="cargo"):
        sn.decompose_cardinality(CLASHES[clash])


def test_a_variable_that_is_named_like_a_negation():
    model = cp.Model(cp.boolvar(name="~cargo"), ~flag | ~cp.boolvar(name="other"), flag)
    assert model.solve(solver="selnet")
    with pytest.raises(NotSupportedError, match="cargo"):
        model.solve(solver="selnet_ortools")


@pytest.mark.parametrize("kind", SOLVERS)
def test_two_objects_with_one_name_and_one_domain_are_one_variable(kind):
    assert kind(cp.Model(wide >= 1, cp.intvar(0, 9, name="cargo") <= 3)).solveAll() == 3
