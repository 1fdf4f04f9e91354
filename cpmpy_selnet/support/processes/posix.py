"""Child processes on Linux and macOS."""

import os
import shlex
import signal
import subprocess
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from typing import Any

from ..threads import Background
from . import keeper

_F_SETNOSIGPIPE = 73  # This is from macOS's <sys/fcntl.h>.
_held_ends: set[int] = set()


class Lifeline:
    """A pipe whose ``far_end`` becomes readable after ``close``, or once this process is gone."""

    def __init__(self) -> None:
        self.far_end, self._held_end = pipe()
        _held_ends.add(self._held_end)

    def close(self) -> None:
        os.write(self._held_end, b"\n")  # A fork made by C code may hold this end too.
        _held_ends.discard(self._held_end)
        os.close(self._held_end)
        os.close(self.far_end)


@contextmanager
def kept(
    command: Sequence[str], grace: float, **keywords: Any
) -> Iterator[subprocess.Popen[bytes]]:
    """Run a program under a keeper, which ends it after the block, or when Python is gone.

    The keeper exits as the program does. It is awaited for ``grace`` seconds, and goes on alone.
    """
    keywords = {"stdin": subprocess.DEVNULL} | keywords
    process = None
    try:
        with closing(Lifeline()) as line:
            script = [sys.executable, "-I", "-S", keeper.__file__]
            arguments = [str(keeper.CLEAN_UP), str(line.far_end), *command]
            with _holding_back(keeper.ending_signals()):  # The keeper inherits this.
                process = subprocess.Popen(script + arguments, pass_fds=[line.far_end], **keywords)
            yield process
    finally:
        if process:
            try:
                process.wait(grace)
            except subprocess.TimeoutExpired:
                Background(process.wait)


def pipe() -> tuple[int, int]:
    """Make a pipe that has none of the numbers 0 to 2, which are free if the user has closed them.

    A child's standard streams take those numbers, and would replace the pipe.
    """
    import fcntl

    with ExitStack() as stack:
        for end in (ends := os.pipe()):
            stack.callback(os.close, end)
        reading, writing = (fcntl.fcntl(end, fcntl.F_DUPFD_CLOEXEC, 3) for end in ends)
    return reading, writing


def split_command(command: str) -> list[str]:
    """Split a command into words, as this system's shell would."""
    return shlex.split(command)


def is_broken_pipe(error: BaseException) -> bool:
    """Tell whether a write has failed because the reader is gone."""
    return isinstance(error, BrokenPipeError)


def survive_broken_pipe(pipe: int) -> None:
    """Make this thread's writes to a broken pipe raise, even if the user lets SIGPIPE kill."""
    signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGPIPE])
    if sys.platform == "darwin":  # There the signal may go to any thread.
        import fcntl

        fcntl.fcntl(pipe, _F_SETNOSIGPIPE, 1)


@contextmanager
def _holding_back(signals: Iterable[int]) -> Iterator[None]:
    before = signal.pthread_sigmask(signal.SIG_BLOCK, signals)
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _let_go_of_lifelines() -> None:
    """A fork that held our end of a lifeline would keep our children alive after we have ended."""
    while _held_ends:
        os.dup2(nowhere := os.open(os.devnull, os.O_WRONLY), _held_ends.pop(), inheritable=False)
        os.close(nowhere)


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_let_go_of_lifelines)
