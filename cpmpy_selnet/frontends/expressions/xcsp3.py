"""The copies that CPMpy's XCSP3 reader has of two global constraints."""

from typing import Any

from cpmpy.exceptions import NotSupportedError
from cpmpy.expressions.utils import get_bounds


def is_xcsp3_copy(expr: Any) -> bool:
    """Tell whether a global is such a copy, and so gets the decomposition of its original.

    The copied cumulative's own decomposition ignores the demands.
    """
    is_copied = type(expr).value.__module__ == "cpmpy.tools.xcsp3.globals"
    return is_copied and expr.name in ("cumulative", "inverse")


def check_xcsp3_demands(expr: Any) -> None:
    """Refuse a copied cumulative with a negative demand, which the original would rule out."""
    if type(expr).__name__ == "DynamicCumulative" and min(get_bounds(expr.args[3])[0]) < 0:
        raise NotSupportedError("a cumulative from XCSP3 cannot have a negative demand")
