"""Comparisons of sums, values of integers and conjunctions, each as a literal."""

from collections.abc import Hashable, Iterable, Sequence
from functools import partial
from itertools import pairwise
from typing import Any

from ..encoder import Encoder
from ..normal import OPPOSITE, allowed_by
from ..run import ZERO, Run, sum_within
from ..sink import FALSE, TRUE, Clause
from ..weighted.adders import bits_within
from .integers import Integer, Sum

WIDEST_BY_VALUE = 64  # values; up to here, "==" and "!=" also link the literals of single values
Polarity = tuple[int, ...]  # 1 if a literal has to imply its meaning; -1, its negation the opposite
BOTH_WAYS = (1, -1)


class Arithmetic:
    """Gives an encoder the definitions of new literals. Equal questions get the same literal."""

    def __init__(self, encoder: Encoder) -> None:
        self.encoder = encoder
        self.known: dict[Hashable, Any] = {}  # only grows, so a failed step can be cut off again

    def new_literal(self) -> int:
        return self.encoder.outbox.new_literals(1)[0]

    def integer(self, lb: int, ub: int, unary: bool) -> Integer:
        outbox = self.encoder.outbox
        if unary:
            run = Run.counting(outbox.new_literals(ub - lb), lb)
            self.encoder.structure.note_sorted(run.literals)
            self.encoder.defer(lambda: outbox.add(run.order_clauses()))
            return Integer(lb, ub, run)
        bits = outbox.new_literals((ub - lb).bit_length())
        self.encoder.defer(lambda: outbox.add(bits_within(bits, ub - lb, [])))
        return Integer(lb, ub, None, bits)

    def as_integer(self, total: Sum, lb: int, ub: int, unary: bool) -> Integer:
        """An integer that equals ``total``, which is known to lie between the bounds."""
        terms = zip(total.literals, total.weights, strict=True)
        runs = [Run.counting([literal]).times(weight) for literal, weight in terms]
        runs += [x.run.times(weight) if x.run else ZERO for x, weight in total.integers.items()]
        if len(runs) < 2 and all(run.step == 1 for run in runs):  # the same literals will do
            run = Run.counting(runs[0].literals if runs else (), total.bounds[0])
            return Integer(run.least, run.most, run)
        if (key := ("=", total.key)) not in self.known:
            x = self.known[key] = self.integer(lb, ub, unary)
            difference = Sum(integers={x: -1})
            difference.add(1, total)
            self.require(difference, "==", [])
        return self.known[key]

    def product(self, x: Integer, y: Integer) -> Sum:
        """Long multiplication, where one factor is binary: a copy of the other for each bit."""
        x, y = (y, x) if y.run else (x, y)
        total = Sum(-x.lb * y.lb)
        total.add_integer(y.lb, x)
        total.add_integer(x.lb, y)
        for place, bit in enumerate(y.bits):
            copy = [self.conjunction([bit, literal]) for literal in x.literals]
            if x.run:
                self.encoder.structure.note_sorted(copy)
            for inner, literal in enumerate(copy):
                total.add_literal(1 << (place + (0 if x.run else inner)), literal)
        return total

    def lookup(self, index: Integer, table: dict[int, int]) -> Sum:
        """The table's entry for the index, which has to be among the consecutive keys."""
        entries, least = list(table.values()), min(table.values())
        if index.run and entries in (sorted(entries), sorted(entries, reverse=True)):
            total = Sum(entries[0])
            for before, key in pairwise(table):
                total.add_literal(table[key] - table[before], index.run.reaches(key))
            return total
        total = Sum(least)
        cases = {self.has_value(index, key): v - least for key, v in table.items() if v > least}
        if len(weights := set(cases.values())) == 1:
            cases = {-self.conjunction(-literal for literal in cases): weights.pop()}
        for literal, weight in cases.items():
            total.add_literal(weight, literal)
        return total

    def all_different(self, integers: Sequence[Integer], unless: Clause) -> None:
        """At most one takes each value; and one does, if there are no values to spare."""
        values = sorted({value for x in integers for value in range(x.lb, x.ub + 1)})

        def share_out(value: int) -> None:
            takers = Sum(-1)
            for x in integers:
                takers.add_literal(1, self.has_value(x, value))
            for relation in ("<=", ">=") if len(values) <= len(integers) else ("<=",):
                self.require(takers, relation, unless)

        for value in values:
            self.encoder.defer(partial(share_out, value))

    def conjunction(self, literals: Iterable[int]) -> int:
        inputs = dict.fromkeys(literals)
        inputs.pop(TRUE, None)
        if FALSE in inputs or len(inputs) < 2:
            return FALSE if FALSE in inputs else next(iter(inputs), TRUE)
        if (key := frozenset(inputs)) not in self.known:
            gate = self.known[key] = self.new_literal()
            self.encoder.add_clauses([[-gate, literal] for literal in inputs])
            self.encoder.add_clauses([[gate, *(-literal for literal in inputs)]])
        return self.known[key]

    def has_value(self, x: Integer, value: int) -> int:
        if literal := self.known.get((x, value)):
            return literal
        if not x.lb <= value <= x.ub:
            return FALSE
        if x.run:
            literal = self.conjunction([x.run.reaches(value), -x.run.reaches(value + 1)])
        else:
            literal = self.conjunction(x.spelled(value))
        self.known[x, value] = literal
        if x.size > 2:
            self.encoder.structure.note_exclusive(x, [literal])
        return literal

    def require(self, total: Sum, relation: str, unless: Clause) -> None:
        """``total ~ 0``, or else one of the literals ``unless``, none of which is a constant."""
        if literal := self._plain_literal(total, relation):
            self.encoder.add_clause([*unless, literal])
        elif not total.literals and len(total.integers) == 2 and all(x.run for x in total.integers):
            if (options := self.encoder.outbox.options).limit_is_chosen:
                sizes = [x.size - 1 for x in total.integers]
                options.check_size(min(sizes) // 2, sum(sizes), estimated=True)
            self.encoder.defer(partial(self._write_pair, total, relation, unless))
        else:
            self.encoder.add([total.tally().compared(relation, 0, [-x for x in unless])])

    def comparison(self, total: Sum, relation: str, polarity: Polarity) -> int:
        """A literal for ``total ~ 0``."""
        if literal := self._plain_literal(total, relation):
            return literal
        if relation in ("!=", ">", ">="):
            return -self.comparison(total, OPPOSITE[relation], tuple(-sign for sign in polarity))
        key = relation, total.key
        if is_new := key not in self.known:
            self.known[key] = self.new_literal()
        literal = self.known[key]
        for sign in BOTH_WAYS:
            half = partial(self._define, sign * literal, total, relation)
            if sign in polarity:
                half()
            elif is_new:
                self.encoder.defer(half, is_converse=True)
        return literal

    def _define(self, literal: int, total: Sum, relation: str) -> None:
        if literal not in self.known:
            self.require(total, relation if literal > 0 else OPPOSITE[relation], [-literal])
            self.known[literal] = True  # only now: a refused job is tried again

    def _plain_literal(self, total: Sum, relation: str) -> int | None:
        """The literal, if the comparison is of one variable in unary, or of none."""
        if len(total.literals) + len(total.integers) > 1:
            return None
        if not total.integers:
            cases = [total.constant + weight for weight in (0, *total.weights)]
            holds = [any(a <= case <= b for a, b in allowed_by(relation, 0)) for case in cases]
            if holds[0] == holds[-1]:
                return TRUE if holds[0] else FALSE
            return total.literals[0] if holds[1] else -total.literals[0]
        [(x, weight)] = total.integers.items()
        if relation in ("==", "!="):
            value, rest = divmod(-total.constant, weight)
            return (FALSE if rest else self.has_value(x, value)) * (1 if relation == "==" else -1)
        if not x.run:
            return None
        # "weight * x >= least", or for "<" and "<=" its negation.
        least = (relation in (">", "<=")) - total.constant
        sign = 1 if relation[0] == ">" else -1
        if weight > 0:
            return sign * x.run.reaches(-(-least // weight))
        return -sign * x.run.reaches(least // weight + 1)

    def _write_pair(self, total: Sum, relation: str, unless: Clause) -> None:
        """Two integers in unary need no auxiliary variable: a few clauses a value say it."""
        (x, a), (y, b) = sorted(total.integers.items(), key=lambda term: term[0].size)
        assert x.run
        assert y.run
        clauses = []
        for sign, sides in ((1, ("<", "<=", "==")), (-1, (">", ">=", "=="))):
            if relation in sides:
                bound = -sign * total.constant - (relation == sides[0])
                clauses += sum_within(x.run.times(sign * a), y.run.times(sign * b), bound, unless)
        if relation == "!=" or (relation == "==" and 2 < x.size <= y.size <= WIDEST_BY_VALUE):
            for value in x.run.values:
                other, rest = divmod(-total.constant - a * value, b)
                if not rest and y.lb <= other <= y.ub:
                    p, q = self.has_value(x, value), self.has_value(y, other)
                    pairs = [(-p, -q)] if relation == "!=" else [(-p, q), (p, -q)]
                    clauses += [[*unless, *pair] for pair in pairs]
            if relation == "==" and abs(a) != abs(b):  # the bounds leave values with no partner
                for z, own, step in ((x, a, b), (y, b, a)):
                    lonely = (v for v in range(z.lb, z.ub + 1) if (total.constant + own * v) % step)
                    clauses += [[*unless, -self.has_value(z, value)] for value in lonely]
        self.encoder.outbox.begin(x.size + y.size - 2)
        self.encoder.outbox.add(clauses)
