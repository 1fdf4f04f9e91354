"""``CPM_selnet_ortools`` and ``ExactOrtools`` against brute force and CPMpy's own ``ortools``."""

import os
import random
import signal
import threading
from itertools import count
from math import comb
from types import SimpleNamespace

import cpmpy as cp
import pytest
from cpmpy.expressions.globalfunctions import FloatSum
from cpmpy.solvers.ortools import CPM_ortools, OrtSolutionCounter, OrtSolutionPrinter
from helpers.random_models import RandomModel
from helpers.truth import RELATIONS, brute_force, enumerated, pigeons, values_of
from ortools.sat.python import cp_model

import cpmpy_selnet as sn
from cpmpy_selnet.cpsat.proto import is_kind
from cpmpy_selnet.frontends.internals import BoolVar, IntVar
from cpmpy_selnet.solvers.ortools.search import ExactOrtools
from cpmpy_selnet.support import stopping

SEEDS = range(int(os.environ.get("SELNET_SEEDS", 15)))
Selnet = sn.CPM_selnet_ortools
both = pytest.mark.parametrize("solver_class", [ExactOrtools, Selnet])
x = cp.boolvar(shape=8, name="x")
z, p = cp.intvar(0, 3, shape=4, name="z"), cp.boolvar(name="p")
S = cp.sum(x)


def rows(model):
    """How many linear constraints there are on more than two variables."""
    return sum(is_kind(c, "linear") and len(c.linear.vars) > 2 for c in model.proto.constraints)


def count_natively(model):
    solver, counter = cp_model.CpSolver(), OrtSolutionCounter()
    solver.parameters.enumerate_all_solutions = True
    solver.solve(model, counter)
    return counter.solution_count()


def status(solver):
    return solver.status().exitstatus.name


@pytest.mark.parametrize(
    "constraint",
    [
        S <= 4,
        (S == 1) | (S > 5) | p,
        z[0] != S,
        p == (z[0] > S),
        cp.max([S, z[0]]) == 3,
        cp.sum(x[:4]) <= cp.sum(x[4:]),
        cp.sum(cp.intvar(0, 1, shape=5)) == 2,
        cp.Among(z, [1, 1, 2]) == 2,
        cp.NValue(z) == 2,
        cp.GlobalCardinalityCount(z, [0, 1], [cp.intvar(0, 2), 1]),
    ],
    ids=str,
)
def test_counts_become_clauses_wherever_they_stand(constraint):
    model = Selnet(cp.Model(constraint)).native_model
    assert rows(model) == 0
    variables = list(cp.transformations.get_variables.get_variables(constraint))
    assert count_natively(model) == len(brute_force([constraint], variables))


def test_the_rest_of_ortools_stays():
    model = cp.Model(S <= 4, cp.AllDifferent(z), maximize=cp.sum(x[3:]) + z[0])
    solver, seen = cp.SolverLookup.get("selnet_ortools", model, network="auto"), []
    solver += cp.DirectConstraint("AddAtMostOne", list(x[6:]))
    assert any(is_kind(c, "all_diff") for c in solver.native_model.proto.constraints)
    solver.solution_hint(list(z), [0, 1, 2, 3])
    assert solver.solve(num_workers=1, display=lambda: seen.append(values_of(z)))
    assert (solver.objective_value(), seen[-1][0]) == (7, 3)
    assert not solver.solve(assumptions=list(x[:5]))
    assert (len(solver.get_core()), solver.objective_bound()) == (5, None)
    assert solver.ort_solver.parameters.num_workers == 1


def test_rows_stay_on_request_or_for_the_objective():
    assert rows(Selnet(cp.Model(S <= 2), keep_linear=True).native_model) == 1
    solver = Selnet(cp.Model(S <= 2, cp.sum(z == 1) <= 2))
    for keep_linear, expected in [(False, 0), (True, 2), (False, 0)]:
        assert solver.solve(keep_linear=keep_linear)
        assert rows(solver.ort_model) == expected
    solver.maximize(S)
    assert solver.solve()
    assert (solver.objective_value(), rows(solver.ort_model)) == (2, 1)


@pytest.mark.parametrize("attribute", ["ort_model", "native_model"])
@pytest.mark.parametrize("solves_first", [False, True])
def test_a_kept_model_holds_every_constraint_and_each_solution_once(attribute, solves_first):
    solver = Selnet(cp.Model(S <= 4))
    assert not solves_first or solver.solve()
    model = getattr(solver, attribute)
    assert count_natively(model) == sum(comb(8, k) for k in range(5))
    solver += cp.sum(x[1:]) >= 4
    assert count_natively(model) == comb(7, 4)
    assert solver.solve()
    assert count_natively(model) == comb(7, 4)
    solver.maximize(cp.sum(x[:7]))
    solver.ort_solver.solve(model)
    assert solver.ort_solver.objective_value == 4


def test_a_native_row_can_be_finished_later():
    solver = Selnet(cp.Model(S >= 3, p | x[0]))
    row = solver.native_model.add(sum(solver.solver_vars(x)) <= 2)
    assert not solver.solve()
    row.only_enforce_if(solver.solver_var(p))
    assert solver.solve()


@pytest.mark.parametrize("solver_class", [CPM_ortools, ExactOrtools, Selnet])
def test_callbacks_run_in_the_callers_thread_and_can_make_variables(solver_class):
    solver, seen = solver_class(cp.Model(S == 1)), set()

    def display():
        seen.add((threading.current_thread(), len(cp.boolvar().name) < 20))
        assert solver.native_model is solver.ort_model

    assert solver.solveAll(display=display, solution_limit=5) == 5
    assert seen == {(threading.current_thread(), True)}


def test_no_auxiliary_takes_the_name_of_a_variable_from_another_process(monkeypatch):
    monkeypatch.setattr(BoolVar, "counter", 0)
    monkeypatch.setattr(IntVar, "counter", 0)
    bits, y = cp.boolvar(shape=5), cp.intvar(0, 5, shape=2)
    constraints = [cp.sum(bits) == y[0], cp.Count([4 // y[1], abs(y[0] - 2)], 2) >= 1]
    expected = brute_force(constraints, [*bits, *y], cp.max(y) + (y[0] > 2))
    BoolVar.counter = IntVar.counter = 0
    decomposed = ExactOrtools(cp.Model(sn.decompose_cardinality(constraints, full_encoding=True)))
    assert set(enumerated(decomposed, [*bits, *y])) == set(expected)
    for solver_class in (ExactOrtools, Selnet):
        BoolVar.counter = IntVar.counter = 0
        solver = solver_class(cp.Model(constraints))
        assert sorted(enumerated(solver, [*bits, *y])) == sorted(expected)
        solver.minimize(cp.max(y) + (y[0] > 2))
        assert solver.solve(enumerate_all_solutions=False)
        assert solver.objective_value() == min(expected.values())
        solver.transform(abs(y[0] - y[1]) > 1)
        assert (BoolVar.counter, IntVar.counter) == (0, 0)


@both
def test_transforming_a_constraint_does_not_keep_it_from_being_added(solver_class):
    solver, constraint = solver_class(), (cp.max(z[0] + 1, z[1]) == 2) | (abs(z[0] - z[1]) > 2)
    assert len(solver.transform(constraint)) > 1
    assert solver.add(constraint).solveAll() == len(brute_force([constraint], list(z[:2])))


@both
def test_among_counts_a_repeated_value_once(solver_class):
    solver = solver_class(cp.Model(cp.Among(z, [1, 1]) == 3, maximize=cp.Among(z, [1, 2, 2])))
    assert solver.solve()
    assert solver.objective_value() == 4


@both
@pytest.mark.parametrize("seed", SEEDS)
def test_objectives_past_the_precision_of_floats(solver_class, seed):
    rng, nodes = random.Random(seed), cp.boolvar(shape=10)
    edges = [rng.sample(range(10), 2) for _ in range(18)]
    weights = [2**56 + rng.randint(1, 9) for _ in nodes]
    covers = [c for c in range(1024) if all(c >> a & 1 or c >> b & 1 for a, b in edges)]
    least = min(sum(w for i, w in enumerate(weights) if cover >> i & 1) for cover in covers)
    solver, seen = solver_class(cp.Model([nodes[a] | nodes[b] for a, b in edges])), []
    if seed % 2:
        solver.maximize(cp.sum([w * ~node for w, node in zip(weights, nodes, strict=True)]) + 1)
    else:
        solver.minimize(cp.sum(weights * nodes))
    best = sum(weights) - least + 1 if seed % 2 else least
    assert solver.solve(
        display=lambda: seen.append((solver.objective_value(), solver.objective_bound()))
    )
    assert solver.objective_value() == solver.objective_bound() == seen[-1][0] == best
    assert all(min(pair) <= best <= max(pair) for pair in seen)


@both
@pytest.mark.parametrize("top", [2**49, 2**60 + 1])
def test_a_wide_integer(solver_class, top):
    solver = solver_class(cp.Model(maximize=cp.intvar(0, top)))
    assert solver.objective_bound() is None
    assert solver.solve()
    assert solver.objective_value() == solver.objective_bound() == top


@pytest.mark.parametrize("relation", RELATIONS.values())
@pytest.mark.parametrize(
    ("weight", "bound"),
    [(1, 2**70), (-1, 2**63 - 1), (1, -(2**63)), (2**70, 2**71), (2**62, 2**63 + 1)],
)
def test_large_factors_and_bounds_are_exact(relation, weight, bound):
    solver = Selnet(cp.Model(relation(cp.sum([weight * bit for bit in x[:4]]), bound)))
    assert solver.solveAll() == sum(comb(4, k) for k in range(5) if relation(weight * k, bound))


@both
@pytest.mark.parametrize(
    "expression",
    [
        cp.intvar(0, 2**70),
        cp.intvar(0, 2**62 + 1),
        cp.max(cp.intvar(0, 2**61, shape=5)),
        (2**62 + 1) * x[0] + (2**62 - 2) * x[1],
        2**61 * x[0] + (2**61 + 1) * x[1] + 2**61 * x[2],
        2**64 * x[0] + 3 * x[1],
        cp.intvar(0, 2**40) * cp.intvar(0, 2**40),
        cp.intvar(0, 2**60 + 1) // cp.intvar(1, 3),
        cp.Element([1, 2**65], cp.intvar(0, 1)),
    ],
)
def test_too_large_a_number_is_refused_and_changes_nothing(solver_class, expression):
    solver = solver_class(cp.Model(S == 2))
    with pytest.raises(ValueError, match=r"^[^\n]*2\^(62|53)[^\n]*$"):
        solver += [x[0], cp.Xor([p, True, z[0] == 1]), expression != 5]
    assert solver.solveAll() == 28
    solver.minimize(S)
    with pytest.raises(ValueError, match=r"^[^\n]*2\^(62|53)[^\n]*$"):
        solver.maximize(expression)
    solver += cp.Xor([p, True, z[0] == 1])
    assert solver.solve(enumerate_all_solutions=False)
    assert (solver.objective_value(), p.value()) == (2, z[0].value() == 1)


@both
def test_bad_parameters_and_float_objectives(solver_class):
    solver = solver_class(cp.Model(S <= 3))
    with pytest.raises(ValueError, match="num_workers"):
        solver.solve(num_workers=-1)
    solver.maximize(total := FloatSum([0.5] * 8, x))
    assert solver.solve(num_workers=1)
    assert total.value() == solver.objective_bound() == 1.5


def test_a_limit_given_to_solve_refuses_without_dropping_the_constraint():
    solver = Selnet(cp.Model(S == 3))
    with pytest.raises(sn.TooManyClausesError):
        solver.solve(max_clauses=5)
    assert solver.solveAll() == 56


@pytest.mark.parametrize("seed", SEEDS)
def test_a_feasible_hint_is_the_first_solution(seed):
    case, seen = RandomModel(seed), []
    expected = brute_force(case.constraints, case.variables, case.objective)
    solver = Selnet(cp.Model(case.constraints, [v >= v.lb for v in case.variables]))
    assert seed % 2 or solver.solve() == bool(expected)
    for hint in list(expected)[len(expected) // 2 :][:1]:
        solver.solution_hint(case.variables, hint)
        assert solver.solve()
        assert values_of(case.variables) == hint
        solver.minimize(case.objective)
        printer = OrtSolutionPrinter(solver, lambda: seen.append(values_of(case.variables)))
        assert solver.solve(solution_callback=printer, num_search_workers=1)
        costs = [expected[solution] for solution in seen]
        assert (seen[0], costs[-1], status(solver)) == (hint, min(expected.values()), "OPTIMAL")
        assert costs == sorted(set(costs), reverse=True)
        assert len(solver.ort_model.proto.solution_hint.vars) == len(hint)


def test_a_callback_can_stop_at_the_hint_before_anything_is_encoded():
    solver, hint = (
        Selnet(cp.Model(S == 3, maximize=cp.sum(x[4:])), max_clauses=999),
        [1] * 3 + [0] * 5,
    )
    solver.solution_hint(x, hint)
    for keywords in (
        {"display": solver.ort_solver.StopSearch},
        {"solution_callback": OrtSolutionPrinter(solver, solution_limit=1)},
    ):
        assert solver.solve(**keywords)
        assert (list(x.value()), status(solver)) == (hint, "FEASIBLE")
        assert len(solver.ort_model.proto.constraints) == 1
    assert not solver.solve(assumptions=x[:4])


@pytest.mark.parametrize("is_hinted", [False, True])
def test_stopping_at_every_step(monkeypatch, is_hinted):
    model = cp.Model(S <= 5, cp.sum(x[2:]) != z[0], z[0] == 3, maximize=cp.sum(x[3:]) + z[0])
    for steps in count(1):
        solver = Selnet(model)
        if is_hinted:
            solver.solution_hint([x, z[0]], [0] * 8 + [3])
        with monkeypatch.context() as patch:
            patch.setattr(stopping, "time", SimpleNamespace(monotonic=count(0, 10).__next__))
            found = solver.solve(time_limit=10 * steps)
        outcome = status(solver)
        assert found == (outcome != "UNKNOWN") == (solver.objective_value() is not None)
        assert not found or all(constraint.value() for constraint in model.constraints)
        assert solver.objective_bound() >= 8
        assert solver.status().runtime >= 10
        assert solver.solve()
        assert (solver.objective_value(), status(solver)) == (8, "OPTIMAL")
        if outcome == "OPTIMAL":
            break
    assert steps > 1


def endless_model():
    """Its first solution is easy, and its optimum hard to prove."""
    return cp.Model([p | clause for clause in pigeons(14)], minimize=p)


SLOW = {"num_workers": 1, "symmetry_level": 0, "linearization_level": 0, "cp_model_presolve": False}


@both
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_keeps_the_best_solution(solver_class, number):
    solver = solver_class(endless_model())
    solver.solution_hint([p], [True])
    before = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            solver.solve(display=lambda: signal.raise_signal(number), **SLOW)
    finally:
        signal.signal(signal.SIGTERM, before)
    assert (status(solver), solver.objective_value(), p.value()) == ("FEASIBLE", 1, True)


def test_a_rival_can_stop_the_search(capsys):
    solver, stop = ExactOrtools(endless_model()), stopping.Stop()
    solver.solution_hint([p], [True])
    assert solver.solve(stop=stop, display=stop.request, verbose=True, **SLOW)
    assert (status(solver), solver.objective_bound()) == ("FEASIBLE", 0)
    assert "best 1, bound 0" in capsys.readouterr().err
