import io
import signal
import subprocess
import sys
import threading
import time
from xml.etree import ElementTree

import pytest

import cpmpy_selnet as sn
from cpmpy_selnet.cli import main
from cpmpy_selnet.networks import pw_hbit_sel

KNF = "p knf 4 3\nk 2 1 2 3 0\n-1 0\n2 0\n"
OPB = "min: +2 b +3 a10 +4 a9;\n+1 a9 +1 a10 +1 b >= 2;\n"


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "f.knf").write_text(KNF)
    (tmp_path / "f.opb").write_text(OPB)

    def run_command(line):
        return main(line.split()), *capsys.readouterr()

    return run_command


def pigeon_file(path):
    """Cost 1 is easy, and cost 0 would put 14 pigeons into 13 holes."""
    lines = ["min: +1 out;"]
    lines += ["out" + "".join(f" + x{p}_{h}" for h in range(13)) + " >= 1;" for p in range(14)]
    pairs = [(p, q, h) for h in range(13) for p in range(14) for q in range(p)]
    lines += [f"x{p}_{h} + x{q}_{h} <= 1;" for p, q, h in pairs]
    path.write_text("\n".join(lines))


def test_solve_speaks_as_in_the_competitions(run, tmp_path):
    assert run("solve f.knf --network auto") == (10, "s SATISFIABLE\nv -1 2 3 -4 0\n", "")
    (tmp_path / "no.cnfp").write_text("1 2 3 <= 1\n1 0\n2 0\n")
    assert run("solve no.cnfp --solver kissat") == (20, "s UNSATISFIABLE\n", "")
    assert run("solve f.knf --time-limit 1e-9") == (0, "s UNKNOWN\n", "")


@pytest.mark.parametrize("solver", ["glucose4", "selnet:cadical195", "selnet_ortools"])
def test_solve_optimises(run, solver):
    code, out, _ = run(f"solve f.opb --solver {solver}")
    assert code == 30
    assert out.endswith("o 5\ns OPTIMUM FOUND\nv -a9 a10 b\n")


def test_standard_input_and_a_header_warning(run, monkeypatch):
    text = KNF.replace("4 3", "4 7").encode()
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(text)))
    code, _, err = run("solve -")
    assert code == 10
    assert err == (
        "cpmpy-selnet: warning: <stdin>: the header declares 7 constraints, but the file has 3\n"
    )


def test_a_wrong_solution_is_not_printed(run, monkeypatch):
    monkeypatch.setattr("cpmpy_selnet.search.engine.Engine.solution", lambda _: [1, 2, 3, 4])
    code, out, err = run("solve f.knf")
    assert (code, out) == (1, "")
    assert "breaks a constraint" in err


@pytest.mark.skipif(sys.platform == "win32", reason="sends a POSIX signal")
@pytest.mark.parametrize(
    "flags", ["", "--solver cadical195", "--solver cadical195 --time-limit 99"]
)
def test_ctrl_c_prints_the_best_so_far(tmp_path, flags):
    pigeon_file(tmp_path / "hard.opb")
    script = (  # a shell may have started the tests with Ctrl-C ignored
        "import signal, runpy; signal.signal(signal.SIGINT, signal.default_int_handler);"
        "runpy.run_module('cpmpy_selnet', run_name='__main__')"
    )
    command = [sys.executable, "-c", script, "solve", tmp_path / "hard.opb", *flags.split()]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        watchdog = threading.Timer(60, process.kill)  # left alone, the search takes hours
        watchdog.daemon = True
        watchdog.start()
        assert process.stdout.readline() == "o 1\n"
        time.sleep(0.3)
        process.send_signal(signal.SIGINT)
        assert process.stdout.read().startswith("s SATISFIABLE\nv out ")
        watchdog.cancel()
    assert process.returncode == 10


def test_encode_then_solve(run):
    assert run("encode f.opb -o out.wcnf.gz --no-fuse") == (0, "", "")
    assert "o 5\ns OPTIMUM FOUND" in run("solve out.wcnf.gz")[1]
    assert 'c bool "x3" 3\n' in run("encode f.knf -o -")[1]


def test_compare(run, tmp_path):
    code, out, err = run("compare f.knf f.opb --contenders pw,pysat --csv out.csv --plot out.png")
    assert (code, err.count("\n")) == (0, 4)
    assert all(word in out for word in ("f.knf", "f.opb", "optimal", "unsupported"))
    assert len((tmp_path / "out.csv").read_text().splitlines()) == 5
    assert (tmp_path / "out.png").read_bytes().startswith(b"\x89PNG")


def test_sizes(run, tmp_path):
    cnf = sn.atmost(range(1, 129), 16)
    rows = [line.split() for line in run("sizes 128 16 --plot excess.svg")[1].splitlines()]
    assert ["pw_hbit", "720", f"{cnf.nv - 128:,}", f"{len(cnf.clauses):,}"] in rows
    assert "N = 2^31" in (tmp_path / "excess.svg").read_text()
    huge = sn.networks.sizes.bit_sel_size(2**31, 2**10)
    assert f"{huge:,}" in run(f"sizes {2**31} 1024")[1]


def test_draw(run, tmp_path):
    assert run("draw 4 2 -o net.svg --pairing paper --values 31,-4,15,9.5") == (0, "", "")
    assert ElementTree.parse(tmp_path / "net.svg").getroot().tag.endswith("svg")
    assert all(word in (tmp_path / "net.svg").read_text() for word in ("splitter", "9.5"))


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
        ("solve f.opb --solver kissat", "cannot optimise"),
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
