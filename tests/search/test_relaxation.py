"""Adding the counts up, against brute force."""

import random
from itertools import product
from math import inf, nan

import cpmpy as cp
import pytest
from cpmpy.tools.explain import mus
from helpers.truth import RELATIONS
from helpers.tuning import ALWAYS_HARD, tuned

import cpmpy_selnet as sn
from cpmpy_selnet.search.hard.relaxation import Row, contradiction, solve_rows
from cpmpy_selnet.search.tuning import Relaxing
from cpmpy_selnet.support.stopping import Stop, Stopped

N = 7
POINTS = [set(point) for point in product(*((x, -x) for x in range(1, N + 1)))]


def literals(rng, count):
    return [x * rng.choice([1, -1]) for x in rng.sample(range(1, N + 1), count)]


def random_rows(rng):
    rows = []
    for _ in range(rng.randint(2, 6)):
        terms, scale = literals(rng, rng.randint(2, N)), rng.choice([1, 1, 10**17, 10**400])
        weights = [rng.choice([1, scale, 3 * scale + 1]) for _ in terms]
        least = sum(weight for weight in weights if rng.random() < 0.6) + rng.randint(0, 1)
        rows.append(Row(terms, weights, least, literals(rng, rng.random() < 0.3)))
    return rows


def holds(row, point):
    weight = sum(w for x, w in zip(row.literals, row.weights, strict=True) if x in point)
    return weight >= row.least or not point.issuperset(row.guard)


def week(people=30, needed=22):
    x = cp.boolvar(shape=(people, 7), name="x")
    return [cp.sum(row) <= 5 for row in x], [cp.sum(day) >= needed for day in x.T]


@pytest.mark.parametrize("are_wrong", [False, True])
def test_no_duals_give_a_false_proof(are_wrong):
    proofs = 0
    for rng in map(random.Random, range(400)):
        rows, fixed = random_rows(rng), set(literals(rng, rng.randint(0, 3)))
        _, duals = solve_rows(rows, fixed, Relaxing(), Stop())
        if are_wrong:
            duals = [rng.choice([y, y, -1, 1, rng.random(), 1e300, nan, inf]) for y in duals]
        if (reasons := contradiction(rows, duals, fixed)) is not None:
            proofs += 1
            assert set(reasons) <= fixed.union(*(row.guard for row in rows))
            left = [point for point in POINTS if point.issuperset(reasons)]
            assert not any(all(holds(row, point) for row in rows) for point in left)
    assert proofs > 40


def test_forced_on_random_models_with_assumptions():
    x, answers = cp.boolvar(shape=N, name="x"), []

    def spelled(numbers):
        return [x[n - 1] if n > 0 else ~x[-n - 1] for n in numbers]

    for rng in map(random.Random, range(150)):
        solver, points = tuned(sn.CPM_selnet(cp.Model([v | ~v for v in x])), ALWAYS_HARD), POINTS
        for terms, weights, bound, guard in random_rows(rng):
            relation = rng.choice([*RELATIONS.values(), RELATIONS[">="]])
            total = cp.sum([w * v for w, v in zip(weights, spelled(terms), strict=True)])
            solver += cp.any([~v for v in spelled(guard)] + [relation(total, bound)])
            points = [
                p
                for p in points
                if not p.issuperset(guard)
                or relation(sum(w for n, w in zip(terms, weights, strict=True) if n in p), bound)
            ]
            assumed = literals(rng, rng.randint(0, 3))
            left = [p for p in points if p.issuperset(assumed)]
            assert solver.solve(assumptions=spelled(assumed)) == bool(left)
            answers.append((bool(left), solver.statistics()["answered_by"]))
            if left:
                assert {n if v.value() else -n for n, v in enumerate(x, 1)} in left
            else:
                names = set(map(str, solver.get_core()))
                core = [n for n in assumed if str(spelled([n])[0]) in names]
                assert not any(p.issuperset(core) for p in points)
    assert min(answers.count((found, "relaxation")) for found in (True, False)) > 30


@pytest.mark.parametrize("name", ["selnet", "selnet:cadical195"])
@pytest.mark.parametrize("has_objective", [False, True])
def test_an_overfull_roster(name, has_objective):
    people, days = week()
    solver = cp.SolverLookup.get(name, cp.Model(people, days))
    if has_objective:
        solver.minimize(people[0].args[0])
    assert (solver.solve(), solver.statistics()["answered_by"]) == (False, "relaxation")


def test_a_weighted_sum_against_a_count():
    x = cp.boolvar(shape=80)
    solver = sn.CPM_selnet(cp.Model(cp.sum(([3] * 70 + [4] * 10) * x) >= 136, cp.sum(x) <= 41))
    assert (solver.solve(), solver.statistics()["answered_by"]) == (False, "relaxation")


@pytest.mark.parametrize("name", ["selnet", "pysat"])
def test_the_days_are_the_minimal_conflict(name):
    people, days = week()
    with sn.register():
        assert len(mus([*days, cp.boolvar()], people, solver=name)) == 7


def test_many_calls_do_not_each_pay_for_it():
    rng, x = random.Random(0), cp.boolvar(shape=(12, 12))
    model = cp.Model([cp.sum(line) == 4 for line in [*x, *x.T]])
    solver = sn.CPM_selnet(model)
    for _ in range(200):
        solver.solve(assumptions=rng.sample(list(x.flat), 20))
    assert solver.statistics()["steps"].get("relaxation", 0) < 10


def test_a_run_repeats_itself():
    def solution():
        solver = tuned(sn.CPM_selnet(model), ALWAYS_HARD)
        assert (solver.solve(), solver.statistics()["answered_by"]) == (True, "relaxation")
        return [x.value() for count in model.constraints[0] for x in count.args[0].args]

    model = cp.Model(*week(needed=21))
    assert solution() == solution()


def test_a_stop_ends_it():
    (stop := Stop()).request()
    with pytest.raises(Stopped):
        solve_rows([Row([1, 2], [1, 1], 1)], set(), Relaxing(), stop)
