"""One piece of writing, and the interface of everything that writes constraints on a sum."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple, Protocol

from ..circuits.template import Demand, Shape, Template
from ..support.stopping import Stop
from .normal import LinearConstraint, LinearSum
from .options import Options
from .outbox import Outbox
from .sink import Clauses, Ids

AtMost = Callable[[int], list[int]]  # Gives the assumptions that keep a sum within a bound.


class Writing(NamedTuple):
    """Where clauses go, with which options and until when. It is passed down, and never stored.

    Only a writing that comes from ``for_constraint`` is held against ``max_clauses``.
    """

    outbox: Outbox
    options: Options
    stop: Stop
    is_draft: bool = False  # The networks may soon be replaced, so their inputs are not ordered.
    inputs: int | None = None  # How many literals the constraint has.
    start: int = 0  # How many clauses the outbox had taken before the constraint.

    def for_constraint(self, inputs: int) -> "Writing":
        """The writing of one constraint on so many literals, which begins now."""
        outbox = self.outbox
        return Writing(outbox, self.options, self.stop, self.is_draft, inputs, outbox.total)

    def as_draft(self) -> "Writing":
        """The writing of networks that need not be the smallest, but have to be made quickly."""
        return self._replace(options=replace(self.options, fuse=False), is_draft=True)

    def check_room(self, clauses: int, estimated: bool = False) -> None:
        """Raise if so many more clauses would take the constraint past ``max_clauses``."""
        if self.inputs is not None:
            needed = self.outbox.total - self.start + clauses
            self.options.check_size(needed, self.inputs, estimated)

    def new_variables(self, count: int) -> Ids:
        return self.outbox.new_variables(count)

    def new_literals(self, count: int) -> list[int]:
        return self.outbox.new_literals(count)

    def template(self, shape: Shape, demands: tuple[Demand, ...]) -> Template:
        return self.outbox.template(shape, demands, self.stop)

    def add(self, *blocks: Clauses) -> None:
        """Queue all these clauses, or none if they are too many."""
        self.check_room(sum(map(len, blocks)))
        for clauses in blocks:
            self.outbox.add(clauses)

    def add_batches(self, batches: Iterable[Clauses], size: int) -> None:
        self.check_room(size)
        self.outbox.add_batches(batches, size)

    def send(self) -> None:
        (self.outbox.send_gathered if self.is_draft else self.outbox.send)(self.stop)


class SumWriter(Protocol):
    """An encoding: our networks, our weighted sums, or another library's way to write a count."""

    def write(self, counts: Sequence[LinearConstraint], writing: Writing) -> None:
        """Write constraints that all have the same sum, or its negation."""

    def upper_bounds(
        self, linear: LinearSum, ubound: int, writing: Writing, is_plain: bool
    ) -> AtMost:
        """Encode a sum, and return what gives the assumptions for any bound up to ``ubound``."""
