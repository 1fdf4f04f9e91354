"""All the constraints on one multiset of literals, and the network that they share."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from ..circuits.circuit import BOTH, Direction
from ..circuits.template import Shape, Template
from ..networks.selection import next_power_of_two
from .normal import Count, Interval, Tally
from .options import Options
from .sink import Sink
from .unary import Need, UnaryCounter

Arrange = Callable[[Tally], Sequence[int]]
Write = Callable[[], None]


@dataclass
class Group:
    """Work is planned first and written later, so that a refusal leaves nothing half-posted."""

    tally: Tally
    sink: Sink
    arrange: Arrange  # the network's inputs, in order
    incremental: bool  # whether more constraints may follow those at hand
    known: Interval = field(init=False)  # what the written clauses say of the count
    # One, unless a later bound was out of its reach.
    counters: dict[tuple[Shape, bool], UnaryCounter] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.known = (0, self.tally.total)

    def plan(self, counts: Sequence[Count], options: Options) -> Write:
        """Check that ``counts`` can be encoded, and return the step that writes them."""
        known, gaps = self._narrowed(counts)
        total = self.tally.total
        # A gap is the clause "not at least its first, or at least the count after its last".
        upward = {first for _, (first, _) in gaps if first > 0}
        downward = {last + 1 for _, (_, last) in gaps if last < total}
        directions = [d for d, wanted in zip(BOTH, (upward, downward), strict=True) if wanted]
        counter = template = None
        if directions:
            need = Need(upward | downward, directions)
            counter, template = self._counter_for(need, options, known).extended(need, options)
            options.check_size(len(gaps) + (template.size if template else 0), total)

        def write() -> None:
            clauses = [[-literal for literal in guard] for guard, _ in gaps]
            if counter:
                at_least = self._write(counter, template).at_least
                for clause, (_, (first, last)) in zip(clauses, gaps, strict=True):
                    clause += [-at_least(first)] if first > 0 else []
                    clause += [at_least(last + 1)] if last < total else []
            self.sink.add_clauses(clauses)
            self.known = known

        return write

    def outputs(self, tally: Tally, thresholds: Sequence[int], options: Options) -> list[int]:
        """For each threshold, a literal that is implied when ``tally`` reaches it."""
        mirrored = tally.is_mirrored != self.tally.is_mirrored
        own = [tally.total + 1 - t for t in thresholds] if mirrored else thresholds
        need = Need(own, [Direction.DOWN if mirrored else Direction.UP])
        counter, template = self._counter_for(need, options, None).extended(need, options)
        options.check_size(template.size if template else 0, tally.total)
        counter = self._write(counter, template)
        return [-counter.at_least(t) if mirrored else counter.at_least(t) for t in own]

    def complete(self, options: Options) -> None:
        """Add the missing half to every network that has been written."""
        for counter in list(self.counters.values()):
            self._write(*counter.extended(Need((), BOTH), options))

    def _counter_for(self, need: Need, options: Options, known: Interval | None) -> UnaryCounter:
        """A counter that reaches ``need``. ``known`` is None if no further bound will follow."""
        for counter in self.counters.values():
            if counter.can_serve(need):
                return counter
        n = self.tally.total
        exact = UnaryCounter.sized_for(n, need, options)
        if not self.incremental or known is None:
            return exact
        farthest = n - known[0] if exact.flipped else known[1]
        k = exact.shape.k
        # Leave room for later bounds nearby, and double it for a caller who has already run out.
        roomy = 2 * k if self.counters else min(k + k // 8, next_power_of_two(k))
        return exact.reaching(max(k, min(roomy, farthest)))

    def _write(self, counter: UnaryCounter, template: Template | None) -> UnaryCounter:
        if template:
            inputs = self.arrange(self.tally) if counter.table is None else ()
            counter = counter.written(template, inputs, self.sink)
            self.counters[counter.shape, counter.flipped] = counter
        return counter

    def _narrowed(
        self, counts: Sequence[Count]
    ) -> tuple[Interval, list[tuple[tuple[int, ...], Interval]]]:
        """The new bounds on the count, and each guard and gap that says more than is known."""
        total = self.tally.total
        gaps = [(count.guard, gap) for count in counts for gap in count.gaps_of(self.tally)]
        hard = [gap for guard, gap in gaps if not guard]
        least = max([self.known[0], *(last + 1 for first, last in hard if first == 0)])
        most = min([self.known[1], *(first - 1 for first, last in hard if last == total)])
        if least > most:
            return self.known, [((), (0, total))]
        news: list[tuple[tuple[int, ...], Interval]] = []
        news += [((), (0, least - 1))] if least > self.known[0] else []
        news += [((), (most + 1, total))] if most < self.known[1] else []
        return (least, most), news + [
            (guard, (first if first > least else 0, last if last < most else total))
            for guard, (first, last) in gaps
            if first <= most and last >= least
        ]
