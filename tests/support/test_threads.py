"""Our threads meet Python's exit, a fork and gevent."""

import os
import sys
import threading
from contextlib import closing
from importlib.util import find_spec
from queue import Queue

import cpmpy as cp
import pytest
from helpers.children import PATIENCE, exit_code_of, run_script

import cpmpy_selnet as sn
from cpmpy_selnet.search.reports import Request
from cpmpy_selnet.search.session import Session
from cpmpy_selnet.support import threads
from cpmpy_selnet.support.children import Child
from cpmpy_selnet.support.stopping import Stop, Stopped

SLOW = pytest.mark.slow
HARD = """
import random, threading, cpmpy as cp, cpmpy_selnet as sn
rng, x, out = random.Random(0), list(cp.boolvar(shape=500)), cp.boolvar()
clauses = [[rng.choice([v, ~v]) for v in rng.sample(x, 3)] for _ in range(2300)]
model = cp.Model([cp.any([out, *clause]) for clause in clauses], minimize=out)
"""


@SLOW
def test_searches_in_daemon_threads_let_python_exit():
    script = f"""{HARD}
from helpers import children, native_models
def solve(name, started):
    print(name, cp.SolverLookup.get(name, model).solve(display=started.set))
for name in "selnet", "selnet:cadical195", "selnet_ortools", "selnet_race":
    threading.Thread(target=solve, args=[name, started := threading.Event()], daemon=True).start()
    started.wait()
children.wait_until(children.living_children)
"""
    assert run_script(script) == (0, "", "")


@SLOW
def test_the_drop_in_in_a_daemon_thread_lets_python_exit():
    script = """
import threading; from helpers import children, native_models
model, solver = native_models.crowded()
threading.Thread(target=lambda: print(solver.solve(model)), daemon=True).start()
children.wait_until(children.living_children)
"""
    assert run_script(script) == (0, "", "")


@SLOW
@pytest.mark.skipif((3, 12) <= sys.version_info < (3, 12, 3), reason="no thread can start then")
def test_a_thread_that_outlives_the_main_thread_gets_its_answers():
    script = """
import threading, cpmpy as cp, cpmpy_selnet as sn; from helpers import native_models, truth
def late():
    threading.main_thread().join()
    (solver := sn.CpSolver()).solve(native_models.ring()[0])
    models = {"selnet_race": truth.pigeons(8), "selnet_ortools": cp.boolvar()}
    print(solver.objective_value, *(cp.Model(models[name]).solve(name) for name in models))
threading.Thread(target=late).start()
"""
    assert run_script(script) == (0, "25.0 False True\n", "")


@pytest.fixture
def left_behind(monkeypatch):
    """A solver whose last search winds down until the event is set."""
    solver, stop, release = sn.CPM_selnet(cp.Model(cp.boolvar())), Stop(), threading.Event()

    def long_step(*_):
        stop.request()
        release.wait()
        raise Stopped

    with monkeypatch.context() as patch:
        patch.setattr(Session, "flush", long_step)
        assert not list(solver._search(Request(stop)))
    yield solver, release
    release.set()


def test_a_fork_waits_for_a_search_that_winds_down(left_behind, monkeypatch):
    solver, release = left_behind
    monkeypatch.setattr(threads, "FORK_PATIENCE", PATIENCE)
    threading.Timer(0.1, release.set).start()
    assert exit_code_of(lambda: sys.exit(not solver.solve())) == 0


def test_a_fork_that_has_lost_a_search_says_so(left_behind, monkeypatch):
    def in_fork():
        with pytest.raises(threads.ForkError, match="forked"):
            left_behind[0].solve()
        assert cp.Model(cp.boolvar()).solve("selnet")

    monkeypatch.setattr(threads, "FORK_PATIENCE", 0)
    assert exit_code_of(in_fork) == 0


@SLOW
@pytest.mark.fork
def test_a_fork_right_after_a_time_limit_gets_an_answer():
    script = f"""{HARD}
from helpers import children
sn.support.threads.FORK_PATIENCE = children.PATIENCE
for name in "selnet", "selnet_race":
    (solver := cp.SolverLookup.get(name, model)).solve(time_limit=0.7)
    print(children.exit_code_of(lambda: exit(not solver.solve(assumptions=[out]))), flush=True)
"""
    assert run_script(script)[:2] == (0, "0\n0\n")


@pytest.mark.fork
def test_a_child_that_is_forked_inside_a_cached_property_can_use_it():
    class Lazy:
        @threads.cached_property
        def value(self):
            if os.getpid() == parent:
                is_inside.set()
                release.wait()
            return "computed"

    parent, is_inside, release, heard = os.getpid(), threading.Event(), threading.Event(), Queue()
    threading.Thread(target=lambda: Lazy().value, daemon=True).start()
    is_inside.wait()
    with closing(Child(lambda parent: parent.send(Lazy().value), heard.put)):
        release.set()
        assert heard.get(timeout=PATIENCE) == "computed"


@SLOW
@pytest.mark.skipif(not find_spec("gevent"), reason="needs gevent")
@pytest.mark.parametrize("first", ["", "import cpmpy_selnet"])
def test_a_time_limit_is_kept_under_gevent(first):
    script = f"""{first}
from gevent import monkey; monkey.patch_all(){HARD}
for name in "selnet", "selnet:cadical195", "selnet_ortools", "selnet_race":
    print(cp.Model(model.constraints, ~out).solve(name, time_limit=0.7))
from helpers import native_models
(solver := sn.CpSolver()).solve(native_models.ring()[0])
print(solver.objective_value)
print(sn.compare(cp.Model(out), contenders=["pw_hbit"]))
"""
    _, output, errors = run_script(script)
    assert output == "False\n" * 4 + "25.0\n"
    assert "gevent" in errors.splitlines()[-1]
