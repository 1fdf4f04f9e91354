import os
import subprocess
import sys
from pathlib import Path

import cpmpy as cp
import pytest
from cpmpy.transformations.get_variables import get_variables_model
from pysat.examples.rc2 import RC2
from pysat.formula import CNF, WCNF
from pysat.solvers import Solver
from random_models import RandomModel
from truth import brute_force, values_of

import cpmpy_selnet as sn

# A file of map version 1, which every later release has to read.
VERSION_1 = """c cpmpy_selnet map 1
c bool "on \\"stage\\"" 1
c int "y" 2 4 2 1*2 1*3
c objective max -1 15
p wcnf 3 5 14
14 -3 2 0
14 -1 -3 0
3 1 0
5 2 0
5 3 0
"""


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("seed", range(25))
def test_optima_in_rc2_and_after_reading_back(seed, tmp_path):
    case, best = RandomModel(2 * 10**6 + seed), (min, max)[seed % 2]
    model = cp.Model(case.constraints, [x >= x.lb for x in case.variables])
    model.objective(case.objective, minimize=best is min)
    path = tmp_path / "out.wcnf"
    sn.write_dimacs(model, path)
    expected = brute_force(case.constraints, case.variables, case.objective)

    loaded = sn.load(path)
    assert loaded.solve(solver="selnet") == bool(expected)
    if expected:
        by_name = {x.name: x for x in get_variables_model(loaded)}
        solution = values_of(by_name[x.name] for x in case.variables)
        assert loaded.objective_value() == expected[solution] == best(expected.values())
        sign, offset = map(int, path.read_text().split("c objective ")[1].split()[1:3])
        with RC2(WCNF(from_file=str(path))) as rc2:
            rc2.compute()
            assert offset + sign * rc2.cost == best(expected.values())


@pytest.mark.parametrize("suffix", ["", ".gz", ".bz2", ".xz"])
def test_a_full_encoding_counts_models_in_pysat(suffix, tmp_path):
    x, y = cp.boolvar(shape=6, name="x"), cp.intvar(0, 3, name="y")
    constraints = [
        (cp.sum(x) <= 2) | (cp.sum(x[1:]) >= y + 2),
        cp.sum(x * [9, 4, 7, 13, 2, 5]) + y != 16,
    ]
    path = tmp_path / f"out.cnf{suffix}"
    sn.write_dimacs(cp.Model(constraints), path, full_encoding=True)
    with Solver(bootstrap_with=CNF(from_file=str(path))) as solver:
        assert len(list(solver.enum_models())) == len(brute_force(constraints, [*x, y]))


def test_the_same_model_gives_the_same_bytes_in_any_process(tmp_path):
    script = (
        "import sys, cpmpy as cp, cpmpy_selnet as sn; from random_models import RandomModel;"
        "cp.boolvar(shape=int(sys.argv[2]));"
        "cases = [RandomModel(seed).constraints for seed in range(12)];"
        "sn.write_dimacs(cp.Model(cases), sys.argv[1], network='auto')"
    )
    for seed in ("7", "998"):
        command = [sys.executable, "-c", script, tmp_path / f"{seed}.cnf.gz", seed]
        environment = os.environ | {"PYTHONHASHSEED": seed}
        subprocess.run(command, env=environment, cwd=Path(__file__).parent.parent, check=True)
    assert (tmp_path / "7.cnf.gz").read_bytes() == (tmp_path / "998.cnf.gz").read_bytes()


def test_a_failure_leaves_the_old_file(tmp_path):
    path = tmp_path / "out.cnf"
    path.write_text("old")
    with pytest.raises(sn.TooManyClausesError):
        sn.write_dimacs(cp.Model(cp.sum(cp.boolvar(shape=50)) <= 9), path, max_clauses=10)
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("out.cnf", "old")]


def test_map_version_1(tmp_path):
    path = tmp_path / "stored.wcnf"
    path.write_text(VERSION_1)
    model = sn.load(path)
    assert model.solve(solver="selnet")
    values = {x.name: x.value() for x in get_variables_model(model)}
    assert (model.objective_value(), values['on "stage"'], values["y"]) == (12, False, 4)

    for text, message in [
        (VERSION_1.replace("map 1", "map 2"), "newer"),
        (VERSION_1.replace("1*3", "1*"), ":3: this 'int' line"),
        (VERSION_1.removesuffix("5 3 0\n"), "is cut"),
    ]:
        path.write_text(text)
        with pytest.raises(sn.FormatError, match=message):
            sn.load(path)
