"""Each example runs as a user would run it, and each benchmark on a tiny setting."""

import subprocess
import sys
from pathlib import Path

import pytest
from helpers.truth import slow

EXAMPLES = Path(__file__).parent.parent / "examples"
EXPECTED = {
    "quick_start.py": "newcomers: 3",
    "roster.py": "OPTIMAL",
    "covering.py": "5 queens: OPTIMAL",
    "tomography.py": "pixels that differ: 0",
    "native_cpsat.py": "25 cells: INFEASIBLE",
    "native_roster.py": "drop-in: OPTIMAL",
    "pysat_counter.py": "smallest cover: 6 nodes",
    "comparison.py": "pw_hbit      sat",
}
ARGUMENTS = {"native_roster.py": ["30"]}  # seconds; on a busy machine, the proof takes over its 5


def output_of(script, folder, *arguments):
    command = [sys.executable, script, *arguments]
    result = subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=600)
    assert result.returncode == 0, result.stderr
    return result.stdout


OTHERS = sorted({path.name for path in EXAMPLES.glob("*.py")} - {"quick_start.py"})


@pytest.mark.parametrize("name", ["quick_start.py", *slow(*OTHERS)])
def test_example(name, tmp_path):
    assert EXPECTED[name] in output_of(EXAMPLES / name, tmp_path, *ARGUMENTS.get(name, ()))


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="the benchmarks read Linux's memory figures")
@pytest.mark.parametrize(
    ("script", "arguments", "row"),
    [
        ("encoding_size.py", "--largest 100", "| 100, 16 | 1,344 / 2,756 |"),
        ("encoding_speed.py", "--seeds 1 --only 330", "| Post 330 counts |"),
        (
            "public.py",
            f"{EXAMPLES} --kinds opb --contenders selnet ortools",
            "| ortools | 1 of 1 |",
        ),
        ("memory.py", f"{EXAMPLES} --only stations", "| stations | "),
        ("overheads.py", "--parts enumeration files --scale 0.01", "| solve / RC2 |"),
        ("overheads.py", "--parts kinds --kinds chain table --scale 0.01", "| nothing |"),
    ],
)
def test_benchmark(script, arguments, row, tmp_path):
    assert row in output_of(EXAMPLES / "benchmarks" / script, tmp_path, *arguments.split())
