"""The child's end of the conversation, and what the two ends say to each other.

The child sends frames, each a kind and a value. The parent speaks only to answer: ``READY`` with
an ``Order``, and ``SIGN_OF_LIFE`` with news, with None if there is none, or with ``ABANDON``.
"""

import gc
import os
import pickle
import signal
import sys
import threading
import time
from _thread import interrupt_main
from collections.abc import Callable
from contextlib import suppress
from enum import Enum, auto
from traceback import walk_stack
from types import FrameType
from typing import IO, Any, NamedTuple

from ..machine import lift_memory_limit
from ..threads import POLL

BEAT = 0.05  # A child gives a sign of life this often, and each fetches the parent's news.


class Word(Enum):
    """The kinds of frame, and the parent's answer that calls a task off."""

    READY = auto()
    SIGN_OF_LIFE = auto()
    MESSAGE = auto()
    END = auto()
    ABANDON = auto()


class ChildError(RuntimeError):
    """A child process cannot start, has crashed, or hangs."""


class Order(NamedTuple):
    """A pickled task for another interpreter, with the surroundings that a fork would have."""

    task: bytes
    path: list[str]
    environment: dict[str, str]
    folder: str | None


class Parent:
    """What a task has of the process that started it. ``news`` is the latest that it has told."""

    def __init__(self, reader: IO[bytes], writer: IO[bytes]) -> None:
        self.news: Any = None
        self.on_beat: Callable[[], object] = lambda: None  # It is called in a thread of its own.
        self._reader, self._writer = reader, writer
        self._writing, self._has_ended = threading.Lock(), threading.Event()
        self._is_interruptible = self._is_called_off = False

    def send(self, message: Any) -> None:
        """Have the parent hear this, which is neither None nor an exception."""
        self._write(Word.MESSAGE, message)
        if self._is_called_off:  # An interrupt that came during the write was put off.
            interrupt_main()

    def serve(self, task: "Task") -> None:
        """Run the task, and tell the parent how it has ended."""
        end = None
        beats = threading.Thread(target=self._beat, daemon=True)
        beats.start()
        try:
            with suppress(_Abandoned):
                try:
                    self._is_interruptible = True
                    task(self)
                finally:
                    self._is_interruptible = False
        except Exception as error:
            end = _portable(error)
        self._has_ended.set()
        beats.join()
        self._write(Word.END, end)

    def serve_order(self) -> None:
        """Ask for a task and run it. The parent may call it off, and this process lives on."""
        order: Order = self._ask(Word.READY)
        sys.path[:] = order.path
        for name in os.environ.keys() - order.environment.keys():
            del os.environ[name]
        os.environ.update(order.environment.items() - os.environ.items())
        signal.signal(signal.SIGINT, self._abandon)

        def task(_: Parent) -> None:
            if order.folder:
                os.chdir(order.folder)
            pickle.loads(order.task)(self)

        self.serve(task)

    def _write(self, kind: Word, value: Any) -> None:
        with self._writing:
            self._writer.write(pickle.dumps((kind, value)))
            self._writer.flush()

    def _ask(self, kind: Word) -> Any:
        self._write(kind, None)
        return pickle.load(self._reader)

    def _beat(self) -> None:
        try:
            while True:
                if (news := self._ask(Word.SIGN_OF_LIFE)) is Word.ABANDON:
                    self._is_called_off = True
                    interrupt_main()
                else:
                    self.news = news or self.news
                    self.on_beat()
                if self._has_ended.wait(BEAT):
                    return
        except (OSError, EOFError):  # The parent is gone.
            os._exit(1)

    def _abandon(self, _: int, frame: FrameType | None) -> None:
        """Raise in the task, once. A write or an import is never cut, so there we try again."""
        codes = [outer.f_code for outer, _ in walk_stack(frame)]
        is_importing = any(code.co_filename.startswith("<frozen importlib") for code in codes)
        if self._is_interruptible and not is_importing and Parent._write.__code__ not in codes:
            self._is_interruptible = False
            raise _Abandoned


Task = Callable[[Parent], None]


def serve_orders(reading: int, writing: int) -> None:
    """Run one task after another, for as long as this interpreter lives."""
    reader, writer, idle_folder = os.fdopen(reading, "rb"), os.fdopen(writing, "wb"), os.getcwd()
    gc.freeze()
    while True:
        threads = threading.active_count()
        Parent(reader, writer).serve_order()
        while threading.active_count() > threads:  # If one never ends, the parent kills us.
            time.sleep(POLL / 10)
        os.chdir(idle_folder)
        lift_memory_limit()
        gc.enable()
        gc.collect()


class _Abandoned(BaseException):
    """Unwinds a task whose result the parent no longer wants."""


def _portable(error: Exception) -> Exception:
    """Return the same error if it survives pickling, as those of extension modules often do not."""
    try:
        return pickle.loads(pickle.dumps(error))
    except Exception:
        return ChildError(f"{type(error).__name__}: {error}")
