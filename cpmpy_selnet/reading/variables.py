"""CPMpy's variables as literals, and their values from a solution."""

from bisect import bisect_right
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import accumulate
from typing import Any

import cpmpy as cp
from pysat.formula import IDPool

from ..encoding.numbers.arithmetic import Arithmetic
from ..encoding.numbers.integers import Integer, Sum
from . import internals
from .expressions import is_sum, natural_order, variables_in
from .internals import BoolVar, IntVar, named_literal, numbered

ENCODINGS = ("auto", "direct", "order", "binary")
# Numbers of values. Between these, the order encoding goes as far as the budget lasts.
ALWAYS_UNARY = 32
WIDEST_UNARY = 2048
WIDEST_FACTOR = 32  # of a product
UNARY_BUDGET = 400_000


class Variables:
    def __init__(self, pool: IDPool, arithmetic: Arithmetic) -> None:
        self.pool = pool
        self.encoding = "auto"
        self.declared: dict[str, IntVar] = {}  # the user's
        self.ids: dict[str, int] = {}
        self.integers: dict[str, Integer] = {}
        self._arithmetic = arithmetic
        self._widest = WIDEST_UNARY

    def declare(self, expressions: Iterable[Any], globals_: list[Any] | None = None) -> None:
        """Take in the user's variables, in an order that shuffling a sum does not change."""
        globals_ = [] if globals_ is None else globals_
        found = variables_in(expressions, globals_)
        names = sorted((name for name in found if name not in self.declared), key=natural_order)
        new = list(map(found.__getitem__, names))
        integers = [x for x in new if not x.is_bool()]
        for x in new:
            if x.is_bool():
                self.declare_boolean(x)
        if integers:
            sizes = sorted(x.ub - x.lb + 1 for x in integers)
            too_dear = sizes[bisect_right(list(accumulate(sizes)), UNARY_BUDGET) :]
            # An integer that a count defines should be as unary as the count.
            widest = max(WIDEST_UNARY, len(self.ids) + 1)
            self._widest = max(min([widest, *(size - 1 for size in too_dear)]), ALWAYS_UNARY)
        products = [item.args for item in globals_ if item.name == "mul" and not is_sum(item)]
        factors = variables_in(p for p in products if not any(x.is_bool() for x in p))
        for x in integers:
            self.declared[x.name] = x
            self.integer(x, WIDEST_FACTOR if x.name in factors else None)

    def declare_boolean(self, x: BoolVar) -> int:
        self.declared[x.name] = x
        self.ids[x.name] = number = self.pool.id(x.name)
        return number

    def literal(self, literal: BoolVar) -> int:
        name, positive = named_literal(literal)
        return (self.ids.get(name) or self.pool.id(name)) * (1 if positive else -1)

    def literals(self, literals: Sequence[Any]) -> list[int] | None:
        """None if an item is no literal."""
        return numbered(literals, self.ids, self.literal)

    def is_unary(self, size: int, widest: int | None = None) -> bool:
        if self.encoding == "auto":
            return size <= (widest or self._widest)
        if self.encoding != "binary":
            self._arithmetic.encoder.outbox.options.check_size(size - 2, size - 1)
        return self.encoding != "binary" or size <= 2

    def integer(self, x: IntVar, widest: int | None = None) -> Integer:
        if x.name not in self.integers:
            unary = self.is_unary(x.ub - x.lb + 1, widest)
            self.integers[x.name] = self._arithmetic.integer(x.lb, x.ub, unary)
            for value in range(x.lb, x.ub + 1) if self.encoding == "direct" else ():
                self._arithmetic.has_value(self.integers[x.name], value)
        return self.integers[x.name]

    def stand_in(self, meaning: Integer | int) -> IntVar:
        """A CPMpy variable for an integer or a literal, to hand to a decomposition."""
        if (key := ("stand-in", meaning)) not in self._arithmetic.known:
            with internals.fresh_names():
                if isinstance(meaning, Integer):
                    x = cp.intvar(meaning.lb, meaning.ub)
                    self.integers[x.name] = meaning
                else:
                    x = cp.boolvar()
                    self.ids[x.name] = meaning
            self._arithmetic.known[key] = x
        return self._arithmetic.known[key]

    def spelling(self, x: IntVar) -> Sequence[int]:
        """The SAT variables that tell the value of one of the user's variables."""
        return [self.ids[x.name]] if x.name in self.ids else self.integers[x.name].literals

    def spelled(self, values: Iterable[tuple[IntVar, int]]) -> list[int]:
        """The literals that give variables these values. The impossible ones are left out."""
        literals = []
        for x, value in values:
            if x.is_bool():
                literals.append(self.literal(x) * (1 if value else -1))
            elif x.name in self.integers and x.lb <= value <= x.ub:
                literals += self.integers[x.name].spelled(value)
        return literals

    def values_in(self, solution: Sequence[int]) -> list[tuple[IntVar, int]]:
        """The values of the user's variables, but for those that are newer than the solution."""
        values: list[tuple[IntVar, int]] = []
        for name, x in self.declared.items():
            if number := self.ids.get(name):
                if number <= len(solution):
                    values.append((x, solution[number - 1] > 0))
            elif max(self.integers[name].literals[-1:], default=0) <= len(solution):
                values.append((x, self.integers[name].value_in(solution)))
        return values

    def cpmpy_encoding(self, name: str) -> Any:
        """What ``CPM_pysat.ivarmap`` holds for an integer, made when it is first asked for."""
        if (key := ("ivarmap", name)) not in self._arithmetic.known:
            x, integer = self.declared[name], self.integers[name]
            kind, literals = "order" if integer.run else "binary", integer.literals
            if self.encoding == "direct":
                kind, values = "direct", range(x.lb, x.ub + 1)
                literals = [self._arithmetic.has_value(integer, value) for value in values]
            with internals.fresh_names():
                booleans = [cp.boolvar() for _ in literals]
            for boolean, literal in zip(booleans, literals, strict=True):
                difference = Sum(0, [self.declare_boolean(boolean)], [-1])
                difference.add_literal(1, literal)
                self._arithmetic.require(difference, "==", [])
            self._arithmetic.known[key] = internals.cpmpy_encoding(x, kind, booleans)
        return self._arithmetic.known[key]


class EncodingMap(Mapping[str, Any]):
    def __init__(self, variables: Variables) -> None:
        self._variables = variables

    def __getitem__(self, name: str) -> Any:
        return self._variables.cpmpy_encoding(name)

    def __iter__(self) -> Iterator[str]:
        return iter([name for name, x in self._variables.declared.items() if not x.is_bool()])

    def __len__(self) -> int:
        return len(list(iter(self)))
