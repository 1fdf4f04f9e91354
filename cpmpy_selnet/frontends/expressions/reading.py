"""Reading CPMpy expressions: as clauses, as linear sums, and for their variables."""

import re
from collections.abc import Callable, Hashable, Iterable, Sequence
from copy import copy
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from cpmpy import BoolVal, DirectConstraint, Multiplication, cpm_array
from cpmpy.exceptions import NotSupportedError
from cpmpy.expressions.core import Comparison, Expression, Operator

from ..internals import LITERAL_TYPES, BoolVar, IntVar, named_literal, variable_of
from .meanings import global_name, name_by_value

CONSTANTS = (int, np.integer, np.bool_, BoolVal)
DEEPEST_PLAIN = 60  # So many levels of nesting can be read by recursion.
_DIGITS = re.compile(r"([0-9]{1,99})")
_PLAIN_TERMS = LITERAL_TYPES | {Comparison}


def operator_name(expr: Any) -> str | None:
    """Return an operator's name, or None. ``expr.name`` would also fit a variable called "sum"."""
    return expr.name if isinstance(expr, Operator) else None


def are_literals(items: Iterable[Any]) -> bool:
    """Tell whether each item is a Boolean variable or its negation."""
    return LITERAL_TYPES.issuperset(map(type, items))


class Contents(NamedTuple):
    """What a walk through some expressions has found in them."""

    variables: dict[str, IntVar]  # Each is under its name.
    globals: list[Expression]  # These include global functions and direct constraints.
    oddities: list[Any]  # These are the constants that are no integers.
    namesakes: list[IntVar]  # Each is a second object with the name of one of the variables.
    depth: int

    @property
    def is_plain(self) -> bool:
        return not self.globals and self.depth <= DEEPEST_PLAIN


def contents_of(expressions: Iterable[Any]) -> Contents:
    """Walk through expressions of any depth, several times quicker than ``get_variables``."""
    variables: dict[str, IntVar] = {}
    globals_, oddities, namesakes, depth = [], [], [], 0
    level = [expressions]
    while level:
        below: list[Any] = []
        for items in level:
            for item in items:
                if (kind := type(item)) is BoolVar or kind is IntVar:
                    if variables.setdefault(item.name, item) is not item:
                        namesakes.append(item)
                elif kind is Operator or kind is Comparison:
                    below.append(item.args)
                elif kind is int:
                    continue
                elif isinstance(item, IntVar):
                    variable = variable_of(item)
                    if variables.setdefault(variable.name, variable) is not variable:
                        namesakes.append(variable)
                elif isinstance(item, list | tuple):
                    below.append(item)
                elif isinstance(item, np.ndarray):
                    below.append(() if item.dtype.kind in "iub" else item.flat)
                elif isinstance(item, CONSTANTS):
                    continue
                elif not isinstance(item, Expression):
                    oddities.append(item)
                elif is_sum(item) or isinstance(item, Operator | Comparison):
                    below.append(item.args)
                else:
                    globals_.append(item)
                    is_numeric = name_by_value(item) not in (None, "regular", "short_table")
                    is_numeric &= not isinstance(item, DirectConstraint)
                    below.append(item.args if is_numeric else expressions_in(item.args))
        level, depth = below, depth + 1
    return Contents(variables, globals_, oddities, namesakes, depth)


def variables_in(expressions: Iterable[Any]) -> dict[str, IntVar]:
    """Return the variables of these expressions by name."""
    return contents_of(expressions).variables


def expressions_in(items: Iterable[Any]) -> list[Expression]:
    """List the outermost expressions in nested lists and arrays."""
    found = []
    for item in items:
        if isinstance(item, Expression):
            found.append(item)
        elif isinstance(item, list | tuple):
            found += expressions_in(item)
        elif isinstance(item, np.ndarray) and item.dtype == object:
            found += expressions_in(item.flat)
    return found


def conjuncts(constraints: Any) -> list[Expression]:
    """Flatten lists and conjunctions of any depth, as CPMpy's ``toplevel_list`` does."""
    found, waiting = [], [iter([constraints])]
    while waiting:
        for item in waiting[-1]:
            if isinstance(item, Expression) and (item.name != "and" or isinstance(item, IntVar)):
                if not item.is_bool():
                    raise TypeError(f"a constraint must be a Boolean expression, got {item}")
                found.append(item)
            elif isinstance(item, Operator | list | tuple | np.ndarray | np.flatiter):
                parts = item.args if isinstance(item, Operator) else getattr(item, "flat", item)
                waiting.append(iter(parts))
                break
            elif not isinstance(item, bool | np.bool_):
                raise NotSupportedError(f"{item!r} is not a CPMpy constraint")
            elif not item:
                found.append(BoolVal(False))
        else:
            waiting.pop()
    return found


def structure_of(item: Any) -> Hashable:
    """Return a key that is the same for expressions that are written the same."""
    if isinstance(item, IntVar):
        return named_literal(item)  # A variable may be called "~x".
    if isinstance(item, CONSTANTS):
        return int(item)
    if not isinstance(item, Expression):
        return tuple(map(structure_of, item))
    is_all_in_its_arguments = isinstance(item, Operator | Comparison) or (
        global_name(item) and not item.is_bool()
    )
    return (item.name, *map(structure_of, item.args)) if is_all_in_its_arguments else object()


def natural_order(name: str) -> list[Any]:
    """Return a sort key that puts ``x[2,9]`` before ``x[2,10]``, as they were declared."""
    parts: list[Any] = _DIGITS.split(name)
    parts[1::2] = map(int, parts[1::2])
    return [parts, name]


@dataclass
class Linear:
    """An expression as ``constant + sum(weights * terms)``, where no term is a sum itself."""

    weights: list[Any] = field(default_factory=list)
    terms: list[Expression] = field(default_factory=list)
    constant: Any = 0

    @staticmethod
    def of(expr: Any, minus: Any = 0) -> "Linear":
        """Read ``expr - minus``."""
        linear = Linear()
        linear._add(1, expr)
        linear._add(-1, minus)
        return linear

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
            self.weights += [weight * _whole(factor) for factor in expr.args[0]]
            self.terms += expr.args[1]
        elif parts := _weighted_parts(expr, name):
            for factor, part in parts:
                self._add(weight * _whole(factor), part)
        elif isinstance(expr, CONSTANTS):
            self.constant += weight * int(expr)
        elif isinstance(expr, IntVar) and expr.lb == expr.ub and not expr.is_bool():
            self.constant += weight * expr.lb
        elif isinstance(expr, Expression):
            self.weights.append(weight)
            self.terms.append(expr)
        else:
            raise not_an_integer(expr)


def not_an_integer(item: Any) -> TypeError:
    """Make the error for a weight or bound that is no integer."""
    shown = float(item) if isinstance(item, np.floating) else item
    return TypeError(f"a bound or weight must be an integer, got {shown!r}")


def _whole(number: Any) -> int:
    if not isinstance(number, CONSTANTS):
        raise not_an_integer(number)
    return int(number)


def is_sum(expr: Any) -> bool:
    """Tell whether ``expr`` adds up other expressions, or scales one."""
    if isinstance(expr, Multiplication):
        return bool(expr.is_lhs_num and (type(expr) is Multiplication or global_name(expr)))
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
    """Copy ``expr`` with other arguments, or return it as it is if they are the same."""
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
    if not is_array:
        return new
    array = np.empty(len(new), object)
    array[:] = new
    return cpm_array(array.reshape(item.shape))
