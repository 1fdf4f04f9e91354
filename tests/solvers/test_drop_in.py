"""What people do with ``CPM_pysat``, and the small inputs that once went wrong."""

import io
import multiprocessing
import sys
import threading
from concurrent.futures import ProcessPoolExecutor
from importlib import import_module

import cpmpy as cp
import pytest
from cpmpy.solvers.pysat import CPM_pysat
from cpmpy.solvers.solver_interface import ExitStatus
from cpmpy.tools.explain import marco, mcs, mss_grow, mus_naive, smus
from helpers.truth import pigeons, slow, values_of
from pysat.formula import IDPool
from pysat.solvers import Solver

import cpmpy_selnet as sn
from cpmpy_selnet.backends.pysat import posting
from cpmpy_selnet.search import progress

x, z = cp.boolvar(shape=4, name="x"), cp.intvar(0, 4, name="z")
S = cp.sum(x)
pytestmark = pytest.mark.filterwarnings("ignore:Adding constraints to solver object")
both = pytest.mark.parametrize("kind", [CPM_pysat, sn.CPM_selnet])


@pytest.fixture(params=[*slow(CPM_pysat), sn.CPM_selnet])
def weighing(request, monkeypatch):
    """Both solvers, for weights. CPMpy looks for pypblib, though PySAT now uses Pindakaas."""
    if request.param is CPM_pysat:
        pytest.importorskip("pindakaas")
        monkeypatch.setattr(CPM_pysat, "_pb", import_module("pysat.pb"), raising=False)
    return request.param


def test_no_public_attribute_is_missing():
    theirs, ours = CPM_pysat(cp.Model(S == 2)), sn.CPM_selnet(cp.Model(S == 2))
    for solver in theirs, ours:
        solver.solve(assumptions=[x[0]])
    assert {name for name in dir(theirs) if name[0] != "_"} <= set(dir(ours))


@both
def test_a_kept_native_solver_holds_every_constraint(kind):
    solver = kind(cp.Model(S >= 2))
    native, ids = solver.native_model, solver.solver_vars(x)
    solver += S <= 2
    assert native is solver.pysat_solver
    assert not native.solve(ids[:3])
    native.add_clause([ids[0]])
    assert solver.solve(assumptions=[x[3]])
    assert values_of(x) == (1, 0, 0, 1)
    assert {ids[0], -ids[1]} <= set(native.get_model())
    assert not solver.solve(assumptions=[~x[0]])
    assert native.get_core() == [solver.solver_var(~x[0])]
    assert solver.assumption_vars[0].name == "~x[0]"


@both
def test_a_native_budget_does_not_outlast_its_call(kind):
    solver = kind(cp.Model(pigeons(7)))
    solver.native_model.conf_budget(1)
    assert solver.native_model.solve_limited() is None
    assert not solver.solve()
    assert solver.status().exitstatus is ExitStatus.UNSATISFIABLE


@both
def test_occupied_ids_stay_the_users(kind):
    solver = kind()
    solver.pysat_vpool.occupy(11, 40)
    solver += cp.sum(cp.boolvar(shape=10)) == 3
    solver.pysat_solver.append_formula([[number] for number in range(11, 41)])
    assert solver.solveAll() == 120


@pytest.mark.parametrize("name", ["cadical195", "minisat22"])
def test_the_pool_and_the_solver_can_be_the_users(weighing, name):
    solver, pool, native = weighing(), IDPool(start_from=50), Solver(name, bootstrap_with=[[7]])
    solver.pysat_vpool, solver.pysat_solver, solver.ivarmap = pool, native, {}
    solver += z + 2 == S
    assert solver.pysat_solver is native
    assert solver.solver_var(x[0]) == pool.id("x[0]") >= 50
    assert not native.solve([-number for number in solver.solver_vars(x[:3])])
    assert solver.solveAll() == 11


def test_the_pool_cannot_be_replaced_once_it_is_in_use():
    with pytest.raises(AttributeError, match="empty"):
        sn.CPM_selnet(cp.Model(S == 2)).pysat_vpool = IDPool()


@pytest.mark.parametrize("encoding", ["direct", "order", "binary"])
def test_ivarmap_spells_an_integer(weighing, encoding):
    solver = weighing()
    solver.encoding = encoding
    solver += z == S
    spelled = solver.ivarmap["z"]
    solver += spelled.eq(3)
    assert solver.solve()
    assert z.value() == spelled.decode() == 3
    assert solver.solveAll() == 4


@both
def test_user_vars_can_be_edited(kind):
    solver, extra = kind(cp.Model(S >= 2)), cp.boolvar()
    solver.user_vars = {x[0], x[1], x[2], extra}
    assert solver.solveAll() == 7 * 2


@both
def test_transformed_and_direct_constraints_can_be_added(kind):
    solver = kind()
    solver += solver.transform(S == 2)
    solver += cp.DirectConstraint("add_clause", ([x[0], ~x[1]],))
    assert solver.solveAll() == 4


@both
def test_a_callback_adds_constraints(kind):
    solver, seen = kind(cp.Model(S == 2)), []

    def display():
        seen.append(values_of(x))
        solver.add(cp.sum(x[:2]) == 1)
        solver.pysat_solver.add_clause([solver.solver_var(x[2])])

    solver.solveAll(display=display)
    assert set(seen[1:]) == {(1, 0, 1, 0), (0, 1, 1, 0)} - {seen[0]}


@pytest.mark.parametrize("name", ["selnet", "selnet_race"])
def test_a_callback_that_always_adds_lets_the_search_end(name):
    solver, seen = cp.SolverLookup.get(name, cp.Model(z == S, maximize=z)), []

    def display():
        seen.append(z.value())
        assert len(seen) < 200
        solver.add(z <= 3)

    assert solver.solve(display=display)
    assert (seen[-1], solver.objective_value()) == (3, 3)


def test_a_callback_solves():
    solver, inner = sn.CPM_selnet(cp.Model(S == 2)), []
    assert solver.solveAll(display=lambda: inner.append(solver.solveAll(assumptions=[x[0]]))) == 6
    assert inner == [3] * 6


def test_another_thread_interrupts_the_native_solver():
    solver, done = sn.CPM_selnet(cp.Model(pigeons(13))), threading.Event()

    def interrupt():
        while not done.wait(0.02):
            solver.pysat_solver.interrupt()

    assert solver.native_model.nof_clauses()
    threading.Thread(target=interrupt, daemon=True).start()
    assert not solver.solve()
    done.set()
    assert solver.status().exitstatus is ExitStatus.UNKNOWN


@pytest.mark.parametrize("name", ["selnet", "selnet_race"])
def test_explanation_tools(name):
    soft = [S >= 3, x[0] | x[1], S <= 1]
    conflict = {str(soft[0]), str(soft[2])}
    for tool in mus_naive, smus:
        assert set(map(str, tool(soft, solver=name))) == conflict
    assert len(mss_grow(soft, solver=name)) == 2
    assert {str(*mcs(soft, solver=name))} < conflict
    found = marco(soft, solver=name, return_mcs=False)
    assert [set(map(str, subset)) for _, subset in found] == [conflict]


@pytest.mark.parametrize("name", ["selnet", "selnet_ortools", "selnet_race"])
def test_a_core_keeps_the_sign_of_its_assumptions(name):
    solver = cp.SolverLookup.get(name, cp.Model(x[0]))
    for assumptions in [x[1], ~x[0]], [x[0], ~x[0]]:
        assert not solver.solve(assumptions=assumptions)
        assert "~x[0]" in map(str, solver.get_core())


def count_solutions(model):
    return [model.solveAll(solver=name) for name in ("selnet", "selnet_ortools", "selnet_race")]


@pytest.mark.slow
def test_a_model_from_another_process(monkeypatch):
    for kind in type(x[0]), type(z):  # the names that a fresh process would give
        monkeypatch.setattr(kind, "counter", 0)
    model = cp.Model(cp.sum(cp.boolvar(shape=5)) == cp.intvar(0, 5))
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        assert pool.submit(count_solutions, model).result() == [32] * 3


@pytest.mark.parametrize("top", [2**49, 2**62])
def test_a_wide_integer_is_exact(top):
    wide = cp.intvar(0, top)
    assert cp.Model(maximize=wide).solve(solver="selnet")
    assert wide.value() == top


def test_one_long_clause_is_posted_in_pieces_of_linear_size():
    native = sn.CPM_selnet(cp.Model(cp.any(cp.boolvar(shape=20_000)))).native_model
    pieces = 20_000 // posting.LONGEST_CLAUSE
    assert (native.nof_vars(), native.nof_clauses()) == (20_000 + pieces, 20_000 + pieces + 1)


@pytest.mark.parametrize("strategy", ["auto", "cores", "bounds"])
def test_solving_again_makes_no_new_variables(strategy):
    y, sizes = cp.boolvar(shape=12), []
    solver = sn.CPM_selnet(cp.Model(cp.sum(y) >= 5, minimize=cp.sum(y * range(31, 151, 10))))
    for _ in range(11):
        assert solver.solve(strategy=strategy)
        sizes.append(solver.pysat_vpool.top)
    assert sizes[1] == sizes[-1]


@pytest.mark.parametrize("name", ["selnet", "selnet_ortools", "selnet_race"])
def test_the_bound_and_its_progress(name, capsys):
    solver = cp.SolverLookup.get(name, cp.Model(z == S, z <= 3))
    assert solver.solve(verbose=True)
    assert solver.objective_bound() is None
    assert capsys.readouterr().err.startswith("network pw_hbit: ")
    solver.maximize(10 * z - x[0] + 7)
    assert solver.solve(verbose=True)
    out, err = capsys.readouterr()
    assert (solver.objective_bound(), out) == (37, "")
    assert err.endswith(" s: best 37, bound 37\n")


@pytest.mark.parametrize("is_terminal", [True, False])
def test_only_a_terminal_gets_a_bar(is_terminal, monkeypatch):
    class Stream(io.StringIO):
        def isatty(self):
            return is_terminal

    monkeypatch.setattr(sys, "stderr", stream := Stream())
    monkeypatch.setattr(progress, "PATIENCE", 0)
    assert cp.Model(S == 2).solve(solver="selnet", verbose=True)
    assert ("encoding" in stream.getvalue()) == is_terminal


@pytest.mark.parametrize("longest", [2, 3, 7])
def test_a_long_clause_keeps_its_solutions_in_pieces(longest, monkeypatch):
    monkeypatch.setattr(posting, "LONGEST_CLAUSE", longest)
    y = cp.boolvar(shape=9)
    solver = sn.CPM_selnet(cp.Model(cp.any(y)))
    assert solver.solveAll() == 2**9 - 1
    assert solver.pysat_vpool.top > len(y) + 1
    solver.minimize(cp.sum(y * range(5, 14)))
    assert solver.solve()
    assert solver.objective_value() == 5


def test_a_fixed_variable_beside_soft_clauses_gets_its_value():
    fixed = cp.intvar(3, 3)
    model = cp.Model(maximize=(x[0] | x[1]) + (x[2] | x[3]) + fixed)
    assert model.solve(solver="selnet")
    assert (fixed.value(), model.objective_value()) == (3, 5)
