"""Each example runs as a user would run it, and each benchmark on a tiny setting."""

import json
import lzma
import re
import runpy
import subprocess
import sys
from pathlib import Path

import pytest
from helpers.truth import slow

import cpmpy_selnet as sn

EXAMPLES = Path(__file__).parent.parent / "examples"
EXPECTED = {
    "quick_start.py": "newcomers: 3",
    "roster.py": "OPTIMAL",
    "covering.py": "5 queens: OPTIMAL",
    "boosting_picture.py": "four cores and the rest",
    "tomography.py": "pixels that differ: 0",
    "native_cpsat.py": "25 cells: INFEASIBLE",
    "registered.py": "in conflict: seven at work, wages within 42",
    "pysat_counter.py": "smallest cover: 6 nodes",
    "pysat_switch.py": "before: (gave up|no roster).*\nafter: no roster",
    "comparison.py": r"pw_hbit +(sat|timeout) ",  # It has a time limit, so it may give up.
}


def output_of(script, folder, *arguments):
    command = [sys.executable, script, *arguments]
    result = subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=600)
    assert result.returncode == 0, result.stderr
    return result.stdout


OTHERS = sorted(
    {path.name for path in EXAMPLES.glob("*.py")} - {"quick_start.py", "native_roster.py"}
)


@pytest.mark.parametrize("name", ["quick_start.py", *slow(*OTHERS)])
def test_example(name, tmp_path):
    assert re.search(EXPECTED[name], output_of(EXAMPLES / name, tmp_path))


@pytest.mark.slow
def test_the_native_roster(monkeypatch, capsys):
    """What is found within a time limit depends on the machine, so the proof gets no limit."""
    monkeypatch.setattr(sys, "argv", ["native_roster.py", "0.5"])
    example = runpy.run_path(str(EXAMPLES / "native_roster.py"))
    output, solver = capsys.readouterr().out, sn.CpSolver()
    assert re.fullmatch(r"OR-Tools: .*\ndrop-in: .*\n", output)
    assert solver.status_name(solver.solve(example["model"])) == "OPTIMAL"
    assert all(int(cost) >= solver.objective_value for cost in re.findall(r"cost (\d+)", output))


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
        (
            "overheads.py",
            "--parts enumeration calls register files --scale 0.01",
            "| solve / RC2 |",
        ),
        ("overheads.py", "--parts switching --rows one.by.one --scale 0.01", "| 800 counts one"),
        ("overheads.py", "--parts switching --rows equals.on.9 --scale 0.01", "| equals on 9 "),
        ("overheads.py", "--parts cliffs --rows cores.on.1 --scale 0.01", "| UNSATISFIABLE |"),
        ("overheads.py", "--parts kinds --kinds chain table --scale 0.01", "| nothing |"),
    ],
)
def test_benchmark(script, arguments, row, tmp_path):
    assert row in output_of(EXAMPLES / "benchmarks" / script, tmp_path, *arguments.split())


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="the benchmarks read Linux's memory figures")
def test_the_public_benchmark_goes_on_from_its_runs(tmp_path):
    pytest.importorskip("pypblib")
    pytest.importorskip("pindakaas")
    rows = "+1 x1 +1 x2 +1 x3 +1 x4 = 2 ;\n+3 x1 -2 x2 +2 x5 >= 4 ;\n+1 x3 +1 ~x1 >= 1 ;\n"
    (file := tmp_path / "many" / "small.opb.xz").parent.mkdir()
    file.write_bytes(lzma.compress(rows.encode()))
    script = EXAMPLES / "benchmarks" / "public.py"
    arguments = ["--contenders", "switches", "--repeats=1", "--limit=60", "--json=runs.json"]
    arguments += ["--also", "selnet", f"selnet@{Path(sn.__file__).parents[1]}"]
    tables = output_of(script, tmp_path, ".", *arguments)
    assert {run["status"] for run in json.loads((tmp_path / "runs.json").read_text())} == {"sat"}
    assert "| CPMpy's pysat, under register() | 1 of 1, " in tables
    assert re.search(r"\| selnet@.* \| 1 of 1, .* \| 1 of 1, ", tables)
    file.write_bytes(b"A file whose runs are known is not even read.")
    assert output_of(script, tmp_path, ".", *arguments) == tables
    assert output_of(script, tmp_path, *arguments) == tables
