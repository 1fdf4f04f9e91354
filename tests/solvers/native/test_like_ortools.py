"""Programs that use ``CpSolver`` as people do. Each has to see the same on OR-Tools' own class."""

import os
import sqlite3
import threading
import warnings

import pandas as pd
import pytest
from helpers.children import leaving_nothing, wait_until
from helpers.native_models import crowded, ring
from helpers.sides import be_patient, make_win_natively
from ortools.sat.python import cp_model
from ortools.sat.python.cp_model import CpSolver, CpSolverSolutionCallback

import cpmpy_selnet as sn
from cpmpy_selnet.cpsat.proto import listed
from cpmpy_selnet.solvers.native import companion
from cpmpy_selnet.solvers.race.referee import Race

# These differ from run to run, so that only their types can be compared.
EFFORT = ("num", "time", "stats", "info", "log", "response")
CALLED_ELSEWHERE = ("solve", "stopsearch", "searchforallsolutions", "onsolutioncallback")


def public_names(kind):
    names = {name: name.lower().replace("_", "") for name in dir(kind) if name[0] != "_"}
    return [
        n
        for n, plain in names.items()
        if plain == "solvelog" or not plain.startswith(CALLED_ELSEWHERE)
    ]


def reading(holder, kind, x):
    """What each public name of ``kind`` gives on ``holder``, which may be a ``super()``."""
    seen = {}
    for name in public_names(kind):
        plain = name.lower().replace("_", "")
        argument = pd.Series(x) if plain.endswith("values") else x[2]
        if plain.startswith("solution") and plain.endswith("value"):
            argument = x[2].index
        elif plain == "statusname":
            argument = cp_model.OPTIMAL
        takes_one = plain == "statusname" or ("value" in plain and "objective" not in plain)
        try:
            found = getattr(holder, name)
            if callable(found):
                with warnings.catch_warnings():
                    warnings.simplefilter("ignore", DeprecationWarning)
                    found = found(argument) if takes_one else found()
        except (AttributeError, TypeError) as error:  # some are broken in OR-Tools itself
            found = type(error)
        if any(word in plain for word in EFFORT) or "bound" in plain:
            found = type(found)
        seen[name] = list(found) if isinstance(found, pd.Series | list) else found
    return seen


def every_name(solver):
    (model, x), inside = ring(), []

    class Reader(CpSolverSolutionCallback):
        def on_solution_callback(self):
            inside[:] = [reading(own, CpSolverSolutionCallback, x) for own in (self, super())]

    status = solver.solve(model, reader := Reader())
    after = reading(reader, CpSolverSolutionCallback, x)
    return status, inside, after, reading(solver, CpSolver, x), solver.best_objective_bound


def the_old_spelling(solver):
    (model, x), seen = ring(), []

    class Old(CpSolverSolutionCallback):
        def OnSolutionCallback(self):
            seen[:] = self.ObjectiveValue(), self.Value(3 * x[2] + 1)

    return solver.Solve(model, Old()), seen


def a_callback_that_is_an_empty_collection(solver):
    class Collector(CpSolverSolutionCallback):
        __slots__ = ("found",)

        def __len__(self):
            return len(self.found)

        def __setattr__(self, name, value):
            assert name == "found"
            super().__setattr__(name, value)

        def on_solution_callback(self):
            self.found.append(self.objective_value)

    (collector := Collector()).found = []
    solver.solve(ring()[0], collector)
    return collector.found[-1], vars(collector)


def a_callback_that_is_used_twice(solver):
    class Last(CpSolverSolutionCallback):
        def on_solution_callback(self):
            self.last = self.objective_value

    callback = Last()
    return [(solver.solve(ring(n)[0], callback), callback.last) for n in (9, 5)]


def a_callback_in_the_callers_thread(solver):
    database = sqlite3.connect(":memory:")
    database.execute("create table found (value)")

    class Writer(CpSolverSolutionCallback):
        def on_solution_callback(self):
            database.execute("insert into found values (?)", [self.objective_value])

    solver.parameters.num_workers = 1
    solver.solve(ring()[0], Writer())
    best = database.execute("select max(value) from found").fetchone()
    database.close()
    return best


def the_log(solver):
    lines, bounds, parameters = [], [], solver.parameters
    parameters.log_search_progress = parameters.log_to_response = True
    parameters.log_to_stdout, solver.log_callback = False, lines.append
    solver.best_bound_callback, before = bounds.append, str(parameters)
    solver.solve(ring()[0])
    logs = "\n".join(lines), solver.response_proto.solve_log
    ends = [log.rpartition("CpSolverResponse summary")[2].split("\n")[1:4] for log in logs]
    return ends, bounds[-1], str(parameters) == before


def no_solution(solver):
    model, x = ring()
    model.add_assumptions([x[0], x[1]])
    return solver.solve(model), sorted(solver.sufficient_assumptions_for_infeasibility())


def before_any_solve(solver):
    solver.stop_search()
    with pytest.raises(RuntimeError, match="has not been called"):
        _ = solver.objective_value
    return solver.solve(ring()[0])


@pytest.mark.parametrize("winner", ["ortools", "selnet"])
@pytest.mark.parametrize(
    "program",
    [
        every_name,
        the_old_spelling,
        a_callback_that_is_an_empty_collection,
        a_callback_that_is_used_twice,
        a_callback_in_the_callers_thread,
        the_log,
        no_solution,
        before_any_solve,
    ],
)
def test_the_same_as_on_ortools(program, winner, monkeypatch):
    expected, solver = program(CpSolver()), sn.CpSolver()
    make_win_natively(winner, monkeypatch)
    monkeypatch.setattr(cp_model, "CpSolver", sn.CpSolver)  # as one does to reach a library's call
    with leaving_nothing():
        assert program(solver) == expected
    assert solver.winner == winner


@pytest.fixture
def stop_when(monkeypatch):
    """Have another thread stop the solver, once a condition holds of its race."""
    races, threads, run = [], [], Race.run
    monkeypatch.setattr(Race, "run", lambda race, *given: races.append(race) or run(race, *given))

    def stop_when(solver, condition):
        def watch():
            try:
                wait_until(lambda: races and condition(races[0]))
            finally:
                solver.stop_search()

        threads.append(threading.Thread(target=watch))
        threads[-1].start()

    yield stop_when
    for thread in threads:
        thread.join()


class Stopper(CpSolverSolutionCallback):
    def __init__(self, stop, is_in_thread):
        super().__init__()
        self.calls = 0
        thread = threading.Thread(target=stop, args=[self])
        self.start = thread.start if is_in_thread else thread.run

    def on_solution_callback(self):
        self.calls += 1
        self.start()

    def stop_through_super(self):
        super().StopSearch()


@pytest.mark.parametrize("kind", [CpSolver, sn.CpSolver])
@pytest.mark.parametrize("is_in_thread", [False, True])
@pytest.mark.parametrize("way", ["stop_search", "StopSearch", "stop_through_super", "solver"])
def test_ways_to_stop(kind, is_in_thread, way, monkeypatch):
    be_patient(monkeypatch)
    monkeypatch.setattr(companion, "HEAD_START", 0)
    model, solver = crowded(kind)
    stopper = Stopper(lambda own: getattr(own, way, solver.stop_search)(), is_in_thread)
    assert (solver.solve(model, stopper), stopper.calls) == (cp_model.FEASIBLE, 1)
    assert (solver.objective_value, solver.best_objective_bound) == (1, 0)


def test_our_solution_is_shown_with_a_true_status_and_bound(monkeypatch):
    make_win_natively("selnet", monkeypatch)
    (model, solver), seen = crowded(), []

    class Looker(CpSolverSolutionCallback):
        def on_solution_callback(self):
            seen.append((self.response_proto.status, self.response_proto.best_objective_bound))

    solver.parameters.stop_after_first_solution = True
    solver.solve(model, Looker())
    assert (seen, solver.winner) == ([(cp_model.FEASIBLE, 0)], "selnet")


def test_after_the_users_stop_no_solution_of_ours_is_shown(stop_when, monkeypatch):
    make_win_natively("selnet", monkeypatch)
    (model, solver), stopper = crowded(), Stopper(lambda _: None, False)
    stop_when(solver, lambda race: race.best.has_solution)
    assert (solver.solve(model, stopper), stopper.calls) == (cp_model.UNKNOWN, 0)


@pytest.mark.parametrize(
    ("name", "fault", "cause"),
    [
        ("_search", lambda *_: os._exit(9), "crashed with exit code 9"),
        pytest.param(
            "NativeReader", lambda _: bytearray(2**31), "Memory|alloc", marks=pytest.mark.fork
        ),
    ],
)
def test_cp_sat_answers_when_our_side_fails(name, fault, cause, stop_when, monkeypatch):
    be_patient(monkeypatch)
    monkeypatch.setattr(companion, "HEAD_START", 0)
    monkeypatch.setattr(companion, name, fault)
    model, solver = crowded()
    solver.parameters.max_memory_in_mb = 1500
    stop_when(solver, lambda race: race._endings and race.best.has_solution)
    with pytest.warns(RuntimeWarning, match=cause) as caught:
        assert (solver.solve(model), solver.objective_value) == (cp_model.FEASIBLE, 1)
    assert [warning.filename for warning in caught] == [__file__]


def test_our_side_hears_cp_sats_own_solution(monkeypatch):
    def read_late(field):
        litter = [ring(30) for _ in range(9)]  # it would overwrite a response that has been freed
        heard.append(listed(field))
        solver.stop_search()
        return litter and heard[-1]

    monkeypatch.setattr(companion, "HEAD_START", 0)
    monkeypatch.setattr(companion, "listed", read_late)
    monkeypatch.setattr(companion, "_search", lambda *_: None)
    (model, solver), heard = crowded(), []
    solver.solve(model)
    assert heard == [list(solver.response_proto.solution)]
