import os
import subprocess
import sys
from itertools import islice
from pathlib import Path

import cpmpy as cp
import pytest
from cpmpy.transformations.get_variables import get_variables_model
from helpers.random_models import RandomModel
from helpers.truth import brute_force, enumerated, seeds, values_of
from ortools.sat.python.cp_model import CpModel
from pysat.examples.rc2 import RC2
from pysat.formula import CNF, WCNF
from pysat.solvers import Solver

import cpmpy_selnet as sn
from cpmpy_selnet.cli import main
from cpmpy_selnet.formats.readers import read_formula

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
@pytest.mark.parametrize("seed", seeds(8, 60))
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


@pytest.mark.parametrize("suffix", ["", ".gz", ".bz2", ".xz", ".lzma"])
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


@pytest.mark.slow
def test_the_same_model_gives_the_same_bytes_in_any_process(tmp_path):
    script = (
        "import sys, cpmpy as cp, cpmpy_selnet as sn;"
        "from helpers.random_models import RandomModel;"
        "cp.boolvar(shape=int(sys.argv[2]));"
        "cases = [RandomModel(seed).constraints for seed in range(12)];"
        "sn.write_dimacs(cp.Model(cases), sys.argv[1], network='auto')"
    )
    for seed in ("7", "998"):
        command = [sys.executable, "-c", script, tmp_path / f"{seed}.cnf.gz", seed]
        environment = os.environ | {"PYTHONHASHSEED": seed}
        subprocess.run(command, env=environment, cwd=Path(__file__).parent.parent, check=True)
    assert (tmp_path / "7.cnf.gz").read_bytes() == (tmp_path / "998.cnf.gz").read_bytes()


@pytest.mark.parametrize("seed", seeds(6, 60))
def test_a_full_encoding_has_the_solutions_of_a_random_model_once(seed, tmp_path):
    case, path = RandomModel(3 * 10**6 + seed), tmp_path / "out.cnf"
    model = cp.Model(case.constraints, [x >= x.lb for x in case.variables])
    sn.write_dimacs(model, path, full_encoding=True)
    expected = sorted(brute_force(case.constraints, case.variables))
    cnf, top = CNF(from_file=str(path)), int(path.read_text().split("p cnf ")[1].split()[0])
    with Solver(bootstrap_with=[*cnf, [top, -top]]) as solver:
        assert len(list(islice(solver.enum_models(), len(expected) + 1))) == len(expected)
    solver = sn.CPM_selnet(loaded := sn.load(path))
    by_name = {x.name: x for x in get_variables_model(loaded)}
    assert sorted(enumerated(solver, [by_name[x.name] for x in case.variables])) == expected


@pytest.mark.parametrize("wide", [10**5, 2**49, 2**70])
def test_wide_integers_and_huge_weights_come_back(wide, tmp_path):
    x, y = cp.intvar(-wide, wide, name="x"), cp.intvar(-2, 3, name="y")
    model = cp.Model(x + wide * y == 7, y != 0, maximize=wide * y + (y == 2))
    sn.write_dimacs(model, tmp_path / "out.wcnf")
    solver = sn.CPM_selnet(loaded := sn.load(tmp_path / "out.wcnf"))
    assert solver.solve()
    values = {v.name: v.value() for v in get_variables_model(loaded)}
    assert (values["x"], values["y"], solver.objective_value()) == (7 - wide, 1, wide)


def shown_in(path):
    lines = path.read_text(encoding="ascii").splitlines()
    [at] = [at for at, line in enumerate(lines) if line.startswith(("c p show ", "c ind "))]
    *shown, zero = map(int, lines[at].removeprefix("c p show").split())
    assert (lines[at - 2] in ("c t pmc", "c t pwmc"), lines[at - 1][0], zero) == (True, "p", 0)
    return shown


def projected_count(path):
    shown, count = shown_in(path), 0
    with Solver(bootstrap_with=[*CNF(from_file=str(path)), *([x, -x] for x in shown)]) as solver:
        while solver.solve():
            solution, count = solver.get_model(), count + 1
            solver.add_clause([-solution[x - 1] for x in shown])
    return count


@pytest.mark.parametrize("seed", seeds(10, 200))
def test_a_model_counter_counts_the_solutions_of_a_random_model(seed, tmp_path):
    case, path = RandomModel(4 * 10**6 + seed), tmp_path / "out.cnf"
    sn.write_dimacs(cp.Model(case.constraints, [x >= x.lb for x in case.variables]), path)
    assert projected_count(path) == len(brute_force(case.constraints, case.variables))


def test_a_model_counter_counts_integers_that_name_a_sum(tmp_path):
    x, y = cp.boolvar(shape=5, name="x"), cp.intvar(0, 3, shape=2, name="y")
    total = cp.intvar(0, 10**4, name="total")
    value = 900 * cp.max(y) + 70 * (cp.sum(x) >= 3) + 11 * (x[0] | x[1]) + abs(y[0] - y[1])
    sn.write_dimacs(cp.Model(total == value), tmp_path / "out.cnf")
    assert projected_count(tmp_path / "out.cnf") == 2**5 * 4**2


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("comments", "shown"),
    [
        ("c p show 1 2 3 0\n", [1, 2, 3]),
        ("c ind 2 0\nc\tind  4 0 \n", [2, 4]),
        ("c p show 0\n", []),
        ("c ind is short for index\nc index 3\n", None),
    ],
)
def test_a_files_own_variables_for_counting_are_read(comments, shown, tmp_path):
    for text in f"{comments}p knf 5 1\nk 2 1 2 3 4 0\n", f"p knf 5 1\nk 2 1 2\n{comments}3 4 0\n":
        (tmp_path / "f.knf").write_text(text, encoding="ascii")
        assert read_formula(tmp_path / "f.knf").shown == shown


@pytest.mark.parametrize(
    ("comment", "shown", "count"),
    [("c p show 1 2 3 0", [1, 2, 3], 7), ("c ind 2 4 0", [2, 4], 4), ("c", [*range(1, 8)], 30)],
)
def test_encode_shows_the_files_own_variables(comment, shown, count, tmp_path):
    given, written = tmp_path / "f.cnfp", tmp_path / "out.cnf"
    given.write_text(f"p cnf+ 7 1\n{comment}\n1 2 3 4 5 6 = 2\n", encoding="ascii")
    assert main(["encode", str(given), "-o", str(written)]) == 0
    assert (shown_in(written), projected_count(written)) == (shown, count)


def test_encode_writes_no_dimacs_under_another_formats_name(tmp_path, capsys):
    (tmp_path / "f.cnf").write_text("1 2 0\n", encoding="ascii")
    assert main(["encode", str(tmp_path / "f.cnf"), "-o", str(tmp_path / "m.opb")]) != 0
    assert "it would hold DIMACS" in capsys.readouterr().err
    assert not (tmp_path / "m.opb").exists()


def test_a_shown_variable_that_the_file_lacks_is_left_out(tmp_path):
    (tmp_path / "f.cnf").write_text("p cnf 2 1\nc p show 1 3 0\n1 2 0\n", encoding="ascii")
    with pytest.warns(UserWarning, match="f.cnf:2: there is no variable 3"):
        assert read_formula(tmp_path / "f.cnf").shown == [1]


@pytest.mark.parametrize("name", ["m.opb", "m.WBO", "m.opb.gz"])
def test_dimacs_is_not_written_under_another_formats_name(name, tmp_path):
    with pytest.raises(ValueError, match=f"{name}: it would hold DIMACS"):
        sn.write_dimacs(cp.Model(cp.boolvar()), tmp_path / name)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("name", "holds"), [("m.cnf", "WCNF"), ("m.CNF.gz", "WCNF"), ("m.wcnf", "CNF")]
)
def test_a_name_that_promises_the_other_kind_gets_a_warning(name, holds, tmp_path):
    native = CpModel()
    p, q = cp.boolvar(name="p"), native.new_bool_var("q")
    models = [cp.Model(p), native, CNF(from_clauses=[[1]])]
    if holds == "WCNF":
        native.minimize(q)
        models = [cp.Model(minimize=p), native, WCNF()]
    for model in models:
        with pytest.warns(UserWarning, match=f"{name} will hold {holds},") as caught:
            sn.write_dimacs(model, tmp_path / name)
        assert caught[0].filename == __file__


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
