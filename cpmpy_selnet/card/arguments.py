"""Checks of the literals and numbers that PySAT users give."""

from collections.abc import Iterable, Mapping, Set
from contextlib import suppress
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np

from ..encoding.options import integer
from ..encoding.pool import LARGEST_ID

_PLAIN_NUMBERS = (int, np.bool_)


def checked_literals(lits: Iterable[int], name: str = "lits") -> list[int]:
    """A user's literals as Python integers, or an error that says what is wrong with them."""
    if type(lits) is not list and (not isinstance(lits, Iterable) or isinstance(lits, str | bytes)):
        raise TypeError(f"{name} must be an iterable of non-zero integers, got {lits!r}")
    literals = [x if type(x) is int else integer(f"each literal in {name}", x) for x in lits]
    if 0 in literals:
        raise ValueError(f"{name} holds the literal 0, but literals are non-zero integers")
    if literals and max(map(abs, literals)) > LARGEST_ID:
        raise ValueError(f"{name} holds a literal past {LARGEST_ID}, a SAT solver's largest id")
    return literals


def checked_weights(weights: Iterable[int] | None, literals: list[int]) -> list[int] | None:
    if weights is None:
        return None
    if not isinstance(weights, Iterable) or isinstance(weights, str | bytes | Mapping | Set):
        raise TypeError(f"weights must be integers in the order of lits, got {weights!r}")
    factors = [whole_number("each of weights", weight) for weight in weights]
    if len(factors) != len(literals):
        raise ValueError(f"there are {len(literals)} literals, but {len(factors)} weights")
    return factors


def whole_number(name: str, value: Any) -> int:
    """Like ``integer``, but it also takes 2.0 and True, as weights come from tables and masks."""
    if isinstance(value, _PLAIN_NUMBERS):
        return int(value)
    if not hasattr(value, "__index__") and isinstance(value, Real | Decimal):
        with suppress(OverflowError, ValueError):  # ``integer`` refuses infinity and NaN by name.
            if value == (whole := int(value)):  # type: ignore[arg-type]
                return whole
    return integer(name, value)
