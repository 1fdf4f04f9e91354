"""A fork on Linux that touches nothing of its parent's, and that pauses and dies with it."""

import gc
import logging
import os
import signal
import subprocess
import sys
from collections.abc import Callable, Collection
from contextlib import suppress
from typing import Any

from ..threads import fork_at_once
from .keeper import ending_signals
from .posix import Lifeline


def can_fork() -> bool:
    """Tell whether a fork is safe here. The system libraries of macOS do not survive one."""
    return sys.platform == "linux" and hasattr(os, "fork")


class Fork:
    """Calls ``run`` in a copy of this process, which keeps no open file but ``files``.

    Its standard error goes to the file ``errors``. Leaving the ``with`` block kills it.
    """

    def __init__(self, run: Callable[[], object], files: Collection[int], errors: int) -> None:
        self.returncode, caller = 0, os.getpid()
        self._lifeline = Lifeline()
        try:
            self._pid = fork_at_once()
            if not self._pid:
                # Freeing a notebook's streams would use its sockets.
                self._streams = sys.stdout, sys.stderr
                _follow_parent(self._lifeline.far_end)
                _disown({*files, self._lifeline.far_end}, errors)
                run()
        except BaseException:
            self._lifeline.close()
            raise
        finally:
            if os.getpid() != caller:  # It must never return into the user's code, or run atexit.
                os._exit(1)

    def __enter__(self) -> "Fork":
        return self

    def __exit__(self, *_: object) -> None:
        self._lifeline.close()
        with suppress(ProcessLookupError, ChildProcessError):  # The user may ignore SIGCHLD.
            os.kill(self._pid, signal.SIGKILL)
            self.returncode = os.waitstatus_to_exitcode(os.waitpid(self._pid, 0)[1])


def _follow_parent(lifeline: int) -> None:
    """Have Linux kill us once the lifeline is closed, even while a solver holds the interpreter.

    We stay in the parent's process group, so Ctrl-Z pauses us too. It is for the parent to act on
    Ctrl-C and the like. Linux can kill only one process or one group in this way, so before we
    start a program, we found a group of our own for it to share.
    """
    import fcntl

    mask = signal.pthread_sigmask(signal.SIG_BLOCK, ending_signals())
    fcntl.fcntl(lifeline, fcntl.F_SETOWN, pid := os.getpid())
    fcntl.fcntl(lifeline, fcntl.F_SETSIG, signal.SIGKILL)
    fcntl.fcntl(lifeline, fcntl.F_SETFL, os.O_ASYNC)

    def found_group() -> None:
        if os.getpid() == pid:
            os.setpgid(0, 0)
            fcntl.fcntl(lifeline, fcntl.F_SETOWN, -pid)
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)

    def start_in_group(*arguments: Any, **keywords: Any) -> None:
        found_group()
        start(*arguments, **keywords)

    start = subprocess.Popen.__init__
    subprocess.Popen.__init__ = start_in_group  # type: ignore[method-assign]
    os.register_at_fork(before=found_group)


def _disown(kept: Collection[int], errors: int) -> None:
    """Let go of the parent's garbage, signal handlers, files and unwritten output."""
    gc.freeze()
    gc.enable()
    logging.disable()
    signal.set_wakeup_fd(-1)
    for number in signal.valid_signals():
        if callable(signal.getsignal(number)):
            signal.signal(number, signal.SIG_DFL)
    errors, nowhere = os.dup(errors), os.open(os.devnull, os.O_RDWR)
    limit = os.sysconf("SC_OPEN_MAX")
    for file in set(map(int, os.listdir("/proc/self/fd"))) - {*kept, errors}:
        # The parent's objects still hold the number, so no new file may get it.
        if file < limit:
            os.dup2(errors if file == 2 else nowhere, file)
        else:
            os.close(file)
    sys.stdout, sys.stderr = open(nowhere, "w"), open(errors, "w", buffering=1)  # noqa: SIM115
