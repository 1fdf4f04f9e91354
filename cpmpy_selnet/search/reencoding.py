"""Re-encoding: once a search proves hard, planned networks replace the comparator networks.

Each output of a comparator network gets the same meaning on a planned network. So every other
clause stays true, and so does all that the search has proved. It happens at most once, and on a
fresh SAT solver, because the new networks do not help beside the old ones.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from ..backends.backend import Backend, Outcome
from ..circuits.circuit import BOTH
from ..circuits.template import Demand
from ..encoding.counts.counter import UnaryCounter
from ..encoding.encoder import Encoder
from ..encoding.normal import LinearConstraint, LinearSum
from ..encoding.options import PLANNED, Options
from ..encoding.sink import Ids, collector_paused
from ..encoding.writing import Writing
from ..support.stopping import Stop

HARD_CONFLICTS = 200  # A search that needs fewer is over before re-encoding could pay.
CLAUSES_A_CONFLICT = 200  # A larger formula waits longer, as it takes longer to post again.


def hard_conflicts(backend: Backend) -> int:
    """Return the number of conflicts after which a search on this solver counts as hard."""
    return HARD_CONFLICTS + backend.clause_count // CLAUSES_A_CONFLICT


def solve_reencoding(
    backend: Backend,
    encoder: Encoder,
    options: Options,
    stop: Stop,
    assumptions: list[int],
    conflicts: int | None,
) -> Outcome:
    """Call ``backend.solve``, and re-encode on the way if the search turns out to be hard."""
    # The planned networks are larger, so they might break a limit that the first ones keep.
    if backend.can_renew and not (options.is_pinned or options.limit_is_chosen):
        left = hard_conflicts(backend) - backend.effort[1]
        if left <= (conflicts or left):
            outcome = backend.solve(assumptions, stop, left) if left > 0 else Outcome.UNDECIDED
            if outcome is not Outcome.UNDECIDED:
                return outcome
            if backend.can_renew:  # Another thread may have taken the solver meanwhile.
                _reencode(backend, encoder, options, stop)
    return backend.solve(assumptions, stop, conflicts)


@collector_paused()
def _reencode(backend: Backend, encoder: Encoder, options: Options, stop: Stop) -> None:
    encoder.flush(options, stop)  # No clause of a retired network may arrive later.
    encoder.prefers_planned = True
    encoder.outbox.networks &= {PLANNED}
    if retired := _retire_counters(encoder) + _retire_mergers(encoder):
        unused = np.concatenate(list(map(_inner_variables, retired)))
        encoder.sum_clauses -= backend.renew(unused)
        encoder.sum_variables -= len(unused)
        encoder.outbox.add(-unused.reshape(-1, 1))  # The solver need not guess these any more.
    backend.search_log.discard()
    encoder.flush(options, stop)


def _retire_counters(encoder: Encoder) -> list[UnaryCounter]:
    """Take out the comparator networks that count, and queue what their outputs mean."""
    retired = []
    for shared in encoder.networks.by_key.values():
        for counter in list(filter(_has_comparators, shared.counters)):
            shared.counters.remove(counter)
            # The known bounds are forgotten, or the new network would skip the outputs they settle.
            shared.bounds = 0, shared.linear.total
            _queue_meaning(encoder, counter, shared.linear)
            retired.append(counter)
    return retired


def _queue_meaning(encoder: Encoder, counter: UnaryCounter, linear: LinearSum) -> None:
    """Tie each old output to the count. A half that was never written waits for a full encoding."""
    for threshold in map(counter.mirrored, counter.outputs):
        output = counter.at_least(threshold)
        upward = LinearConstraint(linear, ((threshold, linear.total),), (-output,))
        downward = LinearConstraint(linear, ((0, threshold - 1),), (output,))
        for half, constraint in zip(BOTH, (upward, downward), strict=True):
            is_written = (half.opposite if counter.flipped else half) in counter.directions
            encoder.defer(partial(encoder.sort, constraint), is_converse=not is_written)


def _retire_mergers(encoder: Encoder) -> list[UnaryCounter]:
    """Take out the comparator networks that merge, and queue their replacements."""
    mergers = encoder.merging.mergers
    retired = [mergers.pop(key) for key in list(mergers) if _has_comparators(mergers[key])]
    for merger in retired:
        encoder.backlog.pieces.append(partial(_replace_merger, encoder, merger))
    return retired


def _replace_merger(encoder: Encoder, old: UnaryCounter, writing: Writing) -> None:
    new = UnaryCounter(replace(old.shape, network=PLANNED), False, old.inputs)
    with encoder.measuring():
        new.serve(Demand(old.outputs, old.directions), writing)
        encoder.merging.mergers[id(new)] = new
        pairs = [(old.at_least(t), new.at_least(t)) for t in old.outputs]
        writing.add([[sign * a, -sign * b] for a, b in pairs for sign in (1, -1)])


def _has_comparators(counter: UnaryCounter) -> bool:
    return counter.shape.network != PLANNED


def _inner_variables(counter: UnaryCounter) -> Ids:
    """Return the variables that are neither inputs nor outputs, and so occur in no other clause."""
    is_inner = np.arange(len(counter.table)) > counter.shape.n
    is_inner[list(counter.outputs.values())] = False
    return counter.table[is_inner]
