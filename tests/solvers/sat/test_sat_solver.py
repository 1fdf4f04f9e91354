import importlib
import random
from threading import Event, Timer

import cpmpy as cp
import pytest
from cpmpy.exceptions import NotSupportedError
from cpmpy.solvers.solver_interface import ExitStatus
from cpmpy.tools.explain import mus, optimal_mus, quickxplain
from helpers.drat import refutes
from helpers.truth import brute_force, pigeons, values_of
from pysat.formula import CNF

import cpmpy_selnet as sn
from cpmpy_selnet.backends.pysat import PysatBackend
from cpmpy_selnet.encoding.outbox import Outbox
from cpmpy_selnet.support import stopping

x = cp.boolvar(shape=4, name="x")
p, q = cp.boolvar(name="p"), cp.boolvar(name="q")
S = cp.sum(x)
SAT_SOLVERS = [name for name in sn.CPM_selnet.solvernames() if not name.startswith("crypto")]
INCREMENTAL = [name for name in SAT_SOLVERS if not name.startswith("kissat")]


def status(solver):
    return solver.status().exitstatus


def test_registration_is_harmless_to_repeat_and_keeps_the_default():
    importlib.reload(sn)
    names = [name for name, _ in cp.SolverLookup.base_solvers()]
    assert names[0] == "ortools"
    assert names.count("selnet") == names.count("selnet_ortools") == 1
    assert cp.SolverLookup.lookup("pysat").__name__ == "CPM_pysat"


@pytest.mark.parametrize("name", SAT_SOLVERS)
def test_every_sat_solver(name):
    assert cp.Model(S == 3, ~x[0]).solve(solver=f"selnet:{name}", network="odd_even")
    assert values_of(x) == (0, 1, 1, 1)
    assert not cp.Model(S >= 3, S <= 2).solve(solver=f"selnet:{name}")
    assert cp.Model().solve(solver=f"selnet:{name}")


@pytest.mark.parametrize("name", INCREMENTAL)
def test_optimise_enumerate_and_optimise_again(name):
    solver = sn.CPM_selnet(cp.Model(S >= 3, minimize=x[0] + x[1] - 2 * x[2]), name)
    assert solver.solve()
    assert (solver.objective_value(), status(solver)) == (-1, ExitStatus.OPTIMAL)
    assert solver.solveAll() == 2
    solver += ~x[2]
    solver.maximize(50 * x[0] - 7 * x[1] + 2)
    assert solver.solve()
    assert solver.objective_value() == 45


class HeldClock:
    """Stands still until the test moves it."""

    def __init__(self, monkeypatch):
        self.now = 0
        monkeypatch.setattr(stopping, "time", self)

    def monotonic(self):
        return self.now

    def move_to(self, now):
        self.now = now


@pytest.mark.parametrize("name", SAT_SOLVERS)
@pytest.mark.slow
def test_a_time_limit_is_kept_or_refused(name, monkeypatch):
    solver, clock = sn.CPM_selnet(cp.Model(pigeons(14)), name), HeldClock(monkeypatch)
    if name.startswith(("kissat", "lingeling")):
        with pytest.raises(NotSupportedError, match=r"cannot keep a time limit.*glucose4"):
            solver.solve(time_limit=10)
        return
    calls, is_idle = [], Event()

    def solve(backend, *arguments, real=PysatBackend.solve):
        """The time runs out a little after the SAT solver has begun its hours of work."""
        if not calls:
            clock.move_to(9)
            Timer(0.05, clock.move_to, [10]).start()
        calls.append(arguments)
        is_idle.clear()
        try:
            return real(backend, *arguments)
        finally:
            is_idle.set()

    monkeypatch.setattr(PysatBackend, "solve", solve)
    assert not solver.solve(time_limit=10)
    assert (status(solver), solver.status().runtime) == (ExitStatus.UNKNOWN, 10)
    assert calls
    assert is_idle.wait(120), "solve has returned, but the SAT solver goes on"


@pytest.mark.posix
def test_kissat_says_what_it_cannot_do():
    solver = sn.CPM_selnet(cp.Model(S == 2), "kissat404")
    for call in (
        solver.solveAll,
        lambda: solver.minimize(S),
        lambda: solver.solve(assumptions=[p]),
    ):
        with pytest.raises(NotSupportedError, match="glucose4"):
            call()
    assert solver.solve()
    with pytest.raises(NotSupportedError, match="again"):
        solver += p


@pytest.mark.parametrize("name", ["glucose4", "cadical195"])
@pytest.mark.slow
def test_the_best_so_far_stays_at_the_time_limit(name, monkeypatch):
    seen, clock = [], HeldClock(monkeypatch)
    model = cp.Model([p | clause for clause in pigeons(14)], minimize=5 * p + S)
    solver = sn.CPM_selnet(model, name)
    solver.solution_hint([p, *x], [1] * 5)

    def display():
        seen.append(solver.objective_value())
        clock.move_to(10 * (seen[-1] == 5))

    assert solver.solve(time_limit=10, display=display)
    assert (status(solver), solver.objective_value(), p.value()) == (ExitStatus.FEASIBLE, 5, True)
    assert seen == sorted(set(seen), reverse=True)
    solver += p
    assert solver.solve()
    assert status(solver) == ExitStatus.OPTIMAL


def test_a_wide_objective_takes_few_steps():
    z, steps = cp.intvar(0, 10**9, name="z"), []
    solver = sn.CPM_selnet(cp.Model(z <= 123_456_789, maximize=z))
    solver.solution_hint([z], [0])
    assert solver.solve(display=lambda: steps.append(z.value()))
    assert (steps[0], steps[-1]) == (0, 123_456_789)
    assert len(steps) < 200


@pytest.mark.parametrize("full_encoding", [False, True])
@pytest.mark.parametrize("largest", [40, 10**7, 10**20])
def test_knapsacks(largest, full_encoding):
    rng, take = random.Random(largest), cp.boolvar(shape=9, name="take")
    weights, values = ([rng.randint(1, largest) for _ in take] for _ in range(2))

    def dot(numbers, chosen):
        return sum(number * bit for number, bit in zip(numbers, chosen, strict=True))

    fits = [c for c in brute_force([], list(take)) if dot(weights, c) <= sum(weights) // 2]
    model = cp.Model(dot(weights, take) <= sum(weights) // 2)
    assert model.solveAll(solver="selnet", full_encoding=full_encoding) == len(fits)
    solver = sn.CPM_selnet(model, full_encoding=full_encoding)
    solver.maximize(dot(values, take))
    assert solver.solve()
    assert solver.objective_value() == max(dot(values, chosen) for chosen in fits)


def test_core_with_a_time_limit(monkeypatch):
    HeldClock(monkeypatch)
    solver = sn.CPM_selnet(cp.Model(p.implies(S >= 3), q.implies(S <= 1)))
    with pytest.raises(ValueError, match="assumptions"):
        solver.get_core()
    assert not solver.solve(assumptions=[p, cp.boolvar(), q], time_limit=30)
    assert [literal.name for literal in solver.get_core()] == ["p", "q"]
    assert solver.solve(assumptions=[p, ~q])


@pytest.mark.parametrize("tool", [mus, quickxplain, optimal_mus])
def test_mus_tools(tool):
    soft = [S >= 3, x[0] | x[1], S <= 1, S != 2]
    assert set(map(str, tool(soft, solver="selnet"))) == {str(soft[0]), str(soft[2])}


def test_values_are_none_after_a_failure():
    solver = sn.CPM_selnet(cp.Model(S >= 3))
    assert solver.solve()
    solver += S <= 1
    assert not solver.solve()
    assert status(solver) == ExitStatus.UNSATISFIABLE
    assert [variable.value() for variable in x] == [None] * 4


def test_enumeration_is_complete_only_when_it_is(monkeypatch):
    solver, clock = (
        sn.CPM_selnet(cp.Model(cp.sum(cp.boolvar(shape=40)) == 20)),
        HeldClock(monkeypatch),
    )
    assert solver.solveAll(lambda: clock.move_to(clock.now + 1), time_limit=5) >= 5
    assert status(solver) == ExitStatus.FEASIBLE
    solver = sn.CPM_selnet(cp.Model(S <= 2))
    assert (solver.solveAll(solution_limit=3), status(solver)) == (3, ExitStatus.FEASIBLE)
    assert (solver.solveAll(), status(solver)) == (11, ExitStatus.OPTIMAL)


@pytest.mark.parametrize("name", ["glucose4", "cadical195"])
def test_hints(name):
    z = cp.intvar(0, 9, name="z")
    solver = sn.CPM_selnet(cp.Model(p | q, z >= 2), name)
    for hint in ((1, 0, 7), (0, 1, 3)):
        solver.solution_hint([p, q, z], hint)
        assert solver.solve()
        assert values_of([p, q, z]) == hint


@pytest.mark.parametrize("solve_between", [False, True])
@pytest.mark.parametrize("kind", ["range", "other range", "different", "reified", "objective"])
def test_constraints_on_the_same_literals_share_one_network(kind, solve_between, monkeypatch):
    many = cp.boolvar(shape=1000)
    total = cp.sum(many)
    constraints = {
        "range": [total >= 290, cp.sum(many[::-1]) <= 310],
        "other range": [cp.sum(~many) >= 690, total >= 290],
        "different": [total != 300],
        "reified": [cp.boolvar() == (total <= k) for k in range(290, 310)],
        "objective": [total <= 310, total <= 200],
    }[kind]
    started = []

    def template(outbox, shape, demands, stop, real=Outbox.template):
        started.extend([shape] if len(demands) == 1 else [])  # a later demand extends a network
        return real(outbox, shape, demands, stop)

    monkeypatch.setattr(Outbox, "template", template)
    solver = sn.CPM_selnet(network="pw_hbit")
    for constraint in constraints:
        solver += constraint
        if solve_between:
            assert solver.solve()
    if kind == "objective":
        solver += cp.all(many[:7])
        solver.minimize(total)
    assert solver.solve(strategy="bounds")
    assert all(constraint.value() for constraint in constraints)
    assert len(started) == 1


def test_a_condition_guards_only_the_output_clause(tmp_path):
    model = cp.Model(p.implies(cp.sum(cp.boolvar(shape=50, name="many")) <= 9))
    solver = sn.CPM_selnet(model, proof=tmp_path / "log")
    assert solver.solve()
    written = CNF(from_file=solver.get_proof_files()[0])
    assert sum(-solver.solver_var(p) in clause for clause in written) == 1


@pytest.mark.parametrize("solver_class", [sn.CPM_selnet, sn.CPM_selnet_ortools])
def test_a_refused_constraint_leaves_the_solver_as_it_was(solver_class):
    z = cp.intvar(0, 2, shape=3, name="z")
    solver = solver_class(cp.Model(S == 2), max_clauses=200)
    with pytest.raises(sn.TooManyClausesError, match="max_clauses is 200"):
        solver += [x[0], cp.sum(z == 1) >= 2, cp.sum(cp.boolvar(shape=99)) <= 20]
    assert len(solver.user_vars) == 4
    assert solver.solveAll() == 6
    solver += cp.sum(z == 1) >= 2
    assert solver.solveAll() == 6 * 7


def test_a_limit_given_to_solve_refuses_without_dropping_the_constraint():
    many = cp.boolvar(shape=99)
    solver = sn.CPM_selnet(cp.Model(cp.sum(many) == 20))
    with pytest.raises(sn.TooManyClausesError):
        solver.solve(max_clauses=200)
    assert solver.solve()
    assert sum(many.value()) == 20


def test_a_proof_follows_by_unit_propagation(tmp_path):
    grid = cp.boolvar(shape=(4, 6))
    model = cp.Model([cp.sum(row) >= 4 for row in grid], [cp.sum(col) <= 2 for col in grid.T])
    solver = sn.CPM_selnet(model, proof=tmp_path / "proof")
    assert not solver.solve()
    formula, proof = solver.get_proof_files()
    assert refutes(formula, proof)
    (empty := tmp_path / "empty").touch()
    assert not refutes(formula, empty)  # so the lemmas were needed
    with pytest.raises(NotSupportedError, match="proofs"):
        sn.CPM_selnet(model, "minisat22", proof=tmp_path / "other")


def test_global_and_direct_constraints():
    z = cp.intvar(0, 3, shape=4, name="z")
    model = cp.Model(cp.Circuit(z), cp.DirectConstraint("add_clause", ([p],)), p.implies(z[0] == 2))
    assert model.solveAll(solver="selnet") == 2


def test_unknown_sat_solver():
    with pytest.raises(ValueError, match="unknown SAT solver 'quick'"):
        cp.Model(S <= 1).solve(solver="selnet:quick")
