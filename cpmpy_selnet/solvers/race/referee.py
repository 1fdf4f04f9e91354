"""One race: starting the sides, merging what they find, and ending them."""

import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, suppress
from enum import Enum, auto
from functools import partial
from queue import Empty, Queue
from typing import Any

from ...search.reports import Report, Reports, Request, merged
from ...support.children import Child
from ...support.signals import sheltered
from ...support.stopping import POLL, Stop, Stopped
from ...support.text import say
from .failures import Ending, described, fatal_error, shared_refusal
from .messages import Declined, Ended, LogLine, Message, Statistics
from .sides import OURS, LocalSide, Rival, RunningRival, Side

# The losers get so many seconds to end, or half of what the race has taken if that is more.
PATIENCE = 0.2
# Beside a rival's final answer, the local side gets only this share, and then winds down alone.
LOSERS_SHARE = 0.05
LAST_CHANCE = 2.0  # The others get so many seconds to find an answer that excuses a failure.

Finding = tuple[str | None, Report]  # A side's name comes with what it has found.


class _Stage(Enum):
    OPEN = auto()  # The sides' findings count.
    CALLED_OFF = auto()  # The model has changed, so the sides are only ended.
    OVER = auto()  # Nobody reads the inbox any more, though the local side may still wind down.


def _warn(text: str) -> None:
    warnings.warn(text, RuntimeWarning, stacklevel=2)


class Race:
    """Runs the local side in a thread, and the rivals in children, until one has a final answer.

    ``sign`` is 1 to minimise, -1 to maximise, and 0 without an objective. ``warn`` gets the text of
    a warning about failed sides.
    """

    def __init__(self, sign: int, local: str = OURS, warn: Callable[[str], None] = _warn) -> None:
        self.best = Report()
        self.winner: str | None = None  # This side gave the proof, or else the best solution.
        self.statistics: dict[str, Any] | None = None  # These are the latest that a rival has sent.
        self._sign, self._warn = sign, warn
        self._local = LocalSide(local)
        self._running: list[RunningRival] = []
        self._inbox: Queue[tuple[Side, Message]] = Queue()
        self._endings: list[Ending] = []
        self._stage = _Stage.OPEN

    @property
    def is_settled(self) -> bool:
        """Whether the best report is a final answer."""
        return self.best.is_complete or (self.best.has_solution and not self._sign)

    def is_decided(self, is_enough: Callable[[Report], bool]) -> bool:
        """Tell whether the best report is final, or is a solution that is good enough."""
        return self.is_settled or (self.best.has_solution and is_enough(self.best))

    @sheltered
    def run(
        self,
        request: Request,
        search: Callable[[Request], Reports],
        rivals: Sequence[Rival],
        is_enough: Callable[[Report], bool],
        head_start: float = 0,
        earlier: Callable[[], Finding] = lambda: (None, Report()),
    ) -> Reports:
        """Yield the best that is known, whenever that changes, until it is final or ``is_enough``.

        The local side has ``head_start`` seconds alone, or if that is negative, the rivals have.
        A race that ends without a final answer falls back on what was found ``earlier``.
        """
        try:
            delay = min(max(-head_start, 0), request.stop.seconds_left / 2) if rivals else 0
            self._local.start(search, request, lambda: self.best.bound, delay, self._hear_locally)
            for name, report in self._findings(request, list(rivals), head_start):
                if self._take(name, report):
                    is_decided = self.is_decided(is_enough)
                    if is_decided:
                        self._local.halt()
                    yield self.best
                    if is_decided:
                        break
            if not self.is_settled and self._take(*earlier()):
                yield self.best
        finally:
            self._end_sides(request)
            self._judge()
        is_abandoned = len(self._endings) > len(rivals) and not self._has_answer
        if is_abandoned and (refusal := shared_refusal(self._endings)):
            raise refusal

    def call_off(self) -> None:
        """The model is about to change, so what the sides find from now on is of no use."""
        if self._stage is _Stage.OPEN:
            self._stage = _Stage.CALLED_OFF
        self.end_local_side(Stop())

    def end_local_side(self, stop: Stop) -> None:
        """Wait until the local side's solver is free again, or raise ``Stopped``."""
        self._local.halt()
        self._local.join(stop)

    def wait_if_over(self) -> None:
        """Give a local side that has outlasted the race a moment more to wind down."""
        if self._stage is _Stage.OVER:
            with suppress(Stopped):
                self._local.join(Stop(PATIENCE))

    @property
    def _has_answer(self) -> bool:
        return self.best.has_solution or self.best.is_complete

    def _findings(
        self, request: Request, waiting: list[Rival], head_start: float
    ) -> Iterator[Finding]:
        """Start the rivals when it is time, and listen for as long as a side may still help."""
        sides, starting_time = len(waiting) + 1, request.stop.elapsed + head_start
        last_chance = None
        while len(self._endings) < sides and self._stage is _Stage.OPEN:
            if request.stop.is_due:  # What has come in time still counts.
                for _ in range(self._inbox.qsize()):
                    if self._stage is _Stage.OPEN:
                        yield from self._read(*self._inbox.get(), request)
                return
            # Until the rivals have started, the only ending can be that of the local side.
            while waiting and (request.stop.elapsed >= starting_time or self._endings):
                self._start(waiting.pop(0))
            try:
                side, message = self._inbox.get(timeout=POLL / 2 if waiting else POLL)
            except Empty:
                self._count_silence()
            else:
                yield from self._read(side, message, request)
            if not self._fatal_error():
                last_chance = None
            elif (last_chance := last_chance or Stop(LAST_CHANCE)).is_due:
                return

    def _start(self, rival: Rival) -> None:
        try:
            self._running.append(RunningRival(rival, Child(rival.task, partial(self._hear, rival))))
        except Exception as error:
            self._hear(rival, error)

    def _hear(self, rival: Rival, message: Message | Exception | None) -> None:
        """A ``Child`` tells of its end with None, or with the exception that has ended it."""
        if message is None or isinstance(message, Exception):
            message = Ended(message)
        self._inbox.put((rival, message))

    def _hear_locally(self, message: Message) -> None:
        """The local side can outlast the race, and then nobody would read of its failure."""
        self._inbox.put((self._local, message))
        if self._stage is _Stage.OVER and isinstance(message, Ended):
            ending = Ending(self._local, message.error)
            if ending.is_failure:
                self._warn(described([ending]))

    def _read(self, side: Side, message: Message, request: Request) -> list[Finding]:
        """Act on a message. Returns the finding in it, if there is one."""
        match message:
            case Report() if isinstance(side, Rival) and message.has_solution:
                return [(side.name, message._replace(solution=side.read(message.solution)))]
            case Report():
                return [(side.name, message)]
            case LogLine(text):
                print(text, flush=True)
                for running in self._running:
                    running.has_begun_log |= running.rival is side
            case Statistics(figures):
                self.statistics = figures
            case Ended(error):
                self._endings.append(Ending(side, error))
                self._local.wake()  # A rival that has ended needs no head start.
                if isinstance(error, Declined) and request.verbose:
                    say(f"{side.name} declines the model: {error}")
        return []

    def _take(self, name: str | None, report: Report) -> bool:
        """Merge a side's report into the best one, and pass that on. Returns whether it changed."""
        before, self.best = self.best, merged(self.best, report, self._sign)
        if self.best is before:
            return False
        is_better = self.best.has_new_solution(before)
        if is_better or self.best.is_complete:
            self.winner = name
        if is_better and name != self._local.name:
            self._local.suggest(self.best.solution)
        for running in self._running:
            running.pass_on(self.best)
        return True

    def _count_silence(self) -> None:
        """Count our own waits, because the clock also runs while the program is suspended."""
        for running in list(self._running):
            running.child.silence += POLL
            if running.is_stuck_at_start:
                self._close(running, Stop(POLL))
                self._running.remove(running)
                self._inbox.put((running.rival, running.hanging()))

    def _end_sides(self, request: Request) -> None:
        self._local.halt()
        half = request.stop.elapsed / 2
        seconds = min(max(PATIENCE, half), request.stop.seconds_left + PATIENCE / 2)
        has_lost = self.is_settled and self.winner != self._local.name
        patience, local_patience = Stop(seconds), Stop(seconds * (LOSERS_SHARE if has_lost else 1))
        with ExitStack() as stack:  # Each child is closed, whatever happens to another.
            for running in self._running:
                stack.callback(self._close, running, patience)
                if running.is_hung(half):
                    self._inbox.put((running.rival, running.hanging()))
        with suppress(Stopped):
            self._local.join(local_patience)
        self._stage = _Stage.OVER
        while not self._inbox.empty():  # Logs and failures still count, but findings come too late.
            self._read(*self._inbox.get(), request)

    def _close(self, running: RunningRival, patience: Stop) -> None:
        try:
            running.close(patience)
        except OSError as error:
            self._hear(running.rival, error)

    def _fatal_error(self) -> Exception | None:
        return fatal_error(self._endings, self.best.has_solution, self.is_settled)

    def _judge(self) -> None:
        """Warn once of all the failures that are excused, and raise one that is not."""
        error = self._fatal_error()
        if excused := [e for e in self._endings if e.is_failure and e.error is not error]:
            self._warn(described(excused))
        if error:
            raise error
