"""A child's life: it pauses with its parent, and ends with it, together with all that it started.

``posix`` and ``windows`` each offer the same few functions, and this is the way to them.
"""

import signal
import sys

from .keeper import CLEAN_UP

if sys.platform == "win32":
    from os import pipe

    from .windows import is_broken_pipe, kept, split_command, survive_broken_pipe
else:
    from .posix import is_broken_pipe, kept, pipe, split_command, survive_broken_pipe

__all__ = [
    "CLEAN_UP",
    "ending",
    "is_broken_pipe",
    "kept",
    "pipe",
    "split_command",
    "survive_broken_pipe",
]


def ending(code: int) -> str:
    """Say in words how a process with this return code has ended."""
    if code == -9:
        return "signal 9 (Killed), as the system does to a process that is out of memory"
    return f"signal {-code} ({signal.strsignal(-code)})" if code < 0 else f"exit code {code}"
