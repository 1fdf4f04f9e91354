"""The strategies of optimisation against brute force, and against RC2 where that is too slow."""

import random
from collections import Counter
from itertools import combinations, islice

import cpmpy as cp
import pytest
from helpers.truth import NETWORKS, brute_force, enumerated, seeds, slow, values_of
from helpers.tuning import AT_ONCE, tuned
from pysat.examples.rc2 import RC2Stratified
from pysat.formula import WCNF

import cpmpy_selnet as sn
from cpmpy_selnet.search import session
from cpmpy_selnet.search.optimising import bounds, cores, portfolio
from cpmpy_selnet.search.optimising.lns.search import neighbourhood_search
from cpmpy_selnet.search.reports import Request
from cpmpy_selnet.search.tuning import Tuning
from cpmpy_selnet.solvers.sat.solver import searched_model
from cpmpy_selnet.support.stopping import Stop

STRATEGIES = ["cores", "bounds", "auto", "in turn"]


@pytest.fixture
def strategy(request, monkeypatch):
    """Small problems end before "auto" has shared any work, so "in turn" alternates each step."""
    if request.param != "in turn":
        return request.param

    def in_turn(oracle, state, outline, is_greedy):
        oracle.tuning = Tuning(unrounded_terms=2)  # Large weights are then seen coarsely first.
        members = [
            neighbourhood_search(oracle, state, outline),
            cores.core_guided(oracle, state),
            bounds.solution_improving(oracle, state),
        ]
        rng = random.Random(0)
        while state.lower < state.upper:
            next(rng.choice(members), None)
            yield

    monkeypatch.setattr(session, "portfolio", in_turn)
    return "auto"


class Problem:
    def __init__(self, seed):
        self.rng = rng = random.Random(seed)
        self.integers = [cp.intvar(-1, 2, name="y")] if rng.random() < 0.5 else []
        self.booleans = list(cp.boolvar(shape=8 - 2 * len(self.integers), name="x"))
        self.variables = self.booleans + self.integers
        self.constraints = [x >= x.lb for x in self.variables]
        self.constraints += [self.constraint() for _ in range(rng.randint(1, 4))]

    def literals(self, n):
        return [~x if self.rng.random() < 0.3 else x for x in self.rng.sample(self.booleans, n)]

    def constraint(self):
        few = self.literals(self.rng.randint(3, 5))
        return self.rng.choice(
            [
                cp.any(few[:2]),
                cp.all([~a | ~b for a, b in combinations(few, 2)]),
                cp.sum(few) >= 2,
                cp.sum(few + self.integers) == 2,
                cp.sum([self.rng.randint(1, 9) * x for x in few + self.integers]) <= 11,
            ]
        )

    def objective(self):
        rng = self.rng
        sizes = rng.choice([[1], [1, 2, 3], range(1, 100), [1, 7, 2**70, 2**70 + 1], [999, 1000]])
        terms = self.booleans + self.literals(2) + self.integers
        terms += [rng.choice([cp.any, cp.all])(self.literals(2)) for _ in range(rng.randint(0, 5))]
        signs = rng.choice([[1], [-1], [1, -1]])
        weighted = [rng.choice(signs) * rng.choice(sizes) * term for term in terms]
        return cp.sum(weighted) + rng.randint(-5, 5), rng.choice([min, max])


def assert_optimal(solver, variables, expected, best, **keywords):
    """Every solution on the way is real and better than the last, and every bound is valid."""
    seen = []

    def look():
        seen.append((values_of(variables), solver.objective_value(), solver.objective_bound()))

    assert solver.solve(display=look, **keywords) == bool(expected)
    if expected:
        optimum, values = best(expected.values()), [value for _, value, _ in seen]
        assert solver.status().exitstatus.name == "OPTIMAL"
        assert expected[values_of(variables)] == optimum
        assert solver.objective_value() == solver.objective_bound() == optimum
        assert values == sorted(set(values), reverse=best is min)
        for solution, value, bound in seen:
            assert expected[solution] == value
            assert best(bound, optimum) == bound


@pytest.mark.parametrize("seed", seeds(5, 60))
@pytest.mark.parametrize("strategy", STRATEGIES, indirect=True)
def test_one_solver_through_assumptions_constraints_and_objectives(strategy, seed):
    case = Problem(seed)
    solver = sn.CPM_selnet(cp.Model(case.constraints), network=NETWORKS[seed % 6])
    for _ in range(2):
        objective, best = case.objective()
        solver.objective(objective, minimize=best is min)
        expected = brute_force(case.constraints, case.variables, objective)
        for step in case.rng.choices(["solve", "assume", "assume", "cut", "all"], k=6):
            assumed = case.literals(case.rng.randint(1, 2)) if step == "assume" else []
            left = {p: expected[p] for p in satisfying(assumed, case, expected)}
            assert_optimal(
                solver, case.variables, left, best, strategy=strategy, assumptions=assumed
            )
            if assumed and not left:
                assert not satisfying(solver.get_core(), case, expected)
            if step == "cut" and left:
                solution = values_of(case.variables)
                cut = cp.any([x != v for x, v in zip(case.variables, solution, strict=True)])
                case.constraints.append(cut)
                solver += cut
                del expected[solution]
            elif step == "all" and left:
                optima = [p for p, value in expected.items() if value == best(expected.values())]
                assert sorted(enumerated(solver, case.variables)) == sorted(optima)


def satisfying(literals, case, points):
    wanted = [
        (place, int(sign is x))
        for place, x in enumerate(case.booleans)
        for sign in (x, ~x)
        if sign.name in {literal.name for literal in literals}
    ]
    return [p for p in points if all(p[place] == value for place, value in wanted)]


def covering(seed, n=40, heaviest=1000):
    """A weighted set cover with a few conflicts, and its optimum by RC2."""
    rng, x, formula = random.Random(seed), cp.boolvar(shape=n, name="x"), WCNF()
    weights = [rng.randint(1, heaviest) for _ in range(n)]
    formula.extend([rng.sample(range(1, n + 1), 3) for _ in range(2 * n)])
    formula.extend([[-v for v in rng.sample(range(1, n + 1), 3)] for _ in range(n // 4)])
    clauses = [cp.any([x[v - 1] if v > 0 else ~x[-v - 1] for v in c]) for c in formula.hard]
    formula.extend([[-v] for v in range(1, n + 1)], weights)
    with RC2Stratified(formula, exhaust=True, minz=True) as rc2:
        rc2.compute()
        return cp.Model(clauses, minimize=cp.sum(x * weights)), x, rc2.cost


@pytest.mark.parametrize("seed", seeds(2, 20))
@pytest.mark.parametrize("strategy", STRATEGIES, indirect=True)
def test_no_step_on_a_larger_problem_passes_the_optimum(strategy, seed):
    model, _, optimum = covering(seed, n=30, heaviest=[1000, 4][seed % 2])
    reports = list(sn.CPM_selnet(model)._search(Request(Stop(), strategy=strategy)))
    assert reports[-1][1:4] == (optimum, optimum, True)
    assert all(report.bound <= optimum <= report.value for report in reports)
    assert len(reports) > 2


def test_what_was_hardened_is_free_again_after_a_new_constraint():
    model, x, _ = covering(0, n=24)
    solver = sn.CPM_selnet(model)
    for _ in range(5):
        assert model.solve(solver="ortools", num_workers=1)
        assert solver.solve(strategy="cores")
        assert solver.objective_value() == model.objective_value()
        unused = [v for v in x if not v.value()]
        model += cp.any(unused[:3])
        solver += cp.any(unused[:3])


def improve_alone(monkeypatch, moves):
    def alone(oracle, state, outline, is_greedy):
        return islice(neighbourhood_search(oracle, state, outline), moves)

    monkeypatch.setattr(session, "portfolio", alone)


@pytest.mark.parametrize("seed", seeds(5, 80))
def test_neighbourhoods_alone_find_real_solutions_and_prove_nothing(seed, monkeypatch):
    improve_alone(monkeypatch, 40)
    case = Problem(seed)
    (objective, best), assumed = case.objective(), case.literals(seed % 2)
    expected = brute_force(case.constraints + assumed, case.variables, objective)
    solver = sn.CPM_selnet(cp.Model(case.constraints))
    solver.objective(objective, minimize=best is min)
    proved = set()
    found = solver.solve(assumptions=assumed, display=lambda: proved.add(solver.objective_bound()))
    assert found == bool(expected)
    if expected:
        assert expected[values_of(case.variables)] == solver.objective_value()
        assert proved == {solver.objective_bound()}
        assert best(solver.objective_bound(), *expected.values()) == solver.objective_bound()


def test_neighbourhoods_alone_mend_a_poor_start(monkeypatch):
    improve_alone(monkeypatch, 200)
    model, _, optimum = covering(1)
    solver, values = sn.CPM_selnet(model), []
    assert solver.solve(display=lambda: values.append(solver.objective_value()))
    assert optimum <= values[-1] < (values[0] + optimum) / 2
    assert solver.objective_bound() == 0
    assert all(constraint.value() for constraint in model.constraints)


@pytest.mark.parametrize("n", [40, *slow(60)])
def test_auto_repeats_itself_with_every_strategy_at_work(n, monkeypatch):
    turns = Counter()

    def counted(name, steps):
        def run(*arguments):
            for _ in steps(*arguments):
                turns[name] += 1
                yield

        return run

    for name in ("core_guided", "neighbourhood_search", "solution_improving"):
        monkeypatch.setattr(portfolio, name, counted(name, getattr(portfolio, name)))
    model, x, optimum = covering(3, n)

    def trace():
        turns.clear()
        solver, seen = tuned(sn.CPM_selnet(model), Tuning(shares=AT_ONCE)), []
        solver.solve(display=lambda: seen.append((values_of(x), solver.objective_bound())))
        assert solver.objective_value() == optimum
        return seen, dict(turns)

    assert trace() == trace()
    assert len(turns) == 3


@pytest.mark.parametrize("strategy", STRATEGIES, indirect=True)
@pytest.mark.parametrize("heaviest", [1, 1000])
def test_solving_again_makes_no_new_variables(strategy, heaviest):
    model, _, optimum = covering(4, 24, heaviest)
    solver, tops = sn.CPM_selnet(model), []
    for _ in range(11):
        assert solver.solve(strategy=strategy)
        assert solver.objective_value() == optimum
        tops.append(solver.pysat_vpool.top)
    assert len(set(tops[1:])) == 1


def test_earlier_objectives_do_not_pile_up_in_the_solver():
    rng, x = random.Random(0), cp.boolvar(shape=12)
    knapsack = cp.sum(x * rng.choices(range(10, 99), k=12)) <= 300
    solver, sizes = sn.CPM_selnet(cp.Model(knapsack)), []
    for _ in range(24):
        model = cp.Model(knapsack, maximize=cp.sum(x * rng.choices(range(10, 99), k=12)))
        assert model.solve(solver="ortools", num_workers=1)
        solver.maximize(model.objective_)
        assert (solver.solve(), solver.objective_value()) == (True, model.objective_value())
        sizes.append(searched_model(solver).backend.clause_count)
    assert max(sizes[12:]) < 2 * max(sizes[:4])


def test_a_core_that_names_a_literal_twice():
    x, y, z = cp.boolvar(shape=3)
    solver = sn.CPM_selnet(cp.Model(x | y | z, minimize=x + y + z), "lingeling")
    assert (solver.solve(assumptions=[~x]), solver.objective_value()) == (True, 1)
