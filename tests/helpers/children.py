"""Running part of a test in a child process, where a crash or a signal harms nothing else."""

import faulthandler
import gc
import multiprocessing
import os
import signal
import subprocess
import sys
import threading
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil
import pytest

import cpmpy_selnet
from cpmpy_selnet.support.children import warm

PATIENCE = 120  # seconds, after which a wait counts as a hang
_PATHS = Path(cpmpy_selnet.__file__).parents[1], Path(__file__).parents[1]
ENVIRONMENT = os.environ | {
    "PYTHONPATH": os.pathsep.join([*map(str, _PATHS), *filter(None, [os.getenv("PYTHONPATH")])])
}


def exit_code_of(function, *arguments):
    if not hasattr(os, "fork"):
        pytest.skip("forks a child")

    def run():
        signal.signal(signal.SIGINT, signal.default_int_handler)  # A shell may have it ignored.
        faulthandler.dump_traceback_later(PATIENCE, exit=True, file=sys.__stderr__)
        function(*arguments)

    child = multiprocessing.get_context("fork").Process(target=run)
    child.start()
    child.join()
    return child.exitcode


@contextmanager
def running_script(text, **keywords):
    """Start Python on a script that can import the helpers, and kill it after the block."""
    pipes = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE)
    command = [sys.executable, "-c", text]
    with subprocess.Popen(command, env=ENVIRONMENT, text=True, **pipes, **keywords) as process:
        try:
            yield process
        finally:
            process.kill()


def run_script(text):
    """Return a script's exit code, its output and its errors."""
    with running_script(text) as process:
        output, errors = process.communicate(timeout=PATIENCE)
    return process.returncode, output, errors


def signal_soon(number):
    """Signal this process from another, as some SAT solvers let no Python thread run."""
    target = os.getpid()
    if not os.fork():
        threading.Event().wait(0.15)
        os.kill(target, number)
        os._exit(0)


def living_children(pid=None):
    """Return the ids of a process's children, zombies included."""
    return {child.pid for child in psutil.Process(pid).children()}


def is_running(pid):
    with suppress(psutil.NoSuchProcess):
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    return False


def wait_until(condition):
    deadline = time.monotonic() + PATIENCE
    while not (result := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.01)
    return result


@contextmanager
def leaving_nothing():
    """Only a warm interpreter may outlive the block: no other process, no thread and no file."""

    def state():
        spares = {seat.connection._process.pid for seat in warm._spares[os.getpid()]}
        files = (
            set(os.listdir("/proc/self/fd")) if sys.platform == "linux" and not spares else set()
        )
        return living_children() - spares, set(threading.enumerate()), files

    before = state()
    yield

    def left():
        return [now - then for now, then in zip(state(), before, strict=True) if now - then]

    with suppress(AssertionError):  # The next line names what is left.
        wait_until(lambda: not left())
    assert not left()
    assert gc.isenabled()
