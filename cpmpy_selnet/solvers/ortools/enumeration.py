"""Listing the solutions of a CP-SAT model, each once."""

from contextlib import closing
from typing import Any

from ...cpsat.objective import ProtoObjective
from ...cpsat.parameters import (
    SAFER_PRESOLVE,
)
from ...cpsat.proto import ProtoLinear
from ...search.reports import Report, Reports

# Enumeration takes one worker, since with several CP-SAT leaves solutions out.
EVERY_SOLUTION = {
    "enumerate_all_solutions": True,
    SAFER_PRESOLVE: True,
    "stop_after_first_solution": False,
    "num_workers": 1,
}


class Listing:
    """Passes on each solution once, also if CP-SAT is started again on a changed model.

    CP-SAT itself tells auxiliary variables apart too. ``best`` reports the optimum, if any.
    """

    def __init__(self, best: Report) -> None:
        self._best, self._last = best, Report()
        self._seen: set[tuple[int, ...]] = set()

    def new_among(self, reports: Reports) -> Reports:
        """Yield the solutions of one run that no run has shown before, and then how it ended."""
        with closing(reports):
            for report in reports:
                values = report.solution and tuple(value for _, value in report.solution())
                if values is not None and values not in self._seen:
                    self._seen.add(values)
                    self._last = Report(report.solution, self._best.value, self._best.bound)
                    yield self._last
                if report.is_complete:
                    yield self._last._replace(is_complete=True, core=report.core)


def at_cost(model: Any, objective: ProtoObjective, cost: int) -> Any:
    """Copy the model, with a constraint that fixes the cost in place of its objective."""
    copy = model.clone()
    copy.clear_objective()
    row = ProtoLinear(list(objective.variables), list(objective.weights), [cost, cost], [])
    row.write(copy.proto.constraints.add())
    return copy
