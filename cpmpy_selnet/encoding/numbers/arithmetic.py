"""Comparisons of sums, values of integers and conjunctions, each as a literal.

Two unary integers are compared as in Tamura, Taga, Kitagawa and Banbara, "Compiling finite linear
CSP into SAT", Constraints 14, 2009.
"""

from collections.abc import Hashable, Iterable
from functools import partial

from ..encoder import Encoder
from ..normal import OPPOSITE, allowed_by
from ..sink import FALSE, TRUE, Clause, Clauses
from ..unary import Unary, long_sum_within, sum_within
from ..weighted.adders import bits_within
from .integers import Domain, Integer, Sum, size_of

WIDEST_BY_VALUE = 64  # Up to this many values, "==" also links the literals of single values.
LARGEST_IN_ARRAYS = 2**30  # A sum of products of such numbers still fits in 64 bits.
# A polarity holds 1 if a literal has to imply its meaning, and -1 if the meaning has to imply it.
Polarity = tuple[int, ...]
BOTH_WAYS = (1, -1)


def opposite(polarity: Polarity) -> Polarity:
    """Return the polarity that the negation of a literal needs."""
    return polarity if len(polarity) == 2 else (-polarity[0],)


class Arithmetic:
    """Gives an encoder the definitions of new literals. Equal questions get the same literal."""

    def __init__(self, encoder: Encoder) -> None:
        self.encoder = encoder
        self.binary_forms: dict[Integer, Integer] = {}  # It maps unary integers to binary ones.
        self._conjunctions: dict[frozenset[int], int] = {}
        self._value_literals: dict[tuple[Integer, int], int] = {}
        self._comparisons: dict[tuple[str, Hashable], int] = {}
        self._defined: set[int] = set()  # These literals already imply their comparisons.

    def new_literal(self) -> int:
        return self.encoder.outbox.new_literals(1)[0]

    def integer(self, domain: Domain, unary: bool) -> Integer:
        """Make an integer variable: in unary, or else in binary over the domain's whole range."""
        outbox, lb, ub = self.encoder.outbox, domain[0], domain[-1]
        if unary or size_of(domain) <= 2:
            number = Unary(tuple(domain), tuple(outbox.new_literals(len(domain) - 1)))
            if len(domain) > 2:
                self.encoder.structure.note_sorted(number.literals)
                self.encoder.defer(lambda: outbox.add(number.order_clauses()))
            return Integer.of(number)
        bits = outbox.new_literals((ub - lb).bit_length())
        self.encoder.defer(lambda: outbox.add(bits_within(bits, ub - lb, [])))
        return Integer(lb, ub, None, bits)

    def as_integer(self, total: Sum, domain: Domain, unary: bool) -> Integer:
        """Return an integer that equals ``total``, which is known to lie in the domain."""
        if (x := total.as_view()) is None:
            x = self.integer(domain, unary)
            self.require(Sum.of((1, total), (-1, x)), "==", [])
        return x

    def conjunction(self, literals: Iterable[int]) -> int:
        """Return a literal that is true exactly if all of these are."""
        inputs = dict.fromkeys(literals)
        inputs.pop(TRUE, None)
        if FALSE in inputs or len(inputs) < 2:
            return FALSE if FALSE in inputs else next(iter(inputs), TRUE)
        if (key := frozenset(inputs)) not in self._conjunctions:
            gate = self._conjunctions[key] = self.new_literal()
            self.encoder.add_clauses([[-gate, literal] for literal in inputs])
            self.encoder.add_clauses([[gate, *(-literal for literal in inputs)]])
        return self._conjunctions[key]

    def has_value(self, x: Integer, value: int) -> int:
        """Return a literal that is true exactly if ``x`` has this value."""
        if literal := self._value_literals.get((x, value)):
            return literal
        if not x.lb <= value <= x.ub:
            return FALSE
        if x.unary:
            reaches, passes = x.unary.reaches(value), x.unary.reaches(value + 1)
            if reaches == passes:
                return FALSE
            literal = self.conjunction([reaches, -passes])
        else:
            literal = self.conjunction(x.spelled(value))
        self._value_literals[x, value] = literal
        if x.size > 2:
            self.encoder.structure.note_exclusive(x, [literal])
        return literal

    def require(self, total: Sum, relation: str, unless: Clause) -> None:
        """Post that ``total`` stands in the relation to 0, or else one of ``unless`` holds."""
        if TRUE in unless:
            return
        unless = [literal for literal in unless if literal != FALSE]
        if literal := self._plain_literal(total, relation):
            self.encoder.add_clause([*unless, literal])
        elif not total.literals and [bool(x.unary) for x in total.integers] == [True, True]:
            self.encoder.defer(partial(self._write_pair, total, relation, unless))
        else:
            self.encoder.add([total.linear().compared(relation, 0, [-x for x in unless])])

    def comparison(self, total: Sum, relation: str, polarity: Polarity) -> int:
        """Return a literal which says that ``total`` stands in the relation to 0."""
        if literal := self._plain_literal(total, relation):
            return literal
        if relation in ("!=", ">", ">="):
            return -self.comparison(total, OPPOSITE[relation], opposite(polarity))
        key = relation, total.key
        if is_new := key not in self._comparisons:
            self._comparisons[key] = self.new_literal()
        literal = self._comparisons[key]
        for sign in BOTH_WAYS:
            half = partial(self._define, sign * literal, total, relation)
            if sign in polarity:
                half()
            elif is_new:
                self.encoder.defer(half, is_converse=True)
        return literal

    def _define(self, literal: int, total: Sum, relation: str) -> None:
        if literal not in self._defined:
            self.require(total, relation if literal > 0 else OPPOSITE[relation], [-literal])
            self._defined.add(literal)  # This comes last, so that a refused job is tried again.

    def _plain_literal(self, total: Sum, relation: str) -> int | None:
        """Return a literal if the comparison is of one unary variable, or the bounds settle it."""
        if len(total.literals) + len(total.integers) > 1:
            return settled(*total.bounds, relation) if total.integers else None
        if not total.integers:
            cases = total.constant, total.constant + sum(total.weights)
            if_false, if_true = (settled(case, case, relation) for case in cases)
            if if_false == if_true:
                return if_true
            return total.literals[0] if if_true == TRUE else -total.literals[0]
        [(x, weight)] = total.integers.items()
        if relation in ("==", "!="):
            value, rest = divmod(-total.constant, weight)
            return (FALSE if rest else self.has_value(x, value)) * (1 if relation == "==" else -1)
        if not x.unary:
            return settled(*total.bounds, relation)
        # The comparison is "weight * x >= least". For "<" and "<=", it is the negation of that.
        least = (relation in (">", "<=")) - total.constant
        sign = 1 if relation[0] == ">" else -1
        if weight > 0:
            return sign * x.unary.reaches(-(-least // weight))
        return -sign * x.unary.reaches(least // weight + 1)

    def _write_pair(self, total: Sum, relation: str, unless: Clause) -> None:
        """Compare two unary integers with a few clauses for each value, and with no network."""
        (x, a), (y, b) = sorted(total.integers.items(), key=lambda term: term[0].size)
        assert x.unary
        assert y.unary
        blocks: list[Clauses] = []
        for sign, sides in ((1, ("<", "<=", "==")), (-1, (">", ">=", "=="))):
            if relation in sides:
                bound = -sign * total.constant - (relation == sides[0])
                fits_arrays = (
                    max(-x.lb, x.ub, -y.lb, y.ub, abs(bound), abs(a), abs(b)) < LARGEST_IN_ARRAYS
                )
                if x.size > WIDEST_BY_VALUE and fits_arrays:
                    arrays = x.arrays(sign * a), y.arrays(sign * b)
                    matrix, rest = long_sum_within(*arrays, bound, unless)
                    blocks.append(matrix)
                else:
                    rest = sum_within(
                        x.unary.times(sign * a), y.unary.times(sign * b), bound, unless
                    )
                blocks.append(rest)
        self.encoder.add_encoded(blocks, inputs=x.size + y.size - 2)
        if relation == "!=" or (relation == "==" and y.size <= WIDEST_BY_VALUE):
            left = {a * value: value for value in x.domain}
            right = {-total.constant - b * value: value for value in y.domain}
            # Outside the common range, the clauses on the bounds are enough.
            low, high = max(min(left), min(right)), min(max(left), max(right))
            for side in sorted(side for side in left | right if low <= side <= high):
                p = self.has_value(x, left[side]) if side in left else FALSE
                q = self.has_value(y, right[side]) if side in right else FALSE
                for pair in [(-p, -q)] if relation == "!=" else [(-p, q), (p, -q)]:
                    self.encoder.add_clause([*unless, *pair])


def settled(least: int, most: int, relation: str) -> int | None:
    """Return TRUE if all numbers between the two stand in the relation to 0, FALSE if none do."""
    allowed = allowed_by(relation, 0)
    if all(most < low or high < least for low, high in allowed):
        return FALSE
    return TRUE if any(low <= least and most <= high for low, high in allowed) else None
