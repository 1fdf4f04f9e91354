"""Running a job in a process of its own, under a limit that it cannot overstay.

A new interpreter, unlike ``multiprocessing``, needs no main guard, and works from a notebook and
from a worker of any executor.
"""

import json
import os
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import IO, Any

from ...support.processes import CLEAN_UP, ending, kept
from ...support.stopping import Stop

GRACE = 1.0  # seconds for a solver that has stopped by itself to say so
UNTIMED_LIMIT = 300.0  # to start, and to check a solution: neither is the contender's time
POLL = 0.05


def run_isolated(job: bytes, model: bytes, time_limit: float, stop: Stop) -> dict[str, Any]:
    """Call the packed ``job(model, report)`` in a new process, and return what it reported."""
    stop.check()
    with TemporaryDirectory() as folder:
        for name, content in (("job", job), ("model", model), ("reports", b"")):
            Path(folder, name).write_bytes(content)
        command = [sys.executable, "-m", f"{__package__}.worker"]
        search_path = os.pathsep.join(map(os.path.abspath, sys.path))
        # The temporary files of a solver that is killed go with the folder.
        environment = os.environ | {"PYTHONPATH": search_path, "TMPDIR": folder}
        log = Path(folder, "log")
        with (
            log.open("wb") as output,
            Path(folder, "reports").open("rb") as reports,
            kept(
                command, 2 * CLEAN_UP, stdout=output, stderr=output, env=environment, cwd=folder
            ) as process,
        ):
            fields = _listen(process, reports, time_limit, stop)
            code = process.returncode
        if fields.pop("is_over", False):
            return fields
        if code is None:
            unfinished = "solve_time" if "encode_time" in fields else "encode_time"
            fields.setdefault(unfinished, time_limit + GRACE - fields.get("encode_time", 0))
            return {"status": "timeout", "note": "stopped at the limit"} | fields
        last_words = log.read_text(errors="replace").strip().rpartition("\n")[2][-200:]
        note = f"crashed with {ending(code)}. {last_words}".strip()
        return fields | {"status": "error", "note": note}


def _listen(
    process: "subprocess.Popen[bytes]", reports: IO[bytes], time_limit: float, stop: Stop
) -> dict[str, Any]:
    fields: dict[str, Any] = {}
    progress: list[tuple[float, int]] = []
    deadline, unfinished = time.monotonic() + UNTIMED_LIMIT, b""
    while process.returncode is None and time.monotonic() < deadline:
        stop.check()
        with suppress(subprocess.TimeoutExpired):
            process.wait(POLL)
        *lines, unfinished = (unfinished + reports.read()).split(b"\n")
        for report in map(json.loads, lines):
            if not report:
                deadline = time.monotonic() + time_limit + GRACE
            elif "solve_time" in report:
                deadline = time.monotonic() + UNTIMED_LIMIT
            elif "is_over" in report:  # only statistics are still to come
                deadline = time.monotonic() + GRACE
            progress += map(tuple, report.pop("progress", ()))
            fields |= report
    return fields | {"progress": tuple(progress)}
