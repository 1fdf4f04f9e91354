"""``compare``: every contender on one model, and the check that they agree."""

from collections.abc import Callable, Generator, Sequence
from concurrent.futures import Executor, as_completed
from contextlib import closing
from functools import partial
from math import inf
from numbers import Real
from typing import Any

import cloudpickle
import cpmpy as cp
from ortools.sat.python.cp_model import CpModel
from pysat.formula import CNF, WCNF

from ...backends.pysat import PysatBackend
from ...encoding.options import Options, integer
from ...frontends.expressions.packing import packed
from ...support.children.warm import dismiss_spares
from ...support.stopping import Stop
from ...support.text import say
from ..loading import Instance
from ..pysat_formulas import MODELS, formula_of
from .contenders import Entries, Settings, chosen
from .isolation import run_isolated
from .job import Job
from .native import NativeModel
from .results import Comparison, outcome
from .runs import Run


class DisagreementError(RuntimeError):
    """The contenders' answers cannot all be right. ``comparison`` holds the runs."""

    def __init__(self, message: str, comparison: Comparison) -> None:
        super().__init__(message)
        self.comparison = comparison


def compare(
    model: cp.Model | CpModel | CNF | WCNF,
    time_limit: float = 10,
    *,
    contenders: Entries | None = None,
    repeats: int = 1,
    solver: str | None = None,
    workers: int | None = 1,
    name: str = "model",
    executor: Executor | None = None,
    **options: Any,
) -> Comparison:
    """Solve a CPMpy, CP-SAT or PySAT ``model`` with our networks and their rivals, and measure.

    Each run gets ``time_limit`` seconds in a child process to encode and solve, and is shown
    on standard error as it ends. ``contenders`` are names, solver classes, functions like
    ``CardEnc.atmost``, or pairs of one of these and its keywords; a dictionary gives them labels.
    ``executor`` runs several at once, or elsewhere. ``solver`` names the SAT solver that the
    encodings share, ``workers`` is for CP-SAT outside the race (None leaves it its own number),
    and ``name`` labels the rows. The options hold for our contenders. Ctrl-C returns the runs so
    far, marked as ``interrupted``.
    """
    is_formula = isinstance(model, CNF | WCNF)  # It has no ``solve`` for a run's call to show.
    if is_formula:
        model = Instance(formula_of(model)).model
    elif isinstance(model, CpModel):
        model = NativeModel(model)
    if not isinstance(model, cp.Model):
        raise TypeError(f"model must be {MODELS}, got {type(model).__name__}")
    if not isinstance(time_limit, Real) or not 0 < float(time_limit) < inf:
        raise ValueError(f"time_limit must be a positive number, got {time_limit!r}")
    if integer("repeats", repeats) < 1:
        raise ValueError(f"repeats must be at least 1, got {repeats}")
    if workers is not None and (workers := integer("workers", workers)) < 0:
        raise ValueError(f"workers must be positive, or 0 for CP-SAT's own number, got {workers}")
    if executor is not None and not isinstance(executor, Executor):
        raise TypeError(
            "executor must be a concurrent.futures.Executor, such as a Dask client's "
            f"get_executor(), got {type(executor).__name__}"
        )
    Options().updated(options)
    field = chosen(
        contenders,
        Settings(PysatBackend(solver).name, options, workers, isinstance(model, NativeModel)),
    )
    jobs = [Job(c, float(time_limit), repeat) for repeat in range(repeats) for c in field]
    minimize = bool(model.objective_is_min) if model.has_objective() else None

    runs: dict[int, Run] = {}
    interrupted = False
    try:
        with closing(_as_they_end(jobs, packed(model), executor)) as ended:
            for place, fields in ended:
                job = jobs[place]
                fields |= {"minimize": minimize, "call": "" if is_formula else job.call_on(model)}
                run = runs[place] = Run(name, job.contender.label, job.repeat, **fields)
                say(f"[{len(runs)}/{len(jobs)}] {name}, {run.contender}: {outcome(run)}")
    except KeyboardInterrupt:
        interrupted = True
    finally:
        dismiss_spares()  # By the next call, the user may have edited a module that they imported.
    comparison = Comparison((runs[place] for place in sorted(runs)), interrupted)
    if problem := disagreement(comparison.runs, minimize):
        raise DisagreementError(f"contenders disagree on {name}: {problem}", comparison)
    return comparison


def disagreement(runs: Sequence[Run], minimize: bool | None) -> str | None:
    """Say why the answers of these runs on one model cannot all be right, or return None."""
    solved = [run for run in runs if run.status in ("sat", "feasible", "optimal")]
    for run in runs:
        if run.status == "wrong":
            return f"with {run.contender}, {run.note}"
        for other in solved:
            if run.status == "unsat":
                return f"{run.contender} finds no solution, but {other.contender} has one"
            bound = run.objective if run.status == "optimal" else run.bound
            if bound is None or other.objective is None:
                continue
            if other.objective < bound if minimize else other.objective > bound:
                claim = (
                    f"calls {bound} optimal"
                    if run.status == "optimal"
                    else f"has the bound {bound}"
                )
                return f"{run.contender} {claim}, but {other.contender} reaches {other.objective}"
    return None


def _as_they_end(
    jobs: list[Job], model: bytes, executor: Executor | None
) -> Generator[tuple[int, dict[str, Any]], None, None]:
    """Yield each job's place and the fields of its run, as the runs end."""
    stop = Stop()
    # As bytes, a job passes through an executor's plain pickle whatever its solver's class is.
    calls: list[Callable[[], dict[str, Any]]] = [
        partial(run_isolated, cloudpickle.dumps(job), model, job.time_limit, stop) for job in jobs
    ]
    if executor is None:
        yield from enumerate(call() for call in calls)
        return
    places = {}
    try:
        for place, call in enumerate(calls):
            places[executor.submit(call)] = place
        for future in as_completed(places):
            try:
                fields = future.result()
            except Exception as error:  # One lost worker should not cost the other runs.
                fields = {"status": "error", "note": f"the executor failed: {error!r}"}
            yield places[future], fields
    finally:
        stop.request()  # Threads see this. A run on another machine ends at its own limit.
        for future in places:
            future.cancel()
