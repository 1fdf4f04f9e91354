"""Our threads, made safe against a fork and against Python's exit."""

import atexit
import functools
import os
import sys
import threading
import time
import warnings
from collections.abc import Callable
from contextlib import nullcontext, suppress
from typing import TYPE_CHECKING

POLL = 0.01  # A waiting thread looks at the stop after so many seconds.
FORK_PATIENCE = 5.0  # A fork waits so many seconds for the threads that are winding down.
LINGERING = 0.005  # A thread waits so many seconds for another run.
Run = Callable[[], bool]
_running: set["Background"] = set()
_is_exiting = False
_own_fork = threading.local()
_changing_filters = threading.Lock()


class ForkError(RuntimeError):
    """A fork has a half-changed solver, and not the thread that was changing it."""


class Background(threading.Thread):
    """A thread that starts at once, and never keeps Python from ending.

    Python's exit calls ``halt`` until the thread has ended, because it would otherwise free a
    solver that is still searching. Without ``halt``, the thread must run no native solver.

    Once somebody has joined the thread, it counts as winding down, and a fork waits for it.
    """

    def __init__(self, run: Callable[[], object], halt: Callable[[], object] | None = None) -> None:
        super().__init__(target=run, name="selnet", daemon=True)
        self.halt = halt
        self.is_winding_down = self.is_lost = False
        stay_if_exiting()
        _running.add(self)
        try:
            self.start()
        except BaseException:  # There is no thread to be had, or Ctrl-C has come first.
            _running.discard(self)
            raise

    def run(self) -> None:
        try:
            super().run()
        finally:
            self.halt = None  # It would keep the solver alive for as long as this object.
            _running.discard(self)

    def is_alive(self) -> bool:
        """gevent misses the end of a thread whose class was defined before it patched Python."""
        return self in _running if are_greenlets() else super().is_alive()

    def join(self, timeout: float | None = None) -> None:
        """Wait for the thread. Raises ``ForkError`` in a fork that was made while it ran."""
        if self.is_lost:
            raise ForkError(
                "this solver was still at work when the process was forked: "
                "make a new solver in the fork"
            )
        self.is_winding_down = True
        if self.is_alive():
            super().join(timeout)


class Lingering(Background):
    """After a run that returns True, it waits a moment for another run, and only then ends.

    Starting a thread takes several times as long as an easy solve.
    """

    def __init__(self, run: Run, halt: Callable[[], object]) -> None:
        self._vacancy = _Vacancy()
        self._vacancy.fill(run)
        super().__init__(self._serve, halt)

    def rest(self) -> None:
        """Note that the run has given its last result."""
        self.halt = None

    def resume(self, run: Run, halt: Callable[[], object]) -> bool:
        """Give a resting thread another run. Returns False if it is too late for that."""
        stay_if_exiting()
        self.halt = halt
        return not self.is_lost and self._vacancy.fill(run)

    def dismiss(self) -> None:
        """Let the thread end at once if it is resting."""
        if not self.halt and self._vacancy.fill(None):
            self.is_winding_down = True

    def _serve(self) -> None:
        while run := self._vacancy.close():
            self._vacancy = _Vacancy()
            if not run():
                return
            del run  # It would keep the solver alive.


class _Vacancy:
    """A place for one run. Whichever of ``fill`` and ``close`` comes first decides."""

    def __init__(self) -> None:
        self._decision: dict[str, Run | None] = {}  # Ctrl-C cannot cut a setdefault in two.
        self._undecided = threading.Lock()
        self._undecided.acquire()

    def fill(self, run: Run | None) -> bool:
        """Offer a run, or None for no run at all. Returns whether that is the decision."""
        decision = self._decision.setdefault("run", run)
        with suppress(RuntimeError):  # It has been filled before.
            self._undecided.release()
        return decision is run

    def close(self) -> Run | None:
        """Wait a moment, and return the run if one has come."""
        self._undecided.acquire(timeout=LINGERING)
        return self._decision.setdefault("run", None)


def stay_if_exiting() -> None:
    """Hold a user's daemon thread for good, so that it cannot act on a search that the exit cut."""
    thread = threading.current_thread()
    if _is_exiting and thread.daemon and not isinstance(thread, Background):
        threading.Event().wait()


def fork_at_once() -> int:
    """Fork without waiting for our threads, for a child that uses nothing of theirs."""
    _own_fork.is_under_way = True
    try:
        with _changing_filters, warnings.catch_warnings():
            warnings.simplefilter("ignore", DeprecationWarning)  # Python warns of other threads.
            return os.fork()
    finally:
        _own_fork.is_under_way = False


def are_greenlets() -> bool:
    """Tell whether gevent has replaced threads by greenlets, of which a solver lets none run."""
    monkey = sys.modules.get("gevent.monkey")
    return bool(monkey and monkey.is_module_patched("threading"))


def watch_greenlet(thread: Background, look: Callable[[], object]) -> None:
    """Call ``look`` again and again from a real thread, for as long as the greenlet runs."""
    original = sys.modules["gevent.monkey"].get_original
    sleep = original("time", "sleep")

    def watch() -> None:
        while thread in _running:
            look()
            sleep(POLL)

    original("_thread", "start_new_thread")(watch, ())


if TYPE_CHECKING or sys.version_info >= (3, 12):
    from functools import cached_property as cached_property
else:

    class cached_property(functools.cached_property):
        """Has no lock, as from Python 3.12 on. A fork could inherit the lock while it is held."""

        def __init__(self, function: Callable[..., object]) -> None:
            super().__init__(function)
            self.lock = nullcontext()


@atexit.register
def _halt_all() -> None:
    global _is_exiting
    _is_exiting = True
    while halts := [halt for thread in _running.copy() if (halt := thread.halt)]:
        for halt in halts:
            halt()
        time.sleep(POLL)


def _wait_before_fork() -> None:
    if getattr(_own_fork, "is_under_way", False):
        return
    deadline = time.monotonic() + FORK_PATIENCE
    for thread in _running.copy():
        if isinstance(thread, Lingering):
            thread.dismiss()
        if thread.is_winding_down and thread is not threading.current_thread():
            thread.join(max(deadline - time.monotonic(), 0))


def _forget_after_fork() -> None:
    global _changing_filters
    _changing_filters = threading.Lock()
    for thread in _running - {threading.current_thread()}:
        thread.is_lost = True
        _running.discard(thread)


if hasattr(os, "register_at_fork"):
    os.register_at_fork(before=_wait_before_fork, after_in_child=_forget_after_fork)
