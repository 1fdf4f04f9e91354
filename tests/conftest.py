"""What all tests share.

Five environment variables make the random tests longer. ``SELNET_SEEDS`` takes a number of seeds.
``SELNET_GLOBALS``, ``SELNET_PROTOS``, ``SELNET_OPTIMA`` and ``SELNET_SEQUENCES`` take
``count:first``, which is a number of seeds and the first of them.

With ``SELNET_NO_SKIPS`` set, a skip fails the run, unless its reason names Windows or macOS.
"""

import os
import re
import signal
import sys
from collections import defaultdict

import pytest

from cpmpy_selnet.support.children import child
from cpmpy_selnet.support.processes.forking import can_fork

SMOKE_TESTS = 2  # from each file

# A shell starts a background job with Ctrl-C ignored, and the tests that send it would never end.
signal.signal(signal.SIGINT, signal.default_int_handler)
# On a busy machine, a warm interpreter that is slow to stop would be replaced, which takes longer.
child.WIND_DOWN = 5


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Mark as ``smoke`` one case of each of the first few quick tests in every file."""
    chosen = defaultdict(set)
    for item in items:
        names, name = chosen[item.path], item.name.partition("[")[0]
        if len(names) < SMOKE_TESTS and name not in names and not item.get_closest_marker("slow"):
            names.add(name)
            item.add_marker("smoke")


def pytest_runtest_setup(item):
    if item.get_closest_marker("posix") and sys.platform == "win32":
        pytest.skip("needs the signals, the shell or the files of POSIX")
    if item.get_closest_marker("fork") and not can_fork():
        pytest.skip("needs a child that is a fork")


def pytest_sessionfinish(session):
    if not os.getenv("SELNET_NO_SKIPS"):
        return
    terminal = session.config.pluginmanager.get_plugin("terminalreporter")
    for report in terminal.stats.get("skipped", []):
        if not re.search("Windows|macOS", reason := report.longrepr[2]):
            terminal.write_line(f"\nFAILED {report.nodeid} has to run here. {reason}")
            session.exitstatus = session.exitstatus or pytest.ExitCode.TESTS_FAILED
