"""One network on one list of literals, written out as far as its outputs are asked for."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ..circuits.circuit import BOTH, Direction
from ..circuits.estimate import fewest_clauses
from ..circuits.template import Demand, Shape, Template, template_for
from .options import Options
from .sink import Ids, Sink

BATCH = 20_000  # clauses; Python lists of them take twenty times the room of the arrays


@dataclass(frozen=True)
class Need:
    """Literals are wanted for "t or more are true", for each t of ``thresholds``.

    Upward clauses make such a literal follow from the count; downward ones, the count from it.
    """

    thresholds: Collection[int]
    directions: Collection[Direction]


@dataclass(frozen=True)
class UnaryCounter:
    """A value that describes what has been written. Each step returns a new one."""

    shape: Shape
    flipped: bool  # whether the network counts the false literals, which swaps the directions
    demands: tuple[Demand, ...] = ()
    outputs: dict[int, int] = field(default_factory=dict)
    table: Ids | None = None  # the variable in each place of the templates

    @staticmethod
    def sized_for(n: int, need: Need, options: Options) -> "UnaryCounter":
        """The smaller of the two networks that serve ``need``."""
        true_side, false_side = max(need.thresholds), n + 1 - min(need.thresholds)
        shape = Shape(options.network, n, min(true_side, false_side), options.fuse)
        return UnaryCounter(shape, flipped=false_side < true_side)

    def reaching(self, k: int) -> "UnaryCounter":
        return replace(self, shape=replace(self.shape, k=k))

    def can_serve(self, need: Need) -> bool:
        return max(map(self._own, need.thresholds)) <= self.shape.k

    def extended(self, need: Need, options: Options) -> tuple["UnaryCounter", Template | None]:
        """The counter that serves ``need`` too, and the clauses that are still missing for it."""
        thresholds = sorted(map(self._own, need.thresholds))
        directions: tuple[Direction, ...] = BOTH
        if len(need.directions) == 1 and not options.full_encoding:
            upward = (Direction.UP in need.directions) != self.flipped
            directions = (Direction.UP if upward else Direction.DOWN,)
        if self.demands:
            written = self.demands[-1].directions
            directions = tuple(d for d in BOTH if d in directions or d in written)
            if directions == written and all(t in self.outputs for t in thresholds):
                return self, None
            # Whoever comes back once will come back again, so write all the outputs now.
            thresholds = list(range(1, self.shape.k + 1))
        demands = (*self.demands, Demand(tuple(thresholds), directions))
        if not self.demands:
            options.check_size(fewest_clauses(self.shape, demands[0]), self.shape.n, estimated=True)
        template = template_for(self.shape, demands)
        return replace(self, demands=demands, outputs=template.outputs), template

    def written(self, template: Template, inputs: Sequence[int], sink: Sink) -> "UnaryCounter":
        """Send a template from ``extended`` to the sink. Only the first call reads ``inputs``."""
        table = self.table
        if table is None:
            table = np.array([0, *inputs], np.int64) * (-1 if self.flipped else 1)
        table = np.concatenate([table, sink.new_variables(len(template.nodes) - len(table))])
        signed = np.concatenate([table, -table[:0:-1]])  # so that a negative place reads backwards
        for matrix in template.clauses:
            for start in range(0, len(matrix), BATCH):
                sink.add_clauses(signed.take(matrix[start : start + BATCH]))
        return replace(self, table=table)

    def at_least(self, threshold: int) -> int:
        assert self.table is not None
        literal = int(self.table[self.outputs[self._own(threshold)]])
        return -literal if self.flipped else literal

    def _own(self, threshold: int) -> int:
        return self.shape.n + 1 - threshold if self.flipped else threshold
