"""The counts that need no network: trivial bounds, single clauses and tiny at-most-ones."""

from itertools import combinations

from ..normal import Count, Interval, Tally
from ..sink import Clause

LARGEST_PAIRWISE = 5  # from six literals on, a network has fewer clauses


def direct_clauses(count: Count) -> list[Clause] | None:
    """The clauses of a count, if it can be written without auxiliary variables."""
    unless = [-literal for literal in count.guard]
    clauses = []
    for gap in count.gaps:
        forbidding = _forbid(count.tally, gap)
        if forbidding is None:
            return None
        clauses += [unless + clause for clause in forbidding]
    return clauses


def _forbid(tally: Tally, gap: Interval) -> list[Clause] | None:
    first, last = gap
    if first == 0 and last == tally.total:
        return [[]]
    if last == tally.total:
        return _fewer_than(first, tally)
    if first == 0:
        return _fewer_than(tally.total - last, tally.negated)
    if tally.weights == (1, 1):
        a, b = tally.literals
        return [[a, -b], [-a, b]]
    return None


def _fewer_than(limit: int, tally: Tally) -> list[Clause] | None:
    lightest = min(tally.weights)
    if limit <= lightest:
        return [[-literal] for literal in tally.literals]
    if limit > tally.total - lightest:
        return [[-literal for literal in tally.literals]]
    if limit == 2 and tally.total == len(tally.literals) <= LARGEST_PAIRWISE:
        return [[-a, -b] for a, b in combinations(tally.literals, 2)]
    return None
