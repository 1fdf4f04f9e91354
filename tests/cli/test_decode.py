import gzip
import io
import shutil
import subprocess
import sys
from pathlib import Path

import cpmpy as cp
import pytest

import cpmpy_selnet as sn
from cpmpy_selnet.cli import main

RELEASED = Path(__file__).parent.parent / "released"
FORMULA = """c cpmpy_selnet map 1
c bool "a\\nb" 1
c int "n" 5 7 5 1*2 2*3
c objective max -1 10
p wcnf 3 3 9
9 1 0
9 -2 -3 0
4 -1 0
"""
ANSWER = "c résumé\no 4\ns OPTIMUM FOUND\nv 1 -2\nv 3 0\n"
DECODED = (30, "o 6\ns OPTIMUM FOUND\na\\nb = 1\nn = 7\n", "")


@pytest.fixture
def decode(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("f.wcnf").write_text(FORMULA)

    def run(answer, formula="f.wcnf"):
        Path("answer").write_bytes(answer if isinstance(answer, bytes) else answer.encode())
        return main(["decode", str(formula), "answer"]), *capsys.readouterr()

    return run


@pytest.mark.parametrize(
    "saved",
    [
        ANSWER,
        ANSWER.rstrip(),
        "o 4\ns OPTIMUM FOUND\nv x1 -x2 x3\n",
        "v x1\no 4\ns OPTIMUM FOUND\nv ~x2\nv x3\n",
        "v 1 -2\no 4\ns OPTIMUM FOUND\nv 3 0\n",
        ANSWER.replace("-", "\u2212"),
        ANSWER.replace("\n", "\r"),
        ANSWER.replace("\n", "\r\n").encode("utf-16"),
        ANSWER.encode("cp1252"),
        gzip.compress(ANSWER.encode(), mtime=0),
        "s OPTIMUM FOUND\no 6\nv 101\n".encode("utf-8-sig"),
    ],
)
def test_answers_as_people_save_them(decode, saved):
    assert decode(saved) == DECODED


def test_the_x10_of_a_pseudo_boolean_solver_is_no_string_of_bits(decode):
    Path("ten.cnf").write_text("p cnf 10 1\n10 0\n")
    code, out, _ = decode("s OPTIMUM FOUND\nv x10\n", "ten.cnf")
    assert (code, [line for line in out.splitlines() if line.endswith("= 1")]) == (30, ["x10 = 1"])


def test_standard_input(decode, monkeypatch, capsys):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(ANSWER.encode())))
    assert (main(["decode", "f.wcnf", "-"]), *capsys.readouterr()) == DECODED


def test_answers_without_values(decode):
    assert decode("s UNSATISFIABLE\n") == (20, "s UNSATISFIABLE\n", "")
    assert decode("s UNKNOWN\n") == (0, "s UNKNOWN\n", "")


def test_result_files_of_minisat_and_glucose(decode):
    for answer in "SAT\n1 -2 3 0\n", "1 -2 3 0\n":
        assert decode(answer) == (10, "o 6\ns SATISFIABLE\na\\nb = 1\nn = 7\n", "")
    assert decode("UNSAT\n") == (20, "s UNSATISFIABLE\n", "")


def test_millions_of_unused_variables_get_no_names(decode):
    Path("sparse.cnf").write_text("p cnf 5000000 2\n-1 0\n1 4999999 0\n")
    assert main(["encode", "sparse.cnf", "-o", "out.cnf"]) == 0
    assert Path("out.cnf").read_text().count("c bool") == 2
    for name in "sparse.cnf", "out.cnf":
        assert decode("SAT\n4999999 0\n", name) == (10, "s SATISFIABLE\nx1 = 0\nx4999999 = 1\n", "")


def test_a_formula_without_a_map(decode):
    Path("plain.cnf").write_text("p cnf 2 1\n1 2 0\n")
    code, out, err = decode("s SATISFIABLE\nv -1 2 0\n", "plain.cnf")
    assert (code, out, "no map" in err) == (10, "s SATISFIABLE\nx1 = 0\nx2 = 1\n", True)


@pytest.mark.parametrize("flags", [[], ["--vnew"]])
def test_rc2_on_a_map_of_version_1(decode, flags):
    command = [sys.executable, "-m", "pysat.examples.rc2", "-vv", *flags, RELEASED / "map1.wcnf"]
    code, out, _ = decode(subprocess.check_output(command), RELEASED / "map1.wcnf")
    model = sn.load(RELEASED / "map1.wcnf")
    assert model.solve()
    assert (code, out.splitlines()[0]) == (30, f"o {model.objective_value()}")
    assert 'on "stage" = ' in out


@pytest.mark.skipif(not shutil.which("cadical"), reason="cadical is not installed")
def test_cadical(decode):
    x, n = cp.boolvar(shape=11, name="x"), cp.intvar(-5, 20, name="n")
    sn.write_dimacs(cp.Model(cp.sum(x) == n + 12, n == -2, ~x[2]), "f.cnf")
    output = subprocess.run(["cadical", "f.cnf"], capture_output=True).stdout
    values = "".join(f"x[{i}] = {int(i != 2)}\n" for i in range(11))
    assert decode(output, "f.cnf") == (10, f"s SATISFIABLE\nn = -2\n{values}", "")


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        ("s SATISFIABLE\nv -1 2 -3 0\n", "do not satisfy"),
        (ANSWER.replace("o 4", "o 0"), "given as 0, but costs 4"),
        ("\n\ns SATISFIABLE\nv 1 -2\n", "answer: line 4: the values are cut off"),
        ("s SATISFIABLE\nv x1 x0\n", "expected a literal, found 'x0'"),
        (FORMULA, "no 's' line"),
    ],
)
def test_errors_are_one_line(decode, answer, message):
    code, out, err = decode(answer)
    assert (code, out, err.count("\n")) == (1, "", 1)
    assert message in err
