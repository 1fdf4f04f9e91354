"""Whose meaning a global has: CPMpy's, which we know, or one that the user has given it.

A user redefines a global in a subclass, or by assigning to a method of CPMpy's class or of one
object. Its name stays the same in each case, so the name alone must never decide.
"""

from typing import Any

from cpmpy.expressions.globalconstraints import GlobalConstraint
from cpmpy.expressions.globalfunctions import GlobalFunction

from .xcsp3 import is_xcsp3_copy

_NO_VALUE = (GlobalConstraint.value, GlobalFunction.value)


def global_name(expr: Any) -> str | None:
    """Return the name of a global that means what CPMpy says, or None for any other expression."""
    name = name_by_value(expr)
    return None if name is None or _is_redefined(expr) else name


def name_by_value(expr: Any) -> str | None:
    """Return the name of a global whose ``value()`` is CPMpy's, whoever decomposes it."""
    value = type(expr).value
    is_own = value.__module__.startswith("cpmpy.expressions.global") and value not in _NO_VALUE
    return expr.name if is_own or is_xcsp3_copy(expr) else None


def has_positive_decomposition(expr: Any) -> bool:
    """Tell whether ``decompose_positive`` fits the ``decompose`` that this constraint has.

    Some classes have a positive decomposition that never calls ``decompose``. If that is
    inherited, it knows nothing of a redefinition.
    """
    if _is_cpmpys(getattr(expr, "decompose_positive", None)):
        return _is_cpmpys(expr.decompose)
    for holder in (expr, *type(expr).__mro__):
        if "decompose_positive" in vars(holder) or "decompose" in vars(holder):
            return "decompose_positive" in vars(holder)
    return False


def _is_redefined(expr: Any) -> bool:
    """Tell whether the user has replaced a decomposition, or a private method that it may call."""
    if not _is_cpmpys(expr.decompose) or (
        expr.is_bool() and not _is_cpmpys(expr.decompose_positive)
    ):
        return True
    for kind in type(expr).__mro__:
        if kind.__module__.startswith("cpmpy."):
            break
        private = (name for name in vars(kind) if name[0] == "_" and not name.endswith("__"))
        if any(_is_cpmpys(getattr(super(kind, expr), name, None)) for name in private):
            return True
    return False


def _is_cpmpys(method: Any) -> bool:
    # A wrapper may have copied ``__module__`` from the method that it wraps.
    return getattr(method, "__globals__", {}).get("__name__", "").startswith("cpmpy.")
