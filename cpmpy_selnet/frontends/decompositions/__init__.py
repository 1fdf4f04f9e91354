"""Each global as simpler expressions: by CPMpy's decomposition, unless it is listed here.

One of CPMpy's globals means what its ``value()`` says. One that the user has written or redefined
means what the user's decomposition says.

A decomposition returns a *value*, and *definitions* that give each new variable exactly one value,
whether or not the global holds. Only then can it be negated, and its solutions be counted. The
arguments are variables and constants.

What may be much larger than the arguments is an iterator, so that lowering can pause between its
parts. The parts of a constraint's value all have to hold, and those of a function's add up.

Each docstring says why CPMpy's decomposition will not do. Once that is mended, ours can go.
"""

from collections.abc import Callable, Iterable
from typing import Any

from ..expressions.meanings import global_name, has_positive_decomposition
from ..expressions.terms import Decomposed
from ..names import fresh_names
from . import counting, operators, permutations, scheduling, sequences

_ANYWHERE: dict[str, Callable[[Any], Decomposed]] = {
    "among": counting.among,
    "gcc": counting.gcc,
    "indomain": counting.in_domain,
    "allequal_except_n": counting.equal_except,
    **dict.fromkeys(["alldifferent_except_n", "alldifferent_except_0"], counting.different_except),
    **dict.fromkeys(["nvalue", "nvalue_except"], counting.distinct_values),
    **dict.fromkeys(["div", "mod"], operators.division),
    "nd_element": operators.flat_element,
    "xor": operators.xor,
    "circuit": permutations.circuit,
    "inverse": permutations.inverse,
    **dict.fromkeys(["cumulative", "cumulative_optional"], scheduling.cumulative),
    **dict.fromkeys(["no_overlap", "no_overlap_optional"], scheduling.no_overlap),
    **dict.fromkeys(["reservoir", "reservoir_optional"], scheduling.reservoir),
    **dict.fromkeys(["table", "short_table", "negative_table"], sequences.table),
    **dict.fromkeys(["regular", "mdd"], sequences.automaton),
    **dict.fromkeys(["lex_less", "lex_lesseq"], sequences.lexicographic),
    "precedence": sequences.precedence,
}
# These are smaller or stronger, but only right for a constraint that has to hold.
_WHERE_TRUE: dict[str, Callable[[Any], Iterable[Any]]] = {
    "indomain": counting.listed_domain,
    "circuit": permutations.numbered_tour,
    **dict.fromkeys(["regular", "mdd"], sequences.path_of_tables),
}


def decomposed(expr: Any, must_hold: bool) -> Decomposed:
    """Return a global's value in simpler terms, and the definitions of its new variables."""
    name = global_name(expr)
    if must_hold and name in _WHERE_TRUE:
        return _WHERE_TRUE[name](expr), []
    if name in _ANYWHERE:
        return _ANYWHERE[name](expr)
    with fresh_names():
        is_positive = must_hold and not name and has_positive_decomposition(expr)
        return expr.decompose_positive() if is_positive else expr.decompose()
