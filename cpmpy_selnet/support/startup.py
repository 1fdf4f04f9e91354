"""Handles signals in the command's first second, when CPMpy is still being imported.

``__init__`` imports this first. In any program but the command it does nothing.
"""

import os
import signal
import sys

PACKAGE, PROGRAM = "cpmpy_selnet", "cpmpy-selnet"
INTERRUPTED = 130  # This is the exit code.


def _is_command() -> bool:
    if sys.argv[:1] == ["-m"]:  # Python leaves it so until it has found the module to run.
        return sys.orig_argv[-len(sys.argv) :][:1] in ([PACKAGE], [f"-m{PACKAGE}"])
    return os.path.basename("".join(sys.argv[:1])).removesuffix(".exe") == PROGRAM


def leave_at_once(*_: object) -> None:
    """End the process, as an extension module would turn an exception into ``ImportError``."""
    os.write(2, f"{PROGRAM}: interrupted\n".encode())
    os._exit(INTERRUPTED)


if IS_COMMAND := _is_command():
    signal.signal(signal.SIGTERM, leave_at_once)
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, leave_at_once)
