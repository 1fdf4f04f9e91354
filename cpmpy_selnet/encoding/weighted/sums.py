"""Bounds on sums that are not plain counts, by the method that ``choice`` finds for each."""

from collections.abc import Callable, Sequence
from functools import partial
from math import prod

from ...circuits.circuit import BOTH, Direction
from ..counts.shared import thresholds_for
from ..normal import Interval, LinearConstraint, LinearSum
from ..sink import FALSE, Clause
from ..unary import ZERO, Unary, sum_within
from ..writing import AtMost, Writing
from .adders import add_up, bits_within
from .choice import Method, choose, unary_size
from .merging import Merging
from .radix import columns, radices_for, tare_for
from .structure import Structure, Summand

UP = (Direction.UP,)
# It gives the clauses of "sign * sum <= bound", from the sign, the bound and the negated guard.
Within = Callable[[int, int, Clause], list[Clause]]
ESTIMATE_SLACK = 20  # An estimate refuses a sum only if it is this many times the limit.
UNARY_SLACK = 4  # A sum that must be in unary gets less, as it fills memory before it is counted.


class WeightedSums:
    """Writes the constraints and the search's bounds on sums with weights or integers."""

    def __init__(self, structure: Structure, merging: Merging) -> None:
        self._structure = structure
        self._merging = merging
        self._bits: dict[tuple[Unary, ...], list[int]] = {}
        self._tares: dict[LinearSum, list[Unary]] = {}

    def write(self, counts: Sequence[LinearConstraint], writing: Writing) -> None:
        """Write constraints that have the same literals and weights."""
        linear = counts[0].linear
        gaps = [gap for count in counts for gap in count.gaps_of(linear)]
        within = self._method(linear, thresholds_for(gaps, linear.total), writing)
        write_by(within, linear, counts, writing)

    def upper_bounds(
        self, linear: LinearSum, ubound: int, writing: Writing, is_plain: bool
    ) -> AtMost:
        """Encode the sum, and return what gives the assumptions for any bound up to ``ubound``."""
        parts = self._structure.parts(linear)
        if is_plain:  # Only a sum in unary has one literal for each bound.
            method, fewest = (
                Method.UNARY,
                unary_size(parts, (0, ubound + 1), 1, None) // UNARY_SLACK,
            )
        else:
            method, size = choose(parts, (0, ubound + 1), 1, None)
            fewest = size // ESTIMATE_SLACK
        writing.check_room(fewest, estimated=True)
        radices = radices_for(linear.weights) if method is Method.RADIX else []
        if linear not in self._tares or len(self._tares[linear]) != len(radices):
            digits = (writing.new_literals(radix - 1) for radix in radices)
            self._tares[linear] = list(map(Unary.counting, digits))
        tares = self._tares[linear]
        [top] = self._top_digit(parts, radices, tares, (0, ubound // prod(radices) + 1), 1, writing)

        def at_most(bound: int) -> list[int]:
            digits, top_bound = tare_for(bound, radices)
            literals = [
                literal if place < digit else -literal
                for tare, digit in zip(tares, digits, strict=True)
                for place, literal in enumerate(tare.literals)
            ]
            return [] if (over := top.reaches(top_bound + 1)) == FALSE else [*literals, -over]

        return at_most

    def _method(
        self, linear: LinearSum, wanted: dict[Direction, set[int]], writing: Writing
    ) -> Within:
        """Prepare for the constraints that the sum stays under, or reaches, these thresholds."""
        parts, directions = self._structure.parts(linear), list(wanted)
        thresholds = [threshold for side in wanted.values() for threshold in side]
        window = min(thresholds) - 1, max(thresholds)
        method, size = choose(parts, window, len(directions), len(thresholds))
        writing.check_room(size // ESTIMATE_SLACK, estimated=True)
        if method is Method.RADIX:
            return partial(self._by_digits, linear, writing)
        if method is Method.ADDERS:
            return self._by_adders(parts, linear.total, writing)
        return bounds_on(*self._merging.added(parts, [], window, directions, writing, leave=2))

    def _by_digits(
        self, linear: LinearSum, writing: Writing, sign: int, bound: int, unless: Clause
    ) -> list[Clause]:
        linear, bound = (linear, bound) if sign > 0 else (linear.negated, bound + linear.total)
        radices = radices_for(linear.weights)
        digits, top = tare_for(bound, radices)
        tares = [Unary((digit,)) for digit in digits]
        parts = self._structure.parts(linear)
        top_digit = self._top_digit(parts, radices, tares, (top, top + 1), 2, writing)
        return bounds_on(*top_digit)(1, top, unless)

    def _top_digit(
        self,
        parts: Sequence[Summand],
        radices: Sequence[int],
        tares: Sequence[Unary],
        window: Interval,
        leave: int,
        writing: Writing,
    ) -> list[Unary]:
        *lower, top = columns(parts, radices)
        carries: list[Unary] = []
        reach = window[1] * prod(radices)
        for column, radix, tare in zip(lower, radices, tares, strict=True):
            [total] = self._merging.added(
                column, [tare, *carries], (0, reach), UP, writing, divisor=radix
            )
            carries, reach = [total.divided(radix)], reach // radix
        return self._merging.added(top, carries, window, UP, writing, leave)

    def _by_adders(self, parts: Sequence[Summand], total: int, writing: Writing) -> Within:
        numbers = tuple(self._merging.unary_of(part, BOTH, writing) for part in parts)
        if writing.options.is_pinned:  # A network that the user names is used here too.
            numbers = tuple(self._merging.counted(numbers, (0, total), BOTH, writing))
        if numbers not in self._bits:
            self._bits[numbers] = add_up(numbers, writing)
        bits, least = self._bits[numbers], sum(unary.least for unary in numbers)

        def within(sign: int, bound: int, unless: Clause) -> list[Clause]:
            offset = -least if sign > 0 else 2 ** len(bits) - 1 + least
            return bits_within([sign * bit for bit in bits], bound + offset, unless)

        return within


def write_by(
    within: Within, linear: LinearSum, counts: Sequence[LinearConstraint], writing: Writing
) -> None:
    """Write constraints on ``linear``, whose bounds ``within`` turns into clauses."""
    gaps = [(count.guard, gap) for count in counts for gap in count.gaps_of(linear)]
    clauses: list[Clause] = []
    for guard, (first, last) in gaps:
        unless = below = above = [-literal for literal in guard]
        if first > 0 and last < linear.total:
            [is_below] = writing.new_literals(1)
            clauses += [[-is_below, literal] for literal in guard]
            below, above = [-is_below], [*unless, is_below]
        clauses += within(1, first - 1, below) if first > 0 else []
        clauses += within(-1, -last - 1, above) if last < linear.total else []
    writing.add(clauses)


def bounds_on(a: Unary, b: Unary = ZERO) -> Within:
    """The function that gives the clauses of a bound on a sum which equals ``a + b``."""
    return lambda sign, bound, unless: sum_within(a.times(sign), b.times(sign), bound, unless)
