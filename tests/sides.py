"""Making one side of a race win, by having the other wait until the race is over."""

import time

from cpmpy_selnet.solvers import sides
from cpmpy_selnet.solvers.native import contest

CLASSES = {"selnet": sides.SatSide, "ortools": sides.CpSatSide}


def idle(self, request):
    while not request.stop.is_due:
        time.sleep(0.001)
    yield from ()


def make_win(winner, monkeypatch):
    """In ``selnet_race``. Enumeration comes after the race, and is left as it is."""
    [loser] = (side for name, side in CLASSES.items() if name != winner)
    search = loser.search
    monkeypatch.setattr(loser, "search", lambda s, r: (search if r.wants_all else idle)(s, r))


def make_win_natively(winner, monkeypatch):
    """In ``CpSolver``, which needs a response of CP-SAT's even if that has done nothing."""
    search = contest.Contest._search_natively

    def late(self, request):
        yield from idle(self, request)
        self.native.parameters.max_time_in_seconds = 0
        yield from search(self, request)

    if winner == "selnet":
        monkeypatch.setattr(contest, "HEAD_START", 0)
        monkeypatch.setattr(contest.Contest, "_search_natively", late)
    else:
        monkeypatch.setattr(contest.Contest, "_search_on_sat", idle)
