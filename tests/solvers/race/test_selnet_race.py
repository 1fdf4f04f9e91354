import random
from itertools import compress

import cpmpy as cp
import pytest
from cpmpy.exceptions import NotSupportedError
from cpmpy.solvers.solver_interface import ExitStatus
from helpers.truth import brute_force, enumerated, values_of

import cpmpy_selnet as sn
from cpmpy_selnet.search.reports import Report, merged
from cpmpy_selnet.solvers.race import solver as race

x = cp.boolvar(shape=4, name="x")
S = cp.sum(x)
starts = cp.intvar(0, 99, shape=12, name="start")
ONLY_FOR = {  # each says that x[0] or x[1] holds
    "selnet": 2**70 * x[0] + 2**71 * x[1] + x[2] >= 2**70,
    "ortools": cp.DirectConstraint("AddBoolOr", ([x[0], x[1]],)),
}


def test_it_is_listed_as_supported():
    assert "selnet_race" in cp.SolverLookup.supported()
    assert cp.Model(S == 2).solveAll(solver="selnet_race:cadical195") == 6


@pytest.mark.parametrize("side", ONLY_FOR)
def test_a_model_that_only_one_side_takes(side):
    solver = sn.CPM_selnet_race(cp.Model(S == 2, ONLY_FOR[side]))
    assert solver.winner is None
    assert not solver.solve(assumptions=[~x[0], cp.boolvar(), ~x[1]])
    assert (list(map(str, solver.get_core())), solver.winner) == (["~x[0]", "~x[1]"], side)
    solver.solution_hint(x, [0, 1, 0, 1])
    assert solver.solve()
    assert (values_of(x), solver.winner) == ((0, 1, 0, 1), side)
    assert len(set(enumerated(solver, x))) == solver.solveAll() == 5
    assert solver.status().exitstatus is ExitStatus.OPTIMAL
    solver.maximize(x[2] + x[3] + 2 * ~x[0])
    assert solver.solve()
    assert (solver.objective_value(), solver.objective_bound(), solver.winner) == (3, 3, side)
    assert sorted(enumerated(solver, x)) == [(0, 1, 0, 1), (0, 1, 1, 0)]


def test_a_model_that_neither_side_takes_is_an_error():
    solver = sn.CPM_selnet_race(cp.Model(ONLY_FOR["selnet"]))
    solver += ONLY_FOR["ortools"]
    with pytest.raises(NotSupportedError):
        solver.solve()


def test_solve_all_cannot_change_sides_halfway():
    solver = sn.CPM_selnet_race(cp.Model(S == 1))
    with pytest.raises(NotSupportedError, match="refuses what was added"):
        solver.solveAll(display=lambda: solver.add(ONLY_FOR["ortools"]))
    assert solver.solveAll() == 2


@pytest.mark.parametrize("sign", [1, -1])
def test_one_sides_bound_proves_the_others_solution(sign):
    best = merged(Report(), Report("ours", 5 * sign, 2 * sign), sign)
    assert merged(best, Report("worse", 6 * sign, sign), sign) is best
    assert merged(best, Report(bound=5 * sign), sign) == Report("ours", 5 * sign, 5 * sign, True)


@pytest.mark.parametrize("seed", range(5))
def test_costs_past_the_precision_of_floats(seed):
    rng, nodes = random.Random(seed), cp.boolvar(shape=8)
    edges = [nodes[a] | nodes[b] for a, b in (rng.sample(range(8), 2) for _ in range(14))]
    weights = [2**56 + rng.randint(1, 9) for _ in nodes]
    covers = brute_force(edges, list(nodes))
    model = cp.Model(edges, minimize=cp.sum(nodes * weights))
    assert model.solve(solver="selnet_race")
    assert model.objective_value() == min(sum(compress(weights, cover)) for cover in covers)


@pytest.mark.parametrize(
    ("model", "seconds"),
    [
        (cp.Model(x[0] | x[1], ~x[2], minimize=S), race.MAXSAT_HEAD_START),
        (cp.Model(x[0] | x[1]), race.HEAD_START),
        (cp.Model(S >= 2, minimize=S), race.HEAD_START),
        (cp.Model(x[0] | (cp.intvar(0, 3) > 1), minimize=S), race.HEAD_START),
        (cp.Model(cp.AllDifferent(starts)), 0),
        (cp.Model(cp.NoOverlap(starts, [2] * 12)), -race.SCHEDULE_HEAD_START),
    ],
)
def test_the_likelier_winner_has_a_head_start(model, seconds):
    assert sn.CPM_selnet_race(model)._head_start() == seconds


def test_bad_arguments():
    with pytest.raises(TypeError, match="unknown keyword 'speed'"):
        cp.Model(S == 2).solve(solver="selnet_race", speed=9)
    with pytest.raises(ValueError, match="network"):
        cp.Model(S == 2).solve(solver="selnet_race", network="quick")
    with pytest.raises(NotSupportedError, match="rival"):
        cp.Model(S == 2).solve(solver="selnet_race:kissat")
