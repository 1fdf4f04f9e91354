"""One race: starting the sides, merging what they find, and the rule for a side that fails."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing, suppress
from dataclasses import replace
from math import inf
from queue import Empty, Queue
from threading import Event, Thread
from typing import Any, NamedTuple
from warnings import warn

from ...search.reports import Report, Reports, Request, merged
from ...support.children import Child, ChildError, Task
from ...support.stopping import POLL, Stop, Stopped
from ...support.text import say

OURS = "selnet"
PATIENCE = 0.2  # seconds for our side to end once it has lost, or half of what the race has taken
LAST_CHANCE = 2.0  # seconds that the others have for a final answer, once a side has failed
LOG_ENDING = 3.0  # seconds for a rival to end a log that it has begun; CP-SAT can be slow to stop
STARTING = 5.0  # seconds for a fork to say that it is alive; it may have inherited a held lock
SILENCE = 1.0  # seconds, and half of the race, after which our own search in a child counts as hung


class Declined(Exception):
    """A side does not support the model. Its argument is the refusal that says why."""


class Rival(NamedTuple):
    """A side that searches in a child process.

    Its task sends reports, lines of a log, or a dictionary of statistics.
    """

    name: str
    task: Task
    read: Callable[[Any], Any] = lambda solution: solution  # into the terms of the local side
    has_log: bool = False  # then it is told to finish the log at the end
    takes_hints: bool = False  # as its news; it is our search, which never blocks its signs of life


class Race:
    """Runs the local side in a thread, and the rivals in children, until one has a final answer.

    ``sign`` is 1 to minimise, -1 to maximise, and 0 without an objective. A side may decline. Any
    other exception of a side is raised, unless another soon has a final answer: then it is a
    warning. The local side has ``head_start`` seconds alone, or if that is negative, the rivals.
    """

    def __init__(self, sign: int, head_start: float = 0, local: str = OURS) -> None:
        self.best, self.is_decided = Report(), False
        self.winner: str | None = None  # the side that gave the proof, or else the best solution
        self.statistics: dict[str, Any] | None = None  # the latest that a rival has sent
        self._sign, self._local, self._stop = sign, local, Stop()
        self._head_start = head_start
        self._thread = Thread()
        self._children: dict[Child, Rival] = {}
        # From a rival or the local side: what it has sent, and at its end an exception or None.
        self._news: Queue[tuple[Rival | None, Any]] = Queue()
        self._hints: list[Callable[[], Any]] = []  # the latest that the local side has not taken
        self._refusals: list[Exception] = []
        self._failures: list[tuple[str, Exception]] = []
        self._has_concluded = Event()
        self._is_over = self._is_called_off = self._has_logged = False

    def run(
        self,
        request: Request,
        search: Callable[[Request], Reports],
        rivals: Sequence[Rival],
        is_enough: Callable[[Report], bool],
    ) -> Reports:
        """Yield the best that is known, whenever that changes. A proof is always enough."""
        self._stop.start, self._stop.deadline = request.stop.start, request.stop.deadline
        try:
            self._thread = Thread(target=self._compete, args=(search, request), name=OURS)
            self._thread.start()
            for rival, news in self._listen(request, list(rivals)):
                if self.best is not (best := merged(self.best, news, self._sign)):
                    self._take(best, rival)
                    self.is_decided = self._is_settled or bool(best.solution and is_enough(best))
                    if self.is_decided:
                        self._stop.request()
                    yield best
                    if self.is_decided:
                        return
        finally:
            self._conclude(request)
        if len(self._refusals) > len(rivals):
            raise self._refusals[0]

    def call_off(self) -> None:
        """The model is about to change, so what the sides find from now on is of no use."""
        self._is_called_off = True
        self._stop.request()
        self.join(Stop())

    def join(self, stop: Stop) -> None:
        """Wait until the local side has ended."""
        stop.join(self._thread)

    @property
    def _is_settled(self) -> bool:
        return self.best.is_complete or (self.best.has_solution and not self._sign)

    def _compete(self, search: Callable[[Request], Reports], request: Request) -> None:
        own = replace(
            request,
            stop=self._stop,
            is_watched=False,
            hint=lambda: request.hint() or (self._hints.pop()() if self._hints else []),
            bound=lambda: self.best.bound,
        )
        try:
            self._has_concluded.wait(-self._head_start)
            with suppress(Stopped), closing(search(own)) as reports:
                for report in reports:
                    self._news.put((None, report))
            self._news.put((None, None))
        except Exception as error:
            if self._is_over and not isinstance(error, Declined):
                _warn_of(self._local, error)
            self._news.put((None, error))

    def _start(self, rival: Rival) -> None:
        try:
            self._children[Child(rival.task, lambda news: self._news.put((rival, news)))] = rival
        except OSError as error:
            self._news.put((rival, error))

    def _take(self, best: Report, rival: Rival | None) -> None:
        """Make this the best that is known, and pass it on."""
        is_better, self.best = best.has_new_solution(self.best), best
        if is_better or best.is_complete:
            self.winner = rival.name if rival else self._local
        if is_better and rival:
            self._hints[:] = [best.solution]
        for child in (child for child, other in self._children.items() if other.takes_hints):
            child.news = best

    def _listen(
        self, request: Request, waiting: list[Rival]
    ) -> Iterator[tuple[Rival | None, Report]]:
        running, last_chance, unread = len(waiting) + 1, None, inf
        starting_time = request.stop.elapsed + self._head_start
        while running and not self._is_called_off and not (last_chance and last_chance.is_due):
            if request.stop.is_due:  # what has come in time still counts
                unread = min(unread - 1, self._news.qsize())
            if unread <= 0:
                raise Stopped
            while waiting and (request.stop.elapsed >= starting_time or running == len(waiting)):
                self._start(waiting.pop())
            try:
                rival, news = self._news.get(timeout=POLL / 2 if waiting else POLL)
            except Empty:
                self._count_silence()
                continue
            if isinstance(news, Report):
                if rival and news.has_solution:
                    news = news._replace(solution=rival.read(news.solution))
                yield rival, news
            else:
                running -= not isinstance(news, str | dict)
                self._note(rival, news, request)
                last_chance = last_chance or (Stop(LAST_CHANCE) if self._failures else None)

    def _count_silence(self) -> None:
        """By our waits and not by the clock, which also runs while the program is suspended."""
        for child, rival in list(self._children.items()):
            child.silence += POLL
            # Once it has started, silence proves nothing: some solvers hold the interpreter.
            if child.is_fork and not child.has_started and child.silence > STARTING:
                child.close()
                del self._children[child]
                self._news.put((rival, _hanging(child)))

    def _note(self, rival: Rival | None, news: Any, request: Request) -> None:
        name = rival.name if rival else self._local
        if isinstance(news, str):
            print(news, flush=True)
            self._has_logged = True
        elif isinstance(news, dict):
            self.statistics = news
        elif isinstance(news, Declined):
            self._refusals.append(news.args[0])
            if request.verbose:
                say(f"{name} declines the model: {news}")
        elif isinstance(news, Exception):
            self._failures.append((name, news))

    def _conclude(self, request: Request) -> None:
        self._stop.request()
        self._has_concluded.set()
        half = request.stop.elapsed / 2
        ending = Stop(min(max(PATIENCE, half), request.stop.seconds_left + PATIENCE / 2))
        with ExitStack() as stack:
            for child, rival in self._children.items():
                is_due = rival.takes_hints and (child.is_fork or child.has_started)
                if is_due and not child.has_ended and child.silence > max(SILENCE, half):
                    self._failures.append((rival.name, _hanging(child)))
                child.news = "stop" if rival.has_log else child.news
                grace = LOG_ENDING if self._has_logged else ending.seconds_left
                stack.callback(child.close, grace * rival.has_log)
        with suppress(Stopped):
            self.join(ending)
        self._is_over = True
        while not self._news.empty():
            self._note(*self._news.get(), request)
        for name, error in self._failures:
            if not self._is_settled:
                raise error
            _warn_of(name, error)


def _hanging(child: Child) -> ChildError:
    return ChildError(f"hangs: no sign of life for {child.silence:.1f} s")


def _warn_of(name: str, error: Exception) -> None:
    warn(f"{name} failed in the race: {error!r}", RuntimeWarning, stacklevel=2)
