"""Child processes that end together with all that they started."""

import os
import signal
import subprocess
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from .stopping import POLL


@contextmanager
def process_group(command: Sequence[str], **keywords: Any) -> Iterator["subprocess.Popen[bytes]"]:
    """Start a process that the terminal's Ctrl-C does not reach, and kill its group afterwards."""
    process = subprocess.Popen(
        command, stdin=subprocess.DEVNULL, start_new_session=True, **keywords
    )
    try:
        yield process
    finally:
        _signal_group(process, getattr(signal, "SIGKILL", signal.SIGTERM))
        process.wait()


def ask_to_end(process: "subprocess.Popen[bytes]", grace: float) -> None:
    """Send SIGTERM, and wait for the whole group: a wrapper script ends before its solver."""
    deadline = time.monotonic() + grace
    _signal_group(process, signal.SIGTERM)
    while time.monotonic() < deadline and (process.poll() is None or _signal_group(process, 0)):
        time.sleep(POLL)


def ending(code: int) -> str:
    """How a process ended, in words."""
    return f"signal {-code} ({signal.strsignal(-code)})" if code < 0 else f"exit code {code}"


def _signal_group(process: "subprocess.Popen[bytes]", number: int) -> bool:
    """Whether anyone was left to get the signal."""
    if not hasattr(os, "killpg"):  # Windows
        process.kill()
        return False
    try:
        os.killpg(process.pid, number)
    except (ProcessLookupError, PermissionError):  # macOS says the second of a group of zombies
        return False
    return True
