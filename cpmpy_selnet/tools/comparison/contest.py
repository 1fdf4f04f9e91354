"""``compare``: every contender on one model, and the check that they agree."""

from collections.abc import Iterable, Sequence
from math import inf
from numbers import Real
from typing import Any

import cpmpy as cp
from tqdm import tqdm

from ...encoding.options import Options, integer
from ...search.engine import Engine
from ...text import printable
from .contenders import CONTENDERS, DEFAULT_CONTENDERS, Job
from .isolation import run_isolated
from .results import Comparison, Run


class DisagreementError(RuntimeError):
    """The contenders' answers cannot all be right. ``comparison`` holds the runs."""

    def __init__(self, message: str, comparison: Comparison) -> None:
        super().__init__(message)
        self.comparison = comparison


def compare(
    model: cp.Model,
    time_limit: float = 10,
    *,
    contenders: Iterable[str] | None = None,
    repeats: int = 1,
    solver: str | None = None,
    workers: int = 1,
    name: str = "model",
    **options: Any,
) -> Comparison:
    """Solve ``model`` with our networks and with the native encodings, and measure each.

    Each run gets a process of its own and ``time_limit`` seconds to encode and solve. ``solver``
    names the SAT solver that all share, ``workers`` is for CP-SAT, and ``name`` labels the rows.
    The options hold for our contenders, except that ``network`` is for ``selnet_ortools`` alone.
    """
    if not isinstance(model, cp.Model):
        raise TypeError(f"model must be a CPMpy Model, got {type(model).__name__}")
    if not isinstance(time_limit, Real) or not 0 < float(time_limit) < inf:
        raise ValueError(f"time_limit must be a positive number, got {time_limit!r}")
    for argument, value in (("repeats", repeats), ("workers", workers)):
        if integer(argument, value) < 1:
            raise ValueError(f"{argument} must be at least 1, got {value}")
    settings = Options().updated(options)
    sat_solver = Engine(solver).name
    chosen = _chosen(contenders)

    jobs = [
        Job(contender, sat_solver, float(time_limit), settings, int(workers), repeat)
        for repeat in range(repeats)
        for contender in chosen
    ]
    runs = []
    # disable=None shows the bar on a terminal only.
    for job in tqdm(jobs, printable(name), unit="run", leave=False, disable=None):
        fields = run_isolated(job, model, job.time_limit)
        runs.append(Run(name, job.contender, job.repeat, **fields))
    if problem := disagreement(runs, model.objective_is_min):
        raise DisagreementError(f"contenders disagree on {name}: {problem}", Comparison(runs))
    return Comparison(runs)


def disagreement(runs: Sequence[Run], minimize: bool | None) -> str | None:
    solved = [run for run in runs if run.status in ("sat", "feasible", "optimal")]
    for run in runs:
        if run.status == "wrong":
            return f"with {run.contender}, {run.note}"
        for other in solved:
            if run.status == "unsat":
                return f"{run.contender} finds no solution, but {other.contender} has one"
            if (
                run.status == "optimal"
                and run.objective is not None
                and other.objective is not None
            ):
                gain = run.objective - other.objective
                if gain > 0 if minimize else gain < 0:
                    return (
                        f"{run.contender} calls {run.objective} optimal, "
                        f"but {other.contender} reaches {other.objective}"
                    )
    return None


def _chosen(contenders: Iterable[str] | None) -> list[str]:
    if contenders is None:
        return list(DEFAULT_CONTENDERS)
    chosen = list(dict.fromkeys([contenders] if isinstance(contenders, str) else contenders))
    for contender in chosen or [""]:
        if contender not in CONTENDERS:
            raise ValueError(
                f"unknown contender {contender!r}: choose from {', '.join(CONTENDERS)}"
            )
    return chosen
