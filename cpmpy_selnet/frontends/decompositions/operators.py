"""The decompositions of division, of an element in several dimensions, and of XOR."""

from itertools import product
from typing import Any

import cpmpy as cp
import numpy as np

from ...encoding.parity import xor_tree
from ..expressions.terms import (
    Decomposed,
    bounds_of,
    compared,
    implies,
    some,
    total,
    truth_of,
    weighted,
)
from ..names import auxiliary


def division(expr: Any) -> Decomposed:
    """Divide, rounding towards 0. CPMpy's bounds are too tight, and its products too many."""
    x, y = expr.args
    (least, most), (lowest, highest) = bounds_of(x), bounds_of(y)
    divisors = {lowest, highest} | {d for d in (-1, 1) if lowest <= d <= highest}
    quotients = [
        abs(v) // abs(d) * (-1 if v * d < 0 else 1) for v in (least, most) for d in divisors
    ]
    reach = max(-lowest, highest) - 1
    quotient = auxiliary((min(quotients), max(quotients)))
    rest = auxiliary((min(max(least, -reach), 0), max(min(most, reach), 0)))
    multiple = weighted([lowest], [quotient]) if lowest == highest else quotient * y
    definitions = [
        compared(total([multiple, rest]), "==", x),
        implies(compared(x, ">=", 0), compared(rest, ">=", 0)),
        implies(compared(x, "<=", 0), compared(rest, "<=", 0)),
    ]
    for sign, side in product((1, -1), repeat=2):
        divisor = weighted([side], [y])
        is_less = compared(weighted([sign], [rest]), "<", divisor)
        definitions.append(implies(compared(divisor, ">", 0), is_less))
    return (quotient if expr.name == "div" else rest), definitions


def flat_element(element: Any) -> Decomposed:
    """Index the flattened array. CPMpy fails on an array that has no variable."""
    array, *indices = element.args
    strides = [int(np.prod(array.shape[axis + 1 :])) for axis in range(array.ndim)]
    index = auxiliary(bounds_of(place := weighted(strides, indices)))
    return cp.Element(list(array.flat), index), [compared(index, "==", place)]


def xor(expr: Any) -> Decomposed:
    """Make a balanced tree of XORs. CPMpy's chain is as deep as it is long."""
    return [
        some(xor_tree(map(truth_of, expr.args), 2, lambda two: compared(two[0], "!=", two[1])))
    ], []
