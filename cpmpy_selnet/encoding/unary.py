"""A number in unary: the outputs of a network, an integer variable, a digit of a weighted sum."""

from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from itertools import pairwise
from math import gcd
from typing import NamedTuple

import numpy as np

from .sink import FALSE, TRUE, Clause, Ids


class Unary(NamedTuple):
    """A number in the order encoding, which takes one of the ascending ``values``.

    ``literals[i]`` says that it is larger than ``values[i]``.
    """

    values: tuple[int, ...]
    literals: tuple[int, ...] = ()

    @staticmethod
    def counting(literals: Sequence[int], start: int = 0) -> "Unary":
        """The number that is ``start`` plus the count of these sorted literals."""
        return Unary(tuple(range(start, start + len(literals) + 1)), tuple(literals))

    @property
    def least(self) -> int:
        return self.values[0]

    @property
    def most(self) -> int:
        return self.values[-1]

    @property
    def length(self) -> int:
        return len(self.values)

    @property
    def span(self) -> int:
        return self.most - self.least

    @property
    def step(self) -> int:
        """The largest number that divides the distance between any two values."""
        return gcd(*(value - self.least for value in self.values))

    def reaches(self, value: int) -> int:
        """The literal, or TRUE or FALSE, which says that the number is at least ``value``."""
        place = bisect_left(self.values, value)
        if place == 0:
            return TRUE
        return self.literals[place - 1] if place < len(self.values) else FALSE

    def times(self, factor: int) -> "Unary":
        if factor < 0:
            values = tuple([factor * value for value in reversed(self.values)])
            return Unary(values, tuple([-literal for literal in reversed(self.literals)]))
        if factor == 1:
            return self
        return Unary(tuple([factor * value for value in self.values]), self.literals)

    def plus(self, constant: int) -> "Unary":
        return Unary(tuple([value + constant for value in self.values]), self.literals)

    def divided(self, divisor: int) -> "Unary":
        """The quotient, rounded down. This takes no clause, as it only skips literals."""
        values = tuple(dict.fromkeys(value // divisor for value in self.values))
        return Unary(values, tuple(self.reaches(value * divisor) for value in values[1:]))

    def clamped(self, low: int, high: int) -> "Unary":
        """The same number, with ``low`` for all values below it and ``high`` for all above."""
        if low <= self.least and self.most <= high:
            return self
        values = tuple(dict.fromkeys(min(max(value, low), high) for value in self.values))
        return Unary(values, tuple(map(self.reaches, values[1:])))

    def spread(self, step: int) -> list[int]:
        """A literal for each ``step`` above the least value, as a merger wants its inputs."""
        return list(map(self.reaches, range(self.least + step, self.most + 1, step)))

    def order_clauses(self) -> list[Clause]:
        return [[lower, -higher] for lower, higher in pairwise(self.literals)]


ZERO = Unary((0,))


def sum_implies(
    a: Unary, b: Unary, thresholds: Sequence[int], heads: Sequence[Clause]
) -> list[Clause]:
    """The clauses by which ``a + b``, on reaching a threshold, implies its head.

    The thresholds ascend. Only the highest head is implied, and only by the least pairs of values
    that reach it.
    """
    clauses = []
    unless_b: list[Clause] = [[], *([-literal] for literal in b.literals)]
    implied, last = [0] * len(b.values), len(thresholds)
    for i, value in enumerate(a.values):
        unless_a, reached = [-a.literals[i - 1]] if i else [], 0
        for j in range(bisect_left(b.values, thresholds[0] - value), len(b.values)):
            if (level := bisect_right(thresholds, value + b.values[j])) > reached:
                reached = level
                if level > implied[j]:
                    implied[j] = level
                    clauses.append(unless_a + unless_b[j] + heads[level - 1])
                if level == last:
                    break
    return clauses


def sum_within(a: Unary, b: Unary, bound: int, unless: Clause) -> list[Clause]:
    """The clauses of ``a + b <= bound``: one for each value of the shorter of the two."""
    short, long = (a, b) if len(a.values) <= len(b.values) else (b, a)
    # ``room`` is how many values of the longer number still fit within the bound.
    clauses, room = [], len(long.values)
    first = bisect_right(short.values, bound - long.most)
    for place, value in enumerate(short.values[first:], first):
        if (fitting := bisect_right(long.values, bound - value)) < room:
            room = fitting
            if place and room:
                clauses.append([-short.literals[place - 1], -long.literals[room - 1], *unless])
            elif room:
                clauses.append([-long.literals[room - 1], *unless])
            else:
                return [*clauses, [-short.literals[place - 1], *unless] if place else list(unless)]
    return clauses


def long_sum_within(
    a: tuple[Ids, Ids], b: tuple[Ids, Ids], bound: int, unless: Clause
) -> tuple[Ids, list[Clause]]:
    """``sum_within`` for long numbers, each given as arrays of its values and its literals.

    It returns most clauses as a matrix, and beside it those that have fewer literals.
    """
    (a_values, a_literals), (b_values, b_literals) = a, b
    room = np.searchsorted(b_values, bound - a_values, side="right")
    places = np.flatnonzero(np.diff(room, prepend=len(b_values)))
    room = room[places]
    matrix = np.empty((len(places), 2 + len(unless)), np.int64)
    matrix[:, 0], matrix[:, 1] = -a_literals[places - 1], -b_literals[room - 1]
    matrix[:, 2:] = unless
    matrix[places == 0, 0] = matrix[room == 0, 1] = 0
    is_whole = matrix.all(axis=1)
    return matrix[is_whole], [list(filter(None, row)) for row in matrix[~is_whole].tolist()]
