"""A short cut into CP-SAT's model for clauses and for sums of literals.

CPMpy's transformations leave these as they are, but take longer than CP-SAT needs to solve many a
model of them. Here they go straight into the proto.
"""

from heapq import nlargest
from typing import Any, NamedTuple

import numpy as np
from cpmpy import DirectConstraint
from cpmpy.expressions.core import Comparison, Operator
from ortools.sat.python.cp_model import INT_MAX, INT_MIN

from ...cpsat.proto import ModelSink, ProtoLinear, literal_of
from ...frontends.internals import LITERAL_TYPES, BoolVar, Constraints, numbered

LARGEST = 2**40  # A sum that can pass this takes the usual way, which checks for an overflow.
MANY_COUNTS = 10
_INTEGERS = frozenset({int, np.int64})
# Each relation to a bound leaves the sum between these offsets from it. None is no limit.
_OFFSETS = {"==": (0, 0), "<=": (None, 0), "<": (None, -1), ">=": (0, None), ">": (1, None)}


class _Sum(NamedTuple):
    """If all of ``guards`` hold, the weighted sum of ``variables`` lies within ``domain``."""

    guards: list[int]
    variables: list[int]
    weights: list[int]
    domain: tuple[int, int]


class Rows:
    """Reads a model's clauses and sums of literals. Literal i is the i-th of ``variables``."""

    def __init__(self, constraints: Constraints) -> None:
        self.variables: list[BoolVar] = []
        self.clauses: list[list[int]] = []
        self.sums: list[_Sum] = []
        self._numbers: dict[str, int] = {}
        self._constraints = constraints
        self._others: Constraints = []
        for constraint in constraints:
            if (row := self._row(constraint, [])) is None:
                self._others.append(constraint)
            elif isinstance(row, _Sum):
                self.sums.append(row)
            else:
                self.clauses.append(row)

    def bundled(self) -> Constraints:
        """Return the same model, with the rows as one direct constraint.

        A model that has mostly other constraints stays as it is, and so keeps its order.
        """
        is_worth_it = 2 * len(self._others) < len(self._constraints)
        return [_Bundle(self), *self._others] if is_worth_it else self._constraints

    @property
    def are_many_counts(self) -> bool:
        """Whether there are many sums, and none has the weights or the length of a cost."""
        if len(self.sums) < MANY_COUNTS:
            return False
        longest, _, third = nlargest(3, (len(row.variables) for row in self.sums))
        return longest <= 2 * third and all({1, -1}.issuperset(row.weights) for row in self.sums)

    def _row(self, expr: Any, guards: list[int]) -> list[int] | _Sum | None:
        if type(expr) is Comparison:
            return self._sum(expr, guards)
        name = expr.name if type(expr) is Operator else None
        if name == "->" and not guards:
            guard = self._literals(expr.args[:1])
            return guard and self._row(expr.args[1], guard)
        if name != "or" and type(expr) not in LITERAL_TYPES:
            return None
        clause = self._literals(expr.args if name else [expr])
        return [-guards[0], *clause] if guards and clause is not None else clause

    def _sum(self, comparison: Comparison, guards: list[int]) -> _Sum | None:
        total, bound = comparison.args
        if type(total) is not Operator or total.name not in ("sum", "wsum"):
            return None
        weights, terms = total.args if total.name == "wsum" else ([1] * len(total.args), total.args)
        are_integers = _INTEGERS.issuperset(map(type, [bound, *weights]))
        literals = self._literals(terms)
        if not (literals and are_integers and comparison.name in _OFFSETS):
            return None
        variables, weights, bound = list(map(abs, literals)), list(map(int, weights)), int(bound)
        if len(set(variables)) < len(variables) or sum(map(abs, weights)) + abs(bound) > LARGEST:
            return None
        for place, literal in enumerate(literals if variables != literals else ()):
            if literal < 0:  # w * ~x is w - w * x.
                bound -= weights[place]
                weights[place] *= -1
        low, high = _OFFSETS[comparison.name]
        domain = INT_MIN if low is None else bound + low, INT_MAX if high is None else bound + high
        return _Sum(guards, variables, weights, domain)

    def _literals(self, items: Any) -> list[int] | None:
        return numbered(items, self._numbers, self._new_number)

    def _new_number(self, x: BoolVar) -> int:
        self.variables.append(x)
        return self._numbers.setdefault(x.name, len(self.variables))


class _Bundle(DirectConstraint):
    """Writes the rows. Its arguments are their variables, so that ``add`` checks and makes them."""

    def __init__(self, rows: Rows) -> None:
        super().__init__("add", (rows.variables,))
        self._rows = rows

    def callSolver(self, solver: Any, model: Any) -> None:
        indices = [solver.solver_var(x).index for x in self._rows.variables]
        # These two are read at a literal, so a negative one counts from the end.
        references = [0, *indices, *(~index for index in reversed(indices))]
        literal_at = list(map(literal_of, references)).__getitem__
        ModelSink(model).add_clauses([list(map(literal_at, c)) for c in self._rows.clauses])
        for guards, variables, weights, domain in self._rows.sums:
            enforcement = [references[literal] for literal in guards]
            row = ProtoLinear(
                [references[x] for x in variables], weights, list(domain), enforcement
            )
            row.write(model.proto.constraints.add())
