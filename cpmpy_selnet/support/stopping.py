"""When to stop: one value that reading, encoding, posting and search all ask between steps."""

import queue
import signal
import threading
import time
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import Future
from contextlib import AbstractContextManager, closing
from itertools import chain
from math import inf
from threading import Thread, current_thread
from typing import Any, Generic, TypeVar

from .signals import handling as handling
from .signals import held_signals
from .threads import POLL as POLL
from .threads import Background, Lingering, are_greenlets, watch_greenlet

T = TypeVar("T")
GRACE = 0.05  # A worker gets so many seconds to end, and then its caller goes on without it.


class Stopped(Exception):
    """Raised between two steps. Whatever was not done yet is still waiting."""


class Stop:
    """Due at the time limit, on a signal, or on request, as when a rival has answered."""

    def __init__(self, time_limit: float | None = None) -> None:
        if time_limit is not None and not time_limit > 0:
            raise ValueError(f"time_limit must be positive, got {time_limit}")
        self.start = time.monotonic()
        self.deadline = inf if time_limit is None else self.start + time_limit
        self.is_requested = False

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self.start

    @property
    def seconds_left(self) -> float:
        return 0 if self.is_requested else max(self.deadline - time.monotonic(), 0)

    @property
    def is_due(self) -> bool:
        return self.is_requested or time.monotonic() >= self.deadline

    def request(self) -> None:
        self.is_requested = True

    def check(self) -> None:
        if self.is_due:
            raise Stopped

    def wait_for(self, computation: "Computation[T]") -> T:
        """Return the result of a computation in the background, or raise ``Stopped``."""
        self.join(computation.thread)
        return computation.result()

    def join(self, thread: Thread) -> None:
        """Wait until the thread has ended, or raise ``Stopped``."""
        if thread.ident is None or thread is current_thread():
            return
        thread.join(0)
        while thread.is_alive():
            self.check()
            thread.join(POLL)

    def on_ctrl_c(self) -> AbstractContextManager[None]:
        """Within the block, Ctrl-C stops the search and raises nothing, as in CP-SAT itself."""
        return handling([signal.SIGINT], lambda *_: self.request())

    def on_signals(self) -> AbstractContextManager[None]:
        """Where Ctrl-C or SIGTERM would raise, stop instead, and raise once the block has ended."""
        return held_signals(self.request)


def in_steps(items: Sequence[T], stop: Stop, size: int = 2000) -> Iterator[Sequence[T]]:
    """Yield slices of ``items``, with a look at the stop before each."""
    for start in range(0, len(items), size):
        stop.check()
        yield items[start : start + size]


def each(items: Sequence[T], stop: Stop) -> Iterator[T]:
    """Iterate over ``items``, with a look at the stop every so often."""
    return chain.from_iterable(in_steps(items, stop))


class Computation(Future[T]):
    """The future result of a function, with the thread that computes it."""

    thread: Background


def in_background(
    compute: Callable[[], T], halt: Callable[[], object] | None = None
) -> Computation[T]:
    """Compute in a ``Background`` thread, which Python's exit ends by ``halt``."""
    computation: Computation[T] = Computation()

    def run() -> None:
        try:
            computation.set_result(compute())
        except Exception as error:
            computation.set_exception(error)

    computation.thread = Background(run, halt)
    return computation


class Worker:
    """Runs steps in a thread, so that the caller can leave on time however long a step takes.

    Only one of the two threads runs at a time, until the caller leaves. The worker then winds
    down alone. ``relay`` waits for that, and the owner calls ``join`` before it hands out anything
    else that the steps use.
    """

    def __init__(self) -> None:
        self.is_awaited = False  # A caller is waiting for a step right now.
        self._thread: Background | None = None
        self._is_left = False
        self._resting: Lingering | None = None

    @property
    def is_busy(self) -> bool:
        """Whether steps are running, are waiting to go on, or are winding down."""
        return self._thread is not None and self._thread.is_alive()

    def join(self, stop: Stop | None = None) -> None:
        """Wait for the thread that the last caller has left behind, or raise ``Stopped``."""
        if self._thread and (self._is_left or (self.is_awaited and self._thread.is_lost)):
            (stop or Stop()).join(self._thread)

    def relay(
        self,
        steps: Generator[T, None, None],
        stop: Stop,
        interrupt: Callable[[], None],
        is_instant: Callable[[], bool] = bool,
    ) -> Generator[T, None, None]:
        """Yield what ``steps`` yields, or raise ``Stopped``. ``interrupt`` cuts a step short.

        Changing threads takes time, so the caller makes the next step itself if it ``is_instant``.
        """
        self.join(stop)
        results: _Hatch[tuple[Any, BaseException | None]] = _Hatch()
        go_on: queue.SimpleQueue[bool] = queue.SimpleQueue()  # gevent may have replaced the class.

        def work() -> bool:
            try:
                with closing(steps):
                    while go_on.get():
                        results.put((next(steps), None))
            except BaseException as error:
                results.put((None, error))
                return isinstance(error, StopIteration) and not are_greenlets()
            return False

        def halt() -> None:
            go_on.put(False)
            stop.request()
            interrupt()

        thread, self._resting, is_reusable = self._resting, None, False
        if not (thread and thread.resume(work, halt)):
            thread = Lingering(work, halt)
        self._thread, self._is_left = thread, False
        if are_greenlets():
            watch_greenlet(thread, lambda: interrupt() if stop.is_due else None)
        try:
            while True:
                self.is_awaited = True
                go_on.put(True)
                item, error = results.take(stop)
                self.is_awaited = False
                if isinstance(error, StopIteration):
                    is_reusable = not are_greenlets()
                    return
                if error:
                    raise error
                yield item
                while is_instant():
                    stop.check()
                    yield next(steps)
        finally:
            if is_reusable:
                thread.rest()
                self._thread, self._resting = None, thread
            else:
                go_on.put(False)
                self._leave(thread, halt)

    def _leave(self, thread: Background, halt: Callable[[], None]) -> None:
        self._thread, self._is_left = thread, True
        if self.is_awaited:
            self.is_awaited = False
            halt()
        if not thread.is_lost:  # A callback may have forked, between two steps.
            thread.join(GRACE)


class _Hatch(Generic[T]):
    """Passes one item at a time from one thread to another.

    A Queue takes as long as an easy solve, and a SimpleQueue waits for ever if a signal's handler
    runs past its timeout.
    """

    def __init__(self) -> None:
        self._items: list[T] = []
        self._empty = threading.Lock()  # gevent may have replaced the class.
        self._empty.acquire()

    def put(self, item: T) -> None:
        """Leave an item, in place of one that nobody has taken."""
        self._items[:] = [item]
        if self._empty.locked():
            self._empty.release()

    def take(self, stop: Stop) -> T:
        """Wait for an item, or raise ``Stopped``."""
        while not self._empty.acquire(timeout=POLL):
            stop.check()
        return self._items.pop()
