"""Reading CPMpy expressions: as clauses, as linear sums, and for their variables."""

import re
from collections.abc import Callable, Iterable, Sequence
from copy import copy
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from cpmpy import BoolVal, Multiplication, cpm_array
from cpmpy.expressions.core import Comparison, Expression, Operator

from .internals import LITERAL_TYPES, BoolVar, IntVar, variable_of

_DIGITS = re.compile(r"([0-9]{1,99})")
_PLAIN_TERMS = LITERAL_TYPES | {Comparison}


def operator_name(expr: Any) -> str | None:
    """``expr.name`` alone would take a variable called "sum" for a sum."""
    return expr.name if isinstance(expr, Operator) else None


def are_literals(items: Iterable[Any]) -> bool:
    return LITERAL_TYPES.issuperset(map(type, items))


def variables_in(
    expressions: Iterable[Any], globals_: list[Any] | None = None
) -> dict[str, IntVar]:
    """The variables by name. Several times quicker than CPMpy's ``get_variables``.

    ``globals_`` collects the expressions that are neither operators nor comparisons.
    """
    found, waiting = {}, [expressions]
    while waiting:
        for item in waiting.pop():
            if (kind := type(item)) is BoolVar or kind is IntVar:
                found[item.name] = item
            elif kind is Operator or kind is Comparison:
                waiting.append(item.args)
            elif kind is int:
                continue
            elif isinstance(item, IntVar):
                variable = variable_of(item)
                found[variable.name] = variable
            elif isinstance(item, Expression):
                waiting.append(item.args)
                if globals_ is not None:
                    globals_.append(item)
            elif isinstance(item, list | tuple):
                waiting.append(item)
            elif isinstance(item, np.ndarray) and item.dtype == object:
                waiting.append(item.flat)
    return found


def has_global(expressions: Iterable[Any]) -> bool:
    """Whether there is more in these than operators and comparisons."""
    found: list[Any] = []
    variables_in(expressions, found)
    return not all(isinstance(item, BoolVal) or is_sum(item) for item in found)


def natural_order(name: str) -> list[Any]:
    """A sort key that puts ``x[2,9]`` before ``x[2,10]``: the order of declaration, mostly."""
    parts: list[Any] = _DIGITS.split(name)
    parts[1::2] = map(int, parts[1::2])
    return [parts, name]


def split_disjunctions(items: Iterable[Any]) -> tuple[list[Expression], list[Any]]:
    """The disjunctions in nested lists of constraints, and all else."""
    disjunctions, others = [], []
    for item in items:
        if type(item) is Operator and item.name == "or":
            disjunctions.append(item)
        elif isinstance(item, list | tuple | np.ndarray):
            inner = split_disjunctions(item.flat if isinstance(item, np.ndarray) else item)
            disjunctions += inner[0]
            others += inner[1]
        else:
            others.append(item)
    return disjunctions, others


def as_clause(expr: Any, negated: bool = False) -> Sequence[BoolVar] | None:
    """The literals of ``expr``, or of its negation, if that is a disjunction of literals."""
    name = operator_name(expr)
    if name == "or" and not negated and are_literals(expr.args):
        return expr.args
    if isinstance(expr, BoolVar):
        return [~expr if negated else expr]
    if name == "not":
        return as_clause(expr.args[0], not negated)
    if name == ("and" if negated else "or"):
        parts = [as_clause(arg, negated) for arg in expr.args]
    elif name == "->" and not negated:
        parts = [as_clause(expr.args[0], negated=True), as_clause(expr.args[1])]
    else:
        return None
    literals: list[BoolVar] = []
    for part in parts:
        if part is None:
            return None
        literals += part
    return literals


@dataclass
class Linear:
    """``constant + sum(weights * terms)``, where no term is a sum or a multiple itself."""

    weights: list[Any] = field(default_factory=list)
    terms: list[Expression] = field(default_factory=list)
    constant: Any = 0
    fixed: list[Expression] = field(default_factory=list)  # the variables within the constant

    @staticmethod
    def of(expr: Any, minus: Any = 0) -> "Linear":
        linear = Linear()
        linear._add(1, expr)
        linear._add(-1, minus)
        return linear

    def check_integral(self) -> None:
        if not isinstance(self.constant + sum(self.weights), int):
            number = next(x for x in (*self.weights, self.constant) if not isinstance(x, int))
            raise TypeError(f"a bound or weight must be an integer, got {abs(number)!r}")

    def _add(self, weight: Any, expr: Any) -> None:
        name = operator_name(expr)
        if type(expr) is int:
            self.constant += weight * expr
        elif type(expr) in _PLAIN_TERMS or name in ("and", "or"):
            self.weights.append(weight)
            self.terms.append(expr)
        elif name == "sum" and are_literals(expr.args):
            self.weights += [weight] * len(expr.args)
            self.terms += expr.args
        elif name == "wsum" and are_literals(expr.args[1]):
            self.weights += [weight * factor for factor in expr.args[0]]
            self.terms += expr.args[1]
        elif parts := _weighted_parts(expr, name):
            for factor, part in parts:
                self._add(weight * factor, part)
        elif isinstance(expr, BoolVal | int | np.integer | np.bool_):
            self.constant += weight * int(expr)
        elif isinstance(expr, IntVar) and expr.lb == expr.ub and not expr.is_bool():
            self.constant += weight * expr.lb
            self.fixed.append(expr)
        elif isinstance(expr, Expression):
            self.weights.append(weight)
            self.terms.append(expr)
        elif isinstance(expr, float | np.floating):
            self.constant += weight * float(expr)
        else:
            raise TypeError(f"a bound or term must be an integer or an expression, got {expr!r}")


def is_sum(expr: Any) -> bool:
    """Whether ``expr`` adds up other expressions, or scales one."""
    if isinstance(expr, Multiplication):
        return bool(expr.is_lhs_num)
    return operator_name(expr) in ("sum", "wsum", "sub", "-")


def _weighted_parts(expr: Any, name: str | None) -> list[tuple[Any, Any]]:
    if not is_sum(expr):
        return []
    if name is None:
        return [expr.args]
    if name == "wsum":
        return list(zip(*expr.args, strict=True)) or [(0, 0)]
    signs = {"sum": [1] * len(expr.args), "sub": [1, -1], "-": [-1]}[name]
    return list(zip(signs, expr.args, strict=True))


def with_args(expr: Expression, args: Sequence[Any]) -> Expression:
    """A copy of ``expr`` with other arguments; ``expr`` itself if they are the same."""
    if all(new is old for new, old in zip(args, expr.args, strict=True)):
        return expr
    changed = copy(expr)
    changed.update_args(args)
    return changed


def map_nested(change: Callable[[Expression], Expression], item: Any) -> Any:
    """Apply ``change`` to the expressions in nested lists and arrays, copying only what changes."""
    if isinstance(item, Expression):
        return change(item)
    is_array = isinstance(item, np.ndarray) and item.dtype == object
    if not is_array and not isinstance(item, list | tuple):
        return item
    old = list(item.flat) if is_array else item
    new = [map_nested(change, part) for part in old]
    if all(a is b for a, b in zip(new, old, strict=True)):
        return item
    return cpm_array(new).reshape(item.shape) if is_array else new
