"""The user's clauses and counts: how they are checked, and how clauses reach the SAT solver."""

import struct
from array import array
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import reduce
from operator import iconcat
from typing import Any, NamedTuple

import numpy as np

from ...backends.log import in_batches
from ...backends.pysat.posting import clause_adder
from ...card.arguments import checked_literals, checked_weights, whole_number
from ...encoding.normal import LinearConstraint, LinearSum
from ...encoding.sink import Clause


class Bound(NamedTuple):
    """If all of the ``guard`` holds, the weight of the true literals is in relation to ``k``."""

    literals: list[int]
    weights: list[int] | None
    relation: str
    k: int
    guard: Sequence[int] = ()

    def in_normal_form(self, numbered: Callable[[Sequence[int]], list[int]]) -> LinearConstraint:
        linear = LinearSum.of(numbered(self.literals), self.weights)
        return linear.compared(self.relation, self.k, numbered(self.guard))


def checked_atmost(lits: Iterable[int], k: int, weights: Any = None) -> Bound:
    """Read the arguments of ``add_atmost``. As in PySAT, an empty list stands for no weights."""
    literals = checked_literals(lits)
    is_count = isinstance(weights, list | tuple) and not weights
    factors = checked_weights(None if is_count else weights, literals)
    return Bound(literals, factors, "<=", whole_number("k", k))


def checked_formula(formula: Iterable[Any]) -> tuple[list[Clause], list[Bound]]:
    """Split a formula into its clauses and its counts, which PySAT gives as [lits, k, weights]."""
    clauses, bounds = [], []
    for item in formula:
        if type(item) in (list, tuple) and len(item) in (2, 3) and hasattr(item[0], "__iter__"):
            bounds.append(checked_atmost(*item))
        else:
            clauses.append(item)
    if literals_of(clauses) is None:
        clauses = [checked_literals(clause, "a clause") for clause in clauses]
    return clauses, bounds


def literals_of(clauses: list[Any]) -> "array[int] | None":
    """Return the clauses end to end, or None unless a quick look shows lists of literals."""
    if not {list}.issuperset(map(type, clauses)):
        return None
    try:
        literals = _packed(numbers := reduce(iconcat, clauses, list[Any]()))
    except struct.error:
        return None
    # Packing also takes NumPy's integers, which PySAT refuses.
    return literals if np.all(literals) and type(sum(numbers)) is int else None


def _packed(numbers: list[int]) -> "array[int]":
    """This takes half the time that an array takes to read a list."""
    return array("i", struct.pack(f"{len(numbers)}i", *numbers))


class Poster:
    """Gives clauses to a SAT solver at once, and keeps a compact copy until a search needs that."""

    def __init__(self, raw: Any) -> None:
        # The clauses stand end to end. One counts as kept once its end is noted.
        self.literals, self.ends = array("i"), array("q", [0])
        self.use(raw)

    def use(self, raw: Any) -> None:
        self.raw, self.add = raw, clause_adder(raw)

    def post(self, clauses: list[Clause], literals: "array[int] | None" = None) -> bool:
        """Add checked clauses. Returns False if the solver has seen a contradiction."""
        ends = self.ends[-1] + np.fromiter(map(len, clauses), np.int64, len(clauses)).cumsum()
        try:
            self.literals += literals or _packed(reduce(iconcat, clauses, []))
            self.ends.frombytes(ends.tobytes())
        finally:
            del self.literals[self.ends[-1] :]
        # A solver that has once said False goes on saying so.
        if has_failed := False in deque(map(self.add, clauses), maxlen=1):
            self.raw.status = False
        return not has_failed

    def is_consistent(self) -> bool:
        """Tell whether the solver has seen no contradiction yet."""
        return self.add([1, -1]) is not False

    def abandon(self) -> None:
        """Take back a clause that was refused or interrupted."""
        if (begun := self.literals[self.ends[-1] :]) and begun[0]:
            # CaDiCaL has kept the first literals. These two end that clause, and make it true.
            self.add([begun[0], -begun[0]])
        del self.literals[self.ends[-1] :]

    def take(self) -> Iterator[list[Clause]]:
        """Hand the copy over, batch by batch, and start a new one."""
        literals, lengths = self.literals, array("i", np.diff(self.ends).tolist())
        self.literals, self.ends = array("i"), array("q", [0])
        return in_batches(literals, lengths)
