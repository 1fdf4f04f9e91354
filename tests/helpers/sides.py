"""Making one side of a race win, by having the other wait until the race is over."""

import time
from math import inf
from threading import Event

from cpmpy_selnet import CPM_selnet_race
from cpmpy_selnet.cpsat.parameters import passing
from cpmpy_selnet.solvers.native import companion, solver
from cpmpy_selnet.solvers.race import referee, sides
from cpmpy_selnet.solvers.race.own_side import OwnSide
from cpmpy_selnet.support.stopping import Stop
from helpers.children import wait_until


def be_patient(monkeypatch):
    """Lift the race's own time limits, so that a slow machine changes no result."""
    for module, name in (referee, "PATIENCE"), (referee, "LAST_CHANCE"), (sides, "LOG_ENDING"):
        monkeypatch.setattr(module, name, 600)
    for name in "STARTING", "SILENCE":
        monkeypatch.setattr(sides, name, inf)


def idle(self, request):
    while not request.stop.is_due:
        time.sleep(0.001)
    yield from ()


def make_win(winner, monkeypatch):
    """In ``selnet_race``. Enumeration comes after the race, and is left as it is."""
    monkeypatch.setattr(CPM_selnet_race, "_head_start", lambda _: 1e12 * (winner == "selnet"))
    if winner != "selnet":
        search = OwnSide.search
        monkeypatch.setattr(OwnSide, "search", lambda s, r: (search if r.wants_all else idle)(s, r))


def leave_to_rivals(monkeypatch):
    """Our side ends at once without an answer, so that the race ends when its rivals have."""
    monkeypatch.setattr(OwnSide, "search", lambda *_: (report for report in ()))


def make_win_natively(winner, monkeypatch):
    """In ``CpSolver``. A CP-SAT that is to lose waits until it is stopped, and then has no time.

    With a time limit, it waits until that has passed and our side has a solution.
    """
    be_patient(monkeypatch)
    monkeypatch.setattr(companion, "HEAD_START", 0 if winner == "selnet" else 1e6)
    solved = solver.solved

    class Wrapper(solver.SolveWrapper):
        def __init__(self):
            super().__init__()
            self.is_stopped = Event()

        def stop_search(self):
            self.is_stopped.set()

    def late(wrapper, model, parameters, callbacks):
        limit, ours = Stop(parameters.max_time_in_seconds), callbacks[-1]
        wait_until(
            lambda: wrapper.is_stopped.is_set() or (limit.is_due and ours.race.best.has_solution)
        )
        with passing(parameters, {"max_time_in_seconds": 0}):
            return solved(wrapper, model, parameters, callbacks)

    if winner == "selnet":
        monkeypatch.setattr(solver, "SolveWrapper", Wrapper)
        monkeypatch.setattr(solver, "solved", late)
