"""CPMpy's expressions as literals and sums. Only its global constraints are left to CPMpy."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
from cpmpy import BoolVal, DirectConstraint, Xor
from cpmpy.exceptions import NotSupportedError
from cpmpy.expressions.core import Comparison, Expression, Operator
from cpmpy.expressions.globalconstraints import GlobalConstraint
from cpmpy.expressions.utils import flatlist

from ..encoding.normal import OPPOSITE
from ..encoding.numbers.arithmetic import BOTH_WAYS, Arithmetic, Polarity
from ..encoding.numbers.integers import Integer, Sum
from ..encoding.sink import FALSE, TRUE, Clause
from .decompositions import decomposed
from .expressions import Linear, map_nested, with_args
from .internals import BoolVar, IntVar, fresh_names, named_literal
from .variables import Variables

LONGEST_GUARD = 3  # literals; a longer disjunction gives each of its parts a literal
_CONSTANTS = (int, np.integer, np.bool_, BoolVal)


class Translator:
    """For one batch of constraints, in which partial functions have been made safe."""

    def __init__(self, variables: Variables, arithmetic: Arithmetic) -> None:
        self.direct_constraints: list[DirectConstraint] = []
        self._variables = variables
        self._arithmetic = arithmetic
        self._add_clause = arithmetic.encoder.add_clause
        self._seen: dict[Hashable, tuple[int, Expression]] = {}  # which keeps each id alive

    def post(self, expr: Any, unless: Clause, sign: int = 1) -> None:
        """Make ``expr`` true, or with the sign -1 false, or else one of ``unless`` true."""
        if isinstance(expr, Comparison) and not _is_of_one_value(expr):
            relation = expr.name if sign > 0 else OPPOSITE[expr.name]
            self._arithmetic.require(self.total(*expr.args), relation, unless)
        elif isinstance(expr, Operator) and expr.name in ("and", "or", "->", "not"):
            is_conjunction, parts = _parts(expr, sign)
            guard = [] if is_conjunction else self._all_but_one(parts)
            if TRUE not in guard:
                unless = unless + [literal for literal in guard if literal != FALSE]
                for part, inner in parts:
                    self.post(part, unless, inner)
        elif isinstance(expr, DirectConstraint) and sign > 0 and not unless:
            self.direct_constraints.append(expr)
        elif isinstance(expr, GlobalConstraint) and sign > 0:
            self._post_global(expr, unless)
        else:
            self._add_clause([*unless, sign * self.literal(expr, (sign,))])

    def literal(self, expr: Any, polarity: Polarity = BOTH_WAYS) -> int:
        if isinstance(expr, BoolVar):
            return self._variables.literal(expr)
        if isinstance(expr, _CONSTANTS):
            return TRUE if expr else FALSE
        what = (expr.args[0].name, expr.name, expr.args[1]) if _is_of_one_value(expr) else id(expr)
        if (key := (what, polarity)) not in self._seen:
            self._seen[key] = self._gate(expr, polarity), expr
        return self._seen[key][0]

    def total(self, expr: Any, minus: Any = 0) -> Sum:
        linear = Linear.of(expr, minus)
        linear.check_integral()
        if literals := self._variables.literals(linear.terms):
            return Sum(linear.constant, literals, linear.weights)
        total = Sum(linear.constant)
        for weight, term in zip(linear.weights, linear.terms, strict=True):
            if term.is_bool():
                total.add_literal(weight, self.literal(term))
            elif isinstance(term, IntVar):
                total.add_integer(weight, self._variables.integer(term))
            else:
                total.add(weight, self._function(term))
        return total

    def _all_but_one(self, parts: list[tuple[Any, int]]) -> Clause:
        """Take parts out of a disjunction, as literals. The one that stays needs none."""
        parts.sort(key=lambda part: not isinstance(part[0], BoolVar))
        staying = parts[-1:] if len(parts) <= LONGEST_GUARD + 1 else []
        guard = [sign * self.literal(x, (sign,)) for x, sign in parts[: len(parts) - len(staying)]]
        parts[:] = staying or [(False, 1)]
        return guard

    def _gate(self, expr: Any, polarity: Polarity) -> int:
        if isinstance(expr, Comparison):
            return self._arithmetic.comparison(self.total(*expr.args), expr.name, polarity)
        if isinstance(expr, Operator) and expr.is_bool():
            is_conjunction, parts = _parts(expr, 1)
        elif isinstance(expr, GlobalConstraint):
            is_conjunction, parts = True, [(x, 1) for x in self._opened(self._simplified(expr))]
        else:
            raise NotSupportedError(f"selnet cannot write {expr} as clauses")
        literals = [s * self.literal(x, tuple(s * p for p in polarity)) for x, s in parts]
        sign = 1 if is_conjunction else -1
        return sign * self._arithmetic.conjunction([sign * literal for literal in literals])

    def _post_global(self, expr: GlobalConstraint, unless: Clause) -> None:
        if expr.name == "alldifferent":
            integers = list(map(self._integer, expr.args))
            if all(x.run for x in integers):
                return self._arithmetic.all_different(integers, unless)
        # What is decomposed only as far as it must hold has variables that nothing pins down.
        must_hold = not unless and not self._arithmetic.encoder.outbox.options.full_encoding
        for part in self._opened(self._simplified(expr), must_hold):
            self.post(part, unless)

    def _function(self, expr: Expression) -> Sum:
        expr = self._simplified(expr)
        if not type(expr).__module__.startswith("cpmpy."):  # it may be more than its arguments
            return self.total(*self._opened(expr))
        key = expr.name, _frozen(expr.args)
        if key not in (known := self._arithmetic.known):
            known[key] = self._new_function(expr, key[1])
        return known[key]

    def _new_function(self, expr: Expression, arguments: Any) -> Sum:
        if expr.name == "element" and all(type(entry) is int for entry in arguments[0]):
            return self._lookup(*expr.args)
        if expr.name == "mul":  # CPMpy's decomposition has a case for each value
            x, y = map(self._integer, expr.args)
            if not (x.run and y.run):
                return self._arithmetic.product(x, y)
        return self.total(*self._opened(expr))

    def _lookup(self, entries: Sequence[Any], index: IntVar) -> Sum:
        for within in (index >= 0, index < len(entries)):
            self.post(within, [])
        keys = range(max(index.lb, 0), min(index.ub + 1, len(entries)))
        table = {key: int(entries[key]) for key in keys}
        return self._arithmetic.lookup(self._variables.integer(index), table) if table else Sum()

    def _opened(self, expr: Expression, must_hold: bool = False) -> list[Any]:
        """What a global's decomposition says that it is, once the definitions are posted."""
        with fresh_names():
            value, definitions = decomposed(expr, must_hold)
        for definition in flatlist([definitions]):
            self.post(definition, [])
        return flatlist([value])

    def _simplified(self, expr: Any) -> Any:
        """A global with variables for arguments, which its decomposition may repeat at will."""
        if type(expr) is Xor:  # "a ^ b ^ c" nests, soon deeper than Python's stack
            expr = Xor(_addends(expr))
        args = []
        for arg in expr.args:  # a plain loop leaves more of Python's stack to nested globals
            is_flat = isinstance(arg, Expression)
            args.append(self._variable(arg) if is_flat else map_nested(self._variable, arg))
        return with_args(expr, args)

    def _variable(self, expr: Expression) -> Expression:
        if isinstance(expr, IntVar | BoolVal):
            return expr
        if not expr.is_bool():
            return self._variables.stand_in(self._integer(expr))
        literal = self.literal(expr)
        return BoolVal(literal > 0) if abs(literal) == TRUE else self._variables.stand_in(literal)

    def _integer(self, expr: Any) -> Integer:
        if isinstance(expr, IntVar) and not expr.is_bool():
            return self._variables.integer(expr)
        total, linear = self.total(expr), Linear.of(expr)
        # A function knows its own bounds better than its decomposition does.
        terms = zip(linear.weights, linear.terms, strict=True)
        ends = [[weight * int(end) for end in term.get_bounds()] for weight, term in terms]
        lb = max(total.bounds[0], linear.constant + sum(map(min, ends)))
        ub = max(min(total.bounds[1], linear.constant + sum(map(max, ends))), lb)
        return self._arithmetic.as_integer(total, lb, ub, self._variables.is_unary(ub - lb + 1))


def _is_of_one_value(expr: Any) -> bool:
    """Whether it compares a variable with a constant, as most parts of most models do."""
    return type(expr) is Comparison and type(expr.args[0]) is IntVar and type(expr.args[1]) is int


def _parts(expr: Operator, sign: int) -> tuple[bool, list[tuple[Any, int]]]:
    """Whether an operator, negated if the sign is -1, is a conjunction; and of what."""
    if expr.name == "not":
        return True, [(expr.args[0], -sign)]
    if expr.name == "->":
        return sign < 0, [(expr.args[0], -sign), (expr.args[1], sign)]
    return (expr.name == "and") == (sign > 0), [(arg, sign) for arg in expr.args]


def _addends(xor: Xor) -> list[Any]:
    addends, waiting = [], [xor]
    while waiting:
        if type(item := waiting.pop()) is Xor:
            waiting += reversed(item.args)
        else:
            addends.append(item)
    return addends


def _frozen(item: Any) -> Any:
    """Variables and constants in nested lists, as a key."""
    if isinstance(item, IntVar):
        return named_literal(item)  # a variable may be called "~x"
    return int(item) if isinstance(item, _CONSTANTS) else tuple(map(_frozen, item))
