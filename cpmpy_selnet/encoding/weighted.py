"""Weighted sums that are not counts."""

from pysat.pb import EncType, PBEnc

from .encoder import Encoder
from .normal import Count, Tally
from .options import Options
from .sink import Clause, Sink, renumbered
from .watchdog import Watchdog

LARGEST_DIAGRAM = 100_000  # nodes; PBEnc's default is a decision diagram, however large
LARGEST_TOTAL = 2**60  # PBEnc computes in 64 bits


def write_weighted(count: Count, encoder: Encoder, options: Options) -> None:
    """Write the clauses of a weighted constraint to the encoder's sink."""
    tally, sink = count.tally, encoder.sink
    unless = [-literal for literal in count.guard]
    clauses: list[Clause] = []
    for first, last in count.gaps:
        # The weight stays below the gap or above it, and "above" is "below" for the false literals.
        sides = [(tally, first - 1), (tally.negated, tally.total - last - 1)]
        sides = [(side, most) for side, most in sides if most >= 0]
        # The auxiliary variables of PBEnc are not functions of the inputs; a watchdog's are.
        if options.full_encoding or tally.total > LARGEST_TOTAL or not sides:
            bounds = [Watchdog(side, most, encoder, options).at_most(most) for side, most in sides]
            clauses += [[bit] for *tare, _ in bounds for bit in tare]
            clauses.append(unless + [output for *_, output in bounds])
        elif len(sides) == 1:
            clauses += _at_most(*sides[0], unless, sink)
        else:
            above = int(sink.new_variables(1)[0])
            clauses += _at_most(*sides[0], [*unless, above], sink)
            clauses += _at_most(*sides[1], [*unless, -above], sink)
    options.check_size(len(clauses), len(tally.literals))
    sink.add_clauses(clauses)


def _at_most(tally: Tally, bound: int, unless: Clause, sink: Sink) -> list[Clause]:
    n = len(tally.literals)
    small = n * min(bound, tally.total - bound, 2 ** min(n // 2, 32)) <= LARGEST_DIAGRAM
    encoding = EncType.bdd if small else EncType.binmerge
    cnf = PBEnc.atmost(list(range(1, n + 1)), list(tally.weights), bound, encoding=encoding)
    return renumbered(cnf, tally.literals, unless, sink)
