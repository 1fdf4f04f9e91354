"""All that ``add`` has to do: accept or refuse constraints, without translating them."""

from contextlib import suppress
from typing import Any

from cpmpy import DirectConstraint
from cpmpy.exceptions import NotSupportedError
from cpmpy.expressions.core import Expression
from cpmpy.expressions.globalconstraints import GlobalConstraint
from cpmpy.expressions.globalfunctions import GlobalFunction
from cpmpy.expressions.utils import get_bounds

from ..internals import IntVar
from ..names import check_namesakes
from .meanings import name_by_value
from .reading import CONSTANTS, Contents, contents_of, not_an_integer
from .xcsp3 import check_xcsp3_demands

DEEPEST = 10_000  # An expression that is nested deeper is refused.
LARGEST_DIVIDED = 2**53  # Beyond this, floats skip integers.
_WITHOUT_DECOMPOSITION = (GlobalConstraint.decompose, GlobalFunction.decompose, None)


def accepted(expressions: list[Any], takes_direct: bool = False) -> Contents:
    """Return what is in the expressions, or raise if they cannot be translated."""
    _check_names(contents := contents_of(expressions))
    if contents.oddities:
        raise not_an_integer(contents.oddities[0])
    if contents.depth > DEEPEST:
        raise NotSupportedError(f"expressions can be nested {DEEPEST:,} deep at most")
    for expr in contents.globals:
        if isinstance(expr, DirectConstraint) and takes_direct:
            continue
        if getattr(type(expr), "decompose", None) in _WITHOUT_DECOMPOSITION:
            raise NotSupportedError(f"selnet cannot write {expr.name} as clauses here")
        if name_by_value(expr) in ("div", "mod"):
            _check_division(expr)
        check_xcsp3_demands(expr)
    return contents


def user_variables(expressions: list[Any]) -> dict[str, IntVar]:
    """Return the variables by name, or raise if two different ones have the same name."""
    _check_names(contents := contents_of(expressions))
    return contents.variables


def check_objective(objective: Any) -> None:
    """Raise ``TypeError`` unless the objective is an expression or an integer."""
    if not isinstance(objective, (Expression, *CONSTANTS)):
        raise TypeError(f"an objective must be an integer expression, got {objective!r}")


def _check_names(contents: Contents) -> None:
    for x in contents.namesakes:
        check_namesakes(contents.variables[x.name], x)


def _check_division(expr: Any) -> None:
    # CPMpy cannot bound a quotient whose divisor is always 0, nor a deeply nested expression.
    with suppress(ZeroDivisionError, RecursionError):
        if max(abs(end) for arg in expr.args for end in get_bounds(arg)) > LARGEST_DIVIDED:
            raise ValueError(f"CPMpy divides in floats: keep both sides of {expr} within 2^53")
