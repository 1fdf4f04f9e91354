"""Making one side of a race win, by having the other wait until the race is over."""

import time
from threading import Event

from cpmpy_selnet import CPM_selnet_race
from cpmpy_selnet.cpsat.parameters import passing
from cpmpy_selnet.solvers.native import companion, solver
from cpmpy_selnet.solvers.race.own_side import OwnSide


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


def make_win_natively(winner, monkeypatch):
    """In ``CpSolver``. A CP-SAT that is to lose waits until it is stopped, and then has no time."""
    monkeypatch.setattr(companion, "HEAD_START", 0 if winner == "selnet" else 1e6)
    solved = solver.solved

    class Wrapper(solver.SolveWrapper):
        def __init__(self):
            super().__init__()
            self.is_stopped = Event()

        def stop_search(self):
            self.is_stopped.set()

    def late(wrapper, model, parameters, callbacks):
        wrapper.is_stopped.wait(min(parameters.max_time_in_seconds, 30))
        with passing(parameters, {"max_time_in_seconds": 0}):
            return solved(wrapper, model, parameters, callbacks)

    if winner == "selnet":
        monkeypatch.setattr(solver, "SolveWrapper", Wrapper)
        monkeypatch.setattr(solver, "solved", late)
