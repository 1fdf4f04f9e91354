"""Weighted sums that are not counts."""

from collections.abc import Callable, Iterator

from pysat.pb import EncType, PBEnc

from .encoder import Encoder
from .normal import Count, Tally
from .options import Options
from .sink import Clause, Sink, renumbered
from .watchdog import Watchdog

LARGEST_DIAGRAM = 100_000  # nodes; PBEnc's default is a decision diagram, however large
LARGEST_TOTAL = 2**60  # PBEnc computes in 64 bits

AtMost = Callable[[Tally, int, Clause, Sink], list[Clause]]  # the last but one guards each clause


def write_weighted(count: Count, encoder: Encoder, options: Options) -> None:
    """Write the clauses of a weighted constraint to the encoder's sink."""
    # The auxiliary variables of PBEnc are not functions of the inputs; a watchdog's are.
    if options.full_encoding or count.tally.total > LARGEST_TOTAL:
        clauses = _by_watchdogs(count, encoder, options)
    else:
        clauses = by_upper_bounds(count, _at_most, encoder.sink)
    options.check_size(len(clauses), len(count.tally.literals))
    encoder.sink.add_clauses(clauses)


def by_upper_bounds(count: Count, at_most: AtMost, sink: Sink) -> list[Clause]:
    """The clauses of any constraint, from an encoder that knows only "at most"."""
    unless, clauses = [-literal for literal in count.guard], []
    for sides in _ways_out(count):
        if len(sides) == 2:
            above = int(sink.new_variables(1)[0])
            clauses += at_most(*sides[0], [*unless, above], sink)
            clauses += at_most(*sides[1], [*unless, -above], sink)
        else:
            clauses += at_most(*sides[0], unless, sink) if sides else [unless]
    return clauses


def _by_watchdogs(count: Count, encoder: Encoder, options: Options) -> list[Clause]:
    clauses: list[Clause] = []
    for sides in _ways_out(count):
        bounds = [Watchdog(side, most, encoder, options).at_most(most) for side, most in sides]
        clauses += [[bit] for *tare, _ in bounds for bit in tare]
        clauses.append([-literal for literal in count.guard] + [output for *_, output in bounds])
    return clauses


def _ways_out(count: Count) -> Iterator[list[tuple[Tally, int]]]:
    """For each gap, the upper bounds that avoid it: on the true literals, or on the false ones."""
    tally = count.tally
    for first, last in count.gaps:
        sides = [(tally, first - 1), (tally.negated, tally.total - last - 1)]
        yield [(side, most) for side, most in sides if most >= 0]


def _at_most(tally: Tally, bound: int, unless: Clause, sink: Sink) -> list[Clause]:
    n = len(tally.literals)
    small = n * min(bound, tally.total - bound, 2 ** min(n // 2, 32)) <= LARGEST_DIAGRAM
    encoding = EncType.bdd if small else EncType.binmerge
    cnf = PBEnc.atmost(list(range(1, n + 1)), list(tally.weights), bound, encoding=encoding)
    return renumbered(cnf, tally.literals, unless, sink)
