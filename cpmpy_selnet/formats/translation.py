"""From a file's formula straight to the encoder, with no CPMpy objects in between."""

from collections.abc import Sequence
from functools import cache
from itertools import product
from math import prod
from operator import mul

from ..encoding.encoder import Encoder
from ..encoding.normal import OPPOSITE, Cost, LinearSum
from ..encoding.numbers.arithmetic import Arithmetic
from ..encoding.parity import xor_tree
from ..encoding.sink import collector_paused
from ..encoding.soft import relax
from ..support.stopping import Stop, each, in_steps
from .formula import Formula, Objective, Row

XOR_PIECE = 4  # A piece of n literals takes 2^(n - 1) clauses.
ROWS_A_STEP = 100  # A row may be long, so the stop is checked after only this many.


def post(formula: Formula, encoder: Encoder, stop: Stop, full: bool = False) -> Cost | None:
    """Add the constraints, without flushing. The sink must have reserved the file's variables.

    With ``full``, a relaxation variable is true only if it has to be.
    """
    with collector_paused():
        poster = _Poster(encoder, stop)
        poster.constraints(formula)
        cost = poster.cost(formula.objective) if formula.objective else None
        if cost and full:
            encoder.add_clauses([[-x, -y] for x, clause in cost.relaxed.items() for y in clause])
        return cost


class _Poster:
    def __init__(self, encoder: Encoder, stop: Stop) -> None:
        self.encoder = encoder
        self.stop = stop
        self._arithmetic = Arithmetic(encoder)
        self._product = self._arithmetic.conjunction

    def constraints(self, formula: Formula) -> None:
        for clauses in in_steps(formula.clauses, self.stop):
            self.encoder.add_clauses(list(clauses))
        for rows in in_steps(formula.rows, self.stop, ROWS_A_STEP):
            self.encoder.add(
                [self._left_side(row).compared(row.relation, row.bound) for row in rows]
            )
        for xor in formula.xors:
            self._require_odd(xor_tree(xor, XOR_PIECE - 1, self._parity, roots=XOR_PIECE))
        for x in formula.integers:
            self.stop.check()
            linear = LinearSum.of(x.literals, x.weights, x.offset)
            self.encoder.add([linear.compared(">=", x.lb), linear.compared("<=", x.ub)])

    def cost(self, objective: Objective) -> Cost:
        offset, weights, literals = objective.offset, [], []
        relaxed: dict[int, list[int]] = {}
        for soft in in_steps(objective.soft_clauses, self.stop):
            offset += sum(weight for weight, clause in soft if not clause)
            weights += [weight for weight, clause in soft if weight and clause]
            literals += relax(self.encoder, [c for weight, c in soft if weight and c], relaxed)
        for weight, factors in each(objective.terms, self.stop):
            weights.append(weight)
            literals.append(self._product(factors))
        for weight, row in objective.soft_rows:
            self.stop.check()
            weights.append(weight)
            literals.append(self._broken(row))
        linear = LinearSum.of(literals, weights, offset)
        if objective.top is not None:
            self.encoder.add([linear.compared("<", objective.top)])
        return Cost(linear, objective.minimize, relaxed)

    def _left_side(self, row: Row) -> LinearSum:
        if not row.products:
            return LinearSum.of(row.literals, row.weights)
        products = [self._product(factors) for _, factors in each(row.products, self.stop)]
        return LinearSum.of(row.literals + products, row.weights + [w for w, _ in row.products])

    def _broken(self, row: Row) -> int:
        """Return a literal that is true exactly if the row does not hold."""
        linear, broken = self._left_side(row), self._arithmetic.new_literal()
        holds = linear.compared(row.relation, row.bound, [-broken])
        self.encoder.add([holds, linear.compared(OPPOSITE[row.relation], row.bound, [broken])])
        return broken

    def _parity(self, literals: list[int]) -> int:
        parity = self._arithmetic.new_literal()
        self._require_odd([*literals, -parity])
        return parity

    def _require_odd(self, literals: Sequence[int]) -> None:
        self.stop.check()
        self.encoder.add_clauses([list(map(mul, s, literals)) for s in _even_signs(len(literals))])


@cache
def _even_signs(length: int) -> list[tuple[int, ...]]:
    """List the signs of an XOR's clauses. Each forbids one even set of true literals."""
    return [signs for signs in product((1, -1), repeat=length) if prod(signs) == 1]
