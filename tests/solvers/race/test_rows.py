"""Clauses and sums of literals reach CP-SAT by a short cut, and mean what they meant."""

import operator
import random
import re

import cpmpy as cp
import pytest
from helpers.sides import be_patient, leave_to_rivals, make_win
from helpers.truth import brute_force, enumerated, seeds

from cpmpy_selnet.solvers.ortools.search import ExactOrtools
from cpmpy_selnet.solvers.race.rows import Rows

x, n = cp.boolvar(shape=6, name="x"), cp.intvar(0, 2, name="n")
RELATIONS = operator.le, operator.lt, operator.ge, operator.gt, operator.eq, operator.ne


def random_constraint(rng):
    chosen = (rng.choices if rng.random() < 0.2 else rng.sample)(list(x), k=rng.randint(2, 4))
    literals = [rng.choice([v, ~v]) for v in chosen]
    weights = [rng.choice([-3, -1, 0, 1, 2, 2**41 if rng.random() < 0.2 else 5]) for _ in chosen]
    total = rng.choice([cp.sum(literals), cp.sum(cp.cpm_array(literals) * weights)])
    comparison = rng.choice(RELATIONS)(total, rng.randint(-1, 3))
    body = rng.choice([comparison] * 4 + [cp.any(literals), literals[0], cp.sum(literals) >= n])
    guard = rng.choice([*x, *~x])
    return rng.choice([body, guard.implies(body), guard.implies(body)])


@pytest.mark.parametrize("seed", seeds(60, 300))
def test_against_brute_force(seed):
    rng = random.Random(seed)
    constraints = [random_constraint(rng) for _ in range(3)] + [v | ~v for v in x] + [n >= 0]
    bundled = Rows(constraints).bundled()
    assert len(bundled) <= 5
    solutions = enumerated(ExactOrtools(cp.Model(bundled)), [*x, n])
    assert sorted(solutions) == sorted(brute_force(constraints, [*x, n]))


GRID = cp.boolvar(shape=(8, 8), name="cell")
LINES = [cp.sum(line) == 3 for line in (*GRID, *GRID.T)]


@pytest.mark.parametrize(
    ("model", "is_strongest"),
    [
        (cp.Model(LINES), False),
        (cp.Model(LINES, minimize=cp.sum(GRID[0])), True),
        (cp.Model(LINES, cp.sum(GRID[1:]) <= 21), True),
        (cp.Model(LINES, cp.sum(GRID[0] * range(8)) <= 9), True),
        (cp.Model(LINES[:3]), True),
    ],
    ids=["many counts", "an objective", "a long sum", "weights", "few counts"],
)
def test_the_strongest_lp_is_for_a_cost(model, is_strongest, monkeypatch, capsys):
    be_patient(monkeypatch)
    make_win("ortools", monkeypatch)
    leave_to_rivals(monkeypatch)
    assert model.solve("selnet_race", rivals="ortools", log_search_progress=True, num_workers=2)
    assert GRID[0].value().sum() == 3
    assert ('extra_subsolvers: "max_lp"' in capsys.readouterr().out) == is_strongest


@pytest.mark.parametrize(
    ("copies", "given", "rounds"),
    [(1, {}, None), (40, {}, "1"), (40, {"max_presolve_iterations": 2}, "2")],
    ids=["small", "large", "the user's choice"],
)
def test_a_large_model_of_counts_is_presolved_once(copies, given, rounds, monkeypatch, capsys):
    be_patient(monkeypatch)
    make_win("ortools", monkeypatch)
    leave_to_rivals(monkeypatch)
    model = cp.Model(LINES * copies)
    assert model.solve("selnet_race", rivals="ortools", log_search_progress=True, **given)
    chosen = re.search(r"max_presolve_iterations: (\d)", capsys.readouterr().out)
    assert (chosen and chosen[1]) == rounds
