"""The parent's end of the conversation with one task."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from enum import IntEnum, auto
from threading import Condition
from typing import Any

from ..processes import CLEAN_UP
from ..processes.forking import can_fork
from ..signals import held_signals
from ..threads import Background, are_greenlets
from .connection import Connection
from .parent import ChildError, Task, Word
from .warm import Seat

HURRY = 1e-4  # While a child is started, Python's threads take turns this often.
WIND_DOWN = 0.5  # A warm interpreter gets so many seconds to give up, and is then replaced.


class _Stage(IntEnum):
    """How far a task has come. It only moves forwards, and only the listening thread moves it."""

    WAITING = auto()  # An interpreter is still starting, or is busy with the task before.
    RUNNING = auto()
    CLEARING = auto()  # The task has ended, but its process is not fit for another yet.
    GONE = auto()  # The seat is free, so the process may be another task's by now.


class Child:
    """Runs ``task`` in another process, until ``close`` ends it.

    A thread calls ``hear`` with each message, and at last with None, or with the exception that
    has ended the task. What is put in ``news`` reaches the task within a beat.

    The process is a fork, or else a warm interpreter. Both have caches from earlier work, so
    without ``may_fork`` the task gets a new interpreter of its own.
    """

    def __init__(self, task: Task, hear: Callable[[Any], None], may_fork: bool = True) -> None:
        if are_greenlets():
            raise ChildError("no child process can be followed once gevent has patched threading")
        self.news: Any = None
        self.silence = 0.0  # The owner adds its waits, and each word of the child resets this.
        self.has_started = False  # The child has said its first word.
        self._task, self._hear = task, hear
        # The owner may close the task at any stage. Both change only under the condition's lock.
        self._stage, self._is_closed, self._change = _Stage.WAITING, False, Condition()
        with _hurrying():
            self._seat = _seat_for(task, may_fork)
            self.is_fork = self._seat.connection.is_fork
            try:
                self._listener = Background(self._listen)
            except RuntimeError:
                self._seat.connection.kill()
                raise

    @property
    def has_ended(self) -> bool:
        return self._stage > _Stage.RUNNING

    def close(self, grace: float = 0) -> None:
        """End the task and all that it has started, once it has had so many seconds to end."""
        try:
            if grace:
                with self._change:
                    self._change.wait_for(lambda: self.has_ended, grace)
        finally:
            with held_signals():
                with self._change:
                    was_closed, self._is_closed = self._is_closed, True
                if not was_closed:
                    self._let_go()

    def _let_go(self) -> None:
        self._seat.offer()
        if self._seat.is_kept:
            Background(self._kill_if_slow)
        else:
            self._seat.connection.kill()
            self._listener.join(CLEAN_UP)
            if not self._listener.is_alive():
                self._seat.connection.close()

    def _kill_if_slow(self) -> None:
        """A solver that holds the interpreter never hears that its task is called off."""
        with self._change:
            self._change.wait_for(lambda: self._stage is _Stage.GONE, WIND_DOWN)
            if self._stage in (_Stage.RUNNING, _Stage.CLEARING):
                self._seat.connection.kill()

    def _reach(self, stage: _Stage) -> None:
        with self._change:
            self._stage = stage
            self._change.notify_all()

    def _listen(self) -> None:
        with self._seat.turn:
            try:
                end = self._converse(self._seat.connection) if self._begin() else None
            except Exception as error:
                end = error
                # The conversation cannot be taken up in the middle.
                if self._stage is _Stage.RUNNING:
                    self._seat.connection.kill()
            del self._task
            self._pass_on(end)
            if self._stage is _Stage.RUNNING:
                self._reach(_Stage.CLEARING)
            self._seat.leave()
            self._reach(_Stage.GONE)
            if self._seat.is_kept:
                with suppress(OSError):  # The next task tries again, and reports the failure.
                    self._seat.refill()

    def _begin(self) -> bool:
        """Give an interpreter the task, unless that was closed while it waited for one."""
        if self.is_fork:
            self._reach(_Stage.RUNNING)
            return True
        if self._seat.is_kept:
            self._seat.refill()
        self._seat.connection.wait_until_ready()
        with self._change:
            if self._is_closed:
                return False
            self._reach(_Stage.RUNNING)
        self._seat.connection.order(self._task)
        return True

    def _converse(self, connection: Connection) -> Exception | None:
        told = None
        while True:
            kind, value = connection.receive()
            self.silence, self.has_started = 0, True
            if kind is Word.END:
                return value
            if kind is Word.MESSAGE:
                self._pass_on(value)
            elif self._is_closed and self._seat.is_kept:
                connection.send(Word.ABANDON)
            else:
                news = self.news
                connection.send(None if news is told else news)
                told = news

    def _pass_on(self, message: Any) -> None:
        if not self._is_closed:
            self._hear(message)


def _seat_for(task: Task, may_fork: bool) -> Seat:
    if not may_fork:
        return Seat(Connection())
    if can_fork():
        with suppress(OSError):  # A large process may be refused a fork, and still not a spawn.
            return Seat(Connection(task))
    return Seat.warm()


@contextmanager
def _hurrying() -> Iterator[None]:
    """Switch threads often, as a busy one would otherwise delay us after each system call."""
    usual = sys.getswitchinterval()
    sys.setswitchinterval(min(usual, HURRY))
    try:
        yield
    finally:
        if usual > 2 * HURRY:  # Otherwise another thread is hurrying, and will put it back.
            sys.setswitchinterval(usual)
