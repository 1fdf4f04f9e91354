"""Checking the variables' values against a model, before anyone is told that they solve it."""

from collections.abc import Iterable
from typing import Any

import cpmpy as cp
from cpmpy.expressions.core import Comparison
from cpmpy.expressions.utils import argval

from ...formats.formula import RELATIONS
from ..internals import IntVar
from .reading import Linear, conjuncts, is_sum


class WrongAnswerError(RuntimeError):
    """A solver's solution does not satisfy the model."""


def check_solution(constraints: Any, variables: Iterable[IntVar] = ()) -> None:
    """Raise ``WrongAnswerError`` unless the values satisfy the constraints, and fit the domains."""
    for x in variables:
        if not x.lb <= x.value() <= x.ub:
            raise WrongAnswerError(f"the solution gives {x} the impossible value {x.value()}")
    for constraint in conjuncts(constraints):
        if not isinstance(constraint, cp.DirectConstraint) and not _holds(constraint):
            raise WrongAnswerError(f"the solution breaks the constraint {str(constraint)[:200]}")


def exact_value(expr: Any) -> int:
    """Return ``expr.value()``, but exactly. CPMpy's weighted sums overflow at 64 bits."""
    linear = Linear.of(expr)
    terms = zip(linear.weights, linear.terms, strict=True)
    return int(linear.constant + sum(weight * int(argval(term)) for weight, term in terms))


def _holds(constraint: Any) -> bool:
    if isinstance(constraint, Comparison) and any(map(is_sum, constraint.args)):
        terms = Linear.of(*constraint.args).terms
        if all(isinstance(x, IntVar) and x.value() is not None for x in terms):
            return bool(RELATIONS[constraint.name](*map(exact_value, constraint.args)))
    return bool(argval(constraint))
