"""A clock for stopping at a chosen step."""

from cpmpy_selnet.support import stopping


class TickingClock:
    """Moves on whenever it is read, and so far that CP-SAT's own clock never decides."""

    tick = 100

    def __init__(self, monkeypatch):
        self.now = 0
        monkeypatch.setattr(stopping, "time", self)

    def monotonic(self):
        self.now += self.tick
        return self.now
