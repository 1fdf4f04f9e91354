"""The one way from constraints over integer literals to clauses."""

from collections import defaultdict, deque
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any

from ..circuits.circuit import Direction
from ..support.stopping import Stop
from .counts.direct import direct_clauses
from .counts.ordering import Ordering
from .counts.shared import SharedNetworks
from .normal import Count, Tally
from .options import Options
from .outbox import Outbox
from .sink import FALSE, TRUE, Clause, ClauseList, Sink, collector_paused
from .weighted.merging import Merging
from .weighted.structure import Structure
from .weighted.sums import AtMost, Sums

Job = Callable[[], None]  # a small step that adds clauses, counts or further jobs


class Encoder:
    """Collects clauses and counts, and writes them to a sink on ``flush``.

    Waiting lets all the counts on the same literals share one network of the right size.
    """

    def __init__(self, sink: Sink, incremental: bool = False, reorder: bool = True) -> None:
        self.sink = sink
        self.outbox = Outbox(sink)
        self.ordering = Ordering()
        self.structure = Structure()
        self._networks = SharedNetworks(
            self.outbox, self.ordering if reorder else None, incremental
        )
        self._merging = Merging(self.outbox, self._networks)
        self._sums = Sums(self.outbox, self.structure, self._merging)
        self._has_halves = False
        # What is waiting, in the order in which it moves on.
        self._converses: list[Job] = []
        self._jobs: deque[Job] = deque()
        self._counts: deque[Count] = deque()
        self._clauses: list[Clause] = []
        self._shares: dict[Hashable, list[Count]] = defaultdict(list)

    def add_clauses(self, clauses: Sequence[Clause]) -> None:
        self._clauses += clauses

    def add_clause(self, literals: Clause) -> None:
        """A clause that may hold TRUE and FALSE."""
        if TRUE not in literals:
            kept = [x for x in literals if x != FALSE] if FALSE in literals else literals
            self._clauses.append(kept)

    def add(self, counts: Iterable[Count]) -> None:
        self._counts += counts

    def defer(self, job: Job, is_converse: bool = False) -> None:
        """Leave work to ``flush``, where it can be stopped.

        A converse only pins an auxiliary variable down, and waits for a full encoding.
        """
        (self._converses if is_converse else self._jobs).append(job)

    def add_converses(self, counts: Iterable[Count]) -> None:
        self.defer(partial(self.add, list(counts)), is_converse=True)

    @contextmanager
    def all_or_nothing(self, options: Options) -> Iterator[None]:
        """Keep what the block adds only if it succeeds, and its counts pass ``check``."""
        waiting: tuple[Any, ...] = self._converses, self._jobs, self._counts, self._clauses
        lengths = list(map(len, waiting))
        self.outbox.options = options
        try:
            yield
            self.check((self._counts[~i] for i in range(len(self._counts) - lengths[2])), options)
        except BaseException:
            for items, length in zip(waiting, lengths, strict=True):
                while len(items) > length:
                    items.pop()
            raise

    def check(self, counts: Iterable[Count], options: Options) -> None:
        """Raise what ``flush`` would raise for these counts alone, and write nothing.

        The default limit is left to ``flush``, which may be given a higher one.
        """
        if options.limit_is_chosen:
            trial = Encoder(_Discarding(TRUE // 2), self._networks.incremental, reorder=False)
            trial.structure.adopt(self.structure)
            trial.add(counts)
            trial.flush(options)

    def flush(self, options: Options, stop: Stop | None = None) -> None:
        """Write all that is waiting. After a stop or a refusal, the next call carries on."""
        with self._writing(options, stop):
            self._sort_waiting()
            for key in list(self._shares):
                self.outbox.begin(len(self._shares[key][0].tally.literals))
                self._write(self._shares[key])
                del self._shares[key]
                self.outbox.send()
            if options.full_encoding and self._has_halves:
                self._complete()

    def upper_bounds(
        self, tally: Tally, ubound: int, options: Options, stop: Stop, is_plain: bool = False
    ) -> AtMost:
        """What gives the assumptions for any bound up to ``ubound`` on the literals' weight.

        A plain counter has one literal for each bound, and takes its inputs as they come.
        """
        with self._writing(options, stop):
            self.outbox.begin(len(tally.literals))
            is_count = tally.is_unweighted if is_plain else self.structure.is_loose(tally)
            if not is_count or len(tally.literals) < 2:
                return self._sums.upper_bounds(tally, ubound, is_plain)
            group = self._networks.of(tally, reorder=not is_plain)
            run = group.run(tally, 0, min(ubound + 1, tally.total), [Direction.UP], options)
            return lambda bound: [-literal for literal in run.literals[bound : bound + 1]]

    @contextmanager
    def _writing(self, options: Options, stop: Stop | None) -> Iterator[None]:
        self.outbox.options, self.outbox.stop = options, stop or Stop()
        self.outbox.begin(None)
        self._has_halves |= not options.full_encoding
        with collector_paused():
            yield
            self.outbox.send()

    def _sort_waiting(self) -> None:
        """Until only the counts that need auxiliary variables are left, by their literals."""
        outbox = self.outbox
        if outbox.options.full_encoding:
            self._jobs += self._converses
            self._converses.clear()
        while self._jobs:
            outbox.stop.check()
            self._jobs[0]()
            self._jobs.popleft()
            outbox.begin(None)
            outbox.send()
        while self._counts:
            outbox.stop.check()
            self._sort(self._counts.popleft())
        self.ordering.observe(self._clauses)
        outbox.add(self._clauses)
        self._clauses = []
        outbox.send()

    def _sort(self, count: Count) -> None:
        tally = count.tally
        if not tally.is_unweighted:
            ruled_out, rest = count.simplified()
            if rest is not count:
                self._clauses += [[-x for x in (*count.guard, literal)] for literal in ruled_out]
                return self._sort(rest)
        elif tally.total > 2 and not count.guard and self.structure.is_loose(tally):
            for first, last in count.gaps:
                if first <= 2 and last == tally.total:
                    self.structure.note_exclusive(object(), tally.literals)
                elif first == 0 and last >= tally.total - 2:
                    self.structure.note_exclusive(object(), tally.negated.literals)
        if (clauses := direct_clauses(count)) is None:
            self._shares[tally.key].append(count)
            self.ordering.observe([tally.literals])
        else:
            self._clauses += clauses

    def _write(self, counts: Sequence[Count]) -> None:
        tally = counts[0].tally
        (self._networks.of(tally) if self.structure.is_loose(tally) else self._sums).write(counts)

    def _complete(self) -> None:
        self.outbox.begin(None)
        self._merging.complete()
        for group in self._networks.known.values():
            for counter in group.counters:
                counter.complete(self.outbox)
                self.outbox.send()
        self._has_halves = False


class _Discarding(ClauseList):
    def add_clauses(self, clauses: object) -> None:
        """Only the number of clauses is of interest."""
