"""Checks on the arguments of our CPMpy solvers. Each refusal names the argument."""

from collections.abc import Iterable
from math import inf
from numbers import Real
from typing import Any

import numpy as np
from cpmpy.expressions.core import Expression
from cpmpy.expressions.utils import flatlist, is_any_list

from ..frontends.expressions.reading import are_literals
from ..frontends.internals import BoolVar, IntVar
from ..frontends.translation.variables import Values
from ..support.stopping import Stop


def check_model(cpm_model: Any) -> None:
    """Raise unless the constructor has got a model, or none."""
    if cpm_model is not None and not hasattr(cpm_model, "objective_"):
        raise TypeError(f"cpm_model must be a CPMpy Model, got {type(cpm_model).__name__}")


def check_sense(minimize: Any) -> None:
    """Raise unless ``minimize`` is a truth value. The word "max" would count as true."""
    if not isinstance(minimize, int | np.integer | np.bool_):
        raise TypeError(f"minimize must be True or False, got {minimize!r}")


def check_display(display: Any) -> None:
    """Raise unless CPMpy can call or print ``display``."""
    if not (
        display is None
        or callable(display)
        or isinstance(display, Expression)
        or is_any_list(display)
    ):
        raise TypeError(f"display must be a function, an expression or a list, got {display!r}")


def check_solution_limit(limit: Any) -> None:
    """Raise unless the limit is a number of solutions. As in CPMpy, 0 means no limit."""
    if limit is not None and not isinstance(limit, Real):
        raise TypeError(f"solution_limit must be a whole number, got {limit!r}")
    if limit not in (None, inf) and (limit < 0 or limit % 1):
        raise ValueError(f"solution_limit must be a positive whole number, got {limit}")


def stop_after(time_limit: Any) -> Stop:
    """Start the clock of a call."""
    if time_limit is not None and not isinstance(time_limit, Real):
        raise TypeError(f"time_limit must be a number of seconds, got {time_limit!r}")
    return Stop(None if time_limit is None else float(time_limit))


def assumed_literals(assumptions: Any) -> list[BoolVar]:
    """Return the assumptions as a flat list."""
    if assumptions is None:
        return []
    if not isinstance(assumptions, Iterable):
        raise TypeError(f"assumptions must be a list of Boolean variables, got {assumptions!r}")
    if are_literals(literals := list(assumptions)):
        return literals
    literals = flatlist(literals)
    for literal in literals:
        if not isinstance(literal, BoolVar):
            raise TypeError(f"assumptions must be Boolean variables, got {literal}")
    return literals


def hinted_values(cpm_vars: Any, vals: Any) -> Values:
    """Pair the variables of a hint with their values."""
    variables, values = flatlist([cpm_vars]), flatlist([vals])
    if len(variables) != len(values) or not all(isinstance(x, IntVar) for x in variables):
        raise ValueError("solution_hint needs variables, and one value for each")
    try:
        return list(zip(variables, map(int, values), strict=True))
    except (TypeError, ValueError) as error:
        raise type(error)(f"the values of solution_hint must be integers: {error}") from None
