"""Which rivals race, and what becomes of their answers."""

import os
import time
from math import inf

import cpmpy as cp
import pytest
from cpmpy.exceptions import NotSupportedError
from cpmpy.solvers.ortools import CPM_ortools
from cpmpy.solvers.solver_interface import ExitStatus
from helpers.random_models import RandomModel
from helpers.sides import make_win
from helpers.truth import brute_force, pigeons, seeds, slow, values_of

import cpmpy_selnet as sn
from cpmpy_selnet.cli import main
from cpmpy_selnet.frontends.expressions.checking import WrongAnswerError
from cpmpy_selnet.solvers.race import referee, rivals
from cpmpy_selnet.support import children, machine

x = cp.boolvar(shape=6, name="x")
S = cp.sum(x)


@pytest.fixture
def rivals_win(monkeypatch):
    make_win("a rival", monkeypatch)
    monkeypatch.setattr(referee, "LAST_CHANCE", 0.01)


@pytest.fixture
def register(monkeypatch):
    def register(kind):
        listed = [*cp.SolverLookup.base_solvers(), ("mine", kind)]
        monkeypatch.setattr(cp.SolverLookup, "base_solvers", lambda: listed)

    return register


@pytest.mark.parametrize("seed", seeds(3, 12))
@pytest.mark.parametrize("rival", ["ortools", "selnet:cadical195", "selnet_ortools"])
def test_against_brute_force(rival, seed, rivals_win):
    case = RandomModel(seed)
    expected = brute_force(case.constraints, case.variables, case.objective)
    model = cp.Model(case.constraints, [v >= v.lb for v in case.variables], minimize=case.objective)
    solver = sn.CPM_selnet_race(model, rivals=[rival])
    assert (solver.solve(), solver.winner) == (bool(expected), rival)
    if expected:
        assert solver.status().exitstatus is ExitStatus.OPTIMAL
        best = min(expected.values())
        assert solver.objective_value() == expected[values_of(case.variables)] == best


@pytest.mark.parametrize("rival", ["pysat", "pysat:gluecard4", "selnet:cadical195"])
def test_assumptions_and_cores(rival, rivals_win):
    solver, free = sn.CPM_selnet_race(cp.Model(S <= 1)), cp.boolvar(name="free")
    assert solver.solve(assumptions=[x[2], free], rivals=rival)
    assert values_of(x) == (0, 0, 1, 0, 0, 0)
    assert not solver.solve(assumptions=[x[2], free, x[4]])
    assert (list(map(str, solver.get_core())), solver.winner) == (["x[2]", "x[4]"], rival)


def test_a_rival_that_cannot_optimise_declines(rivals_win, capsys):
    solver = sn.CPM_selnet_race(cp.Model(S <= 4, maximize=S), rivals=["pysat"])
    assert not solver.solve(time_limit=1, verbose=True)
    assert "pysat declines the model" in capsys.readouterr().err


def test_a_wrong_solution_is_a_failure(register, rivals_win):
    class Forgetful(CPM_ortools):
        def add(self, constraints):
            return self

    register(Forgetful)
    with pytest.raises(WrongAnswerError, match="breaks the constraint"):
        cp.Model(S == 3).solve(solver="selnet_race", rivals=["mine"])


@pytest.mark.parametrize(
    ("names", "error", "message"),
    [
        (["ortools", "quick"], ValueError, "unknown rival 'quick'"),
        (["selnet:quick"], ValueError, "unknown SAT solver"),
        (["mine"], ValueError, "not installed"),
        (["selnet_race"], ValueError, "its own rival"),
        ([CPM_ortools], TypeError, "name of a CPMpy solver"),
    ],
)
def test_a_bad_rival_is_an_error_at_once(names, error, message, register):
    register(type("Missing", (CPM_ortools,), {"supported": staticmethod(lambda: False)}))
    with pytest.raises(error, match=message):
        sn.CPM_selnet_race(rivals=names)
    solver = sn.CPM_selnet_race(cp.Model(S == 2))
    with pytest.raises(error, match=message):
        solver.solve(rivals=names)
    assert solver.solve()


def test_without_a_rival_a_refusal_is_raised():
    model = cp.Model(cp.DirectConstraint("AddBoolOr", ([x[0], x[1]],)))
    with pytest.raises(NotSupportedError, match="AddBoolOr"):
        model.solve(solver="selnet_race", rivals=[])


@pytest.mark.parametrize(("cores", "objective"), [(4, None), (3, None), (4, S)])
def test_kissat_joins_on_four_cores_and_counts_as_selnet(cores, objective, rivals_win, monkeypatch):
    monkeypatch.setattr(rivals, "usable_cores", lambda: cores)
    monkeypatch.setattr(rivals, "ask_cp_sat", lambda *_: None)
    solver = sn.CPM_selnet_race(cp.Model(S == 2, minimize=objective))
    is_expected = cores == 4 and objective is None
    assert solver.solve(time_limit=30 if is_expected else 0.5) == is_expected
    assert solver.winner == ("selnet" if is_expected else None)


@pytest.mark.parametrize(("quota", "most"), [("50000 100000", 1), ("max 100000", inf)])
def test_cores_are_those_that_the_process_may_use(quota, most, tmp_path, monkeypatch):
    monkeypatch.setattr(machine, "CONTROL_GROUPS", tmp_path)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(6))
    (tmp_path / "cpu.max").write_text(f"{quota}\n")
    assert machine.usable_cores() == min(6, most)


@pytest.mark.parametrize("name", ["selnet_race", "selnet_ortools"])
def test_cp_sat_counts_the_pigeons(name):
    sits = cp.boolvar(shape=(16, 15))
    model = cp.Model([cp.sum(row) >= 1 for row in sits], [cp.sum(hole) <= 1 for hole in sits.T])
    keywords = {"keep_linear": True} if name == "selnet_ortools" else {}
    assert not model.solve(solver=name, time_limit=30, **keywords)
    assert model.status().exitstatus is ExitStatus.UNSATISFIABLE


@pytest.mark.parametrize("limit", [None, *slow(2)])
def test_the_log_is_whole_and_shows_the_users_parameters(limit, rivals_win, capfd):
    model = cp.Model(pigeons(14) if limit else S == 2)
    slowly = {"symmetry_level": 0, "cp_model_presolve": False, "subsolvers": ["no_lp"]}
    model.solve(solver="selnet_race", time_limit=limit, log_search_progress=True, **slowly)
    log = capfd.readouterr().out
    assert log.count("Starting CP-SAT solver") == log.count("CpSolverResponse summary") == 1
    assert ('subsolvers: "no_lp"' in log, "max_lp" in log) == (True, False)


def test_the_log_is_whole_though_cp_sat_is_slow_to_end_it(rivals_win, capfd, monkeypatch):
    def send_late(parent, message):
        time.sleep(0.5 * ("CpSolverResponse summary" in str(message)))
        send(parent, message)

    send = children.Parent.send
    monkeypatch.setattr(children.Parent, "send", send_late)
    assert cp.Model(S == 2).solve(solver="selnet_race", log_search_progress=True)
    assert "CpSolverResponse summary" in capfd.readouterr().out


def test_the_command(tmp_path, capsys, rivals_win):
    (path := tmp_path / "f.opb").write_text("+1 a +1 b >= 2;\n")
    assert main(["solve", str(path), "--solver", "selnet_race", "--rival", "pysat"]) == 10
    assert main(["solve", str(path), "--solver", "selnet_race", "--rival", "quick"]) == 1
    assert main(["solve", str(path), "--rival", "pysat"]) == 1
    out, err = capsys.readouterr()
    assert ("v a b" in out, "unknown rival" in err, "--rival needs" in err) == (True,) * 3
