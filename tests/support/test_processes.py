"""A child pauses and ends with its parent, and copes with the parent's limits and signals."""

import os
import signal
import subprocess
import sys
import tempfile
import time
from contextlib import closing
from queue import Queue

import cpmpy as cp
import psutil
import pytest
from helpers.children import PATIENCE, exit_code_of, is_running, running_script, wait_until

import cpmpy_selnet as sn
from cpmpy_selnet.support.children import Child
from cpmpy_selnet.support.processes import posix, windows

SLOW = pytest.mark.slow
# It starts a child of each kind, and prints the ids of those that compute. A regular expression
# holds the interpreter as a SAT solver does, so no child can notice anything by itself.
CALLER = r"""
import os, queue, re, signal, subprocess, sys, threading, time
from cpmpy_selnet.backends.program import Program
from cpmpy_selnet.support.children import Child
from cpmpy_selnet.support.stopping import Stop
signal.signal(signal.SIGINT, lambda *_: print("goes on", flush=True))
def compute(parent):
    parent.send(os.getpid())
    re.match("(a*)*b", "a" * 99)
def launch(parent):
    parent.send(subprocess.Popen([sys.executable, "-S", "-c", "import time; time.sleep(999)"]).pid)
    time.sleep(999)
heard = queue.Queue()
children = [Child(compute, heard.put), Child(compute, heard.put, may_fork=False)]
children += [Child(launch, heard.put)] if LAUNCHES else []
program = "import os, time; open(f'{os.getpid()}.pid', 'w'); time.sleep(999)"
run = Program([sys.executable, "-S", "-c", program], ".").run
threading.Thread(target=run, args=[id, ".cnf", 1, Stop()], daemon=True).start()
while not (files := [name for name in os.listdir() if name.endswith(".pid")]):
    time.sleep(0.01)
print(*(heard.get() for _ in children), files[0][:-4], flush=True)
sys.stdin.read()
"""


def heard_from(task, **keywords):
    heard = Queue()
    with closing(Child(task, heard.put, **keywords)):
        return list(iter(lambda: heard.get(timeout=PATIENCE), None))


def wait_for_end(pids):
    assert pids
    wait_until(lambda: not any(map(is_running, pids)))


@SLOW
def test_nothing_outlives_a_caller_that_is_killed(tmp_path):
    with running_script(f"LAUNCHES = True{CALLER}", cwd=tmp_path) as caller:
        family = list(map(int, caller.stdout.readline().split()))
        assert list(map(is_running, family)) == [True] * 4
    wait_for_end(family)


@SLOW
@pytest.mark.posix
def test_children_follow_the_signals_to_their_job(tmp_path):
    def are_paused():
        return {psutil.Process(pid).status() == psutil.STATUS_STOPPED for pid in family}

    script = f"import os; os.setpgid(0, 0); LAUNCHES = False{CALLER}"
    with running_script(script, cwd=tmp_path) as caller:
        family = list(map(int, caller.stdout.readline().split()))
        everyone = [child.pid for child in psutil.Process(caller.pid).children(recursive=True)]
        os.killpg(caller.pid, signal.SIGINT)
        for pause in signal.SIGTSTP, signal.SIGSTOP:
            os.killpg(caller.pid, pause)
            wait_until(lambda: are_paused() == {True})
            os.killpg(caller.pid, signal.SIGCONT)
            wait_until(lambda: are_paused() == {False})
        assert all(map(is_running, family))
        os.killpg(caller.pid, signal.SIGTSTP)
        wait_until(lambda: are_paused() == {True})
        os.killpg(caller.pid, signal.SIGKILL)
        wait_for_end(everyone)


@pytest.mark.fork
def test_closing_a_fork_ends_the_programs_that_it_has_started():
    def launch(parent):
        parent.send(subprocess.Popen(["sleep", "999"]).pid)
        time.sleep(999)

    heard = Queue()
    with closing(Child(launch, heard.put)):
        program = heard.get(timeout=PATIENCE)
    wait_for_end([program])


@pytest.mark.fork
def test_a_file_past_the_limit_on_open_files():
    def limited():
        import resource

        os.dup2(2, 100)
        os.closerange(30, 100)
        resource.setrlimit(resource.RLIMIT_NOFILE, (64, 64))
        assert heard_from(lambda parent: parent.send("alive")) == ["alive"]

    assert exit_code_of(limited) == 0


def answer_a_child_that_has_ended():
    """Our thread answers its sign of life only once the child is gone."""

    def task(parent):
        parent.send(os.getpid())
        time.sleep(0.2)
        os._exit(3)

    def hear(message):
        wait_for_end([message]) if isinstance(message, int) else heard.put(message)

    heard = Queue()
    with closing(Child(task, hear)):
        assert "exit code 3" in str(heard.get(timeout=PATIENCE))


@pytest.mark.fork
def test_a_broken_pipe_does_not_kill_a_caller_that_has_asked_for_sigpipe():
    def in_a_pipeline():
        signal.signal(signal.SIGPIPE, signal.SIG_DFL)
        answer_a_child_that_has_ended()

    assert exit_code_of(in_a_pipeline) == 0


def test_a_broken_pipe_does_not_hide_how_the_child_has_ended():
    answer_a_child_that_has_ended()


@SLOW
def test_children_need_no_temporary_folder(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "missing"))
    assert heard_from(lambda parent: parent.send("alive")) == ["alive"]
    (run,) = sn.compare(cp.Model(cp.sum(cp.boolvar(shape=4)) == 2), contenders=["pw_hbit"]).runs
    assert run.status == "sat"
    command = [sys.executable, "-S", "-c", "print('s UNSATISFIABLE')"]
    assert not cp.Model(False).solve("selnet:external", command=command, folder=tmp_path)


@pytest.mark.parametrize(
    ("command", "words"),
    [
        (r"C:\tools\cadical.exe {file}", [r"C:\tools\cadical.exe", "{file}"]),
        (r'"C:\My Tools\a.exe" --log="D:\a b\" ""', [r"C:\My Tools\a.exe", "--log=D:\\a b\\", ""]),
        (r"'C:\My Tools\a.exe' -v", [r"C:\My Tools\a.exe", "-v"]),
        (r"\\host\O'Brien\a.exe C:\O'Neil", [r"\\host\O'Brien\a.exe", r"C:\O'Neil"]),
    ],
)
def test_a_command_on_windows_keeps_its_backslashes(command, words):
    assert windows.split_command(command) == words


def test_only_windows_has_a_second_name_for_a_broken_pipe():
    of_a_write, of_a_name = OSError(22, "Invalid argument"), OSError(22, "Invalid argument", "a?")
    errors = BrokenPipeError(), of_a_write, of_a_name, ValueError()
    assert list(map(windows.is_broken_pipe, errors)) == [True, True, False, False]
    assert list(map(posix.is_broken_pipe, errors)) == [True, False, False, False]
