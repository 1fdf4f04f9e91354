"""``selnet:external`` on real programs, and on stand-ins that misbehave."""

import shutil
import sys
from types import SimpleNamespace

import cpmpy as cp
import pytest
from cpmpy.solvers.solver_interface import ExitStatus
from helpers.truth import brute_force, enumerated, values_of

import cpmpy_selnet as sn
from cpmpy_selnet.backends.program import ProgramError
from cpmpy_selnet.support import stopping

x, z = cp.boolvar(shape=4, name="x"), cp.intvar(-1, 3, name="z")
VARIABLES = [*x, z]
CONSTRAINTS = [cp.sum(x) == z + 1, 3 * x[0] + 5 * x[1] - 2 * z == 1]
OBJECTIVE = cp.sum(x * [3, -4, 5, 5]) + 3 * z + 2 * (x[0] | x[2])
TRUTH = brute_force(CONSTRAINTS, VARIABLES, OBJECTIVE)
RC2 = [sys.executable, "-m", "pysat.examples.rc2", "-vv"]
# It sets every variable to true, and hangs in its next call.
ANSWERS_ONCE = """
import os, sys, time
if os.path.exists("answered"):
    open("hanging", "w").close()
    time.sleep(999)
open("answered", "w").close()
header = next(line for line in open(sys.argv[1]) if line.startswith("p"))
print("s SATISFIABLE\\nv", *range(1, int(header.split()[2]) + 1), 0)
"""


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


def test_the_best_solution_stays_at_the_time_limit(tmp_path, monkeypatch):
    folder, hanging = tmp_path / "formulas", tmp_path / "hanging"
    folder.mkdir()
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(stopping, "time", SimpleNamespace(monotonic=lambda: 2 * hanging.exists()))
    model = cp.Model(x[0] | x[1], minimize=x[0] + x[1])
    command = [sys.executable, "-S", "-c", ANSWERS_ONCE]
    assert model.solve(solver="selnet:external", time_limit=1, command=command, folder=folder)
    assert (model.status().exitstatus, model.objective_value()) == (ExitStatus.FEASIBLE, 2)
    assert not list(folder.iterdir())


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
