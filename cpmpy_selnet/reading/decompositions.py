"""The global constraints that count, and which decomposition each global gets."""

from collections import defaultdict
from collections.abc import Container
from typing import Any

import cpmpy as cp
from cpmpy.exceptions import NotSupportedError
from cpmpy.expressions.core import Comparison, Expression
from cpmpy.expressions.utils import flatlist, get_bounds, implies
from cpmpy.transformations.decompose_global import decompose_in_tree
from cpmpy.transformations.linearize import (
    get_linear_decompositions,
    get_linear_positive_decompositions,
)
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


def _circuit(circuit: Any) -> tuple[Constraints, Constraints]:
    """Number the nodes along the tour. Unlike CPMpy's, a number follows only from an arc."""
    successors, n = circuit.args, len(circuit.args)
    places = [0, *(cp.intvar(1, n - 1) for _ in range(n - 1))]
    constraints = [cp.AllDifferent(successors), cp.AllDifferent(places)]
    for i, successor in enumerate(successors):
        constraints += [successor >= 0, successor < n, successor != i]
        for j in set(range(n)) - {i}:
            follows = places[i] + 1 == (places[j] if j else n)
            constraints.append(cp.any([successor != j, follows]))
    return constraints, []


def _regular(regular: Any) -> tuple[Constraints, Constraints]:
    """The states that are reached. CPMpy's rules out foreign values even where it need not hold."""
    symbols, transitions, start, accepting = regular.args
    reached: dict[Any, Any] = {start: cp.BoolVal(True)}
    definitions = []
    for symbol in symbols:
        ways = defaultdict(list)
        for source, value, target in transitions:
            if source in reached:
                ways[target].append(reached[source] & (symbol == value))
        reached = {state: cp.boolvar() for state in ways}
        definitions += [reached[state] == cp.any(ways[state]) for state in ways]
    return [cp.any([reached[state] for state in accepting if state in reached])], definitions


def _mod(mod: Any) -> tuple[Expression, Constraints]:
    """CPMpy's gives the remainder its sign by a product, with an integer for each of its values."""
    x, y = mod.args
    rest = cp.intvar(*mod.get_bounds())
    least, most = get_bounds(x)
    divisor = 1 if isinstance(y, Expression) else abs(int(y))
    largest = max(-least, most) // divisor
    quotient = cp.intvar(-largest, largest)
    signs = [implies(x >= 0, rest >= 0), implies(x <= 0, rest <= 0)]
    return rest, [quotient * y + rest == x, abs(rest) < abs(y), *signs]


def _xor(xor: Any) -> tuple[Constraints, Constraints]:
    """A balanced tree. CPMpy's chain is as deep as it is long."""
    level = [x if isinstance(x, Expression) else cp.BoolVal(bool(x)) for x in xor.args]
    while len(level) > 1:
        pairs = [Comparison("!=", a, b) for a, b in zip(level[::2], level[1::2], strict=False)]
        level = [*pairs, *level[2 * len(pairs) :]]
    return level, []


def _no_overlap_optional(tasks: Any) -> tuple[Constraints, Constraints]:
    # CPMpy's own allows negative durations, which its evaluation does not.
    constraints, definitions = tasks.decompose()
    pairs = zip(tasks.args[1], tasks.args[-1], strict=True)
    return [*constraints, *(implies(present, d >= 0) for d, present in pairs)], definitions


def decomposed(expr: Any, must_hold: bool) -> tuple[Any, Constraints]:
    """For SAT: a global's value, and constraints that define the new variables in that."""
    _refuse_too_wide(expr)
    if must_hold and expr.name in _WHERE_TRUE:
        return _WHERE_TRUE[expr.name](expr)
    if expr.name in _ANYWHERE:
        return _ANYWHERE[expr.name](expr)
    return expr.decompose_positive() if must_hold else expr.decompose()


def may_be_undefined(expr: Any) -> bool:
    if expr.name == "element" and hasattr(index := expr.args[1], "lb"):
        return index.lb < 0 or index.ub >= len(expr.args[0])
    return expr.name in ("div", "mod", "element", "nd_element")


def _refuse_too_wide(expr: Any) -> None:
    if expr.name in ("div", "mod", "nvalue", "nvalue_except"):
        bounds = list(map(get_bounds, flatlist(expr.args)))
        widths = [ub - lb for lb, ub in bounds]
        if expr.name in ("div", "mod") and max(max(-lb, ub) for lb, ub in bounds) > LARGEST_DIVIDED:
            raise NotSupportedError(f"CPMpy divides in floats, so {expr} is limited to 2^50")
        if expr.name.startswith("nvalue") and max(widths) > MOST_CASES:
            raise NotSupportedError(f"{expr.name} is limited to {MOST_CASES:,} values")


LARGEST_DIVIDED = 2**50
MOST_CASES = 100_000  # CPMpy's decompositions have a few constraints for each
COUNTING_GLOBALS = frozenset({"count", "among", "nvalue", "nvalue_except", "gcc"})
OWN_DECOMPOSITIONS = {"among": _among, "gcc": _gcc}
_ANYWHERE = OWN_DECOMPOSITIONS | {
    name: decompose
    for name, decompose in get_linear_decompositions().items()
    if name not in ("alldifferent", "element")  # these would be sums over the values
}
_ANYWHERE |= {
    "mod": _mod,
    "no_overlap_optional": _no_overlap_optional,
    "regular": _regular,
    "xor": _xor,
}
_WHERE_TRUE = get_linear_positive_decompositions() | {"circuit": _circuit}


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
