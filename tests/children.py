"""Running part of a test in a child process, where a crash or a signal harms nothing else."""

import multiprocessing
import os
import signal
import threading

import pytest


def exit_code_of(function, *arguments):
    if not hasattr(os, "fork"):
        pytest.skip("forks a child")

    def run():
        signal.signal(signal.SIGINT, signal.default_int_handler)  # a shell may have it ignored
        function(*arguments)

    child = multiprocessing.get_context("fork").Process(target=run)
    child.start()
    child.join(120)
    child.kill()
    child.join()
    return child.exitcode


def signal_soon(number):
    """From another process, as some SAT solvers let no Python thread run."""
    target = os.getpid()
    if not os.fork():
        threading.Event().wait(0.15)
        os.kill(target, number)
        os._exit(0)
