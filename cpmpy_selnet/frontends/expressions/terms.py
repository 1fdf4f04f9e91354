"""Building CPMpy expressions quickly, and as plain True or False where the bounds settle them."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, TypeAlias

from cpmpy.expressions.core import Expression

from ...encoding.numbers.arithmetic import settled
from ...encoding.sink import TRUE
from ..internals import BoolVar, Constraints, IntVar, quick_comparison, quick_operator
from .reading import CONSTANTS, Linear, is_sum, variables_in

Truth: TypeAlias = Expression | bool
# This is a global's value, with the definitions of its new variables.
Decomposed = tuple[Any, Iterable[Any]]
_MIRRORED = {"<": ">", "<=": ">=", ">": "<", ">=": "<=", "==": "==", "!=": "!="}


def bounds_of(expr: Any, narrowed: Callable[[Any], Any] | None = None) -> tuple[int, int]:
    """Return an expression's least and greatest value, as far as the bounds tell.

    ``narrowed`` replaces a variable by one with tighter bounds.
    """
    if type(expr) is int:
        return expr, expr
    if isinstance(expr, IntVar):
        x = narrowed(expr) if narrowed else expr
        return x.lb, x.ub
    if isinstance(expr, CONSTANTS):
        return int(expr), int(expr)
    if expr.is_bool():
        return 0, 1
    if not is_sum(expr):
        lb, ub = expr.get_bounds()
        return int(lb), int(ub)
    linear = Linear.of(expr)
    terms = zip(linear.weights, linear.terms, strict=True)
    ends = [[weight * end for end in bounds_of(x, narrowed)] for weight, x in terms]
    return linear.constant + sum(map(min, ends)), linear.constant + sum(map(max, ends))


def span_of(items: Sequence[Any], values_an_item: int) -> range | None:
    """Return the values from the items' least to their greatest, unless they are too many."""
    ends = [end for item in items for end in bounds_of(item)] or [0]
    is_short = max(ends) - min(ends) <= values_an_item * len(items)
    return range(min(ends), max(ends) + 1) if is_short else None


def compared(left: Any, relation: str, right: Any) -> Truth:
    """Say that ``left`` stands in the relation to ``right``."""
    (a, b), (c, d) = bounds_of(left), bounds_of(right)
    if truth := settled(a - d, b - c, relation):
        return truth == TRUE
    if a == b:
        return quick_comparison(_MIRRORED[relation], right, a)
    return quick_comparison(relation, left, c if c == d else right)


def truth_of(item: Any) -> Truth:
    """Return a constant as a plain ``bool``, and a Boolean expression as it is."""
    return bool(item) if isinstance(item, CONSTANTS) else item


def negation(item: Truth) -> Truth:
    """Say that the item does not hold."""
    if isinstance(item, bool):
        return not item
    return ~item if isinstance(item, BoolVar) else quick_operator("not", (item,))


def every(items: Iterable[Truth]) -> Truth:
    """Say that all the items hold."""
    return _joined("and", items, False)


def some(items: Iterable[Truth]) -> Truth:
    """Say that at least one of the items holds."""
    return _joined("or", items, True)


def implies(condition: Truth, consequence: Truth) -> Truth:
    """Say that the consequence holds if the condition does."""
    if isinstance(condition, bool) or isinstance(consequence, bool):
        return some([negation(condition), consequence])
    return quick_operator("->", (condition, consequence))


def is_among(x: Any, values: Any) -> Truth:
    """Say that ``x`` is one of the values, by a comparison or two for each stretch of them."""
    is_range = isinstance(values, range) and len(values) > 0
    stretches = [[values[0], values[-1]]] if is_range else []
    for value in () if is_range else sorted(set(map(int, values))):
        if stretches and stretches[-1][1] == value - 1:
            stretches[-1][1] = value
        else:
            stretches.append([value, value])
    return some(
        compared(x, "==", a) if a == b else every([compared(x, ">=", a), compared(x, "<=", b)])
        for a, b in stretches
    )


def weighted(weights: Sequence[int], terms: Sequence[Any]) -> Any:
    """Return the weighted sum, which is an integer if no expression is left in it."""
    pairs = [(int(w), x) for w, x in zip(weights, terms, strict=True) if w]
    constant = sum(w * int(x) for w, x in pairs if isinstance(x, CONSTANTS))
    if not (pairs := [(w, x) for w, x in pairs if not isinstance(x, CONSTANTS)]):
        return constant
    weights, terms = map(list, zip(*pairs, strict=True))
    if set(weights) == {1}:
        return quick_operator("sum", (*terms, constant) if constant else tuple(terms))
    total = quick_operator("wsum", (weights, terms))
    return quick_operator("sum", (total, constant)) if constant else total


def total(terms: Iterable[Any]) -> Any:
    """Return the sum of the terms, which is an integer if no expression is left in it."""
    terms = list(terms)
    return weighted([1] * len(terms), terms)


def mentioning(variables: Iterable[IntVar], constraints: Constraints) -> Constraints:
    """Add a trivial constraint on each variable that has none, so that it gets a value."""
    used = variables_in(constraints)
    unused = (x for x in variables if x.name not in used)
    return constraints + [x | ~x if x.is_bool() else x >= x.lb for x in unused]


def _joined(name: str, items: Iterable[Truth], deciding: bool) -> Truth:
    kept = []
    for item in items:
        if item is deciding:
            return deciding
        if not isinstance(item, bool):
            kept.append(item)
    return quick_operator(name, tuple(kept)) if kept[1:] else kept[0] if kept else not deciding
