"""Reading the constraints of a CP-SAT model as counts."""

from collections import defaultdict
from collections.abc import Callable
from typing import Any

from ..encoding.encoder import Encoder
from ..encoding.normal import LinearConstraint, LinearSum, is_count_of
from ..encoding.numbers.arithmetic import Arithmetic
from ..encoding.numbers.integers import Integer, Sum
from ..encoding.unary import Unary
from .proto import ProtoLinear, literal_of

# Why a constraint is left as it is.
HAS_INTEGERS = "with integer variables"
HAS_WEIGHTS = "with large weights"
IS_NATIVE = "at-most-one or exactly-one, for which CP-SAT needs no clauses"
NOT_CHOSEN = "not chosen"


class CountReader:
    """Tells which linear constraints are counts. One may hold an integer if ``takes_integers``."""

    def __init__(self, model: Any, encoder: Encoder, takes_integers: bool) -> None:
        self._proto, self._encoder, self._takes_integers = model.proto, encoder, takes_integers
        self._arithmetic = Arithmetic(encoder)
        self._bounds: dict[int, tuple[int, int]] = {}
        self._integers: dict[int, Integer] = {}
        # For each literal, the size and the position of the largest at-most-one that holds it.
        self._group_of: dict[int, tuple[int, int]] = {}

    def bounds(self, variable: int) -> tuple[int, int]:
        if variable not in self._bounds:
            domain = list(self._proto.variables[variable].domain)
            self._bounds[variable] = domain[0], domain[-1]
        return self._bounds[variable]

    def note_at_most_one(self, position: int, references: list[int]) -> None:
        """CP-SAT keeps this constraint, so a count needs only one input for all its literals."""
        for literal in map(literal_of, references):
            group = len(references), position
            self._group_of[literal] = max(group, self._group_of.get(literal, group))

    def read(self, row: ProtoLinear, is_chosen: Callable[[int], bool]) -> LinearConstraint | str:
        """Return the count, or why the row is none. ``is_chosen`` gets its number of Booleans."""
        total, integers = Sum(), []
        for variable, weight in zip(row.variables, row.weights, strict=True):
            lowest, highest = self.bounds(variable)
            if lowest == highest:
                total.constant += weight * lowest
            elif (lowest, highest) == (0, 1):
                total.add_literal(weight, variable + 1)
            else:
                integers.append((variable, weight))
        linear, widths = total.linear(), [b - a for a, b in (self.bounds(y) for y, _ in integers)]
        if integers and not (self._takes_integers and len(linear.literals) > 1):
            return HAS_INTEGERS
        if not is_count_of(linear.weights, widths):
            return HAS_INTEGERS if integers else HAS_WEIGHTS
        if not is_chosen(len(linear.literals)):
            return NOT_CHOSEN
        whole = Sum.of((1, self._grouped(linear)), *((w, self._integer(y)) for y, w in integers))
        allowed = zip(row.domain[::2], row.domain[1::2], strict=True)
        return whole.linear().within(allowed, map(literal_of, row.enforcement))

    def _grouped(self, linear: LinearSum) -> Sum:
        groups = defaultdict(list)
        for literal, weight in zip(linear.literals, linear.weights, strict=True):
            groups[self._group_of.get(literal, literal), weight].append(literal)
        total = Sum(linear.offset)
        for (_, weight), literals in groups.items():
            total.add_literal(
                linear.scale * weight, -self._arithmetic.conjunction(-x for x in literals)
            )
        return total

    def _integer(self, variable: int) -> Integer:
        if variable not in self._integers:
            (lowest, highest), new = self.bounds(variable), self._proto.constraints.add
            run = Unary.counting(self._encoder.outbox.new_literals(highest - lowest), lowest)
            for value, literal in zip(run.values[1:], run.literals, strict=True):
                ProtoLinear([variable], [1], [value, highest], [literal - 1]).write(new())
                ProtoLinear([variable], [1], [lowest, value - 1], [-literal]).write(new())
            self._encoder.structure.note_sorted(run.literals)
            self._integers[variable] = Integer.of(run)
        return self._integers[variable]
