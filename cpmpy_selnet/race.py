"""Searches on one model at once. They help each other, and the first proof ends them all."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, suppress
from dataclasses import replace
from queue import Empty, Queue
from threading import Thread
from typing import Any, NamedTuple
from warnings import warn

from .search.reports import Report, Reports, Request, merged
from .support.stopping import POLL, Stop, Stopped
from .support.text import say

PATIENCE = 0.2  # seconds for the loser to end, or else half of what the race has taken
LAST_CHANCE = 2.0  # seconds that one side has for a proof, once the other has failed


class Declined(Exception):
    """A side does not support the model. The refusal that says why is its ``__cause__``."""


class Side(NamedTuple):
    """A solution that it reports is a function, which returns a hint for the other sides."""

    name: str
    search: Callable[[Request], Reports]


class Race:
    """``sign`` is 1 to minimise, -1 to maximise, and 0 without an objective.

    A side may decline. Any other exception of a side is raised, unless another side soon has a
    proof: then it is a warning.
    """

    def __init__(self, sides: Sequence[Side], sign: int) -> None:
        self.best = Report()
        self.winner: str | None = None  # the side that gave the proof, or else the best solution
        self._sides, self._sign = sides, sign
        self._stop = Stop()
        self._threads: list[Thread] = []
        self._news: Queue[tuple[Side, Report | Exception | None]] = Queue()  # None: it has ended
        self._refusals: list[Declined] = []
        self._failures: list[tuple[Side, Exception]] = []
        self._is_over = self.is_called_off = False

    def run(self, request: Request, is_enough: Callable[[Report], bool]) -> Reports:
        """The best that is known, whenever that changes. A proof is always enough."""
        stop, hint = request.stop, request.hint()
        self._stop.start, self._stop.deadline = stop.start, stop.deadline
        inboxes = {side.name: [lambda: hint] if hint else [] for side in self._sides}
        try:
            for side in self._sides:
                self._start(side, request, inboxes[side.name])
            for side, news in self._listen(request):
                before, self.best = self.best, merged(self.best, news, self._sign)
                is_better = self.best.solution is not before.solution
                if is_better or self.best.is_complete:
                    self.winner = side.name
                for name in inboxes.keys() - {side.name} if is_better else ():
                    inboxes[name][:] = [self.best.solution]
                if self._is_settled or (self.best.solution and is_enough(self.best)):
                    self._stop.request()
                    yield self.best
                    return
                if self.best is not before:
                    yield self.best
        finally:
            self._conclude(request)
        if len(self._refusals) == len(self._sides):
            raise self._refusals[0].__cause__ or self._refusals[0]

    def call_off(self) -> None:
        """The model is about to change, so what the sides find from now on is of no use."""
        self.is_called_off = True
        self._stop.request()
        self.join(Stop())

    def join(self, stop: Stop) -> None:
        for thread in self._threads:
            stop.join(thread)

    @property
    def _is_settled(self) -> bool:
        return self.best.is_complete or (self.best.solution is not None and not self._sign)

    def _start(self, side: Side, request: Request, inbox: list[Any]) -> None:
        own = replace(
            request,
            stop=self._stop,
            is_watched=False,
            has_rival=True,
            hint=lambda: inbox.pop()() if inbox else [],
            bound=lambda: self.best.bound,
        )

        def compete() -> None:
            try:
                with suppress(Stopped), closing(side.search(own)) as reports:
                    for report in reports:
                        self._news.put((side, report))
            except Exception as error:
                if self._is_over and not isinstance(error, Declined):
                    _warn_of(side, error)
                self._news.put((side, error))
            finally:
                self._news.put((side, None))

        self._threads.append(Thread(target=compete, name="selnet"))
        self._threads[-1].start()

    def _listen(self, request: Request) -> Iterator[tuple[Side, Report]]:
        running, last_chance = len(self._threads), None
        while running and not self.is_called_off and not (last_chance and last_chance.is_due):
            if request.stop.is_requested:
                self._stop.request()
            try:
                side, news = self._news.get(timeout=POLL)
            except Empty:
                request.stop.check()
                continue
            if isinstance(news, Report):
                yield side, news
            elif news is None:
                running -= 1
            else:
                self._note(side, news, request)
                last_chance = Stop(LAST_CHANCE) if self._failures else None

    def _note(self, side: Side, error: Exception, request: Request) -> None:
        if not isinstance(error, Declined):
            self._failures.append((side, error))
            return
        self._refusals.append(error)
        if request.verbose:
            say(f"{side.name} declines the model: {error}")

    def _conclude(self, request: Request) -> None:
        self._stop.request()
        patience = max(PATIENCE, request.stop.elapsed / 2)
        with suppress(Stopped):
            self.join(Stop(min(patience, request.stop.seconds_left + PATIENCE / 2)))
        self._is_over = True
        while not self._news.empty():
            side, news = self._news.get()
            if isinstance(news, Exception):
                self._note(side, news, request)
        for side, error in self._failures:
            if not self._is_settled:
                raise error
            _warn_of(side, error)


def _warn_of(side: Side, error: Exception) -> None:
    warn(f"{side.name} failed in the race: {error!r}", RuntimeWarning, stacklevel=2)
