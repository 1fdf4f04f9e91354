"""The decompositions of ``Inverse`` and ``Circuit``.

The numbered tour is that of Miller, Tucker and Zemlin, "Integer Programming Formulation of
Traveling Salesman Problems", Journal of the ACM 7(4), 1960.
"""

from collections.abc import Iterator
from itertools import chain, pairwise, product
from typing import Any

import cpmpy as cp

from ..expressions.terms import Decomposed, Truth, compared, every, implies, is_among, some, total
from ..names import auxiliary


def inverse(expr: Any) -> Decomposed:
    """Link each pair of values. CPMpy takes a negative constant from the end, or fails."""
    forward, backward = expr.args
    ranges = (is_among(x, range(len(forward))) for x in (*forward, *backward))
    pairs = product(enumerate(forward), enumerate(backward))
    sides = ((compared(x, "==", j), compared(y, "==", i)) for (i, x), (j, y) in pairs)
    return chain(ranges, (every([implies(a, b), implies(b, a)]) for a, b in sides)), []


def circuit(expr: Any) -> Decomposed:
    """Follow the successors from node 0. CPMpy also follows a negative constant."""
    successors, n = expr.args, len(expr.args)
    is_node = [is_among(x, range(n)) for x in successors]
    walk = [0, *(auxiliary((0, n - 1)) for _ in successors)]

    def definitions() -> Iterator[Truth]:
        for (before, node), (i, x) in product(pairwise(walk), enumerate(successors)):
            follows = implies(is_node[i], compared(node, "==", x))
            is_lost = some([is_node[i], compared(node, "==", 0)])
            yield implies(compared(before, "==", i), every([follows, is_lost]))

    returns = [compared(walk[step], "==" if step == n else "!=", 0) for step in range(1, n + 1)]
    return is_node + returns, definitions()


def numbered_tour(expr: Any) -> Iterator[Any]:
    """Number the nodes along the tour. Unlike in CPMpy, a number follows only from an arc."""
    successors, n = expr.args, len(expr.args)
    places = [0, *(auxiliary((1, n - 1)) for _ in range(n - 1))]
    yield from (cp.AllDifferent(successors), cp.AllDifferent(places))
    for i, successor in enumerate(successors):
        yield from (is_among(successor, range(n)), compared(successor, "!=", i))
        for j in range(n):
            follows = compared(total([places[i], 1]), "==", places[j] if j else n)
            yield i == j or some([compared(successor, "!=", j), follows])
