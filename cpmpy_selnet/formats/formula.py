"""What the readers make of a file, over integer literals, and what that means.

``true`` is always a set of true literals, with v or -v for each variable. The checks share no
code with the encoder, so that they can catch its mistakes.
"""

import operator
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from itertools import chain, compress
from typing import NamedTuple

import numpy as np

from ..support.stopping import Stop, each, in_steps

Term = tuple[int, list[int]]  # The weight counts if all the literals are true.

RELATIONS = {"<=": operator.le, "<": operator.lt, "==": operator.eq}
RELATIONS |= {">=": operator.ge, ">": operator.gt, "!=": operator.ne}


class Row(NamedTuple):
    """A file's constraint ``sum(weights * literals) + sum(products) ~ bound``."""

    weights: list[int]
    literals: list[int]
    relation: str
    bound: int
    products: Sequence[Term] = ()

    def holds(self, true: set[int]) -> bool:
        total = _weight(self.weights, self.literals, true) + _total(self.products, true)
        return RELATIONS[self.relation](total, self.bound)

    def only_if(self, conditions: list[int]) -> "list[Row]":
        """Return rows which say that this one holds if all the conditions are true.

        Each false condition moves the sum so far that the relation holds, whatever the rest is.
        """
        if self.relation == "==":
            halves = self._replace(relation=">="), self._replace(relation="<=")
            return [row for half in halves for row in half.only_if(conditions)]
        weights = self.weights + [weight for weight, _ in self.products]
        is_strict = self.relation in ("<", ">", "!=")
        if self.relation in ("<", "<="):
            shift = min(self.bound - is_strict - sum(w for w in weights if w > 0), 0)
        else:
            shift = max(self.bound + is_strict - sum(w for w in weights if w < 0), 0)
        literals = self.literals + [-x for x in conditions]
        products = [(weight, factors.copy()) for weight, factors in self.products]
        weights = self.weights + [shift] * len(conditions)
        return [Row(weights, literals, self.relation, self.bound, products)]


class MappedInteger(NamedTuple):
    """An integer variable that equals ``offset + sum(weights * literals)``."""

    name: str
    lb: int
    ub: int
    offset: int
    weights: list[int]
    literals: list[int]

    def value(self, true: set[int]) -> int:
        return self.offset + _weight(self.weights, self.literals, true)


@dataclass
class Objective:
    """A file's objective: ``offset``, the terms, and the weights of what is soft and broken.

    Breaking a soft clause or row never pays: its weight is at least 0 when minimising, and
    otherwise at most 0. A solution's value has to be less than ``top``.
    """

    minimize: bool = True
    offset: int = 0
    terms: list[Term] = field(default_factory=list)
    soft_clauses: list[tuple[int, list[int]]] = field(default_factory=list)
    soft_rows: list[tuple[int, Row]] = field(default_factory=list)
    top: int | None = None


@dataclass
class Formula:
    """All that a file says, over the variables 1 to ``variables``.

    An XOR needs an odd number of true literals. A header makes the variables 1 to ``declared`` the
    model's, even if they are unused. The last three fields are for a model counter: the variables
    to count over, the weights as the file spells them, and what else the file says to it.
    """

    format: str
    variables: int = 0
    names: dict[int, str] = field(default_factory=dict)
    clauses: list[list[int]] = field(default_factory=list)
    rows: list[Row] = field(default_factory=list)
    xors: list[list[int]] = field(default_factory=list)
    integers: list[MappedInteger] = field(default_factory=list)
    objective: Objective | None = None
    declared: int = 0
    shown: list[int] | None = None
    literal_weights: list[tuple[int, str]] = field(default_factory=list)
    unread_comments: list[str] = field(default_factory=list)

    def is_satisfied_by(self, true: set[int]) -> bool:
        top = self.objective.top if self.objective else None
        return (
            not any(map(true.isdisjoint, self.clauses))
            and all(row.holds(true) for row in self.rows)
            and all(sum(map(true.__contains__, xor)) % 2 for xor in self.xors)
            and all(x.lb <= x.value(true) <= x.ub for x in self.integers)
            and (top is None or self.objective_value(true) < top)
        )

    def objective_value(self, true: set[int]) -> int:
        """Return the objective's value, or 0 if there is no objective."""
        objective = self.objective or Objective()
        return (
            objective.offset
            + _total(objective.terms, true)
            + sum(weight for weight, clause in objective.soft_clauses if true.isdisjoint(clause))
            + sum(weight for weight, row in objective.soft_rows if not row.holds(true))
        )

    def used_variables(self, stop: Stop) -> list[int]:
        """List the variables that a constraint, the objective or an integer has, in order."""
        is_used = np.zeros(self.variables + 1, bool)
        for lists in in_steps(self.literal_lists(stop), stop):
            is_used[np.abs(np.fromiter(chain.from_iterable(lists), np.int64))] = True
        return np.flatnonzero(is_used).tolist()

    def name_if_sparse(self, most_unused: int, stop: Stop) -> None:
        """Name just the used variables, or ``encode`` and ``decode`` would name all the others."""
        if self.variables > most_unused:
            used = self.used_variables(stop)
            if self.variables > len(used) + most_unused:
                self.names, self.declared = {x: f"x{x}" for x in used or [1]}, 0

    def renumber(self, new_literal: Callable[[int], int], stop: Stop) -> None:
        """Replace each literal in place. ``names`` and ``variables`` are for the caller to set."""
        for literals in each(self.literal_lists(stop), stop):
            literals[:] = map(new_literal, literals)
        self.declared = 0

    def literal_lists(self, stop: Stop) -> list[list[int]]:
        """Return every list of literals that the formula holds, without copying them."""
        objective = self.objective or Objective()
        rows = self.rows + [row for _, row in objective.soft_rows]
        products = [term for row in each(rows, stop) for term in row.products]
        terms = each(objective.terms + objective.soft_clauses + products, stop)
        return [
            *self.clauses,
            *self.xors,
            *(row.literals for row in each(rows, stop)),
            *(x.literals for x in self.integers),
            *(literals for _, literals in terms),
        ]


def _weight(weights: list[int], literals: list[int], true: set[int]) -> int:
    return sum(compress(weights, map(true.__contains__, literals)))


def _total(terms: Sequence[Term], true: set[int]) -> int:
    return sum(weight for weight, literals in terms if true.issuperset(literals)) if terms else 0
