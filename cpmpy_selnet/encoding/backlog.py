"""What an encoder has been told: the part that still waits, and the records that it keeps."""

from collections import deque
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from typing import NamedTuple

from .normal import LinearConstraint
from .sink import Clause
from .writing import Writing

Job = Callable[[], None]  # A small step that queues clauses, constraints or further jobs.
Piece = Callable[[Writing], None]  # A step that needs the options or the stop of its ``flush``.


@dataclass
class Backlog:
    """What waits to be encoded. ``flush`` runs the jobs, which fill the fields after them."""

    converses: list[Job] = field(default_factory=list)  # These wait for a full encoding.
    jobs: deque[Job] = field(default_factory=deque)
    pieces: deque[Piece] = field(default_factory=deque)
    clauses: list[Clause] = field(default_factory=list)
    # These constraints need auxiliary variables. They are grouped by the key of their sum.
    by_sum: dict[Hashable, list[LinearConstraint]] = field(default_factory=dict)

    def __bool__(self) -> bool:
        return bool(self.jobs or self.pieces or self.clauses or self.by_sum)


class WrittenSum(NamedTuple):
    """The constraints that have been written on one sum, and the variables made for them."""

    constraints: list[LinearConstraint]
    variables: list[range]


@dataclass
class Stated:
    """The model's own clauses and linear constraints, without the clauses that encode those."""

    clauses: list[Clause] = field(default_factory=list)
    constraints: list[LinearConstraint] = field(default_factory=list)
