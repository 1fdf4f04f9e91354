"""The global constraints that count, and our own decompositions of two of them."""

from collections.abc import Container
from typing import Any

import cpmpy as cp
from cpmpy.expressions.core import Expression
from cpmpy.transformations.decompose_global import decompose_in_tree
from cpmpy.transformations.normalize import toplevel_list
from cpmpy.transformations.safening import no_partial_functions

Constraints = list[Expression]


def _among(among: Any) -> tuple[Expression, Constraints]:
    # CPMpy's own decomposition counts a value twice if it is listed twice.
    variables, values = among.args
    return cp.sum([x == value for value in dict.fromkeys(values) for x in variables]), []


def _gcc(gcc: Any) -> tuple[Constraints, Constraints]:
    # CPMpy's own adds a redundant bound on the sum of all the counts, which as one more network
    # is larger than the others together and makes the search far harder.
    variables, values, occurrences = gcc.args
    counts = [cp.Count(variables, v) == times for v, times in zip(values, occurrences, strict=True)]
    among_values = [cp.any([x == v for v in values]) for x in variables] if gcc.closed else []
    return toplevel_list([counts, among_values]), []


COUNTING_GLOBALS = frozenset({"count", "among", "nvalue", "nvalue_except", "gcc"})
OWN_DECOMPOSITIONS = {"among": _among, "gcc": _gcc}


class _AllButCounting(Container[str]):
    def __contains__(self, name: object) -> bool:
        return name not in COUNTING_GLOBALS


def expand_counting_globals(constraints: Constraints) -> Constraints:
    """Write ``Count`` and its kin as sums, and leave the other global constraints be."""
    # Inside the sum's terms, a partial function would fail its term and not the constraint.
    total = no_partial_functions(
        constraints, safen_toplevel={"div", "mod", "element", "nd_element"}
    )
    others = _AllButCounting()
    return decompose_in_tree(total, others, others, decompose_custom=OWN_DECOMPOSITIONS)
