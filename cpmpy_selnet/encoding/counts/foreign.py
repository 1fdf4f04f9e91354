"""Counts written by another library, or by a user's function, in place of our networks."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from pysat.card import ITotalizer
from pysat.formula import IDPool

from ...support.stopping import Stop
from ..normal import LinearConstraint, LinearSum
from ..outbox import Outbox
from ..sink import Clause
from ..writing import AtMost, Writing

# It is called like ``CardEnc.atmost(lits, bound, vpool=...)``, and returns a formula or clauses.
AtMostFunction = Callable[..., Any]


class ByFunction:
    """Writes each bound on a count by a call of its own to ``atmost``."""

    def __init__(self, atmost: AtMostFunction) -> None:
        self._atmost = atmost
        self._guards: dict[tuple[LinearSum, int], int] = {}  # Each implies its bound on its sum.

    def write(self, counts: Sequence[LinearConstraint], writing: Writing) -> None:
        outbox, clauses = writing.outbox, []
        for count in counts:
            linear, unless = count.linear, [-literal for literal in count.guard]
            for first, last in count.gaps:
                sides = [(linear, first - 1), (linear.negated, linear.total - last - 1)]
                sides = [(side, most) for side, most in sides if most >= 0]
                if len(sides) == 1:
                    clauses += [unless + clause for clause in self._clauses(outbox, *sides[0])]
                else:
                    clauses.append(unless + [self._within(outbox, *side)[0] for side in sides])
        writing.add(clauses)

    def upper_bounds(
        self, linear: LinearSum, ubound: int, writing: Writing, is_plain: bool
    ) -> AtMost:
        return partial(self._within, writing.outbox, linear)

    def _within(self, outbox: Outbox, linear: LinearSum, bound: int) -> list[int]:
        """The assumptions for a bound, which is written when it is first asked for."""
        if bound >= linear.total:
            return []
        if (linear, bound) not in self._guards:
            [guard] = outbox.new_literals(1)
            outbox.add([[-guard, *clause] for clause in self._clauses(outbox, linear, bound)])
            self._guards[linear, bound] = guard
            outbox.send(Stop())  # The search assumes the guard next, with no flush in between.
        return [self._guards[linear, bound]]

    def _clauses(self, outbox: Outbox, linear: LinearSum, bound: int) -> list[Clause]:
        places = list(range(1, linear.total + 1))
        formula = self._atmost(places, bound, vpool=IDPool(linear.total + 1))
        return _placed(_clauses_of(formula), linear, outbox)


class ByTotalizer(ByFunction):
    """Gives a search all its bounds on one totalizer, the encoding that PySAT has in that form."""

    def upper_bounds(
        self, linear: LinearSum, ubound: int, writing: Writing, is_plain: bool
    ) -> AtMost:
        ubound = min(ubound, linear.total - 1)
        if (linear, ubound) not in self._guards:
            with ITotalizer(list(range(1, linear.total + 1)), ubound) as totalizer:
                numbered = [totalizer.rhs, *totalizer.cnf.clauses]
                outputs, *clauses = _placed(numbered, linear, writing.outbox)
            writing.add(clauses)
            self._guards |= {(linear, k): -output for k, output in enumerate(outputs)}
        return super().upper_bounds(linear, ubound, writing, is_plain)


def _clauses_of(formula: Any) -> list[Clause]:
    if getattr(formula, "atmosts", None):
        raise ValueError("the encoding returned a native count, and only clauses can be compared")
    try:
        clauses = list(map(list, getattr(formula, "clauses", formula)))
    except TypeError as error:
        raise TypeError(f"the encoding must return a CNF or clauses, got {formula!r}") from error
    if any(0 in clause for clause in clauses):
        raise ValueError("the encoding returned a clause with the literal 0")
    return clauses


def _placed(clauses: list[Clause], linear: LinearSum, outbox: Outbox) -> list[Clause]:
    """Put the sum's literals in place of the variables 1 to n, and new ones for the rest."""
    top = max((abs(literal) for clause in clauses for literal in clause), default=0)
    table = [0, *linear.literals, *outbox.new_literals(max(top - linear.total, 0))]
    table += [-literal for literal in table[:0:-1]]  # A negative index now gives the negation.
    return [[table[literal] for literal in clause] for clause in clauses]
