"""What a file says to a model counter reaches the export, or a warning names it."""

from fractions import Fraction
from math import prod

import cpmpy as cp
import pytest
from pysat.formula import CNF
from pysat.solvers import Solver

import cpmpy_selnet as sn
from cpmpy_selnet.cli import main

WEIGHTS = "c p weight 2 0.3 0\nc p weight -2 7/10 0\n"
IN_OPB = WEIGHTS.replace("c p", "* p")
# x2 is the file's first variable, x3 its second, and x7 its third.
SPARSE_OPB = "+1 x7 +1 x3 +1 x2 >= 2 ;\n"


@pytest.fixture
def encode(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def run(name, text, *flags):
        (tmp_path / name).write_text(text)
        assert main(["encode", name, "-o", "out.cnf", *flags]) == 0
        return (tmp_path / "out.cnf").read_text(), capsys.readouterr().err

    return run


def count(text):
    """Count as the competition defines it, where only the type switches the other lines on."""
    lines = [line.split() for line in text.splitlines()]
    [kind] = [words[2] for words in lines if words[:2] == ["c", "t"]]
    [shown] = [list(map(int, w[3:-1])) for w in lines if w[:3] == ["c", "p", "show"]]
    weights = {int(w[3]): Fraction(w[4]) for w in lines if w[:3] == ["c", "p", "weight"]}
    assert kind == ("pwmc" if weights else "pmc")
    with Solver(bootstrap_with=[*CNF(from_string=text), *([x, -x] for x in shown)]) as solver:
        solutions = {tuple(model[x - 1] for x in shown) for model in solver.enum_models()}
    return sum(prod(weights.get(x, 1) for x in solution) for solution in solutions)


@pytest.mark.parametrize("flags", [[], ["--boost"]])
@pytest.mark.parametrize(
    ("name", "text", "expected"),
    [
        ("f.cnf", f"c t pwmc\np cnf 3 1\nc p show 1 2 0\n{WEIGHTS}1 2 3 0\n", "2"),
        ("f.cnf", "p cnf 6 1 2\nc t pmc\nc p show 1 2 0\n1 2 0\n", "3"),
        ("f.knf", f"c t wmc\np knf 3 1\n{WEIGHTS}k 2 1 2 3 0\n", "1.6"),
        ("f.cnfp", f"p cnf+ 7 1\n1 2 3 4 5 6 7 <= 2\n{WEIGHTS.upper()}", "17.5"),
        ("f.opb", f"preserved: x3 x7 ;\n{SPARSE_OPB}", "3"),
        ("f.opb", 'a + "b c" + d >= 1;\npreserved: d "b c" unused;\n', "8"),
        ("f.opb", f"* ind 3 0\n* ind 7 0\n{SPARSE_OPB}", "3"),
        ("f.opb", f"* p show 2 7 0\n{IN_OPB}{SPARSE_OPB}", "1.3"),
        ("f.opb", "preserved: x1 + x2 >= 1;\n", "3"),
        ("f.cnf", "c p cnf 9 9\nc max 3 literals\nc t is time\nc weights 10\n1 2 0\n", "3"),
    ],
)
def test_an_export_has_the_count_of_its_file(encode, name, text, expected, flags):
    written, warnings = encode(name, text, *flags)
    assert (count(written), warnings) == (Fraction(expected), "")
    again, warnings = encode("again.cnf", written)
    assert (count(again), warnings) == (Fraction(expected), "")


@pytest.mark.parametrize(
    "line",
    [
        "MUST MULTIPLY BY 1024 0",
        "p optshow 1 2 0",
        "p weight 9 0.5 0",
        "p weight 1 0.5 + 2i 0",
        "p show 1 two 0",
        "t amc-complex",
        "max 1 0",
        "w 1 0.5",
        "weights 0.5 0.5 0.2 0.8",
    ],
)
@pytest.mark.parametrize(("name", "text"), [("f.cnf", "c {}\n1 2 0\n"), ("f.opb", "* {}\nx1>=0;")])
def test_a_line_that_is_not_passed_on_is_named(encode, line, name, text):
    assert line in encode(name, text.format(line))[1]


def test_a_type_that_the_other_lines_contradict_is_named(encode):
    assert "'c t mc'" in encode("f.cnf", "c t mc\np cnf 2 1\nc p show 1 0\n1 2 0\n")[1]


def test_the_xor_in_a_comment_of_opb_is_named(encode):
    assert "f.opb:2: this XOR" in encode("f.opb", "x1 + x2 >= 1;\n* xor x1 x2 1\n")[1]


def test_a_header_that_counts_other_shown_variables_gets_a_warning(encode):
    _, warnings = encode("f.cnf", "p cnf 3 1 2\nc p show 1 0\n1 2 0\n")
    assert "declares 2 shown variables, but the file has 1" in warnings


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("f.cnf", "p cnf 2 1\nc p show 1 0\n1 2 0\n"),
        ("f.wcnf", f"{WEIGHTS}h 1 2 0\n"),
        ("f.cnf", "c MUST MULTIPLY BY 4 0\n1 2 0\n"),
        ("f.wbo", "preserved: a;\nsoft: ;\n[1] a + b >= 1;\n"),
    ],
)
def test_load_says_what_a_model_cannot_hold(name, text, tmp_path):
    (tmp_path / name).write_text(text)
    with pytest.warns(UserWarning, match="leaves out .* model counter") as caught:
        sn.load(tmp_path / name)
    assert caught[0].filename == __file__


@pytest.mark.filterwarnings("error::UserWarning")
def test_load_loses_nothing_of_an_export(tmp_path):
    x, n = cp.boolvar(shape=7, name="x"), cp.intvar(0, 3, name="n")
    sn.write_dimacs(cp.Model(cp.sum(x) <= n), path := tmp_path / "f.cnf")
    assert count(path.read_text()) == 1 + 8 + 29 + 64
    assert sn.load(path).solve()


def test_the_comments_of_a_pysat_formula_are_passed_on(tmp_path):
    formula = CNF(from_string=f"p cnf 3 1\nc p show 1 2 0\n{WEIGHTS}c p optshow 3 0\n1 2 0\n")
    with pytest.warns(UserWarning, match="optshow") as caught:
        sn.write_dimacs(formula, tmp_path / "f.cnf")
    assert (count((tmp_path / "f.cnf").read_text()), caught[0].filename) == (
        Fraction("1.3"),
        __file__,
    )
