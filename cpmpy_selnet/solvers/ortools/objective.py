"""An objective in Python's integers, since CP-SAT reports its value and its bound as floats."""

from collections.abc import Callable
from dataclasses import dataclass
from math import ceil, isfinite
from typing import Any

from ortools.sat.python.cp_model import UNKNOWN, LinearExpr

from ...reading.expressions import Linear
from ...reading.internals import BoolVar, named_literal, variable_of
from ...reading.screening import EXACT_IN_FLOATS, checked, reach


@dataclass(frozen=True)
class ExactObjective:
    """``offset + terms``. What CP-SAT minimises, and calls the inner objective, is sign * terms."""

    terms: Any
    offset: int
    sign: int
    least: int  # of the inner objective, by the domains alone
    size: int  # no value, and no part of the sum, is larger

    @staticmethod
    def of(linear: Linear, minimize: bool, solver: Any) -> "ExactObjective":
        size = checked(reach(linear) + abs(linear.constant))
        weights, offset, sign = [], linear.constant, 1 if minimize else -1
        for weight, x in zip(linear.weights, linear.terms, strict=True):
            is_negated = isinstance(x, BoolVar) and not named_literal(x)[1]
            weights.append(-weight if is_negated else weight)
            offset += weight * is_negated
        variables = list(map(variable_of, linear.terms))
        pairs = zip(weights, variables, strict=True)
        least = sum(min(sign * w * x.lb, sign * w * x.ub) for w, x in pairs)
        terms = LinearExpr.weighted_sum(solver.solver_vars(variables), weights)
        return ExactObjective(terms, offset, sign, least, size)

    @property
    def fits_floats(self) -> bool:
        return 2 * self.size < EXACT_IN_FLOATS

    @property
    def first_bound(self) -> int:
        return self.offset + self.sign * self.least

    def is_better(self, value: int, other: int) -> bool:
        return self.sign * value < self.sign * other

    def value(self, value_of: Callable[[Any], int]) -> int:
        return self.offset + value_of(self.terms)

    def final_bound(self, response: Any) -> int:
        inner = response.inner_objective_lower_bound
        if response.status == UNKNOWN and inner == 0:  # it may have ended before setting one
            return self.first_bound
        return self.offset + self.sign * max(inner, self.least)

    def bound_from(self, reported: float) -> int:
        """A bound that holds, whichever way ``reported`` was rounded."""
        if not isfinite(reported):
            return self.first_bound
        slack = 0 if self.fits_floats else self.size >> 48
        inner = ceil(self.sign * reported - 0.5) - slack - self.sign * self.offset
        return self.offset + self.sign * max(inner, self.least)
