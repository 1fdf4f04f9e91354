"""What is asked of a search, and what it answers."""

from collections.abc import Callable, Generator, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from ..encoding.options import Options
from ..support.stopping import Stop
from .tuning import TUNED, Tuning

STRATEGIES = ("auto", "cores", "bounds")


@dataclass(frozen=True)
class Request:
    """Assumptions, hints and solutions are in the terms of whoever takes the request."""

    stop: Stop
    options: Options = field(default_factory=Options)
    strategy: str = "auto"
    verbose: bool = False
    wants_all: bool = False  # Every solution is wanted, or every optimal one.
    is_watched: bool = False  # The search has to wait while a solution is looked at.
    assumptions: Sequence[Any] = ()
    first_conflicts: int | None = None  # The search gives up if a first solution takes more.
    is_greedy: bool = False  # The strategy that pays gets nearly all the work.
    tuning: Tuning = TUNED
    # These two are asked again after every step, so that a rival can pass on what it has found.
    hint: Callable[[], Sequence[Any]] = list
    bound: Callable[[], int | None] = lambda: None

    def __post_init__(self) -> None:
        if self.strategy not in STRATEGIES:
            choices = ", ".join(STRATEGIES)
            raise ValueError(f"unknown strategy {self.strategy!r}: choose from {choices}")


class Report(NamedTuple):
    """The state of a search. The value and the bound are in the objective's own terms."""

    solution: Any = None  # This stays the same object until there is a new solution.
    value: int | None = None
    bound: int | None = None
    is_complete: bool = False  # There is no solution, no better one, or no further one.
    core: Sequence[int] = ()  # The assumptions at these places cannot hold together.

    @property
    def has_solution(self) -> bool:
        return self.solution is not None

    @property
    def is_unsatisfiable(self) -> bool:
        """Whether the search has proved that there is no solution."""
        return self.is_complete and not self.has_solution

    @property
    def is_blank(self) -> bool:
        """Whether the search has neither found nor proved anything."""
        return not (self.has_solution or self.is_complete or self.bound is not None)

    def has_new_solution(self, earlier: "Report") -> bool:
        """Tell whether it has a solution that the earlier report did not have."""
        return self.has_solution and self.solution is not earlier.solution

    def has_moved(self, earlier: "Report") -> bool:
        """Tell whether the value or the bound has changed since the earlier report."""
        return (self.value, self.bound) != (earlier.value, earlier.bound)


Reports = Generator[Report, None, None]


def once(hint: Sequence[Any], then: Callable[[], Sequence[Any]] = list) -> Callable[[], Any]:
    """Make a source of hints that gives this one first, and ``then`` those of another."""
    waiting = [hint] if hint else []
    return lambda: waiting.pop() if waiting else then()


def merged(best: Report, news: Report, sign: int) -> Report:
    """Keep the better solution and the tighter bound. Returns ``best`` itself if neither moves."""
    if news.is_unsatisfiable:
        if best.has_solution:
            raise RuntimeError("one search has found a solution, and another that there is none")
        return news
    if not sign:
        return news if news.solution else best
    if news.value is not None and (best.value is None or sign * news.value < sign * best.value):
        best = best._replace(solution=news.solution, value=news.value)
    if news.bound is not None and (best.bound is None or sign * news.bound > sign * best.bound):
        best = best._replace(bound=news.bound)
    if (
        isinstance(best.value, int)
        and best.bound is not None
        and sign * (best.bound - best.value) > 0
    ):
        raise RuntimeError(f"one search has proved {best.bound}, and another reached {best.value}")
    if news.is_complete or (best.solution and best.value == best.bound):
        best = best._replace(bound=best.value, is_complete=True)
    return best


def with_solutions_as(convert: Callable[[Any], Any], reports: Reports) -> Reports:
    """Pass the reports on in another's terms, converting each solution only once."""
    solution = converted = None
    with closing(reports):
        for report in reports:
            if report.has_solution and report.solution is not solution:
                solution, converted = report.solution, convert(report.solution)
            shown = converted if report.has_solution else None
            yield Report(shown, report.value, report.bound, report.is_complete, report.core)
