"""What each integer can be, as far as that follows cheaply from the constraints that must hold.

The constraints are translated all the same, so stopping early only leaves a domain wider.
"""

from bisect import bisect_left, bisect_right
from collections import defaultdict, deque
from collections.abc import Callable, Container, Iterable, Sequence
from functools import partial
from typing import Any

from cpmpy import BoolVal
from cpmpy.expressions.core import Comparison

from ...encoding.numbers.integers import Domain, size_of
from ...support.stopping import Stop
from ..expressions.meanings import global_name
from ..expressions.reading import Linear
from ..expressions.terms import bounds_of
from ..internals import IntVar, quick_integer
from ..steps import Steps, finish

WIDEST_WITH_HOLES = 4096  # A domain with holes is a list, which each removal copies.
VISITS_A_TERM = 40  # Without a cap, x < y and y < x would narrow a wide domain value by value.

Rule = Callable[[], Steps[None]]


class Domains:
    """Narrows the integers' domains by propagating bounds, tables and ``AllDifferent``.

    The variables that are ``settled`` have been encoded, and keep the domain that they have.
    """

    def __init__(self, settled: Container[str] = ()) -> None:
        self.is_empty = False  # The constraints have no solution.
        self._settled = settled
        self._known: dict[str, Domain] = {}
        self._rules: list[tuple[Rule, int]] = []  # Each comes with its number of terms.
        self._rules_on: dict[str, list[int]] = defaultdict(list)
        self._waiting: deque[int] = deque()
        self._is_waiting: set[int] = set()
        self._credit = 0  # Propagation may visit so many more terms.

    def of(self, x: IntVar) -> Domain:
        """Return the values that a variable can still take."""
        return self._known.get(x.name) or range(x.lb, x.ub + 1)

    def narrowed(self, x: Any) -> Any:
        """Return a variable of the same name, with the bounds that are known."""
        domain = self._known.get(x.name) if type(x) is IntVar else None
        return quick_integer(x.name, domain[0], domain[-1]) if domain else x

    def bounds(self, expr: Any) -> tuple[int, int]:
        """Return the least and the greatest value that an expression can still take."""
        return bounds_of(expr, self.narrowed)

    def learn(self, constraints: Iterable[Any], stop: Stop | None = None) -> None:
        """Narrow the domains by these lowered constraints, and by the earlier ones again.

        After ``Stopped``, the domains are true, but may be wider than they could be.
        """
        finish(self.learning(constraints), stop)

    def learning(self, constraints: Iterable[Any]) -> Steps[None]:
        """Do what ``learn`` does, in steps."""
        for constraint in constraints:
            yield
            if isinstance(constraint, Comparison):
                self._learn_comparison(Linear.of(*constraint.args), constraint.name)
            elif (name := global_name(constraint)) == "table":
                for x, column in zip(constraint.args[0], constraint.args[1].T, strict=True):
                    self._keep(x, set(column.tolist()))
                    yield
            elif name == "alldifferent":
                self._add(partial(self._keep_apart, constraint.args), constraint.args)
            elif isinstance(constraint, BoolVal):
                self.is_empty |= not constraint.args[0]
        while self._waiting and self._credit > 0 and not self.is_empty:
            self._is_waiting.remove(number := self._waiting.popleft())
            rule, terms = self._rules[number]
            self._credit -= terms
            yield from rule()

    def _learn_comparison(self, linear: Linear, relation: str) -> None:
        if IntVar not in set(map(type, linear.terms)):
            return
        if relation == "!=":
            if len(linear.terms) == 1 and abs(weight := linear.weights[0]) == 1:
                self._remove(linear.terms[0], {-linear.constant * weight})
            return
        for sign, sides in ((1, ("<", "<=", "==")), (-1, (">", ">=", "=="))):
            if relation in sides:
                bound, terms = -sign * linear.constant - (relation == sides[0]), []
                for weight, x in zip(linear.weights, linear.terms, strict=True):
                    if type(x) is IntVar and weight:
                        terms.append((sign * weight, x))
                    else:
                        bound -= min(sign * weight * end for end in bounds_of(x))
                self._add(partial(self._keep_within, terms, bound), [x for _, x in terms])

    def _add(self, rule: Rule, terms: Sequence[Any]) -> None:
        number = len(self._rules)
        self._rules.append((rule, len(terms) + 1))
        self._credit += VISITS_A_TERM * (len(terms) + 1)
        for x in terms:
            if type(x) is IntVar:
                self._rules_on[x.name].append(number)
        self._waiting.append(number)
        self._is_waiting.add(number)

    def _keep_within(self, terms: list[tuple[int, IntVar]], bound: int) -> Steps[None]:
        """Narrow the domains by ``sum(terms) <= bound``."""
        yield
        known = [(weight, x, self.of(x)) for weight, x in terms]
        slack = bound - sum(weight * domain[0 if weight > 0 else -1] for weight, _, domain in known)
        self.is_empty |= slack < 0
        for weight, x, domain in known if slack >= 0 else ():
            if (room := slack // abs(weight)) < domain[-1] - domain[0]:
                low = domain[0] if weight > 0 else domain[-1] - room
                self._set(x, clipped(self.of(x), low, low + room))
                yield

    def _keep_apart(self, terms: Sequence[Any]) -> Steps[None]:
        """Remove the value of each fixed term from the domains of the others."""
        yield
        ends = list(map(self.bounds, terms))
        if taken := {lb for lb, ub in ends if lb == ub}:
            for x, (lb, ub) in zip(terms, ends, strict=True):
                if lb < ub:
                    self._remove(x, taken)
                    yield

    def _keep(self, x: Any, values: set[int]) -> None:
        if type(x) is IntVar:
            domain = self.of(x)
            possible = domain if isinstance(domain, range) else set(domain)
            self._set(x, tuple(sorted(value for value in values if value in possible)))

    def _remove(self, x: Any, values: set[int]) -> None:
        if type(x) is IntVar and size_of(domain := self.of(x)) <= WIDEST_WITH_HOLES:
            self._set(x, tuple([value for value in domain if value not in values]))

    def _set(self, x: IntVar, domain: Domain) -> None:
        if not domain:
            self.is_empty = True
        elif x.name not in self._settled and size_of(domain) < size_of(self.of(x)):
            self._known[x.name] = domain
            for number in self._rules_on.get(x.name, ()):
                if number not in self._is_waiting:
                    self._is_waiting.add(number)
                    self._waiting.append(number)


def clipped(domain: Domain, low: int, high: int) -> Domain:
    """Return the values of a domain from ``low`` to ``high``, which may be none."""
    if isinstance(domain, range):
        return range(max(domain.start, low), min(domain.stop, high + 1))
    return domain[bisect_left(domain, low) : bisect_right(domain, high)]
