"""Integer variables as literals, and sums of them."""

from bisect import bisect_left
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from ...support.threads import cached_property
from ..normal import LinearSum
from ..sink import TRUE, Ids
from ..unary import Unary

Domain = range | tuple[int, ...]  # Its values ascend, and there is at least one.


def size_of(domain: Domain) -> int:
    """Count the values of a domain. ``len`` would refuse a range past 2^63."""
    return domain.stop - domain.start if isinstance(domain, range) else len(domain)


@dataclass(frozen=True, eq=False)
class Integer:
    """An integer variable: a unary number, which may skip values, or else ``lb`` plus bits."""

    lb: int
    ub: int
    unary: Unary | None
    bits: Sequence[int] = ()

    @staticmethod
    def of(unary: Unary) -> "Integer":
        return Integer(unary.least, unary.most, unary)

    @cached_property
    def domain(self) -> Domain:
        return self.unary.values if self.unary else range(self.lb, self.ub + 1)

    @cached_property
    def size(self) -> int:
        return size_of(self.domain)

    @property
    def literals(self) -> Sequence[int]:
        return self.unary.literals if self.unary else self.bits

    @cached_property
    def weights(self) -> list[int]:
        """What each literal adds to ``lb``."""
        if self.unary:
            return [higher - lower for lower, higher in pairwise(self.unary.values)]
        return [1 << place for place in range(len(self.bits))]

    def arrays(self, factor: int) -> tuple[Ids, Ids]:
        """Return the values and the literals of ``unary.times(factor)``."""
        values, literals = self._arrays
        if factor > 0:
            return factor * values, literals
        return factor * values[::-1], -literals[::-1]

    @cached_property
    def _arrays(self) -> tuple[Ids, Ids]:
        return np.array(self.domain, np.int64), np.array(self.literals, np.int64)

    def spelled(self, value: int) -> list[int]:
        """Return the literals that are true at a value."""
        if self.unary:
            steps = bisect_left(self.unary.values, value)
            return [x if place < steps else -x for place, x in enumerate(self.literals)]
        return [x if value - self.lb >> place & 1 else -x for place, x in enumerate(self.bits)]

    def value_in(self, solution: Sequence[int]) -> int:
        """Read the value from a solution, which has the true literal of variable v at v - 1."""
        if self.unary:
            steps = bisect_left(self.literals, True, key=lambda x: solution[abs(x) - 1] != x)
            return self.unary.values[steps]
        return self.lb + sum(1 << i for i, x in enumerate(self.bits) if solution[abs(x) - 1] == x)


@dataclass
class Sum:
    """A linear expression that still knows its integer variables, unlike a ``LinearSum``.

    Its value is ``constant + sum(weights * literals)``, plus a multiple of each of ``integers``.
    """

    constant: int = 0
    literals: list[int] = field(default_factory=list)
    weights: list[int] = field(default_factory=list)
    integers: dict[Integer, int] = field(default_factory=dict)

    @staticmethod
    def of(*terms: "tuple[int, Integer | Sum]", constant: int = 0) -> "Sum":
        total = Sum(constant)
        for weight, term in terms:
            total.add(weight, term)
        return total

    def add(self, weight: int, term: "Integer | Sum") -> None:
        """Add ``weight`` times the term, in place."""
        if isinstance(term, Sum):
            self.constant += weight * term.constant
            self.literals += term.literals
            self.weights += [weight * own for own in term.weights]
            for x, own in term.integers.items():
                self.add(weight * own, x)
        elif term.size <= 2:
            self.constant += weight * term.lb
            for literal in term.literals:
                self.add_literal(weight * (term.ub - term.lb), literal)
        elif weight := weight + self.integers.pop(term, 0):
            self.integers[term] = weight

    def add_literal(self, weight: int, literal: int) -> None:
        if abs(literal) != TRUE and weight:
            self.literals.append(literal)
            self.weights.append(weight)
        elif literal == TRUE:
            self.constant += weight

    @property
    def bounds(self) -> tuple[int, int]:
        ends = [(0, weight) for weight in self.weights]
        ends += [(weight * x.lb, weight * x.ub) for x, weight in self.integers.items()]
        return self.constant + sum(map(min, ends)), self.constant + sum(map(max, ends))

    @property
    def key(self) -> Hashable:
        return self.constant, tuple(self.literals), tuple(self.weights), *self.integers.items()

    def as_view(self) -> Integer | None:
        """Return this sum as an integer on the same literals, if it has at most one term."""
        if len(self.literals) + len(self.integers) > 1:
            return None
        if not self.integers:
            unary = Unary.counting(self.literals).times(self.weights[0] if self.weights else 1)
            return Integer.of(unary.plus(self.constant))
        [(x, weight)] = self.integers.items()
        if (weight, self.constant) == (1, 0):
            return x
        if x.unary:
            return Integer.of(x.unary.times(weight).plus(self.constant))
        return Integer(*self.bounds, None, x.bits) if weight == 1 else None

    def value_in(self, solution: Sequence[int]) -> int:
        terms = zip(self.literals, self.weights, strict=True)
        value = self.constant + sum(weight for x, weight in terms if solution[abs(x) - 1] == x)
        return value + sum(weight * x.value_in(solution) for x, weight in self.integers.items())

    def linear(self) -> LinearSum:
        """Return the normal form, in which each integer has become its literals."""
        literals, weights, offset = list(self.literals), list(self.weights), self.constant
        for x, weight in self.integers.items():
            literals += x.literals
            weights += x.weights if weight == 1 else [weight * own for own in x.weights]
            offset += weight * x.lb
        return LinearSum.of(literals, weights, offset)
