"""All the counts on one set of literals, and the network that they share."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from functools import partial

from ...circuits.circuit import BOTH, Direction, Halves
from ...circuits.template import Demand, Shape
from ...networks.selection import next_power_of_two
from ..normal import Interval, LinearConstraint, LinearSum
from ..sink import Clause
from ..unary import Unary
from ..writing import AtMost, Writing
from .counter import UnaryCounter
from .ordering import Ordering

HEADROOM = 1 / 8  # This share of k is added as spare outputs, as a later bound is often nearby.


def thresholds_for(gaps: Sequence[Interval], total: int) -> dict[Direction, set[int]]:
    """The outputs that each half of a network has to give, in order to forbid these gaps.

    A gap from a to b is forbidden by the clause "not at least a, or at least b + 1".
    """
    upward = {first for first, _ in gaps if first > 0}
    downward = {last + 1 for _, last in gaps if last < total}
    return {d: wanted for d, wanted in zip(BOTH, (upward, downward), strict=True) if wanted}


@dataclass
class SharedNetwork:
    """Writes every count on one set of literals, on a network that all of them share."""

    linear: LinearSum  # All its weights are 1.
    ordering: Ordering | None
    incremental: bool  # If so, more constraints may follow those at hand.
    bounds: Interval = field(init=False)  # The written clauses keep the count within these.
    # There is one counter, unless a later bound needed more outputs than it had.
    counters: list[UnaryCounter] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.bounds = (0, self.linear.total)

    def write(self, counts: Sequence[LinearConstraint], writing: Writing) -> None:
        """Write these constraints, and as much of the network as they need."""
        known, gaps = self._narrowed(counts)
        total = self.linear.total
        some = self._one_of(known, writing)
        if some:
            gaps = [(guard, gap) for guard, gap in gaps if gap not in ((0, 0), (total, total))]
        wanted = thresholds_for([gap for _, gap in gaps], total)
        clauses = [[-literal for literal in guard] for guard, _ in gaps]
        if wanted:
            room = known if self.incremental else None
            need = Demand(set().union(*wanted.values()), list(wanted))
            at_least = self._counter_for(need, room, writing).at_least
            for clause, (_, (first, last)) in zip(clauses, gaps, strict=True):
                clause += [-at_least(first)] if first > 0 else []
                clause += [at_least(last + 1)] if last < total else []
        writing.add(clauses + some)
        self.bounds = known

    def retire(self) -> list[UnaryCounter]:
        """Take out the comparator networks, and return them."""
        retired = [counter for counter in self.counters if counter.has_comparators]
        if retired:
            self.counters = [counter for counter in self.counters if not counter.has_comparators]
            # The known bounds are forgotten, or a new network would skip the outputs they settle.
            self.bounds = 0, self.linear.total
        return retired

    def _one_of(self, bounds: Interval, writing: Writing) -> list[Clause]:
        """For "exactly one", return the clause that takes the place of the second half.

        The inputs still determine every variable of the first half: one that was true without need
        would count as a second true input. That is not so in a bitonic merger.
        """
        linear, options = self.linear, writing.options
        is_free = not (self.counters or options.full_encoding or options.network == "bitonic")
        if is_free and bounds[0] == bounds[1] in (1, linear.total - 1):
            return [list((linear if bounds[0] == 1 else linear.negated).literals)]
        return []

    def count(self, linear: LinearSum, window: Interval, halves: Halves, writing: Writing) -> Unary:
        """How many literals of ``linear`` are true, as a unary number clamped to ``window``."""
        (low, high), n = window, linear.total
        if linear.is_mirrored != self.linear.is_mirrored:
            opposite = [half.opposite for half in halves]
            false = self.count(self.linear, (n - high, n - low), opposite, writing)
            return Unary.counting(false.times(-1).literals, low)
        thresholds = range(low + 1, high + 1)
        counter = self._counter_for(Demand(thresholds, halves), None, writing)
        return Unary.counting(list(map(counter.at_least, thresholds)), low)

    def _counter_for(self, need: Demand, room: Interval | None, writing: Writing) -> UnaryCounter:
        """A counter that serves ``need``. Later bounds may fall anywhere in ``room``."""
        for counter in self.counters:
            if counter.shape.network == writing.options.network and counter.can_serve(need):
                counter.serve(need, writing)
                return counter
        n = self.linear.total
        true_side, false_side = max(need.thresholds), n + 1 - min(need.thresholds)
        k, flipped = min(true_side, false_side), false_side < true_side
        inputs = partial(self._inputs, 0 if writing.is_draft else k)
        if room:
            # Leave room for later bounds nearby, and double it for a caller who has run out.
            roomy = 2 * k if self.counters else min(k + int(k * HEADROOM), next_power_of_two(k))
            k = max(k, min(roomy, n - room[0] if flipped else room[1]))
        counter = UnaryCounter(
            Shape(writing.options.network, n, k, writing.options.fuse), flipped, inputs
        )
        counter.serve(need, writing)
        self.counters.append(counter)
        return counter

    def _inputs(self, k: int) -> Sequence[int]:
        """Order the inputs, as far as that is worth it for ``k`` outputs."""
        return self.ordering.arrange(self.linear, k) if self.ordering else self.linear.literals

    def _narrowed(
        self, counts: Sequence[LinearConstraint]
    ) -> tuple[Interval, list[tuple[tuple[int, ...], Interval]]]:
        """Return the count's new bounds, and the guarded gaps that the old ones leave open."""
        total = self.linear.total
        gaps = [(count.guard, gap) for count in counts for gap in count.gaps_of(self.linear)]
        hard = [gap for guard, gap in gaps if not guard]
        least = max([self.bounds[0], *(last + 1 for first, last in hard if first == 0)])
        most = min([self.bounds[1], *(first - 1 for first, last in hard if last == total)])
        if least > most:
            return self.bounds, [((), (0, total))]
        news: list[tuple[tuple[int, ...], Interval]] = []
        news += [((), (0, least - 1))] if least > self.bounds[0] else []
        news += [((), (most + 1, total))] if most < self.bounds[1] else []
        return (least, most), news + [
            (guard, (first if first > least else 0, last if last < most else total))
            for guard, (first, last) in gaps
            if first <= most and last >= least
        ]


@dataclass
class SharedNetworks:
    """Keeps the network of each set of literals. Without an ``ordering``, inputs stay in order."""

    ordering: Ordering | None
    incremental: bool
    by_key: dict[Hashable, SharedNetwork] = field(default_factory=dict)

    def write(self, counts: Sequence[LinearConstraint], writing: Writing) -> None:
        self.of(counts[0].linear).write(counts, writing)

    def upper_bounds(
        self, linear: LinearSum, ubound: int, writing: Writing, is_plain: bool
    ) -> AtMost:
        window = 0, min(ubound + 1, linear.total)
        unary = self.of(linear, not is_plain).count(linear, window, [Direction.UP], writing)
        return lambda bound: [-literal for literal in unary.literals[bound : bound + 1]]

    def of(self, linear: LinearSum, reorder: bool = True) -> SharedNetwork:
        """The network on the literals of ``linear``, or on their negations."""
        if linear.key not in self.by_key:
            ordering = self.ordering if reorder else None
            self.by_key[linear.key] = SharedNetwork(linear, ordering, self.incremental)
        return self.by_key[linear.key]
