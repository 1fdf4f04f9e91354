"""The one way from counts to clauses."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence

from ..stopping import Stop
from .direct import direct_clauses
from .group import Group, Write
from .normal import Count, Tally
from .options import Options
from .ordering import Ordering
from .sink import Clause, Sink, collector_paused


class Encoder:
    """Collects clauses and counts, and writes them to a sink on ``flush``.

    Waiting lets all the counts on the same literals share one network of the right size.
    """

    def __init__(self, sink: Sink, incremental: bool = False, reorder: bool = True) -> None:
        self.sink = sink
        self.ordering = Ordering()
        self._arrange = self.ordering.arrange if reorder else Tally.repeated
        self._incremental = incremental
        self._groups: dict[Hashable, Group] = {}
        self._clauses: list[Clause] = []
        self._counts: list[Count] = []
        self._converses: list[Count] = []
        self._has_halves = False

    def add_clauses(self, clauses: Sequence[Clause]) -> None:
        self._clauses += clauses

    def add(self, counts: Iterable[Count]) -> None:
        for count in counts:
            clauses = direct_clauses(count)
            if clauses is None:
                self._counts.append(count)
            else:
                self._clauses += clauses

    def add_converses(self, counts: Iterable[Count]) -> None:
        """Counts that only pin an auxiliary variable down. They wait for a full encoding."""
        self._converses += counts

    def check(self, counts: Iterable[Count], options: Options) -> None:
        """Raise what ``flush`` would raise for these counts alone, and write nothing.

        The default limit is left to ``flush``, which may be given a higher one.
        """
        if not options.limit_is_chosen:
            return
        for shared in _by_literals(c for c in counts if direct_clauses(c) is None).values():
            self._new_group(shared[0].tally).plan(shared, options)

    def flush(self, options: Options, stop: Stop | None = None) -> None:
        """Write all that is waiting; or, if a count is too large, nothing."""
        if stop:
            stop.check()
        if options.full_encoding:
            self.add(self._converses)
            self._converses = []
        with collector_paused():
            self._plan_and_write(options)
            if options.full_encoding and self._has_halves:
                for group in self._groups.values():
                    group.complete(options)
        self._has_halves = not options.full_encoding

    def outputs(self, tally: Tally, thresholds: Sequence[int], options: Options) -> list[int]:
        """For each threshold, a literal that is implied when the true literals weigh that much."""
        self._has_halves |= not options.full_encoding
        with collector_paused():
            return self._group(tally).outputs(tally, thresholds, options) if thresholds else []

    def _plan_and_write(self, options: Options) -> None:
        writes = self._plan(self._counts, options)
        self.ordering.observe(self._clauses)
        self.ordering.observe(count.tally.literals for count in self._counts)
        self.sink.add_clauses(self._clauses)
        self._clauses = []
        for write in writes:
            write()
        self._counts = []

    def _plan(self, counts: Iterable[Count], options: Options) -> list[Write]:
        shares = _by_literals(counts).values()
        return [self._group(shared[0].tally).plan(shared, options) for shared in shares]

    def _group(self, tally: Tally) -> Group:
        if tally.key not in self._groups:
            self._groups[tally.key] = self._new_group(tally)
        return self._groups[tally.key]

    def _new_group(self, tally: Tally) -> Group:
        return Group(tally, self.sink, self._arrange, self._incremental)


def _by_literals(counts: Iterable[Count]) -> dict[Hashable, list[Count]]:
    grouped: dict[Hashable, list[Count]] = defaultdict(list)
    for count in counts:
        grouped[count.tally.key].append(count)
    return dict(grouped)
