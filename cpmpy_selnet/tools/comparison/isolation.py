"""Running a job in a process of its own, under a limit that it cannot overstay.

A new interpreter, unlike ``multiprocessing``, needs no main guard and works from a notebook.
"""

import json
import os
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory
from threading import Event, Timer
from typing import Any

import cloudpickle

from ...plugin.internals import name_counters

GRACE = 1.0  # seconds for a solver that has stopped by itself to say so
STARTUP_LIMIT = 300.0


def run_isolated(job: Callable[..., None], model: Any, time_limit: float) -> dict[str, Any]:
    """Call ``job(model, report)`` in a new process, and return the fields that it reported."""
    with TemporaryDirectory() as folder:
        job_file, log = Path(folder, "job"), Path(folder, "log")
        job_file.write_bytes(cloudpickle.dumps((job, model, name_counters())))
        command = [sys.executable, "-m", f"{__package__}.worker", str(job_file), str(time_limit)]
        search_path = os.pathsep.join(entry or os.getcwd() for entry in sys.path)
        with (
            log.open("wb") as errors,
            subprocess.Popen(
                command,
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=errors,
                env=os.environ | {"PYTHONPATH": search_path},
                cwd=folder,
            ) as process,
        ):
            fields, was_killed = _listen(process, time_limit)
        if was_killed:
            return {"status": "timeout", "note": "stopped at the limit"} | fields
        if process.returncode != 0 or "status" not in fields:
            last_words = log.read_text(errors="replace").strip().rpartition("\n")[2]
            note = f"crashed with exit code {process.returncode}. {last_words}".strip()
            return fields | {"status": "error", "note": note}
        return fields


def _listen(process: "subprocess.Popen[bytes]", time_limit: float) -> tuple[dict[str, Any], bool]:
    fields: dict[str, Any] = {}
    killed = Event()

    def kill() -> None:
        killed.set()
        process.kill()

    def kill_after(seconds: float) -> Timer:
        timer = Timer(seconds, kill)
        timer.start()
        return timer

    timer = kill_after(STARTUP_LIMIT)
    try:
        for line in process.stdout or ():
            if not line.endswith(b"\n"):
                break
            report = json.loads(line)
            fields |= report
            if not report:
                timer.cancel()
                timer = kill_after(time_limit + GRACE)
            elif "solve_time" in report:  # checking the solution is not the contender's time
                timer.cancel()
                timer = kill_after(STARTUP_LIMIT)
        process.wait()
    finally:
        timer.cancel()
        process.kill()
    return fields, killed.is_set()
