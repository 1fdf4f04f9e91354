import shutil
import subprocess
import sys

import pytest
from helpers.children import PATIENCE, is_running, wait_until

from cpmpy_selnet.backends.program import Program, ProgramError
from cpmpy_selnet.formats.answers import Answer, Status
from cpmpy_selnet.support.stopping import Stop

POSIX = pytest.mark.posix
WINDOWS = pytest.mark.skipif(sys.platform != "win32", reason="needs Windows' shell and paths")
CNF = "p cnf 3 3\n1 2 0\n-1 0\n-3 0\n"
WCNF = "p wcnf 3 3 9\n9 1 2 0\n2 -1 0\n1 -2 0\n"
RC2 = [sys.executable, "-m", "pysat.examples.rc2", "-vv"]
LEAVES_A_CHILD = (
    "import subprocess, sys; "
    "child = subprocess.Popen([sys.executable, '-S', '-c', 'import time; time.sleep(999)'])"
)
WAITS_FOR_A_CHILD = f"{LEAVES_A_CHILD}; open('pid', 'w').write(f'{{child.pid}}\\n'); child.wait()"


class StopOnFile(Stop):
    """Due once the program has made a file, so that no test depends on the clock."""

    def __init__(self, path, error=None):
        super().__init__(PATIENCE)
        self.path, self.error = path, error

    @property
    def is_due(self):
        is_ready = self.path.exists() and self.path.read_bytes().endswith(b"\n")
        if is_ready and self.error:
            raise self.error
        return is_ready or super().is_due


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    folder = tmp_path / "shared; $folder"
    folder.mkdir()

    def run_program(command, text=CNF, stop=None):
        suffix = "." + text.split()[1]
        program = Program(command, folder)
        return program.run(
            lambda file: file.write(text.encode()), suffix, 3, stop or Stop(PATIENCE)
        )

    yield run_program
    assert not list(folder.iterdir())


def script(text):
    return ["sh", "-c", text, "fake"]


def python(code):
    return [sys.executable, "-S", "-c", code]


def assert_gone(pid_file):
    wait_until(lambda: not is_running(int(pid_file.read_bytes())))


@pytest.mark.parametrize("command", ["cadical", "cryptominisat5 --threads 2 {file}"])
def test_sat_solvers(run, command):
    if not shutil.which(command.split()[0]):
        pytest.skip("not installed")
    assert run(command) == Answer(Status.SATISFIABLE, {-1, 2, -3})
    assert run(command, "p cnf 3 2\n1 0\n-1 0\n") == Answer(Status.UNSATISFIABLE)


@pytest.mark.parametrize("flags", [[], ["--vnew"], ["-e", "all"]])
def test_rc2(run, flags):
    assert run(RC2 + flags, WCNF) == Answer(Status.OPTIMUM, {-1, 2, -3})


@POSIX
def test_words_reach_the_program_as_they_are(run, tmp_path):
    fake = """sh -c 'printf "%s\\n" "$@" > seen; cp "${1#*=}" copy; echo s UNKNOWN' fake"""
    assert run(fake + " -mono={file} '$HOME; *' {other} >") == Answer(Status.UNKNOWN)
    assert (tmp_path / "seen").read_text().splitlines()[1:] == ["$HOME; *", "{other}", ">"]
    assert (tmp_path / "copy").read_text() == CNF


@pytest.mark.parametrize(
    ("text", "message"),
    [
        pytest.param("os.write(1, b's UNSATISFIABLE'); os.abort()", "signal 6", marks=POSIX),
        ("os.write(2, b'no\\nlicence'); os._exit(3)", "exit code 3; its last words: no licence"),
        ("print('s SATISFIABLE\\nv 1 2')", "cut off"),
        ("os.write(1, b'\\377hello')", "no 's' line"),
    ],
)
def test_failures(run, text, message):
    with pytest.raises(ProgramError, match=message):
        run(python(f"import os; {text}"))


def test_endless_output(run, monkeypatch):
    monkeypatch.setattr("cpmpy_selnet.backends.program.MAX_OUTPUT", 1000)
    with pytest.raises(ProgramError, match="more than 1,000 bytes"):
        run(python("while True: print('c')"))


@POSIX
def test_a_file_that_is_no_program(run, tmp_path):
    (tmp_path / "solver").write_bytes(b"\0\1")
    (tmp_path / "solver").chmod(0o755)
    with pytest.raises(ProgramError, match="could not be started"):
        run("./solver")


@POSIX
def test_a_stopped_program_may_print_its_last_solution(run, tmp_path, monkeypatch):
    monkeypatch.setattr("cpmpy_selnet.backends.program.GRACE", PATIENCE)
    solver = "trap 'echo v 010; exit' TERM; echo > ready; while :; do :; done"
    answer = run(script(f"({solver}) & wait"), stop=StopOnFile(tmp_path / "ready"))
    assert answer == Answer(Status.SATISFIABLE, {-1, 2, -3})


@POSIX
def test_a_stubborn_program_is_killed_with_its_children(run, tmp_path, monkeypatch):
    monkeypatch.setattr("cpmpy_selnet.support.processes.keeper.CLEAN_UP", 0.3)
    text = "trap '' TERM; printf 'v 110\\no 1\\nv 0'; sleep 999 & echo $! > pid; wait"
    answer = run(script(text), stop=StopOnFile(tmp_path / "pid"))
    assert answer == Answer(Status.SATISFIABLE, {1, 2, -3})
    assert_gone(tmp_path / "pid")


LAUNCHER = """
import os, pathlib, signal, subprocess, time
signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGTERM])  # the workers inherit this
workers = [subprocess.Popen(["sleep", "999"], start_new_session=True) for _ in range(2)]
for name, pid in ("worker", workers[0].pid), ("forgotten", workers[1].pid), ("ready", os.getpid()):
    pathlib.Path(name).write_text(f"{pid}\\n")
signal.sigwait([signal.SIGTERM])
while not os.path.exists("returned"):
    time.sleep(0.01)
workers[0].kill()
pathlib.Path("cleaned").touch()
"""
CALLER = """
import os, sys
from cpmpy_selnet.backends.program import Program
from cpmpy_selnet.support import processes, stopping
class Stop(stopping.Stop):
    is_due = property(lambda _: os.path.exists("ready") and {when_ready})
processes.keeper.CLEAN_UP = 3
Program([sys.executable, "launcher.py"], ".").run(lambda file: None, ".cnf", 1, Stop())
os._exit(0)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux lets us adopt orphans")
@pytest.mark.parametrize("when_ready", ["True", "os._exit(0)"], ids=["stopped", "abandoned"])
def test_a_launcher_cleans_up_after_python_has_left(tmp_path, when_ready):
    (tmp_path / "launcher.py").write_text(LAUNCHER)
    caller = [sys.executable, "-c", CALLER.format(when_ready=when_ready)]
    subprocess.run(caller, cwd=tmp_path, check=True, capture_output=True, timeout=PATIENCE)
    (tmp_path / "returned").touch()
    for name in "worker", "forgotten", "ready":
        assert_gone(tmp_path / name)
    assert (tmp_path / "cleaned").exists()


@pytest.mark.skipif(not shutil.which("setsid"), reason="needs setsid")
@POSIX
def test_no_daemon_outlives_an_answer(run, tmp_path):
    daemon = "setsid -f sh -c 'echo $$ > pid; exec sleep 999'"
    run(script(f"{daemon}; until [ -s pid ]; do :; done; echo s UNKNOWN"))
    assert_gone(tmp_path / "pid")


def test_pasted_minus_signs(run):
    answer = run(python(r"open(1, 'wb').write('s SATISFIABLE\nv \u22121 2 \u22123 0'.encode())"))
    assert answer == Answer(Status.SATISFIABLE, {-1, 2, -3})


def test_no_child_outlives_an_answer_or_an_exception(run, tmp_path):
    run(python(f"{LEAVES_A_CHILD}; print(child.pid, file=open('first', 'w')); print('s UNKNOWN')"))
    assert_gone(tmp_path / "first")
    stop = StopOnFile(tmp_path / "pid", KeyboardInterrupt)
    with pytest.raises(KeyboardInterrupt):
        run(python(WAITS_FOR_A_CHILD), stop=stop)
    assert_gone(tmp_path / "pid")


@WINDOWS
def test_a_solver_behind_a_batch_file_ends_at_the_stop(run, tmp_path):
    holding = f"import sys; formula = open(sys.argv[1]); {WAITS_FOR_A_CHILD}"
    (tmp_path / "solver.py").write_text(holding, encoding="utf-8")
    (tmp_path / "solver.bat").write_text(f'@"{sys.executable}" -S solver.py %1\n', encoding="mbcs")
    answer = run(f'"{tmp_path}\\solver.bat" {{file}}', stop=StopOnFile(tmp_path / "pid"))
    assert answer == Answer(Status.UNKNOWN)
    assert not is_running(int((tmp_path / "pid").read_bytes()))
    with pytest.raises(ValueError, match="batch file cannot be given the '&'"):
        run([tmp_path / "solver.bat", "a&b"])


def test_a_failure_to_write_leaves_no_file(tmp_path):
    with pytest.raises(ZeroDivisionError):
        Program([sys.executable], tmp_path).run(lambda file: 1 / 0, ".cnf", 1, Stop())
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("arguments", "error"),
    [
        ([" "], ValueError),
        (['sh "open'], ValueError),
        ([None], TypeError),
        ([["sh", 2]], TypeError),
        (["no-such-solver {file}"], FileNotFoundError),
        ([[sys.executable], "no-such-folder"], FileNotFoundError),
    ],
)
def test_refusals(arguments, error):
    with pytest.raises(error):
        Program(*arguments)
