"""The time limit at every step, and signals: the best solution stays, and solving goes on."""

import gc
import random
import signal
import sys
import threading
import time
import weakref
from itertools import count

import cpmpy as cp
import pytest
from cpmpy.exceptions import NotSupportedError
from cpmpy.solvers.solver_interface import ExitStatus
from helpers.children import exit_code_of, leaving_nothing, run_script, signal_soon, wait_until
from helpers.clocks import TickingClock
from helpers.truth import brute_force, enumerated, pigeons, values_of

import cpmpy_selnet as sn
from cpmpy_selnet.encoding import outbox
from cpmpy_selnet.support import stopping, threads

x, z = cp.boolvar(shape=7, name="x"), cp.intvar(0, 3, name="z")
VARIABLES = [*x, z]
CONSTRAINTS = [
    cp.sum(x) == z + 2,
    x[0].implies(cp.sum(x[2:]) <= 1),
    cp.sum(x * [13, 29, 7, 41, 18, 23, 5]) >= 99,
    x[1] | ~x[3],
]
OBJECTIVE = cp.sum(x * [4, 9, 2, 11, 6, 6, 1]) + 3 * (x[1] & x[4]) - z
TRUTH = brute_force(CONSTRAINTS, VARIABLES, OBJECTIVE)
BEST = min(TRUTH.values())
SLOW = pytest.mark.slow


@pytest.fixture
def limits(monkeypatch):
    """Time limits that fall on the first look at the clock, on the second, and so on."""
    monkeypatch.setattr(outbox, "BATCH", 9)
    clock = TickingClock(monkeypatch)
    return count(clock.tick, clock.tick)


@pytest.mark.parametrize("name", ["glucose4", pytest.param("cadical195", marks=SLOW)])
@pytest.mark.parametrize("strategy", ["auto", "cores", "bounds"])
@pytest.mark.parametrize("starts_afresh", [True, False])
def test_optimising_stops_at_every_step(limits, name, strategy, starts_afresh):
    model, statuses, solver = cp.Model(CONSTRAINTS, minimize=OBJECTIVE), [], None
    while ExitStatus.OPTIMAL not in statuses:
        solver = sn.CPM_selnet(model, name) if starts_afresh or not solver else solver
        if solver.solve(time_limit=next(limits), strategy=strategy):
            assert solver.objective_bound() <= BEST <= solver.objective_value()
            assert solver.objective_value() == TRUTH[values_of(VARIABLES)]
        statuses.append(solver.status().exitstatus)
        if starts_afresh or ExitStatus.OPTIMAL in statuses:
            assert solver.solve(strategy=strategy)
            assert solver.objective_value() == TRUTH[values_of(VARIABLES)] == BEST
            assert solver.solveAll() == list(TRUTH.values()).count(BEST)
    assert {ExitStatus.UNKNOWN, ExitStatus.OPTIMAL} <= set(statuses)
    assert ExitStatus.FEASIBLE in statuses or not starts_afresh  # It may get there in one go.


@pytest.mark.parametrize("name", ["selnet", pytest.param("selnet_race", marks=SLOW)])
@pytest.mark.parametrize("objective", [None, z])
def test_enumeration_stops_at_every_step(limits, name, objective):
    wanted = brute_force(CONSTRAINTS, VARIABLES, objective)
    if objective is not None:
        wanted = [values for values in wanted if wanted[values] == max(wanted.values())]
    counts, status = [], None
    while status is not ExitStatus.OPTIMAL:
        solver = cp.SolverLookup.get(name, cp.Model(CONSTRAINTS, maximize=objective))
        counts.append(solver.solveAll(time_limit=next(limits)))
        status = solver.status().exitstatus
        assert status is not ExitStatus.UNSATISFIABLE
        assert sorted(enumerated(solver, VARIABLES)) == sorted(wanted)
    assert (counts[0], counts[-1]) == (0, len(wanted))
    assert len(set(counts)) > 2


@pytest.mark.parametrize("name", ["selnet", "selnet_race"])
def test_a_solution_that_a_callback_rules_out_does_not_stay(monkeypatch, name):
    clock, solver = TickingClock(monkeypatch), cp.SolverLookup.get(name, cp.Model(minimize=z))

    def display():
        solver.add(z != z.value())
        clock.now += 10**9

    assert not solver.solve(time_limit=10**9, display=display)
    assert (solver.status().exitstatus, z.value()) == (ExitStatus.UNKNOWN, None)


@SLOW
@pytest.mark.parametrize("name", ["selnet", "selnet:cadical195", "selnet_race"])
def test_python_can_exit_while_a_search_winds_down(name):
    script = "import cpmpy; from helpers import truth; cpmpy.Model(truth.pigeons(14)).solve"
    assert run_script(f"{script}({name!r}, time_limit=0.5)") == (0, "", "")


def test_a_step_that_outlasts_the_stop_is_left_behind_and_joined():
    worker, stop, release, done = stopping.Worker(), stopping.Stop(), threading.Event(), []

    def steps():
        stop.request()
        release.wait()
        done.append(True)
        yield

    with pytest.raises(stopping.Stopped):
        list(worker.relay(steps(), stop, lambda: None))
    assert not done
    release.set()
    worker.join()
    assert done


def threads_of_steps(worker):
    def steps():
        yield threading.current_thread()

    return list(worker.relay(steps(), stopping.Stop(), lambda: None))


def test_calls_in_a_row_share_a_thread_which_then_ends():
    worker = stopping.Worker()
    with leaving_nothing():
        wait_until(lambda: threads_of_steps(worker) == threads_of_steps(worker))


def test_no_call_is_lost_while_the_thread_ends():
    worker, rng = stopping.Worker(), random.Random(0)
    for _ in range(100):
        assert threads_of_steps(worker) != [threading.current_thread()]
        time.sleep(rng.uniform(0.8, 1.1) * threads.LINGERING)


def solves_under(solver, literal):
    assert solver.solve(assumptions=[literal])
    assert literal.value()


def test_a_solver_is_free_for_a_fork_and_the_collector_after_each_call():
    solver = sn.CPM_selnet(cp.Model(cp.sum(x) == 3))
    solves_under(solver, x[0])
    assert exit_code_of(solves_under, solver, ~x[0]) == 0
    solves_under(solver, x[1])
    reference = weakref.ref(solver)
    del solver
    gc.collect()
    assert reference() is None


def slow_handler_during_a_step():
    def handler(*_):
        stop.request()
        time.sleep(2 * stopping.POLL)

    def steps():
        time.sleep(stopping.POLL / 2)
        signal.pthread_kill(threading.main_thread().ident, signal.SIGTERM)
        yield interrupted.wait()

    stop, interrupted = stopping.Stop(), threading.Event()
    signal.signal(signal.SIGTERM, handler)
    with pytest.raises(stopping.Stopped):
        next(stopping.Worker().relay(steps(), stop, interrupted.set))


def test_a_signal_handler_that_outlasts_the_wait_is_no_hang():
    assert exit_code_of(slow_handler_during_a_step) == 0


def signalled_optimisation(name, number):
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(1))
    escape = cp.boolvar()
    model = cp.Model([escape | clause for clause in pigeons(14)], minimize=5 * escape)
    solver = cp.SolverLookup.get(name, model)
    keywords = {"symmetry_level": 0, "num_workers": 1} if name == "selnet_race" else {}
    with pytest.raises(KeyboardInterrupt if number == signal.SIGINT else SystemExit):
        solver.solve(display=lambda: signal_soon(number), **keywords)
    assert solver.status().exitstatus is ExitStatus.FEASIBLE
    assert (solver.objective_value(), escape.value()) == (5, True)
    solver += escape
    assert solver.solve()
    assert solver.status().exitstatus is ExitStatus.OPTIMAL
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


@pytest.mark.parametrize("number", [signal.SIGINT, pytest.param(signal.SIGTERM, marks=SLOW)])
@pytest.mark.parametrize("name", ["selnet", "selnet:cadical195", "selnet_race"])
def test_a_signal_keeps_the_best_solution(name, number):
    assert exit_code_of(signalled_optimisation, name, number) == 0


def signalled_blocking_search(name, number):
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    solver = sn.CPM_selnet(cp.Model(pigeons(16)), name)
    assert solver.native_model  # This posts the clauses, so that the signal meets the search.
    signal_soon(number)
    with pytest.raises(KeyboardInterrupt):
        solver.solve()
    with pytest.raises(NotSupportedError, match="after Ctrl-C"):
        solver.solve()


def test_signals_reach_a_solver_that_cannot_be_stopped():
    assert exit_code_of(signalled_blocking_search, "kissat", signal.SIGINT) == 0
    assert exit_code_of(signalled_blocking_search, "kissat", signal.SIGTERM) == -signal.SIGTERM


@pytest.mark.parametrize("name", ["selnet", "selnet_ortools", "selnet_race"])
@pytest.mark.parametrize("method", ["solve", "solveAll"])
def test_the_models_status_after_ctrl_c(name, method):
    def press():
        raise KeyboardInterrupt

    escape = cp.boolvar()
    model = cp.Model(cp.sum(x) == 3, minimize=escape)
    assert model.solve(name)
    if method == "solve":  # The optimum stays out of reach.
        model += [escape | clause for clause in pigeons(14)]
    with pytest.raises(KeyboardInterrupt):
        getattr(model, method)(name, display=press)
    assert (model.status().exitstatus, cp.sum(x).value()) == (ExitStatus.FEASIBLE, 3)
    assert model.status().runtime > 0


def test_no_status_outlives_ctrl_c_while_the_model_is_read():
    model = cp.Model(minimize=z)
    assert model.solve("selnet")

    class Pressing(list):
        def __iter__(self):
            raise KeyboardInterrupt

    model.constraints.append(Pressing())
    with pytest.raises(KeyboardInterrupt):
        model.solve("selnet")
    assert model.status().exitstatus is ExitStatus.UNKNOWN


def test_a_solver_of_its_own_and_a_bad_argument_leave_the_models_status():
    model = cp.Model(minimize=z)
    assert model.solve("selnet")
    with pytest.raises(ZeroDivisionError):
        sn.CPM_selnet(model).solve(display=lambda: 1 / 0)
    with pytest.raises(TypeError, match="display"):
        model.solve("selnet", display=5)
    assert model.status().exitstatus is ExitStatus.OPTIMAL
