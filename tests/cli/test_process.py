"""The command as a process: signals at each stage, and how it ends."""

import os
import random
import signal
import subprocess
import sys
import threading
import time
from contextlib import contextmanager

import pytest
from helpers.children import ENVIRONMENT, PATIENCE, exit_code_of

from cpmpy_selnet.cli import main
from cpmpy_selnet.formats import export

SLOW, POSIX = pytest.mark.slow, pytest.mark.posix
MODULE = ["-m", "cpmpy_selnet"]


def hard_file(path):
    """Cost 1 is easy, and cost 0 would satisfy a random formula that no solver can refute."""
    rng, lines = random.Random(0), ["min: +1 out;"]
    for _ in range(4000):
        literals = [f"{rng.choice(['', '~'])}x{i}" for i in rng.sample(range(1, 801), 3)]
        lines.append(f"out + {' + '.join(literals)} >= 1;")
    path.write_text("\n".join(lines))


@contextmanager
def python(*arguments, first_path=None):
    def accept_ctrl_c():  # A shell may have started the tests with it ignored.
        signal.signal(signal.SIGINT, signal.SIG_DFL)

    paths = [str(path) for path in (first_path, ENVIRONMENT["PYTHONPATH"]) if path]
    with subprocess.Popen(
        [sys.executable, *arguments],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        env=os.environ | {"PYTHONPATH": os.pathsep.join(paths)},
        preexec_fn=None if sys.platform == "win32" else accept_ctrl_c,
    ) as process:
        (watchdog := threading.Timer(PATIENCE, process.kill)).start()  # The search takes hours.
        try:
            yield process
        finally:
            process.kill()
            watchdog.cancel()


def script(folder, name, text):
    (folder / name).write_text(text)
    return [folder / name]


@pytest.mark.parametrize(
    ("number", "flags"),
    [
        (signal.SIGINT, ""),
        *(
            pytest.param(number, f"--solver {flags}", marks=SLOW)
            for number in (signal.SIGINT, signal.SIGTERM)
            for flags in (
                "glucose4 --time-limit 999",
                "cadical195",
                "selnet_race",
                "selnet_ortools",
            )
        ),
    ],
)
@POSIX
def test_a_signal_prints_the_best_so_far(tmp_path, number, flags):
    hard_file(tmp_path / "hard.opb")
    with python(*MODULE, "solve", tmp_path / "hard.opb", *flags.split()) as process:
        assert process.stdout.readline() == "o 1\n"
        time.sleep(0.1)
        process.send_signal(number)
        assert process.stdout.read().startswith("s SATISFIABLE\nv out ")
        assert (process.wait(), process.stderr.read()) == (10, "")


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
@pytest.mark.parametrize("way", ["module", "joined", "script", "library"])
@SLOW
@POSIX
def test_a_signal_while_cpmpy_is_imported(tmp_path, way, number):
    script(tmp_path, "cpmpy.py", f"import signal; signal.raise_signal({int(number)})")
    start = {
        "module": MODULE,
        "joined": ["-mcpmpy_selnet"],
        "script": script(tmp_path, "cpmpy-selnet", "from cpmpy_selnet.cli import main"),
        "library": script(tmp_path, "program.py", "import cpmpy_selnet"),
    }[way]
    with python(*start, "solve", "-", first_path=tmp_path) as process:
        err = process.communicate()[1]
    if way == "library":
        assert process.returncode == -number
    else:
        assert (process.returncode, err) == (130, "cpmpy-selnet: interrupted\n")


def test_the_command_leaves_without_waiting_for_anything(tmp_path):
    (tmp_path / "f.cnf").write_text("p cnf 1 1\n1 0\n")
    lines = [
        "import os, threading",
        "from cpmpy_selnet.cli import main",
        "from cpmpy_selnet.search.session import Session",
        "Session.__del__ = lambda _: os.write(2, b'freed')",
        "threading.Thread(target=threading.Event().wait).start()",
        "main()",
    ]
    start = script(tmp_path, "cpmpy-selnet", "\n".join(lines))
    with python(*start, "solve", tmp_path / "f.cnf") as process:
        assert process.communicate() == ("s SATISFIABLE\nv 1 0\n", "")
    assert process.returncode == 10


@SLOW
def test_a_reader_that_leaves_early_gets_a_quiet_exit(tmp_path):
    (tmp_path / "f.cnf").write_text("p cnf 200000 1\n1 0\n")
    with python(*MODULE, "solve", tmp_path / "f.cnf") as process:
        assert process.stdout.readline() == "s SATISFIABLE\n"
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == ("", 1)


def test_sigterm_to_encode_leaves_no_file(tmp_path):
    def encode():
        export.clause_lines = lambda *_: signal.raise_signal(signal.SIGTERM)
        sys.exit(main(["encode", str(tmp_path / "f.opb"), "-o", str(tmp_path / "f.wcnf")]))

    hard_file(tmp_path / "f.opb")
    assert exit_code_of(encode) == 130
    assert [path.name for path in tmp_path.iterdir()] == ["f.opb"]
