"""Functions of integers. All but a wide product have one case for each value of an argument."""

from collections.abc import Sequence
from functools import partial
from itertools import pairwise

from ..sink import FALSE, Clause
from ..unary import Unary
from ..weighted.adders import add_up
from .arithmetic import Arithmetic
from .integers import Domain, Integer, Sum
from .tables import allow, run_or_defer

WIDEST_FACTOR = 32  # A factor with more values is multiplied bit by bit.
WIDEST_SQUARED = 256  # With more values, a table of squares takes more clauses than bits do.
MOST_LISTED = 2048  # Of a choice with more values, only the bounds are worked out.

Case = tuple[Clause, Integer | Sum]  # This is the value, unless one of the literals holds.


def lookup(arithmetic: Arithmetic, index: Integer, table: dict[int, int]) -> Integer:
    """Return the table's entry for the index, which has to be among the ascending keys."""
    entries = list(table.values())
    for sign in (1, -1):
        if index.unary and all(sign * a <= sign * b for a, b in pairwise(entries)):
            first_keys = {sign * entry: key for key, entry in reversed(table.items())}
            values = tuple(reversed(first_keys))
            literals = tuple(index.unary.reaches(first_keys[value]) for value in values[1:])
            return Integer.of(Unary(values, literals).times(sign))
    result = arithmetic.integer(tuple(sorted(set(entries))), unary=True)
    allow(arithmetic, [index, result], list(table.items()), [])
    return result


def choice(arithmetic: Arithmetic, cases: Sequence[Case]) -> Integer:
    """Return an integer that has the value of the one case that applies."""
    views = [Sum.of((1, value)).as_view() for _, value in cases]
    values = {value for x in views if x and x.unary for value in x.domain}
    domain: Domain = tuple(sorted(values))
    if not (unary := all(x and x.unary for x in views) and len(values) <= MOST_LISTED):
        ends = [end for _, value in cases for end in Sum.of((1, value)).bounds]
        domain = range(min(ends), max(ends) + 1)
    result = arithmetic.integer(domain, unary)

    def write(unless: Clause, value: Integer | Sum) -> None:
        arithmetic.require(Sum.of((1, result), (-1, value)), "==", unless)

    run_or_defer(arithmetic, (partial(write, *case) for case in cases), len(cases))
    return result


def product(arithmetic: Arithmetic, x: Integer, y: Integer) -> Integer | Sum:
    """Return ``x * y``: by cases if the factors are narrow, and else by long multiplication."""
    x, y = (x, y) if x.size >= y.size else (y, x)
    if y.size == 1:
        return Sum.of((y.lb, x))
    if x is y and x.unary and x.size <= WIDEST_SQUARED:
        return lookup(arithmetic, x, {value: value * value for value in x.domain})
    if y.size == 2 and y.lb == 0:
        return _long_product(arithmetic, x, y)
    if x.unary and y.unary and (x.size <= WIDEST_FACTOR or y.size == 2):
        cases = [([-arithmetic.has_value(y, v)], Sum.of((v, x))) for v in y.domain]
        return choice(arithmetic, cases)
    x = _in_binary(arithmetic, x) if x.size > WIDEST_FACTOR else x
    return _long_product(arithmetic, x, _in_binary(arithmetic, y))


def _long_product(arithmetic: Arithmetic, x: Integer, y: Integer) -> Sum:
    """Multiply as on paper: each literal of y that is true adds a weighted copy of x."""
    total = Sum.of((y.lb, x), (x.lb, y), constant=-x.lb * y.lb)
    for weight, factor in zip(y.weights, y.literals, strict=True):
        copy = [arithmetic.conjunction([factor, literal]) for literal in x.literals]
        if x.unary and len(copy) > 1:
            arithmetic.encoder.structure.note_sorted(copy)
        for own, literal in zip(x.weights, copy, strict=True):
            total.add_literal(weight * own, literal)
    return total


def _in_binary(arithmetic: Arithmetic, x: Integer) -> Integer:
    if not x.unary or x.size <= 2:
        return x
    if x not in arithmetic.binary_forms:
        bits = add_up([x.unary], arithmetic.encoder.outbox)
        for place, bit in enumerate(bits):
            if bit == FALSE:  # No value sets this bit, but a sum needs a real literal for it.
                bits[place] = arithmetic.new_literal()
                arithmetic.encoder.add_clause([-bits[place]])
        arithmetic.binary_forms[x] = Integer(x.lb, x.ub, None, bits)
    return arithmetic.binary_forms[x]
