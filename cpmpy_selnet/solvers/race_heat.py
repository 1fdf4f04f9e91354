"""One heat of a race: both sides search the model as it is now, and help each other."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from queue import Empty, Queue
from threading import Thread

from ..reading.internals import IntVar
from ..search.reports import Report, Reports
from ..support.stopping import POLL, Stop, Stopped
from .race_sides import CpSatSide, Found, SatSide, Side
from .scaffold import Call

PATIENCE = 0.2  # seconds for the loser to end, or else half of what the race has taken


class Heat:
    """``sign`` is 1 to minimise, -1 to maximise, and 0 without an objective."""

    def __init__(self, sat: SatSide, cpsat: CpSatSide, sign: int) -> None:
        self.best = Report()
        self.leader: str | None = None  # the side that gave the best solution, or the proof
        self.is_called_off = False
        self._sat, self._cpsat, self._sign = sat, cpsat, sign
        self._stop = Stop()
        self._threads: list[Thread] = []
        self._news: Queue[tuple[Side, Report | None]] = Queue()  # None: it has ended
        self._errors: list[Exception] = []

    def run(self, call: Call, variables: set[IntVar]) -> Reports:
        stop, inbox = call.request.stop, list[Found]()
        self._stop.deadline = stop.deadline
        call = call._replace(request=replace(call.request, stop=self._stop, wants_all=False))
        self._cpsat.reset()
        try:
            self._start(self._cpsat, call, variables)
            self._start(self._sat, self._sat.listening(call, inbox, self._bound), variables)
            for side, news in self._listen(stop):
                before, self.best = self.best, merged(self.best, news, self._sign)
                is_better = self.best.solution is not before.solution
                if is_better or self.best.is_complete:
                    self.leader = side.name
                if is_better and side is self._cpsat:
                    inbox[:] = [self.best.solution]
                if self.best.is_complete or (is_better and not self._sign):
                    self._stop.request()
                    yield self.best
                    return
                if self.best is not before:
                    yield self.best
        finally:
            self._stop.request()
            with suppress(Stopped):
                patience = Stop(PATIENCE / 2 if stop.is_due else max(PATIENCE, stop.elapsed / 2))
                self.join(patience)
                self._sat.join(patience)
        if len(self._errors) == len(self._threads):
            raise self._errors[0]

    def call_off(self) -> None:
        """The model is about to change, so what the sides find from now on is of no use."""
        self.is_called_off = True
        self._stop.request()
        self.join(Stop())

    def join(self, stop: Stop) -> None:
        for thread in self._threads:
            while thread.is_alive():
                stop.check()
                thread.join(POLL)

    def _bound(self) -> int | None:
        return self.best.bound

    def _start(self, side: Side, call: Call, variables: set[IntVar]) -> None:
        def compete() -> None:
            try:
                side.run(call, variables, lambda report: self._news.put((side, report)))
            except Stopped:
                pass
            except Exception as error:  # the other side may still take the model
                self._errors.append(error)
            finally:
                self._news.put((side, None))

        self._threads.append(Thread(target=compete, name="selnet"))
        self._threads[-1].start()

    def _listen(self, stop: Stop) -> Iterator[tuple[Side, Report]]:
        """The sides' reports. Between solutions, CP-SAT has to be asked for its bound."""
        running = len(self._threads)
        while running and not self.is_called_off:
            try:
                side, report = self._news.get(timeout=POLL)
            except Empty:
                stop.check()
                side, report = self._cpsat, Report(bound=self._cpsat.solver.objective_bound())
            if report is None:
                running -= 1
            else:
                yield side, report
            if stop.is_requested:
                self._stop.request()


def merged(best: Report, news: Report, sign: int) -> Report:
    """The better solution and the tighter bound. It is ``best`` itself if neither moves."""
    if news.is_complete and news.solution is None:
        return news
    if not sign:
        return news if news.solution else best
    if news.value is not None and (best.value is None or sign * news.value < sign * best.value):
        best = best._replace(solution=news.solution, value=news.value)
    if news.bound is not None and (best.bound is None or sign * news.bound > sign * best.bound):
        best = best._replace(bound=news.bound)
    if news.is_complete or (best.solution and best.value == best.bound):
        best = best._replace(bound=best.value, is_complete=True)
    return best
