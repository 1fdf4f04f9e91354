import io
import shutil
import sys
from importlib import import_module
from importlib.util import find_spec
from xml.etree import ElementTree

import pytest
from helpers.clocks import TickingClock

import cpmpy_selnet as sn
from cpmpy_selnet.cli import main
from cpmpy_selnet.networks import pw_hbit_sel

KNF = "p knf 4 3\nk 2 1 2 3 0\n-1 0\n2 0\n"
OPB = "min: +2 b +3 a10 +4 a9;\n+1 a9 +1 a10 +1 b >= 2;\n"
SOLVERS = ["selnet", "selnet:cadical195", "ortools", "selnet_ortools", "selnet_race"]


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "f.knf").write_text(KNF)
    (tmp_path / "f.opb").write_text(OPB)

    def run_command(line):
        return main(line.split()), *capsys.readouterr()

    return run_command


def test_solve_speaks_as_in_the_competitions(run, tmp_path, monkeypatch):
    assert run("solve f.knf --network auto") == (10, "s SATISFIABLE\nv -1 2 3 -4 0\n", "")
    (tmp_path / "no.cnfp").write_text("1 2 3 <= 1\n1 0\n2 0\n")
    assert run("solve no.cnfp --solver lingeling") == (20, "s UNSATISFIABLE\n", "")
    TickingClock(monkeypatch)
    assert run("solve f.knf --time-limit 1") == (0, "s UNKNOWN\n", "")


@pytest.mark.parametrize(
    "flags",
    [
        *(f"--solver {name}" for name in SOLVERS),
        "--strategy cores",
        "--strategy bounds",
        pytest.param(
            "--solver-command cadical --solver-folder .",
            marks=pytest.mark.skipif(not shutil.which("cadical"), reason="needs cadical"),
        ),
        pytest.param(
            "--solver-command=cadical --solver external",
            marks=pytest.mark.skipif(not shutil.which("cadical"), reason="needs cadical"),
        ),
    ],
)
def test_solve_optimises(run, flags):
    code, out, err = run(f"solve f.opb --verbose {flags}")
    assert code == 30
    assert out.endswith("o 5\ns OPTIMUM FOUND\nv -a9 a10 b\n")
    assert err.endswith("best 5, bound 5\n")


def test_a_maxsat_program(run, capsys):
    command = f'"{sys.executable}" -m pysat.examples.rc2 -vv {{file}}'
    assert main(["solve", "f.opb", "--solver-command", command, "--solver-takes-wcnf"]) == 30
    assert capsys.readouterr().out == "o 5\ns OPTIMUM FOUND\nv -a9 a10 b\n"


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize(
    ("name", "text", "code", "end"),
    [
        ("empty.wcnf", "c nothing", 30, "o 0\ns OPTIMUM FOUND\n"),
        ("no.wcnf", "h 1 0\nh -1 0\n3 2 0", 20, "s UNSATISFIABLE\n"),
        ("all.wcnf", "p cnf 2 3\n1 0\n-1 2 0\n-2 0", 30, "o 1\ns OPTIMUM FOUND\n"),
        ("gap.opb", "* #variable= 3 #constraint= 1\n+1 x1 +1 x3 >= 2 ;", 10, "x2 x3\n"),
        ("product.opb", "+1 x1 x2 +1 x3 >= 2 ;", 10, "v x1 x2 x3\n"),
        (
            "constant.opb",
            "max: 3 \u22121 x1\n~x2 <==> x1 >= 1\n",
            30,
            "o 3\ns OPTIMUM FOUND\nv -x1 x2",
        ),
        ("xor.cnf", "p cnf 2 2\nx1 2 0\n1 0", 10, "v 1 -2 0\n"),
        ("soft.wbo", "soft: 6 ;\n[2] +1 x1 >= 1 ;\n+1 ~x1 >= 1 ;", 30, "o 2\ns OPTIMUM FOUND\n"),
    ],
)
def test_small_files(run, tmp_path, solver, name, text, code, end):
    (tmp_path / name).write_text(text, encoding="utf-8")
    answer = run(f"solve {name} --solver {solver}")
    assert answer[0] == code
    assert end in answer[1]


@pytest.mark.parametrize("solver", SOLVERS)
def test_no_solver_sees_the_unused_variables(run, tmp_path, monkeypatch, solver):
    sizes, solve = [], import_module("cpmpy_selnet.cli.solve")
    searcher = solve._searcher

    def watched(*arguments):
        search = searcher(*arguments)
        return lambda answer: (sizes.append(answer.formula.variables), search(answer))

    monkeypatch.setattr(solve, "_searcher", watched)
    (tmp_path / "f.wcnf").write_text("p wcnf 70000 4 9\n9 7 69999 0\n9 x5 0\n2 -7 0\n1 -69999 0\n")
    code, out, _ = run(f"solve f.wcnf --solver {solver}")
    values = out.partition("o 1\ns OPTIMUM FOUND\n")[2].replace("v", "").split()
    assert (code, sizes) == (30, [3])
    assert list(map(int, values)) == [x if x in (5, 69999) else -x for x in range(1, 70001)] + [0]


def test_unused_opb_variables_keep_their_names(run, tmp_path):
    (tmp_path / "f.opb").write_text("* #variable= 20000 #constraint= 1\n+1 x19999 >= 1 ;")
    words = run("solve f.opb")[1].replace("\nv", "").split()[2:]
    assert words == [f"{'-' * (x != 19999)}x{x}" for x in range(1, 20001)]


def test_weights_that_only_the_networks_take(run, tmp_path):
    (tmp_path / "f.wcnf").write_text(f"h 1 2 0\n{2**62 + 1} -1 0\n{2**62 - 2} -2 0\n")
    code, out, err = run("solve f.wcnf --solver selnet_ortools")
    assert (code, out, err.count("\n")) == (1, "", 1)
    for solver in "selnet", "selnet_race":
        assert f"o {2**62 - 2}\ns OPTIMUM" in run(f"solve f.wcnf --solver {solver}")[1]


def test_too_large_an_objective_leaves_the_best_solution(run, tmp_path):
    terms = " ".join(f"+{100 + i} x{i}" for i in range(1, 61))
    clauses = "".join(f"+1 x{i} +1 x{i + 1} >= 1 ;\n" for i in range(1, 60))
    (tmp_path / "f.opb").write_text(f"min: {terms} ;\n{clauses}")
    code, out, err = run("solve f.opb --max-clauses 100 --strategy bounds")
    assert (code, err.count("\n")) == (10, 1)
    assert "s SATISFIABLE\nv " in out
    assert "warning: the best solution is not proved optimal" in err


@pytest.mark.skipif(find_spec("pycryptosat"), reason="it is installed")
def test_a_sat_solver_that_is_not_installed(run):
    code, out, err = run("solve f.knf --solver cryptosat")
    assert (code, out, err.count("\n")) == (1, "", 1)
    assert "pycryptosat" in err


def test_encode_keeps_the_numbers_and_names_wcnf(run, tmp_path):
    (tmp_path / "g.knf").write_text("p knf 5 2\nk 2 3 4 5 0\n-3 0\n")
    assert run("encode g.knf -o out.cnf") == (0, "", "")
    assert {"-3", "4", "5"} <= set(run("solve out.cnf")[1].split())
    assert "warning: out.cnf will hold WCNF" in run("encode f.opb -o out.cnf")[2]


def test_standard_input_and_a_header_warning(run, monkeypatch):
    text = KNF.replace("4 3", "4 7").encode()
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(text)))
    code, _, err = run("solve -")
    assert code == 10
    assert err == (
        "cpmpy-selnet: warning: <stdin>: the header declares 7 constraints, but the file has 3\n"
    )


def test_a_wrong_solution_is_not_printed(run, monkeypatch):
    monkeypatch.setattr("cpmpy_selnet.backends.pysat.PysatBackend.solution", lambda _: [1, 2, 3, 4])
    code, out, err = run("solve f.knf")
    assert (code, out) == (1, "")
    assert "breaks a constraint" in err


def test_encode_then_solve(run):
    assert run("encode f.opb -o out.wcnf.gz --no-fuse") == (0, "", "")
    assert "o 5\ns OPTIMUM FOUND" in run("solve out.wcnf.gz")[1]
    assert 'c bool "x3" 3\n' in run("encode f.knf -o -")[1]


@pytest.mark.slow
def test_compare(run, tmp_path):
    code, out, err = run("compare f.knf f.opb --contenders pw,pysat --csv out.csv --plot out.png")
    assert (code, err.count("\n")) == (0, 4)
    assert all(word in out for word in ("f.knf", "f.opb", "optimal", "unsupported"))
    assert len((tmp_path / "out.csv").read_text().splitlines()) == 5
    assert (tmp_path / "out.png").read_bytes().startswith(b"\x89PNG")


def test_wildcards_are_expanded(run, tmp_path):
    (tmp_path / "[g].knf").write_text(KNF)
    code, out, _ = run("compare *.knf --contenders pw")
    assert (code, "f.knf" in out, "[g].knf" in out) == (0, True, True)
    assert run("solve [g].k?f")[0] == 10
    assert "*.none" in run("compare *.none")[2]
    with pytest.raises(SystemExit, match="2"):
        run("solve *.knf")


def test_sizes(run, tmp_path):
    cnf = sn.atmost(range(1, 129), 16)
    rows = [line.split() for line in run("sizes 128 16 --plot excess.svg")[1].splitlines()]
    assert ["pw_hbit", "720", f"{cnf.nv - 128:,}", f"{len(cnf.clauses):,}"] in rows
    assert "N = 2^31" in (tmp_path / "excess.svg").read_text("utf-8")
    huge = sn.networks.sizes.bit_sel_size(2**31, 2**10)
    assert f"{huge:,}" in run(f"sizes {2**31} 1024")[1]


def test_draw(run, tmp_path):
    assert run("draw 4 2 -o net.svg --pairing paper --values 31,-4,15,9.5") == (0, "", "")
    assert ElementTree.parse(tmp_path / "net.svg").getroot().tag.endswith("svg")
    assert all(word in (tmp_path / "net.svg").read_text("utf-8") for word in ("splitter", "9.5"))


def test_a_network_shows_itself_in_a_notebook():
    assert "<svg" in pw_hbit_sel(8, 2)._repr_svg_()
    assert pw_hbit_sel(99, 2)._repr_svg_() is None


def test_without_matplotlib(run, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.figure", None)
    assert "pip install matplotlib" in run("draw 8 2 -o net.png")[2]
    assert pw_hbit_sel(8, 2)._repr_svg_() is None


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("solve missing.opb", "missing.opb"),
        ("solve f.opb --format knf", "f.opb:1: expected an integer"),
        ("solve f.opb --solver quick", "unknown SAT solver"),
        pytest.param("solve f.opb --solver kissat", "cannot optimise", marks=pytest.mark.posix),
        ("solve f.opb --solver-command no-such-solver", "cannot find the program"),
        ("solve f.opb --solver-takes-wcnf", "needs --solver-command"),
        ("solve f.opb --solver selnet:external", "needs --solver-command"),
        ("solve f.opb --solver ortools --solver-command x", "not both"),
        ("encode f.opb -o f.opb", "would be overwritten"),
        ("encode f.opb -o nowhere/out.cnf", "no folder nowhere"),
        ("compare f.opb --plot out.txt", "picture's format"),
        ("draw 65 2 -o net.svg", "the limit is 64"),
        ("draw 4 2 -o net.svg --values 1,2", "4 inputs"),
        ("draw 4 2 -o net.svg --network bitonic --pairing paper", "pairwise"),
        ("sizes 5", "needs n and k"),
        ("sizes 3000000 5", "powers of two"),
    ],
)
def test_errors_are_one_line(run, line, message):
    code, out, err = run(line)
    assert (code, out, err.count("\n")) == (1, "", 1)
    assert message in err
