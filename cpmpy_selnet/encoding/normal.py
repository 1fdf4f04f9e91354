"""The normal form of a linear constraint over literals.

Repeats, complements, signs and common factors are settled here, once, for every entry point.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from math import gcd, inf

Interval = tuple[int, int]  # both ends included
Range = tuple[float, float]  # the same, where an end may be infinite

OPPOSITE = {"<=": ">", "<": ">=", ">=": "<", ">": "<=", "==": "!=", "!=": "=="}


def allowed_by(relation: str, bound: int) -> list[Range]:
    """The values that stand in ``relation`` to ``bound``."""
    allowed: dict[str, list[Range]] = {
        "<=": [(-inf, bound)],
        "<": [(-inf, bound - 1)],
        ">=": [(bound, inf)],
        ">": [(bound + 1, inf)],
        "==": [(bound, bound)],
        "!=": [(-inf, bound - 1), (bound + 1, inf)],
    }
    return allowed[relation]


def are_repeats(weights: Sequence[int]) -> bool:
    """Whether, without signs and a common factor, the weights are small enough to repeat by."""
    sizes = list(map(abs, filter(None, weights)))
    factor = gcd(*sizes)
    return sum(sizes) <= 2 * factor * len(sizes) or max(sizes) <= 3 * factor


@dataclass(frozen=True)
class Tally:
    """``offset + scale * (the total weight of the true literals)``.

    Each variable stands once, in the order given. Weights are positive, with no common factor.
    """

    literals: tuple[int, ...]
    weights: tuple[int, ...]
    scale: int = 1
    offset: int = 0

    @staticmethod
    def of(
        literals: Sequence[int], weights: Sequence[int] | None = None, offset: int = 0
    ) -> "Tally":
        """The normal form of ``offset + sum(weights * literals)``."""
        ones = (1,) * len(literals)
        weights = ones if weights is None else tuple(weights)
        by_variable = dict.fromkeys(map(abs, literals), 0)
        if weights == ones and len(by_variable) == len(literals):
            return Tally(tuple(literals), ones, 1, offset)
        for literal, weight in zip(literals, weights, strict=True):
            if literal > 0:
                by_variable[literal] += weight
            else:  # w * ~x == w - w * x
                by_variable[-literal] -= weight
                offset += weight
        offset += sum(weight for weight in by_variable.values() if weight < 0)
        terms = {v if w > 0 else -v: abs(w) for v, w in by_variable.items() if w}
        scale = gcd(*terms.values()) or 1
        return Tally(tuple(terms), tuple(w // scale for w in terms.values()), scale, offset)

    @cached_property
    def total(self) -> int:
        return sum(self.weights)

    @cached_property
    def is_count(self) -> bool:
        return are_repeats(self.weights)

    @cached_property
    def is_mirrored(self) -> bool:
        """Tells apart the two tallies that have each other's literals negated."""
        return min(self.literals, key=abs, default=0) < 0

    @cached_property
    def negated(self) -> "Tally":
        """The tally of the false literals."""
        return Tally(tuple(-literal for literal in self.literals), self.weights)

    @cached_property
    def key(self) -> frozenset[tuple[int, int]]:
        """The same for all tallies that one network can serve."""
        literals = self.negated.literals if self.is_mirrored else self.literals
        return frozenset(zip(literals, self.weights, strict=True))

    def repeated(self) -> list[int]:
        """Each literal as often as it weighs."""
        if self.total == len(self.literals):
            return list(self.literals)
        return [x for x, w in zip(self.literals, self.weights, strict=True) for _ in range(w)]

    def within(self, allowed: Iterable[Range], guard: Iterable[int] = ()) -> "Count":
        """The constraint that the value lies in one of the ascending ranges ``allowed``."""
        least, most = self.offset, self.offset + self.scale * self.total
        gaps, first_open = [], 0
        for low, high in allowed:
            if low > most or high < least:
                continue
            first = -((least - int(max(low, least))) // self.scale)
            last = (int(min(high, most)) - least) // self.scale
            if first <= last:
                gaps.append((first_open, first - 1))
                first_open = last + 1
        gaps.append((first_open, self.total))
        return Count(self, tuple((a, b) for a, b in gaps if a <= b), tuple(guard))

    def compared(self, relation: str, bound: int, guard: Iterable[int] = ()) -> "Count":
        return self.within(allowed_by(relation, bound), guard)


@dataclass(frozen=True)
class Count:
    """If every ``guard`` literal holds, the true literals' weight lies in none of ``gaps``."""

    tally: Tally
    gaps: tuple[Interval, ...]
    guard: tuple[int, ...] = ()

    def gaps_of(self, tally: Tally) -> Sequence[Interval]:
        """The same gaps, for a tally with the same key."""
        if tally.is_mirrored == self.tally.is_mirrored:
            return self.gaps
        return [(tally.total - b, tally.total - a) for a, b in reversed(self.gaps)]
