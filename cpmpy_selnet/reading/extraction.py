"""For ``decompose_cardinality``: the counts in CPMpy constraints, wherever they stand."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from enum import Flag
from functools import partial
from typing import Any

from cpmpy import DirectConstraint
from cpmpy.expressions.core import Comparison, Expression

from ..encoding.normal import OPPOSITE, Count, Tally, are_repeats
from ..encoding.tie import is_worth_tying, tie
from .auxiliaries import Auxiliaries
from .expressions import Linear, are_literals, is_sum, map_nested, operator_name, with_args
from .internals import BoolVar, Constraints, IntVar


class Polarity(Flag):
    """Whether the enclosing constraint relies on a subexpression being true, false, or both."""

    TRUE = 1
    FALSE = 2
    BOTH = 3

    def opposite(self) -> "Polarity":
        return self if self is Polarity.BOTH else ~self


@dataclass(frozen=True)
class _Found:
    """``linear ~ 0``, where every term has two values, bar one integer variable at most."""

    linear: Linear
    relation: str
    integer: IntVar | None

    def negated(self) -> "_Found":
        return _Found(self.linear, OPPOSITE[self.relation], self.integer)


class Extractor:
    """Sorts constraints into ``counts`` over integer literals, and the ``rest``.

    A count inside a larger expression is replaced there by a fresh Boolean that guards it. Where
    only one direction of that link is needed, the other goes to ``converses``.
    """

    def __init__(
        self, literals: Callable[[Sequence[BoolVar]], list[int]], auxiliaries: Auxiliaries
    ) -> None:
        self.counts: list[Count] = []
        self.converses: list[Count] = []
        self.rest: Constraints = []
        self._literals = literals
        self._auxiliaries = auxiliaries

    def take(self, constraint: Expression) -> None:
        if not self._take_outermost(constraint):
            self.rest.append(self._replaced(constraint, Polarity.TRUE))

    def _take_outermost(self, constraint: Expression) -> bool:
        """Take a count that stands alone, or in an implication or equivalence with a literal.

        These need no fresh Boolean.
        """
        if found := _find(constraint):
            self.counts += self._counts(found)(found.relation, [])
            return True
        implication = operator_name(constraint) == "->"
        if not implication and not (isinstance(constraint, Comparison) and constraint.name == "=="):
            return False
        for position, other in enumerate(reversed(constraint.args)):
            if isinstance(other, BoolVar) and (found := _find(constraint.args[position])):
                counts, literal = self._counts(found), self._literal(other)
                if position == 1 or not implication:
                    self.counts += counts(found.relation, [literal])
                if position == 0 or not implication:
                    self.counts += counts(OPPOSITE[found.relation], [-literal])
                return True
        return False

    def _replaced(self, expr: Expression, polarity: Polarity = Polarity.BOTH) -> Expression:
        if isinstance(expr, IntVar | DirectConstraint):
            return expr
        if found := _find(expr):
            return self._guard_of(found, polarity)
        if is_sum(expr) and _is_unary(linear := Linear.of(expr)):
            return self._integer_for(linear, expr)
        if not expr.has_subexpr():
            return expr
        flipped = polarity.opposite()
        polarities = {
            "and": [polarity] * len(expr.args),
            "or": [polarity] * len(expr.args),
            "->": [flipped, polarity],
            "not": [flipped],
        }.get(operator_name(expr) or "", [Polarity.BOTH] * len(expr.args))
        args = []
        for arg, inner in zip(expr.args, polarities, strict=True):
            args.append(map_nested(partial(self._replaced, polarity=inner), arg))
        return with_args(expr, args)

    def _guard_of(self, found: _Found, polarity: Polarity) -> BoolVar:
        counts, guard = self._counts(found), self._auxiliaries.boolean()
        if found.relation in ("==", "!="):
            polarity = Polarity.BOTH  # the network has both halves anyway
        literal = self._literal(guard)
        when_true = self.counts if Polarity.TRUE in polarity else self.converses
        when_true += counts(found.relation, [literal])
        when_false = self.counts if Polarity.FALSE in polarity else self.converses
        when_false += counts(OPPOSITE[found.relation], [-literal])
        return guard

    def _integer_for(self, linear: Linear, expr: Expression) -> IntVar:
        """A variable for a count that is used as a number."""
        integer = self._auxiliaries.integer(*expr.get_bounds())
        equation = Linear([*linear.weights, -1], [*linear.terms, integer], linear.constant)
        self.counts += self._counts(_Found(equation, "==", integer))("==", [])
        return integer

    def _counts(self, found: _Found) -> Callable[[str, Sequence[int]], list[Count]]:
        """Name the terms. Returns what makes the counts for a relation and a guard."""
        y, constant, factor = found.integer, found.linear.constant, 0
        terms, weights = found.linear.terms, found.linear.weights
        if not are_literals(terms):
            terms, weights = [], []
            for weight, term in zip(found.linear.weights, found.linear.terms, strict=True):
                if y is not None and isinstance(term, IntVar) and term.name == y.name:
                    factor += weight
                    continue
                if not term.is_bool():
                    constant, term = constant + weight * term.lb, term >= term.ub
                terms.append(self._variable_for(term))
                weights.append(weight)
        tally = Tally.of(self._literals(terms), weights)
        if y is None or factor == 0:
            return lambda relation, guard: [tally.compared(relation, -constant, guard)]
        return partial(
            tie, tally, -factor, -constant, y.get_bounds(), lambda v: self._literal(y >= v)
        )

    def _variable_for(self, term: Expression) -> BoolVar:
        term = self._replaced(term)
        if not isinstance(term, BoolVar):
            term, definition = self._auxiliaries.standing_for(term)
            self.rest += definition
        return term

    def _literal(self, term: Expression) -> int:
        return self._literals([self._variable_for(term)])[0]


def _find(expr: Any) -> _Found | None:
    """``expr`` as a comparison of a count, if it is one."""
    if operator_name(expr) == "not":
        found = _find(expr.args[0])
        return found and found.negated()
    if not isinstance(expr, Comparison) or not any(map(is_sum, expr.args)):
        return None
    linear = Linear.of(*expr.args)
    weights, integers = [], {}
    for weight, term in zip(linear.weights, linear.terms, strict=True):
        if isinstance(term, BoolVar):
            weights.append(weight)
        elif not isinstance(term, IntVar) and not term.is_bool():
            return None
        elif _has_two_values(term):
            weights.append(weight)
        else:
            integers[term.name] = term
    if len(weights) < 2 or len(integers) > 1:
        return None
    linear.check_integral()
    integer = next(iter(integers.values()), None)
    if integer is not None and not is_worth_tying(len(weights), integer.get_bounds()):
        return None
    return _Found(linear, expr.name, integer) if are_repeats(weights) else None


def _has_two_values(term: Expression) -> bool:
    return term.is_bool() or (isinstance(term, IntVar) and term.ub - term.lb == 1)


def _is_unary(linear: Linear) -> bool:
    """Whether a sum is a count whose range is about as long as its list of terms."""
    return (
        len(linear.terms) > 2
        and isinstance(linear.constant, int)
        and all(isinstance(weight, int) and abs(weight) <= 3 for weight in linear.weights)
        and all(map(_has_two_values, linear.terms))
    )
