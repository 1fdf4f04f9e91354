"""The decompositions of the globals that say which values are taken, and how often."""

from itertools import chain, combinations
from typing import Any

import cpmpy as cp

from ..expressions.terms import Decomposed, compared, every, is_among, some, span_of, total

# An InDomain of up to so many values becomes a table, which narrows its variable's domain.
LONGEST_LISTED = 2048
# With up to so many values for each variable, a term for each value beats a term for each pair.
VALUES_A_VARIABLE = 4


def among(expr: Any) -> Decomposed:
    """Count the variables that take a listed value. CPMpy counts a repeated value twice."""
    return (is_among(x, expr.args[1]) for x in expr.args[0]), []


def in_domain(expr: Any) -> Decomposed:
    """Compare with each stretch of values. CPMpy has a constraint for each value left out."""
    return [is_among(*expr.args)], []


def listed_domain(expr: Any) -> list[Any]:
    """Write an ``InDomain`` that has to hold as a table of one column, if it is short."""
    x, values = expr.args
    is_short = 0 < len(values) <= LONGEST_LISTED and values.dtype.kind == "i"
    return [cp.Table([x], values.reshape(-1, 1)) if is_short else is_among(x, values)]


def gcc(expr: Any) -> Decomposed:
    """Count each value. CPMpy adds a bound on all counts, which would be the largest network."""
    xs, values, occurrences = expr.args
    pairs = zip(values, occurrences, strict=True)
    counts = (compared(total(compared(x, "==", v) for x in xs), "==", times) for v, times in pairs)
    return chain(counts, (is_among(x, values) for x in xs if expr.closed)), []


def distinct_values(expr: Any) -> Decomposed:
    """Count the values taken. CPMpy has a term for each value, however wide the domains are."""
    xs, left_out = (expr.args, []) if expr.name == "nvalue" else (expr.args[0], [expr.args[1]])
    if span := span_of(xs, VALUES_A_VARIABLE):
        values = (v for v in span if v not in left_out)
        return (some(compared(x, "==", v) for x in xs) for v in values), []
    firsts = (every(compared(x, "!=", y) for y in (*xs[:i], *left_out)) for i, x in enumerate(xs))
    return firsts, []


def different_except(expr: Any) -> Decomposed:
    """Let at most one variable take each value, if there are few. CPMpy compares all pairs."""
    xs, free = expr.args
    if span := span_of(xs, VALUES_A_VARIABLE):
        values = (v for v in span if v not in free)
        return (compared(total(compared(x, "==", v) for x in xs), "<=", 1) for v in values), []
    return (some([compared(x, "!=", y), is_among(x, free)]) for x, y in combinations(xs, 2)), []


def equal_except(expr: Any) -> Decomposed:
    """Compare each pair for ``AllEqualExceptN``. CPMpy makes all the pairs in one step."""
    xs, free = expr.args
    pairs = combinations(xs, 2)
    return (
        some([is_among(x, free), compared(x, "==", y), is_among(y, free)]) for x, y in pairs
    ), []
