"""CP-SAT computes in 64 bits. Numbers that would pass them are scaled down, or refused."""

from collections.abc import Iterator
from math import gcd
from typing import Any

import numpy as np
from cpmpy import DirectConstraint, Multiplication
from cpmpy.expressions.core import Comparison, Expression, Operator
from cpmpy.expressions.globalfunctions import Power

from ...frontends.expressions.reading import Linear, is_sum, operator_name, with_args
from ...frontends.internals import LITERAL_TYPES, IntVar

LARGEST = 2**63 - 2  # Beyond this, OR-Tools wraps round or fails before it can check the model.
LIMIT = "CP-SAT needs every domain and sum, and all domains together, to stay within 2^62"


class TooLargeError(ValueError):
    """A number is past what CP-SAT can take."""


def magnitude(item: Any) -> int:
    """Return the largest number that flat constraints can reach, or raise if it is too large."""
    largest = 1
    for part in _parts(item):
        if isinstance(part, IntVar):
            largest = max(largest, -part.lb, part.ub)
        elif isinstance(part, int | np.integer):
            largest = max(largest, abs(int(part)))
        elif isinstance(part, Multiplication | Power) or operator_name(part) == "wsum":
            largest = max(largest, *map(abs, part.get_bounds()))
    return checked(largest)


def reach(linear: Linear) -> int:
    """Return how far from its constant a sum can get, in whichever order it is added up."""
    terms = zip(linear.weights, linear.terms, strict=True)
    return sum(abs(weight) * max(-x.lb, x.ub, 1) for weight, x in terms)


def checked(number: int) -> int:
    """Return the number, or raise ``TooLargeError`` if CP-SAT cannot hold it."""
    if number > LARGEST:
        raise TooLargeError(f"{LIMIT}, but a number of {number.bit_length()} bits arises")
    return number


def fitted(constraint: Expression) -> Expression:
    """Make a flat constraint fit in 64 bits, by dividing its weights and clipping its bound."""
    if operator_name(constraint) == "->":
        return with_args(constraint, [constraint.args[0], fitted(constraint.args[1])])
    if not isinstance(constraint, Comparison):
        return constraint
    if not (is_sum(constraint.args[0]) or isinstance(constraint.args[0], IntVar)):
        return constraint
    linear = Linear.of(*constraint.args)
    if not all(isinstance(term, IntVar) for term in linear.terms) or not linear.terms:
        return constraint
    if reach(linear) + abs(linear.constant) <= LARGEST:
        return constraint
    factor = gcd(*linear.weights) or 1
    linear.weights = [weight // factor for weight in linear.weights]
    beyond = checked(2 * reach(linear)) // 2 + 1
    relation, (bound, rest) = constraint.name, divmod(-linear.constant, factor)
    if rest:
        bound = {"==": beyond, "!=": beyond, "<": bound + 1, ">=": bound + 1}.get(relation, bound)
    total = Operator("wsum", [linear.weights, linear.terms])
    return Comparison(relation, total, min(max(bound, -beyond), beyond))


def _parts(item: Any) -> Iterator[Any]:
    """Yield all the expressions and constants in ``item``, but for literals."""
    waiting = [[item]]
    while waiting:
        for part in waiting.pop():
            if type(part) in LITERAL_TYPES:
                continue
            if isinstance(part, list | tuple):
                waiting.append(list(part))
            elif isinstance(part, np.ndarray):
                is_plain = part.dtype.kind in "iu" and part.size
                waiting.append([part.min(), part.max()] if is_plain else list(part.flat))
            else:
                yield part
                if isinstance(part, Expression) and not isinstance(part, IntVar | DirectConstraint):
                    waiting.append(part.args)
