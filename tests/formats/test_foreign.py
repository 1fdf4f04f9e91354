"""A file that we cannot read is refused by the name of its dialect."""

import pytest

import cpmpy_selnet as sn
from cpmpy_selnet.cli import main


@pytest.mark.parametrize(
    ("extension", "text", "line", "name"),
    [
        ("cnf", "p cnf 2 1\nw 1 0.25\n1 2 0\n", 2, "Cachet"),
        ("cnf", "p cnf 2 1\n1 2 0\nw\t2\t-1\n", 3, "Cachet"),
        ("wcnf", "p wcnf 2 1\nw -1 0.25 0\n1 2 0\n", 2, "weighted model counter"),
        ("opb", "+1 x1 >= 1 ;\nw x1 0.25\n", 2, "weighted model counter"),
        ("cnf", "c title\np pcnf 2 1 1\nvp 1 0\n1 2 0\n", 2, "PCNF"),
        ("cnf", "p inccnf\n1 2 0\na 1 0\n", 1, "incremental CNF"),
        ("cnf", "p cnf 2 1\ne 1 2 0\n1 2 0\n", 2, "QDIMACS"),
        ("cnf", "p cnf 2 1\nr 0.5 1 0\n1 2 0\n", 2, "QDIMACS or its kin"),
        ("cnf", "p gcnf 2 1 1\n{1} 1 2 0\n", 1, "group CNF"),
        ("knf", "p knf 3 1\ng 1 3 1 2 0\n", 2, "conditional count"),
        ("wcnf", "h 1 2 0\no1 3 -1 0\n", 2, "MCNF"),
        ("cnf", "p dnf 2 1\n1 2 0\n", 1, "DNF"),
        ("cnf", "p sat 2\n(+(1 2))\n", 1, "nested formulas"),
        ("dimacs", "p edge 2 1\ne 1 2\n", 1, "graph"),
        ("opb", "* #variable= 2\nexplain: x1 x2 ;\n+1 x1 +1 x2 >= 1 ;\n", 2, "Sat4j"),
        ("cnf", "aag 1 1 0 1 0\n2\n2\n", 1, "AIGER"),
        ("opb", "; title\n(set-logic QF_LIA)\n", 2, "SMT-LIB"),
        ("opb", "var bool: a;\nconstraint a;\nsolve satisfy;\n", 1, "MiniZinc"),
        ("opb", '<instance format="XCSP3">\n', 1, "XCSP3"),
        ("opb", "NAME p\nROWS\n N cost\n", 2, "MPS"),
        ("py", "# A model\nimport cpmpy as cp; x = cp.boolvar()\n", 2, "no problem file"),
    ],
)
def test_a_dialect_is_named_under_any_extension(extension, text, line, name, tmp_path):
    for path in tmp_path / f"f.{extension}", tmp_path / "f":
        path.write_text(text)
        with pytest.raises(sn.FormatError, match=f"{path.name}:{line}: .*looks like .*{name}"):
            sn.load(path)


@pytest.mark.parametrize("command", ["solve {}", "encode {} -o out", "decode {} {}", "compare {}"])
@pytest.mark.parametrize("text", ["from cpmpy import *\nx = 1; y = 2\n", "Dear Ann; hello\n", "Hi"])
def test_each_command_says_that_this_is_no_problem_file(
    command, text, tmp_path, monkeypatch, capsys
):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "program.py").write_text(text)
    assert main(command.replace("{}", "program.py").split()) == 1
    assert "no problem file" in capsys.readouterr().err


def test_weights_under_the_header_of_cnf_are_not_taken_for_literals(tmp_path):
    (tmp_path / "f.cnf").write_text("p cnf 3 2 3\n3 1 2 0\n1 -1 0\n")
    with pytest.raises(sn.FormatError, match="if it is a top weight, write 'p wcnf'"):
        sn.load(tmp_path / "f.cnf")
