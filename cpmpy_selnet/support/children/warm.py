"""Where there is no fork, an interpreter is kept warm for the next task."""

import atexit
import os
from collections import defaultdict
from contextlib import suppress
from threading import Lock

from .connection import Connection
from .parent import ChildError

MOST_SPARES = 2  # Each rival of a default race needs one.
# A user's fork must neither use nor end its parent's interpreters, so they are listed by process.
_spares: defaultdict[int, list["Seat"]] = defaultdict(list)


class Seat:
    """The place of one child process. An interpreter in it serves one task after another.

    A task holds ``turn`` until it has left the seat, which may be after the next has taken it.
    """

    def __init__(self, connection: Connection, is_kept: bool = False) -> None:
        self.connection, self.is_kept, self.turn = connection, is_kept, Lock()

    @classmethod
    def warm(cls) -> "Seat":
        """Take the spare that has waited longest, or else start an interpreter to be kept."""
        try:
            return _spares[os.getpid()].pop(0)
        except IndexError:
            return cls(Connection(), is_kept=True)

    def offer(self) -> None:
        """Let the next task have this seat, unless there are enough spares."""
        spares = _spares[os.getpid()]
        self.is_kept = self.is_kept and len(spares) < MOST_SPARES
        if self.is_kept:
            spares.append(self)

    def refill(self) -> None:
        """Start another interpreter, if this seat's is gone."""
        if not self.connection.is_alive:
            self.connection.close()
            self.connection = Connection()

    def leave(self) -> None:
        """Wait until a kept interpreter is fit for the next task, or end any other child."""
        if self.is_kept and self.connection.is_alive:
            with suppress(ChildError):  # It is replaced next, and its task has no use for it.
                self.connection.wait_until_ready()
        if not self.is_kept:
            self.connection.close()


@atexit.register
def dismiss_spares() -> None:
    """End the interpreters that wait for a task."""
    for seat in _spares.pop(os.getpid(), []):
        seat.is_kept = False
        seat.connection.kill()
        with seat.turn:
            seat.connection.close()
