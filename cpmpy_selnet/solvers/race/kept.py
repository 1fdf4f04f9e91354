"""The answer of the last race, on which the next one can fall back."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from ...frontends.internals import named_literal
from ...frontends.translation.variables import Values
from ...search.reports import Report
from .tasks import Question


class KeptAnswer(NamedTuple):
    """A report about the model as it still is. The default says nothing."""

    winner: str | None = None
    report: Report = Report()
    assumptions: Sequence[Any] = ()

    @staticmethod
    def of(winner: str | None, report: Report, assumptions: Sequence[Any]) -> "KeptAnswer":
        """Read the solution now, because our side numbers its variables anew when it re-encodes."""
        if report.has_solution:
            values = report.solution()
            report = report._replace(solution=lambda: values)
        return KeptAnswer(winner, report, assumptions)

    def about(self, question: Question) -> Report:
        """Return as much of the report as holds under the question's assumptions."""
        report, assumed = self.report, list(map(named_literal, question.assumptions))
        is_same = assumed == list(map(named_literal, self.assumptions))
        if not report.has_solution:
            return report if is_same else Report()
        values = {x.name: value for x, value in report.solution()}
        is_whole = all(x.name in values for x in question.variables)  # People edit user_vars.
        if not is_whole or any(values.get(name) != truth for name, truth in assumed):
            return Report()
        return report if is_same else Report(report.solution, report.value)

    def hint_for(self, question: Question) -> Values:
        """Return the solution from which an optimisation should carry on, if there is one."""
        report = self.about(question) if question.objective else Report()
        return report.solution() if report.has_solution else ()
