"""Another program as the SAT solver. Each call gets the whole formula, in a file."""

from functools import partial
from typing import Any

from ..encoding.normal import LinearSum
from ..encoding.sink import as_lists
from ..formats.answers import Status
from ..support.stopping import Stop, Stopped
from .backend import Backend, Outcome, Solution
from .program import Program, ProgramError


class ExternalBackend(Backend):
    """A back end that runs a program for each call, and checks the solutions that it prints."""

    name = "external"
    keeps_time = True

    def __init__(self, refusal: type[Exception] = ValueError) -> None:
        super().__init__(refusal, writes_formula=True)
        self._settings: dict[str, Any] = {"command": None, "folder": None, "takes_wcnf": False}
        self._program: Program | None = None
        self._penalties = LinearSum((), ())
        self._assumptions: list[int] = []
        self._true: set[int] = set()

    def configure(self, **keywords: Any) -> dict[str, Any]:
        """Take ``command``, ``folder`` and ``takes_wcnf``, and return the other keywords."""
        settings = {name: keywords.pop(name, old) for name, old in self._settings.items()}
        if settings["command"] is not None:
            self._program = Program(settings["command"], settings["folder"])
        self._settings = settings
        return keywords

    def check_call(self, stop: Stop) -> None:
        if not self._program:
            raise ValueError('selnet:external needs a command, such as command="cadical {file}"')

    def aim_at(self, penalties: LinearSum) -> None:
        self._penalties = penalties

    def solve(self, assumptions: list[int], stop: Stop, conflicts: int | None = None) -> Outcome:
        assert self._program
        stop.check()
        self._assumptions, variables = assumptions, self.pool.top or self.pool.id()
        soft = self._penalties if self._settings["takes_wcnf"] else None
        write = partial(self.write, stop=stop, units=assumptions, soft=soft)
        answer = self._program.run(write, ".wcnf" if soft else ".cnf", variables, stop)
        if answer.status is Status.UNSATISFIABLE:
            return Outcome.UNSATISFIABLE
        if (true := answer.true) is None:
            raise Stopped
        if not true.issuperset(assumptions) or any(
            any(map(true.isdisjoint, as_lists(batch))) for batch in self.log.batches()
        ):
            raise ProgramError(f"the solution of {self._program.name} breaks the model")
        self._true, self.is_optimal = true, bool(soft) and answer.status is Status.OPTIMUM
        return Outcome.SATISFIABLE

    def solution(self) -> Solution:
        return [x if x in self._true else -x for x in range(1, self.pool.top + 1)]

    def core(self) -> list[int]:
        return self._assumptions
