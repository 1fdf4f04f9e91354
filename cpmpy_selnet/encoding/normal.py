"""The normal form of a linear constraint over literals.

``LinearSum.of`` settles repeats, complements, signs and common factors, so no encoding meets them.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from math import gcd, inf
from operator import neg
from typing import NamedTuple

from ..support.threads import cached_property

Interval = tuple[int, int]  # Both ends are included.
Range = tuple[float, float]  # This is an interval whose ends may be infinite.

OPPOSITE = {"<=": ">", "<": ">=", ">=": "<", ">": "<=", "==": "!=", "!=": "=="}
# If the mean or the largest weight is this small, repeating literals keeps a network small.
MEAN_COUNT_WEIGHT, LARGEST_COUNT_WEIGHT = 2, 3
# An integer costs less than the network if it has this many values, and so many more per literal.
FREE_VALUES, VALUES_A_LITERAL = 100, 4


def allowed_by(relation: str, bound: int) -> list[Range]:
    """The values that stand in ``relation`` to ``bound``."""
    if relation == "!=":
        return [(-inf, bound - 1), (bound + 1, inf)]
    low = -inf if relation[0] == "<" else bound + (relation == ">")
    return [(low, inf if relation[0] == ">" else bound - (relation == "<"))]


def is_count_of(weights: Sequence[int], widths: Sequence[int]) -> bool:
    """Whether Booleans with these weights, beside integers of these widths, make a *count*.

    Without a common factor, the weights are so small that a literal can just be repeated. There is
    one integer at most, and a literal for each of its values costs no more than the network does.
    """
    sizes = list(map(abs, filter(None, weights)))
    factor = gcd(*sizes)
    sizes = [size // factor for size in sizes]
    are_small = sum(sizes) <= MEAN_COUNT_WEIGHT * len(sizes) or max(sizes) <= LARGEST_COUNT_WEIGHT
    return (
        are_small and len(widths) < 2 and sum(widths) <= FREE_VALUES + VALUES_A_LITERAL * len(sizes)
    )


@dataclass(unsafe_hash=True)  # It is never changed, but a frozen dataclass is slower to make.
class LinearSum:
    """A weighted sum of literals in normal form: ``offset + scale * (the true literals' weight)``.

    Each variable stands once, in the order given. Weights are positive, with no common factor.
    """

    literals: tuple[int, ...]
    weights: tuple[int, ...]
    scale: int = 1
    offset: int = 0
    total: int = field(init=False, compare=False)

    def __post_init__(self) -> None:
        self.total = sum(self.weights)

    @staticmethod
    def of(
        literals: Sequence[int], weights: Sequence[int] | None = None, offset: int = 0
    ) -> "LinearSum":
        """The normal form of ``offset + sum(weights * literals)``."""
        ones = (1,) * len(literals)
        weights = ones if weights is None else tuple(weights)
        by_variable = dict.fromkeys(map(abs, literals), 0)
        if weights == ones and len(by_variable) == len(literals):
            return LinearSum(tuple(literals), ones, 1, offset)
        if len(by_variable) == len(literals) and 0 not in weights:
            if min(weights) < 0:
                offset += sum(weight for weight in weights if weight < 0)
                literals = [x if w > 0 else -x for x, w in zip(literals, weights, strict=True)]
            scale = gcd(*weights)
            weights = tuple([abs(weight) // scale for weight in weights])
            return LinearSum(tuple(literals), weights, scale, offset)
        for literal, weight in zip(literals, weights, strict=True):
            if literal > 0:
                by_variable[literal] += weight
            else:  # This uses w * ~x == w - w * x.
                by_variable[-literal] -= weight
                offset += weight
        merged = {variable: weight for variable, weight in by_variable.items() if weight}
        return LinearSum.of(list(merged), list(merged.values()), offset)

    @property
    def is_unweighted(self) -> bool:
        return self.total == len(self.literals)

    @cached_property
    def is_mirrored(self) -> bool:
        """Of a sum and its negation, this is true for exactly one."""
        return min(self.literals, key=abs, default=0) < 0

    @property
    def negated(self) -> "LinearSum":
        """The sum of the false literals."""
        return LinearSum(tuple(map(neg, self.literals)), self.weights)

    @cached_property
    def key(self) -> frozenset[tuple[int, int]]:
        """A key that is equal for a sum and its negation, since one network serves both."""
        literals = self.negated.literals if self.is_mirrored else self.literals
        return frozenset(zip(literals, self.weights, strict=True))

    def within(self, allowed: Iterable[Range], guard: Iterable[int] = ()) -> "LinearConstraint":
        """The constraint that the value lies in one of the ascending ranges ``allowed``."""
        least, most = self.offset, self.offset + self.scale * self.total
        gaps, first_open = [], 0
        for low, high in allowed:
            if low > most or high < least:
                continue
            first = -((least - int(max(low, least))) // self.scale)
            last = (int(min(high, most)) - least) // self.scale
            if first <= last:
                if first_open < first:
                    gaps.append((first_open, first - 1))
                first_open = last + 1
        if first_open <= self.total:
            gaps.append((first_open, self.total))
        return LinearConstraint(self, tuple(gaps), tuple(guard))

    def compared(self, relation: str, bound: int, guard: Iterable[int] = ()) -> "LinearConstraint":
        """The constraint that the value stands in ``relation`` to ``bound``, under a guard."""
        return self.within(allowed_by(relation, bound), guard)


class LinearConstraint(NamedTuple):
    """A constraint on a ``LinearSum``, given by the weights that it forbids.

    If every ``guard`` literal holds, the weight of the true literals lies in none of ``gaps``.
    """

    linear: LinearSum
    gaps: tuple[Interval, ...]
    guard: tuple[int, ...] = ()

    def simplified(self) -> tuple[list[int], "LinearConstraint"]:
        """Split a bound into the literals that it rules out, and a bound with smaller weights."""
        if len(self.gaps) != 1:
            return [], self
        linear, (first, last) = self.linear, self.gaps[0]
        if first == 0:
            linear, first, last = linear.negated, linear.total - last, linear.total
        terms = list(zip(linear.literals, linear.weights, strict=True))
        light = {x: weight for x, weight in terms if weight < first}
        excess = max(sum(light.values()) - first + 1, 0)
        if last < linear.total or (len(light) == len(terms) and max(linear.weights) <= excess):
            return [], self
        # The false literals must weigh the excess in all, so no weight needs to exceed it.
        rest = LinearSum.of([-x for x in light], [min(weight, excess) for weight in light.values()])
        return [x for x, _ in terms if x not in light], rest.compared(">=", excess, self.guard)

    def gaps_of(self, linear: LinearSum) -> Sequence[Interval]:
        """The same gaps, for a sum with the same key."""
        if linear.is_mirrored == self.linear.is_mirrored:
            return self.gaps
        return [(linear.total - b, linear.total - a) for a, b in reversed(self.gaps)]


class Cost(NamedTuple):
    """An objective as a sum of literals, which converts between its values and penalties.

    ``relaxed`` has the soft clause of each relaxation variable. Such a variable counts against the
    objective when true, and may be true though its clause holds.
    """

    linear: LinearSum
    minimize: bool
    relaxed: dict[int, list[int]]
    bound: int | None = None  # It is known that no solution beats this value.

    @property
    def penalties(self) -> LinearSum:
        """The literals that count against the objective when they are true."""
        return self.linear if self.minimize else self.linear.negated

    def value(self, penalty: int) -> int:
        """The objective's value where the true penalties weigh so much."""
        linear = self.linear
        return linear.offset + linear.scale * (penalty if self.minimize else linear.total - penalty)

    def penalty(self, value: int) -> int:
        """The least penalty of a solution that is no better than ``value``."""
        return -(-(value - self.value(0)) * (1 if self.minimize else -1) // self.linear.scale)
