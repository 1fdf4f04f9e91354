"""The order of a network's inputs: related literals become neighbours.

A network first counts small groups of neighbours. If those are the groups that the rest of the
model talks about, the solver can learn short clauses on their counts. This can matter more than the
choice of network: Reeves et al., "The Impact of Literal Sorting on Cardinality Constraint
Encodings", AAAI 2025.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from heapq import heappop, heappush
from math import inf

from ..normal import LinearSum

LONGEST_LINK = 16  # A constraint with more literals says little about any two of them.
SMALLEST_ORDERED = 12  # Fewer inputs are all near each other in any order.
FEWEST_OUTPUTS = 3  # With fewer outputs, the order matters too little to be worth finding.
MOST_STEPS = 2_000_000  # This limits the walk along the links, and so its time.
GROWTH = 1.25  # The variables are ranked again once the links have grown by this factor.


class Ordering:
    """Ranks the variables by the *links* it has seen: the literals of short constraints."""

    def __init__(self) -> None:
        self._links: list[Sequence[int]] = []
        self._rank: dict[int, int] = {}
        self._links_ranked = 0

    def observe(self, links: Iterable[Sequence[int]]) -> None:
        """Take note of the literals of some constraints."""
        self._links += [link for link in links if 1 < len(link) <= LONGEST_LINK]

    def arrange(self, linear: LinearSum, k: int) -> list[int]:
        """Order the inputs by rank, and else by id, so the order of the terms has no effect."""
        literals = sorted(linear.literals, key=abs)
        if len(literals) < SMALLEST_ORDERED or k < FEWEST_OUTPUTS:
            return literals
        if len(self._links) > GROWTH * self._links_ranked:
            self._rank, self._links_ranked = _ranks(_affordable(self._links)), len(self._links)
        if self._rank:
            literals.sort(key=lambda literal: self._rank.get(abs(literal), inf))
        return literals


def _affordable(links: Sequence[Sequence[int]]) -> list[list[int]]:
    """Return the links as variables, leaving out the longest if they are too many to walk."""
    steps = [0] * (LONGEST_LINK + 1)
    for link in links:
        steps[len(link)] += len(link) ** 2
    longest = max(n for n in range(len(steps)) if sum(steps[: n + 1]) <= MOST_STEPS)
    return [list(map(abs, link)) for link in links if len(link) <= longest]


def _ranks(links: Sequence[list[int]]) -> dict[int, int]:
    """Rank the variables by growing a region from the edge of each connected group of them.

    The next variable is the one with the largest share of its neighbours in the region already.
    """
    links_of = defaultdict(list)
    for link in links:
        for variable in link:
            links_of[variable].append(link)
    rank: dict[int, int] = {}
    enclosed = dict.fromkeys(links_of, 0.0)  # A variable leaves this once it has a rank.
    for start in sorted(links_of):
        waiting = [] if start in rank else [(0.0, 0, _farthest(start, links_of))]
        while waiting and enclosed:
            variable = heappop(waiting)[2]
            if enclosed.pop(variable, None) is None:
                continue
            rank[variable] = len(rank)
            touched, latest = set(), -len(rank)
            for link in links_of[variable]:
                share = 1 / (len(link) - 1)
                for other in link:
                    if other in enclosed:
                        enclosed[other] += share
                        touched.add(other)
            for other in touched:  # On a tie, the variable that was touched last comes first.
                heappush(waiting, (-enclosed[other] / len(links_of[other]), latest, other))
    return rank


def _farthest(start: int, links_of: dict[int, list[list[int]]]) -> int:
    """Of the variables most links away from ``start``, the one with the fewest links."""
    seen, layer = {start}, {start}
    while beyond := {x for variable in layer for link in links_of[variable] for x in link} - seen:
        seen |= beyond
        layer = beyond
    return min(layer, key=lambda variable: (len(links_of[variable]), variable))
