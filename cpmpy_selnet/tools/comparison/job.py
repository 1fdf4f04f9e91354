"""One run, as its own process sees it."""

import inspect
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import cpmpy as cp
from cpmpy.exceptions import NotSupportedError
from cpmpy.solvers.solver_interface import ExitStatus

from ...frontends.expressions.checking import exact_value
from ...solvers.lookup import solve_in_time
from .kinds import Contender, OnNative
from .native import NativeModel

Reporter = Callable[..., None]  # It takes fields of a Run as keywords.


@dataclass(frozen=True)
class Job:
    """One contender's turn on a model. With ``follows_progress``, it notes each better value."""

    contender: Contender
    time_limit: float
    repeat: int = 0
    follows_progress: bool = True

    def call_on(self, model: cp.Model) -> str:
        """How a user solves the model in this way, if one can."""
        is_callable = isinstance(self.contender, OnNative) or not isinstance(model, NativeModel)
        return self.contender.call if is_callable else ""

    def __call__(self, model: cp.Model, report: Reporter) -> None:
        """Reports as it goes, so that a run that has to be killed still tells what it reached."""
        with self.contender.running():
            self._run(model, report)

    def _run(self, model: cp.Model, report: Reporter) -> None:
        start, last_value = time.perf_counter(), None
        if (
            isinstance(model, NativeModel)
            and model.refusal
            and not isinstance(self.contender, OnNative)
        ):
            raise NotSupportedError(model.refusal)
        solver = self.contender.build(model)
        report(**self.contender.size(solver), encode_time=time.perf_counter() - start)

        def note_value(now: float | None = None) -> None:
            nonlocal last_value
            seconds, value = (now or time.perf_counter()) - start, exact_value(model.objective_)
            if value != last_value:
                report(status="feasible", objective=value, progress=[(seconds, value)])
                last_value = value

        solving = time.perf_counter()
        seconds_left = max(self.time_limit - (solving - start), 1e-3)
        keywords = self.contender.keywords(solver, seconds_left, self.repeat)
        keywords |= self.contender.parameters
        takes_display = "display" in inspect.signature(solver.solve).parameters
        if model.has_objective() and takes_display and self.follows_progress:
            keywords["display"] = note_value
        found = solve_in_time(solver, keywords)
        end = time.perf_counter()
        report(solve_time=end - solving)
        if found:
            self.contender.check(model)
            if model.has_objective():
                note_value(end)
        status = _status(solver, found, model.has_objective())
        if status == "optimal":
            report(bound=last_value)
        elif model.has_objective() and status != "unsat":
            report(bound=self.contender.bound(solver, bool(model.objective_is_min)))
        report(status=status, is_over=True)
        report(**self.contender.size(solver))
        report(conflicts=self.contender.conflicts(solver))


def _status(solver: Any, found: bool, has_objective: bool) -> str:
    status = solver.status().exitstatus
    if found and has_objective:
        return "optimal" if status == ExitStatus.OPTIMAL else "feasible"
    if status == ExitStatus.ERROR:
        raise RuntimeError("the solver reports an error")
    return "sat" if found else "unsat" if status == ExitStatus.UNSATISFIABLE else "timeout"
