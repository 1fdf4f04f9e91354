"""Estimates of a weighted sum's clauses, and the choices that rest on them."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from enum import Enum
from heapq import heapify, heappop, heappush
from math import gcd, log2, prod
from typing import NamedTuple, TypeVar

from ..unary import Unary
from .radix import columns, radices_for
from .structure import Summand

SMALLEST_NETWORK = 4  # Fewer literals of one weight are merged directly, with no network.
SMALL_SUM = 1000  # A sum with so few clauses gets the strongest encoding, with no comparison.
# A weaker encoding is taken only if it is so many times smaller.
MERGER_ADVANTAGE = 2
REPEATING_MERGER_ADVANTAGE = 10
RADIX_ADVANTAGE = 3
ADDER_ADVANTAGE = 12
TEMPLATE_COST = 2000  # Building a merger's template takes as long as posting so many clauses.
CLAUSES_A_BIT = 20  # Each input bit costs one full adder, with its redundant clauses.


class Sketch(NamedTuple):
    """What an estimate knows of a unary number: how many values, how far apart, in what steps."""

    length: int
    span: int
    step: int


Mergeable = TypeVar("Mergeable", Unary, Sketch)


class Method(Enum):
    """The ways to encode a weighted sum, from the one that propagates most to the least."""

    UNARY = "one tree of merges"
    RADIX = "a tree of merges for each digit"
    ADDERS = "binary adders"


def choose(
    parts: Sequence[Summand], window: tuple[int, int], halves: int, bounds: int | None
) -> tuple[Method, int]:
    """The method for a sum and its estimated clauses, if its bounds lie in ``window``.

    ``bounds`` is how many there are, or None if a search is to choose them later.
    """
    unary = unary_size(parts, window, halves, bounds)
    if unary <= SMALL_SUM or _is_one_count(parts):
        return Method.UNARY, unary
    sizes = {Method.UNARY: (unary, 1)}
    if radices := radices_for([weight for part in parts for weight in part.weights]):
        sizes[Method.RADIX] = (bounds or 1) * _digits(parts, radices, window[1]), RADIX_ADVANTAGE
    if bounds:
        # Propagation is of little use to an equality, which holds at one value of very many.
        advantage = RADIX_ADVANTAGE if window[1] - window[0] == 2 else ADDER_ADVANTAGE
        sizes[Method.ADDERS] = _adders([part.values for part in parts]), advantage
    method = min(sizes, key=lambda method: prod(sizes[method]))
    return method, sizes[method][0]


def unary_size(
    parts: Sequence[Summand], window: tuple[int, int], halves: int, bounds: int | None
) -> int:
    """The estimated clauses of one tree of merges. The arguments are as for ``choose``."""
    numbers = [part.values for part in parts]
    reach = min(window[1] - sum(v[0] for v in numbers), sum(v[-1] for v in numbers) - window[0])
    sketches = list(map(_sketch, numbers))
    return halves * _tree(sketches, max(reach, 1), window[1] - window[0], 2 if bounds else 1)


def _is_one_count(parts: Sequence[Summand]) -> bool:
    """Literals of one weight, beside one integer at most, need one network and no merge."""
    sketches = [_sketch(part.values) for part in parts]
    weights = {sketch.span for sketch in sketches if sketch.length == 2}
    return len(weights) < 2 and sum(sketch.length > 2 for sketch in sketches) < 2


def merges_directly(lengths: tuple[int, int], spans: tuple[int, int]) -> bool:
    """Whether a merge takes a clause for each pair of values, and not a merger's comparators."""
    # A merger takes a heavy literal several times, and then loses arc-consistency.
    has_repeats = any(span >= length for length, span in zip(lengths, spans, strict=True))
    advantage = REPEATING_MERGER_ADVANTAGE if has_repeats else MERGER_ADVANTAGE
    return prod(lengths) <= advantage * _merger(sum(spans))


def merge_shortest_first(
    numbers: Iterable[Mergeable],
    merge: Callable[[Mergeable, Mergeable, bool], Mergeable],
    leave: int,
) -> list[Mergeable]:
    """Merge the two shortest numbers until ``leave`` are left, and return those.

    The estimates walk the same tree. ``merge`` is told whether it makes the root.
    """
    waiting = [(unary.length, unary.span, unary) for unary in numbers]
    heapify(waiting)
    while len(waiting) > leave:
        a, b = heappop(waiting)[2], heappop(waiting)[2]
        unary = merge(a, b, not waiting)
        heappush(waiting, (unary.length, unary.span, unary))
    return [unary for *_, unary in waiting]


def _merger(inputs: int) -> int:
    """Estimate a merger's clauses, counting the time to build its template as clauses too."""
    return TEMPLATE_COST + 3 * inputs * inputs.bit_length() // 2


def _sketch(values: Sequence[int]) -> Sketch:
    span = values[-1] - values[0]
    step = span if len(values) == 2 else gcd(*(value - values[0] for value in values))
    return Sketch(len(values), span, step)


def _tree(sketches: Sequence[Sketch], reach: int, width: int, leave: int) -> int:
    """Estimate one direction of a tree of merges, whose numbers span at most ``reach``."""
    size, waiting = 0, [sketch for sketch in sketches if sketch.length > 2]
    for weight, n in Counter(span for length, span, _ in sketches if length == 2).items():
        if n < SMALLEST_NETWORK:
            waiting += [Sketch(2, weight, weight)] * n
        else:
            k = min(n, reach // weight + 1)
            size += int(n * (2 + log2(k) ** 2 / 2))
            waiting.append(Sketch(k + 1, n * weight, weight))
    total = sum(sketch.span for sketch in waiting)

    def merge(a: Sketch, b: Sketch, is_root: bool) -> Sketch:
        nonlocal size
        step, span, pairs = gcd(a.step, b.step), a.span + b.span, a.length * b.length
        spans = min(a.span, reach) // step, min(b.span, reach) // step
        length = min(pairs, min(span, reach, total - span + width) // step + 2)
        is_direct = merges_directly((a.length, b.length), spans)
        size += length + (pairs if is_direct else _merger(sum(spans)))
        return Sketch(length, span, step)

    merge_shortest_first(waiting, merge, leave)
    return size


def _digits(parts: Sequence[Summand], radices: Sequence[int], bound: int) -> int:
    size = carries = 0
    for radix, column in zip([*radices, 1], columns(parts, radices), strict=True):
        sketches = [_sketch(part.values) for part in column] + [Sketch(carries + 1, carries, 1)]
        size += _tree(sketches, bound + 1, bound + 1, 1 if radix > 1 else 2)
        carries = (min(sum(span for _, span, _ in sketches), bound) + radix - 1) // radix
        bound //= radix
    return size


def _adders(numbers: Sequence[Sequence[int]]) -> int:
    bits = sum(v[1].bit_count() if len(v) == 2 else (v[-1] - v[0]).bit_length() for v in numbers)
    return CLAUSES_A_BIT * bits + sum(2 * len(values) for values in numbers)
