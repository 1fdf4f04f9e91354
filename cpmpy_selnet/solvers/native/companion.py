"""Our search beside CP-SAT: a race in which CP-SAT is the local side, and our search the child."""

from contextlib import suppress
from dataclasses import replace
from functools import partial
from threading import Event, Thread
from typing import Any

from cpmpy.exceptions import NotSupportedError
from ortools.sat.python.cp_model import CpSolverSolutionCallback

from ...cpsat.objective import ProtoObjective, is_within_gap
from ...cpsat.proto import listed, parcel_of, sizes
from ...encoding.options import Options
from ...encoding.sink import collector_paused
from ...frontends.native.reader import NativeReader
from ...search.reports import Report, Reports, Request, once
from ...support.children import Parcel, Parent
from ...support.machine import limit_memory
from ...support.stopping import POLL, Stop
from ...support.threads import Background, stay_if_exiting
from ..race.messages import Declined, Statistics
from ..race.own_side import OwnSide
from ..race.referee import Race
from ..race.sides import OURS, Rival
from ..race.tasks import sendable
from ..sat.solver import searched_model

HEAD_START = 0.2  # Most models are easy, and CP-SAT has solved them in so many seconds.


class Companion(CpSolverSolutionCallback):
    """Hears of CP-SAT's progress, and referees the race in a thread. A final answer stops CP-SAT.

    Values and bounds in here are costs, and a solution is a list with each variable's value.
    """

    def __init__(self, model: Any, parameters: Any, options: Options) -> None:
        super().__init__()
        self.model, self.parameters, self.race = model, parameters, Race(0)
        self.objective: ProtoObjective | None = None
        self.warnings: list[str] = []  # The caller's thread gives these.
        self.has_stopped_cp_sat, self.has_ended, self._stop = False, Event(), Stop()
        self._responses: list[Any] = []  # CP-SAT's latest response, until the race reads it
        self._bounds: list[float] = []
        self._options, self._thread = options, Thread()

    def start(self, wrapper: Any) -> None:
        """Begin the head start of the CP-SAT that is about to run in ``wrapper``."""

        def run() -> None:
            try:
                self._run(size, wrapper)
            finally:
                self.has_ended.wait()

        def halt() -> None:
            """Python's exit has to stop CP-SAT, whose callbacks would abort the process later."""
            self._stop.request()
            wrapper.stop_search()

        size = sizes(self.model)
        wrapper.add_best_bound_callback(self._bounds.append)
        with suppress(RuntimeError):  # Python 3.12.1 starts no thread once the main one has ended
            self._thread = Background(run, halt)

    def on_solution_callback(self) -> None:
        self._responses[:] = [self.Response()]

    def finish(self) -> None:
        """CP-SAT has ended, so end our search too."""
        self._stop.request()
        self.has_ended.set()
        Stop().join(self._thread)
        stay_if_exiting()

    def is_within_gap(self, cost: int | None, bound: int | None) -> bool:
        """Tell whether CP-SAT, with the user's gap limits, would call this cost optimal."""
        if not self.objective or cost is None or bound is None:
            return False
        shown = map(self.objective.scaled, (cost, bound))
        return cost == bound or is_within_gap(self.parameters, *shown)

    def _is_enough(self, best: Report) -> bool:
        return self.parameters.stop_after_first_solution or self.is_within_gap(
            best.value, best.bound
        )

    def _run(self, size: tuple[int, int], wrapper: Any) -> None:
        if self.has_ended.wait(HEAD_START):
            return
        self.model = self.model.clone()
        if sizes(self.model) != size:  # A callback has changed the model since the start.
            return
        self.objective = ProtoObjective.of(self.model)
        self.race = Race(int(bool(self.objective)), "ortools", self.warnings.append)
        megabytes = self.parameters.max_memory_in_mb
        task = partial(_search, parcel_of(self.model), self._options, megabytes)
        rivals = [Rival(OURS, task, takes_hints=True)]
        try:
            for _ in self.race.run(Request(self._stop), self._follow, rivals, self._is_enough):
                if self.race.is_decided(self._is_enough) and not self.has_ended.is_set():
                    self.has_stopped_cp_sat = True
                    wrapper.stop_search()
        except Exception as error:
            self.warnings.append(f"{OURS} failed in the race: {error!r}")

    def _follow(self, request: Request) -> Reports:
        """CP-SAT's side of the race. Reading a response here keeps CP-SAT's workers free."""
        while not request.stop.is_due and not self.has_ended.wait(POLL):
            if self._responses:
                # It needs a name, because its fields do not keep it alive.
                response = self._responses.pop()
                solution = listed(response.solution)
                yield Report(solution, self.objective.cost(solution) if self.objective else None)
            if self._bounds and self.objective:
                shown, self._bounds[:] = self._bounds[-1], []
                yield Report(bound=self.objective.bound_from(shown))


def _search(parcel: Parcel, options: Options, megabytes: int, parent: Parent) -> None:
    """Run our search in the child process, and send its reports and its statistics."""
    limit_memory(megabytes << 20)
    solver, taken = OwnSide(None, options.chosen), None
    try:
        with collector_paused():
            variables = (reader := NativeReader(parcel.contents)).variables
            searched_model(solver).variables.declare({x.name: x for x in variables})
            solver.add(reader.constraints())
            if (cost := reader.cost()) is not None:
                solver.minimize(cost)
    except (NotSupportedError, ValueError) as refusal:
        # The model is invalid, or has a huge number.
        raise Declined(refusal) from refusal

    def their_solution() -> Any:
        """Return the best solution of the race as a hint, unless it has been given before."""
        nonlocal taken
        before, taken = taken, parent.news and parent.news.solution
        return [] if not taken or taken == before else list(zip(variables, taken, strict=True))

    def send_statistics() -> None:
        parent.send(Statistics(solver.statistics()))

    parent.on_beat = send_statistics
    request = Request(Stop(), options, assumptions=reader.assumptions, is_greedy=True)
    hints = once(reader.hint, their_solution)
    request = replace(request, hint=hints, bound=lambda: parent.news and parent.news.bound)
    for report in sendable(solver.search(request), variables):
        send_statistics()
        parent.send(report)
