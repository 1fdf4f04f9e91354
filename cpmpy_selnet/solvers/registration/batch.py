"""The sums among constraints that CPMpy has transformed for a SAT solver, as our clauses."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from cpmpy.expressions.core import Expression

from ...encoding.encoder import Encoder
from ...encoding.normal import LinearSum
from ...encoding.options import Options
from ...encoding.sink import Clauses, Sink
from ...frontends.internals import BoolVar, named_literal, variable_of
from .reading import GuardedSum, guarded_clause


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
        if clause := guarded_clause(constraint, self._numbered):
            self._encoder.ordering.observe([clause])

    def encode(self, options: Options) -> dict[str, Any]:
        """Write the sums, and return their statistics."""
        self._encoder.flush(options)
        return self._encoder.statistics(options)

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
