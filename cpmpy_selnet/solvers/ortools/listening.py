"""The user's own solution callback of CP-SAT."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from ...search.reports import Report, Request


@dataclass
class Listener:
    """The user's solution callback, to which several runs of CP-SAT look like one."""

    callback: Any = None
    last_cost: Any = None

    def hear(self, report: Report, call_back: Callable[[], None]) -> None:
        """Pass a solution on, unless an earlier run has shown one that is as good."""
        if report.value is None or self.last_cost is None or report.value < self.last_cost:
            self.last_cost = report.value
            call_back()


@dataclass(frozen=True)
class ListenedRequest(Request):
    """The request of a ``solve`` that has a solution callback."""

    listener: Listener = field(default_factory=Listener)
