import random
from functools import partial
from itertools import compress, count

import cpmpy as cp
import pytest
from cpmpy.exceptions import NotSupportedError
from cpmpy.solvers.solver_interface import ExitStatus
from cpmpy.tools import ParameterTuner
from helpers.interrupts import is_interrupted
from helpers.sides import be_patient, idle, leave_to_rivals, make_win
from helpers.truth import brute_force, enumerated, values_of

import cpmpy_selnet as sn
from cpmpy_selnet.search.reports import Report, merged
from cpmpy_selnet.solvers.race import referee
from cpmpy_selnet.solvers.race import solver as race
from cpmpy_selnet.solvers.race.own_side import OwnSide

x = cp.boolvar(shape=4, name="x")
S = cp.sum(x)
starts = cp.intvar(0, 99, shape=12, name="start")
# An interrupt may strike in a finaliser, and Python then only prints it.
INTERRUPTS = pytest.mark.filterwarnings("ignore::pytest.PytestUnraisableExceptionWarning")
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


@pytest.mark.parametrize(("seed", "base"), [*enumerate([2**56] * 5 + [10**400])], ids=count())
def test_costs_past_the_precision_of_floats(seed, base):
    rng, nodes = random.Random(seed), cp.boolvar(shape=8)
    edges = [nodes[a] | nodes[b] for a, b in (rng.sample(range(8), 2) for _ in range(14))]
    weights = [base + rng.randint(1, 9) for _ in nodes]
    covers = brute_force(edges, list(nodes))
    solver = sn.CPM_selnet_race(cp.Model(edges, minimize=cp.sum(nodes * weights)))
    assert solver.solve()
    assert solver.objective_value() == min(sum(compress(weights, cover)) for cover in covers)


@pytest.mark.parametrize(
    ("model", "seconds"),
    [
        (cp.Model(x[0] | x[1], ~x[2], minimize=S), race.MAXSAT_HEAD_START),
        (cp.Model(x[0] | x[1]), race.HEAD_START),
        (cp.Model(S >= 2, minimize=S), race.HEAD_START),
        (cp.Model(x[0] | (cp.intvar(0, 3) > 1), minimize=S), race.HEAD_START),
        (cp.Model(cp.AllDifferent(starts)), 0),
        (cp.Model([S >= 2] * 1000), 0),
        (cp.Model(cp.NoOverlap(starts, [2] * 12)), -race.SCHEDULE_HEAD_START),
    ],
)
def test_the_likelier_winner_has_a_head_start(model, seconds):
    assert sn.CPM_selnet_race(model)._head_start() == seconds


def test_a_rival_that_cannot_start_costs_only_a_warning(monkeypatch):
    def no_folder(*_):
        raise FileNotFoundError("no usable temporary directory")

    def without_the_proof(ours, request):
        for report in search(ours, request):
            yield report._replace(bound=None, is_complete=False)

    search = OwnSide.search
    monkeypatch.setattr(OwnSide, "search", without_the_proof)
    monkeypatch.setattr(referee, "Child", no_folder)
    solver = sn.CPM_selnet_race(cp.Model(S >= 2, minimize=S))
    with pytest.warns(RuntimeWarning, match="ortools failed.*temporary directory"):
        assert (solver.solve(), solver.objective_value()) == (True, 2)


def test_cp_sats_time_limit_ends_our_side_too(monkeypatch):
    monkeypatch.setattr(OwnSide, "search", idle)
    solver = sn.CPM_selnet_race(cp.Model(S == 2), rivals=[])
    assert not solver.solve(max_time_in_seconds=0.01)
    assert (solver.solveAll(), solver.status().exitstatus) == (0, ExitStatus.UNKNOWN)


@pytest.mark.parametrize("winner", ["selnet", "ortools"])
def test_the_next_call_is_no_worse(winner, monkeypatch):
    be_patient(monkeypatch)
    make_win(winner, monkeypatch)
    solver = sn.CPM_selnet_race(cp.Model(S <= 2, maximize=cp.sum(x * [1, 2, 3, 4])))
    assert solver.solve()
    leave_to_rivals(monkeypatch)

    def answer(*assumptions):
        solver.solve(assumptions=assumptions, rivals=[])
        return solver.status().exitstatus.name, solver.objective_value(), solver.winner

    assert (answer(), values_of(x)) == (("OPTIMAL", 7, winner), (0, 0, 1, 1))
    assert answer(x[0]) == answer(cp.boolvar()) == ("UNKNOWN", None, None)
    assert answer(x[3], ~x[0]) == ("FEASIBLE", 7, winner)
    solver += ~x[3]
    assert answer() == ("UNKNOWN", None, None)


def test_an_optimum_under_assumptions_is_only_a_solution_without_them(monkeypatch):
    solver = sn.CPM_selnet_race(cp.Model(maximize=S), rivals=[])
    assert solver.solve(assumptions=[~x[0]])
    leave_to_rivals(monkeypatch)
    assert (solver.solve(), solver.objective_value(), solver.objective_bound()) == (True, 3, None)
    assert solver.status().exitstatus is ExitStatus.FEASIBLE


@pytest.mark.parametrize("name", ["check_lrat_proof", "fix_variables_to_their_hinted_value"])
def test_a_parameter_that_only_cp_sat_honours_leaves_the_work_to_it(name, monkeypatch):
    if not hasattr(cp.SolverLookup.get("ortools").ort_solver.parameters, name):
        pytest.skip(f"this release of OR-Tools has no {name}")
    make_win("selnet", monkeypatch)
    solver = sn.CPM_selnet_race(cp.Model(x[0] | x[1], ~x[0] | x[1]))
    assert (solver.solveAll(**{name: True}), solver.winner) == (2, "ortools")
    solver += ~x[1]
    assert (solver.solve(), solver.winner) == (False, "ortools")
    assert (solver.solve(**{name: False}), solver.winner) == (False, "selnet")


@INTERRUPTS
@pytest.mark.parametrize("change", ["add", "objective"])
def test_an_interrupted_change_leaves_all_sides_with_one_model(change):
    for place in count():
        solver = sn.CPM_selnet_race(cp.Model(x[0] | x[1]), rivals=[])
        action = partial(solver.add, S == 2) if change == "add" else partial(solver.maximize, S)
        was_interrupted = is_interrupted(action, place)
        is_whole = len(solver._constraints) == 2 or solver.has_objective()  # as rivals see it
        assert solver.solveAll() == ({"add": 5, "objective": 1}[change] if is_whole else 3)
        if not was_interrupted:
            break
    assert is_whole
    assert place > 10


@INTERRUPTS
def test_an_interrupted_change_that_only_cp_sat_takes_is_all_or_nothing():
    for place in count(0, 5):
        solver = sn.CPM_selnet_race(cp.Model(x[2] | x[3]))
        was_interrupted = is_interrupted(partial(solver.add, ONLY_FOR["ortools"]), place)
        is_out = solver._ours.refusals.constraint is not None
        state = len(solver._constraints), len(solver.user_vars), is_out
        assert state in [(1, 2, False), (2, 4, True)]
        if not was_interrupted:
            break
    assert is_out


def test_a_change_that_no_side_takes_leaves_the_solver_as_it_was():
    solver = sn.CPM_selnet_race(cp.Model(x[0] | x[1]))
    with pytest.raises((TypeError, NotSupportedError)):
        solver += [x[2], x[3] >= 0.5]
    with pytest.raises(TypeError):
        solver.minimize("cost")
    with pytest.raises(ValueError, match="two variables are named"):
        solver += cp.intvar(0, 9, name="x[0]") >= 6
    assert (solver.solveAll(), solver.has_objective()) == (3, False)


def test_cpmpys_other_doors():
    solver = sn.CPM_selnet_race(model := cp.Model(S == 2))
    for ask in lambda: solver.native_model, lambda: solver.solver_var(x[0]):
        with pytest.raises(NotImplementedError, match="use the solver 'selnet'"):
            ask()
    tuner = ParameterTuner("selnet_race", model)
    assert "linearization_level" in tuner.all_params
    assert solver.solve(**tuner.best_params)


@pytest.mark.parametrize(
    "wrong", [{"proof": "run"}, {"cpm_model": [S == 2]}, {"subsolver": 3}, {"rivals": 3}], ids=str
)
def test_a_wrong_argument_is_named(wrong):
    with pytest.raises(TypeError, match=f"{next(iter(wrong))}(,| must| is)"):
        sn.CPM_selnet_race(**wrong)


def test_bad_arguments():
    with pytest.raises(TypeError, match="unknown keyword 'speed'"):
        cp.Model(S == 2).solve(solver="selnet_race", speed=9)
    with pytest.raises(ValueError, match="network"):
        cp.Model(S == 2).solve(solver="selnet_race", network="quick")
    with pytest.raises(NotSupportedError, match="rival"):
        cp.Model(S == 2).solve(solver="selnet_race:lingeling")


def test_the_statistics_are_all_those_of_selnet():
    model = cp.Model(S == 3)
    alone, racing = sn.CPM_selnet(model), sn.CPM_selnet_race(model, rivals=[])
    assert alone.solve()
    assert racing.solve()
    assert racing.statistics() == alone.statistics()
