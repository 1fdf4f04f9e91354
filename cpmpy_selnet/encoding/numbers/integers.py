"""Integer variables as literals, and sums of them."""

from bisect import bisect_left
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field

from ..normal import Tally
from ..run import Run
from ..sink import FALSE, TRUE


@dataclass(frozen=True, eq=False)
class Integer:
    """A run in the order encoding, or else ``lb`` plus a binary number."""

    lb: int
    ub: int
    run: Run | None
    bits: Sequence[int] = ()

    @property
    def size(self) -> int:
        return self.ub - self.lb + 1

    @property
    def literals(self) -> Sequence[int]:
        return self.run.literals if self.run else self.bits

    def spelled(self, value: int) -> list[int]:
        """The literals that are true at a value."""
        steps = value - self.lb
        if self.run:
            return [x if place < steps else -x for place, x in enumerate(self.literals)]
        return [x if steps >> place & 1 else -x for place, x in enumerate(self.bits)]

    def value_in(self, solution: Sequence[int]) -> int:
        """``solution`` has the true literal of variable v at v - 1."""
        if self.run:
            return self.lb + bisect_left(self.literals, True, key=lambda x: solution[x - 1] < 0)
        return self.lb + sum(1 << i for i, x in enumerate(self.bits) if solution[x - 1] > 0)


@dataclass
class Sum:
    """``constant + sum(weights * literals)``, plus a multiple of each of the ``integers``."""

    constant: int = 0
    literals: list[int] = field(default_factory=list)
    weights: list[int] = field(default_factory=list)
    integers: dict[Integer, int] = field(default_factory=dict)

    def add(self, weight: int, other: "Sum") -> None:
        self.constant += weight * other.constant
        self.literals += other.literals
        self.weights += [weight * own for own in other.weights]
        for x, own in other.integers.items():
            self.add_integer(weight * own, x)

    def add_integer(self, weight: int, x: Integer) -> None:
        if x.size <= 2:
            self.constant += weight * x.lb
            self.add_literal(weight, x.literals[0] if x.literals else FALSE)
        elif weight := weight + self.integers.pop(x, 0):
            self.integers[x] = weight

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

    def tally(self) -> Tally:
        literals, weights, offset = list(self.literals), list(self.weights), self.constant
        for x, weight in self.integers.items():
            own = x.literals
            literals += own
            weights += [weight] * len(own) if x.run else [weight << i for i in range(len(own))]
            offset += weight * x.lb
        return Tally.of(literals, weights, offset)
