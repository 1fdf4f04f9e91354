"""``selnet:external`` on real programs, and on stand-ins that misbehave."""

import shutil
import sys

import cpmpy as cp
import pytest
from cpmpy.solvers.solver_interface import ExitStatus
from helpers.truth import brute_force, enumerated, pigeons, values_of

import cpmpy_selnet as sn
from cpmpy_selnet.backends.program import ProgramError

x, z = cp.boolvar(shape=4, name="x"), cp.intvar(-1, 3, name="z")
VARIABLES = [*x, z]
CONSTRAINTS = [cp.sum(x) == z + 1, 3 * x[0] + 5 * x[1] - 2 * z == 1]
OBJECTIVE = cp.sum(x * [3, -4, 5, 5]) + 3 * z + 2 * (x[0] | x[2])
TRUTH = brute_force(CONSTRAINTS, VARIABLES, OBJECTIVE)
RC2 = [sys.executable, "-m", "pysat.examples.rc2", "-vv"]


def program(command):
    name = command.split()[0]
    return pytest.param(command, marks=pytest.mark.skipif(not shutil.which(name), reason=name))


@pytest.mark.parametrize(
    "command", [program("cadical {file}"), program("cryptominisat5 --threads 2 --verb 0")]
)
def test_a_sat_solver(command, tmp_path):
    solver = sn.CPM_selnet(cp.Model(CONSTRAINTS), "external", command=command, folder=tmp_path)
    assert sorted(enumerated(solver, VARIABLES)) == sorted(TRUTH)
    assert not solver.solve(assumptions=[~x[0], ~x[1]])
    assert len(solver.get_core()) == 2
    for minimize, best in (True, min(TRUTH.values())), (False, max(TRUTH.values())):
        solver.objective(OBJECTIVE, minimize)
        assert solver.solve()
        assert solver.objective_value() == TRUTH[values_of(VARIABLES)] == best
    assert solver.solveAll() == list(TRUTH.values()).count(best)
    assert cp.Model().solve(solver="selnet:external", command=command)
    assert not cp.Model(False).solve(solver="selnet:external", command=command)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("command", [program("cadical")])
def test_the_best_solution_stays_at_the_time_limit(command, tmp_path):
    model = cp.Model([x[0] | clause for clause in pigeons(14)], minimize=x[0])
    assert model.solve(solver="selnet:external", time_limit=1, command=command, folder=tmp_path)
    assert (model.status().exitstatus, model.objective_value()) == (ExitStatus.FEASIBLE, 1)
    assert not list(tmp_path.iterdir())


def test_a_maxsat_solver_optimises_in_one_call():
    solver, seen = sn.CPM_selnet(cp.Model(CONSTRAINTS, maximize=OBJECTIVE), "external"), []
    assert solver.solve(command=RC2, takes_wcnf=True, display=lambda: seen.append(z.value()))
    assert (len(seen), solver.status().exitstatus) == (1, ExitStatus.OPTIMAL)
    assert solver.objective_value() == TRUTH[values_of(VARIABLES)] == max(TRUTH.values())
    assert not solver.solve(assumptions=[~x[0], ~x[1]])


@pytest.mark.parametrize(
    ("script", "message"),
    [
        ("print('s SATISFIABLE\\nv -1 -2 0')", "breaks the model"),
        ("print('s SATISFIABLE\\nv 1')", "no usable answer"),
        ("print('s UNKNOWN')", None),
        ("raise SystemExit('out of luck')", "out of luck"),
    ],
)
def test_a_program_that_gives_no_solution(script, message):
    solver = sn.CPM_selnet(cp.Model(x[0] | x[1]), "external")
    command = [sys.executable, "-S", "-c", script]
    if message:
        with pytest.raises(ProgramError, match=message):
            solver.solve(command=command)
    else:
        assert not solver.solve(command=command)
        assert solver.status().exitstatus is ExitStatus.UNKNOWN


def test_a_missing_command():
    with pytest.raises(ValueError, match="needs a command"):
        cp.Model(x[0]).solve(solver="selnet:external")
    with pytest.raises(FileNotFoundError, match="no-such-solver"):
        cp.Model(x[0]).solve(solver="selnet:external", command="no-such-solver")
