"""The keeper: a small process that runs one program on POSIX, and leaves nothing of it behind.

It has a session of its own, so that no signal to the user's job ends it before it has cleaned up.
This file is run as a script without the site's packages, so it imports only the standard library.
"""

import os
import signal
import subprocess
import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import suppress
from queue import SimpleQueue
from threading import Thread

CLEAN_UP = 5.0  # SIGKILL comes so many seconds after SIGTERM, as mpirun has to end its workers.
_POLL = 0.01
_PR_SET_CHILD_SUBREAPER = 36


def ending_signals() -> set[signal.Signals]:
    """Return the signals by which a terminal or a scheduler tells a whole job to end."""
    names = "SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT", "SIGUSR1", "SIGUSR2"
    return {signal.Signals[name] for name in names}


class _Keeper:
    """Runs the program until it ends or the lifeline does, and pauses it with the user's job."""

    def __init__(self, command: Sequence[str], lifeline: int) -> None:
        self._codes: SimpleQueue[int] = SimpleQueue()
        signal.signal(signal.SIGCHLD, signal.SIG_DFL)
        self._job = os.getpgrp()
        self._lookout, self._lookouts_line = _leave_lookout()
        _leave_job()
        signal.signal(signal.SIGTERM, lambda *_: self._codes.put(-signal.SIGTERM))
        _adopt_orphans()
        try:
            self._program = subprocess.Popen(command, start_new_session=True)
        except OSError as error:
            os.close(self._lookouts_line)
            os.waitpid(self._lookout, 0)
            sys.exit(f"it could not be started: {error.strerror}")
        self._reaper = Thread(target=self._reap, daemon=True)
        self._reaper.start()
        Thread(target=self._listen, args=[lifeline], daemon=True).start()

    def wait(self, clean_up: float) -> int:
        """Return the program's exit code, once all that it has started is gone."""
        code = self._codes.get()
        if lookout := self._lookout:
            with suppress(ProcessLookupError):  # The reaper has just taken it.
                os.kill(lookout, signal.SIGKILL)
        if self._program.returncode is None:  # A program that has ended needs no time to clean up.
            self._end(signal.SIGTERM, clean_up)
        self._end(signal.SIGKILL, clean_up)
        return code

    def _listen(self, lifeline: int) -> None:
        os.read(lifeline, 1)
        self._codes.put(0)

    def _reap(self) -> None:
        with suppress(ChildProcessError):  # This says that no child is left.
            while True:
                pid, status = os.waitpid(-1, os.WUNTRACED | os.WCONTINUED)
                is_stopped = os.WIFSTOPPED(status)
                has_ended = not is_stopped and not os.WIFCONTINUED(status)
                if pid == self._lookout:
                    self._lookout = 0 if has_ended else pid
                    for group in self._groups():
                        _signal_group(group, signal.SIGSTOP if is_stopped else signal.SIGCONT)
                elif pid == self._program.pid and has_ended:
                    self._program.returncode = os.waitstatus_to_exitcode(status)
                    self._codes.put(self._program.returncode)

    def _end(self, number: int, seconds: float) -> None:
        """Signal each group once, as a second SIGTERM would make mpirun give up its clean-up."""
        deadline, signalled = time.monotonic() + seconds, set[int]()
        while self._reaper.is_alive() or _signal_group(self._program.pid, 0):
            for group in self._groups() - signalled:
                _signal_group(group, number)
                signalled.add(group)
            if time.monotonic() > deadline:
                return
            time.sleep(_POLL)

    def _groups(self) -> set[int]:
        """Return the process groups of the program and of its orphans."""
        return {self._program.pid, *_groups_of_children()} - {self._job}


def _leave_lookout() -> tuple[int, int]:
    """Fork an idle process that stays in the user's job, so that we see when that job is paused.

    The ending signals stay blocked for it. Return its id, and a pipe whose closing ends it.
    """
    reading, writing = os.pipe()
    if pid := os.fork():
        os.close(reading)
        return pid, writing
    os.dup2(reading, 0)
    for file in 1, 2, writing:
        os.close(file)
    os.read(0, 1)
    os._exit(0)


def _leave_job() -> None:
    """Start a session, and drop the signals to the user's job that were blocked until now."""
    os.setsid()
    for number in ending_signals():
        signal.signal(number, signal.signal(number, signal.SIG_IGN))
    signal.pthread_sigmask(signal.SIG_SETMASK, ())


def _adopt_orphans() -> None:
    """On Linux, become the parent of each orphan below us, whatever session it is in."""
    if sys.platform == "linux":
        import ctypes

        ctypes.CDLL(None).prctl(_PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0)


def _groups_of_children() -> Iterator[int]:
    for pid in filter(str.isdigit, os.listdir("/proc") if sys.platform == "linux" else ()):
        # The process may have ended since, or be another user's.
        with suppress(OSError), open(f"/proc/{pid}/stat", "rb") as file:
            _, parent, group, *_ = file.read().rpartition(b")")[2].split()
            if int(parent) == os.getpid():
                yield int(group)


def _signal_group(group: int, number: int) -> bool:
    """Send a signal to a process group, and tell whether anyone was left to get it."""
    try:
        os.killpg(group, number)
    except (ProcessLookupError, PermissionError):  # macOS raises the second for a group of zombies.
        return False
    return True


def _exit_as(code: int) -> None:
    """End with the program's exit code, or by its signal, without a core dump over its own."""
    import resource

    if code < 0:
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        if code != -signal.SIGKILL:
            signal.signal(-code, signal.SIG_DFL)
        signal.raise_signal(-code)
    sys.exit(code)


if __name__ == "__main__":
    _exit_as(_Keeper(sys.argv[3:], int(sys.argv[2])).wait(float(sys.argv[1])))
