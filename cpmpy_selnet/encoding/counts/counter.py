"""One network on one list of literals, written out as far as its outputs are asked for."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from ...circuits.circuit import BOTH, Halves
from ...circuits.estimate import fewest_clauses
from ...circuits.template import Demand, Shape, Template
from ..normal import LinearConstraint, LinearSum
from ..options import PLANNED
from ..outbox import BATCH
from ..sink import Ids
from ..writing import Writing

Inputs = Callable[[], Sequence[int]]


@dataclass(eq=False)
class UnaryCounter:
    """A network on given literals, whose output t says that at least t of them are true.

    Clauses are written only for the outputs and the halves that ``serve`` is asked for.
    """

    shape: Shape
    flipped: bool  # If so, the network counts the false literals, which swaps the directions.
    inputs: Inputs  # It is called once, and late, because ordering the inputs takes time.
    demands: tuple[Demand, ...] = ()
    outputs: dict[int, int] = field(default_factory=dict)
    table: Ids = field(init=False)  # This has the variable for each place in the template.

    @property
    def directions(self) -> Halves:
        """The halves of the network that have been written."""
        return self.demands[-1].directions if self.demands else ()

    @property
    def has_comparators(self) -> bool:
        return self.shape.network != PLANNED

    @property
    def inner_variables(self) -> Ids:
        """The variables that are neither inputs nor outputs, and so occur in no other clause."""
        is_inner = np.arange(len(self.table)) > self.shape.n
        is_inner[list(self.outputs.values())] = False
        return self.table[is_inner]

    def meanings(self, linear: LinearSum) -> Iterator[tuple[LinearConstraint, bool]]:
        """Tie each output to the inputs' sum in each half, and tell whether that one is written."""
        for threshold in map(self.mirrored, self.outputs):
            output = self.at_least(threshold)
            upward = LinearConstraint(linear, ((threshold, linear.total),), (-output,))
            downward = LinearConstraint(linear, ((0, threshold - 1),), (output,))
            for half, constraint in zip(BOTH, (upward, downward), strict=True):
                yield constraint, (half.opposite if self.flipped else half) in self.directions

    def can_serve(self, need: Demand) -> bool:
        """Whether the network has all the outputs that are needed."""
        return max(map(self.mirrored, need.thresholds)) <= self.shape.k

    def serve(self, need: Demand, writing: Writing) -> None:
        """Write the clauses that are still missing for ``need``, or none if they are too many."""
        thresholds = sorted(map(self.mirrored, need.thresholds))
        halves = {half.opposite if self.flipped else half for half in need.directions}
        halves.update(BOTH if writing.options.full_encoding else self.directions)
        directions = tuple(half for half in BOTH if half in halves)
        if directions == self.directions and all(t in self.outputs for t in thresholds):
            return
        # A second request makes further ones likely, so it gets all the outputs.
        wanted = range(1, self.shape.k + 1) if self.demands else thresholds
        demands = (*self.demands, Demand(tuple(wanted), directions))
        if not self.demands:
            writing.check_room(fewest_clauses(self.shape, demands[0]), estimated=True)
            self.table = np.array([0, *self.inputs()], np.int64) * (-1 if self.flipped else 1)
        template = writing.template(self.shape, demands)
        writing.check_room(template.size)
        fresh = writing.new_variables(len(template.nodes) - len(self.table))
        self.table = np.concatenate([self.table, fresh])
        self.demands, self.outputs = demands, template.outputs
        writing.outbox.networks.add(self.shape.network)
        writing.add_batches(_filled_in(template, self.table), template.size)

    def complete(self, writing: Writing) -> None:
        """Write the half that is missing."""
        self.serve(Demand((), BOTH), writing)

    def at_least(self, threshold: int) -> int:
        """The output for a threshold that has been served."""
        literal = int(self.table[self.outputs[self.mirrored(threshold)]])
        return -literal if self.flipped else literal

    def mirrored(self, threshold: int) -> int:
        """Turns a threshold on the true literals into the network's own, and back."""
        return self.shape.n + 1 - threshold if self.flipped else threshold


def _filled_in(template: Template, table: Ids) -> Iterator[Ids]:
    signed = np.concatenate([table, -table[:0:-1]])  # A negative place now gives the negation.
    for matrix in template.clauses:
        for start in range(0, len(matrix), BATCH):
            yield signed.take(matrix[start : start + BATCH])
