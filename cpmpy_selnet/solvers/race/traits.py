"""The traits of a model that decide which side of a race goes first."""

from collections.abc import Collection
from itertools import accumulate
from typing import Any

from cpmpy.expressions.core import Comparison

from ...frontends.expressions.reading import are_literals, operator_name
from ...frontends.internals import BoolVar, Constraints, IntVar

# Encoding takes our side longer than its head start if the integers have so many values in all,
# or if the sums have so many terms.
MANY_VALUES, MANY_TERMS = 300, 3000
MOST_A_VARIABLE = 30  # A wider domain counts as this wide, because it may only stand for a sum.


def has_many_values(variables: Collection[IntVar]) -> bool:
    return sum(min(x.ub - x.lb - 1, MOST_A_VARIABLE) for x in variables) >= MANY_VALUES


def has_many_terms(constraints: Constraints) -> bool:
    sums = (c.args[0] for c in constraints if isinstance(c, Comparison))
    return any(terms >= MANY_TERMS for terms in accumulate(map(_terms_of, sums)))


def is_schedule(constraints: Constraints) -> bool:
    return any(c.name.startswith(("cumulative", "no_overlap")) for c in constraints)


def is_clausal(constraints: Constraints, variables: Collection[IntVar]) -> bool:
    clauses = (operator_name(c) == "or" or isinstance(c, BoolVar) for c in constraints)
    return all(clauses) and are_literals(variables)


def _terms_of(expr: Any) -> int:
    name = operator_name(expr)
    return len(expr.args) if name == "sum" else len(expr.args[1]) if name == "wsum" else 0
