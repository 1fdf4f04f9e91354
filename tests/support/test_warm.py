"""Without fork, one interpreter serves task after task."""

import os
import re
import sys
import time
from contextlib import closing
from queue import Queue

import cpmpy as cp
import psutil
import pytest
from helpers.children import PATIENCE, exit_code_of, is_running, wait_until
from helpers.sides import make_win
from helpers.truth import pigeons

import cpmpy_selnet as sn
from cpmpy_selnet.support.children import Child, child, warm


@pytest.fixture(autouse=True)
def without_fork(monkeypatch):
    monkeypatch.delattr(os, "fork", raising=False)
    monkeypatch.setattr(child, "WIND_DOWN", PATIENCE)


@pytest.fixture(autouse=True, scope="module")
def no_spares_of_other_tests():
    warm.dismiss_spares()
    yield
    warm.dismiss_spares()


def first_word(task):
    """Return what the task says first, and close its child."""
    heard = Queue()
    with closing(Child(task, heard.put)):
        return heard.get(timeout=PATIENCE)


def interpreter():
    return first_word(lambda parent: parent.send(os.getpid()))


def test_a_task_that_ends_fails_or_is_called_off_leaves_its_interpreter():
    def endless(parent):
        while True:
            parent.send(os.getpid())

    pid = interpreter()
    assert isinstance(first_word(lambda _: 1 / 0), ZeroDivisionError)
    assert [first_word(endless), first_word(endless), interpreter()] == [pid] * 3


def test_a_task_that_is_closed_before_it_starts_never_runs(tmp_path):
    def hold(parent):
        parent.send("holding")
        try:
            while True:
                time.sleep(0.01)
        finally:
            while not (tmp_path / "released").exists():
                time.sleep(0.01)

    first_word(hold)
    Child(lambda _: (tmp_path / "ran").touch(), print).close()
    (tmp_path / "released").touch()
    assert interpreter()
    assert not (tmp_path / "ran").exists()


def test_a_task_has_the_callers_present_surroundings(tmp_path, monkeypatch):
    interpreter()
    (tmp_path / "late_module.py").write_text("WORD = 'found'", encoding="ascii")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("LICENCE", "new")
    monkeypatch.syspath_prepend(tmp_path)

    def look(parent):
        parent.send((os.getcwd(), os.environ["LICENCE"], __import__("late_module").WORD))

    assert first_word(look) == (os.getcwd(), "new", "found")


def test_races_share_the_interpreter_whether_cp_sat_wins_or_not(monkeypatch):
    pid = interpreter()
    make_win("ortools", monkeypatch)
    escape = cp.boolvar()
    model = cp.Model([escape | clause for clause in pigeons(14)], minimize=escape)
    (solver := sn.CPM_selnet_race(model)).solution_hint([escape], [True])
    with pytest.raises(ZeroDivisionError):
        solver.solve(display=lambda: 1 / 0, symmetry_level=0, num_workers=1)
    solver = sn.CPM_selnet_race(cp.Model(pigeons(4)), rivals="ortools")
    assert (solver.solve(), solver.winner) == (False, "ortools")
    assert interpreter() == pid


@pytest.mark.skipif(sys.platform != "linux", reason="reads the state of a process in /proc")
def test_a_spare_sleeps():
    def has_slept():
        before = spare.num_ctx_switches(), spare.cpu_times()
        time.sleep(0.1)
        return before == (spare.num_ctx_switches(), spare.cpu_times())

    spare = psutil.Process(interpreter())
    assert wait_until(has_slept)


@pytest.mark.slow
@pytest.mark.skipif(not hasattr(os, "fork"), reason="forks")
def test_a_users_fork_gets_an_interpreter_of_its_own(monkeypatch):
    def in_fork():
        del os.fork
        assert interpreter() != pid

    pid = interpreter()
    monkeypatch.undo()
    assert exit_code_of(in_fork) == 0
    monkeypatch.delattr(os, "fork")
    assert interpreter() == pid


@pytest.mark.slow
def test_an_interpreter_that_is_stuck_or_dead_is_replaced(monkeypatch):
    def stuck(parent):
        parent.send(os.getpid())
        time.sleep(10**6)

    monkeypatch.setattr(child, "WIND_DOWN", 0)
    first = first_word(stuck)
    wait_until(lambda: not is_running(first))
    monkeypatch.setattr(child, "WIND_DOWN", PATIENCE)
    assert re.match("crashed with exit code 7", str(first_word(lambda _: os._exit(7))))
    assert is_running(interpreter())
