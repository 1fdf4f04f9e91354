"""How the sides of a race run: the local one in a thread, and each rival in a child process."""

from collections.abc import Callable
from contextlib import closing, suppress
from dataclasses import dataclass, replace
from threading import Lock, Thread
from typing import Any, NamedTuple

from ...search.reports import Report, Reports, Request
from ...support.children import Child, ChildError, Task
from ...support.stopping import Stop, Stopped
from ...support.threads import Background
from .messages import Ended, FinishLog, Message

OURS = "selnet"
STARTING = 5.0  # A fork that is silent for so many seconds may have inherited a held lock.
SILENCE = 1.0  # After so many silent seconds, our own search in a child may be hung.
LOG_ENDING = 3.0  # CP-SAT can be slow to stop, so it gets so many seconds to end its log.


class Rival(NamedTuple):
    """A side that searches in a child process, where its ``task`` sends messages."""

    name: str
    task: Task
    # This translates a solution for the local side.
    read: Callable[[Any], Any] = lambda solution: solution
    is_named: bool = False  # The user has asked for this rival.
    has_log: bool = False
    takes_hints: bool = False  # Only our own search is told the best report so far.


class LocalSide:
    """The side that searches in the caller's process, in a thread of its own."""

    def __init__(self, name: str) -> None:
        self.name, self._stop, self._thread = name, Stop(), Thread()
        # Releasing this lock ends the delay. An Event would stay locked if Ctrl-C came while it was
        # being set, and a SimpleQueue can wait for ever if its timeout is very short.
        self._asleep = Lock()
        self._asleep.acquire()
        # A rival's best solution waits here until the search takes it.
        self._untried: list[Any] = []

    def start(
        self,
        search: Callable[[Request], Reports],
        request: Request,
        bound: Callable[[], int | None],
        delay: float,
        tell: Callable[[Message], None],
    ) -> None:
        """Search after ``delay`` seconds, and ``tell`` each report, and then the end.

        ``bound`` gives the best bound that any side has proved.
        """

        def hint() -> Any:
            return request.hint() or (self._untried.pop()() if self._untried else [])

        def run() -> None:
            own = replace(request, stop=self._stop, is_watched=False, hint=hint, bound=bound)
            try:
                self._asleep.acquire(timeout=delay)
                with suppress(Stopped), closing(search(own)) as reports:
                    for report in reports:
                        tell(report)
            except Exception as error:
                tell(Ended(error))
            else:
                tell(Ended())

        self._stop.start, self._stop.deadline = request.stop.start, request.stop.deadline
        self._thread = Background(run, self.halt)

    def suggest(self, solution: Any) -> None:
        """Have the search try a rival's solution next."""
        self._untried[:] = [solution]

    def wake(self) -> None:
        """Cut the delay short."""
        with suppress(RuntimeError):  # It has been woken already.
            self._asleep.release()

    def halt(self) -> None:
        """Ask the search to end, without waiting for that."""
        self._stop.request()
        self.wake()

    def join(self, stop: Stop) -> None:
        """Wait until the search has ended, or raise ``Stopped``."""
        stop.join(self._thread)


Side = LocalSide | Rival


@dataclass
class RunningRival:
    """A rival whose child process has been started."""

    rival: Rival
    child: Child
    has_begun_log: bool = False

    def pass_on(self, best: Report) -> None:
        if self.rival.takes_hints:
            self.child.news = best

    @property
    def is_stuck_at_start(self) -> bool:
        """Later on, silence proves nothing, because some solvers let no other thread run."""
        return self.child.is_fork and not self.child.has_started and self.child.silence > STARTING

    def is_hung(self, seconds: float) -> bool:
        """Tell whether this is our own search, which never falls silent, and has for so long."""
        child = self.child
        is_running = (child.is_fork or child.has_started) and not child.has_ended
        return self.rival.takes_hints and is_running and child.silence > max(SILENCE, seconds)

    def hanging(self) -> Ended:
        """Return the last message, which a hung child cannot send itself."""
        return Ended(ChildError(f"hangs: no sign of life for {self.child.silence:.1f} s"))

    def close(self, patience: Stop) -> None:
        """Kill the child. One that writes a log first gets some time to finish it."""
        grace = 0.0
        if self.rival.has_log:
            self.child.news = FinishLog()
            grace = LOG_ENDING if self.has_begun_log else patience.seconds_left
        self.child.close(grace)
