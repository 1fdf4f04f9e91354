"""CPMpy's variables as literals, and their values from a solution."""

from bisect import bisect_right
from collections import ChainMap
from collections.abc import Sequence
from contextlib import suppress
from itertools import accumulate
from typing import Any

from ...encoding.numbers.arithmetic import Arithmetic
from ...encoding.numbers.integers import Domain, Integer, Sum, size_of
from ...encoding.numbers.tables import keep_within
from ...encoding.options import Options
from ..expressions.reading import natural_order
from ..internals import BoolVar, IntVar, named_literal, numbered, variable_of
from ..lowering.domains import Domains, clipped
from ..names import check_namesakes

ENCODINGS = ("auto", "direct", "order", "binary")
# The order encoding propagates best, but takes a SAT variable for each value. A domain of up to
# ALWAYS_UNARY values always gets it. One of up to WIDEST_UNARY does while the allowance lasts.
ALWAYS_UNARY = 32
WIDEST_UNARY = 2048
UNARY_ALLOWANCE = 400_000

Values = Sequence[tuple[IntVar, int]]


class Variables:
    """Knows the literals of each of CPMpy's variables, and chooses the integers' encodings."""

    def __init__(self, arithmetic: Arithmetic) -> None:
        self.encoding = "auto"  # This holds for the integers that are declared from now on.
        self.declared: dict[str, IntVar] = {}  # These are the user's.
        self.ids: dict[str, int] = {}
        self.integers: dict[str, Integer] = {}
        self.sums: dict[str, Sum] = {}  # Each of these integers only names a sum.
        self.chosen: dict[str, str] = {}  # These integers have an encoding other than "auto".
        self.domains = Domains(ChainMap[str, Any](self.integers, self.sums, self.chosen))
        self._arithmetic, self._sink = arithmetic, arithmetic.encoder.sink
        self._widest = WIDEST_UNARY

    def declare(self, variables: dict[str, IntVar]) -> None:
        """Take in the user's variables, in an order that shuffling a sum does not change."""
        declared = self.declared
        unseen = [name for name, x in variables.items() if declared.get(name) is not x]
        for name in sorted(unseen, key=natural_order):
            if name in declared:
                check_namesakes(declared[name], variables[name])
                continue
            if (x := variables[name]).is_bool():
                self.declare_boolean(x)
                continue
            if self.encoding in ("direct", "order"):
                Options().check_size(x.ub - x.lb - 1, x.ub - x.lb)
            self.declared[name] = x
            if self.encoding != "auto":
                self.chosen[name] = self.encoding

    def declare_boolean(self, x: BoolVar) -> int:
        """Take in a Boolean that has no SAT variable yet, and return the one that it gets."""
        if (known := self.declared.setdefault(x.name, x)) is not x:
            check_namesakes(known, x)
        self.ids[x.name] = number = self._sink.pool.id(x.name)
        return number

    def check_names(self, literals: Sequence[BoolVar]) -> None:
        """Raise if one of these literals has the name of an integer variable."""
        for x in map(variable_of, literals):
            if x.name not in self.ids and x.name in self.declared:
                check_namesakes(self.declared[x.name], x)

    def literal(self, literal: BoolVar) -> int:
        name, positive = named_literal(literal)
        return (self.ids.get(name) or self._sink.pool.id(name)) * (1 if positive else -1)

    def literals(self, literals: Sequence[Any]) -> list[int] | None:
        """Return the SAT literals for CPMpy's, or None if an item is no literal."""
        return numbered(literals, self.ids, self.literal)

    def unencoded(self) -> list[IntVar]:
        """List the user's integer variables that have no literals yet."""
        return [x for name, x in self.declared.items() if name not in self.ids and self.is_new(x)]

    def is_new(self, x: IntVar) -> bool:
        """Tell whether an integer variable has neither literals nor a sum that it names."""
        return x.name not in self.integers and x.name not in self.sums

    def share_out_allowance(self) -> None:
        """Settle how wide an integer may be in the order encoding, for those that are waiting."""
        sizes = sorted(size_of(self.domains.of(x)) for x in self.unencoded())
        too_dear = sizes[bisect_right(list(accumulate(sizes)), UNARY_ALLOWANCE) :]
        # An integer that a count defines should be as unary as the count.
        widest = max(WIDEST_UNARY, len(self.ids) + 1)
        self._widest = max(min([widest, *(size - 1 for size in too_dear[:1])]), ALWAYS_UNARY)

    def is_unary(self, domain: Domain, name: str = "") -> bool:
        """Tell whether an integer of this domain and name gets the order encoding."""
        encoding = self.chosen.get(name) or ("auto" if name in self.declared else self.encoding)
        if encoding == "binary":
            return False
        return size_of(domain) <= self._widest or name in self.chosen

    def integer(self, x: IntVar) -> Integer:
        """Return the encoding of an integer variable, which is made on the first call."""
        if x.name in self.sums and x.name not in self.integers:
            self.define(x, self.sums[x.name])
        elif x.name not in self.integers:
            domain = self.domains.of(x)
            new = self._arithmetic.integer(domain, self.is_unary(domain, x.name))
            self.integers[x.name] = new
            for value in domain if self.chosen.get(x.name) == "direct" else ():
                self._arithmetic.has_value(new, value)
        return self.integers[x.name]

    def define(self, x: IntVar, total: Sum) -> None:
        """Make a new integer equal ``total``, by reusing the sum's literals where possible."""
        domain = self.domains.of(x)
        domain = clipped(domain, *total.bounds) or domain
        new = self._arithmetic.as_integer(total, domain, self.is_unary(domain, x.name))
        self.integers[x.name] = new
        self.confine(Sum.of((1, new)), domain[0], domain[-1])
        if new.unary and not isinstance(domain, range):
            keep_within(self._arithmetic, new, domain, [])

    def confine(self, total: Sum, lb: int, ub: int) -> None:
        """Require a sum to lie between two bounds, where it might not."""
        least, most = total.bounds
        if least < lb:
            self._arithmetic.require(Sum.of((1, total), constant=-lb), ">=", [])
        if most > ub:
            self._arithmetic.require(Sum.of((1, total), constant=-ub), "<=", [])

    def spelling(self, x: IntVar) -> list[int]:
        """List the SAT variables that tell the value of one of the user's variables."""
        if x.name in self.integers:
            return list(map(abs, self.integers[x.name].literals))
        return [self.ids[x.name]] if x.name in self.ids else []

    def spelled(self, values: Values) -> list[int]:
        """List the literals that give variables these values, leaving out impossible values."""
        literals = []
        for x, value in values:
            if x.is_bool():
                literals.append(self.literal(x) * (1 if value else -1))
            elif (integer := self.integers.get(x.name)) and integer.lb <= value <= integer.ub:
                literals += integer.spelled(value)
        return literals

    def values_in(self, solution: Sequence[int]) -> Values:
        """Read the values of the user's variables, except those added after the solution."""
        values: list[tuple[IntVar, int]] = []
        for name, x in self.declared.items():
            if number := self.ids.get(name):
                if number <= len(solution):
                    values.append((x, solution[number - 1] > 0))
            elif meaning := self.sums.get(name) or self.integers.get(name):
                with suppress(IndexError):
                    values.append((x, meaning.value_in(solution)))
        return values
