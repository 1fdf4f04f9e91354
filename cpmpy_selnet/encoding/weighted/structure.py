"""What is known of literals: which are already sorted, and which exclude each other."""

from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from itertools import accumulate
from typing import NamedTuple

from ..normal import LinearSum


class Summand(NamedTuple):
    """Terms of a sum that together make one unary number.

    Either each literal implies the one before it, or each excludes all the others.
    """

    literals: Sequence[int]
    weights: Sequence[int]
    exclusive: int = 0  # 1 if at most one literal is true, -1 if at most one is false

    @property
    def values(self) -> tuple[int, ...]:
        if not self.exclusive:
            return (0, *accumulate(self.weights))
        start = sum(self.weights) if self.exclusive < 0 else 0
        return tuple(sorted({start + self.exclusive * weight for weight in (0, *self.weights)}))


def reweighted(parts: Iterable[Summand], change: Callable[[int], int]) -> list[Summand]:
    """The summands with other weights, without the terms that then weigh nothing."""
    changed = []
    for part in parts:
        if any(weights := list(map(change, part.weights))):
            literals = [x for x, weight in zip(part.literals, weights, strict=True) if weight]
            exclusive = part.exclusive if len(literals) > 1 else 0
            changed.append(Summand(literals, list(filter(None, weights)), exclusive))
    return changed


class Structure:
    """Records which literals are sorted or exclusive, and splits sums into summands by that."""

    def __init__(self) -> None:
        # This gives a literal's sorted chain, and its place in that chain.
        self.places: dict[int, tuple[int, int]] = {}
        self._groups_of: dict[int, list[Hashable]] = defaultdict(list)
        self._chains = 0
        self._unread: list[tuple[Hashable, Sequence[int]]] = []

    def note_sorted(self, literals: Sequence[int]) -> None:
        """Other clauses make each of these literals imply the one before it."""
        self._chains += 1
        for place, literal in enumerate(literals):
            self.places[literal] = self._chains, place
            self.places[-literal] = -self._chains, -place

    def note_exclusive(self, group: Hashable, literals: Sequence[int]) -> None:
        """Other clauses let at most one literal of this group be true."""
        self._unread.append((group, literals))

    def is_cardinality(self, linear: LinearSum) -> bool:
        """Whether a sum takes one selection network: no weights, and no two literals sorted."""
        if not linear.is_unweighted or not self.places:
            return linear.is_unweighted
        chains = [self.places[x][0] for x in linear.literals if x in self.places]
        return len(set(chains)) == len(chains)

    def parts(self, linear: LinearSum) -> list[Summand]:
        """The summands of a sum: its sorted chains, its exclusive groups, and single literals."""
        weight = dict(zip(linear.literals, linear.weights, strict=True))
        chains = defaultdict(list)
        for x in sorted(weight.keys() & self.places.keys(), key=self.places.__getitem__):
            chains[self.places[x][0]].append(x)
        parts = [Summand(c, list(map(weight.pop, c))) for c in chains.values() if len(c) > 1]
        for sign in (1, -1):
            for group in self._exclusive([sign * x for x in weight]):
                literals = [sign * x for x in group]
                parts.append(Summand(literals, list(map(weight.pop, literals)), sign))
        return parts + [Summand([x], [w]) for x, w in weight.items()]

    def _exclusive(self, literals: Sequence[int]) -> list[list[int]]:
        """Split the literals into exclusive groups. Each joins the largest that it belongs to."""
        while self._unread:
            group, members = self._unread.pop()
            for literal in members:
                self._groups_of[literal].append(group)
        known = [x for x in literals if x in self._groups_of]
        sizes = Counter(group for x in known for group in self._groups_of[x])
        groups = defaultdict(list)
        for x in known:
            groups[max(self._groups_of[x], key=sizes.__getitem__)].append(x)
        return [group for group in groups.values() if len(group) > 1]
