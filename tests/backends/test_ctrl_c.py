"""Ctrl-C in the middle of a call into a SAT solver leaves the process as it was."""

import subprocess
import sys

import pytest

PROGRAM = """
import os, signal, subprocess
from itertools import combinations
import cpmpy_selnet as sn
from cpmpy_selnet.backends.pysat import PysatBackend

chain = [[-x, x + 1] for x in range(1, 200_000)]
holes = [[15 * pigeon + hole for hole in range(1, 15)] for pigeon in range(15)]
pigeons = holes + [[-a, -b] for hole in zip(*holes) for a, b in combinations(hole, 2)]
{setup}
handler = signal.getsignal(signal.SIGINT)
try:
    sender = subprocess.Popen(["sh", "-c", f"sleep 0.2; kill -INT {{os.getpid()}}"])
    while True:
        {call}
except KeyboardInterrupt:
    assert signal.getsignal(signal.SIGINT) is handler
    assert signal.SIGINT not in signal.pthread_sigmask(signal.SIG_BLOCK, [])
    print("interrupted")
"""


@pytest.mark.posix
@pytest.mark.parametrize(
    ("setup", "call"),
    [
        (
            "s = PysatBackend('m22'); s.pool.top = 200_000; s.add_clauses(chain)",
            "s.implied_by([1])",
        ),
        ("s = sn.Solver('m22', chain)", "s.propagate([1])"),
        ("s = sn.Solver('glucose4', pigeons)", "s.solve()"),
        ("s = sn.Solver('cadical195', pigeons)", "s.solve_limited()"),
    ],
)
def test_it_is_a_keyboard_interrupt(setup, call):
    program = PROGRAM.format(setup=setup, call=call)
    run = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert run.stdout == "interrupted\n", run.stderr
