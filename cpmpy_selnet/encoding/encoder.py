"""The encoder, which turns linear constraints over integer literals into clauses."""

from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from pysat.formula import IDPool

from ..support.stopping import Stop
from .backlog import Backlog, Job, Stated, WrittenSum
from .counts.counter import UnaryCounter
from .counts.direct import direct_clauses
from .counts.ordering import Ordering
from .counts.shared import SharedNetworks
from .normal import LinearConstraint, LinearSum
from .options import PLANNED, Options
from .outbox import Outbox
from .sink import FALSE, TRUE, Clause, Clauses, Ids, Sink, collector_paused
from .weighted.merging import Merging
from .weighted.overlaps import Share, as_written, bundles, by_variable
from .weighted.structure import Structure
from .weighted.sums import WeightedSums, bounds_on, write_by
from .writing import AtMost, SumWriter, Writing

# A draft pays where the sums are so many, and have so few literals in all.
FEWEST_DRAFTED, MOST_DRAFTED_LITERALS = 8, 200_000


class Encoder:
    """Collects clauses and counts, and writes them to a sink on ``flush``.

    Waiting lets all the counts on the same literals share one network of the right size. With
    ``incremental``, networks leave room for later bounds. ``reorder`` lets it order their inputs.
    If ``counts`` is given, it writes the plain counts in place of our networks.
    """

    def __init__(
        self,
        sink: Sink,
        incremental: bool = False,
        reorder: bool = True,
        counts: SumWriter | None = None,
    ) -> None:
        self.sink = sink
        self.outbox = Outbox(sink)
        self.ordering = Ordering()
        self.structure = Structure()
        self.is_reencoded = False  # This makes ``auto`` the network, unless the user names one.
        self.backlog, self.stated = Backlog(), Stated()
        self.written: dict[Hashable, WrittenSum] = {}  # Each is under the key of its sum.
        self.networks = SharedNetworks(self.ordering if reorder else None, incremental)
        self.merging = Merging(self.networks)
        self._counts: SumWriter = counts or self.networks
        self._sums: SumWriter = WeightedSums(self.structure, self.merging)
        self._has_halves = False  # Whether something may have been written in one direction only.
        self._bounded: set[Hashable] = set()  # The sums that a search has asked bounds on.
        self._counts_taken = self.sum_variables = self.sum_clauses = 0
        self._figures = 0, 0, 0  # These are the three above, when nothing was half written.
        self.objective_clauses = 0  # So many were written for the bounds that searches asked for.

    def add_clauses(self, clauses: Sequence[Clause]) -> None:
        """Queue clauses that hold neither TRUE nor FALSE."""
        self.backlog.clauses += clauses
        self.stated.clauses += clauses

    def add_clause(self, literals: Clause) -> None:
        """Queue a clause that may hold TRUE and FALSE."""
        if TRUE not in literals:
            kept = [x for x in literals if x != FALSE] if FALSE in literals else literals
            self.backlog.clauses.append(kept)
            self.stated.clauses.append(kept)

    def observe(self, clauses: Sequence[Clause]) -> None:
        """Take note of clauses that have reached the sink by another way."""
        self.ordering.observe(clauses)
        self.stated.clauses += clauses

    def add(self, counts: Sequence[LinearConstraint]) -> None:
        """Queue constraints, which the next ``flush`` encodes."""
        self.backlog.jobs += [partial(self.sort, count) for count in counts]
        self._counts_taken += len(counts)

    def add_encoded(self, blocks: Sequence[Clauses], inputs: int) -> None:
        """Queue the clauses of one constraint on so many literals, which ``max_clauses`` limits."""
        self.backlog.pieces.append(lambda writing: writing.for_constraint(inputs).add(*blocks))

    def defer(self, job: Job, is_converse: bool = False) -> None:
        """Leave work to ``flush``, where it can be stopped.

        A converse only pins an auxiliary variable down, and waits for a full encoding.
        """
        (self.backlog.converses if is_converse else self.backlog.jobs).append(job)

    def check_size(self, counts: Sequence[LinearConstraint], options: Options) -> None:
        """Raise what ``flush`` would raise for these counts alone, and write nothing."""
        trial = Encoder(Sink(IDPool(TRUE // 2)), self.networks.incremental, reorder=False)
        trial.structure.places = self.structure.places  # The trial only reads these.
        trial.add(counts)
        trial.flush(options)

    def flush(self, options: Options, stop: Stop | None = None, may_draft: bool = False) -> None:
        """Write all that is waiting. After a stop or a refusal, the next call carries on.

        With ``may_draft``, the caller will ``reencode`` if the networks turn out to matter.
        """
        writing = self._writing(options, stop or Stop())
        with collector_paused():
            self._run_jobs(writing)
            if may_draft and self._is_worth_drafting():
                writing = writing.as_draft()
            with self.measuring():
                may_share = writing.is_draft or writing.options.network == PLANNED
                if may_share and self._counts is self.networks:
                    self._write_overlapping(writing)
                for key, counts in list(self.backlog.by_sum.items()):
                    is_count = self.structure.is_cardinality(counts[0].linear)
                    writer = self._counts if is_count else self._sums
                    self._write_waiting(key, writer.write, writing)
                if options.full_encoding and self._has_halves:
                    self._complete(writing)
            self.outbox.send(writing.stop)
        self._note_figures()

    def reencode(self, options: Options, stop: Stop, drop: Callable[[Ids], int]) -> None:
        """Replace the comparator networks by planned ones, which make a hard search quicker.

        Each old output keeps its meaning, so every other clause stays true, and so does all that a
        search has proved. The new networks do not help beside the old ones, so ``drop`` has to
        remove the clauses on the variables that it is given, and to return their number.
        """
        self.flush(options, stop)  # No clause of a retired network may arrive later.
        self.is_reencoded = True
        self.outbox.networks &= {PLANNED}
        retired = []
        for shared in self.networks.by_key.values():
            for counter in shared.retire():
                retired.append(counter)
                for meaning, is_written in counter.meanings(shared.linear):
                    self.defer(partial(self._queue, meaning), is_converse=not is_written)
        for merger in self.merging.retire():
            retired.append(merger)
            self.backlog.pieces.append(partial(self._replace_merger, merger))
        if retired:
            unused = np.concatenate([counter.inner_variables for counter in retired])
            self.sum_clauses -= drop(unused)
            self.sum_variables -= len(unused)
            self.outbox.add(-unused.reshape(-1, 1))  # The solver need not guess these any more.
        self.flush(options, stop)

    def waiting_sums(self, options: Options, stop: Stop) -> dict[Hashable, list[LinearConstraint]]:
        """Write all that needs no network, and return the rest. The caller may take some out."""
        with collector_paused():
            self._run_jobs(self._writing(options, stop))
        return self.backlog.by_sum

    def upper_bounds(
        self, linear: LinearSum, ubound: int, options: Options, stop: Stop, is_plain: bool = False
    ) -> AtMost:
        """Encode a sum, and return what gives the assumptions for any bound up to ``ubound``.

        The bounds are on the weight of the true literals. With ``is_plain``, each bound is one
        literal, and the inputs stay in their order.
        """
        inputs = len(linear.literals)
        is_count = linear.is_unweighted if is_plain else self.structure.is_cardinality(linear)
        writer = self._counts if is_count and inputs > 1 else self._sums
        writing = self._writing(options, stop).for_constraint(inputs)
        self._bounded.add(linear.key)
        with collector_paused(), self.measuring():
            at_most = writer.upper_bounds(linear, ubound, writing, is_plain)
            self.objective_clauses += self.outbox.total - writing.start
            writing.send()
        self._note_figures()
        return at_most

    def statistics(self, options: Options) -> dict[str, Any]:
        """The sums that have been encoded, and the variables and clauses that they took.

        ``network`` names the networks that were written, or else the one that would be.
        """
        network = "+".join(sorted(self.outbox.networks)) or self._in_force(options).network
        counts, variables, clauses = self._figures
        return {"network": network, "counts": counts, "variables": variables, "clauses": clauses}

    def _note_figures(self) -> None:
        counts = self._counts_taken + len(self._bounded)
        self._figures = counts, self.sum_variables, self.sum_clauses

    def _is_worth_drafting(self) -> bool:
        sizes = [len(counts[0].linear.literals) for counts in self.backlog.by_sum.values()]
        are_many = len(sizes) >= FEWEST_DRAFTED and sum(sizes) <= MOST_DRAFTED_LITERALS
        return are_many and not self.is_reencoded

    def _replace_merger(self, merger: UnaryCounter, writing: Writing) -> None:
        with self.measuring():
            self.merging.replace(merger, writing)

    def _in_force(self, options: Options) -> Options:
        is_planned = self.is_reencoded and not options.is_pinned
        return replace(options, network=PLANNED) if is_planned else options

    def _writing(self, options: Options, stop: Stop) -> Writing:
        self._has_halves |= not options.full_encoding
        return Writing(self.outbox, self._in_force(options), stop)

    @contextmanager
    def measuring(self) -> Iterator[None]:
        """What is written in this block counts towards the statistics."""
        variables, clauses = self.outbox.variables, self.outbox.total
        try:
            yield
        finally:
            self.sum_variables += self.outbox.variables - variables
            self.sum_clauses += self.outbox.total - clauses

    def _run_jobs(self, writing: Writing) -> None:
        """Work off the backlog, except for the constraints that need auxiliary variables.

        A step leaves its queue only when it is done, so one that raises is tried again next time.
        """
        backlog = self.backlog
        if writing.options.full_encoding:
            backlog.jobs += backlog.converses
            backlog.converses.clear()
        while backlog.pieces or backlog.jobs:
            writing.stop.check()
            if backlog.pieces:
                backlog.pieces[0](writing)
                backlog.pieces.popleft()
            else:
                backlog.jobs[0]()
                backlog.jobs.popleft()
            writing.send()
        self.ordering.observe(backlog.clauses)
        writing.add(backlog.clauses)
        backlog.clauses = []
        writing.send()

    def sort(self, count: LinearConstraint) -> None:
        """Queue a constraint's clauses, or put it with the others on its sum if it needs more."""
        linear = count.linear
        if not linear.is_unweighted:
            ruled_out, rest = count.simplified()
            if rest is not count:
                self.add_clauses([[-x for x in (*count.guard, literal)] for literal in ruled_out])
                return self.sort(rest)
        elif linear.total > 2 and not count.guard and self.structure.is_cardinality(linear):
            for first, last in count.gaps:
                if first <= 2 and last == linear.total:
                    self.structure.note_exclusive(object(), linear.literals)
                elif first == 0 and last >= linear.total - 2:
                    self.structure.note_exclusive(object(), linear.negated.literals)
        self.stated.constraints.append(count)
        self._queue(count)

    def _queue(self, count: LinearConstraint) -> None:
        if (clauses := direct_clauses(count)) is None:
            self.backlog.by_sum.setdefault(count.linear.key, []).append(count)
            self.ordering.observe([count.linear.literals])
        else:
            self.backlog.clauses += clauses
            self.sum_clauses += len(clauses)

    def _write_waiting(
        self, key: Hashable, write: Callable[[Share, Writing], None], writing: Writing
    ) -> None:
        """Write the constraints on one sum, which count as one against ``max_clauses``."""
        counts, top = self.backlog.by_sum[key], self.sink.pool.top
        write(counts, writing.for_constraint(len(counts[0].linear.literals)))
        del self.backlog.by_sum[key]
        written = self.written.setdefault(key, WrittenSum([], []))
        written.constraints.extend(counts)
        written.variables.append(range(top + 1, self.sink.pool.top + 1))
        writing.send()

    def _write_overlapping(self, writing: Writing) -> None:
        waiting = self.backlog.by_sum.values()
        for arranged in (by_variable, as_written):
            counts = [share for share in waiting if self.structure.is_cardinality(share[0].linear)]
            for bundle in bundles(arranged(counts)):
                for linear, sides in bundle.counted(self.merging, writing):
                    write = partial(write_by, bounds_on(*sides), linear)
                    self._write_waiting(linear.key, write, writing)

    def _complete(self, writing: Writing) -> None:
        """Add the missing direction to all that earlier calls have written."""
        self.merging.complete(writing)
        for network in self.networks.by_key.values():
            for counter in network.counters:
                counter.complete(writing)
                writing.send()
        self._has_halves = False
