"""Re-encoding: from ``pw_hbit`` to the planned networks, when a search turns out hard."""

import random

import cpmpy as cp
import pytest
from helpers.truth import RELATIONS, brute_force, enumerated, pigeons, seeds
from helpers.tuning import ALWAYS_HARD, tuned

import cpmpy_selnet as sn


def squares(cells):
    """So many cells of a 7 by 7 grid, no four of them the corners of a square. 32 are possible."""
    x = cp.boolvar(shape=(7, 7), name="x")
    corners = [
        ~x[r, c] | ~x[r + d, c] | ~x[r, c + d] | ~x[r + d, c + d]
        for d in range(1, 7)
        for r in range(7 - d)
        for c in range(7 - d)
    ]
    return cp.Model(corners, cp.sum(x) >= cells), x


@pytest.mark.parametrize("name", ["selnet", "selnet_ortools"])
def test_an_easy_search_stays_on_pw_hbit(name):
    x = cp.boolvar(shape=100)
    solver = cp.SolverLookup.get(name, cp.Model(cp.sum(x) <= 16))
    assert solver.solve()
    figures = solver.statistics()
    assert (figures["network"], figures["counts"]) == ("pw_hbit", 1)
    alone = sn.atmost(range(1, 101), 16)
    assert figures["clauses"] == pytest.approx(len(alone.clauses), rel=0.15)
    assert figures["variables"] == pytest.approx(alone.nv - 100, rel=0.15)


@pytest.mark.parametrize("name", ["selnet", "selnet:cadical195"])
def test_a_hard_search_is_reencoded_and_says_so(name, capsys):
    solver = cp.SolverLookup.get(name, squares(33)[0])
    assert not solver.solve(verbose=True)
    figures, said = solver.statistics(), capsys.readouterr().err
    assert (figures["network"], figures["steps"]["re-encoding"]) == ("auto", 1)
    assert "network auto: 1 counts" in said
    assert f"steps: {', '.join(figures['steps'])}; answered by {figures['answered_by']}" in said


@pytest.mark.parametrize("reason", ["named", "held", "proof"])
def test_what_keeps_a_hard_search_on_pw_hbit(reason, tmp_path):
    keywords = {"named": {"network": "pw_hbit"}, "proof": {"proof": tmp_path / "run"}}
    solver = sn.CPM_selnet(squares(33)[0], **keywords.get(reason, {}))
    held = solver.native_model if reason == "held" else None
    assert not solver.solve()
    assert solver.statistics()["network"] == "pw_hbit"
    assert held is None or held is solver.native_model


def test_the_solver_goes_on_after_reencoding():
    (model, x), is_crowded = squares(32), cp.boolvar()
    solver = sn.CPM_selnet(model + [~is_crowded | clause for clause in pigeons(8)])
    assert not solver.solve(assumptions=[x[0, 0], is_crowded])
    assert (solver.statistics()["network"], solver.get_core()[-1]) == ("auto", is_crowded)
    solver.maximize(cp.sum(x))
    assert (solver.solve(), solver.objective_value()) == (True, 32)
    solver += cp.sum(x) <= 31
    assert not solver.solve()


def windows(rng, x):
    starts = [rng.randrange(3) for _ in range(14)]
    slices = [x[start : rng.randint(start + 6, len(x))] for start in starts]
    return [rng.choice([cp.sum(s) <= len(s) // 2 + 1, cp.sum(s) >= 2]) for s in slices]


@pytest.mark.parametrize("is_hard", [False, True])
@pytest.mark.parametrize("seed", seeds(3, 30))
def test_many_overlapping_counts_keep_their_solutions(seed, is_hard):
    x = cp.boolvar(shape=11, name="x")
    constraints = windows(random.Random(seed), x)
    solver = sn.CPM_selnet(cp.Model(constraints, [v | ~v for v in x]))
    found = enumerated(tuned(solver, ALWAYS_HARD) if is_hard else solver, x)
    assert sorted(found) == sorted(brute_force(constraints, list(x)))


def test_nested_counts_share_from_the_start_unless_a_network_is_named():
    x = cp.boolvar(shape=80)
    model = cp.Model([cp.sum(x[:end]) <= end // 2 for end in range(10, 81)])
    free, named = sn.CPM_selnet(model), sn.CPM_selnet(model, network="pw_hbit")
    assert (free.solve(), named.solve(), free.statistics()["steps"]) == (True, True, {})
    assert 4 * free.statistics()["clauses"] < named.statistics()["clauses"]


def test_many_counts_that_stand_alone_start_on_pw_hbit():
    solver = sn.CPM_selnet(cp.Model([cp.sum(row) <= 7 for row in cp.boolvar(shape=(20, 20))]))
    assert (solver.solve(), solver.statistics()["network"]) == (True, "pw_hbit")


@pytest.mark.parametrize("seed", seeds(10, 60))
def test_counts_inside_sums_keep_their_meaning(seed):
    rng = random.Random(seed)
    x, y = cp.boolvar(shape=9, name="x"), cp.intvar(0, 3, name="y")

    def total():
        weights = rng.sample([-3, -1, 1, 2, 40], 2)
        return cp.sum(x * rng.choices(weights, k=len(x))) + rng.choice([-1, 0, 2]) * y

    holds = rng.choices(list(RELATIONS.values()), k=2)
    constraints = [holds[0](total(), rng.randint(-2, 6)), x[0] == holds[1](total(), 3)]
    truth = brute_force(constraints, [*x, y], objective := total())
    solver = sn.CPM_selnet(cp.Model(constraints, minimize=objective))
    assert solver.solve() == bool(truth)
    tuned(solver, ALWAYS_HARD)
    best = min(truth.values(), default=None)
    optimal = sorted(point for point, value in truth.items() if value == best)
    assert sorted(enumerated(solver, [*x, y])) == optimal
    assert solver.statistics()["network"] == "auto"
    solver.maximize(objective)
    assert solver.solve(full_encoding=True) == bool(truth)
    assert solver.objective_value() == max(truth.values(), default=None)
