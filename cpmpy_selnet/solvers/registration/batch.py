"""The sums among constraints that CPMpy has transformed for a SAT solver, as our clauses."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from cpmpy.expressions.core import Comparison, Expression, Operator
from cpmpy.expressions.utils import is_int

from ...encoding.encoder import Encoder
from ...encoding.normal import LinearSum
from ...encoding.options import Options
from ...encoding.sink import Clauses, Sink
from ...frontends.internals import BoolVar, named_literal, variable_of


class GuardedSum(NamedTuple):
    """If all the ``guards`` hold, the weight of the true literals is in relation to the bound."""

    guards: list[BoolVar]
    literals: Sequence[BoolVar]
    weights: list[int] | None
    relation: str
    bound: int


def guarded_sum(constraint: Expression) -> GuardedSum | None:
    """Read a transformed constraint as a sum of literals, or return None if it is anything else."""
    guards, body = _without_guards(constraint)
    if not isinstance(body, Comparison):
        return None
    left, bound = body.args
    if not (isinstance(left, Operator) and left.name in ("sum", "wsum")):
        return None
    weights, literals = left.args if left.name == "wsum" else ((), left.args)
    if not (all(isinstance(x, BoolVar) for x in literals) and all(map(is_int, [*weights, bound]))):
        return None
    return GuardedSum(guards, literals, list(map(int, weights)) or None, body.name, int(bound))


class Batch(Sink):
    """Encodes sums together, so that they can share networks, and touches no solver meanwhile.

    It has a numbering of its own: first the CPMpy ``variables``, and then the auxiliary ones.
    """

    def __init__(self) -> None:
        super().__init__()
        self.variables: list[BoolVar] = []
        self._ids: dict[str, int] = {}
        self._blocks: list[Clauses] = []
        self._encoder = Encoder(self)

    def take(self, total: GuardedSum) -> None:
        guards = self._numbered(total.guards)
        linear = LinearSum.of(self._numbered(total.literals), total.weights)
        self._encoder.add([linear.compared(total.relation, total.bound, guards)])

    def observe(self, constraint: Expression) -> None:
        """Let a clause that CPMpy posts itself guide the order of the networks' inputs."""
        guards, body = _without_guards(constraint)
        literals = body.args if isinstance(body, Operator) and body.name == "or" else [body]
        if all(isinstance(x, BoolVar) for x in literals):
            self._encoder.ordering.observe([self._numbered([*guards, *literals])])

    def encode(self, options: Options) -> None:
        self._encoder.flush(options)

    @property
    def auxiliaries(self) -> int:
        return self.pool.top - len(self.variables)

    def add_clauses(self, clauses: Clauses) -> None:
        if isinstance(clauses, list) and [] in clauses:
            # After an empty clause, CPMpy's pindakaas has no core to give and no DIMACS to write.
            [unit] = self.new_variables(1).tolist()
            clauses = [[unit], [-unit]]
        self._blocks.append(clauses)

    def clauses(self, positive: list[Any], negative: list[Any]) -> Iterator[list[list[Any]]]:
        """Yield the clauses block by block, with a solver's literals in place of our numbers."""
        table = [None, *positive, *reversed(negative)]  # A negative index gives the negation.
        array = np.fromiter(table, object, len(table))
        for block in self._blocks:
            if isinstance(block, list):
                yield [[table[literal] for literal in clause] for clause in block]
            else:
                yield array[block].tolist()

    def _numbered(self, literals: Sequence[BoolVar]) -> list[int]:
        numbers = []
        for literal in literals:
            name, is_positive = named_literal(literal)
            if name not in self._ids:
                self._ids[name] = self.pool.id()
                self.variables.append(variable_of(literal))
            numbers.append(self._ids[name] if is_positive else -self._ids[name])
        return numbers


def _without_guards(constraint: Any) -> tuple[list[BoolVar], Any]:
    """Split ``a -> (b -> body)`` into its guards and its body."""
    guards = []
    while (
        isinstance(constraint, Operator)
        and constraint.name == "->"
        and isinstance(constraint.args[0], BoolVar)
    ):
        guard, constraint = constraint.args
        guards.append(guard)
    return guards, constraint
