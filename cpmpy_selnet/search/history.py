"""What the searches on one solver have done beyond plain solving."""

from collections import Counter
from dataclasses import dataclass, field
from typing import Any

SEARCH = "search"  # This is the SAT solver alone, on the clauses that were written first.
RELAXATION, BUDGET, REENCODING, BOOSTING = "relaxation", "budget", "re-encoding", "boosting"


@dataclass
class History:
    """Tells the user which steps ran, and tells the next call what the earlier ones have cost."""

    steps: Counter[str] = field(default_factory=Counter)  # This has the number of runs of each.
    answered_by: str | None = None  # This is for the latest call.
    # These were met in calls that another step answered, so they do not speak for re-encoding.
    excused_conflicts: int = 0
    # After a step has run, the plain search gets its share first. This has a reading of
    # ``Oracle.solver_work`` for each such step.
    rests_until: dict[str, float] = field(default_factory=dict)
    solution: list[int] = field(default_factory=list)  # A step found it, and it may still hold.

    @property
    def plain_search(self) -> str:
        """The name of the SAT solver's own search: the step that its clauses come from."""
        if REENCODING in self.steps:
            return REENCODING
        return BOOSTING if BOOSTING in self.steps else SEARCH

    def statistics(self) -> dict[str, Any]:
        return {"steps": dict(self.steps), "answered_by": self.answered_by}
