"""Running part of a test in a child process, where a crash or a signal harms nothing else."""

import faulthandler
import gc
import multiprocessing
import os
import signal
import sys
import threading
import time
from contextlib import contextmanager
from pathlib import Path

import pytest

PATIENCE = 60  # seconds, after which a child shows where it hangs


def exit_code_of(function, *arguments):
    if not hasattr(os, "fork"):
        pytest.skip("forks a child")

    def run():
        signal.signal(signal.SIGINT, signal.default_int_handler)  # a shell may have it ignored
        faulthandler.dump_traceback_later(PATIENCE, exit=True, file=sys.__stderr__)
        function(*arguments)

    child = multiprocessing.get_context("fork").Process(target=run)
    child.start()
    child.join()
    return child.exitcode


def signal_soon(number):
    """From another process, as some SAT solvers let no Python thread run."""
    target = os.getpid()
    if not os.fork():
        threading.Event().wait(0.15)
        os.kill(target, number)
        os._exit(0)


def living_children(pid="self"):
    """Those of a process, zombies included."""
    files = Path("/proc", str(pid)).glob("task/*/children")
    return {int(child) for file in files for child in _words_in(file)}


def wait_until(condition):
    deadline = time.monotonic() + PATIENCE
    while not (result := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.01)
    return result


@contextmanager
def leaving_nothing():
    """No process, thread or open file may outlive the block, and the collector has to run."""

    def state():
        return living_children(), set(threading.enumerate()), set(os.listdir("/proc/self/fd"))

    before = state()
    yield
    assert all(now <= then for now, then in zip(state(), before, strict=True))
    assert gc.isenabled()


def _words_in(file):
    try:
        return file.read_text().split()
    except (FileNotFoundError, ProcessLookupError):  # the thread has just ended
        return []
