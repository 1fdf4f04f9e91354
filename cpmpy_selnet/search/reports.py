"""What is asked of a search, and what it answers."""

from collections.abc import Callable, Generator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from ..support.stopping import Stop

STRATEGIES = ("auto", "cores", "bounds")


@dataclass(frozen=True)
class Request:
    stop: Stop
    strategy: str = "auto"
    verbose: bool = False
    wants_all: bool = False  # every solution, or every optimal one
    assumptions: Sequence[int] = ()
    # These two are asked again after every step, so that a rival can pass on what it has found.
    hint: Callable[[], list[int]] = list
    bound: Callable[[], int | None] = lambda: None

    def __post_init__(self) -> None:
        if self.strategy not in STRATEGIES:
            choices = ", ".join(STRATEGIES)
            raise ValueError(f"unknown strategy {self.strategy!r}: choose from {choices}")


class Report(NamedTuple):
    """The state of a search. The value and the bound are in the objective's own terms."""

    solution: Any = None  # the same object, until there is a new solution
    value: int | None = None
    bound: int | None = None
    is_complete: bool = False  # whether there is no solution, no better one, or no further one
    core: Sequence[int] = ()  # if there is no solution: places among the assumptions


Reports = Generator[Report, None, None]
