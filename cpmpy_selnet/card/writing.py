"""The clauses of one bound. Those of a small count are made once, and then only renumbered."""

from functools import lru_cache
from itertools import accumulate, chain
from operator import neg
from typing import NamedTuple

from ..encoding.encoder import Encoder
from ..encoding.normal import LinearSum
from ..encoding.options import Options
from ..encoding.pool import CnfSink

LARGEST_KEPT = 32  # On more literals, the clauses take longer to make than an encoder to set up.
PATTERNS_KEPT = 1024
DEFAULT_OPTIONS = Options()


class Bound(NamedTuple):
    """If all of ``guard`` holds, the true literals' weight stands in ``relation`` to ``value``."""

    literals: list[int]
    weights: list[int] | None
    relation: str
    value: int
    guard: list[int]

    @property
    def inputs(self) -> list[int]:
        return self.literals + self.guard


def write(bound: Bound, sink: CnfSink, options: Options = DEFAULT_OPTIONS) -> None:
    inputs = bound.inputs
    if bound.weights or not len({*map(abs, inputs)}) == len(inputs) <= LARGEST_KEPT:
        return _encode(bound, sink, options)
    auxiliaries, places, slices = _pattern(
        len(bound.literals), bound.relation, bound.value, len(bound.guard), options
    )
    table = [0, *inputs, *sink.new_ids(auxiliaries)]
    table += map(neg, table[:0:-1])  # A negative place now gives the negation.
    literals = [table[place] for place in places]
    sink.add_clauses([literals[clause] for clause in slices])


def _encode(bound: Bound, sink: CnfSink, options: Options) -> None:
    linear, encoder = LinearSum.of(bound.literals, bound.weights), Encoder(sink, reorder=False)
    encoder.add([linear.compared(bound.relation, bound.value, bound.guard)])
    encoder.flush(options)


@lru_cache(PATTERNS_KEPT)
def _pattern(
    n: int, relation: str, value: int, guards: int, options: Options
) -> tuple[int, list[int], list[slice]]:
    """Encode a count on the first ids.

    Return the number of auxiliary variables, the clauses in one list, and the slice of each.
    """
    sink = CnfSink(inputs := list(range(1, n + guards + 1)))
    _encode(Bound(inputs[:n], None, relation, value, inputs[n:]), sink, options)
    ends = list(accumulate(map(len, sink.clauses)))
    slices = list(map(slice, [0, *ends], ends))
    return sink.finish().nv - len(inputs), list(chain.from_iterable(sink.clauses)), slices
