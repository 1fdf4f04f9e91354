"""The race and the drop-in work wherever people call them, and leave nothing behind."""

import multiprocessing
import os
import signal
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import cpmpy as cp
import pytest
from cpmpy.solvers.ortools import CPM_ortools
from helpers.children import (
    ENVIRONMENT,
    PATIENCE,
    exit_code_of,
    leaving_nothing,
    living_children,
    run_script,
)
from helpers.native_models import ring
from helpers.sides import be_patient, make_win, make_win_natively
from helpers.truth import pigeons

import cpmpy_selnet as sn
from cpmpy_selnet.solvers.race import referee
from cpmpy_selnet.solvers.race import solver as race
from cpmpy_selnet.support import children

SLOW = pytest.mark.slow
# Only CP-SAT can refute this, and so only a child.
SCRIPT = """
import cpmpy as cp, cpmpy_selnet as sn
sits = cp.boolvar(shape=(16, 15))
apart = [~hole[p] | ~hole[q] for hole in sits.T for p in range(16) for q in range(p)]
model = cp.Model([cp.any(row) for row in sits], apart)
solver = sn.CPM_selnet_race(model)
answer = solver.solve(), solver.winner
"""


def answer(_=None):
    exec(SCRIPT, names := {})
    return names["answer"]


@pytest.fixture(autouse=True)
def patience(monkeypatch):
    be_patient(monkeypatch)


def test_a_quick_answer_starts_no_child(monkeypatch):
    monkeypatch.setattr(race, "HEAD_START", 60)
    monkeypatch.setattr(referee, "Child", None)
    x = cp.boolvar(shape=40)
    solver = sn.CPM_selnet_race(cp.Model(cp.sum(x) <= 3))
    assert [solver.solve(assumptions=x[:n]) for n in (3, 4)] == [True, False]


def test_nothing_is_left_after_an_answer_a_limit_or_an_error(monkeypatch):
    monkeypatch.setattr(race, "HEAD_START", 0)
    escape, slowly = cp.boolvar(), {"symmetry_level": 0, "num_workers": 1}
    model = cp.Model([escape | clause for clause in pigeons(12)])
    solver = sn.CPM_selnet_race(model, "cadical195")
    with leaving_nothing():
        assert solver.solve()
    with leaving_nothing():
        assert (solver.solve(0.1, [~escape], **slowly), solver.winner) == (False, None)
    solver.minimize(escape)
    with leaving_nothing(), pytest.raises(ZeroDivisionError):
        solver.solve(display=lambda: 1 / 0)


def pressed_again_before(name, call):
    """Ctrl-C comes once the child runs, and again just before a system call that ends it."""

    def press_again(*arguments):
        if os.getpid() == caller:
            signal.raise_signal(signal.SIGINT)
        return original(*arguments)

    caller, original = os.getpid(), getattr(os, name)
    setattr(os, name, press_again)
    with pytest.raises(KeyboardInterrupt):
        call()
    assert not living_children()


def in_a_race():
    class Rival(CPM_ortools):
        def solve(self):
            os.kill(caller, signal.SIGINT)
            time.sleep(PATIENCE)

    caller, listed = os.getpid(), [*cp.SolverLookup.base_solvers(), ("mine", Rival)]
    cp.SolverLookup.base_solvers = lambda: listed
    cp.Model(pigeons(14)).solve("selnet_race", rivals="mine")


def as_compare_does():
    with closing(children.Child(lambda parent: time.sleep(PATIENCE), print)):
        signal.raise_signal(signal.SIGINT)


@pytest.mark.fork
@pytest.mark.parametrize("call", [in_a_race, as_compare_does])
@pytest.mark.parametrize("name", ["kill", "waitpid"])
def test_ctrl_c_twice_leaves_no_child(name, call):
    assert exit_code_of(pressed_again_before, name, call) == 0


def test_what_import_ignores_in_its_path_is_ignored(monkeypatch):
    monkeypatch.setattr(sys, "path", [*sys.path, None, 7])
    heard = []
    children.Child(lambda parent: parent.send("alive"), heard.append, False).close(PATIENCE)
    assert heard == ["alive", None]


def without_standard_streams(closed):
    def chatter(parent):
        os.write(1, b"noise")
        os.write(2, b"noise")
        parent.send("alive")

    program = [sys.executable, "-S", "-c", "print('s UNSATISFIABLE')"]
    for descriptor in closed:
        os.close(descriptor)
    model = cp.Model(pigeons(3))
    assert not model.solve("selnet:external", command=program)
    assert model.status().exitstatus.name == "UNSATISFIABLE"
    for may_fork in {True, len(closed) < 3}:
        heard = []
        children.Child(chatter, heard.append, may_fork).close(PATIENCE)
        assert heard == ["alive", None]


@pytest.mark.fork
@pytest.mark.parametrize("closed", [(0, 1, 2), (1, 2), (0,)], ids=str)
def test_in_a_process_that_has_closed_its_standard_streams(closed):
    assert exit_code_of(without_standard_streams, closed) == 0


@SLOW
def test_in_threads_at_once():
    with ThreadPoolExecutor(3) as pool:
        assert list(pool.map(answer, range(3))) == [(False, "ortools")] * 3


@pytest.mark.fork
def test_in_a_worker_of_a_pool():
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply(answer) == (False, "ortools")


@SLOW
def test_a_deep_model_when_the_fork_is_refused(monkeypatch):
    def refused():
        raise OSError("cannot allocate memory")

    make_win("ortools", monkeypatch)
    monkeypatch.setattr(os, "fork", refused, raising=False)
    x, seen = cp.boolvar(shape=5), []
    deep = x[0]
    for level in range(1500):
        deep = x[1 + level % 2].implies(deep)
    solver = sn.CPM_selnet_race(cp.Model(deep, cp.sum(x) <= 3, maximize=cp.sum(x[1:])))
    with leaving_nothing():
        assert solver.solve(assumptions=[x[1], x[2]], display=lambda: seen.append(list(x.value())))
    assert (seen[-1], solver.winner) == ([True, True, True, False, False], "ortools")


@SLOW
def test_the_drop_in_without_fork(monkeypatch):
    make_win_natively("selnet", monkeypatch)
    monkeypatch.delattr(os, "fork", raising=False)
    solver = sn.CpSolver()
    with leaving_nothing():
        solver.solve(ring()[0])
    assert (solver.status_name(), solver.objective_value, solver.winner) == (
        "OPTIMAL",
        25,
        "selnet",
    )


@SLOW
def test_a_new_interpreter_that_crashes():
    heard = []
    child = children.Child(lambda _: os._exit(7), heard.append, may_fork=False)
    child.close(grace=PATIENCE)
    assert list(map(str, heard)) == ["crashed with exit code 7."]


@SLOW
def test_a_script_prints_nothing_twice():
    before = "import atexit; print('unwritten'); atexit.register(print, 'exit')"
    warned = "import warnings; warnings.filterwarnings('error', '.*fork')"
    expected = "unwritten\n(False, 'ortools')\nexit\n"
    assert run_script(f"{before}\n{warned}\n{SCRIPT}print(answer)") == (0, expected, "")


@SLOW
def test_in_a_jupyter_kernel():
    manager = pytest.importorskip("jupyter_client.manager")
    kernel, client = manager.start_new_kernel(env=ENVIRONMENT)
    messages = []
    try:
        for code in (f"print('before'){SCRIPT}print(answer)", "print('after')"):
            reply = client.execute_interactive(code, timeout=100, output_hook=messages.append)
            assert reply["content"]["status"] == "ok"
    finally:
        client.stop_channels()
        kernel.shutdown_kernel(now=True)
    printed = "".join(m["content"]["text"] for m in messages if m["msg_type"] == "stream")
    assert printed == "before\n(False, 'ortools')\nafter\n"


@SLOW
def test_in_a_worker_of_dask():
    distributed = pytest.importorskip("distributed")
    local = {"host": "127.0.0.1", "dashboard_address": None, "worker_dashboard_address": None}
    local["scheduler_kwargs"] = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    script = SCRIPT
    with (
        distributed.LocalCluster(n_workers=1, **local) as cluster,
        distributed.Client(cluster) as client,
    ):
        run = client.submit(lambda: (exec(script, names := {}), names["answer"])[1])
        assert run.result() == (False, "ortools")
