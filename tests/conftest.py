import signal
import sys
from functools import partial

import pytest

from cpmpy_selnet.support.processes.forking import can_fork
from cpmpy_selnet.tools.comparison import comparing

NO_SMOKE = set()

# A shell starts a background job with Ctrl-C ignored, and the tests that send it would never end.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Mark as ``smoke`` the first quick case of each test, but for the files that take long."""
    seen = set()
    for item in items:
        test = item.nodeid.partition("[")[0]
        if not (test in seen or item.get_closest_marker("slow") or item.path.name in NO_SMOKE):
            seen.add(test)
            item.add_marker("smoke")


def pytest_runtest_setup(item):
    if item.get_closest_marker("posix") and sys.platform == "win32":
        pytest.skip("needs the signals, the shell or the files of POSIX")
    if item.get_closest_marker("fork") and not can_fork():
        pytest.skip("needs a child that is a fork")


@pytest.fixture
def forked_runs(monkeypatch):
    """For tests of what ``compare`` reports: a new interpreter takes seconds for each run."""
    monkeypatch.setattr(comparing, "run_isolated", partial(comparing.run_isolated, may_fork=True))
