"""Lowered CPMpy expressions as clauses, literals and sums of literals."""

from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from functools import partial
from itertools import combinations, islice, product
from typing import Any, TypeVar

from cpmpy.expressions.core import Comparison, Expression, Operator

from ...encoding.normal import OPPOSITE
from ...encoding.numbers import functions, tables
from ...encoding.numbers.arithmetic import BOTH_WAYS, Arithmetic, Polarity, opposite
from ...encoding.numbers.integers import Integer, Sum
from ...encoding.sink import FALSE, TRUE, Clause
from ...support.stopping import Stop, Stopped
from ..expressions.meanings import global_name
from ..expressions.reading import CONSTANTS, Linear, structure_of
from ..expressions.terms import bounds_of, compared
from ..internals import BoolVar, IntVar
from ..lowering.domains import clipped
from .variables import WIDEST_UNARY, Variables

T = TypeVar("T")
PARTS_A_LOOK = 50  # The stop is looked at after so many parts of expressions.
LONGEST_GUARD = 3  # A longer disjunction gives each of its parts a literal.
_TABLES = ("table", "short_table", "negative_table")
_ELEMENTS = ("element", "nd_element")
# With a narrow variable and a constant for arguments, these become a table of values.
_BY_VALUE: dict[str, Callable[[int, int], int]] = {
    "div": lambda x, y: abs(x) // abs(y) * (-1 if x * y < 0 else 1),
    "mod": lambda x, y: abs(x) % abs(y) * (-1 if x < 0 else 1),
    "pow": pow,
}


def is_translated(expr: Any, must_hold: bool) -> bool:
    """Tell whether a global goes straight to clauses, and needs no decomposition."""
    if (name := global_name(expr)) in _BY_VALUE:
        (lb, ub), (lowest, highest) = map(bounds_of, expr.args)
        return lowest == highest and ub - lb < WIDEST_UNARY
    return name in ("alldifferent", "mul", *_TABLES, *_ELEMENTS)


class Translator:
    """Turns lowered expressions into clauses, literals and sums.

    Any method may raise ``Stopped``. All that it has written by then follows from the expression,
    and the same call, made again, carries on.
    """

    def __init__(self, variables: Variables, arithmetic: Arithmetic) -> None:
        self.stop = Stop()
        self._variables = variables
        self._arithmetic = arithmetic
        self._add_clause = arithmetic.encoder.add_clause
        # Some keys hold the id of an expression, so the values keep that expression alive.
        self._seen: dict[Hashable, tuple[int, Expression]] = {}
        self._unfinished: dict[Hashable, tuple[list[Any], Any]] = {}
        self._functions: dict[Hashable, Integer | Sum] = {}
        self._parts_done = 0

    def forget_expressions(self) -> None:
        """Let go of the expressions that have been translated. The functions' values stay."""
        self._seen, self._unfinished = {}, {}

    def post(self, expr: Any, unless: Clause, sign: int = 1) -> None:
        """Make ``expr`` true, or with the sign -1 false, or else one of ``unless`` true."""
        if isinstance(expr, Comparison) and not _is_of_one_value(expr):
            relation = expr.name if sign > 0 else OPPOSITE[expr.name]
            self._post_comparison(expr.args[0], expr.args[1], relation, unless)
        elif isinstance(expr, Operator):
            is_conjunction, parts = _parts(expr, sign)
            guard = [] if is_conjunction else self._all_but_one(expr, sign, parts)
            if TRUE not in guard:
                unless = unless + [literal for literal in guard if literal != FALSE]
                self._each(lambda x, s: self.post(x, unless, s), parts, [expr], (sign, *unless))
        elif (name := isinstance(expr, Expression) and global_name(expr)) in _TABLES:
            is_allowed = (sign > 0) != (name == "negative_table")
            post = tables.allow if is_allowed else tables.forbid
            post(self._arithmetic, *self._table(expr), unless)
        elif name == "alldifferent" and sign > 0:
            self._post_all_different(expr, unless)
        else:
            self._add_clause([*unless, self._signed(expr, sign)])

    def literal(self, expr: Any, polarity: Polarity = BOTH_WAYS) -> int:
        """Return a literal for a Boolean expression, tied to it in the ways of ``polarity``."""
        if isinstance(expr, BoolVar):
            return self._variables.literal(expr)
        if isinstance(expr, CONSTANTS):
            return TRUE if expr else FALSE
        key: Hashable = id(expr), polarity
        if _is_of_one_value(expr):
            key = expr.args[0].name, expr.name, expr.args[1], polarity
        if key not in self._seen:
            self._seen[key] = self._gate(expr, polarity), expr
        return self._seen[key][0]

    def total(self, expr: Any, minus: Any = 0) -> Sum:
        """Return ``expr - minus`` as a sum of literals and encoded integers."""
        return self.sum_of(Linear.of(expr, minus))

    def sum_of(self, linear: Linear) -> Sum:
        """Return a linear expression as a sum of literals and encoded integers."""
        if literals := self._variables.literals(linear.terms):
            return Sum(linear.constant, literals, linear.weights)
        total = Sum(linear.constant)
        terms = self._each(self._term, zip(linear.terms), linear.terms, "terms")
        for weight, term in zip(linear.weights, terms, strict=True):
            if isinstance(term, int):
                total.add_literal(weight, term)
            else:
                total.add(weight, term)
        return total

    def _each(
        self,
        translate: Callable[..., T],
        parts: Iterable[Any],
        owners: Sequence[Any],
        use: Hashable,
    ) -> list[T]:
        """Call ``translate(*part)`` for each part. Every long loop goes through here.

        A stop keeps the results so far, for the next loop of this ``use`` on the same ``owners``.
        """
        done: list[T] = []
        if self._unfinished:
            done, _ = self._unfinished.pop((use, *map(id, owners)), (done, None))
            parts = islice(parts, len(done), None)
        try:
            for part in parts:
                done.append(translate(*part))
                self._parts_done += 1
                if self._parts_done % PARTS_A_LOOK == 0:
                    self.stop.check()
        except Stopped:
            self._unfinished[(use, *map(id, owners))] = done, owners
            raise
        return done

    def _term(self, term: Any) -> int | Integer | Sum:
        if type(term) is IntVar:
            return self._variables.sums.get(term.name) or self._variables.integer(term)
        return self.literal(term) if term.is_bool() else self._function(term)

    def _signed(self, expr: Any, sign: int, polarity: Polarity = (1,)) -> int:
        return sign * self.literal(expr, polarity if sign > 0 else opposite(polarity))

    def _post_comparison(self, left: Any, right: Any, relation: str, unless: Clause) -> None:
        is_element = isinstance(left, Expression) and global_name(left) in _ELEMENTS
        if is_element and isinstance(right, CONSTANTS):  # Then it needs no integer of its own.

            def post(elsewhere: Clause, entry: Any) -> None:
                self.post(compared(entry, relation, right), unless + elsewhere)

            self._each(post, self._cases(left), [left], (relation, int(right), *unless))
        else:
            self._arithmetic.require(self.total(left, right), relation, unless)

    def _post_all_different(self, expr: Any, unless: Clause) -> None:
        integers = self._integers(expr.args)
        if all(x.unary for x in integers):
            tables.all_different(self._arithmetic, integers, unless)
        else:
            pairs = combinations(expr.args, 2)
            self._each(
                lambda x, y: self.post(compared(x, "!=", y), unless), pairs, [expr], ("!=", *unless)
            )

    def _all_but_one(self, expr: Operator, sign: int, parts: list[tuple[Any, int]]) -> Clause:
        """Turn the parts of a disjunction into literals, but for one that stays in ``parts``."""
        parts.sort(key=lambda part: not isinstance(part[0], BoolVar))
        staying = parts[-1:] if len(parts) <= LONGEST_GUARD + 1 else []
        guard = self._each(self._signed, parts[: len(parts) - len(staying)], [expr], ("or", sign))
        parts[:] = staying or [(False, 1)]
        return guard

    def _gate(self, expr: Any, polarity: Polarity) -> int:
        conjunction = self._arithmetic.conjunction
        if isinstance(expr, Comparison):
            return self._arithmetic.comparison(self.total(*expr.args), expr.name, polarity)
        if isinstance(expr, Operator):
            is_conjunction, parts = _parts(expr, 1)
            signed = partial(self._signed, polarity=polarity)
            literals = self._each(signed, parts, [expr], ("gate", polarity))
            return conjunction(literals) if is_conjunction else -conjunction([-x for x in literals])
        if expr.name == "alldifferent":

            def differ(x: Any, y: Any) -> int:
                return self.literal(compared(x, "!=", y), polarity)

            pairs = combinations(expr.args, 2)
            return conjunction(self._each(differ, pairs, [expr], ("gate", polarity)))
        rows = tables.matching_rows(self._arithmetic, *self._table(expr))
        has_no_row = conjunction(-x for x in self._each(conjunction, zip(rows), [expr], "rows"))
        return has_no_row if expr.name == "negative_table" else -has_no_row

    def _table(self, expr: Any) -> tuple[list[Integer], tables.Rows]:
        variables, table = expr.args
        rows = table.tolist()
        if expr.name == "short_table":
            rows = [[None if value == "*" else int(value) for value in row] for row in rows]
        return self._integers(variables), rows

    def _function(self, expr: Expression) -> Integer | Sum:
        if (key := structure_of(expr)) not in self._functions:
            self._functions[key] = self._new_function(expr)
        return self._functions[key]

    def _new_function(self, expr: Any) -> Integer | Sum:
        arithmetic = self._arithmetic
        if expr.name == "mul":
            return functions.product(arithmetic, *map(self._integer, expr.args))
        if expr.name in _BY_VALUE:
            x, (y, _) = self._integer(expr.args[0]), bounds_of(expr.args[1])
            table = {value: _BY_VALUE[expr.name](value, y) for value in self._values(expr.args[0])}
            return functions.lookup(arithmetic, x, table)
        array, index = expr.args[:2]
        if expr.name == "element" and all(isinstance(entry, CONSTANTS) for entry in array):
            table = {value: int(array[value]) for value in self._values(index)}
            return functions.lookup(arithmetic, self._integer(index), table)
        cases = self._each(lambda at, x: (at, self._integer(x)), self._cases(expr), [expr], "cases")
        return functions.choice(arithmetic, cases)

    def _cases(self, element: Any) -> Iterator[tuple[Clause, Any]]:
        """Yield each entry of the array, with the literals that say the indices point elsewhere."""
        array, *indices = element.args
        axes = [product([self._integer(x)], self._values(x)) for x in indices]
        for point in product(*axes):
            place = tuple(value for _, value in point)
            elsewhere = [-self._arithmetic.has_value(x, value) for x, value in point]
            yield elsewhere, array[place if indices[1:] else place[0]]

    def _values(self, x: Any) -> list[int]:
        """List the values of ``x`` within its lowered bounds, which its encoding may exceed."""
        lb, ub = bounds_of(x)
        return list(clipped(self._integer(x).domain, lb, ub)) or [lb]

    def _integers(self, items: Sequence[Any]) -> list[Integer]:
        return self._each(self._integer, zip(items), list(items), "integers")

    def _integer(self, x: Any) -> Integer:
        """Return the encoding of a global's argument, which is a variable or a constant."""
        if type(x) is IntVar:
            return self._variables.integer(x)
        view = self.total(x).as_view()
        assert view
        return view


def _is_of_one_value(expr: Any) -> bool:
    """Tell whether it compares a variable with a constant, as most parts of most models do."""
    return type(expr) is Comparison and type(expr.args[0]) is IntVar and type(expr.args[1]) is int


def _parts(expr: Operator, sign: int) -> tuple[bool, list[tuple[Any, int]]]:
    """Tell whether an operator, negated for sign -1, is a conjunction, and list its parts."""
    if expr.name == "not":
        return True, [(expr.args[0], -sign)]
    if expr.name == "->":
        return sign < 0, [(expr.args[0], -sign), (expr.args[1], sign)]
    return (expr.name == "and") == (sign > 0), [(arg, sign) for arg in expr.args]
