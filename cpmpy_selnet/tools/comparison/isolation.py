"""Running a job in a child process, under a limit that it cannot overstay."""

import os
import pickle
import sys
import tempfile
import time
import warnings
from collections.abc import Iterator
from contextlib import AbstractContextManager, closing, contextmanager, nullcontext
from functools import partial
from queue import Empty, Queue
from typing import Any

from cachetools import Cache
from cpmpy.exceptions import NotSupportedError

from ...encoding.options import TooManyClausesError
from ...frontends.expressions.checking import WrongAnswerError
from ...frontends.expressions.packing import unpacked
from ...support.children import BEAT, Child, ChildError, Parent
from ...support.children.warm import dismiss_spares
from ...support.machine import limit_memory
from ...support.stopping import Stop

GRACE = 1.0  # A solver that has stopped by itself gets so many seconds to say so.
# Starting and checking are not the contender's time, and get so many seconds.
UNTIMED_LIMIT = 300.0
RECURSION_LIMIT = 100_000  # CPMpy's transformations recurse as deep as the model is nested
_UNSUPPORTED = (NotSupportedError, NotImplementedError, ImportError, TooManyClausesError)


def run_isolated(
    job: bytes, model: bytes, time_limit: float, stop: Stop, may_fork: bool = True
) -> dict[str, Any]:
    """Call the packed ``job(model, report)`` in a child, and return the fields that it reported.

    The child is a fork or a warm interpreter, so it has done its imports. Without ``may_fork``,
    it is a new interpreter.
    """
    stop.check()
    messages: Queue[Any] = Queue()
    with (
        _scratch_folder() as folder,
        closing(Child(partial(_work, job, model, folder), messages.put, may_fork)),
    ):
        fields, error = _listen(messages, time_limit, stop)
    if fields.pop("is_over", False):
        return fields
    if error is None:
        unfinished = "solve_time" if "encode_time" in fields else "encode_time"
        fields.setdefault(unfinished, time_limit + GRACE - fields.get("encode_time", 0))
        return {"status": "timeout", "note": "stopped at the limit"} | fields
    if isinstance(error, (*_UNSUPPORTED, WrongAnswerError)):
        status = "wrong" if isinstance(error, WrongAnswerError) else "unsupported"
        return fields | {"status": status, "note": str(error)}
    kind = "" if isinstance(error, ChildError) else f"{type(error).__name__}: "
    return fields | {"status": "error", "note": f"{kind}{error}".rstrip(": ")}


def _scratch_folder() -> AbstractContextManager[str | None]:
    """Make a folder for the files that a killed solver leaves. Few need one, so it may be None."""
    try:
        return tempfile.TemporaryDirectory(ignore_cleanup_errors=True)
    except OSError:
        return nullcontext()


def _listen(
    messages: Queue[Any], time_limit: float, stop: Stop
) -> tuple[dict[str, Any], Exception | None]:
    fields: dict[str, Any] = {"progress": ()}
    deadline = time.monotonic() + UNTIMED_LIMIT
    while time.monotonic() < deadline:
        stop.check()
        try:
            report = messages.get(timeout=BEAT)
        except Empty:
            continue
        if not isinstance(report, dict):
            return fields, report
        if not report:
            deadline = time.monotonic() + time_limit + GRACE
        elif "solve_time" in report:
            deadline = time.monotonic() + UNTIMED_LIMIT
        elif "is_over" in report:  # Only statistics are still to come.
            deadline = time.monotonic() + GRACE
        fields |= report | {"progress": (*fields["progress"], *report.get("progress", ()))}
    return fields, None


def _work(packed_job: bytes, packed_model: bytes, folder: str | None, parent: Parent) -> None:
    with _surroundings(folder):
        job, model = pickle.loads(packed_job), unpacked(packed_model)
        _empty_caches()
        limit_memory()  # A model that blows up must not take the machine along.
        parent.send({})  # The clock starts here.
        job(model, lambda **fields: parent.send(fields))


@contextmanager
def _surroundings(folder: str | None) -> Iterator[None]:
    """Set the process up for one run, and leave a warm interpreter as the next task expects it."""
    usual_limit = sys.getrecursionlimit()
    try:
        if folder:
            os.chdir(folder)
            tempfile.tempdir = os.environ["TMPDIR"] = folder
        sys.setrecursionlimit(RECURSION_LIMIT)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # A fork has the user's filters, which may raise.
            yield
    finally:
        dismiss_spares()  # The next race must not find its rivals started.
        sys.setrecursionlimit(usual_limit)
        tempfile.tempdir = None
        os.chdir(os.path.dirname(sys.executable))  # Windows cannot remove a folder that we are in.


def _empty_caches() -> None:
    """Forget the templates and plans of earlier work, which would flatter our contenders."""
    package = __name__.partition(".")[0]
    modules = [module for name, module in list(sys.modules.items()) if name.startswith(package)]
    for value in [value for module in modules for value in vars(module).values()]:
        if isinstance(value, Cache):
            value.clear()
        elif hasattr(value, "cache_clear"):
            value.cache_clear()
