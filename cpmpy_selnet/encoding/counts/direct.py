"""The counts that need no network: trivial bounds, single clauses and tiny at-most-ones."""

from itertools import combinations

from ..normal import Interval, LinearConstraint, LinearSum
from ..sink import Clause

LARGEST_PAIRWISE = 5  # From six literals on, a network has fewer clauses.


def direct_clauses(count: LinearConstraint) -> list[Clause] | None:
    """The clauses of a count, if it can be written without auxiliary variables."""
    unless = [-literal for literal in count.guard]
    clauses = []
    for gap in count.gaps:
        forbidding = _forbid(count.linear, gap)
        if forbidding is None:
            return None
        clauses += [unless + clause for clause in forbidding]
    return clauses


def _forbid(linear: LinearSum, gap: Interval) -> list[Clause] | None:
    first, last = gap
    if first == 0 and last == linear.total:
        return [[]]
    if last == linear.total:
        return _fewer_than(first, linear)
    if first == 0:
        return _fewer_than(linear.total - last, linear.negated)
    if linear.weights == (1, 1):
        a, b = linear.literals
        return [[a, -b], [-a, b]]
    return None


def _fewer_than(limit: int, linear: LinearSum) -> list[Clause] | None:
    lightest = min(linear.weights)
    if limit <= lightest:
        return [[-literal] for literal in linear.literals]
    if limit > linear.total - lightest:
        return [[-literal for literal in linear.literals]]
    if limit == 2 and linear.total == len(linear.literals) <= LARGEST_PAIRWISE:
        return [[-a, -b] for a, b in combinations(linear.literals, 2)]
    return None
