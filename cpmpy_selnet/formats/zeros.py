"""Noticing a DIMACS file whose writer numbers the variables from 0.

A 0 ends a constraint, so each use of that variable splits a line into two constraints.
"""

import re
from collections.abc import Iterable

_ZERO_BEFORE_NUMBER = re.compile(r"0(?<![^\s+-]0)[^\S\n]+[-+]?[0-9]")
_LOOK_BACK = 80  # characters


def line_with_inner_zero(blocks: Iterable[str], has_weights: bool) -> int | None:
    """Return the first line on which a number follows a 0 that ends a constraint.

    The blocks are those of a ``Source``, without their comments.
    """
    lines = 0
    for block in blocks:
        for zero in _ZERO_BEFORE_NUMBER.finditer(block):
            before = block[max(zero.start() - _LOOK_BACK, 0) : zero.start()].rpartition("\n")[2]
            before = before.strip(" \t+-").lower()
            is_bound = before.endswith(("k", "<", "=", ">"))
            is_weight = has_weights and not before
            if not (is_bound or is_weight or before.startswith("p")):
                return lines + block.count("\n", 0, zero.start())
        lines += block.count("\n")
    return None
