"""Running part of a test in a child process, where a crash or a signal harms nothing else."""

import faulthandler
import multiprocessing
import os
import signal
import sys
import threading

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
