"""Sums in unary: each summand becomes a unary number, and these merge, shortest first.

The direct merges are those of Joshi, Martins and Manquinho, "Generalized Totalizer Encoding for
Pseudo-Boolean Constraints", CP 2015.
"""

from collections import defaultdict
from collections.abc import Callable, Collection, Hashable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from math import gcd

from ...circuits.circuit import BOTH, Direction, Halves
from ...circuits.template import Demand, Shape
from ..counts.counter import UnaryCounter
from ..counts.shared import SharedNetworks
from ..normal import Interval, LinearSum
from ..options import PLANNED
from ..sink import Clause
from ..unary import ZERO, Unary, sum_implies
from ..writing import Writing
from .choice import SMALLEST_NETWORK, merge_shortest_first, merges_directly
from .structure import Summand


@dataclass
class _Node:
    """A number on new literals, and the halves of its definition that have been written."""

    unary: Unary
    half: Callable[[Unary, Direction], list[Clause]]
    written: set[Direction] = field(default_factory=set)

    def serve(self, halves: Halves, writing: Writing) -> Unary:
        for direction in BOTH:
            is_wanted = direction in halves or writing.options.full_encoding
            if is_wanted and direction not in self.written:
                order = [] if self.written else self.unary.order_clauses()
                writing.add(order + self.half(self.unary, direction))
                self.written.add(direction)
        return self.unary


class Merging:
    """Adds unary numbers up. It keeps every result, so constraints share what they can."""

    def __init__(self, networks: SharedNetworks) -> None:
        self._networks = networks
        self._nodes: dict[Hashable, _Node] = {}
        self._mergers: dict[Hashable, UnaryCounter] = {}

    def added(
        self,
        parts: Sequence[Summand],
        more: Sequence[Unary],
        window: Interval,
        halves: Halves,
        writing: Writing,
        leave: int = 1,
        divisor: int = 1,
    ) -> list[Unary]:
        """At most ``leave`` numbers that add up to ``parts`` and ``more``, within ``window``.

        The last merge tells apart only the multiples of ``divisor``.
        """
        numbers = [*(self.unary_of(part, halves, writing) for part in parts), *more]
        numbers = self.counted(numbers, window, halves, writing)
        below, above = _slack(numbers, window)

        def merge(a: Unary, b: Unary, is_root: bool) -> Unary:
            nonlocal below, above
            least, most = a.least + b.least, a.most + b.most
            low, high = _window(least, most, below, above)
            unary = self._merged(a, b, low, high, divisor if is_root else 1, halves, writing)
            below, above = below + unary.most - most, above + least - unary.least
            writing.send()
            return unary

        return merge_shortest_first(numbers, merge, leave)

    def unary_of(self, part: Summand, halves: Halves, writing: Writing) -> Unary:
        """The value of a summand. Only exclusive literals take clauses for that."""
        if not part.exclusive:
            return Unary(part.values, tuple(part.literals))
        if part.exclusive < 0:
            cases = Summand([-literal for literal in part.literals], part.weights, 1)
            unary = self.unary_of(cases, [direction.opposite for direction in halves], writing)
            return Unary(part.values, unary.times(-1).literals)
        key = frozenset(zip(part.literals, part.weights, strict=True))
        if key not in self._nodes:
            self._nodes[key] = _Node(_new_unary(part.values, writing), partial(_case_clauses, part))
        return self._nodes[key].serve(halves, writing)

    def complete(self, writing: Writing) -> None:
        """Add the missing half to all that has been written."""
        for node in self._nodes.values():
            node.serve(BOTH, writing)
        for merger in self._mergers.values():
            merger.complete(writing)

    def retire(self) -> list[UnaryCounter]:
        """Take out the comparator networks that merge, and return them."""
        keys = [key for key, merger in self._mergers.items() if merger.has_comparators]
        return list(map(self._mergers.pop, keys))

    def replace(self, old: UnaryCounter, writing: Writing) -> None:
        """Define the outputs of a retired merger by a planned one."""
        new = UnaryCounter(replace(old.shape, network=PLANNED), False, old.inputs)
        new.serve(Demand(old.outputs, old.directions), writing)
        self._mergers[id(new)] = new
        pairs = [(old.at_least(t), new.at_least(t)) for t in old.outputs]
        writing.add([[sign * a, -sign * b] for a, b in pairs for sign in (1, -1)])

    def counted(
        self, numbers: Sequence[Unary], window: Interval, halves: Halves, writing: Writing
    ) -> list[Unary]:
        """The same sum within ``window``, with a network for the single literals of each weight."""
        below, above = (max(slack, 0) for slack in _slack(numbers, window))
        counted: list[Unary] = []
        by_weight: dict[int, list[Unary]] = defaultdict(list)
        for unary in numbers:
            (by_weight[unary.span] if len(unary.literals) == 1 else counted).append(unary)
        for weight, singles in by_weight.items():
            linear = LinearSum.of([unary.literals[0] for unary in singles])
            if not SMALLEST_NETWORK <= len(singles) == len(linear.literals):
                counted += singles
                continue
            low, high = _window(0, linear.total, -(-below // weight), -(-above // weight))
            part_writing, count = writing, ZERO
            if len(numbers) > len(singles) + 1:
                # Few parts of a sum have the same shape, so fusing takes longer than it saves.
                part_writing = writing._replace(options=replace(writing.options, fuse=False))
            if low < high:
                count = self._networks.of(linear).count(linear, (low, high), halves, part_writing)
            start = sum(single.least for single in singles)
            values = tuple(start + weight * n for n in range(low, high + 1))
            counted.append(Unary(values, count.literals))
            writing.send()
        return counted

    def _merged(
        self,
        a: Unary,
        b: Unary,
        low: int,
        high: int,
        divisor: int,
        halves: Halves,
        writing: Writing,
    ) -> Unary:
        a = a.clamped(low - b.most, high - b.least)
        b = b.clamped(low - a.most, high - a.least)
        if not a.literals or not b.literals:
            total = Unary(tuple(x + y for x in a.values for y in b.values), a.literals + b.literals)
            return total.clamped(low, high)
        step = gcd(a.step, b.step)
        spans = a.span // step, b.span // step
        if not merges_directly((a.length, b.length), spans):
            multiples = range(a.least + b.least, a.most + b.most + 1, step)
            return self._by_merger(a, b, _levels(multiples, low, high, divisor), halves, writing)
        key = a, b, low, high, divisor
        if key not in self._nodes:
            sums = {x + y for x in a.values for y in b.values}
            unary = _new_unary(_levels(sums, low, high, divisor), writing)
            self._nodes[key] = _Node(unary, partial(_merge_clauses, a, b))
        return self._nodes[key].serve(halves, writing)

    def _by_merger(
        self, a: Unary, b: Unary, values: tuple[int, ...], halves: Halves, writing: Writing
    ) -> Unary:
        least, step = a.least + b.least, gcd(a.step, b.step)
        need = Demand([-((least - value) // step) for value in values[1:]], halves)
        if not need.thresholds:
            return Unary(values)
        k, network = max(need.thresholds), writing.options.network
        if (merger := self._mergers.get(key := (a, b, k, network))) is None:
            first, second = a.spread(step)[:k], b.spread(step)[:k]
            shape = Shape(network, len(first + second), k, False, len(first))
            merger = UnaryCounter(shape, False, lambda: first + second)
        merger.serve(need, writing)
        self._mergers[key] = merger
        return Unary(values, tuple(map(merger.at_least, need.thresholds)))


def _new_unary(values: tuple[int, ...], writing: Writing) -> Unary:
    return Unary(values, tuple(writing.new_literals(len(values) - 1)))


def _slack(numbers: Sequence[Unary], window: Interval) -> Interval:
    """How far the sum may fall from its most, and rise from its least, to meet ``window``."""
    return sum(x.most for x in numbers) - window[0], window[1] - sum(x.least for x in numbers)


def _window(least: int, most: int, below: int, above: int) -> tuple[int, int]:
    """The values that are within ``below`` of the most, and within ``above`` of the least."""
    high = max(min(most, least + above), least)
    return min(max(least, most - below), high), high


def _levels(sums: Collection[int], low: int, high: int, divisor: int) -> tuple[int, ...]:
    """Clamp the sums, and keep only the least of those that have the same quotient."""
    clamped = sorted({low if x < low else high if x > high else x for x in sums}, reverse=True)
    return tuple(reversed({x // divisor: x for x in clamped}.values()))


def _merge_clauses(a: Unary, b: Unary, total: Unary, direction: Direction) -> list[Clause]:
    if not total.literals:
        return []
    if direction is Direction.UP:
        return sum_implies(a, b, total.values[1:], [[literal] for literal in total.literals])
    shortfalls = [1 - value for value in total.values[:0:-1]]
    return sum_implies(a.times(-1), b.times(-1), shortfalls, [[-x] for x in total.literals[::-1]])


def _case_clauses(cases: Summand, unary: Unary, direction: Direction) -> list[Clause]:
    terms = zip(cases.literals, cases.weights, strict=True)
    if direction is Direction.UP:
        return [[-literal, unary.reaches(weight)] for literal, weight in terms]
    steps = enumerate(unary.literals, 1)
    reasons = {unary.values[i]: [-literal, *unary.literals[i : i + 1]] for i, literal in steps}
    for literal, weight in terms:
        reasons[weight].append(literal)
    return list(reasons.values())
